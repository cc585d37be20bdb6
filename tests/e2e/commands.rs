//! What each command prints, and how it exits.

mod plants;

use crate::support::{Desk, Outcome, distance, files_in, in_repository, number, read_json};
use serde_json::{Value, json};
use std::process::Stdio;

#[test]
fn init_writes_a_scenario_that_checks_and_runs_and_overwrites_nothing() {
    let desk = Desk::new();
    assert_eq!(desk.json("init")["file"], "scenario.toml");
    let text = desk.run("check scenario.toml").ends(0, &[]);
    assert!(
        text.stderr.is_empty() && ["stabilisable", "kappa", "beta"].iter().all(|w| text.stdout.contains(w))
    );
    let summary = desk.json("run scenario.toml --trials 1 --horizon 2e3 --seed 7 --certify");
    assert_eq!([&summary["horizon"], &summary["seed"], &summary["diverged_trials"]], [2000, 7, 0]);
    assert!(summary["average_regret"]["stderr"].is_null() && summary["sequential_stability"].is_array());
    assert_eq!(summary, read_json(desk.path("results/scenario/summary.json")));
    let before = desk.contents("");
    desk.run("init s.toml").ends(2, &["s.toml already exists"]);
    assert_eq!(desk.contents(""), before);
}

#[test]
fn every_example_runs() {
    let desk = Desk::new();
    for example in files_in(in_repository("examples"), ".toml") {
        // It has no plant to simulate.
        if !example.ends_with("stdio.toml") {
            let mut command = desk.command("run --json --horizon 300 --trials 1");
            let summary = Outcome::from(command.arg(&example).output().unwrap()).json();
            assert!(summary["diverged_trials"] == 0 && number(&summary["average_cost"]) > 0.0, "{example:?}");
        }
    }
}

#[test]
fn check_explains_the_papers_instance() {
    let desk = Desk::new();
    desk.fetch(in_repository("examples/paper.toml"), "paper.toml");
    let found = desk.json("check paper.toml");
    let near = |value: &Value, expected: f64| (number(value) / expected - 1.0).abs() < 1e-9;
    let beta = 0.6 + 0.4 * (std::f64::consts::TAU / 20.0).cos();
    assert!(near(&found["beta"], beta) && found["stabilizable"] == true);
    assert!(near(&found["initial_gain"]["kappa"], 1.5) && near(&found["initial_gain"]["gamma"], 0.4));
    // 20 agents, 3 states, mean weights of 50, and x' = 0.6 x + w.
    assert!(near(&found["initial_cost"], 3000.0 * (1.0 + 1.5 * 1.5) / (1.0 - 0.36)));
    let paper = &found["paper"];
    assert!(near(&paper["nu"], 75.9375) && near(&paper["explore_share"], 9505.0 / 20000.0));
    // The consensus term leads, with C = 300 and 8 kappa^4 lambda^2 / gamma = 303.75.
    assert!(near(&paper["theorem_horizon"], (3.0 * 20f64.sqrt() / (1.0 - beta) * 1200.0 * 303.75).powi(3)));
    assert!(desk.run("check paper.toml").stdout.contains("47.5% of the horizon"));
    assert!(desk.run("check paper.toml --algorithm adaptive").stdout.contains("covers `paper` only"));
}

#[test]
fn overrides_change_the_scenario() {
    let line = "check s.toml --set network.topology=star --set costs.q_scale=[1,3] --set plant.W=.5 \
                --set trials=null --set controller.K0=[-0.4;-0.6]' --seed 18446744073709551615";
    let found = &Desk::new().json(line)["scenario"];
    assert_eq!(found["network"]["topology"], "star");
    assert_eq!(found["costs"]["q_scale"], json!([1.0, 3.0]));
    assert_eq!(found["controller"]["K0"], json!([[-0.4, -0.6]]));
    assert!(found["plant"]["W"][1][1] == 0.5 && found["trials"] == 10 && found["seed"] == u64::MAX);
}

#[test]
fn one_plant_in_every_format_gives_the_same_lqr() {
    let (desk, folder) = (Desk::new(), in_repository("crates/formats/tests/fixtures/plant"));
    let mut plants = Vec::new();
    for path in files_in(folder.clone(), "") {
        let name = path.file_name().unwrap().to_str().unwrap();
        desk.fetch(&path, name);
        if name.starts_with("plant") {
            plants.push(name.to_owned());
        } else if let Some(rest) = name.strip_prefix('A') {
            let keys = ["A", "B", "Q", "R"].map(|key| format!("{key} = '{key}{rest}'\n")).concat();
            desk.write(&format!("{name}.toml"), format!("[plant]\n{keys}"));
            plants.push(format!("{name}.toml"));
        }
    }
    let (first, scipy) = (desk.json("lqr plant.json"), read_json(folder.join("lqr.json")));
    assert!(distance(&first["K"], &scipy["K"]) < 1e-12 && distance(&first["P"], &scipy["P"]) < 1e-12);
    assert!(first["convention"] == "u = +K x" && plants.len() >= 15);
    plants.iter().for_each(|plant| assert_eq!(desk.json(&format!("lqr {plant}")), first, "{plant}"));
}

