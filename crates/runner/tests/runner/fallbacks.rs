//! Fallbacks with state, the cost of moves and retired keys, from the scenario to the summary.

use dolqr_runner::{Options, Parts, Summary, compare, run};
use dolqr_scenario::{Algorithm, Draft};

fn draft(plant: &str, costs: &str, controller: &str) -> Draft {
    let text = format!(
        "horizon = 300\ntrials = 1\nnetwork.agents = 1\nplant = {{ A = 0.9, B = 0.1, {plant} }}
        costs = {{ kind = 'constant', {costs} }}\ncontroller = {{ {controller} }}"
    );
    Draft::parse(&text, "loop.toml").unwrap()
}

fn summary(draft: &Draft) -> Summary {
    run(&draft.resolve().unwrap(), &Options::default(), |_| true).unwrap().summary
}

#[test]
fn a_pi_and_its_twin_cost_what_the_loop_does_by_hand() {
    let (mut state, mut integral, mut last, mut total) = (0.0, 0.0, 0.0, 0.0);
    for _ in 0..300 {
        let wanted: f64 = 2.2 * (0.8 - state) + integral;
        let action = wanted.min(1.0);
        integral += 0.2 * (0.8 - state) + (action - wanted) / 11.0;
        total += (state - 0.8f64).powi(2) + 0.1 * action * action + 5.0 * (action - last).powi(2);
        (state, last) = (0.9 * state + 0.1 * last, action);
    }
    for fallback in
        ["{ kp = 2, ki = 0.2 }", "{ A = 1, B = 0.2, C = 1, D = 2.2 }", "{ kp = 2, ki = 0.4, dt = 0.5 }"]
    {
        let controller = format!("algorithm = 'fixed', input_max = 1, K0 = {fallback}");
        let found = summary(&draft("W = 0, delay = 1", "R = 0.1, move = 5, target = 0.8", &controller));
        for cost in [found.average_cost, found.initial_gain_average_cost] {
            assert!((cost.unwrap() - total / 300.0f64).abs() < 1e-12, "{fallback}");
        }
        assert_eq!(found.unstable_agents, 0);
    }
}

#[test]
fn the_informed_benchmark_is_optimal_for_a_cost_of_moves() {
    // Dynamic programming on (x, last u), with the value p x^2 + 2 q x u + r u^2.
    let (mut p, mut q, mut r) = (0.0, 0.0, 0.0);
    for _ in 0..5000 {
        let (on_action, cross): (f64, f64) = (0.1 + 5.0 + 0.01 * p + 0.2 * q + r, 0.09 * p + 0.9 * q);
        (p, q, r) =
            (1.0 + 0.81 * p - cross * cross / on_action, 5.0 * cross / on_action, 5.0 - 25.0 / on_action);
    }
    let found =
        summary(&draft("W = 0, initial_state = 1", "R = 0.1, move = 5", "algorithm = 'fixed', K0 = 0"));
    assert!((300.0 * found.benchmark_average_cost.unwrap() - p).abs() < 1e-8, "{found:?}");
}

#[test]
fn a_fallback_is_judged_with_its_state_and_the_delay() {
    let pi = "algorithm = 'fixed', K0 = { kp = 0.1, ki = 0.3 }";
    let radius = draft("W = 1", "Q = 1", pi).resolve().unwrap().explain().fallback.unwrap().spectral_radius;
    // The poles are complex, and their product is a - b kp.
    assert!((radius - 0.89f64.sqrt()).abs() < 1e-12);
    let delayed = summary(&draft("delay = 5", "Q = 1", pi));
    assert!(
        delayed.warnings[0].starts_with("K0 does not hold") && delayed.unstable_agents == 1,
        "{delayed:?}"
    );
    for (controller, cause) in [
        ("K0 = { kp = 1, ki = -0.1 }", "controller.K0 does not stabilise"),
        ("K0 = { kp = 1, ki = 0.1 }, algorithm = 'paper'", "has a state"),
        ("K0 = { kp = 1, A = 1 }", "give one"),
        ("K0 = { A = 0, B = 1, C = 1, continuous = true }", "K0.dt is missing"),
        ("K0 = 0, excitation = -1", "controller.excitation must be zero or more"),
    ] {
        let error = draft("W = 1", "Q = 1", controller).resolve().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn keys_of_the_projection_are_warned_of_unless_paper_runs() {
    let draft = draft("W = 1", "Q = 1", "K0 = 0, tolerance = 1e-8");
    let warns = |algorithms: &[Algorithm]| {
        let entrants: Vec<_> =
            algorithms.iter().map(|algorithm| Parts::default().algorithm(*algorithm)).collect();
        let runs = compare(&draft, &entrants, &Options::default(), |_| true).unwrap();
        runs[0].summary.warnings.iter().any(|warning| warning.contains("tolerance no longer applies"))
    };
    assert!(warns(&[Algorithm::Adaptive]) && !warns(&[Algorithm::Adaptive, Algorithm::Paper]));
}
