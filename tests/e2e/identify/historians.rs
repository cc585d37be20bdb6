//! Logs as historians keep them. Each holds the same exact steps, so one false reading shows in the fit.

use super::assert_exact;
use crate::support::{Desk, number};
use dolqr_core::{Purpose, Seed};
use serde_json::Value;

const STEPS: usize = 60;

/// One minute of `x' = 0.8 x + 0.5 u + 2`.
#[derive(Clone, Copy)]
struct Step {
    n: usize,
    x: f64,
    u: f64,
}

/// The steps under the inputs that `law` makes of a step's number, a normal draw and the last input.
fn steps(law: impl Fn(usize, f64, f64) -> f64) -> Vec<Step> {
    let (mut stream, mut x, mut u) = (Seed::new(3, 0, 0).stream(Purpose::Cost), 11.0, 0.0);
    let step = |n| {
        u = law(n, stream.normal(), u);
        let step = Step { n, x, u };
        x = 0.8 * x + 0.5 * u + 2.0;
        step
    };
    (0..STEPS).map(step).collect()
}

fn random() -> Vec<Step> {
    steps(|_, draw, _| draw)
}

fn stamp(n: usize) -> String {
    format!("2025-03-14 08:{n:02}:00")
}

fn lines(steps: &[Step], line: impl Fn(Step) -> String) -> String {
    steps.iter().map(|step| line(*step) + "\n").collect()
}

fn plain(steps: &[Step]) -> String {
    "time,x,u\n".to_owned() + &lines(steps, |Step { n, x, u }| format!("{},{x},{u}", stamp(n)))
}

fn identify(text: &str, options: &str) -> Value {
    let desk = Desk::new();
    desk.write("log.csv", text);
    desk.json(&format!("identify log.csv --states x --inputs u --intercept {options}"))
}

/// The log gives the plant, a gain and a step of a minute, and one warning with each of `told`.
#[track_caller]
fn assert_sound(found: &Value, transitions: u64, told: &[&str]) {
    assert_exact(found, transitions);
    let warnings = found["warnings"].as_array().unwrap();
    let is_told = warnings.iter().zip(told).all(|(warning, words)| warning.as_str().unwrap().contains(words));
    assert!(
        found["dt"] == 60.0 && !found["K0"].is_null() && is_told && warnings.len() == told.len(),
        "{found}"
    );
}

#[test]
fn readings_flagged_as_bad_are_left_out() {
    for (heading, good, bad) in [
        ("Quality", "Good", "Bad"),
        ("x.Quality", "Good (192)", "Comm Failure"),
        ("q", "Good", "UncertainLastUsableValue"),
        ("Status", "OK", "Sensor fault"),
        ("Quality", "192", "24"),
        ("StatusCode", "0", "2147483648"),
        ("x_valid", "True", "False"),
        ("QC", "0", "4"),
        ("x_flag", "", "E"),
    ] {
        // The wrong readings are too near the right ones for any other test to be sure of.
        let line = |Step { n, x, u }| match n {
            30 | 31 => format!("{},{},{bad},{u},Good", stamp(n), x + 0.01),
            _ => format!("{},{x},{good},{u},Good", stamp(n)),
        };
        let text = format!("Time,x,{heading},u,u Quality\n{}", lines(&random(), line));
        assert_sound(&identify(&text, ""), 56, &[&format!("lines 32 to 33: `x` is flagged `{bad}`")]);
        assert_eq!(identify(&text, "--keep-all")["transitions"], 59);
    }
    // Another signal's flags, a machine's state and a measured quality judge nothing.
    let line = |Step { n, x, u }| {
        let (flag, state) = if n % 9 == 0 { ("Bad", "idle") } else { ("Good", "heating") };
        format!("{},{x},Good,{u},Good,1.5,{flag},{state},{}", stamp(n), 190 + n % 4)
    };
    let text = format!("Time,x,Quality,u,Quality,y,Quality,status,air quality\n{}", lines(&random(), line));
    assert_sound(&identify(&text, ""), 59, &[]);
}

#[test]
fn one_wild_value_never_decides_the_fit() {
    for wild in [-9999.0, 9.9e37, 1234.5, 0.0, 13.0] {
        for (row, is_state, transitions) in [(30, true, 57), (0, true, 58), (59, true, 58), (30, false, 58)] {
            let mut steps = random();
            let cell = if is_state { &mut steps[row].x } else { &mut steps[row].u };
            *cell = if is_state { wild } else { wild - 6.0 };
            let text = plain(&steps);
            assert_sound(&identify(&text, ""), transitions, &[&format!("line {}:", row + 2)]);
        }
    }
}

