//! An upper confidence bound on a gain's cost over the fallback's.

use super::evaluation::Evaluation;
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, congruent, transposed};

/// The bound is this many standard errors above the estimate.
const CAUTION: f64 = 1.3;
/// The data place a cost if its standard error is below this share of it.
pub(super) const RESOLVED: f64 = 0.1;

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
    pub(super) fallback: Assessment,
    /// A lower confidence bound on the logarithm of the fallback's cost.
    least: f64,
    /// See [`Brief`](super::design::Brief).
    stake: f64,
}

impl Comparison {
    pub(super) fn new(system: &System, discount: f64, stake: f64) -> Option<Self> {
        let fallback = Assessment::new(system, &system.fallback, discount)?;
        // A deeper discount only lowers the fallback's cost, and hides the modes that are too slow for the data to place.
        let lower = |assessment: &Assessment| assessment.evaluation.cost.ln() - CAUTION * assessment.error;
        let (mut least, mut deeper) = (lower(&fallback), fallback.clone());
        while deeper.error > RESOLVED && deeper.evaluation.discount < 1.0 {
            deeper = Assessment::new(system, &system.fallback, 3.0 * deeper.evaluation.discount)?;
            least = least.max(lower(&deeper));
        }
        Some(Self { fallback, least, stake })
    }

    /// The bound, as a logarithm. The errors of the two costs cancel if the gains are alike. If not, each is better bounded alone.
    ///
    /// There is none for a gain that raises both the agent's own cost and its error, as the guard would not stand that.
    pub(super) fn bound(&self, system: &System, candidate: &Assessment) -> f64 {
        let (new, old) = (&candidate.evaluation, &self.fallback.evaluation);
        let by_error = new.cost_of_error(system) - old.cost_of_error(system);
        if by_error > 0.0 && by_error + self.stake * (new.cost - old.cost - by_error) > 0.0 {
            return f64::INFINITY;
        }
        // Near a pole it is the inverse of the cost that is linear in the coefficients.
        let margin = |error: f64| -(-(CAUTION * error).min(1.0)).ln_1p();
        let apart = new.cost.ln() + margin(candidate.error) - self.least;
        let (rise, error) = candidate.over(system, &self.fallback);
        apart.min(rise + margin(error))
    }
}
