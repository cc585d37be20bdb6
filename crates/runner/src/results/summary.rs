//! The figures of a run.

use super::names::{self, Names};
use super::{Estimate, Findings, Outcome, SharedUse, Sides, Statistics};
use dolqr_agent::Fallback;
use dolqr_core::SequentialStability;
use dolqr_scenario::Algorithm;
use dolqr_sdp::Backend;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Where a trial blew up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Divergence {
    /// The trial, from 0.
    pub trial: usize,
    /// The agent, from 0.
    pub agent: usize,
    /// The step, from 1.
    pub step: u64,
}

/// The figures of a run. Costs and errors leave out trials that diverged; counts include them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this format.
    pub format: u32,
    /// What controlled the fleet.
    #[serde(skip_serializing_if = "names::is_custom_algorithm", deserialize_with = "names::algorithm")]
    pub algorithm: Algorithm,
    /// What projected.
    #[serde(skip_serializing_if = "names::is_custom_backend", deserialize_with = "names::backend")]
    pub backend: Backend,
    #[serde(flatten)]
    pub(crate) names: Names,
    /// `T`.
    pub horizon: u64,
    /// How many trials these figures cover. A shard has fewer than its scenario.
    pub trials: usize,
    /// The seed.
    pub seed: u64,
    /// `m`.
    pub agents: usize,
    /// The second largest singular value of the mixing matrix.
    pub beta: f64,
    /// `T0`, for `paper`.
    pub explore_steps: Option<u64>,
    /// The mean `T1`, for `paper`.
    pub identify_steps: Option<f64>,
    /// The network's cost per step on an agent's trajectory, averaged over agents and trials.
    pub average_cost: Option<f64>,
    /// The same for the benchmark, under the same disturbances; `None` also if there is none, or it diverged.
    pub benchmark_average_cost: Option<f64>,
    /// The first over the second; `None` if the second is zero.
    pub cost_ratio: Option<f64>,
    /// The first minus the second.
    pub average_regret: Estimate,
    /// The cost per step that `K0` would have had, on the same random numbers. It is `None` if there is
    /// no `K0`, if a plant diverges under it, and if every trial is from release 0.1.0.
    #[serde(default)]
    pub initial_gain_average_cost: Option<f64>,
    /// The run's cost over that, in the same trials. Above 1, learning did harm.
    #[serde(default)]
    pub initial_gain_cost_ratio: Option<f64>,
    /// The largest network cost of any one step of any agent.
    pub peak_cost: Option<f64>,
    /// How many trials blew up.
    pub diverged_trials: usize,
    /// Which, and where.
    pub diverged: Vec<Divergence>,
    /// Where a plant blew up under the benchmark. The run then has no regret.
    #[serde(default)]
    pub benchmark_diverged: Vec<Divergence>,
    /// The largest Frobenius error of any agent's final `[A B]`; `None` if no agent has a model.
    pub estimate_error: Option<f64>,
    /// How many projections were computed.
    pub projections: u64,
    /// The backend's mean iterations for each that converged.
    pub projection_iterations: Option<f64>,
    /// How many did not converge.
    pub failed_projections: u64,
    /// How often an agent went back to `K0`.
    pub fallbacks: u64,
    /// For each cause, how many agents had it as their last.
    pub fallback_causes: BTreeMap<Fallback, u64>,
    /// For each cause, how often it happened. Of a trial stored by release 0.1.0, only each agent's last counts.
    #[serde(default)]
    pub fallback_counts: BTreeMap<Fallback, u64>,
    /// What the agents found out about their plants.
    #[serde(default)]
    pub findings: Findings,
    /// How the bands and limits were kept and what was billed, if the scenario has an objective or calls for a plan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planning: Option<Sides<Outcome>>,
    /// Each input's sum over the fleet, if the simulator ran one that shares a limit or a cost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared: Vec<SharedUse>,
    /// The mean size of an agent's message, which it sends once a step to each that hears it. `None` for `paper` and for a user's controller.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message_bytes: Option<f64>,
    /// How many agents ended on a law that does not stabilise the plant as it then is, in trials that did not diverge.
    #[serde(default)]
    pub unstable_agents: usize,
    /// The sequential strong-stability certificate of each agent in the first trial, if asked for.
    pub sequential_stability: Option<Vec<SequentialStability>>,
    /// How each figure of a trial varies over the trials. A figure that no trial has is left out.
    ///
    /// | Key | In one trial |
    /// | --- | --- |
    /// | `regret` | Regret at the horizon, averaged over agents |
    /// | `average_regret` | That for each step |
    /// | `regret_per_agent` | `regret` over the number of agents. Each is charged the sum of all their costs, so this is the one to compare across sizes |
    /// | `worst_agent_regret` | The largest regret of any agent |
    /// | `consensus_error`, `estimate_error` | Their values at the horizon |
    /// | `diverged` | 1 or 0 |
    /// | `average_cost`, `benchmark_average_cost`, `cost_ratio`, `initial_gain_average_cost`, `initial_gain_cost_ratio`, `peak_cost`, `fallbacks`, `unstable_agents`, `projections`, `failed_projections`, `projection_iterations`, `identify_steps`, `message_bytes` | The field of that name, had the run only this trial |
    /// | `bill`, `mean_excess`, `worst_excess`, `second_half_cost`, `second_half_excess`, `broken_limits` | The same, of the run's [`Outcome`] |
    ///
    /// So the mean of `cost_ratio` is a mean of ratios, while the field [`cost_ratio`](Self::cost_ratio) is a ratio of means.
    #[serde(default)]
    pub statistics: BTreeMap<String, Statistics>,
    /// What the user should know about the scenario and the run.
    pub warnings: Vec<String>,
    /// The benchmark gain of the first trial, by rows; empty if there is none.
    pub benchmark_gain: Vec<Vec<f64>>,
    /// Each agent's last `K` in the first trial, by rows, for `u = +K x`; empty where it has none.
    pub final_gains: Vec<Vec<Vec<f64>>>,
}

impl Summary {
    /// What tables and folders call the run: its label, or else its algorithm.
    pub fn name(&self) -> &str {
        self.names.label.as_deref().unwrap_or(self.algorithm_name())
    }

    /// The algorithm's name, be it dolqr's or a user's.
    pub fn algorithm_name(&self) -> &str {
        self.names.custom.algorithm.as_deref().unwrap_or(self.algorithm.name())
    }

    /// The backend's name, be it dolqr's or a user's.
    pub fn backend_name(&self) -> &str {
        self.names.custom.backend.as_deref().unwrap_or(self.backend.name())
    }

    /// The name of the user's environment, if there was one.
    pub fn environment_name(&self) -> Option<&str> {
        self.names.custom.environment.as_deref()
    }

    /// Whether the run has costs but no regret, because there was no law to compare with, or it diverged.
    #[doc(hidden)]
    pub fn lacks_benchmark(&self) -> bool {
        self.average_cost.is_some() && self.benchmark_average_cost.is_none()
    }
}
