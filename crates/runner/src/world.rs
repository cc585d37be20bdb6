//! Everything about a trial that the agents do not control: plants, costs and the benchmark.

use crate::trial::sampled_steps;
use crate::{Error, Result, Trace};
use dolqr_agent::Agent;
use dolqr_core::cache::Prefetch;
use dolqr_core::dense::{add_applied, apply, copy};
use dolqr_core::{Cost, CostStream, Disturbances, Matrix, Plant, Seed, StabilityTracker, lqr, lyapunov};
use dolqr_scenario::Scenario;

/// A trial has diverged once a step costs this many times what `K0`, with any exploration, does on average.
const DIVERGENCE: f64 = 1e8;
/// Or once a state, which the cost may not see, is this large.
const LARGEST_STATE: f64 = 1e70;

/// What all the agents' plants in a trial share.
pub(crate) struct World {
    plant: Plant,
    streams: Vec<CostStream>,
    /// The sum of this step's costs.
    total: Cost,
    benchmark_gain: Matrix,
    benchmark_loop: Matrix,
    ceiling: f64,
    sampled_steps: Vec<u64>,
    sampled: usize,
    /// The current step, from 1.
    pub(crate) step: u64,
}

fn cost_stream(scenario: &Scenario, trial: usize, agent: usize) -> CostStream {
    scenario.costs().stream(agent, Seed::new(scenario.design().seed(), trial, agent))
}

/// The Riccati gain for the trial's mean cost, which takes a pass over its costs.
fn best_in_hindsight(scenario: &Scenario, trial: usize, proceed: &dyn Fn() -> bool) -> Result<Matrix> {
    let (design, (d, k)) = (scenario.design(), scenario.design().shape());
    let (mut total, weight) = (Cost::zero(d, k), (design.horizon() as f64).recip());
    for agent in 0..design.network().agents() {
        let mut stream = cost_stream(scenario, trial, agent);
        for step in 0..design.horizon() {
            if step % 4096 == 0 && !proceed() {
                return Err(Error::Interrupted);
            }
            total.blend(1.0, weight, stream.draw());
        }
    }
    let best = lqr(scenario.plant().dynamics(), &total);
    Ok(best
        .map_err(|error| {
            Error::Refused(format!("trial {trial} has no best fixed gain, so give benchmark.K: {error}"))
        })?
        .gain)
}

/// The mean cost of a step on `K0` with the algorithm's exploration, or on the benchmark if that is more.
fn usual_cost(scenario: &Scenario, benchmark_gain: &Matrix) -> dolqr_core::Result<f64> {
    let (design, plant) = (scenario.design(), scenario.plant());
    let cost = scenario.costs().expected_total(design.network().agents(), design.horizon());
    let (gain, input) = (design.initial_gain(), plant.dynamics().b());
    let variance = design.paper().map_or(0.0, |(_, schedule)| schedule.explore_variance);
    let steady = lyapunov(
        &plant.dynamics().closed_loop(gain)?,
        &(plant.covariance() + input * input.transpose() * variance),
    )?;
    let exploring =
        steady.dot(&(cost.state() + gain.tr_mul(cost.input()) * gain)) + variance * cost.input().trace();
    Ok(exploring.max(plant.average_cost(benchmark_gain, &cost)?))
}

impl World {
    pub(crate) fn new(scenario: &Scenario, trial: usize, proceed: &dyn Fn() -> bool) -> Result<Self> {
        let (design, plant) = (scenario.design(), scenario.plant().clone());
        let benchmark_gain = scenario
            .benchmark_gain()
            .cloned()
            .map_or_else(|| best_in_hindsight(scenario, trial, proceed), Ok)?;
        let usual = usual_cost(scenario, &benchmark_gain).unwrap_or(0.0);
        Ok(Self {
            streams: (0..design.network().agents())
                .map(|agent| cost_stream(scenario, trial, agent))
                .collect(),
            total: Cost::zero(design.shape().0, design.shape().1),
            benchmark_loop: plant
                .dynamics()
                .closed_loop(&benchmark_gain)
                .map_err(dolqr_agent::Error::from)?,
            benchmark_gain,
            // The cap keeps the squares in standard errors finite.
            ceiling: if usual > 0.0 { (DIVERGENCE * usual).min(1e140) } else { 1e140 },
            sampled_steps: sampled_steps(scenario),
            sampled: 0,
            step: 0,
            plant,
        })
    }

