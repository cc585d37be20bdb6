//! The informed planner.

use crate::run_text;

fn fixed(lines: &str) -> dolqr_runner::Results {
    run_text(&format!("trials = 1\nnetwork = {{ agents = 2 }}\n{lines}"))
}

#[test]
fn with_nothing_to_plan_for_it_is_the_informed_controller() {
    let cost = |kind: &str| {
        let lines = format!(
            "horizon = 400
             plant = {{ A = [[1.02, 0.2], [0, 0.7]], B = [0, 1], C = [1, 0], delay = 3, sensor_noise = 0.1, offset = [0.1, 0], noise_correlation = 0.5 }}
             costs = {{ kind = 'constant', target = 2, move = 0.3 }}
             controller = {{ K0 = -0.1, algorithm = 'fixed' }}
             benchmark = {{ kind = '{kind}' }}"
        );
        fixed(&lines).summary.benchmark_average_cost.unwrap()
    };
    let (planned, informed) = (cost("planner"), cost("informed"));
    assert!((planned / informed - 1.0).abs() < 1e-7, "{planned} and {informed}");
}

#[test]
fn it_meets_a_known_path_and_known_signals_exactly_through_a_delay() {
    let results = fixed(
        "horizon = 100
         plant = { A = 0.8, B = 0.5, W = 0, E = 1, delay = 4 }
         costs = { kind = 'constant', R = 1e-12 }
         objective = { target = { values = [1, -2, 0.5] }, signals = { values = [3, 0, 1, 1, -1] }, ahead = 8 }
         controller = { K0 = 0, algorithm = 'fixed' }",
    );
    let sides = results.summary.planning.unwrap();
    assert!(
        sides.benchmark.unwrap().second_half_cost < 1e-8 && sides.run.second_half_cost > 1.0,
        "{sides:?}"
    );
}

#[test]
fn it_buys_when_it_is_cheap() {
    // A store that loses a tenth a step must hold 10, and takes at most 5 a step. It fills at the price of 1 by
    // 10 / 0.9 - 9, so that it need not at the price of 3.
    let results = fixed(
        "horizon = 100
         plant = { A = 0.9, B = 1, W = 0, initial_state = 10 }
         costs = { kind = 'constant', Q = 0, R = 1e-6 }
         objective = { price = { values = [1, 3] }, output_min = 10 }
         controller = { K0 = 0, u0 = 1, input_min = 0, input_max = 5, algorithm = 'fixed' }",
    );
    let sides = results.summary.planning.unwrap();
    let planned = sides.benchmark.unwrap();
    assert!(
        (planned.bill - (10.0 / 0.9 - 9.0) / 2.0).abs() < 1e-3 && planned.worst_excess < 1e-3,
        "{planned:?}"
    );
    assert!((sides.run.bill - 2.0).abs() < 1e-12 && sides.share_of_saving() == Some(0.0));
}

#[test]
fn it_keeps_as_far_from_a_band_as_the_noise_calls_for() {
    let results = fixed(
        "horizon = 4000
         plant = { A = 0.5, B = 1, W = 0.04, initial_state = 10 }
         costs = { kind = 'constant', Q = 0, R = 1e-3 }
         objective = { price = 1, output_min = 10 }
         controller = { K0 = 0, input_min = 0, input_max = 20, plan_steps = 4, algorithm = 'fixed' }",
    );
    // The mean of a standard Gaussian's excess over 1.645 is 0.0209.
    let excess = results.summary.planning.unwrap().benchmark.unwrap().mean_excess;
    assert!((excess / (0.2 * 0.0209) - 1.0).abs() < 0.2, "{excess}");
}
