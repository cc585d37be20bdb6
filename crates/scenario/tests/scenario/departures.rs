//! Plants that depart from the paper's, targets and limits.

use crate::{draft, scenario};
use dolqr_scenario::{Benchmark, Draft};

fn plant(keys: &str) -> String {
    format!("plant = {{ A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], {keys} }}")
}

const EACH: [&str; 10] = [
    "delay = 1",
    "sensor_noise = [1, 2]",
    "C = [[1, 0], [0, 2]]",
    "offset = [0, 1]",
    "noise_correlation = 0.5",
    "state_limit = 9",
    "disturbance = { kind = 'sine', amplitude = [0, 1], period = 50 }",
    "variants = [{}, { B = [0, 1], noise = 'uniform', disturbance = { kind = 'series', values = [[1, 2]] } }]",
    "variants = [{ file = 'plant.json' }]",
    "changes = [{ step = 5, ramp = 2, agents = [1], A = 0.5 }]",
];

#[test]
fn a_departure_changes_the_run_and_its_benchmark_but_not_what_agents_are_told() {
    let base = scenario("");
    for keys in EACH {
        let other = scenario(&plant(keys));
        assert_ne!(other.fingerprint(), base.fingerprint(), "{keys}");
        assert_eq!(other.design().fingerprint(), base.design().fingerprint(), "{keys}");
        assert_eq!(other.benchmark(), Benchmark::Informed, "{keys}");
        let again = Draft::from_value(other.resolved().clone(), "").resolve().unwrap();
        assert_eq!(again.fingerprint(), other.fingerprint(), "{keys}");
    }
    for (changes, expected) in [
        (String::new(), Benchmark::Fixed),
        (plant("initial_state = [1, 0]"), Benchmark::Fixed),
        (plant("delay = 1") + "\nbenchmark = { kind = 'fixed' }", Benchmark::Fixed),
        (plant("delay = 1") + "\nbenchmark = { K = 0 }", Benchmark::Fixed),
        ("costs = { kind = 'constant', target = [1, 0] }".into(), Benchmark::Informed),
        ("controller = { K0 = 0, input_max = 1 }".into(), Benchmark::Informed),
    ] {
        assert_eq!(scenario(&changes).benchmark(), expected, "{changes}");
    }
}

#[test]
fn with_c_the_agents_side_has_the_size_of_the_measurement() {
    let seen = scenario(&(plant("C = [1, 0]") + "\ncontroller = { K0 = -0.1 }"));
    let real = draft("plant = { states = 1, inputs = 1 }\ncontroller = { K0 = -0.1 }").design().unwrap();
    assert_eq!((seen.design().shape(), seen.design().fingerprint()), ((1, 1), real.fingerprint()));
    assert_eq!((seen.explain().states, seen.explain().plant_states), (1, 2));
}

#[test]
fn agents_are_given_the_limits_and_every_regime_a_target() {
    let design = draft("controller = { K0 = [-0.1, -0.2], input_min = -1 }").design().unwrap();
    assert_eq!(design.agent(0, 0).unwrap().act(&[100.0, 0.0]).unwrap(), [-1.0]);
    let regimes = "kind = 'switching', period = 1, stagger = true, regimes = [{ target = [1, 2] }, {}]";
    for (common, other) in [("", [0.0, 0.0]), (", target = 5", [5.0, 5.0])] {
        let scenario = scenario(&format!("costs = {{ {regimes}{common} }}"));
        assert_eq!([0, 1].map(|agent| scenario.first_target(agent).unwrap()), [[1.0, 2.0], other]);
    }
}

