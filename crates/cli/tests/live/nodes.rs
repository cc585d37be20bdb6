//! `dolqr node`.

use crate::process::{DOLQR, Process, difference, eventually, folder, numbers};
use dolqr_core::{Purpose, Seed, Stream};
use serde_json::{Value, json};
use std::path::Path;
use std::process::Command;

/// The scenario's plant, played by the test for a node with `--plant stdio`.
struct Plant {
    node: Process,
    state: [f64; 2],
    noise: Stream,
    steps: u64,
}

impl Plant {
    fn new(node: Process, agent: usize) -> Self {
        Self { node, state: [0.0; 2], noise: Seed::new(9, 0, agent).stream(Purpose::Disturbance), steps: 0 }
    }

    /// Panics unless the state gets an action.
    fn step(&mut self, input_weight: f64) {
        let reply = self.node.ask(&json!({ "state": self.state, "Q": 1, "R": input_weight }));
        let ([x, y], [u, v]): (_, [f64; 2]) =
            (self.state, serde_json::from_value(reply["action"].clone()).unwrap());
        self.state =
            [1.05 * x + 0.2 * y + u + self.noise.normal(), 0.7 * y + 0.3 * u + v + self.noise.normal()];
        assert!(self.state.iter().all(|entry| entry.abs() < 100.0), "{:?}", self.state);
        self.steps += 1;
    }
}

fn step_all(plants: &mut [Plant], steps: usize) {
    for _ in 0..steps {
        // Alone, these costs would give gains far apart.
        plants.iter_mut().zip([0.25, 1.0, 4.0]).for_each(|(plant, weight)| plant.step(weight));
        std::thread::sleep(std::time::Duration::from_micros(500));
    }
}

fn joins(plant: &Plant, neighbor: usize) -> usize {
    plant.node.stderr().matches(&format!("agent {neighbor} joined")).count()
}

/// Of three agents, one may end while its guard is measuring `K0`.
fn assert_gains_agree<'a>(reports: impl Iterator<Item = &'a Value>, tolerance: f64) {
    let learning = Vec::from_iter(reports.filter(|report| report["phase"] == "learning"));
    assert!(learning.len() >= 2, "{learning:?}");
    for report in &learning {
        assert!(difference(&report["gain"], &learning[0]["gain"]) < tolerance, "{learning:?}");
    }
}

#[test]
fn in_real_time_a_killed_node_rejoins_and_the_others_miss_no_action() {
    let folder = folder(3, 1_000_000);
    let node =
        |flags: String| Process::node(folder.path(), &format!("--plant stdio --mode real-time {flags}"));
    let mut first = node("--id 0".into());
    let saving = format!("--id 2 --state 2.state --save-every 0.05 --connect {}", first.endpoint());
    let mut victim = node(saving.clone());
    let victims_port = victim.endpoint();
    let second = node(format!("--id 1 --connect {} --connect {victims_port}", first.endpoint()));
    let mut plants = vec![Plant::new(first, 0), Plant::new(second, 1), Plant::new(victim, 2)];
    let run_until_joined = |plants: &mut Vec<Plant>, times| {
        eventually("agent 2 to join", || {
            step_all(plants, 1);
            plants[..2].iter().all(|plant| joins(plant, 2) == times).then_some(())
        })
    };
    run_until_joined(&mut plants, 1);
    let state = || std::fs::read(folder.path().join("2.state")).unwrap();
    step_all(&mut plants, 500);
    let early = state();
    eventually("a save", || {
        step_all(&mut plants, 1);
        (state() != early).then_some(())
    });

    drop(plants.pop());
    step_all(&mut plants, 500);
    plants.push(Plant::new(node(format!("{saving} --listen {victims_port}")), 3));
    run_until_joined(&mut plants, 2);
    step_all(&mut plants, 2000);

    let reports = Vec::from_iter(plants.into_iter().map(|plant| (plant.steps, plant.node.json())));
    for (steps, report) in &reports {
        assert_eq!(report["actions"], *steps);
    }
    assert_gains_agree(reports.iter().map(|(_, report)| report), 0.15);
    assert!(reports[2].1["resumed_at"].as_u64().unwrap() > 0);
    assert!(reports[0].1["neighbors"][1]["missed"].as_u64().unwrap() >= 490);
}

