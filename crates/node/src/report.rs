//! What a node tells of itself.

use crate::{Latency, Mode};
use dolqr_agent::{Law, Phase, Record};
use dolqr_core::Matrix;
use dolqr_core::matrix::to_rows;
use serde::{Deserialize, Serialize};

/// Frames that no round used, by cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dropped {
    /// Truncated, of another version, or not what the algorithm sends.
    pub malformed: u64,
    /// Longer than any that the algorithm sends.
    pub oversized: u64,
    /// With a value that is not finite, or too large to add up.
    pub non_finite: u64,
    /// A copy of one that had already come.
    pub duplicated: u64,
    /// Of a round that is over, overtaken by a newer one, or from before the sender's restart.
    pub stale: u64,
    /// From an agent that is not a neighbour, or that gave another's number.
    pub non_neighbor: u64,
    /// From another scenario.
    pub other_scenario: u64,
    /// From another run, trial or mode of this scenario.
    pub other_run: u64,
    /// From an older release, whose agents cannot learn together with this one's.
    #[serde(default)]
    pub outdated: u64,
    /// Pushed out of a full queue by a newer one, on the way in or out.
    pub overflowed: u64,
}

/// Counts of frames since the node started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Frames sent, counting each neighbour's apart.
    pub sent: u64,
    /// Those of them that lock-step sent again.
    pub resent: u64,
    /// Those of them that had no message, and only told or asked what had arrived.
    #[serde(default)]
    pub probes: u64,
    /// Their length, without the transport's own headers.
    pub bytes_sent: u64,
    /// Frames looked at, whether or not they were then dropped.
    pub received: u64,
    /// Frames dropped.
    pub dropped: Dropped,
}

/// How often a neighbour took part, since the node started.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attendance {
    /// The neighbour.
    pub agent: usize,
    /// Rounds that had its message.
    pub heard: u64,
    /// Rounds in which its weight went to the node itself.
    pub missed: u64,
}

/// An agent's [`Law`], with each gain by rows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LawRows {
    /// On the newest measurement first.
    pub measurements: Vec<Vec<Vec<f64>>>,
    /// On the previous action first.
    pub actions: Vec<Vec<Vec<f64>>>,
    /// For the last target.
    pub bias: Vec<f64>,
    /// On the state of the fallback, if that has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback_state: Option<Vec<Vec<f64>>>,
}

impl LawRows {
    pub(crate) fn of(law: Law) -> Self {
        let rows = |gains: &[Matrix]| gains.iter().map(to_rows).collect();
        Self {
            measurements: rows(&law.measurements),
            actions: rows(&law.actions),
            fallback_state: law.fallback_state.as_ref().map(to_rows),
            bias: law.bias,
        }
    }
}

/// A node's account of its run. Counts and times are since this process started.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this layout.
    pub format: u32,
    /// The agent's number.
    pub agent: usize,
    /// How it ran.
    pub mode: Mode,
    /// The step that it went on from, if it found a state file.
    pub resumed_at: Option<u64>,
    /// What it was doing at the end.
    pub phase: Phase,
    /// Its steps, projections, fallbacks and findings, those before a restart included.
    #[serde(flatten)]
    pub record: Record,
    /// Its last gain by rows, for `u = +K x`.
    pub gain: Vec<Vec<f64>>,
    /// Its whole last law, of which `gain` is the part on the newest measurement.
    #[serde(default)]
    pub law: LawRows,
    /// Its estimate of `[A B]` by rows.
    pub model: Option<Vec<Vec<f64>>>,
    /// The constant that its model adds to the next measurement.
    #[serde(default)]
    pub model_offset: Option<Vec<f64>>,
    /// Whether its simulated plant blew up, which ends the run.
    pub diverged: bool,
    /// Actions given.
    pub actions: u64,
    /// Those that came after a simulated plant's next state was due, in real-time.
    pub late_actions: u64,
    /// Lines from the plant that got an error.
    pub refused_lines: u64,
    /// Saves of the state file that failed.
    pub failed_saves: u64,
    /// From the end of the first round, so without the wait for neighbours to start.
    pub rounds_per_second: Option<f64>,
    /// Bytes sent to all neighbours together, over rounds.
    pub bytes_per_round: Option<f64>,
    /// From when a state was due or read, to when its action was given.
    pub state_to_action: Option<Latency>,
    /// Frames sent, received and dropped.
    pub traffic: Traffic,
    /// How often each neighbour took part.
    pub neighbors: Vec<Attendance>,
}