#[test]
fn frozen_readings_are_left_out() {
    for freezes_input in [true, false] {
        let mut steps = random();
        for n in 21..40 {
            steps[n] = Step { n, x: steps[20].x, u: steps[if freezes_input { 20 } else { n }].u };
        }
        let text = plain(&steps);
        assert_sound(&identify(&text, ""), 39, &["lines 23 to 41: `x` is frozen"]);
    }
    // No fit could outvote a run that is most of the log.
    let mut stopped = random();
    let last = stopped[18];
    stopped[19..].iter_mut().for_each(|step| *step = Step { n: step.n, ..last });
    let text = plain(&stopped);
    assert_sound(&identify(&text, ""), 18, &["lines 21 to 61: `x` is frozen"]);
    // Only the model shows that a state was frozen from the start, or that an input did move.
    for (is_state, rows, told) in
        [(true, 1..12, "lines 3 to 13: `x` is frozen"), (false, 21..33, "lines 23 to 34: `u`")]
    {
        let (mut steps, left) = (random(), 59 - rows.len() as u64 - u64::from(is_state));
        let Step { x, u, .. } = steps[rows.start - 1];
        steps[rows].iter_mut().for_each(|step| if is_state { step.x = x } else { step.u = u });
        let text = plain(&steps);
        assert_sound(&identify(&text, ""), left, &[told]);
    }
    // A plant that rests, and then settles to the last digit that is logged, is not frozen.
    let rested = steps(|n, _, _| if n < 3 { -0.1 } else { 1.0 });
    let text =
        "time,x,u\n".to_owned() + &lines(&rested, |Step { n, x, u }| format!("{},{x:.2},{u}", stamp(n)));
    assert_eq!(identify(&text, "")["transitions"], 59);
}

#[test]
fn a_row_for_each_tag_and_time_is_a_log() {
    let states = lines(&random(), |Step { n, x, .. }| format!("plant.x,{x},{}", stamp(n)));
    let inputs = lines(&random(), |Step { n, u, .. }| format!("plant.u,{u},{}.250", stamp(n)));
    let newest_first: String =
        states.lines().chain(inputs.lines()).rev().map(|line| format!("{line}\n")).collect();
    for body in [states.clone() + &inputs, newest_first] {
        assert_sound(&identify(&format!("entity_id,state,last_changed\n{body}"), ""), 59, &[]);
    }
    // The start of a query is no clock, and tags and times may be numbers.
    let pair = |Step { n, x, u }| format!("{0},{1},{x},x\n{0},{1},{u},u", stamp(0), stamp(n));
    assert_sound(&identify(&format!("_start,_time,_value,_field\n{}", lines(&random(), pair)), ""), 59, &[]);
    let pair = |Step { n, x, u }| format!("{0},x,{x}\n{0},u,{u}", 60 * n);
    assert_sound(&identify(&format!("t,signal,level\n{}", lines(&random(), pair)), ""), 59, &[]);
    // Tags take turns, the switch is logged when it changes, and one reading is flagged and one lost.
    let switched = steps(|_, draw, last| if draw > 0.5 { 1.0 - last } else { last });
    let line = |Step { n, x, u }| {
        let (time, flag) = (stamp(n), if n == 20 { "Bad" } else { "Good" });
        let position = format!("\n{time};u;{};Good", if u > 0.0 { "on" } else { "off" });
        let change = if n == 0 || switched[n - 1].u != u { &position[..] } else { "" };
        format!("{time};{};{x} °C;{flag}{change}", if n == 40 { "other" } else { "x" })
    };
    let text = format!("Timestamp;TagName;Value;Quality\n{}", lines(&switched, line));
    assert_sound(&identify(&text, ""), 55, &["logged when it changes", "flagged `Bad`", "jumps by 2.00"]);
    let desk = Desk::new();
    desk.write("log.csv", text);
    desk.run("identify log.csv --states x --inputs othr").ends(2, &["no tag `othr`", "`other`"]);
    desk.run("identify log.csv --states p --inputs q").ends(2, &["tags under `TagName`", "`other`"]);
}

