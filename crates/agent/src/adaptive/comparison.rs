//! An upper confidence bound on a gain's cost over the fallback's.

use super::evaluation::Evaluation;
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, congruent, transposed};

/// The bound is this many standard errors above the estimate.
const CAUTION: f64 = 1.3;
/// The data place a cost if its standard error is below this share of it.
const RESOLVED: f64 = 0.1;
/// No comparison looks less far ahead than this discount does, or a dead time would hide what a gain does.
const DEEPEST: f64 = 0.02;
/// A growth rate is surely above zero if its standard error is below this share of it.
const SURE: f64 = 0.2;

/// An evaluation, with the gradient of the logarithm of its cost in the model's coefficients, and the standard error of that logarithm.
#[derive(Clone)]
pub(super) struct Assessment {
    pub(super) evaluation: Evaluation,
    gradient: Scratch,
    pub(super) error: f64,
}

impl Assessment {
    pub(super) fn new(system: &System, gain: &Matrix, discount: f64) -> Option<Self> {
        Self::of(system, Evaluation::new(system, gain, discount)?)
    }

    pub(super) fn of(system: &System, evaluation: Evaluation) -> Option<Self> {
        let gradient = evaluation.gradient(system)?;
        Some(Self { error: standard_error(system, &gradient), gradient, evaluation })
    }

    /// The logarithm of its cost over the other's, and the standard error of that.
    pub(super) fn over(&self, system: &System, other: &Self) -> (f64, f64) {
        let error = standard_error(system, &self.gradient.clone().plus(-1.0, &other.gradient));
        ((self.evaluation.cost / other.evaluation.cost).ln(), error)
    }
}

/// The posterior's standard deviation of a function of the model that has this `gradient`, transposed.
fn standard_error(system: &System, gradient: &Matrix) -> f64 {
    congruent(transposed(gradient), &system.covariance).dot(&system.noise).max(0.0).sqrt()
}

pub(super) struct Comparison {
    /// The discount under which gains are compared. A gain that is unstable under it is never played.
    pub(super) discount: f64,
    fallback: Assessment,
    /// A lower confidence bound on the logarithm of the fallback's cost.
    least: f64,
}

impl Comparison {
    /// The discount is the `usual` one, unless the fallback needs more for a mode that may well be stable.
    /// A fallback that is surely unstable leaves nothing to compare with, which is the inner `None`.
    ///
    /// A model with past measurements has the modes of slow disturbances too, which its zeros only nearly cancel.
    /// Chance would decide the comparison there, so it is made where the data place the fallback's cost.
    pub(super) fn new(system: &System, usual: f64) -> Option<Option<Self>> {
        let settled = Evaluation::settled(system, &system.fallback, usual)?;
        let mut deeper = match settled.discount {
            needed if needed > usual => Assessment::new(system, &system.fallback, 2.0 * needed),
            _ => Assessment::of(system, settled),
        }?;
        if deeper.evaluation.discount > usual && deeper.error < SURE {
            return Some(None);
        }
        let mut fallback = deeper.clone();
        // A deeper discount only lowers the fallback's cost, and hides the modes that are too slow for the data to place.
        let mut least = deeper.evaluation.cost.ln() - CAUTION * deeper.error;
        while deeper.error > RESOLVED && deeper.evaluation.discount < 1.0 {
            deeper = Assessment::new(system, &system.fallback, 3.0 * deeper.evaluation.discount)?;
            least = least.max(deeper.evaluation.cost.ln() - CAUTION * deeper.error);
            if system.stack.measurements > 1 && deeper.evaluation.discount < DEEPEST {
                fallback = deeper.clone();
            }
        }
        Some(Some(Self { discount: fallback.evaluation.discount, fallback, least }))
    }

    /// The bound, as a logarithm. The errors of the two costs cancel if the gains are alike. If not, each is better bounded alone.
    pub(super) fn bound(&self, system: &System, candidate: &Assessment) -> f64 {
        // Near a pole it is the inverse of the cost that is linear in the coefficients.
        let margin = |error: f64| -(-(CAUTION * error).min(1.0)).ln_1p();
        let apart = candidate.evaluation.cost.ln() + margin(candidate.error) - self.least;
        let (rise, error) = candidate.over(system, &self.fallback);
        apart.min(rise + margin(error))
    }
}
