//! What a paper needs: labelled settings, more trials, and the spread over them.

use crate::support::{Desk, number, read_json};
use serde_json::Value;
use std::fs;

const LABELLED: &str =
    "compare s.toml --algorithms usual=thompson,wide=thompson,fixed --set wide:rivals.thompson.spread=2";

fn assert_same_report(desk: &Desk, left: &str, right: &str, names: &[&str]) {
    for name in names.iter().chain(&["report.html"]) {
        let [left, right] = [left, right].map(|folder| fs::read(desk.path(folder).join(name)).unwrap());
        assert!(left == right, "{name} differs");
    }
}

#[test]
fn each_label_is_the_run_of_its_own_settings() {
    let desk = Desk::new();
    let found = desk.json(&format!("{LABELLED} --out all"));
    let alone = ["thompson", "thompson --set rivals.thompson.spread=2", "fixed"]
        .map(|line| desk.json(&format!("run s.toml --algorithm {line}"))["average_cost"].clone());
    assert_ne!(alone[0], alone[1]);
    for (at, label) in ["usual".into(), "wide".into(), Value::Null].into_iter().enumerate() {
        let run = &found["results"][at];
        assert_eq!((&run["label"], &run["average_cost"]), (&label, &alone[at]));
    }
    assert_eq!(read_json(desk.path("all/wide/summary.json"))["algorithm"], "thompson");
    assert_eq!(desk.json("report all"), found);
    assert_eq!(desk.json(&format!("{LABELLED} --out all --resume")), found);
    desk.run(&format!("{LABELLED}.5 --out all --resume")).ends(2, &["another scenario"]);

    desk.json("compare s.toml --algorithms known --out all");
    assert_eq!(read_json(desk.path("all/comparison.json"))["results"].as_array().unwrap().len(), 4);
}

#[test]
fn a_name_that_is_repeated_misspelt_or_no_folder_s_is_refused() {
    let desk = Desk::new();
    for (line, cause) in [
        ("compare s.toml --algorithms fixed,fixed", "label each"),
        ("compare s.toml --algorithms fixed,fixed=known", "label each"),
        ("compare s.toml --algorithms a=fixed --set b:seed=2", "names no run"),
        ("compare s.toml --algorithms ../up=fixed", "names a folder"),
        ("compare s.toml --algorithms =fixed", "names a folder"),
        ("compare s.toml --algorithms a=tompson", "thompson"),
        ("run s.toml --set a:seed=2", "dolqr compare"),
        ("run s.toml --set controller.algorithm=tompson", "dfc-known"),
    ] {
        desk.run(line).ends(2, &[cause]);
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn added_trials_give_the_report_of_asking_at_once() {
    let desk = Desk::new();
    let whole = desk.json("run s.toml --out whole");
    desk.json("run s.toml --trials 2");
    let first = fs::read(desk.path("results/s/trials/000000.json")).unwrap();
    desk.run("run s.toml --out results/s").ends(2, &["2 trials, not 5", "--resume"]);
    desk.run("run s.toml --out results/s --resume --seed 2").ends(2, &["another scenario"]);
    desk.json("run s.toml --trials 3 --resume");
    assert_eq!(desk.json("run s.toml --resume"), whole);
    assert_same_report(&desk, "whole", "results/s", &["summary.json", "regret.csv", "quantiles.csv"]);
    assert!(first == fs::read(desk.path("results/s/trials/000000.json")).unwrap());
    assert_eq!(desk.json("report results/s"), whole);
    assert_eq!(desk.json("report results/s --out copy"), whole);
    desk.run("run s.toml --out results/s --resume --trials 4").ends(2, &["at least 5"]);

    desk.json(&format!("{LABELLED} --out once"));
    desk.json(&format!("{LABELLED} --out twice --trials 2"));
    desk.json(&format!("{LABELLED} --out twice --resume"));
    assert_same_report(&desk, "once", "twice", &["comparison.json", "comparison.csv"]);
}

#[test]
fn a_report_gives_the_spread_and_says_what_its_bands_are() {
    let desk = Desk::new();
    let summary = desk.json("run s.toml --out out");
    let mut costs = Vec::from_iter((0..5).map(|trial| {
        let totals = read_json(desk.path(&format!("out/trials/00000{trial}.json")))["cost"].clone();
        totals.as_array().unwrap().iter().map(number).sum::<f64>() / (4.0 * 300.0)
    }));
    costs.sort_by(f64::total_cmp);
    let low = 0.8 * costs[0] + 0.2 * costs[1];
    for (key, expected) in [("min", costs[0]), ("q05", low), ("median", costs[2]), ("q75", costs[3])] {
        let found = number(&summary["statistics"]["average_cost"][key]);
        assert!((found / expected - 1.0).abs() < 1e-12, "{key}: {found}, not {expected}");
    }
    let page = fs::read_to_string(desk.path("out/report.html")).unwrap();
    assert!(page.contains("Bands: ± 2 standard errors of the mean over trials"));
}
