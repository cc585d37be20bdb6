//! The simulated plant where it departs from the paper's, and the twin under `K0`.

use crate::parts::{draft, mine, try_run};
use dolqr_runner::*;
use serde_json::{Value, json};
use std::sync::{Arc, Mutex};

/// `fixed` with `K0 = -0.2`, alone on `x' = 0.9 x + u + w`, with these keys changed.
pub(crate) fn scalar(changes: &Value) -> Value {
    let mut all = json!({
        "trials": 1, "plant": { "A": 0.9, "B": 1 }, "network": { "agents": 1 },
        "costs": { "kind": "constant" }, "controller": { "algorithm": "fixed", "K0": -0.2 },
    });
    all.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    all
}

pub(crate) fn scalar_run(changes: &Value) -> Results {
    try_run(&scalar(changes), &Parts::default(), &Options::default()).unwrap()
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

pub(crate) fn warns(summary: &Summary, words: &str) -> bool {
    summary.warnings.iter().any(|warning| warning.contains(words))
}

/// What a controller that always asks for `u = 1` measures, what it is told was applied, and its cost per step.
fn probe(changes: &Value) -> (Vec<f64>, Vec<f64>, f64) {
    struct Probe(Arc<Mutex<[Vec<f64>; 2]>>);
    impl Controller for Probe {
        fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
            self.0.lock().unwrap()[0].extend(state);
            action.fill(1.0);
            Ok(())
        }
        fn applied(&mut self, action: &[f64]) -> Fallible<()> {
            self.0.lock().unwrap()[1].extend(action);
            Ok(())
        }
    }
    let log = Arc::<Mutex<[Vec<f64>; 2]>>::default();
    let shared = Arc::clone(&log);
    let parts = mine(move |_| Probe(Arc::clone(&shared)));
    let cost = try_run(&scalar(changes), &parts, &Options::default()).unwrap().summary.average_cost.unwrap();
    let [measured, applied] = log.lock().unwrap().clone();
    (measured, applied, cost)
}

#[test]
fn each_departure_moves_the_state_as_its_equation_says() {
    let square = json!({ "kind": "square", "amplitude": 2, "period": 4 });
    for (keys, expected) in [
        (json!({ "delay": 2 }), [0.0, 0.0, 0.0, 1.0, 1.0]),
        (json!({ "offset": 2, "initial_state": 7 }), [7.0, 3.0, 3.0, 3.0, 3.0]),
        (json!({ "C": 3 }), [0.0, 3.0, 3.0, 3.0, 3.0]),
        (json!({ "offset": -4, "state_limit": 2 }), [0.0, -2.0, -2.0, -2.0, -2.0]),
        (json!({ "disturbance": square }), [0.0, 3.0, 3.0, -1.0, -1.0]),
        (json!({ "disturbance": { "kind": "series", "values": [1, 2, 3] } }), [0.0, 2.0, 3.0, 4.0, 2.0]),
        (json!({ "variants": [{ "B": 5 }] }), [0.0, 5.0, 5.0, 5.0, 5.0]),
        (json!({ "changes": [{ "step": 3, "B": 5 }] }), [0.0, 1.0, 1.0, 5.0, 5.0]),
        (json!({ "changes": [{ "step": 1, "ramp": 2, "B": 5 }] }), [0.0, 1.0, 3.0, 5.0, 5.0]),
        (json!({ "changes": [{ "step": 3, "C": -1 }] }), [0.0, 1.0, -1.0, -1.0, -1.0]),
        (
            json!({ "changes": [{ "step": 2, "offset": 10 }, { "step": 0, "ramp": 4, "B": 5 }] }),
            [0.0, 2.0, 13.0, 14.0, 15.0],
        ),
    ] {
        let mut plant = json!({ "A": 0, "B": 1, "W": 0 });
        plant.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
        assert_eq!(probe(&json!({ "horizon": 5, "plant": plant })).0, expected, "{keys}");
    }
}

#[test]
fn a_change_of_a_continuous_plant_is_sampled_too() {
    let changes = json!([{ "step": 0, "A": -2 }]);
    let plant = json!({ "A": -1, "B": 1, "W": 0, "continuous": true, "dt": 0.5, "changes": changes });
    assert_near(probe(&json!({ "horizon": 2, "plant": plant })).0[1], (1.0 - (-1f64).exp()) / 2.0, 1e-12);
}

#[test]
fn the_cost_is_on_the_noiseless_outputs_and_the_action_that_was_applied() {
    let plant = json!({
        "A": 0, "B": 1, "W": 0, "C": 4, "initial_state": 0.5, "sensor_noise": 9,
        "changes": [{ "step": 100, "C": -4 }],
    });
    let changes =
        json!({ "horizon": 20_000, "plant": plant, "controller.input_max": 0.5, "costs.target": 5 });
    let (measured, applied, cost) = probe(&changes);
    assert_near(cost, 9.0 + 0.25, 1e-12);
    assert_eq!(applied, vec![0.5; 20_000]);
    assert_near(measured[100..].iter().map(|y| (y + 2.0).powi(2)).sum::<f64>() / 19_900.0, 9.0, 0.04);
}

#[test]
fn coloured_noise_keeps_its_covariance() {
    let plant = json!({ "A": 0, "B": 0, "W": 4, "noise_correlation": 0.8 });
    let noise = probe(&json!({ "horizon": 100_000, "plant": plant })).0;
    let lagged = |lag: usize| noise.iter().zip(&noise[lag..]).map(|(w, later)| w * later).sum::<f64>() / 1e5;
    assert_near(lagged(0), 4.0, 0.03);
    assert_near(lagged(1) / lagged(0), 0.8, 0.01);
}

