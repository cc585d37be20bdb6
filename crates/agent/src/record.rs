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
    /// The cost so far passed what the guard allows beyond `K0`'s.
    Overspent,
}

impl Fallback {
    /// Whether this is a usual part of learning, which calls for no warning.
    ///
    /// While data are few a certificate may be withdrawn, and the guard's first yardstick may be too low.
    #[doc(hidden)]
    pub fn is_routine(self) -> bool {
        matches!(self, Self::Uncertified | Self::Overspent)
    }
}

impl std::fmt::Display for Fallback {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Runaway => "the state ran away",
            Self::Uncertified => "new data withdrew the gain's stability certificate",
            Self::ProjectionFailed => "a projection did not converge",
            Self::EmptySet => "the estimated model's feasible set is empty (raise nu, or explore for longer)",
            Self::Overspent => "the cost passed what the guard allows beyond K0's",
        })
    }
}

/// How often each [`Fallback`] has happened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct FallbackCounts {
    runaway: u64,
    uncertified: u64,
    projection_failed: u64,
    empty_set: u64,
    overspent: u64,
}

impl FallbackCounts {
    /// Each cause that has happened, with its count.
    pub fn iter(&self) -> impl Iterator<Item = (Fallback, u64)> + use<> {
        use Fallback::{EmptySet, Overspent, ProjectionFailed, Runaway, Uncertified};
        let counts = *self;
        let causes = [Runaway, Uncertified, ProjectionFailed, EmptySet, Overspent].into_iter();
        causes.map(move |cause| (cause, counts.of(cause))).filter(|(_, count)| *count > 0)
    }

    /// The count of one cause.
    pub fn of(mut self, cause: Fallback) -> u64 {
        *self.slot(cause)
    }

    pub(crate) fn slot(&mut self, cause: Fallback) -> &mut u64 {
        match cause {
            Fallback::Runaway => &mut self.runaway,
            Fallback::Uncertified => &mut self.uncertified,
            Fallback::ProjectionFailed => &mut self.projection_failed,
            Fallback::EmptySet => &mut self.empty_set,
            Fallback::Overspent => &mut self.overspent,
        }
    }
}

/// What has happened to an agent so far, and what it has found.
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
    /// Those returns by cause. Of an agent saved by release 0.1.0, only the last before it was saved is known.
    #[serde(default)]
    pub fallback_counts: FallbackCounts,
    /// The returns that the guard made.
    #[serde(default)]
    pub guard_trips: u64,
    /// Actions that the guard took itself, the first dozen included.
    #[serde(default)]
    pub guarded_steps: u64,
    /// Actions that were cut to the limits, or that the plant did not get as they were chosen.
    #[serde(default)]
    pub steps_at_limits: u64,
    /// How many measurements before the newest its model uses.
    #[serde(default)]
    pub past_measurements: usize,
    /// How many actions before the newest its model uses. A delay shows here.
    #[serde(default)]
    pub past_actions: usize,
    /// Whether its model has a constant, as it does if the data show an offset or there is a target.
    #[serde(default)]
    pub offset: bool,
    /// How often it found that its plant had changed.
    #[serde(default)]
    pub changes: u64,
    /// About when the last change happened.
    #[serde(default)]
    pub last_change: Option<u64>,
    /// The share of its neighbours that it pools its data with; `None` if it has none, or pools nothing.
    #[serde(default)]
    pub trust: Option<f64>,
    /// Steps that had no measurement.
    #[serde(default)]
    pub missed_steps: u64,
    /// How often it left a fallback that had lost the plant.
    #[serde(default)]
    pub rescues: u64,
}

impl Record {
    /// Takes in the record of the controller that the agent runs, which was `before` when this was last done.
    pub(crate) fn absorb(&mut self, before: &Self, now: &Self) {
        let sum = |count: &dyn Fn(&Self) -> u64| {
            count(self).saturating_sub(count(before)).saturating_add(count(now))
        };
        let mut fallback_counts = self.fallback_counts;
        for (cause, _) in now.fallback_counts.iter() {
            *fallback_counts.slot(cause) = sum(&|record| record.fallback_counts.of(cause));
        }
        let has_fallen_back = (now.fallbacks, now.last_fallback) != (before.fallbacks, before.last_fallback);
        *self = Self {
            steps: self.steps,
            missed_steps: self.missed_steps,
            steps_at_limits: self.steps_at_limits.max(now.steps_at_limits),
            fallbacks: sum(&|record| record.fallbacks),
            last_fallback: if has_fallen_back { now.last_fallback } else { self.last_fallback },
            fallback_counts,
            guard_trips: sum(&|record| record.guard_trips),
            guarded_steps: sum(&|record| record.guarded_steps),
            rescues: sum(&|record| record.rescues),
            ..*now
        };
    }

    /// Counts a return to `K0`.
    #[doc(hidden)]
    pub fn fall_back(&mut self, cause: Fallback) {
        self.fallbacks += 1;
        self.last_fallback = Some(cause);
        *self.fallback_counts.slot(cause) += 1;
        self.guard_trips += u64::from(matches!(cause, Fallback::Runaway | Fallback::Overspent));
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

    pub(crate) fn note_change(&mut self, step: u64) {
        (self.changes, self.last_change) = (self.changes + 1, Some(step));
    }
}
