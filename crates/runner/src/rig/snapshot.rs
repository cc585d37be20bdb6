//! One step of a plant and its twins, for the records that are kept of it.

use super::Plants;
use crate::Result;
use dolqr_core::{Actuators, Objective};
use dolqr_scenario::Design;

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
    readings: [Option<Reading>; 3],
    /// Only their settings are used.
    actuators: Actuators,
    /// The rates that always hold.
    pub(crate) rates: Vec<f64>,
    /// It stands in where there is no objective.
    pub(super) blank: Objective,
}

impl Snapshot {
    pub(crate) fn new(plants: &Plants, design: &Design) -> Result<Self> {
        let ((d, k), actuators) =
            (design.shape(), design.actuators(plants.limits()).map_err(dolqr_agent::Error::from)?);
        let blank = Objective::new(d, k, 0);
        let readings =
            [true, plants.has_benchmark(), design.has_initial_gain()].map(|has| has.then(Reading::default));
        Ok(Self {
            readings,
            rates: (0..k).map(|input| actuators.rate(&blank, 0, input)).collect(),
            actuators,
            blank,
        })
    }

    #[inline]
    pub(crate) fn each(&self) -> [Option<&Reading>; 3] {
        self.readings.each_ref().map(Option::as_ref)
    }

    /// The least and the most that an input may be in this step.
    #[inline]
    pub(crate) fn range(&self, objective: &Objective, input: usize) -> [f64; 2] {
        self.actuators.range(objective, 0, input).into()
    }

    /// Before the step, in which the agent has chosen `action`.
    pub(super) fn open(&mut self, plants: &Plants, action: &[f64]) {
        for (copy, reading) in self.readings.iter_mut().enumerate() {
            let Some(reading) = reading else { continue };
            std::mem::swap(&mut reading.last, &mut reading.action);
            action.clone_into(&mut reading.action);
            match plants {
                Plants::Fused(fused) => fused.read(copy, reading),
                Plants::Pair(pair) => {
                    let Some(course) = pair.course(copy) else { continue };
                    reading.measurement.clone_from(&course.measurement);
                    reading.outputs.clone_from(&course.state);
                }
            }
        }
    }

    /// After the step, with its costs.
    pub(super) fn close(&mut self, plants: &Plants, costs: [f64; 3]) {
        for (copy, reading) in self.readings.iter_mut().enumerate() {
            reading.take_if(|reading| !(costs[copy].is_finite() && super::is_workable(&reading.outputs)));
            let Some(reading) = reading else { continue };
            reading.cost = costs[copy];
            if let Plants::Pair(pair) = plants {
                pair.course(copy).into_iter().for_each(|course| reading.action.clone_from(&course.applied));
            }
        }
    }

    /// Says that the plant goes on from this action, or from none if it is empty.
    pub(crate) fn follow(&mut self, action: &[f64]) {
        self.readings[0].iter_mut().for_each(|reading| action.clone_into(&mut reading.action));
    }
}
