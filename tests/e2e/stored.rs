//! Runs that the releases stored. `tests/fixtures/README.md` says how they were made.

use crate::support::{Desk, distance, number, read_json};
use serde_json::Value;
use std::fs;

const MIXED: &str = concat!("dolqr 0.1.0 and ", env!("CARGO_PKG_VERSION"));
const MIXED_WITH_SECOND: &str = concat!("dolqr 0.2.0 and ", env!("CARGO_PKG_VERSION"));

/// A desk with what release 0.1.0 left unfinished.
fn desk() -> Desk {
    Desk::with("unfinished-0.1.0")
}

/// Equal up to the projection's tolerance, in every key that the release had.
fn assert_close(found: &Value, stored: &Value, key: &str) {
    match stored {
        // Mixed releases add a warning, and a backend may come to iterate otherwise.
        _ if ["warnings", "projection_iterations"].contains(&key) => {}
        Value::Object(table) => table.iter().for_each(|(key, stored)| assert_close(&found[key], stored, key)),
        Value::Array(list) => {
            assert_eq!(found.as_array().map(Vec::len), Some(list.len()), "{key}");
            list.iter().enumerate().for_each(|(at, stored)| assert_close(&found[at], stored, key));
        }
        Value::Number(_) if key != "format" => {
            let (found, stored) = (number(found), number(stored));
            assert!((found - stored).abs() <= 1e-7 * stored.abs().max(1.0), "{key}: {found} is not {stored}");
        }
        Value::Number(_) => assert!(number(found) >= number(stored)),
        _ => assert_eq!(found, stored, "{key}"),
    }
}

/// A table's columns by name.
fn columns(desk: &Desk, name: &str) -> Value {
    let text = fs::read_to_string(desk.path(name)).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let cell = |text: &str| text.parse::<f64>().map_or_else(|_| text.into(), Value::from);
    let column = |at: usize| rows[1..].iter().map(|row| cell(row[at])).collect::<Value>();
    rows[0].iter().enumerate().map(|(at, name)| (*name, column(at))).collect()
}

#[test]
fn a_half_finished_run_of_paper_resumes_to_the_unbroken_result() {
    let desk = desk();
    let before = desk.contents("paper/trials");
    let found = desk.run("run s.toml --out paper --resume --json").ends(0, &[MIXED]).json();
    assert_close(&found, &read_json(desk.path("unbroken/paper.json")), "summary");
    for table in ["regret.csv", "errors.csv", "gains.csv"] {
        let [found, stored] =
            ["paper", "unbroken"].map(|folder| columns(&desk, &format!("{folder}/{table}")));
        assert_close(&found, &stored, table);
    }
    let after = desk.contents("paper/trials");
    assert_eq!((before.len(), after.len()), (2, 4));
    assert!(before.iter().all(|(name, bytes)| after[name] == *bytes));
}

#[test]
fn trials_can_be_added_to_a_run_of_the_first_release() {
    let desk = desk();
    let found = desk.run("run s.toml --out paper --resume --trials 6 --json").ends(0, &[MIXED]).json();
    let at_once = desk.json("run s.toml --trials 6");
    for key in ["trials", "average_cost", "average_regret", "projections", "final_gains"] {
        assert_close(&found[key], &at_once[key], key);
    }
}

#[test]
fn a_half_finished_run_of_adaptive_is_completed_with_a_warning() {
    let desk = desk();
    let found =
        desk.run("run s.toml --algorithm adaptive --out adaptive --resume --json").ends(0, &[MIXED]).json();
    assert!(found["warnings"].to_string().contains(MIXED));
    // The learner may change between releases. The world and the first trial, which was stored, do not.
    let stored = read_json(desk.path("unbroken/adaptive.json"));
    for key in
        ["algorithm", "trials", "diverged_trials", "benchmark_average_cost", "benchmark_gain", "final_gains"]
    {
        assert_close(&found[key], &stored[key], key);
    }
    assert!(distance(&found["final_gains"][0], &found["benchmark_gain"]) < 0.2);
    assert!(number(&found["cost_ratio"]) < 1.25 * number(&stored["cost_ratio"]));
    assert!(desk.path("adaptive/report.html").exists());
}

#[test]
fn a_half_finished_comparison_is_completed() {
    let desk = desk();
    let line = "compare s.toml --algorithms fixed,paper,known --out comparison --resume --json";
    let found = desk.run(line).ends(0, &[MIXED]).json();
    let stored = read_json(desk.path("unbroken/comparison.json"));
    for at in 0..2 {
        assert_close(&found["results"][at], &stored["results"][at], "summary");
    }
    for key in ["algorithm", "trials", "benchmark_average_cost"] {
        assert_close(&found["results"][2][key], &stored["results"][2][key], key);
    }
    assert!(desk.path("comparison/report.html").exists());
}

