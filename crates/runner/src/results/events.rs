//! What happened to the agents of a trial.

use serde::{Deserialize, Serialize};

/// An [`Event`](dolqr_agent::Event) of one agent, in words.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgentEvent {
    /// The agent, from 0.
    pub agent: usize,
    /// How many steps of the trial were complete.
    pub step: u64,
    /// The name of its kind.
    pub kind: String,
    /// What happened, and why.
    pub reason: String,
    /// How often it happened from then on, with no long pause.
    pub count: u64,
    /// When it last did.
    pub last_step: u64,
}
