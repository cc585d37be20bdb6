//! Every agent's objective in the present step.

use crate::Result;
use dolqr_core::{Objective, Purpose, Seed};
use dolqr_scenario::{Outline, Outlook};
use std::sync::Arc;

pub(crate) struct Forecasts {
    outlook: Arc<Outlook>,
    /// Seeds their errors, which all agents of a trial share, as they would a weather service.
    key: u64,
    /// The step that the objectives are for.
    step: u64,
    /// Dealt to the agents in turn.
    objectives: Vec<Objective>,
    room: Vec<f64>,
}

impl Forecasts {
    pub(crate) fn new(outline: &Outline, trial: usize) -> Option<Self> {
        let outlook = Arc::clone(outline.outlook.as_ref()?);
        // No agent has this number.
        let key = Seed::new(outline.design.seed(), trial, usize::MAX).stream(Purpose::Cost).bits();
        let objectives = vec![outlook.blank().clone(); outlook.kinds()];
        Some(Self { outlook, key, step: 0, objectives, room: Vec::new() })
    }

    pub(crate) fn prepare(&mut self, step: u64) -> Result<()> {
        if std::mem::replace(&mut self.step, step) != step {
            for (agent, objective) in self.objectives.iter_mut().enumerate() {
                let written = self.outlook.forecast((agent, step), self.key, &mut self.room, objective);
                written.map_err(dolqr_agent::Error::from)?;
            }
        }
        Ok(())
    }

    pub(crate) fn of(&self, agent: usize) -> &Objective {
        &self.objectives[agent % self.objectives.len()]
    }

    /// The same, unless it says nothing.
    pub(crate) fn news(&self, agent: usize) -> Option<&Objective> {
        (!self.outlook.is_empty()).then(|| self.of(agent))
    }
}