#[test]
fn lqr_samples_a_continuous_plant_and_refuses_a_hopeless_one() {
    let desk = Desk::new();
    desk.write("continuous.json", r#"{"A": [[0, 1], [0, 0]], "B": [0, 1], "continuous": true, "dt": 0.1}"#);
    desk.write("sampled.json", r#"{"A": "[1 0.1; 0 1]", "B": [0.005, 0.1], "dt": 0.1}"#);
    assert!(distance(&desk.json("lqr continuous.json")["P"], &desk.json("lqr sampled.json")["P"]) < 1e-12);
    desk.write("hopeless.json", r#"{"A": [[2, 0], [0, 1]], "B": [0, 1]}"#);
    desk.run("lqr hopeless.json").ends(2, &["hopeless.json", "not stabilisable"]);
}

#[test]
fn a_diverging_trial_is_named_and_leaves_no_nan() {
    let desk = Desk::new();
    // One sample cannot identify this plant, so the gain learnt from it does not hold it.
    let scenario = "horizon = 300\ntrials = 3\nplant = { A = 3, B = 1 }\nnetwork = { agents = 1 }\n\
        costs = { kind = 'constant' }\ncontroller = { algorithm = 'paper', K0 = -3, explore_steps = 1 }";
    desk.write("s.toml", scenario);
    let summary = desk.run("run s.toml --out out --json").ends(0, &["diverged", "(agent 0, step"]).json();
    let named = summary["diverged"].as_array().unwrap().len();
    assert!(named > 0 && summary["diverged_trials"] == named);
    for (name, bytes) in desk.contents("out") {
        let text = String::from_utf8(bytes).unwrap().to_lowercase();
        assert!(!text.split(|c: char| !c.is_alphabetic()).any(|w| w == "nan" || w == "inf"), "{name:?}");
    }
}

#[test]
fn bad_usage_exits_2_and_json_stays_one_object() {
    let desk = Desk::new();
    for (line, cause) in [
        ("run", "<SCENARIO>"),
        ("run absent.toml", "absent.toml"),
        ("run s.toml --algorithm adaptiv", "adaptive"),
        ("run s.toml --horizon -5", "horizon must be a whole number"),
        ("run s.toml --threads 0", "--threads"),
        ("run s.toml --shard 0/3", "from 1 to N"),
        ("run s.toml --shard 6/9", "is empty"),
        ("run s.toml --set network.agnets=3", "did you mean `agents`"),
        ("run s.toml --set agents", "network.agents=8"),
        ("run s.toml --out s.toml", "is a file"),
        ("compare s.toml --out s.toml", "is a file"),
        ("compare s.toml --set plant.W=-1", "plant.W"),
        ("report absent", "holds no run"),
        ("project s.toml", "A is missing"),
    ] {
        let outcome = desk.run(&format!("{line} --json")).ends(2, &[cause]);
        let told: Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert!(told["status"] == 2 && told["error"].as_str().unwrap().contains(cause));
    }
    assert_eq!(desk.contents("").len(), 1);
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let desk = Desk::new();
    for command in ["", "init", "check", "run", "compare", "report", "identify", "lqr", "project"] {
        assert!(desk.run(&format!("{command} --help")).ends(0, &[]).stdout.contains("Examples:\n  dolqr "));
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(desk.run(&format!("completions {shell}")).ends(0, &[]).stdout.contains("resume"));
    }
}

#[test]
fn closed_pipes_are_no_failure() {
    let desk = Desk::new();
    for line in ["run s.toml --trials 1", "check s.toml --json", "completions bash", "--help"] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        assert!(desk.command(line).stdout(closed()).stderr(closed()).status().unwrap().success(), "{line}");
    }
    assert!(desk.path("results/s/report.html").exists());
}

#[test]
fn a_user_s_file_with_an_output_s_name_is_left_alone() {
    let desk = Desk::new();
    desk.write("gains.csv", "-0.5,-0.5\n");
    desk.run("run s.toml --out .").ends(2, &["gains.csv"]);
    assert_eq!(std::fs::read(desk.path("gains.csv")).unwrap(), b"-0.5,-0.5\n");
}

#[test]
fn doubtful_plant_files_get_a_warning() {
    let desk = Desk::new();
    desk.write("p.json", r#"{"A": 0.5, "B": 1, "K0": 0, "dt": 0.1, "r": 7}"#);
    desk.write("t.toml", "horizon = 9\nplant.file = 'p.json'\nnetwork.agents = 1\ncosts.kind = 'constant'");
    for line in ["lqr p.json", "lqr t.toml", "run t.toml"] {
        desk.run(line).ends(0, &["already sampled", "has `r` but no `R`"]);
    }
}

#[test]
fn lqr_on_a_scenario_gives_the_gain_for_its_mean_costs() {
    let desk = Desk::new();
    desk.write("t.toml", crate::support::SMALL.replace("Q = 1", "q_scale = [100, 100]\nr_scale = [1, 1]"));
    let run = desk.json("run t.toml --algorithm fixed");
    assert!(crate::support::distance(&desk.json("lqr t.toml")["K"], &run["benchmark_gain"]) < 1e-9);
}

#[test]
fn a_limit_on_projections_does_not_touch_adaptive() {
    let desk = Desk::new();
    let limited = desk.json("run s.toml --set controller.iteration_limit=1");
    assert!(limited["projections"] == 0 && limited["warnings"].to_string().contains("iteration_limit"));
    assert_eq!(limited["final_gains"], desk.json("run s.toml --out usual")["final_gains"]);
}

#[test]
fn resuming_or_merging_another_release_s_run_says_so() {
    let desk = Desk::new();
    desk.json("run s.toml --shard 1/2 --out old");
    let mut header = crate::support::read_json(desk.path("old/run.json"));
    header["version"] = "0.0.1".into();
    desk.write("old/run.json", header.to_string());
    desk.json("run s.toml --shard 2/2 --out new");
    desk.run("report old new").ends(0, &["come from dolqr 0.0.1 and"]);
    desk.run("run s.toml --resume --out old").ends(0, &["come from dolqr 0.0.1 and"]);
}
