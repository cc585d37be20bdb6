use crate::*;
use dolqr_core::Matrix;
use dolqr_core::matrix::to_rows;
use serde_json::json;

/// Default settings on a ring of 20, with weights drawn from 0 to 2 times the plant's `Q` and `R`.
fn fleet(plant: Value, changes: &Value) -> Value {
    let mut all = json!({ "trials": 1, "plant": plant, "network": { "agents": 20 }, "costs": { "kind": "scaled" }, "controller": {}, "benchmark": null });
    all.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    all
}

fn ratio(plant: Value, changes: &Value) -> f64 {
    let summary = simulate(&fleet(plant, changes)).summary;
    assert_eq!((summary.diverged_trials, summary.failed_projections), (0, 0));
    println!("{changes} costs {:?} times the best gain", summary.cost_ratio);
    summary.cost_ratio.unwrap()
}

fn cart() -> Value {
    json!({ "A": [[1.0, 0.1], [0.0, 1.0]], "B": [0.005, 0.1], "K0": [-0.1, -0.45] })
}

#[test]
fn on_the_paper_s_instance_regret_is_under_a_three_hundredth_of_the_paper_s() {
    let of = |algorithm: &str| {
        regret(&json!({ "trials": 2, "benchmark": null, "controller.algorithm": algorithm }))
    };
    assert!(of("adaptive") < of("paper") / 300.0);
}

#[test]
fn units_do_not_matter() {
    let in_units = |states: [f64; 3], inputs: [f64; 2], cost: f64| {
        let scaled = |rows: &[f64], columns: &[f64], entries: &[f64]| {
            to_rows(&Matrix::from_fn(rows.len(), columns.len(), |i, j| {
                rows[i] * entries[i * columns.len() + j] / columns[j]
            }))
        };
        let diagonal = |entries: Vec<f64>| to_rows(&Matrix::from_diagonal(&entries.into()));
        let plant = json!({
            "A": scaled(&states, &states, &[1.0, 0.2, 0.0, -0.1, 0.9, 0.3, 0.0, 0.1, 0.8]),
            "B": scaled(&states, &inputs, &[0.0, 0.1, 1.0, 0.0, 0.3, 0.5]),
            "K0": scaled(&inputs, &states, &[-0.02, -0.1, -0.1, 0.0, -0.02, -0.05]),
            "W": diagonal(states.map(|s| s * s).into()),
            "Q": diagonal(states.map(|s| cost / (s * s)).into()),
            "R": diagonal(inputs.map(|s| cost / (s * s)).into()),
        });
        ratio(plant, &json!({ "horizon": 2000 }))
    };
    let (plain, scaled) = (in_units([1.0; 3], [1.0; 2], 1.0), in_units([1e3, 1.0, 1e-3], [1e2, 1e-2], 1e6));
    assert!((plain - scaled).abs() < 1e-3 && plain < 1.3, "{plain} {scaled}");
}

/// The cost ratios of these algorithms, where half the agents want a tight gain and half a loose one.
fn in_disagreement<const N: usize>(algorithms: [&str; N]) -> [f64; N] {
    let costs = json!({ "kind": "switching", "period": 1, "regimes": [{ "Q": 10, "R": 0.01 }, { "Q": 0.01, "R": 10 }], "schedules": [[0], [0], [1], [1]] });
    let of = |algorithm: &str| {
        ratio(cart(), &json!({ "horizon": 8000, "costs": costs, "controller.algorithm": algorithm }))
    };
    algorithms.map(of)
}

#[test]
fn consensus_reconciles_agents_that_disagree() {
    let [known, adaptive, isolated] = in_disagreement(["known", "adaptive", "isolated"]);
    assert!(known < 1.01 && adaptive < 1.5 && isolated > 1.5, "{known} {adaptive} {isolated}");
}

#[test]
#[ignore = "unmet: it costs 1.11 times the best gain"]
fn unmet_agents_that_disagree_come_near_the_best_gain() {
    assert!(in_disagreement(["adaptive"])[0] < 1.1);
}

fn open_loop() -> Value {
    json!({ "A": [[0.9, 0.2], [0.0, 0.7]], "B": [0.0, 1.0], "K0": 0 })
}

fn assert_most_of_k0_s_regret_is_saved(algorithms: &[&str]) {
    let of =
        |algorithm: &str| ratio(open_loop(), &json!({ "horizon": 3000, "controller.algorithm": algorithm }));
    let fixed = of("fixed");
    for algorithm in algorithms {
        assert!(of(algorithm) - 1.0 < 0.25 * (fixed - 1.0), "{algorithm}");
    }
}

