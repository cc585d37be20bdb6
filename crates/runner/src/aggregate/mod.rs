//! Folds trials into results, one at a time.

mod curve;
mod figures;
mod harm;
mod warnings;

use crate::record::Tally;
use crate::results::Running;
use crate::{
    AgentEvent, CurveQuantiles, Curves, Error, Estimate, Header, Result, Results, SharedTrend, Summary,
    Trend, Trial,
};
use curve::Curve;
use figures::Figures;
use harm::Harm;
use std::mem::take;

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

pub(crate) struct Aggregate {
    header: Header,
    summary: Summary,
    cost: Running,
    benchmark: Running,
    harm: Harm,
    identify_steps: Running,
    average_regret: Running,
    regret: Curve,
    agent_regret: Vec<Curve>,
    agent_cost: Curve,
    consensus_error: Curve,
    estimate_error: Curve,
    figures: Figures,
    gains: Vec<Vec<f64>>,
    trial_regret: Vec<Option<f64>>,
    trial_cost: Vec<Option<f64>>,
    iterations: u64,
    exploring_agents: usize,
    tally: Option<Tally>,
    trends: Vec<Trend>,
    events: Vec<AgentEvent>,
    shared_trends: Vec<SharedTrend>,
    pools_with: Vec<Vec<usize>>,
    sent: [u64; 2],
}

impl Aggregate {
    pub(crate) fn new(mut header: Header) -> Self {
        // Results do not show whether their trials came at once.
        header.former_fingerprints.clear();
        let (points, trials) = (header.steps.len(), header.trials);
        let curve = Curve::new(points, trials);
        let Header { format, algorithm, backend, horizon, seed, agents, beta, explore_steps, .. } = header;
        let summary = Summary {
            format,
            algorithm,
            backend,
            names: header.names.clone(),
            horizon,
            trials: 0,
            seed,
            agents,
            beta,
            explore_steps,
            identify_steps: None,
            average_cost: None,
            benchmark_average_cost: None,
            cost_ratio: None,
            average_regret: Estimate::default(),
            initial_gain_average_cost: None,
            initial_gain_cost_ratio: None,
            peak_cost: None,
            diverged_trials: 0,
            diverged: Vec::new(),
            benchmark_diverged: Vec::new(),
            estimate_error: None,
            projections: 0,
            projection_iterations: None,
            failed_projections: 0,
            fallbacks: 0,
            fallback_causes: Default::default(),
            fallback_counts: Default::default(),
            findings: Default::default(),
            planning: None,
            shared: Vec::new(),
            message_bytes: None,
            unstable_agents: 0,
            sequential_stability: None,
            statistics: Default::default(),
            warnings: header.warnings.clone(),
            benchmark_gain: Vec::new(),
            final_gains: Vec::new(),
        };
        Self {
            summary,
            cost: Running::default(),
            benchmark: Running::default(),
            harm: Harm::new(agents),
            identify_steps: Running::default(),
            average_regret: Running::default(),
            agent_regret: vec![Curve::new(points, trials.saturating_mul(agents)); agents],
            agent_cost: Curve::new(agents, trials),
            figures: Figures::default(),
            consensus_error: curve.clone(),
            estimate_error: curve.clone(),
            regret: curve,
            gains: Vec::new(),
            trial_regret: Vec::new(),
            trial_cost: Vec::new(),
            iterations: 0,
            exploring_agents: 0,
            tally: None,
            trends: Vec::new(),
            events: Vec::new(),
            shared_trends: Vec::new(),
            pools_with: Vec::new(),
            sent: [0; 2],
            header,
        }
    }

