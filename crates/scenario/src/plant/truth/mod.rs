//! The simulated plant as it really is, for each agent at each step. No agent is told any of it.

mod condition;
mod gains;
mod read;
mod signal;
mod survey;

pub use condition::Condition;
pub use gains::Gains;
pub(crate) use gains::holds;
pub(crate) use read::{read, read_sensor};
pub use signal::Signal;
pub use survey::Situation;

use condition::Patch;
use dolqr_core::Noise;

/// `[plant]`, with its variants and changes.
#[derive(Debug, Clone)]
pub struct Truth {
    /// Dealt to the agents in turn. Without `plant.variants` there is one.
    variants: Vec<Variant>,
    /// In the order of their steps.
    changes: Vec<Change>,
    /// The keys that were given, of those that the paper's plant lacks.
    departures: Vec<&'static str>,
}

/// One agent's plant at the start.
#[derive(Debug, Clone)]
pub struct Variant {
    /// Before any sampling.
    condition: Condition,
    /// The step at which it is sampled, if it is in continuous time.
    dt: Option<f64>,
    /// The distribution of the fresh part of `w`.
    pub noise: Noise,
    /// The first `x`.
    pub initial_state: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Change {
    /// Its place in `plant.changes`.
    number: usize,
    step: u64,
    ramp: u64,
    /// Sorted; `None` for all.
    agents: Option<Vec<usize>>,
    patch: Patch,
}

impl Change {
    fn reaches(&self, agent: usize) -> bool {
        self.agents.as_ref().is_none_or(|agents| agents.binary_search(&agent).is_ok())
    }

    fn end(&self) -> u64 {
        self.step.saturating_add(self.ramp)
    }

    /// How much of it has happened by `step`, which is not before its own.
    fn progress(&self, step: u64) -> f64 {
        if step >= self.end() { 1.0 } else { (step - self.step) as f64 / self.ramp as f64 }
    }
}

impl Variant {
    /// The `C` of the outputs that are charged. A later change of `C` is the sensor's alone.
    pub fn outputs(&self) -> &dolqr_core::Matrix {
        &self.condition.sensor
    }
}

impl Truth {
    /// The keys that were given, of those that the paper's plant lacks.
    pub fn departures(&self) -> &[&'static str] {
        &self.departures
    }

    /// Whether every agent has the paper's plant with the nominal `A`, `B` and `W`, wherever it starts.
    pub fn is_nominal(&self) -> bool {
        self.departures.iter().all(|key| *key == "initial_state")
    }

    /// How many measured signals enter the plant.
    pub(crate) fn signals(&self) -> usize {
        self.variants[0].condition.signal_gain.ncols()
    }

    /// How the agent's plant starts.
    pub fn variant(&self, agent: usize) -> &Variant {
        &self.variants[agent % self.variants.len()]
    }

    fn changes_of(&self, agent: usize) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(move |change| change.reaches(agent))
    }

    /// The agent's plant in `step`. Fails if it is in continuous time, and overflows when it is sampled.
    pub fn condition(&self, agent: usize, step: u64) -> dolqr_core::Result<Condition> {
        let variant = self.variant(agent);
        let mut condition = variant.condition.clone();
        for change in self.changes_of(agent).take_while(|change| change.step <= step) {
            change.patch.apply(&mut condition, change.progress(step));
        }
        condition.settle(variant.dt)
    }

    /// The first step after `step` in which the agent's plant may be another.
    pub fn next_move(&self, agent: usize, step: u64) -> Option<u64> {
        let ahead = self.changes_of(agent).filter(|change| change.end() > step);
        ahead.map(|change| change.step.max(step + 1)).min()
    }

    /// The longest delay that the agent's plant ever has.
    pub fn longest_delay(&self, agent: usize) -> usize {
        let later = self.changes_of(agent).filter_map(|change| change.patch.delay);
        later.fold(self.variant(agent).condition.delay, usize::max)
    }
}
