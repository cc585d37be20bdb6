//! Every plant that a run meets, and whether `K0` holds it.

use super::{Condition, Gains, Truth};
use crate::Result;
use crate::draft::section::Section;
use dolqr_core::Compensator;
use serde::Serialize;
use std::collections::BTreeMap;

/// Each takes an eigenvalue problem and a Riccati equation to check.
const MOST_SITUATIONS: usize = 5000;

/// A plant that some agents have at the start, or once a change is complete.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Situation {
    /// Its place in `plant.variants`, from 0, if there are variants.
    pub variant: Option<usize>,
    /// The place in `plant.changes` of the change that led to it; `None` at the start.
    pub change: Option<usize>,
    /// The step in which that change is complete, or the last step if it never is.
    pub step: u64,
    /// The first agent that has it.
    pub agent: usize,
    /// How many agents have it.
    pub agents: usize,
    /// Of the loop under `K0`, with the sensor and the delay, and without limits.
    pub spectral_radius: f64,
    /// Whether that is below 1.
    pub held_by_initial_gain: bool,
    /// The plant.
    #[doc(hidden)]
    #[serde(skip)]
    pub condition: Condition,
}

impl std::fmt::Display for Situation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.variant {
            Some(variant) => write!(formatter, "variant {variant}")?,
            None => write!(formatter, "the real plant")?,
        }
        let Self { step, agent, agents, .. } = self;
        match self.change {
            None => Ok(()),
            Some(change) if *agents == 1 => {
                write!(formatter, " after change {change} (step {step}, agent {agent})")
            }
            Some(change) => write!(formatter, " after change {change} (step {step}, {agents} agents)"),
        }
    }
}

impl Truth {
    /// Whether `fallback` holds every variant before any change.
    pub(crate) fn starts_held_by(&self, fallback: &Compensator) -> bool {
        let holds = |start: Condition| crate::plant::truth::holds(start.radius(Gains::of(fallback)));
        (0..self.variants.len()).all(|agent| self.condition(agent, 0).is_ok_and(holds))
    }

    /// Checks the variants and changes against the fleet and the horizon, and lists what they come to.
    pub(crate) fn survey(
        &self,
        section: &Section<'_>,
        agents: usize,
        horizon: u64,
        fallback: &Compensator,
    ) -> Result<Vec<Situation>> {
        self.check_reach(section, agents, horizon)?;
        // Agents share a situation if they share the variant, and the changes begun by its step.
        let mut shared: BTreeMap<_, (usize, usize)> = BTreeMap::new();
        for agent in 0..agents {
            let changes: Vec<_> = self.changes_of(agent).filter(|change| change.step <= horizon).collect();
            let ends = changes.iter().map(|change| (change.end().clamp(1, horizon), Some(change.number)));
            let start = changes.first().is_none_or(|first| first.end() > 1).then_some((1, None));
            for (step, change) in start.into_iter().chain(ends) {
                let begun = changes.iter().filter(|change| change.step <= step).map(|change| change.number);
                let key = (step, change, agent % self.variants.len(), begun.collect::<Vec<_>>());
                shared.entry(key).or_insert((agent, 0)).1 += 1;
            }
            if shared.len() > MOST_SITUATIONS {
                let cause = format!("and plant.variants make more than {MOST_SITUATIONS} different plants");
                return Err(section.error("changes", cause));
            }
        }
        let situation =
            |((step, change, variant, _), (agent, agents)): ((u64, Option<usize>, usize, _), _)| {
                let key = change.map_or("A".into(), |change| format!("changes.{change}"));
                let condition = self
                    .condition(agent, step)
                    .map_err(|error| section.error(&key, format!("cannot be sampled: {error}")))?;
                let spectral_radius = condition.radius(Gains::of(fallback)).min(f64::MAX);
                Ok(Situation {
                    variant: self.departures.contains(&"variants").then_some(variant),
                    change,
                    step,
                    agent,
                    agents,
                    spectral_radius,
                    held_by_initial_gain: crate::plant::truth::holds(spectral_radius),
                    condition,
                })
            };
        shared.into_iter().map(situation).collect()
    }

    fn check_reach(&self, section: &Section<'_>, agents: usize, horizon: u64) -> Result<()> {
        for change in &self.changes {
            let key = format!("changes.{}", change.number);
            if let Some(stranger) = change.agents.iter().flatten().find(|agent| **agent >= agents) {
                let cause = format!("names agent {stranger}, but they are numbered 0 to {}", agents - 1);
                return Err(section.error(&format!("{key}.agents"), cause));
            }
            if change.step > horizon {
                let (key, step) = (section.name(&key), change.step);
                section.warn(format!("{key} has no effect, as step {step} is past the horizon of {horizon}"));
            }
        }
        if self.variants.len() > agents {
            let count = self.variants.len();
            section.warn(format!(
                "plant.variants has {count} entries, but only the first {agents} get an agent"
            ));
        }
        Ok(())
    }
}
