//! What a run gives. Every number here is finite; what is undefined is `None`.

use crate::names::{self, Names};
use crate::{AgentEvent, Findings, Outcome, SharedTrend, SharedUse, Sides, Trend};
use dolqr_agent::Fallback;
use dolqr_core::SequentialStability;
use dolqr_scenario::{Algorithm, Outline, Scenario};
use dolqr_sdp::Backend;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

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

/// What ran: all that is needed to turn stored trials into results.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Header {
    /// The version of the stored format.
    pub format: u32,
    /// The release of dolqr that started the run.
    pub version: String,
    /// The scenario's digest.
    pub fingerprint: String,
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
    /// How many trials the whole run has.
    pub trials: usize,
    /// The seed.
    pub seed: u64,
    /// `m`.
    pub agents: usize,
    /// The second largest singular value of the mixing matrix.
    pub beta: f64,
    /// `T0`, for `paper`.
    pub explore_steps: Option<u64>,
    /// The steps at which curves have a point. The last is the horizon.
    pub steps: Vec<u64>,
    /// Each edge once, with its weight.
    pub edges: Vec<(usize, usize, f64)>,
    /// Those of the edges that work only one way, each from its sender to its listener.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub one_way: Vec<(usize, usize)>,
    /// The scenario's warnings.
    pub warnings: Vec<String>,
    /// The scenario with every default filled in.
    pub scenario: serde_json::Value,
}

impl Header {
    /// Describes a run of `scenario` by this release.
    pub fn new(scenario: &Scenario) -> Self {
        Self::of(scenario.outline())
    }

    /// The algorithm's name, be it dolqr's or a user's.
    pub fn algorithm_name(&self) -> &str {
        self.names.custom.algorithm.as_deref().unwrap_or(self.algorithm.name())
    }

    pub(crate) fn of(outline: &Outline) -> Self {
        let (design, network) = (&outline.design, outline.design.network());
        let links =
            || (0..network.agents()).flat_map(|to| network.links(to).iter().map(move |link| (to, link)));
        let is_one_way = |from: usize, to: usize| {
            !network.is_two_way() && network.links(from).binary_search_by_key(&to, |link| link.agent).is_err()
        };
        Self {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            fingerprint: outline.fingerprint.clone(),
            algorithm: design.algorithm(),
            backend: design.backend(),
            names: Names::new(&outline.labels),
            horizon: design.horizon(),
            trials: outline.trials,
            seed: design.seed(),
            agents: network.agents(),
            beta: network.beta(),
            explore_steps: design.paper().map(|(_, schedule)| schedule.explore_steps),
            steps: crate::trial::sampled_steps(outline),
            edges: links()
                .filter(|(to, link)| link.agent > *to || is_one_way(link.agent, *to))
                .map(|(to, link)| (to, link.agent, link.weight))
                .collect(),
            one_way: links()
                .map(|(to, link)| (link.agent, to))
                .filter(|(from, to)| is_one_way(*from, *to))
                .collect(),
            warnings: design.warnings().to_vec(),
            scenario: outline.resolved.clone(),
        }
    }
}

/// A mean over the trials that did not diverge.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// `None` if there are no such trials.
    pub mean: Option<f64>,
    /// Its standard error; `None` with fewer than two.
    pub stderr: Option<f64>,
}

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
    /// What the user should know about the scenario and the run.
    pub warnings: Vec<String>,
    /// The benchmark gain of the first trial, by rows; empty if there is none.
    pub benchmark_gain: Vec<Vec<f64>>,
    /// Each agent's last `K` in the first trial, by rows, for `u = +K x`; empty where it has none.
    pub final_gains: Vec<Vec<Vec<f64>>>,
}

impl Summary {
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
}