#[test]
fn an_unfinished_run_can_be_reported_and_merged_with_a_new_shard() {
    let desk = desk();
    desk.run("report paper").ends(0, &["cover 2 of the run's 4 trials"]);
    (1..=2).for_each(|shard| drop(desk.json(&format!("run s.toml --shard {shard}/2 --out {shard}"))));
    let merged = desk.run("report paper 1 2 --out merged --json").ends(0, &[MIXED]).json();
    assert_close(&merged, &read_json(desk.path("unbroken/paper.json")), "summary");
}

#[test]
fn a_finished_run_of_the_second_release_is_reported_as_it_was() {
    let desk = Desk::with("runs-0.2.0");
    let found = desk.json("report finished --out again");
    assert_close(&found, &read_json(desk.path("finished/summary.json")), "summary");
    for table in ["regret.csv", "errors.csv", "gains.csv"] {
        let [found, stored] =
            ["again", "finished"].map(|folder| columns(&desk, &format!("{folder}/{table}")));
        assert_close(&found, &stored, table);
    }
    assert!(desk.path("again/report.html").exists());
}

#[test]
fn paper_resumes_from_the_second_release_to_the_unbroken_result() {
    let desk = Desk::with("runs-0.2.0");
    let before = desk.contents("paper/trials");
    let found = desk.run("run s.toml --out paper --resume --json").ends(0, &[MIXED_WITH_SECOND]).json();
    let stored = read_json(desk.path("unbroken/paper.json"));
    assert_close(&found, &stored, "summary");
    for table in ["regret.csv", "errors.csv", "gains.csv"] {
        let [found, stored] =
            ["paper", "unbroken"].map(|folder| columns(&desk, &format!("{folder}/{table}")));
        assert_close(&found, &stored, table);
    }
    let after = desk.contents("paper/trials");
    assert_eq!((before.len(), after.len()), (2, 4));
    assert!(before.iter().all(|(name, bytes)| after[name] == *bytes));
}

#[test]
fn adaptive_resumes_from_the_second_release_on_a_real_plant() {
    let desk = Desk::with("runs-0.2.0");
    let found = desk.run("run real.toml --out adaptive --resume --json").ends(0, &[MIXED_WITH_SECOND]).json();
    // The learner may change between releases. The world and the first trial, which was stored, do not.
    let stored = read_json(desk.path("finished/summary.json"));
    for key in
        ["trials", "diverged_trials", "benchmark_average_cost", "initial_gain_average_cost", "final_gains"]
    {
        assert_close(&found[key], &stored[key], key);
    }
    assert!(number(&found["cost_ratio"]) < 1.25 * number(&stored["cost_ratio"]));
}

#[test]
fn a_comparison_of_the_second_release_with_a_rival_is_completed() {
    let desk = Desk::with("runs-0.2.0");
    let found = desk
        .run("compare s.toml --algorithms fixed,certainty,adaptive --out comparison --resume --json")
        .ends(0, &[MIXED_WITH_SECOND])
        .json();
    let stored = read_json(desk.path("unbroken/comparison.json"));
    for at in 0..2 {
        assert_close(&found["results"][at], &stored["results"][at], "summary");
    }
    for key in ["algorithm", "trials", "benchmark_average_cost"] {
        assert_close(&found["results"][2][key], &stored["results"][2][key], key);
    }
    assert!(desk.path("comparison/report.html").exists());
}

#[test]
fn a_run_whose_disturbance_held_time_is_told_how_to_go_on() {
    let (desk, rows) = (Desk::new(), "0.0,1.5\n0.5,-0.5\n1.0,2.5\n1.5,0.5\n");
    let disturbance = r#"plant.disturbance={"kind":"series","values":"load.csv","amplitude":[1,1]}"#;
    let line = format!("run s.toml --algorithm fixed --out old --resume --set {disturbance}");
    // With no header, both columns are data, as they were with one for release 0.2.0.
    desk.write("load.csv", rows);
    desk.json(&format!("{line} --shard 1/2"));
    let mut header = read_json(desk.path("old/run.json"));
    header["version"] = "0.2.0".into();
    desk.write("old/run.json", header.to_string());

    desk.write("load.csv", format!("time,load\n{rows}"));
    desk.run(&line)
        .ends(2, &["plant.disturbance.values differs", "column of time as data", "delete the header"]);
    desk.write("load.csv", rows);
    desk.run(&line).ends(0, &[MIXED_WITH_SECOND]);
}
