//! What is kept of one trial.

use super::{Tally, Trace, add_counts};
use crate::results::sampled_steps;
use crate::{AgentEvent, Divergence, Error, Findings, Header, Result, SharedTrend, SharedUse, Trend};
use dolqr_agent::{Fallback, Record};
use dolqr_core::SequentialStability;
use dolqr_scenario::{Algorithm, Outline, Scenario};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// One finished trial, as it is stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub(crate) format: u32,
    pub(crate) fingerprint: String,
    pub(crate) trial: usize,
    pub(crate) diverged: Option<Divergence>,
    #[serde(default)]
    pub(crate) benchmark_diverged: Option<Divergence>,
    /// By agent and sampled step; empty if the trial diverged, or has no benchmark.
    pub(crate) regret: Vec<Vec<f64>>,
    /// By agent, over the whole horizon.
    pub(crate) cost: Vec<f64>,
    pub(crate) benchmark: Vec<f64>,
    /// `None` where the plant diverged under `K0`. It is empty if there is no `K0`, and from release 0.1.0.
    #[serde(default)]
    pub(crate) initial_gain_cost: Vec<Option<f64>>,
    /// By sampled step. The first is empty unless every controller always has a gain.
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
    /// Release 0.1.0 left these two empty.
    #[serde(default)]
    pub(crate) fallback_counts: BTreeMap<Fallback, u64>,
    #[serde(default)]
    pub(crate) findings: Findings,
    pub(crate) unstable_agents: usize,
    pub(crate) exploring_agents: usize,
    pub(crate) stability: Option<Vec<SequentialStability>>,
    pub(crate) benchmark_gain: Vec<Vec<f64>>,
    pub(crate) final_gains: Vec<Vec<Vec<f64>>>,
    /// Over all agents, if there is an objective and the trial did not diverge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tally: Option<Tally>,
    /// The bytes of all messages, and their number, as far as they were counted.
    #[serde(default)]
    pub(crate) sent: [u64; 2],
    /// For each input, if the simulator ran a fleet that shares a limit or a cost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) shared: Vec<SharedUse>,
    /// Only the first trial has the rest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) shared_trends: Vec<SharedTrend>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pools_with: Vec<Vec<usize>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) trends: Vec<Trend>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) events: Vec<AgentEvent>,
}

impl Trial {
    /// Whether the trial is one of this run's, and has the shape that the run gives its trials.
    pub(crate) fn belongs_to(&self, header: &Header) -> bool {
        let (agents, points) =
            if self.diverged.is_some() { (0, 0) } else { (header.agents, header.steps.len()) };
        let custom = &header.names.custom;
        let may_lack_benchmark = custom.environment.is_some() || self.benchmark_diverged.is_some();
        let compared = if may_lack_benchmark && self.benchmark.is_empty() { 0 } else { agents };
        let gains = if custom.algorithm.is_some() && self.consensus_error.is_empty() { 0 } else { points };
        self.fingerprint == header.fingerprint
            && self.trial < header.trials
            && [self.cost.len(), self.regret.len(), self.benchmark.len()] == [agents, compared, compared]
            && [self.estimate_error.len(), self.consensus_error.len()] == [points, gains]
            && [0, agents].contains(&self.initial_gain_cost.len())
            && self.regret.iter().all(|curve| curve.len() == points)
    }

    /// Joins the traces of all the agents, in their order. Fails if one is missing or unfinished.
    #[doc(hidden)]
    pub fn assemble(scenario: &Scenario, trial: usize, traces: &[Trace]) -> Result<Self> {
        Self::join(scenario.outline(), trial, traces)
    }

