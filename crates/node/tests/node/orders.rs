//! Forecasts, modes and an operator's orders, as lines to a running node.

use crate::{Void, settings};
use dolqr_core::{Cost, Matrix, Part, Purpose, Seed};
use dolqr_node::{Mode, Report, Settings, run_simulated_with_orders, run_stdio};
use dolqr_scenario::{Design, Draft};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Cursor, Lines, PipeReader, PipeWriter, Write};
use std::thread::JoinHandle;

/// A heated room, whose one signal is the weather.
pub(crate) fn room() -> Design {
    let controller =
        json!({ "K0": -0.5, "u0": 1, "input_min": 0, "input_max": 4, "signals": 1, "plan_steps": 8 });
    let scenario = json!({
        "horizon": 100_000, "plant": { "states": 1, "inputs": 1 }, "network": { "agents": 1 }, "controller": controller,
    });
    Draft::from_value(scenario, "").design().unwrap()
}

/// A node on a thread of its own, and the plant's end of its lines.
pub(crate) struct Desk {
    to_node: PipeWriter,
    replies: Lines<BufReader<PipeReader>>,
    node: JoinHandle<Report>,
}

impl Desk {
    pub(crate) fn open(design: Design, settings: Settings) -> Self {
        let ((input, to_node), (from_node, output)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        let node =
            std::thread::spawn(move || run_stdio(&design, &settings, &Void, input, output, |_| {}).unwrap());
        Self { to_node, replies: BufReader::new(from_node).lines(), node }
    }

    pub(crate) fn ask(&mut self, line: Value) -> Value {
        self.to_node.write_all(format!("{line}\n").as_bytes()).unwrap();
        serde_json::from_str(&self.replies.next().unwrap().unwrap()).unwrap()
    }

    pub(crate) fn act(&mut self, line: Value) -> f64 {
        let reply = self.ask(line);
        reply["action"][0].as_f64().unwrap_or_else(|| panic!("{reply}"))
    }

    pub(crate) fn close(self) -> Report {
        drop(self.to_node);
        self.node.join().unwrap()
    }
}

/// The price and the weather from a step on.
fn forecasts(step: u32) -> [Vec<f64>; 2] {
    let ahead = |of: fn(f64) -> f64| (step..step + 8).map(|step| of(step.into())).collect();
    [ahead(|step| 0.3 + 0.25 * (step / 4.0).sin()), ahead(|step| (step / 9.0).cos())]
}

/// The actions of 400 steps in the room.
fn heat(mut control: impl FnMut(u32, f64) -> f64) -> Vec<f64> {
    let (mut noise, mut warmth) = (Seed::new(4, 0, 0).stream(Purpose::Disturbance), 0.0);
    let step = |step| {
        let action = control(step, warmth);
        warmth = 0.9 * warmth + 0.2 * action + 0.1 * forecasts(step)[1][0] + 0.02 * noise.normal();
        action
    };
    (0..400).map(step).collect()
}

fn expect(step: u32) -> Value {
    let [price, signals] = forecasts(step);
    json!({ "price": price, "signals": signals, "output_min": 1.5, "output_max": [3, null], "target": 2 })
}

#[test]
fn forecasts_count_from_the_next_action_whichever_line_brings_them() {
    let (design, one) = (room(), |value| Matrix::from_element(1, 1, value));
    let (mut agent, mut engine) = (design.agent(0, 0).unwrap(), design.engine().unwrap());
    let direct = heat(|step, warmth| {
        let (mut news, [price, signals]) = (agent.blank_objective(), forecasts(step));
        let parts = [Part::Price, Part::Signals, Part::OutputMin, Part::OutputMax, Part::Target];
        let rows = [price, signals, vec![1.5], vec![3.0, f64::INFINITY], vec![2.0]];
        parts.into_iter().zip(rows).for_each(|(part, rows)| news.set(part, &rows).unwrap());
        agent.expect(&news).unwrap();
        let action = agent.act(&[warmth]).unwrap()[0];
        agent.observe(&Cost::new(one(0.1), one(0.01)).unwrap()).unwrap();
        engine.update(&mut agent, |_| None).unwrap();
        action
    });

    let mut desk = Desk::open(room(), settings(0, Mode::RealTime));
    let together = heat(|step, warmth| {
        desk.act(json!({ "state": warmth, "expect": expect(step), "Q": 0.1, "R": 0.01 }))
    });
    assert_eq!(together, direct);

    // Here each step is still open when the next one's forecasts come, and refused lines come too.
    let mut desk = Desk::open(room(), settings(0, Mode::RealTime));
    desk.ask(json!({ "Q": 0.1, "R": 0.01 }));
    let apart = heat(|step, warmth| {
        assert_eq!(desk.ask(json!({ "expect": expect(step) }))["ok"], true);
        if step % 50 == 20 {
            for (line, cause) in [
                (
                    json!({ "expect": { "price": 9, "output_min": [1, 1, 5] , "output_max": 4 } }),
                    "above output_max",
                ),
                (json!({ "expect": { "price": [1, null] } }), "price is unusable"),
                (json!({ "expect": { "signals": [[1, 2]] } }), "one for each signal"),
                (json!({ "expect": { "prise": 1 } }), "\"prise\""),
                (json!({ "expect": { "output_max": 0 }, "mode": "manual", "target": 7 }), "above output_max"),
                (json!({ "expect": 3 }), "must be an object"),
                (json!({ "mode": "off" }), "\"frozen\""),
                (json!({ "ask": "why" }), "\"margins\""),
                (json!({ "join": -1 }), "an agent's number"),
                (json!({ "export": { "folder": "law", "flaot": true } }), "flaot"),
                (json!({ "ask": "events", "mode": "manual" }), "a line of its own"),
            ] {
                let reply = desk.ask(line);
                assert!(reply["error"].as_str().is_some_and(|error| error.contains(cause)), "{reply}");
            }
        }
        desk.act(json!([warmth]))
    });
    assert_eq!(apart, direct);
}

#[test]
fn a_plants_own_keys_beside_its_state_are_still_ignored() {
    let run = |line: fn(f64) -> Value| {
        let mut desk = Desk::open(room(), settings(0, Mode::RealTime));
        heat(|_, warmth| desk.act(line(warmth)))
    };
    let plain = run(|warmth| json!({ "state": warmth }));
    assert_eq!(run(|warmth| json!({ "state": warmth, "mode": "heating", "export": 1.5, "leave": 0 })), plain);
}

#[test]
fn an_operator_takes_over_looks_and_exports_and_a_restart_keeps_the_mode() {
    let (folder, mut settings) = (tempfile::tempdir().unwrap(), settings(0, Mode::RealTime));
    let state = settings.state_file.insert(folder.path().join("state")).clone();
    settings.save_every = std::time::Duration::MAX;
    let scenario =
        "horizon = 1000\nplant = { states = 1, inputs = 1 }\nnetwork.agents = 1\ncontroller.K0 = -0.5";
    let mut desk = Desk::open(Draft::parse(scenario, "test.toml").unwrap().design().unwrap(), settings);
    assert!(desk.ask(json!({ "ask": "margins" }))["error"].is_string());
    heat(|_, warmth| desk.act(json!({ "state": warmth, "target": 2, "Q": 1, "R": 0.1 })));
    assert!(desk.ask(json!({ "ask": "margins" }))["margins"]["gain_up"].as_f64().unwrap() > 1.0);
    let files = desk.ask(json!({ "export": { "folder": folder.path().join("law"), "prefix": "room" } }));
    assert!(std::fs::read_to_string(files["files"][0].as_str().unwrap()).unwrap().contains("room_law_step"));

    desk.act(json!({ "state": 2, "mode": "manual" }));
    desk.ask(json!({ "applied": 0.75, "R": 0.1 }));
    assert_eq!(desk.act(json!({ "state": 2.1, "R": 0.1 })), 0.75);
    desk.ask(json!({ "mode": "frozen" }));
    let status = desk.ask(json!({ "ask": "status" }))["status"].take();
    assert_eq!((&status["outputs"][0]["value"], &status["inputs"][0]["value"]), (&json!(2.1), &json!(0.75)));
    let events = desk.ask(json!({ "ask": "events" }))["events"].take();
    let last = events.as_array().unwrap().last().unwrap();
    assert!(last["kind"] == "mode" && last["step"] == 402 && status["mode"] == "frozen", "{events}");

    // Nothing but the order asks for this save, and the node is still running.
    let is_saved = || dolqr_node::saved_agent(&state).unwrap().mode() == dolqr_agent::Mode::Frozen;
    crate::eventually(is_saved);
    desk.close();
}

#[test]
fn a_simulated_plant_obeys_an_operator() {
    let text =
        "horizon = 2000\nplant = { A = 0.5, B = 1, W = 1e-6 }\nnetwork.agents = 1\ncosts.kind = 'constant'
        controller = { K0 = -0.1, input_max = 5 }";
    let scenario = Draft::parse(text, "test.toml").unwrap().resolve().unwrap();
    let lines = [
        json!({ "applied": 1 }),
        json!({ "state": 1 }),
        json!({ "mode": "manual", "applied": 6 }),
        json!({ "mode": "manual", "applied": 3 }),
    ];
    let (input, mut output) =
        (Cursor::new(String::from_iter(lines.map(|line| format!("{line}\n")))), Vec::new());
    let (mut settings, monitor) = (settings(0, Mode::RealTime), dolqr_node::Monitor::default());
    settings.monitor = Some(monitor.clone());
    run_simulated_with_orders(&scenario, &settings, &Void, input, &mut output, |_| {}).unwrap();
    let replies = Vec::from_iter(output.lines().map(Result::unwrap));
    assert_eq!(replies.len(), 4);
    for (reply, text) in replies.iter().zip(["needs the mode", "may have only", "to 5 for input 1", "\"ok\""])
    {
        assert!(reply.contains(text), "{reply}");
    }
    // The plant's steady gain is 2.
    let status = monitor.status(None).unwrap();
    assert!((status["outputs"][0]["value"].as_f64().unwrap() - 6.0).abs() < 0.01, "{status}");
    assert!(status["mode"] == "manual" && status["ended"] == true);
}
