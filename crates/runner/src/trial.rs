//! What is kept of one agent, and of one trial. Neither grows with the horizon.

use crate::{Divergence, Error, Result};
use dolqr_agent::{Agent, Fallback, Phase, Record};
use dolqr_core::matrix::{spectral_radius, to_rows};
use dolqr_core::{Dynamics, Matrix, SequentialStability};
use dolqr_scenario::Scenario;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A quarter of the points are spaced geometrically, to show the start. The rest are even.
pub(crate) fn sampled_steps(scenario: &Scenario) -> Vec<u64> {
    let (horizon, points) = (scenario.design().horizon(), scenario.points() as u64);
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

/// One agent's account of one trial.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// At each sampled step: the costs so far, the estimate's error, and the gain by rows.
    cost: Vec<f64>,
    benchmark: Vec<f64>,
    estimate_error: Vec<Option<f64>>,
    gains: Vec<f64>,
    pub(crate) peak_cost: f64,
    pub(crate) diverged_at: Option<u64>,
    pub(crate) record: Record,
    pub(crate) stability: Option<SequentialStability>,
    final_gain: Vec<Vec<f64>>,
    benchmark_gain: Vec<Vec<f64>>,
    unstable: bool,
    learned: bool,
}

impl Trace {
    pub(crate) fn new(points: usize, benchmark_gain: &Matrix) -> Self {
        Self {
            cost: Vec::with_capacity(points),
            benchmark: Vec::with_capacity(points),
            estimate_error: Vec::with_capacity(points),
            gains: Vec::with_capacity(points * benchmark_gain.len()),
            ..Self::default()
        }
    }

    pub(crate) fn sample(&mut self, [cost, benchmark]: [f64; 2], agent: &Agent, truth: &Dynamics) {
        self.cost.push(cost);
        self.benchmark.push(benchmark);
        self.estimate_error.push(agent.model_error(truth).filter(|error| error.is_finite()));
        for row in agent.gain().row_iter() {
            self.gains.extend(row.iter());
        }
    }

    pub(crate) fn close(&mut self, agent: &Agent, truth: &Dynamics, benchmark_gain: &Matrix) {
        (self.record, self.final_gain, self.benchmark_gain) =
            (*agent.record(), to_rows(agent.gain()), to_rows(benchmark_gain));
        self.unstable =
            truth.closed_loop(agent.gain()).map_or(true, |closed| spectral_radius(&closed) >= 1.0);
        self.learned = !matches!(agent.phase(), Phase::Exploring | Phase::Identifying);
    }
}

/// One finished trial, as it is stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub(crate) format: u32,
    pub(crate) fingerprint: String,
    pub(crate) trial: usize,
    pub(crate) diverged: Option<Divergence>,
    /// By agent and sampled step; empty if the trial diverged.
    pub(crate) regret: Vec<Vec<f64>>,
    /// By agent, over the whole horizon.
    pub(crate) cost: Vec<f64>,
    pub(crate) benchmark: Vec<f64>,
    /// By sampled step.
    pub(crate) consensus_error: Vec<f64>,
    pub(crate) estimate_error: Vec<Option<f64>>,
    pub(crate) gains: Vec<Vec<f64>>,
    pub(crate) peak_cost: f64,
    pub(crate) identify_steps: u64,
    pub(crate) projections: u64,
    pub(crate) projection_iterations: u64,
    pub(crate) failed_projections: u64,
    pub(crate) fallbacks: u64,
    pub(crate) fallback_causes: BTreeMap<Fallback, u64>,
    pub(crate) unstable_agents: usize,
    pub(crate) exploring_agents: usize,
    pub(crate) stability: Option<Vec<SequentialStability>>,
    pub(crate) benchmark_gain: Vec<Vec<f64>>,
    pub(crate) final_gains: Vec<Vec<Vec<f64>>>,
}

impl Trial {
    /// Joins the traces of all the agents, in their order. Fails if one is missing or unfinished.
    #[doc(hidden)]
    pub fn assemble(scenario: &Scenario, trial: usize, traces: &[Trace]) -> Result<Self> {
        let (agents, points) = (scenario.design().network().agents(), sampled_steps(scenario).len());
        let entries = scenario.design().initial_gain().len();
        let blown = traces
            .iter()
            .enumerate()
            .filter_map(|(agent, trace)| Some(Divergence { trial, agent, step: trace.diverged_at? }));
        let diverged = blown.min_by_key(|divergence| divergence.step);
        let whole = |t: &Trace| {
            [t.cost.len(), t.benchmark.len(), t.estimate_error.len()] == [points; 3]
                && t.gains.len() == points * entries
        };
        if traces.len() != agents || (diverged.is_none() && !traces.iter().all(whole)) {
            return Err(Error::Refused(format!(
                "trial {trial} needs a finished trace from each of its {agents} agents"
            )));
        }
        let (counted, points) = if diverged.is_some() { (&traces[..0], 0) } else { (traces, points) };
        let total = |count: fn(&Record) -> u64| traces.iter().map(|trace| count(&trace.record)).sum();
        let mut fallback_causes = BTreeMap::new();
        for cause in traces.iter().filter_map(|trace| trace.record.last_fallback) {
            *fallback_causes.entry(cause).or_default() += 1;
        }
        Ok(Self {
            format: crate::FORMAT,
            fingerprint: scenario.fingerprint().into(),
            trial,
            diverged,
            regret: counted
                .iter()
                .map(|t| t.cost.iter().zip(&t.benchmark).map(|(own, other)| own - other).collect())
                .collect(),
            cost: counted.iter().map(|trace| trace.cost[points - 1]).collect(),
            benchmark: counted.iter().map(|trace| trace.benchmark[points - 1]).collect(),
            consensus_error: (0..points)
                .map(|point| spread(traces, point * entries..(point + 1) * entries))
                .collect(),
            estimate_error: (0..points)
                .map(|point| traces.iter().filter_map(|t| t.estimate_error[point]).reduce(f64::max))
                .collect(),
            gains: traces[0].gains.chunks_exact(entries).map(<[f64]>::to_vec).collect(),
            peak_cost: counted.iter().map(|trace| trace.peak_cost).fold(0.0, f64::max),
            identify_steps: traces.iter().map(|trace| trace.record.identify_steps).max().unwrap_or(0),
            projections: total(|record| record.projections),
            projection_iterations: total(|record| record.projection_iterations),
            failed_projections: total(|record| record.failed_projections),
            fallbacks: total(|record| record.fallbacks),
            fallback_causes,
            unstable_agents: counted.iter().filter(|trace| trace.unstable).count(),
            exploring_agents: counted.iter().filter(|trace| !trace.learned).count(),
            stability: traces.iter().map(|trace| trace.stability).collect(),
            benchmark_gain: traces[0].benchmark_gain.clone(),
            final_gains: traces.iter().map(|trace| trace.final_gain.clone()).collect(),
        })
    }
}

/// The root mean square distance of the agents' gains from their mean.
fn spread(traces: &[Trace], entries: std::ops::Range<usize>) -> f64 {
    let count = traces.len() as f64;
    let variance = |entry: usize| {
        // Offsets from the first agent make the spread of equal gains exactly zero.
        let offsets = || traces.iter().map(|trace| trace.gains[entry] - traces[0].gains[entry]);
        let mean = offsets().sum::<f64>() / count;
        offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / count
    };
    entries.map(variance).sum::<f64>().sqrt()
}