    pub(crate) fn add(&mut self, mut trial: Trial) -> Result<()> {
        if !trial.belongs_to(&self.header) {
            return Err(Error::Refused(format!("trial {} belongs to another run", trial.trial)));
        }
        self.figures.add(&trial, &self.header);
        let (summary, horizon) = (&mut self.summary, self.header.horizon as f64);
        if summary.trials == 0 {
            (summary.final_gains, summary.benchmark_gain) =
                (take(&mut trial.final_gains), take(&mut trial.benchmark_gain));
            (summary.sequential_stability, self.gains) = (trial.stability.take(), take(&mut trial.gains));
            (self.trends, self.events) = (take(&mut trial.trends), take(&mut trial.events));
            (self.shared_trends, self.pools_with) =
                (take(&mut trial.shared_trends), take(&mut trial.pools_with));
        }
        summary.trials += 1;
        self.sent = crate::record::add_counts(self.sent, trial.sent);
        summary.shared.iter_mut().zip(&trial.shared).for_each(|(used, more)| *used = used.join(*more));
        if summary.shared.is_empty() {
            summary.shared = take(&mut trial.shared);
        }
        summary.projections += trial.projections;
        summary.failed_projections += trial.failed_projections;
        summary.fallbacks += trial.fallbacks;
        trial
            .fallback_causes
            .iter()
            .for_each(|(cause, count)| *summary.fallback_causes.entry(*cause).or_default() += count);
        let counts =
            if trial.fallback_counts.is_empty() { &trial.fallback_causes } else { &trial.fallback_counts };
        counts.iter().for_each(|(cause, count)| *summary.fallback_counts.entry(*cause).or_default() += count);
        summary.findings = summary.findings.join(trial.findings);
        self.iterations += trial.projection_iterations;
        self.identify_steps.add(trial.identify_steps as f64);
        summary.benchmark_diverged.extend(trial.benchmark_diverged);
        if let Some(divergence) = trial.diverged {
            summary.diverged.push(divergence);
            self.trial_regret.push(None);
            self.trial_cost.push(None);
            return Ok(());
        }

        let cost = mean(trial.cost.iter().copied()) / horizon;
        let benchmark =
            (!trial.benchmark.is_empty()).then(|| mean(trial.benchmark.iter().copied()) / horizon);
        self.cost.add(cost);
        self.harm.add(&trial, cost, horizon);
        self.trial_cost.push(Some(cost));
        self.trial_regret.push(benchmark.map(|benchmark| cost - benchmark));
        if let Some(benchmark) = benchmark {
            self.benchmark.add(benchmark);
            self.average_regret.add(cost - benchmark);
            let over_agents = |point| Some(mean(trial.regret.iter().map(|curve| curve[point])));
            self.regret.add((0..self.header.steps.len()).map(over_agents));
        }
        self.agent_cost.add(trial.cost.iter().map(|cost| Some(cost / horizon)));
        for (curve, own) in self.agent_regret.iter_mut().zip(&trial.regret) {
            curve.add(own.iter().copied().map(Some));
        }
        self.consensus_error.add(trial.consensus_error.iter().copied().map(Some));
        self.estimate_error.add(trial.estimate_error.iter().copied());
        let largest =
            |so_far: Option<f64>, next: Option<f64>| so_far.into_iter().chain(next).reduce(f64::max);
        summary.peak_cost = largest(summary.peak_cost, Some(trial.peak_cost));
        summary.estimate_error =
            largest(summary.estimate_error, trial.estimate_error.last().copied().flatten());
        summary.unstable_agents += trial.unstable_agents;
        self.exploring_agents += trial.exploring_agents;
        self.tally = self.tally.take().into_iter().chain(trial.tally).reduce(|sum, next| sum.join(&next));
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.summary.trials == 0
    }

    pub(crate) fn finish(mut self) -> Results {
        if !self.summary.benchmark_diverged.is_empty() {
            self.drop_benchmark();
        }
        self.summary.planning = self.tally.as_ref().map(Tally::outcomes);
        self.summary.message_bytes = (self.sent[1] > 0).then(|| self.sent[0] as f64 / self.sent[1] as f64);
        let warnings = self.warnings();
        let summary = &mut self.summary;
        (summary.initial_gain_average_cost, summary.initial_gain_cost_ratio) =
            (self.harm.average_cost(), self.harm.ratio());
        summary.warnings.extend(warnings);
        summary.diverged_trials = summary.diverged.len();
        (summary.average_cost, summary.benchmark_average_cost) =
            (self.cost.estimate().mean, self.benchmark.estimate().mean);
        summary.cost_ratio = summary
            .average_cost
            .zip(summary.benchmark_average_cost)
            .map(|(own, benchmark)| own / benchmark)
            .filter(|ratio| ratio.is_finite());
        summary.average_regret = self.average_regret.estimate();
        summary.identify_steps = summary.explore_steps.and(self.identify_steps.estimate().mean);
        let converged = summary.projections.saturating_sub(summary.failed_projections);
        summary.projection_iterations = (converged > 0).then(|| self.iterations as f64 / converged as f64);
        let (statistics, trial_figures) = self.figures.finish();
        summary.statistics = statistics;
        let quantiles = CurveQuantiles {
            regret: self.regret.quantiles(),
            agent_regret: self.agent_regret.iter().map(Curve::quantiles).collect(),
            agent_cost: self.agent_cost.quantiles(),
            consensus_error: self.consensus_error.quantiles(),
            estimate_error: self.estimate_error.quantiles(),
        };
        let curves = Curves {
            steps: self.header.steps.clone(),
            regret: self.regret.band(),
            agent_regret: self.agent_regret.iter().map(Curve::band).collect(),
            agent_cost: self.agent_cost.band(),
            agent_initial_gain_cost: self.harm.by_agent(),
            consensus_error: self.consensus_error.band(),
            estimate_error: self.estimate_error.band(),
            gains: self.gains,
            trial_regret: self.trial_regret,
            trial_cost: self.trial_cost,
            trial_figures,
            quantiles,
        };
        Results {
            header: self.header,
            summary: self.summary,
            curves,
            trends: self.trends,
            events: self.events,
            shared_trends: self.shared_trends,
            pools_with: self.pools_with,
        }
    }

    /// A mean over only the trials that the benchmark held would be no match for the run's own cost.
    fn drop_benchmark(&mut self) {
        (self.benchmark, self.average_regret) = Default::default();
        self.agent_regret.iter_mut().chain([&mut self.regret]).for_each(Curve::clear);
        self.figures.drop_benchmark();
        self.trial_regret.fill(None);
    }
}
