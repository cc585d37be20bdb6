//! What lasts from one step to the next.

use crate::front::Front;
use crate::model::Layout;
use crate::setup::check_optional;
use crate::{Planner, Setup};
use dolqr_core::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The limits that the next plan starts from. With the [`Setup`], it is all that [`Planner::plan`] depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WarmStart {
    pub(crate) multipliers: Vec<f64>,
}

impl WarmStart {
    /// Moves each multiplier a step earlier. The last step keeps its own.
    pub(crate) fn shift(&mut self, layout: &Layout) {
        for (rows, width) in layout.blocks() {
            self.multipliers[rows].copy_within(width.., 0);
        }
        // The first step's rate is part of its range.
        for input in 0..layout.inputs {
            self.multipliers[input] += std::mem::take(&mut self.multipliers[layout.first_move + input]);
        }
    }
}

impl Planner {
    /// Where the next plan starts from.
    pub fn warm_start(&self) -> &WarmStart {
        &self.engine.warm
    }

    /// Starts the next plan from that of a planner with as many steps, inputs and outputs. Its model may differ.
    pub fn set_warm_start(&mut self, warm: &WarmStart) -> Result<()> {
        let own = &mut self.engine.warm;
        if own.multipliers.len() != warm.multipliers.len() {
            return Err(Error::invalid("the warm start", "is of a plan of another size"));
        }
        if !warm.multipliers.iter().all(|value| value.is_finite()) {
            return Err(Error::invalid("the warm start", "is not finite"));
        }
        own.multipliers.copy_from_slice(&warm.multipliers);

        Ok(())
    }

    fn restore(saved: Saved<Setup, WarmStart, Front>) -> Result<Self> {
        let Saved { setup, warm, front } = saved;
        let shape = setup.shape();
        let mut planner = Self::new(setup)?;
        planner.set_warm_start(&warm)?;
        if front.objective.shape() != shape || !front.actuators.fit(shape.1) {
            return Err(Error::invalid(
                "the saved planner",
                "has forecasts or actuators that do not fit its model",
            ));
        }
        front.objective.check()?;
        check_optional("the applied action", &front.applied, shape.1)?;
        planner.front = front;
        Ok(planner)
    }
}

#[derive(Serialize, Deserialize)]
struct Saved<S, W, F> {
    setup: S,
    warm: W,
    front: F,
}

impl Serialize for Planner {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        Saved { setup: self.setup(), warm: self.warm_start(), front: &self.front }.serialize(serializer)
    }
}

/// A restored planner has the default solver.
impl<'de> Deserialize<'de> for Planner {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        Self::restore(Saved::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