    pub(crate) fn join(outline: &Outline, trial: usize, traces: &[Trace]) -> Result<Self> {
        let (agents, points) = (outline.design.network().agents(), sampled_steps(outline).len());
        let entries = outline.design.initial_gain().len();
        let has_benchmark = traces.iter().all(|trace| trace.benchmark.len() == points);
        let has_gains = traces.iter().all(|trace| trace.gains.len() == points * entries);
        let earliest = |when: fn(&Trace) -> Option<u64>| {
            let blown = |(agent, trace)| Some(Divergence { trial, agent, step: when(trace)? });
            traces.iter().enumerate().filter_map(blown).min_by_key(|divergence| divergence.step)
        };
        let (diverged, benchmark_diverged) =
            (earliest(|t| t.diverged_at), earliest(|t| t.benchmark_diverged_at));
        let whole = traces.iter().all(|t| [t.cost.len(), t.estimate_error.len()] == [points; 2])
            && (has_benchmark || benchmark_diverged.is_some() || outline.labels.environment.is_some())
            && (has_gains || outline.labels.controller.is_some());
        if traces.len() != agents || (diverged.is_none() && !whole) {
            return Err(Error::Refused(format!(
                "trial {trial} needs a finished trace from each of its {agents} agents"
            )));
        }
        let (counted, points) = if diverged.is_some() { (&traces[..0], 0) } else { (traces, points) };
        let compared = if has_benchmark { counted } else { &[] };
        let held = if outline.design.has_initial_gain() { counted } else { &[] };
        let total = |count: fn(&Record) -> u64| traces.iter().map(|trace| count(&trace.record)).sum();
        let mut fallback_causes = BTreeMap::new();
        for cause in traces.iter().filter_map(|trace| trace.record.last_fallback) {
            *fallback_causes.entry(cause).or_default() += 1;
        }
        let mut fallback_counts = BTreeMap::new();
        for (cause, count) in traces.iter().flat_map(|trace| trace.record.fallback_counts.iter()) {
            *fallback_counts.entry(cause).or_default() += count;
        }
        // A centralised learner is one agent, with all the plants.
        let learners = if outline.design.algorithm() == Algorithm::Centralized { 1 } else { agents };
        let steps = diverged.map_or(outline.design.horizon(), |divergence| divergence.step);
        let found = |trace: &Trace| Findings::of(&trace.record, steps * (agents / learners) as u64);
        let idle =
            |agent| outline.design.roster().map_or(0, |roster| roster.span(agent).start.saturating_sub(1));
        let pools =
            agents > 1 && matches!(outline.design.algorithm(), Algorithm::Adaptive | Algorithm::Riccati);
        let mut tallies = counted.iter().filter_map(|trace| trace.tally.as_deref());
        Ok(Self {
            format: crate::FORMAT,
            fingerprint: outline.fingerprint.clone(),
            trial,
            diverged,
            benchmark_diverged,
            regret: compared
                .iter()
                .map(|t| t.cost.iter().zip(&t.benchmark).map(|(own, other)| own - other).collect())
                .collect(),
            cost: counted.iter().map(|trace| trace.cost[points - 1]).collect(),
            benchmark: compared.iter().map(|trace| trace.benchmark[points - 1]).collect(),
            initial_gain_cost: held.iter().map(|trace| trace.initial_gain_cost).collect(),
            consensus_error: (0..if has_gains { points } else { 0 })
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
            fallback_counts,
            findings: traces[..learners].iter().map(found).fold(Findings::default(), Findings::join),
            unstable_agents: counted.iter().filter(|trace| trace.unstable).count(),
            exploring_agents: counted.iter().filter(|trace| !trace.learned).count(),
            stability: traces.iter().map(|trace| trace.stability).collect(),
            benchmark_gain: traces[0].benchmark_gain.clone(),
            final_gains: traces.iter().map(|trace| trace.final_gain.clone()).collect(),
            tally: tallies.next().map(|first| tallies.fold(first.clone(), Tally::join)),
            trends: traces
                .iter()
                .enumerate()
                .filter_map(|(agent, t)| Some(t.trends.as_ref()?.trend(agent)))
                .collect(),
            events: super::events::gather(if trial == 0 { &traces[..learners] } else { &[] }, idle),
            sent: traces.iter().map(|trace| trace.sent).fold([0; 2], add_counts),
            shared: Vec::new(),
            shared_trends: Vec::new(),
            pools_with: traces
                .iter()
                .filter(|_| trial == 0 && pools)
                .map(|trace| trace.pools_with.clone())
                .collect(),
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
