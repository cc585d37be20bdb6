//! The gain to play: a Riccati gain with the model's error charged as noise, if that is likely to beat the fallback's.

use super::comparison::{Assessment, Comparison, RESOLVED};
use super::evaluation::{Evaluation, SLOW, newton};
use super::margin;
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::Scratch;

/// The shares of the way from the fallback's gain to the Riccati gain that are tried, short of all of it.
const SHARES: [f64; 3] = [0.7, 0.35, 0.1];
/// The data place a cost roughly if its standard error is below this share of it.
const ROUGH: f64 = 0.25;
/// A discount of this many times its rate holds a mode, and still shows much of what that costs.
const CLEAR: f64 = 1.2;

/// What a design is told, beside the system.
pub(super) struct Brief {
    /// The least discount.
    pub(super) discount: f64,
    /// Whether the fallback is believed to hold the plant, and whether that has changed since the user said so.
    pub(super) has_fallback: bool,
    pub(super) has_changed: bool,
    /// The agent's own price of effort beside that of the error, over the network's.
    pub(super) stake: f64,
    /// The least gain margin, if not the usual.
    pub(super) margin: Option<f64>,
}

pub(super) struct Design {
    pub(super) optimum: Scratch,
    /// The gain to play, unless that is the fallback's.
    pub(super) gain: Option<Scratch>,
    /// The Cholesky factor of `H` under the gain to play, which prices excitation.
    pub(super) curvature_factor: Scratch,
    /// The cost of a step, and what the model's error is expected to cost.
    pub(super) cost: f64,
    pub(super) loss: f64,
    /// What the gain surely saves beside the fallback, as a share of its own cost, up to 1.
    pub(super) saving: f64,
    /// The discount that it was made under, and whether the data place the optimum's cost there, at least roughly.
    pub(super) discount: f64,
    pub(super) is_placed: bool,
}

impl Design {
    /// Starts from the `last` optimum.
    pub(super) fn new(system: &System, last: &Matrix, brief: &Brief) -> Option<Self> {
        let held = system.growth(&system.fallback, brief.discount);
        let (is_unstable, doubled) = (held > brief.discount, 2.0 * held);
        // Chance puts a slow mode on either side of the unit circle, so that does not outweigh the user's word.
        let is_lost = !brief.has_fallback
            || (is_unstable
                && (brief.has_changed || held > SLOW)
                && Assessment::new(system, &system.fallback, doubled)?.error < ROUGH);
        let has_slow_modes = system.has_slow_modes() && !is_lost;
        let is_in_doubt = is_unstable && !is_lost && !has_slow_modes;
        let least = if is_unstable && has_slow_modes {
            // No gain should strain to hold such a mode, which may grow a little faster without the fallback.
            let own = system.own_growth(held);
            if own < SLOW { doubled.max((2.0 * own).min(SLOW)) } else { doubled }
        } else {
            brief.discount
        };
        let solve = |from: Evaluation, discount: f64| {
            let (found, factor) = newton(system, from, discount)?;
            Some((Assessment::of(system, found)?, factor))
        };
        let start = Evaluation::new(system, last, least);
        let start = start.or_else(|| Evaluation::settled(system, &system.fallback, brief.discount))?;
        let (mut goal, mut curvature_factor) = solve(start, least)?;

        // It looks no further ahead than the data place the cost, or it would chase modes that are barely controllable.
        let (resolved, deepest) = match (is_lost, has_slow_modes) {
            (true, _) => (ROUGH, 1.0 / 3.0),
            (false, true) => (RESOLVED, SLOW),
            (false, false) => (RESOLVED, if is_in_doubt { doubled } else { 0.0 }),
        };
        while goal.error > resolved && goal.evaluation.discount < deepest {
            let deeper =
                (3.0 * goal.evaluation.discount).min(if has_slow_modes { SLOW } else { f64::INFINITY });
            let next = solve(Evaluation::new(system, &goal.evaluation.gain, deeper)?, deeper)?;
            if has_slow_modes && is_shortsighted(system, &next.0.evaluation.gain, goal.evaluation.discount) {
                break;
            }
            (goal, curvature_factor) = next;
        }
        let Evaluation { gain: optimum, cost, discount, .. } = goal.evaluation.clone();
        let toward = |aim: &Matrix, share: f64| {
            let gain = system.fallback.clone().scaled(1.0 - share).plus(share, aim);
            Assessment::new(system, &gain, discount)
        };
        let mut near = toward(&optimum, SHARES[0]);
        // An error `e` in the slope of a parabola that rises by `c` moves its minimum up by `e^2 / 4 c`.
        let loss = near
            .as_ref()
            .map(|near| near.over(system, &goal))
            .map_or(cost, |(rise, error)| cost * error.powi(2) / (4.0 * rise.abs().max(f64::MIN_POSITIVE)));
        let is_placed = goal.error < ROUGH;
        // With nothing to fall back on, a gain that is too weak is as bad as one that is too strong, so a margin waits for a sure model.
        let margin = if is_lost && goal.error > RESOLVED {
            1.0
        } else {
            brief.margin.unwrap_or_else(|| margin::usual(system))
        };
        if let Some(detuned) = margin::detuned(system, &goal.evaluation, margin, brief.discount) {
            (goal, curvature_factor) = detuned;
            near = toward(&goal.evaluation.gain, SHARES[0]);
        }
        let (aim, cost) = (goal.evaluation.gain.clone(), goal.evaluation.cost);
        let design = Self {
            gain: Some(aim.clone()),
            optimum,
            curvature_factor,
            cost,
            loss,
            saving: 0.0,
            discount,
            is_placed,
        };
        if is_lost {
            Some(design)
        } else if is_in_doubt {
            // There is nothing to compare with, so only a gain that is good in its own right will do.
            Some(if goal.error < RESOLVED { design } else { Self { gain: None, loss: cost, ..design } })
        } else {
            let candidates =
                [Some(goal), near].into_iter().chain(SHARES[1..].iter().map(|share| toward(&aim, *share)));
            design.beside_fallback(
                system,
                candidates.flatten(),
                Comparison::new(system, discount, brief.stake)?,
            )
        }
    }

    /// Plays the candidate with the least bound, if that is below zero. What this forgoes is due to the model's error too.
    fn beside_fallback(
        self,
        system: &System,
        candidates: impl Iterator<Item = Assessment>,
        comparison: Comparison,
    ) -> Option<Self> {
        let (mut best, mut least) = (None, 0.0);
        for candidate in candidates {
            let bound = comparison.bound(system, &candidate);
            if bound < least {
                (best, least) = (Some(candidate.evaluation), bound);
            } else if best.is_some() {
                break;
            }
        }
        let gain = best.as_ref().map(|best| best.gain.clone());
        let saving = (-least).exp_m1().min(1.0);
        if gain == self.gain {
            return Some(Self { saving, ..self });
        }
        let played = best.unwrap_or(comparison.fallback.evaluation);
        let (curvature_factor, loss) =
            (played.improve(system)?.1, self.loss + (played.cost - self.cost).max(0.0));
        Some(Self { gain, curvature_factor, cost: played.cost, loss, saving, ..self })
    }
}

/// Whether a `gain` costs more than the fallback under this `least` discount, or under one that clears a mode that it lets grow.
fn is_shortsighted(system: &System, gain: &Matrix, least: f64) -> bool {
    let rate = system.growth(gain, least);
    let discount = if rate > least { CLEAR * rate } else { least };
    let cost = |gain: &Matrix| Evaluation::new(system, gain, discount).map(|found| found.cost);
    cost(gain).zip(cost(&system.fallback)).is_some_and(|(own, held)| own > held)
}
