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
    *current = Role::Costs.said(agent, drawn)?;
    Ok(current)
}

pub(crate) struct World {
    sources: Vec<CostSource>,
    /// The sum of this step's costs.
    total: Cost,
    sampled_steps: Vec<u64>,
    sampled: usize,
    /// The current step, from 1.
    pub(crate) step: u64,
}

impl World {
    pub(crate) fn new(sources: Vec<CostSource>, (d, k): (usize, usize), sampled_steps: Vec<u64>) -> Self {
        Self { sources, total: Cost::zero(d, k), sampled_steps, sampled: 0, step: 0 }
    }

    /// Starts the next step by drawing every agent's cost.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<()> {
        self.sampled += usize::from(self.is_sampled());
        self.step += 1;
        for (agent, source) in self.sources.iter_mut().enumerate() {
            self.total.blend(f64::from(agent > 0), 1.0, source.draw(agent, self.step)?);
        }
        Ok(())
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
        match &self.sources[agent] {
            CostSource::Scenario(stream) => stream.current(),
            CostSource::User(_, current) => current,
        }
    }

    #[inline]
    pub(crate) fn network_cost(&self) -> &Cost {
        &self.total
    }
}
