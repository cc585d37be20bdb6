//! The flags and JSON keys that `node` and `fleet` had in release 0.2.0 still work. Never change a line: add to them.

use crate::process::{DOLQR, Process, folder};
use serde_json::{Value, json};
use std::process::Command;

const COMMON: &str = "--backend newton --horizon 10 --trials 1 --seed 2 --set output.points=4 \
    --certify --timeout 5 --json";

/// Whether the command gets as far as its scenario. There is none, so it opens no socket.
fn is_accepted(command: &str, flags: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let line = format!("{command} absent.toml {COMMON} {flags}");
    let output = Command::new(DOLQR).args(line.split_whitespace()).current_dir(&folder).output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    println!("{line}\n{error}");
    output.status.code() == Some(2) && error.contains("absent.toml") && !error.contains("--help")
}

#[test]
fn every_flag_of_node_and_fleet_is_accepted() {
    let node = "--id 0 --listen tls/127.0.0.1:0 --connect tls/127.0.0.1:0 --state n.state --save-every 2 \
        --run name --trial 0 --tls-ca ca.pem --tls-cert cert.pem --tls-key key.pem";
    for (mode, plant) in [("lock-step", "sim --period 0.01"), ("real-time", "stdio")] {
        assert!(is_accepted("node", &format!("{node} --algorithm paper --mode {mode} --plant {plant}")));
        assert!(is_accepted(
            "fleet",
            &format!("--algorithm paper --mode {mode} --period 0.01 --out out --resume")
        ));
    }
    for algorithm in ["adaptive", "known", "centralized", "isolated", "riccati", "fixed"] {
        assert!(is_accepted("node", &format!("--id 0 --algorithm {algorithm}")));
        assert!(is_accepted("fleet", &format!("--algorithm {algorithm}")));
    }
    assert!(!is_accepted("node", "--id 0 --no-such-flag") && !is_accepted("fleet", "--mode no-such-mode"));
}

/// A node's report. A number stands for that item of a list.
const REPORT: &str = "format agent mode resumed_at phase steps identify_steps projections projection_iterations \
    failed_projections fallbacks last_fallback fallback_counts/runaway fallback_counts/uncertified \
    fallback_counts/projection_failed fallback_counts/empty_set fallback_counts/overspent guard_trips guarded_steps \
    steps_at_limits past_measurements past_actions offset changes last_change trust gain/0/0 law/measurements/0/0/0 \
    law/actions law/bias/0 model model_offset diverged actions late_actions refused_lines failed_saves \
    rounds_per_second bytes_per_round state_to_action/median_us state_to_action/p99_us state_to_action/max_us \
    traffic/sent traffic/resent traffic/probes traffic/bytes_sent traffic/received traffic/dropped/malformed \
    traffic/dropped/oversized traffic/dropped/non_finite traffic/dropped/duplicated traffic/dropped/stale \
    traffic/dropped/non_neighbor traffic/dropped/other_scenario traffic/dropped/other_run traffic/dropped/outdated \
    traffic/dropped/overflowed neighbors/0/agent neighbors/0/heard neighbors/0/missed";

fn assert_has(value: &Value, keys: &str) {
    let lost = keys.split_whitespace().filter(|key| value.pointer(&format!("/{key}")).is_none());
    assert_eq!(Vec::from_iter(lost), [""; 0], "{value}");
}

#[test]
fn node_and_fleet_print_the_keys_that_they_did() {
    let folder = folder(2, 20);
    assert_has(&Process::node(folder.path(), "--id 0 --mode real-time").json(), REPORT);

    let mut node = Process::node(folder.path(), "--id 0 --mode real-time --plant stdio");
    assert_has(&node.ask(&json!({ "state": [1, 2] })), "step action/1");
    assert_has(&node.ask(&json!({ "Q": 1, "R": 1 })), "step ok");
    assert_has(&node.ask(&json!({ "state": [1] })), "step error");
    assert_has(&node.json(), REPORT);
    let (_, refusal, _) = Process::node(folder.path(), "--id 2 --plant stdio").end();
    assert_has(&serde_json::from_str(&refusal).unwrap(), "error status");

    // A fleet prints the summary of `run`, whose keys have a test of their own.
    let [run, fleet] = ["run", "fleet"]
        .map(|command| Process::dolqr(folder.path(), &format!("{command} scenario.toml --json")).json());
    run.as_object().unwrap().keys().for_each(|key| assert_has(&fleet, key));
    assert_has(&fleet["nodes"][1], REPORT);
}
