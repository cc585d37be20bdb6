//! Scenarios that must be refused, and odd ones that must work.

mod files;

use crate::support::{Desk, SMALL, number};
use serde_json::json;

/// `SMALL` with each of these lines, counted from 1, replaced.
fn edited(edits: &[(usize, &str)]) -> String {
    let mut lines: Vec<&str> = SMALL.lines().collect();
    edits.iter().for_each(|(line, text)| lines[line - 1] = text);
    lines.join("\n")
}

#[test]
fn a_bad_line_is_named_with_its_key_and_cause() {
    let desk = Desk::new();
    let lopsided = "matrix = '[.5 .5 0 0; 0 .5 .5 0; 0 0 .5 .5; .5 0 0 .5]'";
    let heavy = "matrix = '[.6 .5 0 .5; .5 0 .5 0; 0 .5 0 .5; .5 0 .5 0]'";
    for (line, text, key, cause) in [
        (1, "horizon = 0", "horizon", "whole number from 1"),
        (1, "horizon = 1e11", "horizon", "to 10000000000"),
        (1, "horizon = 'long'", "horizon", "\"long\""),
        (1, "horizn = 300", "horizn", "did you mean `horizon`"),
        (2, "trials = 2.5", "trials", "whole number"),
        (2, "format = 2", "format", "upgrade"),
        (4, "A = [[1, 0.2, 0], [0, 0.8, 0]]", "plant.A", "must be 2 x 2, but is 2 x 3"),
        (4, "A = [[1, 0.2], [0]]", "plant.A", "row 2 has 1 entries"),
        (4, "A = [[nan, 0.2], [0, 0.8]]", "A", "finite"),
        (4, "A = '[1 inf; 0 1]'", "plant.A", "finite"),
        (4, "A = 'absent.csv'", "plant.A", "absent.csv"),
        (5, "B = [[1], [2], [3]]", "plant.B", "must be 2 x 1, but is 3 x 1"),
        (6, "W = [[1, 2], [2, 1]]", "plant.W", "not positive semidefinite"),
        (6, "W = [[1, 0.5], [0, 1]]", "plant.W", "not symmetric"),
        (6, "states = 100000", "plant.states", "to 256"),
        (6, "noise = 'gausian'", "plant.noise", "did you mean \"gaussian\""),
        (6, "degrees_of_freedom = 2\nnoise = 'student-t'", "plant.degrees_of_freedom", "above 2"),
        (6, "dt = -1", "plant.dt", "positive"),
        (6, "seed = 3", "plant.seed", "belongs at the top"),
        (7, "[netwrok]", "netwrok", "did you mean `network`"),
        (8, "agents = 0", "network.agents", "from 1"),
        (8, "agents = 1e9", "network.agents", "to 100000"),
        (9, "neighbours = 2", "network.neighbours", "did you mean `neighbors`"),
        (9, "neighbors = 3", "network.neighbors", "even"),
        (9, "self_weight = 1.5", "network.self_weight", "below 1"),
        (9, "drop_rate = 20", "network.drop_rate", "from 0 to 1"),
        (9, "edges = [[0, 1], [2, 3]]", "network.edges", "disconnected"),
        (9, "edges = [[0, 0, 0.7], [0, 1, 0.5], [1, 2, 0.5], [2, 3, 0.5]]", "network.edges", "leave 0.5"),
        (9, "edges = [[0, 1], [1, 9]]", "network.edges", "agent 9"),
        (9, "matrix = '[1 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1]'", "network.matrix", "disconnected"),
        (9, lopsided, "network.matrix", "not symmetric doubly stochastic"),
        (9, heavy, "network.matrix", "row 1 sums to 1.6"),
        (11, "kind = 'scald'", "costs.kind", "did you mean \"scaled\""),
        (12, "Q = [[1, 0], [0, -1]]", "costs.Q", "not positive semidefinite"),
        (12, "R = -1", "costs.R", "not positive semidefinite"),
        (12, "R = [[1, 0], [0, 1]]", "costs.R", "must be 1 x 1"),
        (12, "q_scale = [2, 1]", "costs.q_scale", "exceeds"),
        (12, "kappa = 2", "costs.kappa", "belongs under [controller]"),
        (14, "K0 = [[0.5, 0.5]]", "controller.K0", "but -K0 would"),
        (14, "K0 = 0", "controller.K0", "spectral radius 1.05"),
        (14, "K0 = 1", "controller.K0", "must be 1 x 2"),
        (14, "nu = 1\nK0 = [-0.5, -0.5]", "controller.nu", "the least that works is"),
        (14, "gamma = 2\nalgorithm = 'paper'\nK0 = [-0.5, -0.5]", "controller.gamma", "at most 1"),
        (14, "tolerance = 1\nK0 = [-0.5, -0.5]", "controller.tolerance", "1e-15"),
        (14, "K0 = [-0.5, -0.5", "", ""),
    ] {
        desk.write("bad.toml", edited(&[(line, text)]));
        for command in ["check", "run"] {
            desk.run(&format!("{command} bad.toml"))
                .ends(2, &[&format!("bad.toml, line {line}"), key, cause]);
        }
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn what_is_missing_hopeless_or_past_a_limit_is_refused() {
    let desk = Desk::new();
    for (text, cause) in [
        (edited(&[(1, "")]), "horizon is missing"),
        (edited(&[(5, "")]), "plant.B is missing"),
        (edited(&[(14, "")]), "controller.K0 is missing"),
        (edited(&[(4, "A = '[2 0; 0 0.5]'"), (5, "B = [0, 1]")]), "not stabilisable"),
        (edited(&[(4, "A = '[2 0; 0 0.5]'"), (5, "B = [0, 1]"), (14, "")]), "none would do"),
        (edited(&[(14, "K0 = [-0.5, -0.5]\n[benchmark]\nK = 0")]), "line 16: benchmark.K does not stabilise"),
        (edited(&[(8, "agents = 100000"), (9, "topology = 'complete'")]), "edges"),
        (format!("horizon = {}1{}", "[".repeat(5000), "]".repeat(5000)), "bad.toml"),
        ("{\"horizon\": 5,\n \"plant\": {\n  \"a\": 1}}".into(), "line 3: plant.a is an unknown key"),
        (String::new(), "horizon is missing"),
    ] {
        desk.write("bad.toml", text);
        desk.run("check bad.toml").ends(2, &[cause]);
    }
}

#[test]
fn the_least_nu_that_a_refusal_gives_works() {
    let (desk, line) = (Desk::new(), "check s.toml --algorithm paper --set controller.nu=");
    let refusal = desk.run(&format!("{line}1")).stderr;
    let least: f64 = refusal.split_whitespace().last().unwrap().parse().unwrap();
    desk.json(&format!("{line}{least}"));
    desk.run(&format!("{line}{}", least * 0.9999)).ends(2, &["too small"]);
}

#[test]
fn a_bad_series_is_named_by_file_line_and_column() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        edited(&[(1, "horizon = 3"), (11, "kind = 'series'\nfile = 'p.csv'\ncolumns = ['b']")]),
    );
    for (table, place, cause) in [
        ("a,b\n1,2\n3,\n5,6\n", "p.csv, line 3, column 2", "empty"),
        ("a,b\n1,2\n3,4\n5,-6\n", "p.csv, line 4, column 2", "costs.floor"),
        ("a,b\n1,2\n3,4\n", "p.csv, line 3, column 2", "shorter than the horizon of 3"),
        ("a;b\n1;1.234\n3;2.345\n5;3.456\n", "p.csv, line 2, column 2", "ambiguous"),
        ("a,c\n1,2\n3,4\n5,6\n", "p.csv", "no column `b`"),
    ] {
        desk.write("p.csv", table);
        desk.run("check s.toml").ends(2, &["s.toml, line 12", place, cause]);
    }
    desk.write("p.csv", "day,b\n2024-01-03,1\n2024-01-02,2\n2024-01-01,3\n");
    desk.run("check s.toml").ends(0, &["runs backwards"]);
}

