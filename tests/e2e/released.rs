//! The commands, flags, scenario keys and JSON keys of release 0.2.0 still work. Never change a line: add to them.
//!
//! `node` and `fleet` need Zenoh, so their flags are in `crates/cli/tests/live/released.rs`.

use crate::support::Desk;
use serde_json::Value;

const ALGORITHMS: &str =
    "adaptive paper known centralized isolated riccati fixed certainty thompson optimistic dfc dfc-known";

fn desk() -> Desk {
    Desk::with("interface-0.2.0")
}

/// Whether the command gets as far as its input, which is `absent`.
fn is_accepted(desk: &Desk, line: &str) -> bool {
    let outcome = desk.run(line);
    outcome.status == Some(2) && outcome.stderr.contains("absent") && !outcome.stderr.contains("--help")
}

#[test]
fn every_flag_is_accepted_with_each_of_its_values() {
    let scenario =
        "absent.toml --horizon 10 --trials 2 --seed 3 --set output.points=4 --set seed=null --certify";
    let folder = "--out out --threads 1 --resume --shard 1/2";
    let identify = "identify absent.csv absent.csv --states x,y --inputs 3";
    let mut lines = vec![
        format!("compare {scenario} {folder} --algorithms {}", ALGORITHMS.replace(' ', ",")),
        format!("compare {scenario} --algorithm fixed,paper"),
        "report absent absent --out out".into(),
        format!("{identify} --intercept --lags 2 --time t --resample 20ms --out p.json --force"),
        format!("{identify} --lags auto --time none --out p.toml"),
        "lqr absent.json --dt 0.1 --continuous --var A=Ad --var N=".into(),
        "lqr absent.json --discrete".into(),
        "project absent.json --tolerance 1e-8 --iteration-limit 100".into(),
    ];
    for (start, values) in [
        (format!("check {scenario} --algorithm"), ALGORITHMS),
        (format!("run {scenario} {folder} --algorithm"), ALGORITHMS),
        (format!("check {scenario} --backend"), "newton dykstra clarabel"),
        (format!("run {scenario} --backend"), "newton dykstra clarabel"),
        (format!("compare {scenario} --backend"), "newton dykstra clarabel"),
        ("project absent.json --backend".into(), "newton dykstra clarabel"),
        (format!("{identify} --time-unit"), "ns us ms s min h d"),
        (format!("{identify} --resample"), "0.02 auto"),
        (format!("{identify} --delimiter"), "; tab space"),
        (format!("{identify} --decimal"), "point comma"),
    ] {
        lines.extend(values.split(' ').map(|value| format!("{start} {value}")));
    }
    let desk = desk();
    for line in lines {
        assert!(is_accepted(&desk, &format!("{line} --json")), "{line}: {:?}", desk.run(&line));
    }
    for line in ["run absent.toml --no-such-flag", "run absent.toml --backend absent"] {
        assert!(!is_accepted(&desk, line), "{line}");
    }
}

#[test]
fn the_commands_that_need_no_input_work() {
    let desk = desk();
    let completions =
        ["bash", "elvish", "fish", "powershell", "zsh"].map(|shell| format!("completions {shell}"));
    let others = ["--version", "-V", "--help", "-h", "help run", "help node", "help fleet"];
    for line in completions.iter().map(String::as_str).chain(others) {
        assert!(desk.run(line).ends(0, &[]).stdout.contains("dolqr"), "{line}");
    }
    desk.run("--json init").json();
    assert!(desk.path("scenario.toml").exists());
}

/// The keys and named values that the two scenarios of the fixture cannot hold at once.
#[test]
fn every_key_of_a_scenario_is_accepted() {
    let desk = desk();
    desk.write("mixing.csv", "0,1\n1,0\n");
    desk.write("prior.json", r#"{ "A": 0.5, "B": [0.2, 1], "weight": 5 }"#);
    for settings in [
        "plant={A=-1,B=[2,10],continuous=true,dt=0.1,states=2} controller.algorithm=fixed",
        "network.topology=path",
        "network.topology=star",
        "network.topology=complete",
        "network.topology=exponential",
        "network.topology=grid network.rows=2",
        "network.topology=torus network.rows=2",
        "network.topology=random network.probability=0.9 network.seed=3",
        "network={topology='edges',edges=[[0,1,5],[1,2,7]],weighted=false}",
        "network={topology='edges',file='edges.csv'}",
        "network={topology='matrix',matrix=[[0.5,0.5],[0.5,0.5]]}",
        "network={topology='matrix',file='mixing.csv'}",
        "costs={kind='scaled',Q=1,R=2,q_scale=[1,2],r_scale=1}",
        "costs={kind='uniform-diagonal',trace_bound=10}",
        "costs={kind='switching',regimes=[{Q=1},{Q=2}],period=10,stagger=true}",
        "costs={kind='series',file='log.csv',columns=['x'],applies_to='Q',scale=2,floor=0.1,fill='linear'}",
        "costs={kind='series',file='log.csv',columns=[3],applies_to='R',floor=0.1,fill='previous'}",
        "costs={kind='series',file='log.csv',columns=['x'],floor=0.1,delimiter=',',decimal='point'}",
        "controller.backend=dykstra",
        "controller.algorithm=adaptive controller.prior=prior.json",
        "controller.algorithm=adaptive controller.prior={file='prior.json',weight=9}",
        "controller={input_scale=1}",
    ] {
        let flags: String = settings.split(' ').map(|setting| format!(" --set {setting}")).collect();
        desk.run(&format!("check paper.toml{flags}")).ends(0, &[]);
    }
    desk.run("check real.toml").ends(0, &[]);
    desk.run("check paper.toml --set network.no_such_key=1").ends(2, &["unknown key"]);
}

/// Whether the keys lead to a value, through any item of a list.
fn has(value: &Value, keys: &[&str]) -> bool {
    match (value, keys) {
        (_, []) => true,
        (Value::Array(items), _) => items.iter().any(|item| has(item, keys)),
        (_, [first, rest @ ..]) => value.get(first).is_some_and(|inner| has(inner, rest)),
    }
}

#[test]
fn every_command_prints_the_keys_that_it_did() {
    let desk = desk();
    let listed = std::fs::read_to_string(desk.path("json-keys.txt")).unwrap();
    for entry in listed.split("\n\n") {
        let (line, keys) = entry.split_once('\n').unwrap();
        let found = desk.json(line);
        let is_lost = |key: &&str| !has(&found, &key.split('.').collect::<Vec<_>>());
        assert_eq!(keys.split_whitespace().filter(is_lost).collect::<Vec<_>>(), [""; 0], "{line}");
    }
}
