mod agents;
mod benchmark;
mod explain;
mod fleet;
mod memory;
mod outline;

pub use benchmark::Benchmark;
pub use explain::{Certificate, Explanation, FallbackFacts, PaperSettings};
pub use outline::Outline;

use crate::controller::{self, Controller};
use crate::draft::section::{Notes, Section};
use crate::draft::{Factory, digest};
use crate::plant::PlantTable;
use crate::{Algorithm, Draft, Labels, Result, Roster, network};
use dolqr_agent::{Assumptions, ControllerFactory, Engine, FleetSettings, Method, Prior, Schedule};
use dolqr_core::{Actuators, Compensator, CostModel, Limits, Matrix, Network, Plant, Seed};
use dolqr_sdp::{Backend, Settings};
use serde_json::Value;
use std::cell::RefCell;
use std::collections::BTreeMap;

const MAX_HORIZON: u64 = 10_000_000_000;

/// The agents' side of a scenario. It holds the true plant only for `known`, which is defined by it.
#[derive(Debug, Clone)]
pub struct Design {
    horizon: u64,
    seed: u64,
    network: Network,
    roster: Option<Roster>,
    drop_rate: f64,
    controller: Controller,
    factory: Option<Factory>,
    fingerprint: String,
    warnings: Vec<String>,
}

/// A checked scenario, ready to simulate.
#[derive(Debug, Clone)]
pub struct Scenario {
    outline: Outline,
    plant: Plant,
    costs: CostModel,
}

fn fingerprint(identity: &BTreeMap<String, Value>, counts: impl Fn(&str) -> bool) -> String {
    let lines: String = identity
        .iter()
        .filter(|(key, _)| counts(key))
        .map(|(key, value)| format!("{key}={value}\n"))
        .collect();
    digest(lines.as_bytes())
}

impl Draft {
    /// Checks what the agents need. `[plant]` may give only `states` and `inputs`, and `[costs]` is not read.
    pub fn design(&self) -> Result<Design> {
        let notes = RefCell::default();
        read_design(self, &Section::top(self, &notes)?, &notes, &self.labelled(&Labels::default()))
            .map(|(design, _)| design)
    }

    /// Checks the whole scenario, reads the files that it names, and works out every default.
    pub fn resolve(&self) -> Result<Scenario> {
        let outline = self.outline(&Labels::default())?;
        // With no environment, an outline has both.
        let missing = || self.error("plant", "a simulation needs plant.A, plant.B and [costs]".into());
        let (plant, costs) = outline.plant.clone().zip(outline.costs.clone()).ok_or_else(missing)?;
        Ok(Scenario { outline, plant, costs })
    }
}

pub(crate) fn horizon_and_seed(top: &Section<'_>) -> Result<(u64, u64)> {
    let horizon = top.require("horizon", top.count("horizon", 1, MAX_HORIZON)?)?;
    Ok((horizon, top.or("seed", top.count("seed", 0, u64::MAX)?, 1)))
}

fn read_design<'a>(
    draft: &Draft,
    top: &Section<'a>,
    notes: &RefCell<Notes>,
    labels: &Labels,
) -> Result<(Design, PlantTable<'a>)> {
    // A misspelt key anywhere is the likeliest cause of any other fault, so those come first.
    for table in ["plant", "network", "costs", "objective", "controller", "benchmark", "output"] {
        top.table(table)?;
    }
    let (horizon, seed) = horizon_and_seed(top)?;
    let table = PlantTable::read(top)?;
    let (network, roster, drop_rate) = network::read(top, horizon, seed)?;
    let controller = controller::read(top, &table, horizon, labels, draft.is_beside_paper)?;
    let notes = notes.borrow();
    let shared = |key: &str| {
        ["horizon", "seed", "plant.states", "plant.inputs", "network.", "controller."]
            .iter()
            .any(|start| key.starts_with(start))
    };
    let (fingerprint, warnings) = (fingerprint(&notes.identity, shared), notes.warnings.clone());
    let factory = draft.factory.clone();
    let design =
        Design { horizon, seed, network, roster, drop_rate, controller, factory, fingerprint, warnings };
    fleet::check(top, &design).map(|()| (design, table))
}

impl Design {
    /// `T`.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    /// The seed of all random streams.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The numbers of states and inputs. With `plant.C`, the first is that of the measurements.
    pub fn shape(&self) -> (usize, usize) {
        (self.initial_gain().ncols(), self.initial_gain().nrows())
    }

    /// Who is in the fleet when, if that changes.
    #[doc(hidden)]
    pub fn roster(&self) -> Option<&Roster> {
        self.roster.as_ref()
    }

    /// What the agents share.
    pub fn fleet(&self) -> &FleetSettings {
        &self.controller.fleet
    }

    /// Whether there is a shared limit or a shared cost.
    #[doc(hidden)]
    pub fn is_coupled(&self) -> bool {
        self.fleet().shared_max.is_some() || self.fleet().shared_cost.is_some()
    }

    /// Whether the algorithm uses the network.
    #[doc(hidden)]
    pub fn has_links(&self) -> bool {
        !matches!(self.algorithm(), Algorithm::Isolated | Algorithm::Centralized)
    }

