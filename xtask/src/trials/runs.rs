//! Runs scenarios on all cores, and keeps a few costs of each.

use anyhow::{Context, Result};
use dolqr_runner::{Estimate, Options, Results, SoloWorld};
use dolqr_scenario::{Algorithm, Draft, Scenario};
use indicatif::ProgressBar;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How many runs of each family are listed.
pub(super) const WORST_SHOWN: usize = 5;

pub(super) struct Job {
    /// What an error calls it.
    pub(super) name: String,
    pub(super) draft: Draft,
    /// The agents before this one do not count.
    pub(super) first_counted: usize,
}

/// Costs per step, each infinite if a plant diverged under that law.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub(super) own: f64,
    /// Once the run itself has diverged, these two tell no more than whether the benchmark holds.
    pub(super) benchmark: f64,
    pub(super) initial_gain: f64,
    /// The costliest step of any agent. NaN if some do not count.
    pub(super) peak: f64,
    /// One plus the second half's regret per step, over the benchmark's cost per step.
    pub(super) late_over_benchmark: f64,
}

impl Costs {
    pub(super) fn mean(runs: &[Self]) -> Self {
        let mean = |cost: fn(&Self) -> f64| runs.iter().map(cost).sum::<f64>() / runs.len() as f64;
        Self {
            own: mean(|run| run.own),
            benchmark: mean(|run| run.benchmark),
            initial_gain: mean(|run| run.initial_gain),
            peak: mean(|run| run.peak),
            late_over_benchmark: mean(|run| run.late_over_benchmark),
        }
    }

    pub(super) fn over_benchmark(&self) -> f64 {
        self.own / self.benchmark
    }

    pub(super) fn peak_over_initial_gain(&self) -> f64 {
        self.peak / self.initial_gain
    }

    /// Zero if only `K0` diverges.
    pub(super) fn over_initial_gain(&self) -> f64 {
        if self.own.is_finite() { self.own / self.initial_gain } else { f64::INFINITY }
    }
}

/// In the order of the jobs.
pub(super) fn run_all(algorithm: Algorithm, jobs: &[Job]) -> Result<Vec<Costs>> {
    in_parallel(jobs, |job| job.run(algorithm).with_context(|| job.name.clone()))
}

/// In the order of the jobs. It stops at the first error.
pub(super) fn in_parallel<J: Sync, T: Send>(
    jobs: &[J],
    run: impl Fn(&J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (next, bar) = (AtomicUsize::new(0), ProgressBar::new(jobs.len() as u64));
    let take = || {
        let at = next.fetch_add(1, Relaxed);
        let job = jobs.get(at)?;
        let outcome = run(job);
        bar.inc(1);
        Some((at, outcome.inspect_err(|_| next.store(jobs.len(), Relaxed))))
    };
    let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let mut done: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..threads).map(|_| scope.spawn(|| Vec::from_iter(std::iter::from_fn(take)))).collect();
        let finish = |worker: std::thread::ScopedJoinHandle<'_, _>| {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        workers.into_iter().flat_map(finish).collect()
    });
    bar.finish_and_clear();
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, outcome)| outcome).collect()
}

impl Job {
    fn run(&self, algorithm: Algorithm) -> Result<Costs> {
        let (mut draft, mut options) = (self.draft.clone(), Options::default());
        draft.set("controller.algorithm", algorithm.name().into())?;
        options.threads = Some(NonZeroUsize::MIN);
        let scenario = draft.resolve()?;
        let Results { summary, curves, .. } = dolqr_runner::run(&scenario, &options, |_| true)?;
        if summary.diverged_trials > 0 {
            let benchmark = if benchmark_holds(&scenario)? { 1.0 } else { f64::INFINITY };
            let [own, peak, late_over_benchmark] = [f64::INFINITY; 3];
            return Ok(Costs { own, benchmark, initial_gain: 1.0, peak, late_over_benchmark });
        }
        let mean = |agents: &[Estimate]| {
            let costs = agents[self.first_counted..].iter().map(|cost| cost.mean);
            Some(costs.sum::<Option<f64>>()? / (agents.len() - self.first_counted) as f64)
        };
        let regret = |point: usize| {
            let agents = curves.agent_regret.iter().map(|curve| curve.get(point).copied());
            mean(&agents.collect::<Option<Vec<_>>>().filter(|agents| !agents.is_empty())?)
        };
        let (horizon, last) = (summary.horizon, curves.steps.len() - 1);
        let half = curves.steps.partition_point(|step| 2 * step < horizon).min(last);
        let own = mean(&curves.agent_cost).unwrap_or(f64::INFINITY);
        let benchmark = regret(last).map_or(f64::INFINITY, |regret| own - regret / horizon as f64);
        let late_regret = regret(last).zip(regret(half)).map_or(f64::NAN, |(whole, early)| whole - early);
        Ok(Costs {
            own,
            benchmark,
            peak: summary.peak_cost.filter(|_| self.first_counted == 0).unwrap_or(f64::NAN),
            late_over_benchmark: 1.0 + late_regret / (horizon - curves.steps[half]) as f64 / benchmark,
            initial_gain: mean(&curves.agent_initial_gain_cost).unwrap_or(f64::INFINITY),
        })
    }
}

fn benchmark_holds(scenario: &Scenario) -> Result<bool> {
    for trial in 0..scenario.trials() {
        for agent in 0..scenario.design().network().agents() {
            if !SoloWorld::benchmark_holds(scenario, trial, agent)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// A ratio of costs, for a table.
pub(super) fn shown(ratio: f64) -> String {
    match ratio {
        f64::INFINITY => "diverged".into(),
        _ if ratio.is_nan() => "-".into(),
        100.0.. => format!("{ratio:.1e}"),
        _ => format!("{ratio:.3}"),
    }
}

/// The median and the largest; NaN if there are none.
pub(super) fn median_and_worst(ratios: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let mut sorted = Vec::from_iter(ratios);
    sorted.sort_by(f64::total_cmp);
    let Some(worst) = sorted.last() else { return [f64::NAN; 2] };
    [f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2]), *worst]
}
