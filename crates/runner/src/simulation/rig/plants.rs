//! A plant with its twins, in either form.

use super::{Fused, Pair};
use dolqr_core::{Dynamics, Limits, Matrix};
use dolqr_scenario::Gains;

#[allow(clippy::large_enum_variant, reason = "a box would cost the hot variant a cache miss at every step")]
pub(crate) enum Plants {
    /// The paper's plant against a fixed gain.
    Fused(Fused),
    /// Any plant against any law, or against none.
    Pair(Box<Pair>),
}

impl Plants {
    pub(super) fn truth(&self) -> Option<&Dynamics> {
        match self {
            Self::Fused(fused) => Some(fused.dynamics()),
            Self::Pair(pair) => pair.own.dynamics(),
        }
    }

    /// The spectral radius of the plant as it ends under a law with these gains, if the plant is known.
    pub(super) fn radius(&self, gains: Gains<'_>) -> Option<f64> {
        match self {
            Self::Pair(pair) if pair.last.is_some() => Some(pair.last.as_ref()?.radius(gains)),
            _ => Some(gains.radius(self.truth()?, None, 0)),
        }
    }

    /// All of the agent's own plant that depends on its actions.
    pub(crate) fn save(&self) -> Vec<f64> {
        match self {
            Self::Fused(fused) => fused.save(),
            Self::Pair(pair) => pair.own.save(),
        }
    }

    /// `saved` must be as long as what [`save`](Self::save) gives.
    pub(crate) fn restore(&mut self, saved: &[f64], last_action: &[f64]) {
        match self {
            Self::Fused(fused) => fused.restore(saved),
            Self::Pair(pair) => pair.own.restore(saved, last_action),
        }
    }

    pub(super) fn limits(&self) -> Option<&Limits> {
        if let Self::Pair(pair) = self { pair.own.limits.as_ref() } else { None }
    }

    pub(super) fn has_benchmark(&self) -> bool {
        !matches!(self, Self::Pair(pair) if pair.law().is_none())
    }

    pub(super) fn benchmark_gain(&self) -> Option<&Matrix> {
        match self {
            Self::Fused(fused) => Some(fused.benchmark_gain()),
            Self::Pair(pair) => pair.law()?.gain(),
        }
    }
}
