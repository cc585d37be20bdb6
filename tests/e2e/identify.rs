//! From logs to a plant file.

mod historians;
mod logs;

use crate::support::{Desk, distance, number};
use dolqr_core::{Purpose, Seed};
use serde_json::{Value, json};

/// Exact rows of `x' = 0.8 x + 0.5 u + 2` from a random start, so one false transition shows in the fit.
fn rows(times: impl IntoIterator<Item = f64>, seed: u64) -> String {
    let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
    let mut state = 50.0 * stream.normal();
    let row = |time| {
        let input = stream.normal();
        let row = format!("{time:.2},{state},{input},23.0,{}\n", -2.0 * state);
        state = 0.8 * state + 0.5 * input + 2.0;
        row
    };
    times.into_iter().map(row).collect()
}

fn from(start: u32) -> impl Iterator<Item = f64> {
    (start..start + 20).map(f64::from)
}

const HEADER: &str = "Time (s),x,u,setpoint,echo\n";
const FIT: &str = "--states x --inputs U --intercept";

#[track_caller]
fn assert_exact(found: &Value, transitions: u64) {
    assert!(distance(&found["A"], &json!([[0.8]])) < 1e-12 && distance(&found["B"], &json!([[0.5]])) < 1e-12);
    assert!((number(&found["intercept"][0]) - 2.0).abs() < 1e-11 && number(&found["W"][0][0]) < 1e-20);
    assert_eq!(found["transitions"], transitions);
}

#[test]
fn a_gap_never_becomes_a_transition() {
    let desk = Desk::new();
    for (header, between, restart, cause) in [
        (HEADER, "\n", 20, "line 23: a blank or skipped row"),
        (HEADER, HEADER, 20, "line 23: a blank or skipped row"),
        (HEADER, "", 21, "line 22: \"Time (s)\" jumps by 2.00"),
        (HEADER, "", 19, "line 22: \"Time (s)\" repeats"),
        (HEADER, "", 0, "line 22: \"Time (s)\" goes back"),
        ("step,x,u,setpoint,echo\n", "", 25, "line 22: \"step\" jumps by 6.00"),
    ] {
        desk.write("log.csv", [header, &rows(from(0), 1), between, &rows(from(restart), 2)].concat());
        assert_exact(&desk.run(&format!("identify log.csv {FIT} --json")).ends(0, &[cause]).json(), 38);
    }
    let jittery = from(20).map(|time| time + 0.1 * time.sin());
    desk.write("a.csv", HEADER.to_owned() + &rows(from(0), 1));
    desk.write("b.csv", HEADER.to_owned() + &rows(jittery, 2));
    assert_exact(&desk.json(&format!("identify a.csv b.csv {FIT}")), 38);
}

#[test]
fn logs_that_cannot_give_a_model_are_refused() {
    let desk = Desk::new();
    let log = HEADER.to_owned() + &rows(from(0), 1);
    desk.write("log.csv", &log);
    desk.write("slow.csv", HEADER.to_owned() + &rows(from(0).map(|time| 2.0 * time), 2));
    desk.write("hole.csv", log.clone() + "20.00,1.2x,1.5,23.0,1.5\n");
    desk.write("short.csv", HEADER.to_owned() + &rows(from(0).take(3), 1));
    desk.write(
        "countdown.csv",
        HEADER.replace("Time", "Time left") + &rows(from(0).map(|time| 99.0 - time), 1),
    );
    for (line, cause) in [
        ("log.csv --states x --inputs u,setpoint", "`setpoint` is constant"),
        ("log.csv --states x --inputs u,echo", "`x`, `echo` are collinear"),
        ("log.csv --states x --inputs setpoimt", "`setpoint`"),
        ("log.csv --states 0 --inputs u", "counted from 1"),
        ("log.csv slow.csv --states x --inputs u", "one sample time"),
        ("hole.csv --states x --inputs u", "hole.csv, line 22, column 2"),
        ("short.csv --states x --inputs u", "2 transitions"),
        ("countdown.csv --states x --inputs u", "runs backwards"),
        ("log.csv --states x --inputs u --out plant.mat", ".json or .toml"),
    ] {
        desk.run(&format!("identify {line}")).ends(2, &[cause]);
    }
}

#[test]
fn the_plant_file_runs_and_is_replaced_only_by_force() {
    let desk = Desk::new();
    let log = HEADER.to_owned() + &rows(from(0), 1);
    desk.write("log.csv", log.replace(',', ";").replace('.', ","));
    assert_exact(&desk.json(&format!("identify log.csv {FIT} --delimiter ; --decimal comma")), 19);
    for file in ["plant.json", "plant.toml"] {
        // Without the intercept there are residuals, and so noise to simulate.
        let line = format!("identify log.csv --states 2 --inputs 3 --out {file}");
        let model = desk.json(&line);
        desk.write(
            "s.toml",
            format!("horizon = 200\nplant.file = '{file}'\nnetwork.agents = 2\ncosts.kind = 'constant'"),
        );
        let resolved = &desk.json("check s.toml")["scenario"];
        assert!(resolved["plant"]["A"] == model["A"] && resolved["plant"]["W"] == model["W"]);
        assert_eq!(resolved["controller"]["K0"], model["K0"]);
        assert_eq!(desk.json("run s.toml")["diverged_trials"], 0);

        desk.write(file, "mine");
        desk.run(&line).ends(2, &["already exists", "--force"]);
        assert_eq!(std::fs::read(desk.path(file)).unwrap(), b"mine");
        desk.json(&format!("{line} --force"));
        desk.json(&format!("lqr {file}"));
    }
}