#[test]
fn each_channel_may_have_its_own_clock() {
    let steps = random();
    let row = |half: usize| {
        let state = steps.get(half).map_or(",".into(), |step| format!("{},{}", 60 * half, step.x));
        format!("{state},{},{}\n", 30 * half, steps[half / 2].u)
    };
    let body: String = (0..2 * STEPS).map(row).collect();
    for header in ["time x [s],x,time u [s],u", "Time,x,Time,u", "t1,x,t2,u"] {
        assert_sound(&identify(&format!("{header}\n{body}"), ""), 59, &[]);
    }
    let timed = lines(&steps, |Step { n, x, u }| format!("{n} min,{x},{},{u}", 60 * n));
    assert_sound(&identify(&format!("time x,x,time u,u\n{timed}"), ""), 59, &[]);
    let settings = "Name\trig\nStarttime of export\t133864128000000000\n\nName\tx\tName\tu\n\
        SampleTime[ms]\t60000\tSampleTime[ms]\t60000\nBitMask\t0xff\tBitMask\t0xff\nUnit Offset\t0\tUnit Offset\t0\n\n";
    let body = lines(&steps, |Step { n, x, u }| format!("{0}\t{x}\t{0}\t{u}", 60_000 * n).replace('.', ","));
    assert_sound(&identify(&format!("{settings}{body}\nEOF\n"), ""), 59, &[]);
}

#[test]
fn switches_units_and_inputs_logged_on_change_are_read() {
    let switched = steps(|_, draw, _| f64::from(draw > 0.0));
    for [off, on] in [["off", "on"], ["FALSE", "TRUE"], ["Closed", "Open"]] {
        let body = lines(&switched, |Step { n, x, u }| {
            format!("{},{x},{}", stamp(n), if u > 0.0 { on } else { off })
        });
        assert_sound(&identify(&format!("time,x,u\n{body}"), ""), 59, &[]);
    }
    let power =
        |n: usize, u: f64| if n.is_multiple_of(2) { format!("{u} kW") } else { format!("{} W", 1e3 * u) };
    let body = lines(&random(), |Step { n, x, u }| format!("{},{x}°C,{}", stamp(n), power(n, u)));
    assert_sound(&identify(&format!("time,x,u\n{body}"), ""), 59, &[]);
    let desk = Desk::new();
    desk.write("log.csv", format!("time,x,u\n{body}").replacen(" W", " V", 1));
    desk.run("identify log.csv --states x --inputs u").ends(2, &["line 3", "another unit"]);

    let held = steps(|n, draw, last| if n % 4 == 0 { draw } else { last });
    let line = |Step { n, x, u }| {
        format!("{},{x},{}", stamp(n), if n % 4 == 0 { u.to_string() } else { String::new() })
    };
    for options in ["", "--resample auto"] {
        assert_sound(
            &identify(&format!("time,x,u\n{}", lines(&held, line)), options),
            59,
            &["when it changes"],
        );
    }
}

#[test]
fn wrong_timing_is_named_with_its_fix_and_gives_no_gain() {
    let steps = random();
    let late = lines(&steps[1..], |Step { n, x, .. }| format!("{},{x},{}", stamp(n), steps[n - 1].u));
    let thrice = lines(&steps, |Step { n, x, u }| {
        [0, 20, 40].map(|second| format!("{},{x},{u}", 60 * n + second)).join("\n")
    });
    // The second starts in the middle of a reading.
    for (body, fix) in [(&late[..], "--shift u"), (thrice.split_once('\n').unwrap().1, "--resample 60")] {
        let found = identify(&format!("time,x,u\n{body}"), "");
        let warnings = found["warnings"].to_string();
        assert!(found["K0"].is_null() && warnings.contains(fix) && !warnings.contains("--lags"), "{found}");
        assert_sound(&identify(&format!("time,x,u\n{body}"), fix), 58, &[]);
    }
}

#[test]
fn times_are_read_however_they_are_written() {
    type Time = fn(usize) -> String;
    let cases: [(&str, Time); 13] = [
        ("time", |n| format!("2025031408{n:02}")),
        ("MESS_DATUM", |n| format!("2025031408{n:02}00")),
        ("time", |n| format!("{:.8}", 45730.25 + n as f64 / 1440.0)),
        ("Timestamp", |n| format!("{:.5}", 45730.25 + n as f64 / 1440.0)),
        ("Date,Time", |n| format!("2025-03-14 00:00:00,08:{n:02}:00")),
        ("Date,Time", |n| format!("20250314,08{n:02}00")),
        ("Date,Time", |n| format!("45730,{:.8}", n as f64 / 1440.0)),
        ("Zeit", |n| format!("14. März 2025 08:{n:02}")),
        ("Zeit", |n| format!("{} MEZ", stamp(n))),
        ("at", |n| format!("{} +0100 CET", stamp(n))),
        ("at", |n| format!("{}+0100[Europe/Berlin]", stamp(n))),
        ("at", |n| format!("{} GMT+0100 (Central European Time)", stamp(n))),
        ("at", |n| {
            if n < 30 {
                format!("30.03.2025 01:{} MEZ", n + 30)
            } else {
                format!("30.03.2025 03:{:02} MESZ", n - 30)
            }
        }),
    ];
    for (heading, time) in cases {
        let body = lines(&random(), |Step { n, x, u }| format!("{},{x},{u}", time(n)));
        assert_sound(&identify(&format!("{heading},x,u\n{body}"), ""), 59, &[]);
    }
    // The seconds of a day are no serial dates.
    let body = lines(&random(), |Step { n, x, u }| format!("{:.2},{x},{u}", 45730.0 + n as f64 / 100.0));
    assert_eq!(identify(&format!("time,x,u\n{body}"), "")["dt"], 0.01);
}