#[test]
fn isolated_agents_save_most_of_k0_s_regret() {
    assert_most_of_k0_s_regret_is_saved(&["isolated"]);
}

#[test]
fn learners_that_share_their_data_beat_k0_and_fixed_is_k0() {
    assert_most_of_k0_s_regret_is_saved(&["adaptive", "known", "centralized", "riccati"]);
    assert_eq!(
        regret(&fleet(
            open_loop(),
            &json!({ "horizon": 100, "controller.algorithm": "fixed", "benchmark.K": 0 })
        )),
        0.0
    );
}

#[test]
fn a_zero_gain_is_soon_left() {
    // `K0` costs 3.5 times the best gain here, so this allows some 100 steps of it.
    let changes = json!({ "horizon": 1000, "trials": 10, "network": { "agents": 4 } });
    assert!(ratio(json!({ "A": 0.9, "B": 1.0, "K0": 0 }), &changes) < 1.25);
}

#[test]
fn it_copes_with_loss() {
    assert!(ratio(cart(), &json!({ "network.drop_rate": 0.2 })) < 1.05);
}

#[test]
fn it_copes_with_uniform_noise() {
    assert!(ratio(cart(), &json!({ "plant.noise": "uniform" })) < 1.05);
}

#[test]
#[ignore = "unmet: it costs 1.12 times the best gain"]
fn unmet_it_copes_with_heavy_tails() {
    assert!(ratio(cart(), &json!({ "plant.noise": "student-t", "plant.degrees_of_freedom": 3 })) < 1.05);
}

#[test]
fn it_copes_with_awkward_plants() {
    for plant in [
        // An input a thousand times stronger than its cost suggests.
        json!({ "A": [[0.9, 0.3], [0.0, 0.8]], "B": [0.0, 1e3], "K0": 0 }),
        // Free inputs, one of which does nothing.
        json!({ "A": 0.9, "B": [1.0, 0.0], "R": 0, "K0": 0 }),
        // A state that nothing ever moves.
        json!({ "A": [[0.9, 0.0], [0.0, 0.5]], "B": [1.0, 0.0], "W": [[1.0, 0.0], [0.0, 0.0]], "K0": 0 }),
        // A state that only the input moves.
        json!({ "A": [[0.9, 0.0], [0.0, 0.5]], "B": 1.0, "W": [[1.0, 0.0], [0.0, 0.0]], "K0": 0 }),
        // A mode that no input reaches, too slow to tell from the unit circle.
        json!({ "A": [[0.9999, 0.0], [0.001, 0.95]], "B": [0.0, 1.0], "Q": [[1e-5, 0.0], [0.0, 1.0]], "K0": [0.0, -0.05] }),
    ] {
        let summary = simulate(&fleet(plant.clone(), &json!({}))).summary;
        assert!(
            summary.cost_ratio.unwrap() < 1.1
                && summary.peak_cost.unwrap() < 200.0 * summary.benchmark_average_cost.unwrap(),
            "{plant}"
        );
    }
}