#[test]
fn k0_is_judged_on_each_variant_and_after_each_change() {
    let variants =
        "variants = [{}, { delay = 1 }], changes = [{ step = 10, ramp = 5, agents = [0], C = -1 }]";
    let found = scenario(&format!("plant = {{ A = 0.9, B = 1, {variants} }}\ncontroller = {{ K0 = -1.1 }}"))
        .explain();
    // With the delay the poles solve z^2 - 0.9 z + 1.1 = 0.
    let expected = [(0, None, 1, 3, 0.2), (1, None, 1, 3, 1.1f64.sqrt()), (0, Some(0), 15, 1, 2.0)];
    assert_eq!(found.real_plants.len(), 3);
    for (real, (variant, change, step, agents, radius)) in found.real_plants.iter().zip(expected) {
        assert_eq!(
            (real.variant, real.change, real.step, real.agents),
            (Some(variant), change, step, agents)
        );
        assert!((real.spectral_radius - radius).abs() < 1e-12 && real.held_by_initial_gain == (radius < 1.0));
    }
    assert!(found.warnings[0].starts_with("K0 does not hold variant 1"), "{:?}", found.warnings);
    let only_real = "plant = { A = 2, B = 1, variants = [{ A = 0.5 }] }\ncontroller = { K0 = 0 }";
    assert!(scenario(only_real).design().warnings().is_empty());
}

#[test]
fn what_cannot_be_meant_is_refused_by_its_key() {
    for (changes, words) in [
        (plant("delay = -1"), "plant.delay must be a whole number"),
        (plant("C = [1, 0, 0]"), "plant.C must be 1 x 2"),
        (plant("C = [1, 0]"), "controller.K0 must be 1 x 1"),
        (plant("sensor_noise = -1"), "plant.sensor_noise is not positive semidefinite"),
        (plant("offset = [1, 2, 3]"), "plant.offset must be one number or a list of 2"),
        (plant("noise_correlation = 1"), "plant.noise_correlation must lie between"),
        (plant("state_limit = 0"), "plant.state_limit must be positive"),
        (plant("disturbance = { kind = 'sine', amplitude = 1 }"), "plant.disturbance.period is missing"),
        (plant("variants = [{ B = [1, 2, 3] }]"), "plant.variants.0.B must be 2 x 1"),
        (plant("variants = [{ K0 = 0 }]"), "plant.variants.0.K0 is an unknown key"),
        (plant("changes = [{ B = [0, 1] }]"), "plant.changes.0.step is missing"),
        (plant("changes = [{ step = 1, agents = [6] }]"), "plant.changes.0.agents names agent 6"),
        ("plant = { states = 2, inputs = 1, delay = 1 }".into(), "plant.delay describes the simulated plant"),
        (plant("C = 2") + "\ncontroller = { K0 = 0, algorithm = 'known' }", "leave out plant.C"),
        (plant("C = 2") + "\nbenchmark = { kind = 'fixed' }", "benchmark.K is needed"),
        ("benchmark = { kind = 'informed', K = 0 }".into(), "benchmark.K is a fixed gain"),
        (
            "controller = { K0 = 0, input_min = 1, input_max = 1 }".into(),
            "controller.input_min must be below",
        ),
        (
            "costs = { kind = 'constant', target = [1] }".into(),
            "costs.target must be one number or a list of 2",
        ),
    ] {
        let message = draft(&changes).resolve().unwrap_err().to_string();
        assert!(message.contains(words), "{changes}: {message}");
    }
}

#[test]
fn what_is_probably_not_meant_is_warned_of() {
    for (changes, words) in [
        (plant("changes = [{ step = 1001, A = 0 }]"), "past the horizon"),
        (plant("variants = [{}, {}]") + "\nnetwork = { agents = 1 }", "only the first 1"),
        (plant("delay = 1") + "\ncontroller = { K0 = 0, algorithm = 'known' }", "nothing of delay"),
        (plant("changes = [{ step = 9, A = 2, B = 0 }]"), "the informed benchmark has no gain"),
        (plant("delay = 1") + "\noutput = { certify = true }", "output.certify has no effect"),
    ] {
        let warnings = scenario(&changes).design().warnings().join("\n");
        assert!(warnings.contains(words), "{changes}: {warnings}");
    }
}
