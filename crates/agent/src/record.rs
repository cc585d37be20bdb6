use serde::{Deserialize, Serialize};

/// Why an agent went back to `K0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fallback {
    /// The state ran away.
    Runaway,
    /// New data withdrew the certificate of the gain in use.
    Uncertified,
    /// A projection did not converge.
    ProjectionFailed,
    /// The feasible set of the agent's model is empty, so `paper` has nothing to project on.
    EmptySet,
}

impl std::fmt::Display for Fallback {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Runaway => "the state ran away",
            Self::Uncertified => "new data withdrew the gain's stability certificate",
            Self::ProjectionFailed => "a projection did not converge",
            Self::EmptySet => "the estimated model's feasible set is empty (raise nu, or explore for longer)",
        })
    }
}

/// What has happened to an agent so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Steps completed.
    pub steps: u64,
    /// Rounds of EXTRA made, which is `T1` once they are over.
    pub identify_steps: u64,
    /// Projections tried.
    pub projections: u64,
    /// The backend's iterations, over those that converged.
    pub projection_iterations: u64,
    /// Projections that did not converge.
    pub failed_projections: u64,
    /// Returns to `K0`.
    pub fallbacks: u64,
    /// The cause of the last one.
    pub last_fallback: Option<Fallback>,
}

impl Record {
    pub(crate) fn fall_back(&mut self, cause: Fallback) {
        self.fallbacks += 1;
        self.last_fallback = Some(cause);
    }

    /// Counts a projection. True if it converged.
    #[inline]
    pub(crate) fn count(&mut self, outcome: dolqr_sdp::Result<dolqr_sdp::Report>) -> bool {
        self.projections += 1;
        match &outcome {
            Ok(report) => self.projection_iterations += u64::from(report.iterations),
            Err(_) => self.failed_projections += 1,
        }
        outcome.is_ok()
    }
}