#[test]
fn no_trial_on_a_slow_unstable_plant_goes_astray() {
    // An upright pendulum on a cart at 100 Hz. Early models put its slow modes on either side of the unit circle.
    let a = [[1.0, 0.01, 0.0, 0.0], [0.0, 1.0, -0.0098, 0.0], [0.0, 0.0, 1.0, 0.01], [0.0, 0.0, 0.216, 1.0]];
    let b = [0.0, 0.01, 0.0, -0.02];
    let dynamics =
        dolqr_core::Dynamics::new(Matrix::from_fn(4, 4, |i, j| a[i][j]), Matrix::from_column_slice(4, 1, &b));
    let timid = dolqr_core::Cost::new(Matrix::identity(4, 4), Matrix::identity(1, 1) * 100.0).unwrap();
    let gain = dolqr_core::lqr(&dynamics.unwrap(), &timid).unwrap().gain;
    let results = simulate(&fleet(
        json!({ "A": a, "B": b, "K0": to_rows(&gain) }),
        &json!({ "horizon": 1200, "trials": 30 }),
    ));
    let benchmark = results.summary.benchmark_average_cost.unwrap();
    assert!(results.curves.trial_regret.iter().all(|regret| regret.unwrap() < 2.0 * benchmark));
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn published_plants_cost_little_more_than_under_their_best_gain() {
    let folder = std::path::Path::new(&std::env::var("DOLQR_DATA").unwrap()).join("plants");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let closed_loop = paths.filter(|path| std::fs::read_to_string(path).unwrap().contains("\"K0\""));
    let mut ratios: Vec<f64> = closed_loop.map(|path| ratio(json!({ "file": path }), &json!({}))).collect();
    ratios.sort_by(f64::total_cmp);
    assert!(ratios.len() == 12 && ratios[11] <= 1.15 && ratios[6] <= 1.05, "{ratios:?}");
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn it_saves_a_quadrotor_whose_k0_a_delay_has_made_unstable() {
    assert_quadrotor_is_saved(&[1, 2]);
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn it_saves_a_quadrotor_under_a_delay_of_three_steps() {
    assert_quadrotor_is_saved(&[3]);
}

fn assert_quadrotor_is_saved(delays: &[usize]) {
    let file =
        std::path::Path::new(&std::env::var("DOLQR_DATA").unwrap()).join("plants/crazyflie_hover.json");
    // `K0` loses every trial.
    for &delay in delays {
        let changes = json!({ "horizon": 300, "trials": 4, "network": { "agents": 8 } });
        let summary = simulate(&fleet(json!({ "file": file, "delay": delay }), &changes)).summary;
        let found = (summary.findings.past_measurements, summary.findings.past_actions);
        assert_eq!((summary.diverged_trials, found), (0, (0, delay)));
    }
}

#[test]
fn it_follows_costs_that_switch() {
    let costs =
        json!({ "kind": "switching", "period": 500, "regimes": [{ "Q": 1, "R": 0.1 }, { "Q": 1, "R": 10 }] });
    let over = |kind: &str| {
        ratio(
            cart(),
            &json!({ "horizon": 10_000, "network": { "agents": 8 }, "costs": costs, "benchmark": { "kind": kind } }),
        )
    };
    assert!(over("informed") < 1.06 && over("fixed") < 1.0);
}

#[test]
fn on_a_large_slow_plant_no_change_is_imagined() {
    let (d, k) = (32, 8);
    let a = Matrix::from_fn(d, d, |i, j| [0.6, 0.19, 0.0][i.abs_diff(j).min(2)]);
    let plant = json!({ "A": to_rows(&a), "B": to_rows(&Matrix::from_fn(d, k, |i, j| f64::from(i == 4 * j))), "K0": 0 });
    let summary = simulate(&fleet(plant, &json!({ "horizon": 1000, "network": { "agents": 8 } }))).summary;
    assert_eq!((summary.findings.changes, summary.findings.trust), (0, Some(1.0)));
    assert!(summary.initial_gain_cost_ratio.unwrap() < 1.0);
}

/// The cart-pole of github.com/TinyMPC/TinyMPC.
fn cart_pole() -> Value {
    json!({
        "A": [[1, 0.01, 0, 0], [0, 1, 0.039, 0], [0, 0, 1.002, 0.01], [0, 0, 0.458, 1.002]], "B": [0, 0.02, 0, 0.067],
        "Q": [10, 1, 10, 1], "K0": [0.294, 0.717, -15.6, -2.37],
    })
}

#[test]
fn a_pole_that_falls_quickly_does_not_hide_the_cart_s_slow_mode() {
    let changes =
        json!({ "network": { "agents": 8 }, "costs": { "kind": "constant" }, "plant.sensor_noise": 1 });
    assert!(ratio(cart_pole(), &changes) < 1.6);
}

#[test]
#[ignore = "unmet: the rescue comes after a burst, which costs 25 times the run"]
fn unmet_it_leaves_a_k0_that_no_longer_holds_a_weak_actuator_s_pole() {
    // `K0` loses it below 0.51 of its `B`.
    let mut plant = cart_pole();
    plant["changes"] = json!([{ "step": 10_000, "B": [0, 0.4 * 0.02, 0, 0.4 * 0.067] }]);
    let changes = json!({ "trials": 4, "network": { "agents": 8 }, "costs": { "kind": "constant" } });
    assert!(ratio(plant, &changes) < 1.5);
}

#[test]
fn one_learner_of_many_plants_sees_no_change_where_there_is_none() {
    let changes =
        json!({ "horizon": 1000, "network": { "agents": 100 }, "controller.algorithm": "centralized" });
    for delay in [0, 6] {
        let plant = json!({ "A": 0.5, "B": 1.0, "K0": 0, "delay": delay });
        assert_eq!(simulate(&fleet(plant, &changes)).summary.findings.changes, 0, "a delay of {delay}");
    }
}