    /// Starts the next step by drawing every agent's cost.
    #[inline]
    pub(crate) fn advance(&mut self) {
        self.sampled += usize::from(self.is_sampled());
        self.step += 1;
        for (agent, stream) in self.streams.iter_mut().enumerate() {
            self.total.blend(f64::from(agent > 0), 1.0, stream.draw());
        }
    }

    #[inline]
    pub(crate) fn is_sampled(&self) -> bool {
        self.sampled_steps.get(self.sampled) == Some(&self.step)
    }

    #[inline]
    pub(crate) fn own_cost(&self, agent: usize) -> &Cost {
        self.streams[agent].current()
    }

    #[inline]
    pub(crate) fn network_cost(&self) -> &Cost {
        &self.total
    }
}

/// One agent's plant, a twin that the benchmark gain drives through the same disturbances, and their costs.
pub(crate) struct Rig {
    /// The state, the twin's state, room for a next state, and the twin's action.
    pub(crate) memory: Vec<f64>,
    states: usize,
    pub(crate) disturbances: Disturbances,
    pub(crate) costs: [f64; 2],
    pub(crate) trace: Trace,
    tracker: Option<Box<StabilityTracker>>,
}

impl Rig {
    pub(crate) fn new(scenario: &Scenario, world: &World, trial: usize, agent: usize) -> Self {
        let (d, k) = scenario.design().shape();
        Self {
            memory: vec![0.0; 3 * d + k],
            states: d,
            disturbances: world.plant.disturbances(Seed::new(scenario.design().seed(), trial, agent)),
            costs: [0.0; 2],
            trace: Trace::new(world.sampled_steps.len(), &world.benchmark_gain),
            tracker: (scenario.certify() && trial == 0)
                .then(|| Box::new(StabilityTracker::new(world.plant.dynamics().clone()))),
        }
    }

    #[inline]
    pub(crate) fn state(&self) -> &[f64] {
        &self.memory[..self.states]
    }

    /// Charges the network's cost and moves both plants on. False if this one has diverged.
    #[inline]
    pub(crate) fn apply(&mut self, world: &World, action: &[f64]) -> bool {
        let (state, rest) = self.memory.split_at_mut(self.states);
        let (twin, rest) = rest.split_at_mut(self.states);
        let (next, twin_action) = rest.split_at_mut(self.states);
        apply(twin_action, &world.benchmark_gain, twin);
        let (cost, twin_cost) = (world.total.charge(state, action), world.total.charge(twin, twin_action));
        let disturbance = self.disturbances.draw();
        world.plant.step(state, action, disturbance, next);
        if !(cost.abs() <= world.ceiling
            && twin_cost.abs() <= 1e140
            && next.iter().all(|value| value.abs() <= LARGEST_STATE))
        {
            self.trace.diverged_at.get_or_insert(world.step);
            return false;
        }
        self.costs = [self.costs[0] + cost, self.costs[1] + twin_cost];
        self.trace.peak_cost = self.trace.peak_cost.max(cost);
        copy(state, next);
        copy(next, disturbance);
        add_applied(next, &world.benchmark_loop, twin);
        copy(twin, next);
        true
    }

    /// Looks at the agent once its update is over.
    #[inline]
    pub(crate) fn watch(&mut self, world: &World, agent: &Agent) {
        if world.is_sampled() {
            self.trace.sample(self.costs, agent, world.plant.dynamics());
        }
        // The paper claims the certificate for learned gains, not for the jump to them from `K0`.
        if let Some(tracker) = self.tracker.as_mut().filter(|_| agent.phase() == dolqr_agent::Phase::Learning)
        {
            tracker.push(agent.gain());
        }
    }

    pub(crate) fn close(mut self, world: &World, agent: &Agent) -> Trace {
        self.trace.close(agent, world.plant.dynamics(), &world.benchmark_gain);
        self.trace.stability = self.tracker.map(|mut tracker| {
            tracker.push(agent.gain());
            tracker.certificate()
        });
        self.trace
    }
}

impl Prefetch for Rig {
    #[inline]
    fn prefetch(&self) {
        self.memory.prefetch();
        self.disturbances.prefetch();
    }
}
