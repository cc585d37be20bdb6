//! A planner as the controller of a known plant, which keeps its own forecasts and actuators.

use crate::Planner;
use crate::setup::check_list;
use dolqr_core::{Actuators, Objective, Result};

impl Planner {
    /// The action for a state, by the forecasts that [`expect`](Self::expect) gave. These then move on a step.
    pub fn act(&mut self, state: &[f64]) -> Result<&[f64]> {
        let Self { engine, front, solver, .. } = self;
        engine.check(state, &front.objective, &front.actuators)?;
        front.actuators.advance(&front.applied);
        engine.plan(&mut **solver, state, &front.objective, &front.actuators)?;
        front.objective.advance();
        engine.values[..front.actuators.inputs()].clone_into(&mut front.applied);
        Ok(&front.applied)
    }

    /// Takes the forecasts that `news` give for [`act`](Self::act), and keeps the others. Nothing changes if it fails.
    pub fn expect(&mut self, news: &Objective) -> Result<()> {
        self.front.objective.update(news)
    }

    /// The forecasts that the next [`act`](Self::act) will use.
    pub fn objective(&self) -> &Objective {
        &self.front.objective
    }

    /// The ranges, rates and run times that [`act`](Self::act) keeps. They start with none, and at zero.
    pub fn actuators_mut(&mut self) -> &mut Actuators {
        &mut self.front.actuators
    }

    /// Says what the plant last got, if that was not what [`act`](Self::act) gave. Rates and moves count from it.
    pub fn applied(&mut self, action: &[f64]) -> Result<()> {
        check_list("the applied action", action, self.setup().dynamics.inputs())?;
        action.clone_into(&mut self.front.applied);
        Ok(())
    }
}
