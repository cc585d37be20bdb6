//! The `[objective]` table, and the keys of `[plant]` that came with it.

use crate::{draft, scenario};
use dolqr_core::{Objective, Part};
use dolqr_scenario::{Benchmark, Scenario};

fn told(scenario: &Scenario, agent: usize, step: u64, key: u64) -> Objective {
    let outlook = scenario.outline().outlook.as_ref().unwrap();
    let mut objective = outlook.blank().clone();
    outlook.forecast((agent, step), key, &mut Vec::new(), &mut objective).unwrap();
    objective
}

/// The rows of a part that an agent gets in a step.
fn rows(keys: &str, part: Part, agent: usize, step: u64) -> Vec<f64> {
    told(&scenario(&format!("horizon = 2\nobjective = {{ {keys} }}")), agent, step, 0).rows(part).to_vec()
}

#[test]
fn each_way_to_give_a_part_has_its_rows() {
    assert_eq!(rows("output_max = [1, 1e50]", Part::OutputMax, 0, 1), [1.0, f64::INFINITY]);
    let cycle = "price = { values = [1, 2, 3], hold = 2, scale = 10, offset = 1, ahead = 4 }";
    assert_eq!(rows(cycle, Part::Price, 0, 4), [21.0, 31.0, 31.0, 11.0, 11.0]);
    let daily =
        "steps_per_day = 4, ahead = 4, input_max = { daily = { '19:00' = 1, '06:00' = 2, '06:01' = 3 } }";
    assert_eq!(rows(daily, Part::InputMax, 0, 1), [1.0, 2.0, 3.0, 3.0, 1.0]);
    let both = "target = { values = [5, 6, 7], ahead = 1, repeat = false }";
    assert_eq!(rows(both, Part::Target, 0, 3), [7.0; 4]);
    let dealt = "price = { file = 'prices.csv', columns = ['north', 'south'] }, ahead = 3";
    assert_eq!(rows(dealt, Part::Price, 2, 2), [-2.0, 0.5, 3.0, 3.0]);
    assert_eq!(rows(dealt, Part::Price, 3, 1), [2.0, 1.0, 4.0, 1.0]);
}

#[test]
fn a_file_s_times_say_how_long_its_rows_last() {
    let price = |steps: u32| {
        format!("steps_per_day = {steps}, price = {{ file = 'quarters.csv', skip = 2, ahead = 2 }}")
    };
    assert_eq!(rows(&price(48), Part::Price, 0, 1), [20.0, 500.0, 500.0]);
    assert_eq!(rows(&price(192), Part::Price, 0, 1), [10.0, 10.0, 30.0]);
    let overruled = "horizon = 2\nobjective = { steps_per_day = 48, price = { file = 'quarters.csv', skip = 2, hold = 2 } }";
    assert!(scenario(overruled).design().warnings().concat().contains("a row of the file lasts 0.5 steps"));
}

#[test]
fn forecasts_are_wrong_by_what_is_asked_and_the_present_is_exact() {
    let scenario = scenario(
        "objective = { target = { values = 10, error = [2, 0], relative_error = [0, 0.3], ahead = 5 } }",
    );
    let mut squares = [0.0; 2];
    for step in 1..=20_000 {
        let (now, next) = (told(&scenario, 0, step, 7), told(&scenario, 0, step + 1, 7));
        assert_eq!(now.row(Part::Target, 0), Some(&[10.0; 2][..]));
        assert_eq!(now.row(Part::Target, 5), next.row(Part::Target, 4));
        (0..2).for_each(|entry| {
            squares[entry] += (now.value(Part::Target, 1, entry) - 10.0).powi(2) / 20_000.0
        });
    }
    // There are about 1,700 independent draws.
    assert!(
        (squares[0].sqrt() / 2.0 - 1.0).abs() < 0.06 && (squares[1].sqrt() / 3.0 - 1.0).abs() < 0.06,
        "{squares:?}"
    );
    assert_ne!(told(&scenario, 0, 1, 7), told(&scenario, 0, 1, 8));
}

