//! What a run gives. Every number here is finite; what is undefined is `None`.

mod curves;
mod estimate;
mod events;
mod findings;
mod header;
mod names;
mod planning;
mod shared;
mod statistics;
mod summary;
mod trends;

pub use curves::{Band, CurveQuantiles, Curves};
pub use estimate::Estimate;
pub use events::AgentEvent;
pub use findings::Findings;
pub use header::Header;
pub use planning::{Outcome, Sides};
pub use shared::{SharedTrend, SharedUse};
pub(crate) use statistics::quantiles;
pub use statistics::{Quantiles, Statistics};
pub use summary::{Divergence, Summary};
pub use trends::{Channel, Line, Response, Trend};
pub(crate) use {
    estimate::Running,
    header::sampled_steps,
    trends::{Envelope, Tracking},
};

use serde::{Deserialize, Serialize};

/// The results of one scenario.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// What ran.
    pub header: Header,
    /// The figures.
    pub summary: Summary,
    /// How they came about over time.
    pub curves: Curves,
    /// The first agents' plants over the first trial, as many as `output.trends` says.
    #[serde(default)]
    pub trends: Vec<Trend>,
    /// What happened to the agents in the first trial, in order: the latest 64 events of each, and 500 in all.
    #[serde(default)]
    pub events: Vec<AgentEvent>,
    /// The sum of each input over the fleet in the first trial, if there is a [shared](Summary::shared) limit or cost.
    #[serde(default)]
    pub shared_trends: Vec<SharedTrend>,
    /// For each agent, the neighbours whose data it took in at the end of the first trial. Empty if the algorithm does not pool.
    #[serde(default)]
    pub pools_with: Vec<Vec<usize>>,
}
