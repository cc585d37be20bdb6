//! What a fleet drew of a shared limit or cost.

use super::Line;
use serde::{Deserialize, Serialize};

/// The sum of one input over the fleet's members, over all trials.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SharedUse {
    /// `shared_max`, if the input has one.
    pub limit: Option<f64>,
    /// The mean over the steps.
    pub mean: f64,
    /// The most in any step.
    pub peak: f64,
    /// The steps in which it passed the limit.
    pub steps_over: u64,
    /// The steps that these figures cover.
    pub steps: u64,
}

impl SharedUse {
    pub(crate) fn join(self, other: Self) -> Self {
        let steps = self.steps.saturating_add(other.steps);
        Self {
            mean: self.mean + (other.mean - self.mean) * other.steps as f64 / steps.max(1) as f64,
            peak: self.peak.max(other.peak),
            steps_over: self.steps_over.saturating_add(other.steps_over),
            steps,
            ..self
        }
    }
}

/// That sum over the first trial.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SharedTrend {
    /// Under the run's own controller.
    pub run: Line,
    /// Under `K0`, with the limit split equally.
    pub fallback: Option<Line>,
}
