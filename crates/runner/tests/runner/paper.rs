use crate::*;
use dolqr_core::{Cost, Matrix, lqr};
use dolqr_runner::Simulation;
use serde_json::json;

#[test]
fn regret_is_the_closed_form_cost_of_exploring() {
    // Each of the three coordinates is a scalar plant with mean network weights q = r = 1000.
    let cost = |gain: f64, variance: f64| {
        let (a, b) = (0.2, 0.4 / 1.5);
        let state = (1.0 + b * b * variance) / (1.0 - (a + b * gain).powi(2));
        3000.0 * (state * (1.0 + gain * gain) + variance)
    };
    let summary = simulate(&json!({ "trials": 4 })).summary;
    let exploring = summary.explore_steps.unwrap() as f64 + summary.identify_steps.unwrap() + 1.0;
    let expected = (cost(1.5, 4.5) - cost(-0.015, 0.0)) * exploring / 20_000.0;
    let found = summary.average_regret.mean.unwrap();
    assert!(
        (found / expected - 1.0).abs() < 0.01 && (found / 14_240.0 - 1.0).abs() < 0.08,
        "{found} {expected}"
    );
    assert!((summary.benchmark_average_cost.unwrap() / cost(-0.015, 0.0) - 1.0).abs() < 0.01);
    assert!(summary.projection_iterations.unwrap() < 5.5 && summary.failed_projections == 0);
}

#[test]
fn better_connected_networks_have_less_regret_in_every_paired_trial() {
    let on = |network: Value| {
        simulate(&json!({ "horizon": 4000, "trials": 3, "network": network })).curves.trial_regret
    };
    let a = on(json!({ "agents": 20, "self_weight": 0.6 }));
    let b = on(json!({ "agents": 20, "neighbors": 6 }));
    let c = on(json!({ "agents": 20, "topology": "complete" }));
    assert!((0..3).all(|trial| a[trial] > b[trial] && b[trial] > c[trial] && c[trial].is_some()));
}

#[test]
fn with_constant_costs_each_gain_reaches_the_riccati_gain_of_its_model() {
    let (q, r) = ([[2.0, 0.5], [0.5, 1.0]], 0.5);
    let scenario = scenario(&json!({
        "horizon": 4000, "network": { "agents": 5 }, "benchmark": null,
        "plant": { "A": [[0.6, 0.4], [-0.1, 0.7]], "B": [0.2, 1.0], "W": [[1.0, 0.3], [0.3, 2.0]] },
        "costs": { "kind": "constant", "Q": q, "R": r },
        "controller": { "algorithm": "paper", "K0": 0, "explore_steps": 300, "identify_steps": 1000, "step_size": 0.1 },
    }));
    let mut simulation = Simulation::new(&scenario, 0).unwrap();
    while simulation.step().unwrap() {}
    let cost = Cost::new(Matrix::from_fn(2, 2, |i, j| q[i][j]), Matrix::from_element(1, 1, r)).unwrap();
    for agent in simulation.agents() {
        let expected = lqr(&agent.model().unwrap(), &cost).unwrap().gain;
        assert!((agent.gain() - &expected).norm() < 1e-6 * expected.norm(), "{} {expected}", agent.gain());
    }
}

#[test]
fn slowly_moving_gains_get_the_sequential_certificate() {
    let changes = json!({ "horizon": 800, "trials": 1, "network.agents": 3, "output.certify": true, "controller.explore_steps": 400, "controller.step_size": 1e-3 });
    let certificates = simulate(&changes).summary.sequential_stability.unwrap();
    assert!(certificates.len() == 3 && certificates.iter().all(|found| found.certified && found.drift > 1.0));
}

#[test]
fn a_series_gives_each_run_the_results_that_it_has_alone() {
    let with = |horizon: u64, key: &str, value: serde_json::Value| {
        let mut changes = json!({ "horizon": horizon, "trials": 2, "network.agents": 5, "output.points": 2 });
        changes[key] = value;
        crate::scenario(&changes)
    };
    let longest = with(30_000, "seed", 1.into());
    let series = dolqr_runner::Series::new(&longest).unwrap();
    for (horizon, key, value) in [
        (1500, "network.neighbors", json!(4)),
        (2000, "seed", json!(2)),
        (2000, "controller.K0", json!(1.0)),
        (2000, "controller.kappa0", json!(2.0)),
        (2000, "controller.algorithm", json!("fixed")),
        (2000, "costs.trace_bound", json!(200)),
        (2000, "benchmark.K", json!(0.0)),
        (2000, "plant.W", json!([1.0, 2.0, 3.0])),
        (2000, "plant.delay", json!(1)),
        (2000, "network.agents", json!(4)),
        (2000, "trials", json!(3)),
        (3000, "controller.explore_steps", json!(1200)),
        (1000, "seed", json!(1)),
        (4000, "network.drop_rate", json!(0.1)),
    ] {
        let scenario = with(horizon, key, value);
        let alone = dolqr_runner::run(&scenario, &Default::default(), |_| true).unwrap();
        assert!(series.run(&scenario, |_| true).unwrap() == alone, "{key} at {horizon}");
    }
}
