//! The gain to play: a Riccati gain with the model's error charged as noise, shrunk towards the fallback's.

use super::comparison::{Assessment, Comparison};
use super::evaluation::Evaluation;
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::Scratch;

/// Newton's method stops once a step saves less than this share of the cost.
const TOLERANCE: f64 = 1e-2;
/// It converges quadratically, and the next design goes on from where it stopped.
const MOST_STEPS: usize = 12;
/// The shares of the way from the fallback's gain to the Riccati gain that are tried.
const SHARES: [f64; 3] = [0.7, 0.35, 0.1];

pub(super) struct Design {
    pub(super) optimum: Scratch,
    /// The Cholesky factor of `H` there, which prices excitation.
    pub(super) curvature_factor: Scratch,
    /// The gain to play, unless none is surely better than the fallback's.
    pub(super) gain: Option<Scratch>,
    /// The cost of a step, what that surely saves beside the fallback's, and what the model's error is expected to cost.
    pub(super) cost: f64,
    pub(super) saving: f64,
    pub(super) loss: f64,
}

impl Design {
    /// Starts from the `last` optimum. Without a fallback that holds the plant, there is nothing to shrink towards.
    pub(super) fn new(system: &System, last: &Matrix, discount: f64, has_fallback: bool) -> Option<Self> {
        let comparison = if has_fallback { Comparison::new(system, discount)? } else { None };
        let discount = comparison.as_ref().map_or(discount, |comparison| comparison.discount);
        // The error is charged in proportion to the cost of about the best gain, which a first round finds.
        let first = Evaluation::new(system, last, discount)
            .or_else(|| Evaluation::settled(system, &system.fallback, discount))?;
        let least =
            system.weights.view((0, 0), (system.stack.states, system.stack.states)).dot(&*system.noise);
        let rough = newton(system, first, least, discount, TOLERANCE.sqrt())?.0;
        let charge = rough.cost;
        let (riccati, curvature_factor) = newton(system, rough, charge, discount, TOLERANCE)?;
        let (optimum, cost) = (riccati.gain.clone(), riccati.cost);

        let discount = comparison.as_ref().map_or(riccati.discount, |comparison| comparison.discount);
        let toward = |share: f64| {
            Assessment::new(
                system,
                &system.fallback.clone().scaled(1.0 - share).plus(share, &optimum),
                discount,
            )
        };
        let goal = if riccati.discount == discount { Assessment::of(system, riccati) } else { toward(1.0) };
        let near = toward(SHARES[0]);
        // An error `e` in the slope of a parabola that rises by `c` moves its minimum up by `e^2 / 4 c`.
        let slope = near.as_ref().zip(goal.as_ref()).map(|(near, goal)| near.over(system, goal));
        let loss = slope.map_or(f64::INFINITY, |(rise, error)| {
            cost * error.powi(2) / (4.0 * rise.abs().max(f64::MIN_POSITIVE))
        });
        let Some(comparison) = comparison else {
            return Some(Self {
                gain: Some(optimum.clone()),
                optimum,
                curvature_factor,
                cost,
                saving: cost,
                loss,
            });
        };

        let (mut gain, mut least) = (None, 0.0);
        for candidate in
            [goal, near].into_iter().chain(SHARES[1..].iter().map(|share| toward(*share))).flatten()
        {
            let bound = comparison.bound(system, &candidate);
            if bound < least {
                (gain, least) = (Some(candidate.evaluation.gain), bound);
            } else if gain.is_some() {
                break;
            }
        }
        Some(Self { optimum, curvature_factor, gain, cost, saving: cost * (-least).exp_m1(), loss })
    }
}

/// The Riccati gain for the weights plus `charge G`, and the factor of `H` there.
fn newton(
    system: &System,
    mut evaluation: Evaluation,
    charge: f64,
    discount: f64,
    tolerance: f64,
) -> Option<(Evaluation, Scratch)> {
    let (weights, mut steps) = (system.weights.clone().plus(charge, &system.covariance), 0);
    loop {
        let (gain, factor, saving) = evaluation.improve(system, &weights)?;
        steps += 1;
        let is_done = saving < tolerance * evaluation.cost && evaluation.discount == discount;
        evaluation = Evaluation::settled(system, &gain, discount)?;
        if is_done || steps == MOST_STEPS {
            return Some((evaluation, factor));
        }
    }
}