#[test]
fn signals_and_loads_are_sampled_as_inputs_are() {
    let scenario = scenario(
        "plant = { A = -2, B = 1, E = [3, 4], G = 5, load_mean = 6, load_noise = 7, W = 1, continuous = true, dt = 0.5 }
         controller = { K0 = 0 }
         objective = { signals = 0 }",
    );
    let plant = scenario.outline().truth.as_ref().unwrap().condition(0, 1).unwrap();
    let held = (1.0 - (-1f64).exp()) / 2.0;
    let found = [plant.signal_gain[0], plant.signal_gain[1], plant.offset[0], plant.covariance[0]];
    let expected = [3.0 * held, 4.0 * held, 30.0 * held, 1.0 + 175.0 * held * held];
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
        "{found:?}"
    );
    assert_eq!((scenario.design().signals(), scenario.benchmark()), (2, Benchmark::Planner));
}

#[test]
fn the_fingerprint_follows_the_objective_and_the_resolved_scenario_repeats_it() {
    let parts =
        ["price = 1", "price = 2", "price = { values = [1, 2] }", "price = { values = [1, 2], error = 1 }"];
    let mut found: Vec<_> =
        parts.map(|part| scenario(&format!("objective = {{ {part} }}")).fingerprint().to_owned()).into();
    found.sort();
    found.dedup();
    assert_eq!(found.len(), parts.len());
    let written = draft(
        "horizon = 2\nobjective = { steps_per_day = 48, price = { file = 'quarters.csv', skip = 2 }, output_min = { daily = { '00:30' = 1, '02:00' = 0 } } }",
    );
    let first = written.resolve().unwrap();
    let again =
        dolqr_scenario::Draft::from_value(first.resolved().clone(), written.folder()).resolve().unwrap();
    assert_eq!(told(&first, 0, 1, 0), told(&again, 0, 1, 0));
}

#[test]
fn a_bad_objective_is_refused_with_its_cause() {
    for (changes, cause) in [
        ("objective = { prices = 1 }", "did you mean `price`"),
        ("objective = { target = [1, 2, 3] }", "objective.target must be one number or a list of 2"),
        ("objective = { target = { values = [[1, 2, 3]] } }", "objective.target.values gives 3 columns"),
        ("objective = { price = { hold = 2 } }", "give values, daily or file"),
        ("objective = { price = { values = 1, file = 'price.csv' } }", "both give the values"),
        ("objective = { price = { values = [1, 2], hold = 1.5 } }", "hold must be a whole number of steps"),
        ("objective = { price = { values = [1, 2], hold = 0 } }", "hold must be a whole number of steps"),
        (
            "objective = { price = { values = 1, error = -1 } }",
            "objective.price.error is a standard deviation",
        ),
        ("objective = { price = 1e40 }", "objective.price must be within"),
        ("objective = { price = { daily = { '07:00' = 1 } } }", "needs objective.steps_per_day"),
        ("objective = { steps_per_day = 4, price = { daily = { '7 am' = 1 } } }", "which is no time"),
        ("objective = { price = { file = 'prices.csv', columns = 1 } }", "the horizon needs 1000"),
        (
            "objective = { price = { file = 'prices.csv', columns = 1, skip = 9, repeat = true } }",
            "after 4 rows",
        ),
        ("objective = { price = { file = 'quarters.csv', repeat = true } }", "line 2"),
        ("objective = { price = { file = 'prices.csv' } }", "objective.price.columns is missing"),
        (
            "objective = { input_rate = { values = [1, 0] } }",
            "above zero and within 1e30, but is 0.0 in step 2",
        ),
        ("objective = { input_min = { values = [0, 0, 3] }, input_max = 2 }", "is above input_max in step 3"),
        ("objective = { signals = 1 }", "objective.signals needs plant.E"),
        ("plant = { A = 0.5, B = [1, 1], E = [1, 0] }", "plant.E needs objective.signals"),
        ("plant = { A = 0.5, B = [1, 1], load_mean = 1 }", "plant.load_mean needs G"),
        ("plant = { A = 0.5, B = [1, 1], resolution = -1 }", "plant.resolution must be zero"),
        (
            "costs = { kind = 'constant', target = 1 }\nobjective = { target = 2 }",
            "so is a target in [costs]",
        ),
    ] {
        let message = draft(changes).resolve().unwrap_err().to_string();
        assert!(message.contains(cause), "{changes}: {message}");
    }
}