    /// Who talks to whom. It has every agent and link that there ever is, if the members change.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The probability that a simulated message is lost.
    pub fn drop_rate(&self) -> f64 {
        self.drop_rate
    }

    /// What controls the fleet.
    pub fn algorithm(&self) -> Algorithm {
        self.controller.algorithm
    }

    /// What projects.
    pub fn backend(&self) -> Backend {
        self.controller.backend
    }

    /// The backend's tolerance and iteration limit.
    #[doc(hidden)]
    pub fn settings(&self) -> &Settings {
        &self.controller.settings
    }

    /// `K0`, for `u = +K x`. It is zero if the scenario gives none, and the `D` of a [`fallback`](Self::fallback).
    pub fn initial_gain(&self) -> &Matrix {
        self.fallback().d()
    }

    /// `K0` as a controller, which has a state if the scenario gives a PID or a system in place of a gain.
    pub fn fallback(&self) -> &Compensator {
        &self.controller.fallback
    }

    /// What [`Draft::with_controller`] was given.
    #[doc(hidden)]
    pub fn factory(&self) -> Option<&dyn ControllerFactory> {
        self.factory.as_ref().map(|factory| &*factory.0)
    }

    /// Whether the scenario gives `K0`. If not, it gives [`input_scale`](Self::input_scale).
    pub fn has_initial_gain(&self) -> bool {
        self.controller.has_initial_gain
    }

    /// For each input, the size of an action that is harmless and has a visible effect.
    pub fn input_scale(&self) -> Option<&[f64]> {
        self.controller.input_scale.as_deref()
    }

    /// What the agents are told of the plant in advance.
    pub fn prior(&self) -> Option<&Prior> {
        self.controller.prior.as_ref()
    }

    /// `input_min` and `input_max`, if either is given.
    pub fn limits(&self) -> Option<&Limits> {
        self.controller.limits.as_ref()
    }

    /// `plan_steps`, if it is given.
    pub fn plan_steps(&self) -> Option<usize> {
        self.controller.terms.plan_steps
    }

    /// How many measured signals the agents are given.
    pub fn signals(&self) -> usize {
        self.controller.terms.signals
    }

    /// How long a step is, if the scenario says so.
    pub fn sample_time(&self) -> Option<f64> {
        self.controller.terms.sample_time
    }

    /// Whether the agents are to plan, or have limits that a plan is needed for.
    fn calls_for_plan(&self) -> bool {
        let terms = &self.controller.terms;
        terms.plan_steps.is_some()
            || terms.input_rate.is_some()
            || terms.on_off.is_some()
            || self.is_coupled()
    }

    /// One plant's inputs before the first step, within these `limits`.
    #[doc(hidden)]
    pub fn actuators(&self, limits: Option<&Limits>) -> dolqr_core::Result<Actuators> {
        self.controller.terms.actuators(self.fallback(), limits)
    }

    /// What `paper` assumes and the settings that follow, if that is the algorithm.
    pub fn paper(&self) -> Option<(&Assumptions, &Schedule)> {
        let Some(Method::Paper(schedule)) = &self.controller.method else { return None };
        Some((self.controller.assumptions.as_ref()?, schedule))
    }

    /// A digest of what all the agents of one fleet must have in common.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// An engine with the scenario's backend and tolerance.
    pub fn engine(&self) -> dolqr_agent::Result<Engine> {
        let (states, inputs) = self.shape();
        Engine::with_backend(states, inputs, self.backend(), &self.controller.settings)
    }
}

impl Scenario {
    /// What the runner works from.
    #[doc(hidden)]
    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The agents' side.
    pub fn design(&self) -> &Design {
        &self.outline.design
    }

    /// How many trials to run.
    pub fn trials(&self) -> usize {
        self.outline.trials
    }

    /// The nominal plant, `A`, `B` and `W`. It is the true one unless `[plant]` departs from it.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// Every agent's costs.
    pub fn costs(&self) -> &CostModel {
        &self.costs
    }

    /// The target of the agent's first step, which it needs for [`Agent::aim`] before it has seen a cost.
    #[doc(hidden)]
    pub fn first_target(&self, agent: usize) -> Option<Vec<f64>> {
        // Only the weights are random.
        self.costs.stream(agent, Seed::new(0, 0, agent)).draw().target().map(<[f64]>::to_vec)
    }

    /// The kind of law that regret is measured against.
    pub fn benchmark(&self) -> Benchmark {
        self.outline.benchmark.unwrap_or(Benchmark::Fixed)
    }

    /// `benchmark.K`; `None` for the best fixed gain in hindsight, and for the informed controller.
    pub fn benchmark_gain(&self) -> Option<&Matrix> {
        self.outline.benchmark_gain.as_ref()
    }

    /// The most points that a curve has.
    pub fn points(&self) -> usize {
        self.outline.points
    }

    /// Whether the first trial's gains get the sequential strong-stability certificate.
    pub fn certify(&self) -> bool {
        self.outline.certify
    }

    /// The scenario with every default filled in and every matrix inline.
    pub fn resolved(&self) -> &Value {
        &self.outline.resolved
    }

    /// A digest of all that decides the results, the contents of input files included.
    pub fn fingerprint(&self) -> &str {
        &self.outline.fingerprint
    }
}
