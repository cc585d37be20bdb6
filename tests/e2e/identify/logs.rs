//! Logs as tools write them, and as accidents leave them.

use super::{FIT, HEADER, assert_exact, from, rows};
use crate::support::{Desk, distance, in_repository, number};
use serde_json::json;

/// The `x` and `u` of two stretches of 20 rows, with each row's step: five are missing between them.
fn readings() -> Vec<(u32, String)> {
    let text = rows(from(0), 1) + &rows(from(0), 2);
    let cells = text.lines().map(|line| line.split(',').skip(1).take(2).collect::<Vec<_>>().join(","));
    (0..20).chain(25..45).zip(cells).collect()
}

#[test]
fn each_tool_s_time_column_shows_the_gap_and_the_step() {
    let desk = Desk::new();
    type Time = fn(u32) -> String;
    let cases: [(&str, Time, Option<f64>); 16] = [
        ("tout", |n| format!("{}", f64::from(n) * 0.25), Some(0.25)),
        ("Time", |n| format!("{} sec", f64::from(n) * 0.5), Some(0.5)),
        ("", |n| format!("{} days {:02}:00:00", n / 24, n % 24), Some(3600.0)),
        (
            "Date/Time",
            |n| format!(" {}  {:02}:00:00", ["02/28", "03/01"][n as usize / 24], n % 24 + 1),
            Some(3600.0),
        ),
        ("when", |n| format!("2022/12/31/23:59:{n:02}.250000"), Some(1.0)),
        ("at", |n| format!("Mon Jan  1 10:{n:02}:00 2024"), Some(60.0)),
        ("%time", |n| (1_650_000_000_123_456_789 + u64::from(n) * 20_000_000).to_string(), Some(0.02)),
        ("timestamp", |n| (1_650_000_000_000 + u64::from(n) * 250).to_string(), Some(0.25)),
        ("timestamp", |n| (1_650_000_000 + n * 900).to_string(), Some(900.0)),
        ("timestamp", |n| (1_650_000_000 + n * 2500).to_string(), None),
        ("timestamp,timestamp_sample", |n| format!("{0},{0}", 7_000_000 + n * 2500), Some(0.0025)),
        ("TimeUS", |n| (7_000_000 + n * 2500).to_string(), Some(0.0025)),
        ("time_boot_ms", |n| (900 + n * 100).to_string(), Some(0.1)),
        (
            "header.stamp.sec,header.stamp.nanosec",
            |n| format!("{},{}", 50 + n / 10, n % 10 * 100_000_000),
            Some(0.1),
        ),
        ("Second", |n| format!("{:e}", f64::from(n) * 2e-6 - 1e-5), Some(2e-6)),
        ("Nr", |n| n.to_string(), None),
    ];
    for (heading, time, dt) in cases {
        let body: String =
            readings().iter().map(|(step, cells)| format!("{},{cells}\n", time(*step))).collect();
        desk.write("log.csv", format!("{heading},x,u\n{body}"));
        let found = desk.run(&format!("identify log.csv {FIT} --json")).ends(0, &["line 22"]).json();
        assert_exact(&found, 38);
        assert_eq!(found["dt"].as_f64(), dt, "{heading}");
    }
}

#[test]
fn what_was_taken_for_time_is_said_and_can_be_chosen() {
    let desk = Desk::new();
    let body: String = readings().iter().map(|(step, cells)| format!("{cells},{}\n", 40 * step)).collect();
    desk.write("log.csv", format!("x,u,ticks\n{body}"));
    let run = |options: &str| desk.run(&format!("identify log.csv {FIT} {options}"));
    assert!(run("").stdout.contains("no time column"));
    assert!(run("--time ticks").stdout.contains("\"ticks\", which has no unit and is taken as seconds"));
    let found = run("--time 3 --time-unit ms --json").json();
    assert_exact(&found, 38);
    assert!(found["dt"] == 0.04 && found["time"][0]["column"] == "ticks" && found["time"][0]["unit"] == "ms");
    run("--time-unit ms").ends(2, &["--time"]);
    run("--resample 1").ends(2, &["needs a time column"]);
    desk.write("log.csv", format!("x,u,time\n{body}"));
    assert_eq!(run("--time none --json").json()["transitions"], 39);
}

