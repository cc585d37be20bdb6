//! One step of a plant and its twins, for the records that are kept of it.

use dolqr_core::{Actuators, Objective};

/// One copy of the plant.
#[derive(Clone, Default)]
pub(crate) struct Reading {
    /// What its controller was shown, and what it was charged on.
    pub(crate) measurement: Vec<f64>,
    pub(crate) outputs: Vec<f64>,
    /// What it got, in this step and in the one before. The second is empty if there was none.
    pub(crate) action: Vec<f64>,
    pub(crate) last: Vec<f64>,
    pub(crate) cost: f64,
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    /// The plant, and its twins under the benchmark and under `K0`. `None` for one that it lacks, or that has diverged.
    pub(crate) readings: [Option<Reading>; 3],
    /// Only their settings are used.
    pub(crate) actuators: Actuators,
    /// The rates that always hold.
    pub(crate) rates: Vec<f64>,
    /// It stands in where there is no objective.
    pub(crate) blank: Objective,
}

impl Snapshot {
    #[inline]
    pub(crate) fn each(&self) -> [Option<&Reading>; 3] {
        self.readings.each_ref().map(Option::as_ref)
    }

    /// The least and the most that an input may be in this step.
    #[inline]
    pub(crate) fn range(&self, objective: &Objective, input: usize) -> [f64; 2] {
        self.actuators.range(objective, 0, input).into()
    }
}
