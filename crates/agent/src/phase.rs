use serde::{Deserialize, Serialize};

/// What an agent is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// It plays `K0` with noise, to gather data.
    Exploring,
    /// It still does, while it runs EXTRA with its neighbours.
    Identifying,
    /// It plays a gain that it has learned.
    Learning,
    /// It plays `K0`, after a fallback or by design.
    Holding,
    /// The fallback has lost the plant, and the agent has left it to bring the plant back.
    Rescuing,
}