#[test]
fn a_series_weighs_by_scale_and_floor_and_is_dealt_in_turn() {
    let desk = Desk::new();
    desk.write("p.csv", "a;b\n-4,5;1.000,5\n3,0;2,5\n");
    let series = "kind = 'series'\nfile = 'p.csv'\ncolumns = 'A,2'\nscale = 2\nfloor = 1";
    desk.write("series.toml", edited(&[(1, "horizon = 2"), (8, "agents = 3"), (11, series)]));
    // Two agents have the mean weight 2 (1 + 3) / 2, and one has 2 (1000.5 + 2.5) / 2.
    desk.write("mean.toml", edited(&[(8, "agents = 3"), (11, "kind = 'constant'\nR = 337")]));
    let [series, mean] = ["series", "mean"].map(|name| desk.json(&format!("check {name}.toml")));
    assert!((number(&series["initial_cost"]) / number(&mean["initial_cost"]) - 1.0).abs() < 1e-12);
}

#[test]
fn edge_cases_run_with_both_learners() {
    let desk = Desk::new();
    desk.write("edges.txt", "source,target\n1,2\n2,3\n3,4\n");
    desk.write("P.csv", "0.75,0.25\n0.25,0.75\n");
    let regimes =
        "kind = 'switching'\nperiod = 7\nregimes = [{ Q = 5 }, { R = 5 }]\nschedules = [[0], [1, 0]]";
    let cases: [(&[(usize, &str)], u64); 14] = [
        (&[(8, "agents = 1")], 1),
        (&[(8, "agents = 2")], 2),
        (&[(9, "topology = 'torus'")], 4),
        (&[(8, ""), (9, "edges = 'edges.txt'")], 4),
        (&[(8, ""), (9, "edges = [[0, 0, 0.75], [0, 1, 0.25], [1, 1, 0.75]]")], 2),
        (&[(8, ""), (9, "matrix = 'P.csv'")], 2),
        (&[(9, "topology = 'random'\ndrop_rate = 0.3")], 4),
        (&[(4, "A = 1.1"), (5, "B = 1"), (14, "K0 = -0.5")], 4),
        (&[(4, "A = 1.1"), (5, "B = [[1, 2]]"), (14, "K0 = [-0.2, -0.2]")], 4),
        (&[(4, "A = '[1.05 0.2; 0 0.8]'"), (5, "B = [0.1, 1]"), (6, "noise = 'uniform'")], 4),
        (&[(6, "W = [[1, 0.3], [0.30000000000000004, 1]]"), (12, "Q = [[1, 0], [0, -2e-16]]")], 4),
        (&[(11, regimes)], 4),
        (&[(11, "kind = 'uniform-diagonal'"), (12, "trace_bound = 10")], 4),
        (&[(1, "horizon = 1")], 4),
    ];
    for (edits, agents) in cases {
        desk.write("odd.toml", edited(edits));
        for algorithm in ["adaptive", "paper"] {
            let line =
                format!("run odd.toml --trials 1 --algorithm {algorithm} --set controller.explore_steps=100");
            let summary = desk.json(&line);
            assert_eq!([&summary["agents"], &summary["diverged_trials"]], [agents, 0], "{edits:?}");
            assert!(number(&summary["average_cost"]) >= 0.0);
        }
    }
}

#[test]
fn a_horizon_that_exploration_uses_up_runs_with_a_warning() {
    let summary =
        Desk::new().run("run s.toml --algorithm paper --json").ends(0, &["uses up the horizon"]).json();
    assert!(summary["projections"] == 0 && number(&summary["average_regret"]["mean"]) > 0.0);
}

#[test]
fn json_and_toml_are_the_same_scenario_and_paths_start_at_its_folder() {
    let desk = Desk::new();
    let scenario = json!({
        "horizon": 300, "trials": 5,
        "plant": { "file": "plant.json" },
        "network": { "agents": 4 },
        "costs": { "kind": "scaled" },
    });
    desk.write("deep/s.json", scenario.to_string());
    desk.write("deep/plant.json", r#"{"A": [[1.05, 0.2], [0, 0.8]], "B": [0.1, 1], "K0": [-0.5, -0.5]}"#);
    let first = desk.json("run s.toml --out out");
    assert_eq!(desk.json("run deep/s.json --out out --resume"), first);
    desk.write("resolved.json", desk.json("check s.toml")["scenario"].to_string());
    assert_eq!(desk.json("run resolved.json --out out --resume"), first);
}
