//! The informed benchmark, against closed forms. Unless changed, the plant is `x' = 0.9 x + u + w`, and `Q = R = W = 1`.

use crate::departures::{assert_near, scalar_run};
use dolqr_core::{Cost, Dynamics, Matrix, lqr};
use serde_json::{Value, json};

/// A mean over these steps has a standard error of about 0.6%.
const STEPS: u64 = 100_000;
const CHANCE: f64 = 0.02;

fn informed(mut changes: Value) -> f64 {
    changes["benchmark.kind"] = "informed".into();
    if changes["horizon"].is_null() {
        changes["horizon"] = STEPS.into();
    }
    scalar_run(&changes).summary.benchmark_average_cost.unwrap()
}

/// The positive root of `p = q + a^2 p r / (r + b^2 p)`.
fn riccati(a: f64, b: f64, q: f64, r: f64) -> f64 {
    let half = (r * (a * a - 1.0) / (b * b) + q) / 2.0;
    half + (half * half + q * r / (b * b)).sqrt()
}

#[test]
fn on_the_paper_s_plant_it_is_the_riccati_gain_of_the_mean_cost() {
    let p = riccati(0.9, 1.0, 1.0, 3.0);
    let changes = json!({ "horizon": 500, "costs": { "kind": "scaled", "r_scale": [1, 5] } });
    let mut fixed = changes.clone();
    fixed["benchmark.K"] = (-0.9 * p / (3.0 + p)).into();
    assert_near(informed(changes), scalar_run(&fixed).summary.benchmark_average_cost.unwrap(), 1e-9);
}

#[test]
fn a_delay_costs_the_noise_that_comes_before_the_action() {
    let p = riccati(0.9, 1.0, 1.0, 1.0);
    for delay in [1, 3] {
        let unmet: f64 = (0..delay).map(|age| 0.81f64.powi(age)).sum();
        assert_near(informed(json!({ "plant.delay": delay })), unmet + p * 0.81f64.powi(delay), CHANCE);
    }
}

#[test]
fn sensor_noise_costs_the_filter_s_error() {
    let (p, prior) = (riccati(0.9, 1.0, 1.0, 1.0), riccati(0.9, 1.0, 1.0, 4.0));
    let expected = p + prior * 4.0 / (prior + 4.0) * (0.9 * p).powi(2) / (1.0 + p);
    assert_near(informed(json!({ "plant.sensor_noise": 4 })), expected, CHANCE);
}

/// The least cost of `x' = A x + B u + w` from `y = C x + v`, with the newest measurement in hand.
fn lqg([a, b, c, w, v]: [&Matrix; 5]) -> f64 {
    let solve = |a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix| {
        lqr(&Dynamics::new(a.clone(), b.clone()).unwrap(), &Cost::new(q.clone(), r.clone()).unwrap()).unwrap()
    };
    let one = Matrix::identity(1, 1);
    let (control, prior) =
        (solve(a, b, &c.tr_mul(c), &one), solve(&a.transpose(), &c.transpose(), w, v).value);
    let seen = c * &prior;
    let posterior = &prior - seen.tr_mul(&seen) / (&seen * c.transpose() + v)[0];
    let curvature = 1.0 + (b.tr_mul(&control.value) * b)[0];
    control.value.dot(w) + curvature * (&control.gain * posterior * control.gain.transpose())[0]
}

#[test]
fn coloured_noise_is_known_but_for_its_fresh_part() {
    // The state is x and the last w, and the fresh part moves both.
    let (a, b) =
        (Matrix::from_row_slice(2, 2, &[0.9, 0.8, 0.0, 0.8]), Matrix::from_row_slice(2, 1, &[1.0, 0.0]));
    let cost = Cost::new(&b * b.transpose(), Matrix::identity(1, 1)).unwrap();
    let expected = 0.36 * lqr(&Dynamics::new(a, b).unwrap(), &cost).unwrap().value.sum();
    assert_near(informed(json!({ "plant.noise_correlation": 0.8 })), expected, CHANCE);
}

