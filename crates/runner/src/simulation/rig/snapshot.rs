//! Fills a [`Snapshot`] from the plants.

use super::Plants;
use crate::Result;
use crate::record::{Reading, Snapshot};
use dolqr_core::Objective;
use dolqr_scenario::Design;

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
