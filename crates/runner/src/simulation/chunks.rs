//! How a large fleet goes through the processor's cache. None of it changes a result.

use super::fleet::Fleet;
use super::rig::Rig;
use super::world::World;
use dolqr_core::cache::Prefetch;
use std::ops::Range;

/// Agents that go through a step together: enough to fill SIMD lanes, few enough to stay in cache.
const CHUNK: usize = 32;
/// From this many agents, a fleet outgrows the nearer caches, and the next chunks are asked for early.
const PREFETCH_FROM: usize = 256;

#[inline]
pub(crate) fn of(agents: usize) -> impl Iterator<Item = Range<usize>> {
    (0..agents).step_by(CHUNK).map(move |first| first..agents.min(first + CHUNK))
}

/// The agent in the same place so many chunks on, if it is worth asking for.
#[inline]
fn ahead(fleet: &impl Fleet, agent: usize, chunks: usize) -> Option<usize> {
    let count = fleet.members().len();
    Some(agent + chunks * CHUNK).filter(|later| count >= PREFETCH_FROM && *later < count)
}

#[inline]
pub(crate) fn prefetch_before_acting(fleet: &impl Fleet, agent: usize) {
    if let Some(later) = ahead(fleet, agent, 1) {
        fleet.prefetch_step(later);
    }
}

#[inline]
pub(crate) fn prefetch_after_updating(fleet: &impl Fleet, rigs: &[Rig], world: &World, agent: usize) {
    if let Some(later) = ahead(fleet, agent, 1) {
        rigs[later].prefetch();
        world.own_cost(later).prefetch();
        fleet.prefetch_messages(later);
    }
    if let Some(later) = ahead(fleet, agent, 2) {
        fleet.prefetch_algorithm(later);
        rigs[later..=later].prefetch();
    }
    if let Some(later) = ahead(fleet, agent, 3) {
        fleet.members()[later..=later].prefetch();
    }
}
