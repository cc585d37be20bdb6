use serde::{Deserialize, Serialize};

/// Whether the network may hold an agent up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Every round waits for every neighbour, so the results are the simulator's.
    #[default]
    LockStep,
    /// A round takes each neighbour's newest message, once, and never waits. A slow link gets
    /// only as many of the messages as it carries.
    RealTime,
}