#[test]
fn a_scope_s_channels_are_named_by_their_numbers() {
    let desk = Desk::new();
    let body = lines(&random(), |Step { n, x, u }| format!("{:e},{x},{u}", n as f64 / 1e3));
    desk.write("scope.csv", format!("x-axis,1,2\nsecond,Volt,Volt\n{body}"));
    let found = desk.json("identify scope.csv --states \"1\" --inputs \"2\" --intercept");
    assert_exact(&found, 59);
    assert!(found["state_names"][0] == "1" && found["dt"] == 0.001, "{found}");
    desk.run("identify scope.csv --states 1 --inputs 2").ends(0, &["column 1 is \"x-axis\""]);
}

#[test]
fn time_is_never_a_disturbance() {
    let desk = Desk::new();
    let check = |keys: &str| {
        format!(
            "check s.toml --json --set plant.disturbance={{\"kind\":\"series\",\"values\":\"load.csv\"{keys}}}"
        )
    };
    for (heading, time) in [
        ("Time (s)", (|n| (900 * n).to_string()) as fn(usize) -> String),
        ("at", stamp),
        ("step", |n| n.to_string()),
    ] {
        desk.write(
            "load.csv",
            format!("{heading},load\n{}", lines(&random(), |Step { n, u, .. }| format!("{},{u}", time(n)))),
        );
        desk.run(&check("")).ends(2, &["amplitude is missing", "time"]);
        let values =
            &desk.run(&check(",\"amplitude\":[1,0]")).json()["scenario"]["plant"]["disturbance"]["values"];
        assert!(random().iter().all(|step| values[step.n] == serde_json::json!([step.u])), "{values}");
    }
    desk.write("load.csv", "time,a,b\n0,1.5,9\n60,,9\n120,3.5,9\n240,5.5,9\n");
    desk.run(&check("")).ends(2, &["line 3", "plant.disturbance.fill"]);
    let found = desk.run(&check(",\"amplitude\":1,\"columns\":\"a\",\"fill\":\"linear\"")).json();
    let values = found["scenario"]["plant"]["disturbance"]["values"].as_array().unwrap();
    assert_eq!(values.iter().map(|row| number(&row[0])).collect::<Vec<_>>(), [1.5, 2.5, 3.5, 4.5, 5.5]);
}

#[test]
fn a_log_sorted_newest_first_is_read_from_the_bottom_up() {
    let mut held = steps(|n, draw, last| if n % 4 == 0 { draw } else { last });
    held.reverse();
    type Time = fn(usize) -> String;
    let past_midnight: Time = |n| format!("{:02}:{:02}:00", if n < 30 { 23 } else { 0 }, (n + 30) % 60);
    let seconds: Time = |n| (60 * n).to_string();
    for (heading, time, options) in [
        ("at", stamp as Time, ""),
        ("at", past_midnight, ""),
        ("Time (s)", seconds, ""),
        ("clock", seconds, "--time clock"),
    ] {
        // Each input holds for the rows above it.
        let line = |Step { n, x, u }| {
            format!("{},{x},{}", time(n), if n % 4 == 0 { u.to_string() } else { String::new() })
        };
        let found = identify(&format!("{heading},x,u\n{}", lines(&held, line)), options);
        assert_sound(&found, 59, &["from the bottom up", "when it changes"]);
    }
    // A blank row still parts the same two rows, and a cut last line is still left out.
    let text = plain(&held).replace(&stamp(40), &format!("\n{}", stamp(40)));
    let cut = &text[..text.rfind('.').unwrap() + 2];
    assert_sound(
        &identify(cut, ""),
        57,
        &["bottom up", "line 62: the row is incomplete", "line 20: a blank"],
    );
}

