//! A shared limit and a changing membership, with real processes.

use crate::process::{Process, eventually};
use serde_json::json;
use std::path::Path;

const LIMIT: f64 = 6.0;

/// Rooms behind one feeder. A node that is down leaves its heater off.
struct Street<'a> {
    folder: &'a Path,
    nodes: Vec<Option<Process>>,
    endpoints: Vec<String>,
    /// Each room is far too cold, or far too warm.
    cold: Vec<bool>,
    actions: Vec<f64>,
}

impl Street<'_> {
    /// Starts a node, which dials all that run.
    fn start(&mut self, id: usize, flags: &str) {
        let running = (0..self.nodes.len()).filter(|other| self.nodes[*other].is_some());
        let dials = String::from_iter(running.map(|other| format!(" --connect {}", self.endpoints[other])));
        let mut node =
            Process::node(self.folder, &format!("--id {id} --plant stdio --mode real-time {flags}{dials}"));
        self.endpoints[id] = node.endpoint();
        self.nodes[id] = Some(node);
    }

    /// Steps until `done`, and checks the sum after every single action, as the nodes share no clock.
    fn run(&mut self, what: &str, done: impl Fn(&[f64]) -> bool) {
        eventually(what, || {
            for id in 0..self.nodes.len() {
                let line = json!({ "state": if self.cold[id] { -20 } else { 20 }, "Q": 1, "R": 1 });
                self.actions[id] = self.nodes[id]
                    .as_mut()
                    .map_or(0.0, |node| node.ask(&line)["action"][0].as_f64().unwrap());
                assert!(self.actions.iter().sum::<f64>() <= LIMIT + 1e-9, "{what}: {:?}", self.actions);
            }
            done(&self.actions).then_some(())
        });
    }

    fn kill(&mut self, id: usize) {
        (self.nodes[id], self.actions[id]) = (None, 0.0);
    }

    fn order(&mut self, id: usize, line: serde_json::Value) {
        let reply = self.nodes[id].as_mut().unwrap().ask(&line);
        assert_eq!(reply["ok"], true, "{reply}");
    }
}

#[test]
fn a_shared_limit_holds_through_kills_stale_states_a_newcomer_and_a_death() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = format!(
        "horizon = 10000000\nplant = {{ states = 1, inputs = 1 }}\nnetwork = {{ agents = 3 }}
        controller = {{ algorithm = 'fixed', K0 = -1, input_min = 0, input_max = 10, shared_max = {LIMIT} }}"
    );
    std::fs::write(folder.path().join("scenario.toml"), scenario).unwrap();
    let mut street = Street {
        folder: folder.path(),
        nodes: (0..4).map(|_| None).collect(),
        endpoints: vec![String::new(); 4],
        cold: vec![true, false, false, true],
        actions: vec![0.0; 4],
    };
    let (state, stale) = (folder.path().join("0.state"), folder.path().join("stale"));
    street.start(0, "--state 0.state --save-every 0");
    street.start(1, "");
    street.start(2, "");
    street.run("the one cold room to borrow", |actions| actions[0] > 4.0);
    street.run("a save that holds the loans", |_| {
        let mut saved = dolqr_node::saved_agent(&state).unwrap();
        saved.resume_exactly();
        saved.allowance().unwrap()[0] > 4.0
    });
    std::fs::copy(&state, &stale).unwrap();

    for restart in ["--state 0.state", "--state stale", ""] {
        street.cold[..2].copy_from_slice(&[false, true]);
        street.run("the limit to flow to another room", |actions| actions[1] > 4.0);
        street.kill(0);
        street.cold[..2].fill(true);
        street.start(0, restart);
        street.run("the restarted node to heat", |actions| actions[0] > 1.5);
    }

    street.cold[..3].fill(false);
    street.start(3, "--join 1 --join 2");
    [1, 2].into_iter().for_each(|member| street.order(member, json!({ "join": 3 })));
    street.run("the newcomer to borrow", |actions| actions[3] > 2.0);

    street.kill(0);
    [1, 2].into_iter().for_each(|member| street.order(member, json!({ "leave": 0 })));
    street.cold.fill(true);
    street.run("the dead member's share to be used", |actions| actions.iter().sum::<f64>() > 0.95 * LIMIT);
}

#[test]
fn a_newcomer_is_told_what_it_needs() {
    let folder = crate::process::folder(2, 10);
    for (flags, cause) in [
        ("--id 1 --plant stdio --mode real-time", "from 2 on"),
        ("--id 2 --plant stdio", "only in real-time"),
        ("--id 2 --mode real-time", "--plant stdio"),
    ] {
        Process::node(folder.path(), &format!("--join 0 {flags}")).fails(2, cause);
    }
}