#[test]
fn a_missing_reading_splits_the_log() {
    let desk = Desk::new();
    let lines: Vec<String> =
        rows(from(0), 1).lines().map(|line| line.split(',').take(3).collect::<Vec<_>>().join(",")).collect();
    // A row with its state ends a stretch, and so costs one transition and not two.
    for (row, column, cell, transitions) in [
        (7, 1, "", 17),
        (7, 1, "NaN", 17),
        (7, 0, "", 17),
        (7, 2, "#N/A", 18),
        (0, 1, "", 18),
        (19, 2, "", 19),
    ] {
        let mut lines = lines.clone();
        let mut cells: Vec<&str> = lines[row].split(',').collect();
        cells[column] = cell;
        lines[row] = cells.join(",");
        desk.write("log.csv", format!("t,x,u\n{}\n", lines.join("\n")));
        let place = format!("line {}", row + 2);
        assert_exact(
            &desk.run(&format!("identify log.csv {FIT} --json")).ends(0, &[&place, "split"]).json(),
            transitions,
        );
    }
    // Wherever the last line is cut, no part of a number is taken for the whole.
    let swapped = |line: &String| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        format!("{},{:.16e},{:.16e}\n", cells[0], cells[2], cells[1])
    };
    let whole = "t,u,x\n".to_owned() + &lines.iter().map(swapped).collect::<String>();
    for cut in [2, 3, 9, 19, 20, 21, 30, 43] {
        desk.write("log.csv", &whole[..whole.len() - cut]);
        assert_exact(&desk.run(&format!("identify log.csv {FIT} --json")).ends(0, &["line 21"]).json(), 18);
    }
}

#[test]
fn arrays_and_workbooks_are_logs() {
    let desk = Desk::new();
    for (file, part, columns, dt) in [
        ("log.mat", "", "x --inputs u", json!(0.5)),
        ("simulink.mat", "", "out.signals.values --inputs out.u", json!(0.5)),
        ("log.npz", "", "x --inputs u", json!(0.5)),
        ("log.npz", ":table", "2,3 --inputs 4", json!(null)),
        ("log.xlsx", ":run", "p,v --inputs force", json!(0.5)),
    ] {
        desk.fetch(in_repository("crates/formats/tests/fixtures/logs").join(file), file);
        let found = desk.json(&format!("identify {file}{part} --states {columns}"));
        assert!(distance(&found["A"], &json!([[0.5, 0.25], [-0.25, 0.75]])) < 1e-12, "{file}");
        assert!(distance(&found["B"], &json!([[0.0], [1.0]])) < 1e-12 && found["dt"] == dt, "{file}");
    }
    desk.run("identify log.xlsx --states p,v --inputs force").ends(0, &["the sheet `run` is used"]);
    desk.run("identify log.mat --states x --inputs A").ends(2, &["`A` has 2 steps"]);
}

#[test]
fn mixed_rates_are_aligned_and_jitter_is_resampled_on_request() {
    let desk = Desk::new();
    // The input is logged four times a step, on rows of its own.
    let mixed = |line: &str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let input = |quarter: u32| {
            format!("{},,{}\n", cells[0] + f64::from(quarter) / 4.0, cells[2] + f64::from(quarter) - 1.5)
        };
        format!("{},{},\n{}", cells[0], cells[1], (0..4).map(input).collect::<String>())
    };
    let log = rows(from(0), 1) + &rows(from(40), 2);
    desk.write("log.csv", "t,x,u\n".to_owned() + &log.lines().map(mixed).collect::<String>());
    assert_exact(&desk.json(&format!("identify log.csv {FIT}")), 38);
    for step in ["auto", "1000ms"] {
        assert_exact(&desk.json(&format!("identify log.csv {FIT} --resample {step}")), 38);
    }
    desk.run(&format!("identify log.csv {FIT} --resample 1e-12")).ends(2, &["too many rows"]);

    // dx/dt = u - x under an input that changes each second, seen at uneven times.
    let (mut text, mut state, mut time) = (String::from("t,x,u\n"), 0.0, 0.0);
    for tick in 0..4000 {
        let input = f64::from((tick / 20 * 7919) % 13);
        text += &format!("{time},{state},{input}\n");
        let next = 0.05 * f64::from(tick + 1)
            + if (tick + 1) % 20 == 0 { 0.0 } else { 0.02 * f64::from(tick * tick).sin() };
        (state, time) = (input + (state - input) * (time - next).exp(), next);
    }
    desk.write("log.csv", text);
    desk.run("identify log.csv --states x --inputs u").ends(0, &["uneven"]);
    let found = desk.json("identify log.csv --states x --inputs u --resample 0.5");
    assert!((number(&found["A"][0][0]) - (-0.5f64).exp()).abs() < 1e-3 && found["dt"] == 0.5, "{found}");
}

#[test]
fn a_model_with_lags_is_a_plant_file() {
    let desk = Desk::new();
    // Each input is logged a row early.
    let text = rows((0..200).map(f64::from), 1);
    let cells: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let early: String =
        cells.windows(2).map(|pair| format!("{},{},{},0,0\n", pair[0][0], pair[0][1], pair[1][2])).collect();
    desk.write("log.csv", HEADER.to_owned() + &early);
    desk.run(&format!("identify log.csv {FIT}")).ends(0, &["a delay", "--lags 1"]);
    let found = desk.json(&format!("identify log.csv {FIT} --lags auto --out plant.toml"));
    assert!(distance(&found["A"], &json!([[0.8, 0, 0.5], [1, 0, 0], [0, 0, 0]])) < 1e-10);
    assert_eq!(found["state_names"], json!(["x", "x[-1]", "u[-1]"]));
    assert_eq!(desk.json("lqr plant.toml")["warnings"], json!([]));
}
