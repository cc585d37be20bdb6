//! What lasts from one step to the next.

use crate::planner::Front;
use crate::setup::check_optional;
use crate::{Planner, Setup, WarmStart};
use dolqr_core::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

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
