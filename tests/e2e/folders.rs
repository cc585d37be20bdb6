//! Folders of results: the same bytes however they are made, and never another run's replaced.

use crate::support::{Desk, SMALL, in_repository, number, read_json};
use serde_json::Value;
use std::fs;

fn algorithms(comparison: &Value) -> Vec<&str> {
    comparison["results"].as_array().unwrap().iter().map(|run| run["algorithm"].as_str().unwrap()).collect()
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let desk = Desk::new();
    let summaries = [1, 2, 7].map(|count| desk.json(&format!("run s.toml --threads {count} --out {count}")));
    desk.assert_same_files("1", "2");
    desk.assert_same_files("1", "7");
    assert_ne!(desk.json("run s.toml --seed 2")["average_cost"], summaries[0]["average_cost"]);
}

#[test]
fn three_shards_merge_to_the_unbroken_run() {
    let desk = Desk::new();
    let whole = desk.json("run s.toml --out whole");
    for shard in 1..=3 {
        desk.run(&format!("run s.toml --shard {shard}/3 --out {shard}")).ends(0, &["of the run's 5 trials"]);
    }
    assert_eq!(desk.json("report 3 1 2 1 --out merged"), whole);
    desk.assert_same_files("whole", "merged");
    desk.run("report 1 2 3").ends(0, &["merged"]);
    desk.assert_same_files("whole", "results/merged");
    desk.run("report 1 2").ends(0, &["cover 4 of the run's 5 trials", "merged-2"]);

    std::thread::scope(|scope| {
        for shard in 1..=3 {
            let desk = &desk;
            scope.spawn(move || desk.json(&format!("run s.toml --shard {shard}/3 --out shared")));
        }
    });
    desk.assert_same_files("whole", "shared");
}

#[test]
fn without_out_each_run_has_its_own_folder_and_resume_finds_it() {
    let desk = Desk::new();
    desk.run("run s.toml --resume").ends(0, &["Results are in results"]);
    desk.run("run s.toml").ends(0, &["s-2"]);
    desk.run("run s.toml --seed 2").ends(0, &["s-3"]);
    fs::remove_file(desk.path("results/s-2/trials/000003.json")).unwrap();
    desk.run("run s.toml --resume").ends(0, &["s-2"]);
    desk.assert_same_files("results/s", "results/s-2");
    desk.run("run s.toml --resume --seed 3").ends(2, &["another scenario", "seed differs"]);
}

#[test]
fn no_command_replaces_other_results() {
    let desk = Desk::new();
    desk.json("run s.toml --out run");
    desk.json("run s.toml --out other --seed 2");
    desk.json("compare s.toml --out both --algorithms fixed,known");
    desk.write("foreign/report.html", "mine");
    let before = desk.contents("");
    for (line, cause) in [
        ("run s.toml --out run", "--resume"),
        ("run s.toml --out run --resume --horizon 301", "horizon differs"),
        ("run s.toml --out run --resume --algorithm fixed", "controller.algorithm differs"),
        ("run s.toml --out both", "from something else"),
        ("run s.toml --out foreign", "from something else"),
        ("compare s.toml --out run", "single run"),
        ("compare s.toml --out both --algorithms fixed,known", "--resume"),
        ("compare s.toml --out both --algorithms riccati --seed 2 --resume", "another scenario"),
        ("compare s.toml --out foreign", "from something else"),
        ("report run other", "cannot be merged"),
        ("report run --out other", "another scenario"),
        ("report run --out both", "from something else"),
        ("report both --out run", "single run"),
        ("report both --out foreign", "from something else"),
    ] {
        desk.run(line).ends(2, &[cause]);
        assert!(desk.contents("") == before, "{line}");
    }
}

