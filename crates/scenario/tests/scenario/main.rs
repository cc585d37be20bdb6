//! Scenarios, through the public API.

mod defaults;
mod departures;
mod design;
mod errors;
mod fingerprints;
mod objective;

use dolqr_scenario::{Draft, Scenario};

/// One key to a line. The pinned fingerprints depend on its values, and the errors on its line numbers.
const BASE: &str = "\
horizon = 1000
plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1] }
network = { agents = 6 }
costs = { kind = 'constant' }
controller = { K0 = [-0.1, -0.2] }";

/// [`BASE`], with each line of `changes` in place of the line that has its key.
fn text(changes: &str) -> String {
    let key = |line: &str| line.split(' ').next().map(String::from);
    let mut lines: Vec<&str> = BASE.lines().collect();
    for change in changes.lines().map(str::trim) {
        match lines.iter().position(|line| key(line) == key(change)) {
            Some(at) => lines[at] = change,
            None => lines.push(change),
        }
    }
    lines.join("\n")
}

/// Its paths are relative to the fixtures.
fn draft(changes: &str) -> Draft {
    let value = Draft::parse(&text(changes), "test.toml").unwrap().value().clone();
    Draft::from_value(value, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures"))
}

fn scenario(changes: &str) -> Scenario {
    draft(changes).resolve().unwrap_or_else(|error| panic!("{changes}: {error}"))
}