#[test]
fn in_lock_step_a_killed_node_rejoins_from_its_state_file() {
    let folder = folder(2, 1_000_000);
    let mut steady = Process::node(folder.path(), "--id 0 --plant stdio --timeout 170");
    let flags =
        format!("--id 1 --state 1.state --save-every 0.05 --timeout 170 --connect {}", steady.endpoint());
    let (mut plant, mut victim) = (Plant::new(steady, 0), Process::node(folder.path(), &flags));
    victim.await_line("agent 0 joined");
    let state = || std::fs::read(folder.path().join("1.state")).unwrap();
    let early = state();
    eventually("a save", || {
        plant.step(1.0);
        (state() != early).then_some(())
    });
    (0..30).for_each(|_| plant.step(1.0));

    drop(victim);
    let mut victim = Process::node(folder.path(), &flags);
    assert!(!victim.await_line("goes on from step ").starts_with('0'));
    (0..200).for_each(|_| plant.step(1.0));
    let (steps, report) = (plant.steps, plant.node.json());
    assert_eq!(report["neighbors"], json!([{ "agent": 1, "heard": steps, "missed": 0 }]));
}

#[test]
fn lock_step_names_the_neighbour_that_never_came() {
    let folder = folder(2, 50);
    Process::node(folder.path(), "--id 0 --timeout 0.2").fails(1, "gave up on agent 1");
}

#[test]
fn bad_flags_are_refused() {
    let folder = folder(2, 50);
    for (flags, cause) in [
        ("--id 2", "from 0 to 1"),
        ("--id 0 --listen udp/127.0.0.1:0", "must be tcp/HOST:PORT"),
        ("--id 0 --listen tls/127.0.0.1:0", "without certificates"),
        ("--id 0 --connect 127.0.0.1", "must be tcp/HOST:PORT"),
        ("--id 0 --timeout nan", "seconds"),
        ("--id 0 --plant stdio --period 1", "sets the pace"),
        ("--id 0 --state scenario.toml", "is not a node's state"),
        ("--id 0 --tls-ca scenario.toml", "--tls-cert"),
        ("--id 0 --tls-ca scenario.toml --tls-cert scenario.toml --tls-key scenario.toml", "PEM"),
    ] {
        Process::node(folder.path(), flags).fails(2, cause);
    }
}

#[test]
fn a_node_listens_on_loopback_and_says_if_its_port_is_taken() {
    let folder = folder(2, 50);
    let mut first = Process::node(folder.path(), "--id 0 --timeout 170");
    assert!(first.endpoint().starts_with("tcp/127.0.0.1:"));
    Process::node(folder.path(), &format!("--id 1 --listen {}", first.endpoint()))
        .fails(1, "cannot listen on");
}

/// No socket is opened here.
#[test]
fn listening_beyond_loopback_is_warned_of_unless_there_is_tls() {
    let mut endpoints = dolqr_node::Endpoints::default();
    for (listen, warnings) in [
        ("tcp/127.0.0.1:1", 0),
        ("tcp/[::1]:1", 0),
        ("localhost:1", 0),
        ("tcp/0.0.0.0:1", 1),
        ("[::]:1", 1),
        ("tcp/localhost.example:1#iface=lo", 1),
    ] {
        endpoints.listen = vec![listen.into()];
        assert_eq!(endpoints.warnings().len(), warnings, "{listen}");
    }
    endpoints.tls = Some(dolqr_node::Tls::new("ca.pem", "cert.pem", "key.pem"));
    assert!(endpoints.warnings().is_empty());
}

#[test]
fn the_python_plants_learn_one_gain_together() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let (mut plants, mut dial) = (Vec::new(), Vec::new());
    for id in ["0", "1", "2"] {
        let arguments = ["python_plant.py", DOLQR, "node", "stdio.toml", "--plant", "stdio", "--id", id];
        let mut plant =
            Process::start(Command::new("python3").current_dir(&examples).args(arguments).args(&dial));
        dial.push(format!("--connect={}", plant.endpoint()));
        plants.push(plant);
    }
    let reports = Vec::from_iter(plants.into_iter().map(Process::json));
    assert_gains_agree(reports.iter(), 0.1);
    for report in reports.iter().filter(|report| report["phase"] == "learning") {
        assert!(report["steps"] == 5000, "{report}");
        // Feedback hides most errors in `[A B]` from the data, but not those in the closed loop.
        let closed_loop = |model: &[f64]| {
            let gain = numbers(&report["gain"]);
            Value::from_iter(model.chunks(3).flat_map(|row| [0, 1].map(|i| row[i] + row[2] * gain[i])))
        };
        let (learned, truth) = (numbers(&report["model"]), [1.0, 0.1, 0.0, 0.0, 1.0, 0.1]);
        assert!(difference(&closed_loop(&learned), &closed_loop(&truth)) < 0.05, "{report}");
    }
}
