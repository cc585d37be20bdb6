//! What is run, and what it should give.

use anyhow::{Context, Result};
use dolqr_core::lyapunov;
use dolqr_report::Paired;
use dolqr_runner::Results;
use dolqr_scenario::{Draft, Scenario};
use serde_json::json;

/// Table I of the paper: the horizon, and the mean and standard error of regret per step.
/// The paper prints them divided by 10,000.
pub(super) const TABLE_I: [(u64, f64, f64); 5] = [
    (20_000, 14_240.0, 87.0),
    (30_000, 13_400.0, 97.0),
    (40_000, 12_480.0, 52.0),
    (50_000, 12_010.0, 32.0),
    (60_000, 11_680.0, 37.0),
];

pub(super) const NETWORKS: [&str; 3] = ["A", "B", "C"];

/// Each horizon is a run of its own on each network, because the schedule depends on the horizon.
pub(super) struct Plan {
    pub(super) horizons: Vec<u64>,
    pub(super) trials: u64,
}

impl Plan {
    fn with(thousands: impl IntoIterator<Item = u64>, trials: u64) -> Self {
        let more = thousands.into_iter().map(|thousands| 1000 * thousands);
        let horizons: std::collections::BTreeSet<_> = more.chain(TABLE_I.map(|row| row.0)).collect();
        Self { horizons: horizons.into_iter().collect(), trials }
    }

    pub(super) fn quick() -> Self {
        Self::with([1, 2, 3, 6, 10, 15], 2)
    }

    pub(super) fn standard() -> Self {
        Self::with([1, 2, 3, 4, 6, 8, 10, 15], 50)
    }

    pub(super) fn full() -> Self {
        Self::with(1..=60, 50)
    }

    pub(super) fn longest(&self) -> Result<Scenario> {
        scenario(NETWORKS[0], *self.horizons.iter().max().context("there is no horizon")?, self.trials)
    }
}

fn scenario(network: &str, horizon: u64, trials: u64) -> Result<Scenario> {
    let mut draft = Draft::parse(include_str!("../../../examples/paper.toml"), "examples/paper.toml")?;
    draft.set("horizon", horizon.into())?;
    draft.set("trials", trials.into())?;
    // Only each curve's end is used.
    draft.set("output.points", 2.into())?;
    let agents = draft.value()["network"]["agents"].clone();
    // Metropolis weights are 1/7 on B and 1/20 on C.
    match network {
        "B" => draft.set("network", json!({ "agents": agents, "topology": "ring", "neighbors": 6 }))?,
        "C" => draft.set("network", json!({ "agents": agents, "topology": "complete" }))?,
        _ => {}
    }
    Ok(draft.resolve()?)
}

/// The steady-state network cost of an exploring step and of a step of the benchmark gain.
fn step_costs(scenario: &Scenario) -> Result<(f64, f64)> {
    let (design, plant) = (scenario.design(), scenario.plant());
    let variance = design.paper().context("the scenario must run `paper`")?.1.explore_variance;
    let cost = scenario.costs().expected_total(design.network().agents(), design.horizon());
    let (gain, b) = (design.initial_gain(), plant.dynamics().b());
    let forcing = plant.covariance() + b * b.transpose() * variance;
    let covariance = lyapunov(&plant.dynamics().closed_loop(gain)?, &forcing)?;
    let weight = cost.state() + gain.transpose() * cost.input() * gain;
    let benchmark = scenario.benchmark_gain().context("the scenario must give a benchmark gain")?;
    Ok((
        (weight * covariance).trace() + variance * cost.input().trace(),
        plant.average_cost(benchmark, &cost)?,
    ))
}

/// One horizon, on every network.
pub(super) struct Point {
    pub(super) horizon: u64,
    /// In the order of [`NETWORKS`].
    pub(super) runs: [Results; 3],
    pub(super) exploring_cost: f64,
    pub(super) benchmark_cost: f64,
}

/// `T0 + T1 + 1`.
fn exploring_steps(run: &Results) -> f64 {
    run.summary.explore_steps.unwrap_or(0) as f64 + run.summary.identify_steps.unwrap_or(0.0) + 1.0
}

impl Point {
    /// Gets each network's results from `run`.
    pub(super) fn measure(
        horizon: u64,
        trials: u64,
        run: impl Fn(&str, &Scenario) -> Result<Results>,
    ) -> Result<Self> {
        let (exploring_cost, benchmark_cost) = step_costs(&scenario(NETWORKS[0], horizon, trials)?)?;
        let on = |at: usize| run(NETWORKS[at], &scenario(NETWORKS[at], horizon, trials)?);
        Ok(Self { horizon, runs: [on(0)?, on(1)?, on(2)?], exploring_cost, benchmark_cost })
    }

    /// Regret per step on network A, if only exploring steps had any.
    pub(super) fn closed_form(&self) -> f64 {
        (self.exploring_cost - self.benchmark_cost)
            * (exploring_steps(&self.runs[0]) / self.horizon as f64).min(1.0)
    }

    /// Whether the agents of some network explore to the end.
    pub(super) fn is_used_up(&self) -> bool {
        self.runs.iter().any(|run| exploring_steps(run) >= self.horizon as f64)
    }

    /// Regret per step on one network minus that on another, by their places in [`NETWORKS`].
    pub(super) fn gap(&self, network: usize, base: usize) -> Option<Paired> {
        Paired::difference(&self.runs[network], &self.runs[base])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn step_costs_match_the_scalar_formula() {
        // The plant is three copies of a scalar one, and each weight sums to 20 * 50 over the agents.
        let (a, b) = (0.2, 0.4 / 1.5);
        let cost =
            |k: f64, v: f64| 3000.0 * ((1.0 + k * k) * (1.0 + b * b * v) / (1.0 - (a + b * k).powi(2)) + v);
        let (exploring, benchmark) = step_costs(&scenario("A", 20_000, 1).unwrap()).unwrap();
        assert!((exploring - cost(1.5, 4.5)).abs() < 1e-7, "{exploring}");
        assert!((benchmark - cost(-0.015, 0.0)).abs() < 1e-7, "{benchmark}");
    }

    #[test]
    fn networks_have_the_stated_weights() {
        for (name, neighbors, weight) in [("A", 2, 0.2), ("B", 6, 1.0 / 7.0), ("C", 19, 0.05)] {
            let scenario = scenario(name, 20_000, 1).unwrap();
            let links = scenario.design().network().links(0);
            assert_eq!(links.len(), neighbors);
            assert!(links.iter().all(|link| (link.weight - weight).abs() < 1e-15), "{name}");
        }
    }

    #[test]
    fn a_short_run_follows_the_closed_form_and_orders_the_networks() {
        let run =
            |_: &str, scenario: &Scenario| Ok(dolqr_runner::run(scenario, &Default::default(), |_| true)?);
        let point = Point::measure(3000, 8, run).unwrap();
        let regret = point.runs[0].summary.average_regret;
        assert!(!point.is_used_up());
        assert!(
            (regret.mean.unwrap() - point.closed_form()).abs() < 3.0 * regret.stderr.unwrap(),
            "{regret:?}"
        );
        assert!(point.gap(0, 1).unwrap().mean > 0.0 && point.gap(1, 2).unwrap().mean > 0.0);
    }
}
