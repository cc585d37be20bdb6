use dolqr_agent::Record;
use serde::{Deserialize, Serialize};

/// What the agents found out about their plants, over all trials. Each counts as it was at its trial's end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Findings {
    /// How many agents these figures cover. Trials stored by release 0.1.0 have none.
    pub agents: u64,
    /// The actions that their plants got.
    pub actions: u64,
    /// The agents whose model uses past measurements or actions.
    pub agents_with_memory: u64,
    /// The most measurements before the newest that any uses.
    pub past_measurements: usize,
    /// The most actions before the newest that any uses. A delay shows here.
    pub past_actions: usize,
    /// The agents whose model has a constant, for an offset or a target.
    pub agents_with_offset: u64,
    /// The agents that found their plant changed.
    pub agents_with_changes: u64,
    /// How often they did.
    pub changes: u64,
    /// About when the latest of those changes happened.
    pub last_change: Option<u64>,
    /// The actions that were cut to the limits, or that the plant did not get as they were chosen.
    pub actions_at_limits: u64,
    /// The agents that have neighbours and would pool data with them.
    pub agents_with_trust: u64,
    /// The mean share of its neighbours that such an agent does pool with.
    pub trust: Option<f64>,
    /// How often a guard went back to `K0`.
    pub guard_trips: u64,
    /// The actions that a guard took itself, those at the start included.
    pub guarded_actions: u64,
    /// The steps that had no measurement.
    pub missed_steps: u64,
    /// How often an agent left a fallback that had lost its plant.
    pub rescues: u64,
}

impl Findings {
    /// Of one agent, whose plants got this many actions.
    pub(crate) fn of(record: &Record, actions: u64) -> Self {
        Self {
            agents: 1,
            actions,
            agents_with_memory: u64::from(record.past_measurements + record.past_actions > 0),
            past_measurements: record.past_measurements,
            past_actions: record.past_actions,
            agents_with_offset: record.offset.into(),
            agents_with_changes: u64::from(record.changes > 0),
            changes: record.changes,
            last_change: record.last_change,
            actions_at_limits: record.steps_at_limits,
            agents_with_trust: record.trust.is_some().into(),
            trust: record.trust.filter(|trust| trust.is_finite()),
            guard_trips: record.guard_trips,
            guarded_actions: record.guarded_steps,
            missed_steps: record.missed_steps,
            rescues: record.rescues,
        }
    }

    pub(crate) fn join(self, other: Self) -> Self {
        let total_trust = |part: &Self| part.trust.unwrap_or(0.0) * part.agents_with_trust as f64;
        let agents_with_trust = self.agents_with_trust + other.agents_with_trust;
        Self {
            agents: self.agents + other.agents,
            actions: self.actions + other.actions,
            agents_with_memory: self.agents_with_memory + other.agents_with_memory,
            past_measurements: self.past_measurements.max(other.past_measurements),
            past_actions: self.past_actions.max(other.past_actions),
            agents_with_offset: self.agents_with_offset + other.agents_with_offset,
            agents_with_changes: self.agents_with_changes + other.agents_with_changes,
            changes: self.changes + other.changes,
            last_change: self.last_change.max(other.last_change),
            actions_at_limits: self.actions_at_limits + other.actions_at_limits,
            agents_with_trust,
            trust: (agents_with_trust > 0)
                .then(|| (total_trust(&self) + total_trust(&other)) / agents_with_trust as f64),
            guard_trips: self.guard_trips + other.guard_trips,
            guarded_actions: self.guarded_actions + other.guarded_actions,
            missed_steps: self.missed_steps + other.missed_steps,
            rescues: self.rescues + other.rescues,
        }
    }
}
