//! What all the plants of a trial share: the clock and the costs.

use crate::{CostProcess, Result, Role};
use dolqr_core::{Cost, CostStream};

/// Where one agent's costs come from.
pub(crate) enum CostSource {
    Scenario(CostStream),
    /// With the cost that it last gave.
    User(Box<dyn CostProcess>, Cost),
}

impl CostSource {
    #[inline(always)]
    pub(crate) fn draw(&mut self, agent: usize, step: u64) -> Result<&Cost> {
        match self {
            Self::Scenario(stream) => Ok(stream.draw()),
            Self::User(process, current) => draw_checked(&mut **process, current, agent, step),
        }
    }

    #[inline]
    fn current(&self) -> &Cost {
        match self {
            Self::Scenario(stream) => stream.current(),
            Self::User(_, current) => current,
        }
    }
}

#[inline(never)]
fn draw_checked<'a>(
    process: &mut dyn CostProcess,
    current: &'a mut Cost,
    agent: usize,
    step: u64,
) -> Result<&'a Cost> {
    let (d, k) = (current.state().nrows(), current.input().nrows());
    let drawn = process.draw(step).and_then(|cost| Ok(cost.check_shape(d, k).map(|()| cost)?));
    let mut cost = Role::Costs.said(agent, drawn)?;
    if cost.target().is_none() {
        cost.assign_target(current);
    }
    *current = cost;
    Ok(current)
}

pub(crate) struct World {
    sources: Vec<CostSource>,
    /// The sum of this step's weights, with the target of the agent in focus.
    total: Cost,
    /// Whether any agent has had a target.
    has_targets: bool,
    sampled_steps: Vec<u64>,
    sampled: usize,
    /// The current step, from 1.
    pub(crate) step: u64,
}

impl World {
    pub(crate) fn new(sources: Vec<CostSource>, (d, k): (usize, usize), sampled_steps: Vec<u64>) -> Self {
        Self { sources, total: Cost::zero(d, k), has_targets: false, sampled_steps, sampled: 0, step: 0 }
    }

    /// Starts the next step by drawing every agent's cost.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<()> {
        self.sampled += usize::from(self.is_sampled());
        self.step += 1;
        for (agent, source) in self.sources.iter_mut().enumerate() {
            let cost = source.draw(agent, self.step)?;
            self.total.blend(f64::from(agent > 0), 1.0, cost);
            self.has_targets |= cost.target().is_some();
        }
        Ok(())
    }

    /// Goes on from the step and the scenario's costs of `other`.
    pub(crate) fn take_over(&mut self, other: &Self) {
        self.step = other.step;
        for pair in self.sources.iter_mut().zip(&other.sources) {
            if let (CostSource::Scenario(own), CostSource::Scenario(theirs)) = pair {
                own.clone_from(theirs);
            }
        }
    }

    /// Gives the network's cost this agent's target.
    #[inline]
    pub(crate) fn focus(&mut self, agent: usize) {
        if self.has_targets {
            self.total.assign_target(self.sources[agent].current());
        }
    }

    /// How many points a curve has.
    pub(crate) fn points(&self) -> usize {
        self.sampled_steps.len()
    }

    #[inline]
    pub(crate) fn is_sampled(&self) -> bool {
        self.sampled_steps.get(self.sampled) == Some(&self.step)
    }

    pub(crate) fn has_users_costs(&self) -> bool {
        matches!(self.sources.first(), Some(CostSource::User(..)))
    }

    #[inline]
    pub(crate) fn own_cost(&self, agent: usize) -> &Cost {
        self.sources[agent].current()
    }

    #[inline]
    pub(crate) fn network_cost(&self) -> &Cost {
        &self.total
    }
}
