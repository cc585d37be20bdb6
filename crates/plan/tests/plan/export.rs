//! The exported C in closed loop beside the planner that wrote it.

use crate::cases::{Case, Draws, column};
use dolqr_core::Part;
use dolqr_plan::Planner;
use std::io::Write;
use std::process::{Command, Stdio};

/// Reads each step's last action, state and forecasts, and prints its status and action.
const DRIVER: &str = r#"
#include "loop.h"
#include <stdio.h>
static int take(REAL *list, int count) {
    double value;
    for (int i = 0; i < count; i++) {
        if (scanf("%lf", &value) != 1) return 0;
        list[i] = (REAL)value;
    }
    return 1;
}
int main(void) {
    static loop_state state;
    static REAL x[LOOP_STATES], u[LOOP_INPUTS], rows[8][1000], head[2];
    loop_forecast f;
    loop_rows *parts[8] = {&f.target, &f.price, &f.input_min, &f.input_max, &f.input_rate, &f.output_min, &f.output_max, &f.signals};
    loop_init(&state);
    while (take(state.last, LOOP_INPUTS) && take(x, LOOP_STATES)) {
        for (int i = 0; i < 8 && take(head, 2); i++) {
            parts[i]->rows = rows[i];
            parts[i]->count = (int)head[0];
            take(rows[i], (int)(head[0] * head[1]));
        }
        printf("%d", loop_step(&state, x, &f, u));
        for (int i = 0; i < LOOP_INPUTS; i++) printf(" %.17g", (double)u[i]);
        printf("\n");
    }
    return 0;
}
"#;
const STRICT: [&str; 8] = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wdouble-promotion",
    "-Wconversion",
    "-Wshadow",
];

fn planner(case: &Case) -> Planner {
    let mut planner = Planner::new(case.setup.clone()).unwrap();
    *planner.actuators_mut() = case.actuators.clone();
    planner
}

fn folder(case: &Case, float: bool) -> tempfile::TempDir {
    let (folder, code) = (tempfile::tempdir().unwrap(), planner(case).to_c("loop", float).unwrap());
    for (name, text) in [("loop.h", &*code.header), ("loop.c", &code.source), ("driver.c", DRIVER)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// Each step's statuses in Rust and in C, and how far the actions differ. A last step has a NaN in its state.
fn compare(mut case: Case, float: bool, steps: usize) -> Vec<(usize, usize, f64)> {
    let (folder, mut planner, mut draws) = (folder(&case, float), planner(&case), Draws::new(0));
    let real = if float { "-DREAL=float" } else { "-DREAL=double" };
    let built =
        Command::new("cc").args(STRICT).args([real, "loop.c", "driver.c"]).current_dir(&folder).status();
    assert!(built.unwrap().success());
    let (mut script, mut wanted) = (Vec::new(), Vec::new());
    for step in 0..=steps {
        let last: Vec<_> = (0..case.actuators.inputs()).map(|input| case.actuators.last(input).0).collect();
        if step == steps {
            case.state[0] = f64::NAN;
        }
        script.extend(last.iter().chain(&case.state));
        for part in Part::ALL {
            let (rows, width) = (case.objective.rows(*part), case.objective.width(*part));
            let count = (rows.len() / width).min(100);
            script.extend([count as f64, width as f64].iter().chain(&rows[..count * width]));
        }
        match planner.plan(&case.state, &case.objective, &case.actuators) {
            Ok(report) => wanted.push((report.status as usize, column(planner.action()))),
            Err(_) => wanted.push((4, column(&last))),
        }
        case.advance(planner.action(), 0.05, &mut draws);
    }
    let mut child = Command::new(folder.path().join("a.out"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let text: String = script.iter().map(|value: &f64| format!("{value:e} ")).collect();
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let printed = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(printed.lines().count(), steps + 1);
    let of = |(line, (status, action)): (&str, (usize, dolqr_core::Matrix))| {
        let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        (status, numbers[0] as usize, (column(&numbers[1..]) - action).amax())
    };
    printed.lines().zip(wanted).map(of).collect()
}

fn cases() -> Vec<(String, Case, usize)> {
    let mut cases: Vec<_> =
        (0..8).map(|seed| (format!("seed {seed}"), Case::limited(&mut Draws::new(seed)), 40)).collect();
    let mut house = |name: &str, weight: f64, change: &dyn Fn(&mut Case)| {
        let mut case = Case::house(weight);
        change(&mut case);
        cases.push((name.into(), case, 150));
    };
    house("house", 1e-4, &|case| case.setup.margins = vec![0.05, 0.2]);
    house("linear", 0.0, &|_| ());
    house("cold", 1e-4, &|case| case.state = vec![10.0; 3]);
    house("switched", 1e-4, &|case| case.actuators.switch(&[3]).unwrap());
    house("long", 1e-4, &|case| {
        (case.setup.steps, case.setup.violation_weights) = (60, vec![10.0]);
        case.actuators.limit_rates(&[2.0]).unwrap();
    });
    cases
}

#[test]
#[ignore = "needs cc"]
fn c_in_double_gives_the_same_actions() {
    for (name, case, steps) in cases() {
        let found = compare(case, false, steps);
        assert!(found.iter().all(|(rust, c, error)| rust == c && *error < 1e-6), "{name}: {found:?}");
    }
}

#[test]
#[ignore = "needs cc"]
fn c_in_float_gives_nearly_the_same_actions() {
    for (name, case, steps) in cases() {
        let found = compare(case, true, steps);
        // With no weight at all, prices that nearly tie are broken differently.
        let is_near = |(rust, c, error): &(usize, usize, f64)| {
            rust.max(&1) == c.max(&1) && (*error < 1e-2 || name == "linear")
        };
        assert!(found.iter().all(is_near), "{name}: {found:?}");
    }
}

#[test]
#[ignore = "needs cc"]
fn c_at_its_cap_keeps_the_range() {
    let mut case = Case::house(1e-4);
    case.setup.iteration_limit = Some(2);
    let found = compare(case, false, 10);
    assert!(found[..10].iter().all(|(_, c, error)| *c == 2 && *error <= 8.0), "{found:?}");
}

#[test]
#[ignore = "needs arm-none-eabi-gcc"]
fn c_in_float_needs_no_library_on_a_cortex_m4() {
    let folder = folder(&Case::house(1e-4), true);
    let target =
        ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2", "-ffreestanding", "-nostdlib"];
    let mut compiler = Command::new("arm-none-eabi-gcc");
    compiler.args(STRICT).args(target).args(["-Wl,-e,loop_step", "loop.c"]).current_dir(&folder);
    assert!(compiler.status().unwrap().success());
}

#[test]
fn a_bad_prefix_and_a_number_beyond_float_are_refused() {
    let mut case = Case::house(1e-4);
    for prefix in ["", "9a", "a b", "a*/", "é"] {
        assert!(planner(&case).to_c(prefix, false).unwrap_err().to_string().starts_with("prefix"));
    }
    case.setup.price_offset = vec![1e50];
    assert!(planner(&case).to_c("a", false).is_ok() && planner(&case).to_c("a", true).is_err());
}
