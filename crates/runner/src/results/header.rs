//! What ran.

use super::names::{self, Names};
use dolqr_scenario::{Algorithm, Outline, Scenario};
use dolqr_sdp::Backend;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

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
    /// The fingerprints that the run in a folder had with other numbers of trials. Its earlier trials bear them.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) former_fingerprints: BTreeSet<String>,
}

impl Header {
    /// Describes a run of `scenario` by this release.
    pub fn new(scenario: &Scenario) -> Self {
        Self::of(scenario.outline())
    }

    /// What tables and folders call the run: its label, or else its algorithm.
    pub fn name(&self) -> &str {
        self.names.label.as_deref().unwrap_or(self.algorithm_name())
    }

    /// The algorithm's name, be it dolqr's or a user's.
    pub fn algorithm_name(&self) -> &str {
        self.names.custom.algorithm.as_deref().unwrap_or(self.algorithm.name())
    }

    /// Whether this is a run of `outline`, but perhaps for its number of trials.
    #[doc(hidden)]
    pub fn is_of(&self, outline: &Outline) -> bool {
        self.fingerprint == outline.fingerprint_with(self.trials)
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
            names: Names::new(outline),
            horizon: design.horizon(),
            trials: outline.trials,
            seed: design.seed(),
            agents: network.agents(),
            beta: network.beta(),
            explore_steps: design.paper().map(|(_, schedule)| schedule.explore_steps),
            steps: sampled_steps(outline),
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
            former_fingerprints: BTreeSet::new(),
        }
    }
}

/// A quarter of the points are spaced geometrically, to show the start. The rest are even.
pub(crate) fn sampled_steps(outline: &Outline) -> Vec<u64> {
    let (horizon, points) = (outline.design.horizon(), outline.points as u64);
    if horizon <= points {
        return (1..=horizon).collect();
    }
    let even = points - points / 4;
    let mut steps: Vec<u64> = (1..=even).map(|i| horizon * i / even).collect();
    // Integers only, so that every machine picks the same steps.
    let early = std::iter::successors(Some(1), |step| Some(step + 1 + step / 4));
    steps.extend(early.take_while(|step| *step < horizon / 30).take((points / 4) as usize));
    steps.sort_unstable();
    steps.dedup();
    steps
}
