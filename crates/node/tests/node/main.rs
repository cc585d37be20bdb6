//! The protocol on a virtual clock, and the drivers with no network.

mod admission;
mod controllers;
mod departures;
mod faults;
mod fleet;
mod lines;
mod members;
mod monitoring;
mod orders;
mod saving;
mod slow;
mod stored;
mod waiting;

use dolqr_node::{Link, Mode, Settings};
use dolqr_scenario::{Draft, Scenario};
use std::time::Duration;

const ALGORITHMS: [&str; 2] = ["paper", "adaptive"];

/// An unstable plant on a ring of six. The two halves have different costs, so a partition pulls them apart.
fn draft(algorithm: &str, horizon: u64) -> Draft {
    let text = format!(
        r#"
        horizon = {horizon}
        trials = 1
        plant = {{ A = [[1.05, 0.2], [0, 0.7]], B = [[1, 0], [0.3, 1]] }}
        network = {{ agents = 6 }}
        [costs]
        kind = "switching"
        regimes = [{{ Q = 4, R = 1 }}, {{ Q = 1, R = 4 }}]
        schedules = [[0], [0], [0], [1], [1], [1]]
        period = 1
        [controller]
        algorithm = "{algorithm}"
        K0 = [[-0.5, 0], [0, -0.2]]
        explore_steps = 300
        step_size = 0.005
        nu = 50
        "#
    );
    Draft::parse(&text, "test.toml").unwrap()
}

fn scenario(algorithm: &str, horizon: u64) -> Scenario {
    draft(algorithm, horizon).resolve().unwrap()
}

/// One whose agents send everything at every step.
fn unthinned(algorithm: &str, horizon: u64) -> Scenario {
    let mut draft = draft(algorithm, horizon);
    if algorithm == "adaptive" {
        draft.set("controller.thin", false.into()).unwrap();
    }
    draft.resolve().unwrap()
}

fn settings(agent: usize, mode: Mode) -> Settings {
    let mut settings = Settings::new(agent);
    settings.mode = mode;
    settings
}

/// Waits for another thread. The limit only turns a hang into a failure.
fn eventually(is_done: impl Fn() -> bool) {
    let began = std::time::Instant::now();
    while !is_done() {
        assert!(began.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A network that loses everything.
struct Void;

impl Link for Void {
    fn send(&self, _: Vec<(usize, Vec<u8>)>) {}

    fn receive(&self, wait: Duration) -> Vec<(usize, Vec<u8>)> {
        std::thread::sleep(wait);
        Vec::new()
    }
}
