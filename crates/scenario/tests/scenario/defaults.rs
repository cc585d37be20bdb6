//! What a scenario leaves out is what `docs/scenario.md` says.

use crate::{draft, scenario};
use dolqr_core::{Matrix, Noise};
use dolqr_scenario::{Algorithm, Draft};
use serde_json::{Value, json};

#[test]
fn the_least_scenario_has_the_documented_defaults() {
    let scenario = scenario("");
    let design = scenario.design();
    assert_eq!((scenario.trials(), scenario.points(), scenario.certify()), (10, 200, false));
    assert_eq!((design.seed(), design.drop_rate(), design.algorithm()), (1, 0.0, Algorithm::Adaptive));
    assert_eq!(scenario.plant().covariance(), &Matrix::identity(2, 2));
    assert_eq!((scenario.plant().noise(), scenario.benchmark_gain()), (Noise::Gaussian, None));
    assert!(design.paper().is_none() && design.warnings().is_empty());
    // A ring of six with weights of 1/3 has the eigenvalues (1 + 2 cos(k pi / 3)) / 3.
    assert!((design.network().beta() - 2.0 / 3.0).abs() < 1e-9);
    assert_eq!(scenario.resolved()["costs"]["Q"], json!([[1.0, 0.0], [0.0, 1.0]]));
}

#[test]
fn the_paper_s_settings_follow_its_formulas() {
    let scenario = scenario("controller = { K0 = 0, algorithm = 'paper', kappa = 2, gamma = 0.25 }");
    let (assumptions, schedule) = scenario.design().paper().unwrap();
    // With T = 1000: ceil(100 ln(20000)), and 2 * 2^4 * tr(I) / 0.25.
    assert_eq!((schedule.explore_steps, schedule.identify_steps, schedule.trace_bound), (991, None, 256.0));
    assert!((schedule.step_size - 0.1).abs() < 1e-15 && assumptions.delta == 0.05);
    assert!((assumptions.theta.powi(2) - 2.44).abs() < 1e-14);
}

#[test]
fn a_plant_file_supplies_what_the_scenario_leaves_out() {
    let scenario = scenario(
        "plant = { file = 'plant.json', W = 4 }\ncontroller = {}\ncosts = { kind = 'constant', Q = 7 }",
    );
    let resolved = scenario.resolved();
    assert_eq!([&resolved["plant"]["W"][0][0], &resolved["costs"]["Q"][0][0]], [4.0, 7.0]);
    assert_eq!([&resolved["costs"]["R"][0][0], &resolved["controller"]["K0"][0][1]], [3.0, -1.0]);
    // The exponential of 0.1 [-1 1; 0 -2].
    let (slow, fast) = ((-0.1f64).exp(), (-0.2f64).exp());
    let sampled = Matrix::from_row_slice(2, 2, &[slow, slow - fast, 0.0, fast]);
    assert!((scenario.plant().dynamics().a() - sampled).amax() < 1e-14);
}

#[test]
fn a_resolved_scenario_resolves_to_itself() {
    for changes in [
        "",
        "plant = { file = 'plant.json' }\ncontroller = { algorithm = 'paper' }",
        "network = { topology = 'edges', file = 'edges.csv' }",
        "network = { agents = 9, topology = 'random' }",
        "costs = { kind = 'switching', period = 5, regimes = [{ Q = 4 }, { R = 4 }] }",
    ] {
        let first = scenario(changes);
        let second = Draft::from_value(first.resolved().clone(), "").resolve().unwrap();
        assert_eq!(second.resolved(), first.resolved(), "{changes}");
        assert_eq!(second.plant().dynamics(), first.plant().dynamics(), "{changes}");
    }
}

#[test]
fn setting_a_key_to_null_brings_back_its_default() {
    let mut draft = draft("trials = 3");
    draft.set("output.points", 7.into()).unwrap();
    draft.set("trials", Value::Null).unwrap();
    let scenario = draft.resolve().unwrap();
    assert_eq!((scenario.trials(), scenario.points()), (10, 7));
}

#[test]
fn a_key_without_effect_gets_a_warning() {
    for (changes, key) in [
        ("network = { agents = 6, topology = 'star', neighbors = 4 }", "network.neighbors"),
        ("costs = { kind = 'constant', period = 5 }", "costs.period"),
        ("controller = { K0 = 0, step_size = 0.1 }", "[controller]"),
    ] {
        let scenario = scenario(changes);
        let warnings = scenario.design().warnings();
        assert!(warnings.len() == 1 && warnings[0].contains(key), "{warnings:?}");
    }
}