#[test]
fn resume_refuses_changed_input_files_but_not_a_new_comment() {
    let desk = Desk::new();
    let scenario =
        SMALL.replace("\"scaled\"", "'series'\nfile = 'price.csv'").replace("W = 1", "W = 'W.txt'");
    let prices = |last: &str| format!("price\n{}{last}\n", "1.5\n".repeat(299));
    desk.write("s.toml", &scenario);
    desk.write("W.txt", "2.0");
    desk.write("price.csv", prices("1.5"));
    let first = desk.json("run s.toml --out out");
    desk.write("s.toml", format!("# A note\n{scenario}"));
    assert_eq!(desk.json("run s.toml --out out --resume"), first);
    desk.write("price.csv", prices("1.6"));
    desk.run("run s.toml --out out --resume").ends(2, &["an input file has changed"]);
    desk.write("W.txt", "3.0");
    desk.run("run s.toml --out out --resume").ends(2, &["plant.W differs"]);
}

#[test]
fn compare_runs_what_can_run_on_the_same_random_numbers() {
    let desk = Desk::new();
    let line = "compare s.toml --trials 2 --set plant.W=[[1,0],[0,0]]";
    let found = desk.run(&format!("{line} --json")).ends(0, &["paper is skipped", "singular"]).json();
    assert_eq!(algorithms(&found), ["adaptive", "known", "centralized", "isolated", "riccati", "fixed"]);
    assert_eq!(found["results"][0]["benchmark_average_cost"], found["results"][5]["benchmark_average_cost"]);
    assert_eq!(found, read_json(desk.path("results/s/comparison.json")));
    desk.run(&format!("{line} --algorithms fixed,paper")).ends(2, &["singular"]);
}

#[test]
fn a_comparison_is_the_same_resumed_sharded_or_put_together() {
    let desk = Desk::new();
    let line = "compare s.toml --algorithms fixed,adaptive";
    let whole = desk.json(&format!("{line} --out whole"));
    assert_eq!(algorithms(&whole), ["fixed", "adaptive"]);

    desk.json(line);
    fs::remove_dir_all(desk.path("results/s/adaptive")).unwrap();
    desk.json(&format!("{line} --resume"));
    desk.assert_same_files("whole", "results/s");
    fs::remove_file(desk.path("results/s/report.html")).unwrap();
    assert_eq!(desk.json("report results/s"), whole);
    desk.assert_same_files("whole", "results/s");

    (1..=2).for_each(|shard| drop(desk.json(&format!("{line} --shard {shard}/2 --out {shard}"))));
    desk.json("report 1 2 --out merged");
    desk.assert_same_files("whole", "merged");

    ["fixed", "adaptive"]
        .iter()
        .for_each(|name| drop(desk.json(&format!("run s.toml --algorithm {name} --out {name}"))));
    desk.json("report fixed adaptive");
    desk.assert_same_files("whole", "results/comparison");

    desk.json("compare s.toml --algorithms known --out whole");
    assert_eq!(algorithms(&read_json(desk.path("whole/comparison.json"))), ["known", "fixed", "adaptive"]);
}

/// The fixture was written by the first release. Never write it again: add a folder for a new format.
#[test]
fn stored_format_1_opens_and_a_later_or_damaged_one_is_refused() {
    let (desk, stored) = (Desk::new(), in_repository("tests/fixtures/run-format-1"));
    for name in ["run.json", "trials/000000.json", "trials/000001.json"] {
        desk.fetch(stored.join(name), &format!("old/{name}"));
    }
    let (found, expected) = (desk.json("report old"), read_json(stored.join("summary.json")));
    for key in ["algorithm", "trials", "final_gains", "projections"] {
        assert_eq!(found[key], expected[key], "{key}");
    }
    assert!((number(&found["average_cost"]) / number(&expected["average_cost"]) - 1.0).abs() < 1e-14);
    assert!(desk.path("old/report.html").exists());

    desk.write("old/trials/000001.json", "{\"format\": 1, \"fing");
    desk.run("report old").ends(2, &["000001.json is damaged", "--resume"]);
    desk.write("old/run.json", "{\"format\": 999}");
    desk.run("report old").ends(2, &["format 999", "upgrade"]);
}