#[test]
fn delay_colour_and_a_noisy_sensor_of_one_state_together_cost_as_lqg_on_the_stacked_state() {
    // The state is x1, x2, the w on x2, and the action under way.
    #[rustfmt::skip]
    let a = Matrix::from_row_slice(4, 4, &[
        0.7, 0.5, 0.0, 0.0,
        0.0, 0.6, 1.0, 2.0,
        0.0, 0.0, 0.5, 0.0,
        0.0, 0.0, 0.0, 0.0,
    ]);
    let unit = |at: usize| Matrix::from_fn(4, 1, |row, _| f64::from(row == at));
    let (w, v) = (unit(2) * unit(2).transpose() * 0.75, Matrix::identity(1, 1) * 0.3);
    let plant = json!({
        "A": [[0.7, 0.5], [0, 0.6]], "B": [0, 2], "C": [1, 0], "W": [0, 1],
        "delay": 1, "noise_correlation": 0.5, "sensor_noise": 0.3,
    });
    let found = informed(json!({ "plant": plant, "controller.K0": 0 }));
    assert_near(found, lqg([&a, &unit(3), &unit(0).transpose(), &w, &v]), CHANCE);
}

#[test]
fn it_rests_at_the_cheapest_steady_state() {
    // At rest 0.1 x = u + 0.5, and (x - 20)^2 + u^2 is least at this x.
    let rest = (20.0 + 0.1 * 0.5) / 1.01f64;
    let expected = (rest - 20.0).powi(2) + (0.1 * rest - 0.5).powi(2);
    let mut changes = json!({
        "horizon": 100, "plant.W": 0, "plant.offset": 0.5, "plant.initial_state": rest, "costs.target": 20,
    });
    assert_near(informed(changes.clone()), expected, 1e-9);
    // An input of at most 1 holds the state at 15.
    (changes["controller.input_max"], changes["plant.initial_state"]) = (1.into(), 15.into());
    assert_near(informed(changes), 26.0, 1e-9);
}

#[test]
fn it_meets_a_sine_as_the_frequency_response_allows() {
    let distance = 1.81 - 1.8 * (std::f64::consts::TAU / 8.0).cos();
    for delay in [0, 2] {
        let sine = json!({ "kind": "sine", "amplitude": 3, "period": 8 });
        let changes =
            json!({ "horizon": 16_000, "plant.W": 0, "plant.delay": delay, "plant.disturbance": sine });
        assert_near(informed(changes), 4.5 / (distance + 1.0), 2e-3);
    }
}

#[test]
fn it_follows_the_plant_and_the_costs_in_force() {
    let optimum = |b: f64, r: f64| riccati(0.9, b, 1.0, r);
    let change =
        |ramp: u64, step: u64| json!({ "plant.changes": [{ "step": step, "ramp": ramp, "B": 0.2 }] });
    assert_near(informed(change(0, STEPS / 2)), (optimum(1.0, 1.0) + optimum(0.2, 1.0)) / 2.0, CHANCE);
    let along: f64 = (0..1000).map(|at| optimum(1.0 - 0.8 * (f64::from(at) + 0.5) / 1000.0, 1.0)).sum();
    assert_near(informed(change(STEPS, 0)), along / 1000.0, CHANCE);
    let regimes = json!({ "kind": "switching", "period": 5000, "regimes": [{ "R": 0.01 }, { "R": 10 }] });
    assert_near(
        informed(json!({ "costs": regimes })),
        (optimum(1.0, 0.01) + optimum(1.0, 10.0)) / 2.0,
        CHANCE,
    );
    // Each plant is charged the costs of both agents.
    let variants = json!({ "network.agents": 2, "plant.variants": [{ "B": 0.2 }, { "W": 2 }] });
    assert_near(informed(variants), optimum(0.2, 1.0) + 2.0 * optimum(1.0, 1.0), CHANCE);
}

#[test]
fn a_sensor_that_flips_costs_it_nothing() {
    let flip = json!({ "horizon": 400, "plant.changes": [{ "step": 200, "C": -1 }], "controller.K0": 0 });
    assert_near(informed(flip), informed(json!({ "horizon": 400 })), 1e-9);
}
