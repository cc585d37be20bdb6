//! A run over time.

use super::{Estimate, Quantiles};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A curve's mean over trials and its standard error, one for each of [`Curves::steps`].
pub type Band = Vec<Estimate>;

/// Curves over time, averaged over the trials that did not diverge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curves {
    /// The steps at which the curves have a point.
    pub steps: Vec<u64>,
    /// Regret so far, averaged over agents.
    pub regret: Band,
    /// Regret so far, for each agent.
    pub agent_regret: Vec<Band>,
    /// Each agent's cost per step over the whole horizon.
    pub agent_cost: Vec<Estimate>,
    /// The same under `K0`, with no mean where the plant diverges. It is empty in results stored by release 0.1.
    #[serde(default)]
    pub agent_initial_gain_cost: Vec<Estimate>,
    /// The root mean square Frobenius distance of the agents' gains from their mean.
    pub consensus_error: Band,
    /// The largest Frobenius error of any agent's `[A B]`, once one has a model.
    pub estimate_error: Band,
    /// The entries, by rows, of agent 0's gain in the first trial. It stops early if that diverged.
    pub gains: Vec<Vec<f64>>,
    /// Each trial's regret per step, in order, for paired comparisons; `None` where it diverged.
    pub trial_regret: Vec<Option<f64>>,
    /// Each trial's cost per step, in the same way. It is empty in results stored by release 0.1.
    #[serde(default)]
    pub trial_cost: Vec<Option<f64>>,
    /// Each trial's value of each of [`Summary::statistics`](crate::Summary::statistics), in order.
    #[serde(default)]
    pub trial_figures: BTreeMap<String, Vec<Option<f64>>>,
    /// The medians and quantiles of the curves.
    #[serde(default)]
    pub quantiles: CurveQuantiles,
}

/// The quantiles over trials, at each point of the [`Curves`] of the same names.
///
/// They take every trial's curve, so one is empty if its points times the run's trials are over ten million.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurveQuantiles {
    /// By step.
    pub regret: Vec<Quantiles>,
    /// By agent and step. The points of all agents count towards the limit.
    pub agent_regret: Vec<Vec<Quantiles>>,
    /// By agent.
    pub agent_cost: Vec<Quantiles>,
    /// By step.
    pub consensus_error: Vec<Quantiles>,
    /// By step.
    pub estimate_error: Vec<Quantiles>,
}
