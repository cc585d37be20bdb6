//! The gain to play: the Riccati gain with the model's error charged as noise, shrunk towards the fallback's.

use super::evaluation::{Evaluation, standard_error};
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::Scratch;

/// Newton's method stops once a step saves less than this share of the cost.
const TOLERANCE: f64 = 1e-2;
const MOST_STEPS: usize = 12;
/// A gain is judged by its cost over the fallback's, plus this many standard errors.
const CAUTION: f64 = 1.5;
/// The shares of the way from the fallback's gain to the Riccati gain that are tried.
const SHARES: [f64; 4] = [1.0, 0.7, 0.35, 0.1];
const CHARGE: f64 = 1.0;

pub(super) struct Design {
    pub(super) optimum: Scratch,
    /// The Cholesky factor of `H` there, which prices excitation.
    pub(super) curvature_factor: Scratch,
    /// The gain to play, unless none is surely better than the fallback's.
    pub(super) gain: Option<Scratch>,
    /// The cost of a step, what that saves beside the fallback's, and what the model's error is expected to cost.
    pub(super) cost: f64,
    pub(super) saving: f64,
    pub(super) loss: f64,
}

impl Design {
    /// Starts from the `last` optimum. Without a fallback that holds the plant, there is nothing to shrink towards.
    pub(super) fn new(system: &System, last: &Matrix, discount: f64, has_fallback: bool) -> Option<Self> {
        let (best, curvature_factor) = optimize(system, last, discount)?;
        let (optimum, cost) = (best.gain.clone(), best.cost);
        let fallback = Assessment::new(system, &system.fallback, best.discount);
        // No gain may let the model grow faster than the fallback does.
        let is_worse = best.discount > discount
            && Evaluation::new(system, &system.fallback, 0.5 * best.discount).is_some();
        let least = least_cost(system, fallback.clone(), best.discount)?;
        let (mut chosen, mut bound, mut loss) = (None, 0.0, f64::INFINITY);
        let best = Assessment::of(system, best)?;
        for (at, share) in SHARES.into_iter().enumerate() {
            let gain = system.fallback.clone().scaled(1.0 - share).plus(share, &optimum);
            let found = if at == 0 {
                Some(best.clone())
            } else {
                Assessment::new(system, &gain, best.evaluation.discount)
            };
            let Some(candidate) = found else { continue };
            if at == 1 {
                // An error `e` in the slope of a parabola that rises by `c` moves its minimum up by `e^2 / 4 c`.
                let (rise, error) = candidate.over(system, &best);
                loss = cost * error.powi(2) / (4.0 * rise.max(f64::MIN_POSITIVE));
            }
            // The errors of the two costs cancel if the gains are alike. If not, each is better bounded alone.
            let apart = candidate.evaluation.cost.ln()
                + CAUTION * standard_error(system, &candidate.gradient)
                - least;
            let paired = fallback.as_ref().map(|fallback| candidate.over(system, fallback));
            let upper = paired.map_or(apart, |(rise, error)| apart.min(rise + CAUTION * error));
            if upper < bound && !is_worse {
                (chosen, bound) = (Some(candidate.evaluation), upper);
            } else if chosen.is_some() {
                break;
            }
        }
        if !has_fallback {
            return Some(Self {
                gain: Some(optimum.clone()),
                optimum,
                curvature_factor,
                cost,
                saving: cost,
                loss,
            });
        }
        let cost = chosen.as_ref().map_or(cost, |chosen| chosen.cost);
        let saving = cost * (-bound).exp_m1();
        Some(Self { optimum, curvature_factor, gain: chosen.map(|chosen| chosen.gain), cost, saving, loss })
    }
}

/// An evaluation, with the gradient of the logarithm of its cost in the model's coefficients.
#[derive(Clone)]
struct Assessment {
    evaluation: Evaluation,
    gradient: Scratch,
}

impl Assessment {
    fn new(system: &System, gain: &Matrix, discount: f64) -> Option<Self> {
        Self::of(system, Evaluation::new(system, gain, discount)?)
    }

    fn of(system: &System, evaluation: Evaluation) -> Option<Self> {
        Some(Self { gradient: evaluation.gradient(system)?, evaluation })
    }

    /// The logarithm of its cost over the other's, and the standard error of that.
    fn over(&self, system: &System, other: &Self) -> (f64, f64) {
        let error = standard_error(system, &self.gradient.clone().plus(-1.0, &other.gradient));
        ((self.evaluation.cost / other.evaluation.cost).ln(), error)
    }
}

/// A lower confidence bound on the logarithm of the fallback's cost, whose assessment under `discount` is `known`.
///
/// A deeper discount only lowers that cost, and hides the modes that are too slow for the data to place.
fn least_cost(system: &System, mut known: Option<Assessment>, discount: f64) -> Option<f64> {
    let mut least = None;
    for discount in
        std::iter::successors(Some(discount), |discount| Some(4.0 * discount)).take(u16::BITS as usize)
    {
        let Some(fallback) = known.take().or_else(|| Assessment::new(system, &system.fallback, discount))
        else {
            continue;
        };
        let error = CAUTION * standard_error(system, &fallback.gradient);
        least = least.into_iter().chain([fallback.evaluation.cost.ln() - error]).reduce(f64::max);
        if error < 1.0 {
            break;
        }
    }
    least
}

/// The Riccati gain for the weights plus `J G`, and the factor of `H` there.
///
/// `J` is the cost of about the best gain, which a first round finds with the least that `J` can be.
fn optimize(system: &System, start: &Matrix, discount: f64) -> Option<(Evaluation, Scratch)> {
    let d = system.stack.states;
    let least = system.weights.view((0, 0), (d, d)).dot(&*system.noise);
    let first = Evaluation::new(system, start, discount)
        .or_else(|| Evaluation::settled(system, &system.fallback, discount))?;
    let rough = newton(system, first, least, discount, TOLERANCE.sqrt())?.0;
    let charge = CHARGE * rough.cost;
    newton(system, rough, charge, discount, TOLERANCE)
}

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