#[test]
fn a_historian_s_codes_and_messages_are_no_readings() {
    for message in ["[-11059] No Good Data For Calculation", "Error 12", "Bad (0x80000000)"] {
        let line = |Step { n, x, u }| {
            format!("{},{},{u}", stamp(n), if n == 30 { message.into() } else { x.to_string() })
        };
        assert_sound(&identify(&format!("time,x,u\n{}", lines(&random(), line)), ""), 57, &["line 32"]);
    }
    for (good, bad) in [("0", "-253"), ("", "E")] {
        let pair = |Step { n, x, u }| {
            let (x, status) = if n == 30 { (x + 0.01, bad) } else { (x, good) };
            format!("{0},x,{x},{status}\n{0},u,{u},{good}", stamp(n))
        };
        let text = format!("time,tag,value,status\n{}", lines(&random(), pair));
        assert_sound(&identify(&text, ""), 57, &[&format!("flagged `{bad}`")]);
    }
    // The flags of a flow that is called Q judge only that.
    let line = |Step { n, x, u }| format!("{},{x},{u},1.5,{}", stamp(n), if n == 30 { 0 } else { 192 });
    assert_sound(&identify(&format!("time,x,u,Q,Q quality\n{}", lines(&random(), line)), ""), 59, &[]);
}

#[test]
fn two_series_or_units_under_one_tag_are_refused() {
    let desk = Desk::new();
    for (heading, [one, other], second) in [("site", ["north", "south"], 0), ("device_id", ["7", "8"], 30)] {
        let rows = |Step { n, x, u }| {
            let (time, later) = (stamp(n), format!("2025-03-14 08:{n:02}:{second:02}"));
            format!(
                "{time},x,{x},{one}\n{time},u,{u},{one}\n{later},x,{},{other}\n{later},u,{},{other}",
                x + 1.0,
                -u
            )
        };
        desk.write("log.csv", format!("time,field,value,{heading}\n{}", lines(&random(), rows)));
        desk.run("identify log.csv --states x --inputs u").ends(2, &["several series", other, heading]);
    }
    let pair = |Step { n, x, u }| {
        let (u, unit) = if n < 30 { (u, "kW") } else { (1e3 * u, "W") };
        format!("{0},x,{x},K\n{0},u,{u},{unit}", stamp(n))
    };
    desk.write("log.csv", format!("time,tag,value,unit\n{}", lines(&random(), pair)));
    desk.run("identify log.csv --states x --inputs u").ends(2, &["several units", "`kW` and `W`"]);
    // A mode, or a number for each row, names no series.
    let pair = |Step { n, x, u }| {
        let mode = if n % 10 < 5 { "auto" } else { "manual" };
        format!("{0},x,{x},{mode},{n}\n{0},u,{u},{mode},{n}", stamp(n))
    };
    assert_sound(&identify(&format!("time,tag,value,mode,id\n{}", lines(&random(), pair)), ""), 59, &[]);
}

#[test]
fn a_summary_below_an_indented_table_is_no_data() {
    let body = lines(&random(), |Step { n, x, u }| format!(",,{},{x},{u}", stamp(n)));
    assert_sound(&identify(&format!(",,time,x,u\n{body},,Average,10.5,0.1\n"), ""), 59, &[]);
}

#[test]
fn a_temperature_called_t_is_a_disturbance() {
    let desk = Desk::new();
    desk.write("load.csv", "t,q\n1.5,9.0\n2.5,9.0\n0.5,9.0\n3.5,9.0\n1.5,9.0\n");
    let found =
        desk.json("check s.toml --set plant.disturbance={\"kind\":\"series\",\"values\":\"load.csv\"}");
    assert_eq!(found["scenario"]["plant"]["disturbance"]["values"][2], serde_json::json!([0.5, 9.0]));
}

#[test]
fn an_input_is_not_held_past_a_row_that_has_no_value() {
    let line = |Step { n, x, u }| {
        let time = 1_741_939_200 + 60 * n;
        let change = match n {
            20 => format!("\nu,{time},,"),
            _ if n % 4 == 0 => format!("\nu,{time},{u},{}", u + 1.0),
            _ => String::new(),
        };
        format!("x,{time},{x},{}{change}", x + 1.0)
    };
    let held = steps(|n, draw, last| if n % 4 == 0 { draw } else { last });
    let found = identify(&format!("entity_id,last_updated_ts,mean,max\n{}", lines(&held, line)), "");
    assert_exact(&found, 55);
    assert!(found["warnings"].to_string().contains("`u` has no value"), "{found}");
}
