//! The events that a trial keeps.

use super::Trace;
use crate::AgentEvent;

/// A trial keeps this many. Each agent's first come before any agent's second.
const MOST: usize = 500;

/// In the order of their steps. `idle(agent)` is how many steps passed before that agent's first.
pub(crate) fn gather(traces: &[Trace], idle: impl Fn(usize) -> u64) -> Vec<AgentEvent> {
    let most = traces.iter().map(|trace| trace.events.len()).max().unwrap_or(0);
    let of_rank = |rank| {
        traces.iter().enumerate().filter_map(move |(agent, trace)| Some((agent, trace.events.get(rank)?)))
    };
    let in_words = |(agent, event): (usize, &dolqr_agent::Event)| AgentEvent {
        agent,
        step: event.step.saturating_add(idle(agent)),
        kind: event.kind.name().into(),
        reason: event.kind.to_string(),
        count: event.count,
        last_step: event.last_step.saturating_add(idle(agent)),
    };
    let mut events: Vec<_> = (0..most).flat_map(of_rank).take(MOST).map(in_words).collect();
    events.sort_by_key(|event| (event.step, event.agent));
    events
}