#[test]
fn a_departure_that_changes_nothing_leaves_the_run_as_it_was() {
    let cost =
        |changes| try_run(&changes, &Parts::default(), &Options::default()).unwrap().summary.average_cost;
    assert_eq!(cost(json!({ "plant.delay": 0, "plant.sensor_noise": 0 })), cost(json!({})));
}

#[test]
fn variants_are_dealt_in_turn_and_a_change_reaches_only_its_agents() {
    let plant = json!({
        "A": 0, "B": 0, "W": 0, "variants": [{ "offset": 1 }, { "offset": 2 }],
        "changes": [{ "step": 0, "agents": [2], "offset": 3 }],
    });
    let run = scalar_run(&json!({ "horizon": 2, "plant": plant, "network.agents": 4, "controller.K0": 0 }));
    let costs: Vec<f64> = run.curves.agent_cost.iter().map(|cost| cost.mean.unwrap()).collect();
    assert_eq!(costs, [2.0, 8.0, 18.0, 8.0]);
}

#[test]
fn the_twin_under_k0_costs_what_fixed_does_and_a_dearer_run_is_warned_of() {
    let real = json!({ "plant.delay": 1, "plant.sensor_noise": 1, "controller.input_min": -0.3 });
    for mut changes in [json!({}), real] {
        let fixed = scalar_run(&changes).summary;
        assert!(!warns(&fixed, "holding K0"), "{:?}", fixed.warnings);
        changes["controller.algorithm"] = "paper".into();
        let paper = scalar_run(&changes).summary;
        assert_near(paper.initial_gain_average_cost.unwrap(), fixed.average_cost.unwrap(), 1e-12);
        let ratio = paper.average_cost.unwrap() / fixed.average_cost.unwrap();
        assert_near(paper.initial_gain_cost_ratio.unwrap(), ratio, 1e-12);
        assert!(ratio > 1.0 && warns(&paper, "holding K0"), "{:?}", paper.warnings);
    }
    let known = scalar_run(&json!({ "controller.algorithm": "known" })).summary;
    assert!(known.initial_gain_cost_ratio.unwrap() < 1.0 && known.warnings.is_empty());
}

#[test]
fn divergence_is_judged_by_the_size_of_what_drives_the_plant() {
    for key in ["costs.target", "plant.offset", "plant.initial_state", "controller.input_min"] {
        let summary = scalar_run(&json!({ key: 1e7 })).summary;
        assert_eq!((summary.diverged_trials, summary.benchmark_diverged.len()), (0, 0), "{key}");
    }
    // The loop's radius is the root of 1.2, so the cost grows a hundred million times in 101 steps.
    let late = scalar_run(&json!({ "plant.delay": 1, "controller.K0": -1.2 })).summary;
    assert!((80..130).contains(&late.diverged[0].step) && warns(&late, "K0 does not hold"), "{late:?}");
}

#[test]
fn the_last_gain_is_judged_on_the_plant_as_it_ends() {
    let unstable = |changes| scalar_run(&changes).summary.unstable_agents;
    assert_eq!(unstable(json!({ "horizon": 20, "plant.delay": 1, "controller.K0": -1.05 })), 1);
    assert_eq!(unstable(json!({ "horizon": 20, "plant.delay": 1, "controller.K0": -0.95 })), 0);
    assert_eq!(unstable(json!({ "horizon": 20, "plant.changes": [{ "step": 15, "C": -1 }] })), 1);
}

#[test]
fn a_benchmark_that_diverges_leaves_the_costs_and_a_warning() {
    let changes = json!({ "trials": 2, "plant.delay": 1, "benchmark.K": -1.2 });
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    options.folder = Some(folder.path().into());
    let run = try_run(&scalar(&changes), &Parts::default(), &options).unwrap();
    assert!(run.summary.lacks_benchmark() && run.summary.benchmark_diverged.len() == 2);
    assert!(warns(&run.summary, "the benchmark does not hold the plant"));
    assert_eq!(load(&[folder.path()]).unwrap(), run);
    assert!(!SoloWorld::benchmark_holds(&draft(&scalar(&changes)).resolve().unwrap(), 0, 0).unwrap());
}

#[test]
fn one_agent_s_world_is_the_simulator_s_and_goes_on_from_where_it_was_saved() {
    let real = json!({
        "plant.delay": 2, "plant.C": [1, 1], "plant.sensor_noise": 0.5, "plant.noise_correlation": 0.6,
        "plant.changes": [{ "step": 100, "ramp": 100, "B": [0, 2] }], "controller.K0": -0.1,
        "controller.input_max": 0.2,
    });
    for mut changes in [json!({}), real] {
        changes["controller.algorithm"] = "fixed".into();
        let scenario = draft(&changes).resolve().unwrap();
        let alone = |id: usize| {
            let (mut agent, mut engine) =
                (scenario.design().agent(id, 1).unwrap(), scenario.design().engine().unwrap());
            let mut world = SoloWorld::new(&scenario, 1, id).unwrap();
            for step in 1..=300 {
                let action = agent.act(world.state()).unwrap().to_vec();
                agent.observe(world.apply(&action).unwrap()).unwrap();
                engine.update(&mut agent, |_| None).unwrap();
                world.watch(&agent);
                if step == 150 {
                    world = SoloWorld::restore(&scenario, 1, id, world.save()).unwrap();
                }
            }
            world.finish(&agent)
        };
        let joined = Trial::assemble(&scenario, 1, &[0, 1, 2, 3].map(alone)).unwrap();
        assert_eq!(joined, Simulation::new(&scenario, 1).unwrap().finish().unwrap());
    }
}
