//! Measurements, targets and actions over time.

mod envelope;
mod response;

pub(crate) use envelope::Envelope;
pub use envelope::Line;
pub use response::Response;
pub(crate) use response::Tracking;

use crate::Sides;
use serde::{Deserialize, Serialize};

/// One agent's plant over the first trial. It has the first six outputs and inputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trend {
    /// The agent, from 0.
    pub agent: usize,
    /// Each measurement with its target, and how the output followed that; `None` if no cost ever held it there.
    pub outputs: Vec<Channel<Option<Response>>>,
    /// Each applied input with its price, and its travel: the mean size of its move in a step.
    pub inputs: Vec<Channel<f64>>,
}

/// One output or input. What it never had is `None`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Channel<Figure> {
    /// Under the run's own controller.
    pub run: Line,
    /// Under `K0`.
    pub fallback: Option<Line>,
    /// An output's target.
    pub target: Option<Line>,
    /// An input's price.
    pub price: Option<Line>,
    /// The lower end of its band or range.
    pub min: Option<Line>,
    /// The upper end.
    pub max: Option<Line>,
    /// What is worked out from every step.
    pub figures: Sides<Figure>,
}
