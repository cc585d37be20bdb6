//! Targets, limits and applied actions, on a plant behind standard input and output.

use crate::{Void, settings};
use dolqr_core::{Purpose, Seed};
use dolqr_node::{Mode, Report, run_stdio};
use dolqr_scenario::Draft;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};

const STEPS: usize = 4000;

/// Runs `x' = 0.9 x + u + offset + w`, with `K0 = -0.1` and limits of 3. `step` gets a function that
/// sends a line and gives the reply, and the state; it gives the action that the plant gets.
fn control(
    offset: f64,
    mut step: impl FnMut(&mut dyn FnMut(Value) -> Value, f64) -> f64,
) -> (Vec<f64>, Report) {
    let scenario = json!({
        "horizon": 100_000,
        "plant": { "states": 1, "inputs": 1 },
        "network": { "agents": 1 },
        "controller": { "K0": -0.1, "input_min": -3, "input_max": 3 },
    });
    let design = Draft::from_value(scenario, "").design().unwrap();
    let ((input, mut to_node), (from_node, output)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
    let serve = move || run_stdio(&design, &settings(0, Mode::RealTime), &Void, input, output, |_| {});
    let (node, mut replies) = (std::thread::spawn(serve), BufReader::new(from_node).lines());
    let mut ask = move |line: Value| {
        to_node.write_all(format!("{line}\n").as_bytes()).unwrap();
        let reply: Value = serde_json::from_str(&replies.next().unwrap().unwrap()).unwrap();
        assert!(reply["error"].is_null(), "{line} got {reply}");
        reply
    };
    let (mut states, mut noise) = (vec![0.0], Seed::new(7, 0, 0).stream(Purpose::Disturbance));
    for at in 0..STEPS {
        states.push(0.9 * states[at] + step(&mut ask, states[at]) + offset + noise.normal());
    }
    drop(ask);
    (states, node.join().unwrap().unwrap())
}

fn action(reply: Value) -> f64 {
    reply["action"][0].as_f64().unwrap()
}

#[test]
fn it_learns_from_the_applied_action_whichever_line_tells_it() {
    // The actuator gives half of what it is asked for, so an agent that is not told finds B too small.
    let (_, untold) = control(0.0, |ask, state| action(ask(json!({ "state": state, "Q": 1, "R": 1 }))) / 2.0);
    let (_, with_the_cost) = control(0.0, |ask, state| {
        let applied = action(ask(json!({ "state": state }))) / 2.0;
        ask(json!({ "applied": applied, "Q": 1, "R": 1 }));
        applied
    });
    let mut applied = None;
    let (_, with_the_next_state) = control(0.0, |ask, state| {
        *applied.insert(action(ask(json!({ "state": state, "applied": applied, "Q": 1, "R": 1 }))) / 2.0)
    });
    let is_right = |report: &Report| (report.model.as_ref().unwrap()[0][1] - 1.0).abs() < 0.25;
    assert!(!is_right(&untold), "{:?}", untold.model);
    for report in [with_the_cost, with_the_next_state] {
        assert!(is_right(&report), "{:?}", report.model);
        assert_eq!(report.record.steps, STEPS as u64);
    }
}

#[test]
fn it_holds_a_target_against_an_offset_within_the_limits_and_reports_its_law() {
    let mut actions = Vec::new();
    let (states, report) = control(2.0, |ask, state| {
        actions.push(action(ask(json!({ "state": state, "target": 40, "Q": 1, "R": 0.01 }))));
        actions[actions.len() - 1]
    });
    // K0 asks for 4 at once, as the target counts from the line that gives it.
    assert_eq!(actions[0], 3.0);
    assert!(actions.iter().all(|action| action.abs() <= 3.0) && report.record.steps_at_limits > 0);
    let mean = states[STEPS / 2..].iter().sum::<f64>() / (STEPS / 2 + 1) as f64;
    assert!((mean - 40.0).abs() < 0.5, "{mean}");
    // Holding 40 takes u = 0.1 * 40 - 2, which is what the law and the model must both say.
    let (law, model) = (&report.law, &report.model.unwrap()[0]);
    let total = |gains: &[Vec<Vec<f64>>]| gains.iter().map(|gain| gain[0][0]).sum::<f64>();
    let at_rest = 40.0 * total(&law.measurements) + 2.0 * total(&law.actions) + law.bias[0];
    assert!((at_rest - 2.0).abs() < 0.3 && law.measurements[0] == report.gain, "{law:?}");
    assert!((40.0 * model[0] + 2.0 * model[1] + report.model_offset.unwrap()[0] - 40.0).abs() < 0.2);
}
