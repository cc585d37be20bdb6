//! A run that was stopped goes on, and never takes in the results of another.
#![cfg(feature = "command")]

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const JOURNAL: &str = "bench.unfinished.json";
const TWO: [&str; 4] = ["--sizes", "2", "--workloads", "paper,trace"];

/// Whether it succeeded, and its messages.
fn bench(out: &Path, arguments: &[&str]) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dolqr-bench"));
    let output =
        command.args(["--quick", "--no-clarabel", "--out"]).arg(out).args(arguments).output().unwrap();
    (output.status.success(), String::from_utf8(output.stderr).unwrap())
}

fn folder(name: &str) -> PathBuf {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench").join(name);
    let _ = fs::remove_dir_all(&out);
    out
}

fn json(out: &Path, name: &str) -> Value {
    serde_json::from_slice(&fs::read(out.join(name)).unwrap()).unwrap()
}

/// A folder in which a run has stopped after its first result, as it could not save its plot.
fn stopped(name: &str) -> PathBuf {
    let out = folder(name);
    fs::create_dir_all(out.join("bench.svg")).unwrap();
    assert!(!bench(&out, &TWO).0);
    fs::remove_dir(out.join("bench.svg")).unwrap();
    out
}

#[test]
fn a_stopped_run_keeps_its_results_and_measures_only_the_rest() {
    let out = stopped("resumed");
    let first = json(&out, "bench.json");
    let rows = first["rows"].as_array().unwrap();
    assert!(first["finished"] == false && !rows.is_empty());
    assert!(fs::read_to_string(out.join("bench.md")).unwrap().contains("unfinished"));

    let (succeeded, said) = bench(&out, &TWO);
    assert!(succeeded && said.contains("resuming") && !said.contains("paper, n = 2"), "{said}");
    let whole = json(&out, "bench.json");
    let (kept, new) = whole["rows"].as_array().unwrap().split_at(rows.len());
    assert!(whole["finished"] == true && kept == rows && new[0]["workload"] == "trace");
    assert_eq!(json(&out, "workloads.json")["workloads"].as_array().unwrap().len(), 2);

    let (succeeded, said) = bench(&out, &TWO);
    assert!(succeeded && said.contains("paper, n = 2"), "a finished run is measured anew: {said}");
}

#[test]
fn other_settings_another_build_and_damage_are_refused_and_nothing_is_lost() {
    let out = stopped("refused");
    let refused = |arguments: &[&str], cause: &str| {
        let before = fs::read(out.join(JOURNAL)).unwrap();
        let (succeeded, said) = bench(&out, arguments);
        assert!(!succeeded && said.contains(cause) && said.contains("--fresh"), "{said}");
        assert_eq!(fs::read(out.join(JOURNAL)).unwrap(), before);
    };
    refused(&["--sizes", "4", "--workloads", "paper,trace"], "--sizes was [2], but now it is [4]");
    let journal = json(&out, JOURNAL);
    for (entry, cause) in [("/conditions/build", "build was other"), ("/results/paper, n = 2", "damaged")] {
        let mut altered = journal.clone();
        *altered.pointer_mut(entry).unwrap() = "other".into();
        fs::write(out.join(JOURNAL), altered.to_string()).unwrap();
        refused(&TWO, cause);
    }
    fs::write(out.join(JOURNAL), "{").unwrap();
    refused(&TWO, "damaged");
    assert!(
        bench(&out, &["--fresh", "--sizes", "2", "--workloads", "trace"]).0 && !out.join(JOURNAL).exists()
    );
}

#[test]
fn adaptive_is_timed_with_and_without_a_dead_time() {
    let out = folder("adaptive");
    let (succeeded, said) = bench(&out, &["--adaptive", "--states", "2", "--dead-time", "3"]);
    assert!(succeeded, "{said}");
    let found = json(&out, "bench.json");
    assert_eq!(found["adaptive_dead_time"][0], 3);
    for row in [&found["adaptive"][0], &found["adaptive_dead_time"][1]] {
        let [own, held] = ["cost_ratio", "initial_gain_ratio"].map(|key| row[key].as_f64().unwrap());
        assert!(own < held && row["agent_step"].as_f64().unwrap() > 0.0, "{row}");
    }
}
