//! What all the plants of a trial share: the clock, the costs and the forecasts.

use super::forecasts::Forecasts;
use crate::{CostProcess, Result, Role};
use dolqr_core::{Cost, CostStream, Objective, Part};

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
    pub(super) sources: Vec<CostSource>,
    /// The sum of this step's weights, with the target of the agent in focus.
    total: Cost,
    /// Whether any agent has had a target.
    has_targets: bool,
    sampled_steps: Vec<u64>,
    sampled: usize,
    forecasts: Option<Box<Forecasts>>,
    /// The current step, from 1.
    pub(crate) step: u64,
}

impl World {
    pub(crate) fn new(
        sources: Vec<CostSource>,
        (d, k): (usize, usize),
        sampled_steps: Vec<u64>,
        forecasts: Option<Forecasts>,
    ) -> Self {
        let (total, forecasts) = (Cost::zero(d, k), forecasts.map(Box::new));
        Self { sources, total, has_targets: false, sampled_steps, sampled: 0, forecasts, step: 0 }
    }

    /// Makes the forecasts those of the coming step.
    #[inline]
    pub(crate) fn look_ahead(&mut self) -> Result<()> {
        self.forecasts.as_mut().map_or(Ok(()), |forecasts| forecasts.prepare(self.step + 1))
    }

    /// What the agent is to be told before it acts.
    #[inline]
    pub(crate) fn news(&self, agent: usize) -> Option<&Objective> {
        self.forecasts.as_ref()?.news(agent)
    }

    /// The agent's objective, if the scenario calls for one.
    #[inline]
    pub(crate) fn objective(&self, agent: usize) -> Option<&Objective> {
        Some(self.forecasts.as_ref()?.of(agent))
    }

    /// The same for its twins.
    pub(crate) fn twins_objective(&self, agent: usize) -> Option<&Objective> {
        Some(self.forecasts.as_ref()?.of_twins(agent))
    }

    /// Whether the agent's twins count towards what the fleet shares.
    pub(crate) fn is_member(&self, agent: usize) -> bool {
        self.forecasts.as_ref().is_none_or(|forecasts| forecasts.is_member(agent))
    }

    /// The network's cost of a step of the agent in focus. Its weights are the sum of all agents', so the price counts as often.
    #[inline]
    pub(crate) fn charge(&self, agent: usize, outputs: &[f64], [last, action]: [&[f64]; 2]) -> f64 {
        let (cost, objective) = (&self.total, self.objective(agent));
        let target = objective.and_then(|objective| objective.row(Part::Target, 0)).or(cost.target());
        let bill = objective.map_or(0.0, |objective| self.sources.len() as f64 * objective.charge(action));
        cost.charge_about(target, outputs, action) + cost.charge_move(last, action) + bill
    }

    /// Whether the step is in the second half of the horizon.
    pub(crate) fn is_late(&self) -> bool {
        self.sampled_steps.last().is_some_and(|horizon| self.step > horizon / 2)
    }

    /// Starts the next step by drawing every agent's cost.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<()> {
        self.sampled += usize::from(self.is_sampled());
        self.look_ahead()?;
        self.step += 1;
        for (agent, source) in self.sources.iter_mut().enumerate() {
            source.draw(agent, self.step)?;
        }
        // Summing a cost straight after it is drawn would wait for its entries to be stored.
        for (agent, cost) in self.sources.iter().map(CostSource::current).enumerate() {
            self.total.blend(f64::from(agent > 0), 1.0, cost);
            self.has_targets |= cost.target().is_some();
        }
        Ok(())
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
