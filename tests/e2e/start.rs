//! What a user can tell the agents in advance: the size of a harmless action, and a model.

use crate::support::{Desk, number};
use dolqr_core::{Purpose, Seed};

/// A slow room in kelvin, with a heater in watts, so that the default costs are far from the logs' units.
fn room_log() -> String {
    let (mut stream, mut state) = (Seed::new(5, 0, 0).stream(Purpose::Cost), 0.0);
    let row = |_| {
        let power = 1000.0 * stream.normal();
        let row = format!("{state},{power}\n");
        state = 0.98 * state + 2e-4 * power + 0.05 * stream.normal();
        row
    };
    "room,power\n".to_owned() + &(0..1000).map(row).collect::<String>()
}

#[test]
fn without_k0_check_says_what_is_at_stake_and_the_agents_find_a_gain() {
    let (desk, changes) = (Desk::new(), "s.toml --set controller.K0=null --set controller.input_scale=1");
    let told = desk.run(&format!("check {changes}")).ends(0, &[]).stdout;
    assert!(told.contains("the guard has nothing to fall back on") && told.contains("size 1"), "{told}");
    let compared = desk.run(&format!("compare {changes} --json")).ends(0, &["paper is skipped"]).json();
    for summary in compared["results"].as_array().unwrap() {
        let is_held = summary["diverged_trials"] == 0 && summary["unstable_agents"] == 0;
        assert_eq!(is_held, summary["algorithm"] != "fixed", "{summary}");
        assert!(summary["initial_gain_average_cost"].is_null());
    }
}

#[test]
fn an_identified_gain_comes_with_the_costs_that_it_suits() {
    let desk = Desk::new();
    desk.write("log.csv", room_log());
    desk.json("identify log.csv --states room --inputs power --out room.json");
    desk.write(
        "s.toml",
        "horizon = 500\nplant.file = 'room.json'\nnetwork.agents = 1\ncosts.kind = 'constant'",
    );
    let excess = |changes: &str| {
        let found = desk.json(&format!("check s.toml {changes}"));
        number(&found["initial_cost"]) / number(&found["benchmark_cost"])
    };
    assert!((excess("") - 1.0).abs() < 1e-9 && excess("--set costs.Q=1 --set costs.R=1") > 1000.0);
    assert_eq!(desk.run("check s.toml").stderr, "");
    desk.run("check s.toml --set costs.R=1").ends(0, &["times as dear as the best gain"]);
}

#[test]
fn a_prior_from_logs_removes_most_of_the_regret_of_a_poor_gain() {
    let desk = Desk::new();
    desk.write("log.csv", room_log());
    desk.write(
        "s.toml",
        "horizon = 300\nplant = { A = 0.98, B = 2e-4, W = 0.0025 }\nnetwork.agents = 1
         costs = { kind = 'constant', Q = 1, R = 1e-7 }\ncontroller.K0 = 0",
    );
    let regret =
        |changes: &str| number(&desk.json(&format!("run s.toml {changes}"))["average_regret"]["mean"]);
    let cold = regret("");
    for file in ["room.json", "room.toml"] {
        desk.json(&format!("identify log.csv --states room --inputs power --out {file}"));
        let warm = regret(&format!("--set controller.prior={file}"));
        assert!(warm < cold / 3.0, "{warm} against {cold}");
    }
    let told = desk.run("check s.toml --set controller.prior={file='room.json',weight=50}").stdout;
    assert!(told.contains("a model worth 50 steps"), "{told}");
    desk.json("identify log.csv --states room --inputs power --lags 1 --out lagged.json");
    assert!(regret("--set controller.prior=lagged.json") < cold / 3.0);
}
