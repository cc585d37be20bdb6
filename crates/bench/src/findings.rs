//! What a run has measured so far.

use crate::learner;
use dolqr_bench::Row;
use serde::Serialize;
use serde_json::Value;

/// Times are in seconds.
#[derive(Default, Serialize)]
pub(crate) struct Findings {
    pub(crate) format: u32,
    pub(crate) machine: String,
    pub(crate) finished: bool,
    pub(crate) rows: Vec<Row>,
    pub(crate) agent_step: Option<f64>,
    pub(crate) thread_speedup: Option<f64>,
    /// Agents, and the time of an agent step.
    pub(crate) ring: Vec<(usize, f64)>,
    /// The horizon, and the peak resident bytes.
    pub(crate) memory: Vec<(u64, u64)>,
    pub(crate) adaptive: Vec<learner::Row>,
    /// The steps of dead time, and the row of the process loop that has them.
    pub(crate) adaptive_dead_time: Option<(u32, learner::Row)>,
    /// As `ring`, under `adaptive`.
    pub(crate) adaptive_ring: Vec<(usize, f64)>,
    /// For programs in other languages.
    #[serde(skip)]
    pub(crate) workloads: Vec<Value>,
}
