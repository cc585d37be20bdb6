//! The controllers of a trial, as the simulator drives them.

mod agents;
mod controllers;
mod turnover;

pub(crate) use agents::Agents;
pub(crate) use controllers::Controllers;

use crate::Result;
use crate::record::Member;
use crate::simulation::world::World;
use dolqr_core::{Cost, Objective};
use std::ops::Range;

/// The calls of [`Controller`](crate::Controller), for a whole fleet, so that updates can be batched.
/// The simulator is generic over it, and so calls dolqr's own agents directly.
pub(crate) trait Fleet {
    type Member: Member;

    /// One for each plant, or one for them all.
    fn members(&self) -> &[Self::Member];

    /// Tells the agent its first target.
    fn aim(&mut self, agent: usize, target: &[f64]) -> Result<()>;

    /// Gives the agent the forecasts of this step.
    fn expect(&mut self, agent: usize, news: &Objective) -> Result<()>;

    /// Writes the agent's message for the next step.
    fn message(&mut self, agent: usize) -> Result<()>;

    /// Starts a step, in which the messages that were last written are heard.
    fn send(&mut self);

    /// `plant` counts among the agent's own.
    fn act(&mut self, agent: usize, plant: usize, state: &[f64]) -> Result<&[f64]>;

    fn applied(&mut self, agent: usize, plant: usize, action: &[f64]) -> Result<()>;

    fn observe(&mut self, agent: usize, cost: &Cost) -> Result<()>;

    /// `arrives(agent, neighbor)` says whether that message gets through.
    fn update(&mut self, agents: Range<usize>, arrives: impl Fn(usize, usize) -> bool) -> Result<()>;

    fn interrupt(&mut self, agent: usize) -> Result<()>;

    /// Makes the joins and leaves of the step that has begun, before its messages are sent.
    fn turn_over(&mut self, _world: &World) -> Result<()> {
        Ok(())
    }

    /// Whether the agent is in the fleet.
    fn is_present(&self, _agent: usize) -> bool {
        true
    }

    /// The size of the message that the agent last wrote, if that is known.
    fn message_bytes(&self, _agent: usize) -> Option<usize> {
        None
    }

    /// Asks early for the memory of the agent's `act` and `update`.
    fn prefetch_step(&self, _agent: usize) {}

    /// Asks early for what `prefetch_step` itself reads.
    fn prefetch_algorithm(&self, _agent: usize) {}

    /// Asks early for the memory of its messages.
    fn prefetch_messages(&self, _agent: usize) {}
}
