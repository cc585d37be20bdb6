//! The figures of each trial, by the names that [`Summary::statistics`](crate::Summary::statistics) lists.

use super::mean;
use crate::{Header, Outcome, Statistics, Trial};
use std::collections::BTreeMap;

const AGAINST_BENCHMARK: [&str; 6] = [
    "benchmark_average_cost",
    "cost_ratio",
    "average_regret",
    "regret",
    "regret_per_agent",
    "worst_agent_regret",
];

type Columns = BTreeMap<String, Vec<Option<f64>>>;

#[derive(Default)]
pub(super) struct Figures(BTreeMap<&'static str, Vec<Option<f64>>>);

impl Figures {
    pub(super) fn add(&mut self, trial: &Trial, header: &Header) {
        let (horizon, agents) = (header.horizon as f64, header.agents as f64);
        // A trial that lacks a figure has an empty list for it, whose mean is no number.
        let per_step = |totals: &[f64]| mean(totals.iter().copied()) / horizon;
        let (cost, benchmark) = (per_step(&trial.cost), per_step(&trial.benchmark));
        let held = mean(trial.initial_gain_cost.iter().map(|cost| cost.unwrap_or(f64::NAN))) / horizon;
        let regrets = || trial.regret.iter().map(|curve| curve.last().copied().unwrap_or(f64::NAN));
        let (regret, worst) = (mean(regrets()), regrets().fold(f64::NAN, f64::max));
        let ended = |value: f64| trial.diverged.is_none().then_some(value);
        let projected = |value: f64| (trial.projections > 0).then_some(value);
        let converged = trial.projections.saturating_sub(trial.failed_projections) as f64;
        let outcome = trial.tally.as_ref().map(|tally| tally.outcomes().run);
        let planned = |figure: fn(Outcome) -> f64| outcome.map(figure);
        let compared = [benchmark, cost / benchmark, cost - benchmark, regret, regret / agents, worst];
        let others = [
            ("average_cost", Some(cost)),
            ("initial_gain_average_cost", Some(held)),
            ("initial_gain_cost_ratio", Some(cost / held)),
            ("peak_cost", ended(trial.peak_cost)),
            ("consensus_error", trial.consensus_error.last().copied()),
            ("estimate_error", trial.estimate_error.last().copied().flatten()),
            ("diverged", Some(trial.diverged.is_some().into())),
            ("fallbacks", Some(trial.fallbacks as f64)),
            ("unstable_agents", ended(trial.unstable_agents as f64)),
            ("projections", projected(trial.projections as f64)),
            ("failed_projections", projected(trial.failed_projections as f64)),
            ("projection_iterations", projected(trial.projection_iterations as f64 / converged)),
            ("identify_steps", header.explore_steps.map(|_| trial.identify_steps as f64)),
            ("message_bytes", Some(trial.sent[0] as f64 / trial.sent[1] as f64)),
            ("bill", planned(|run| run.bill)),
            ("mean_excess", planned(|run| run.mean_excess)),
            ("worst_excess", planned(|run| run.worst_excess)),
            ("second_half_cost", planned(|run| run.second_half_cost)),
            ("second_half_excess", planned(|run| run.second_half_excess)),
            ("broken_limits", planned(|run| run.broken_limits as f64)),
        ];
        for (name, value) in AGAINST_BENCHMARK.into_iter().zip(compared.map(Some)).chain(others) {
            self.0.entry(name).or_default().push(value.filter(|value| value.is_finite()));
        }
    }

    pub(super) fn drop_benchmark(&mut self) {
        self.0.retain(|name, _| !AGAINST_BENCHMARK.contains(name));
    }

    /// Of the figures that any trial has: their statistics, and their values.
    pub(super) fn finish(self) -> (BTreeMap<String, Statistics>, Columns) {
        let both = |(name, values): (&str, Vec<Option<f64>>)| {
            Some(((name.to_owned(), Statistics::of(&values)?), (name.to_owned(), values)))
        };
        self.0.into_iter().filter_map(both).unzip()
    }
}
