//! Every agent's objective in the present step.

use crate::Result;
use dolqr_core::{Objective, Part, Purpose, Seed};
use dolqr_scenario::{Outline, Outlook, Roster};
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
    /// `shared_max`, and the objectives with an equal part of it for each member.
    split: Option<(Vec<f64>, Vec<Objective>)>,
    roster: Option<Roster>,
    agents: usize,
}

impl Forecasts {
    pub(crate) fn new(outline: &Outline, trial: usize) -> Option<Self> {
        let outlook = Arc::clone(outline.outlook.as_ref()?);
        // No agent has this number.
        let key = Seed::new(outline.design.seed(), trial, usize::MAX).stream(Purpose::Cost).bits();
        let objectives = vec![outlook.blank().clone(); outlook.kinds()];
        let split = outline.design.fleet().shared_max.clone().map(|limits| (limits, objectives.clone()));
        let (roster, agents) = (outline.design.roster().cloned(), outline.design.network().agents());
        Some(Self { outlook, key, step: 0, objectives, room: Vec::new(), split, roster, agents })
    }

    pub(crate) fn prepare(&mut self, step: u64) -> Result<()> {
        if std::mem::replace(&mut self.step, step) != step {
            for (agent, objective) in self.objectives.iter_mut().enumerate() {
                let written = self.outlook.forecast((agent, step), self.key, &mut self.room, objective);
                written.map_err(dolqr_agent::Error::from)?;
            }
            self.split_equally().map_err(dolqr_agent::Error::from)?;
        }
        Ok(())
    }

    fn split_equally(&mut self) -> dolqr_core::Result<()> {
        let Some((limits, narrowed)) = &mut self.split else { return Ok(()) };
        let members =
            self.roster.as_ref().map_or(self.agents, |roster| roster.members(self.step)).max(1) as f64;
        for (narrowed, whole) in narrowed.iter_mut().zip(&self.objectives) {
            let most = |at: usize| {
                let (step, input) = (at / limits.len(), at % limits.len());
                let [min, max] = [Part::InputMin, Part::InputMax].map(|part| whole.value(part, step, input));
                (limits[input] / members).min(max).max(min)
            };
            self.room.clear();
            self.room.extend(
                (0..whole.rows(Part::InputMin).len().max(whole.rows(Part::InputMax).len()).max(limits.len()))
                    .map(most),
            );
            narrowed.clear(Part::InputMax);
            narrowed.update(whole)?;
            narrowed.set(Part::InputMax, &self.room)?;
        }
        Ok(())
    }

    pub(crate) fn is_member(&self, agent: usize) -> bool {
        self.roster.as_ref().is_none_or(|roster| roster.span(agent).contains(&self.step))
    }

    /// The objective of the agent's twins, which split a shared limit equally.
    pub(crate) fn of_twins(&self, agent: usize) -> &Objective {
        let split = self.split.as_ref().filter(|_| self.is_member(agent));
        split.map_or(self.of(agent), |(_, narrowed)| &narrowed[agent % narrowed.len()])
    }

    pub(crate) fn of(&self, agent: usize) -> &Objective {
        &self.objectives[agent % self.objectives.len()]
    }

    /// The same, unless it says nothing.
    pub(crate) fn news(&self, agent: usize) -> Option<&Objective> {
        (!self.outlook.is_empty()).then(|| self.of(agent))
    }
}
