//! Short tests that hold for whichever backends are compiled in.

use crate::support::{Desk, distance, number};
use serde_json::json;

const BACKENDS: [(&str, bool); 3] = [
    ("newton", cfg!(feature = "newton")),
    ("dykstra", cfg!(feature = "dykstra")),
    ("clarabel", cfg!(feature = "clarabel")),
];

/// With `A = B = 0` the set is `Sigma_xx = 1`, so the nearest point to `diag(3, 5)` is `diag(1, nu - 1)`.
const CASE: &str = "A = 0\nB = 0\nW = 1\nnu = 3\nY = [[3, 0], [0, 5]]";

fn compiled() -> impl Iterator<Item = &'static str> {
    BACKENDS.into_iter().filter_map(|(name, built)| built.then_some(name))
}

#[test]
fn each_projects_and_refuses_an_empty_set() {
    let desk = Desk::new();
    desk.write("case.toml", CASE);
    desk.write("empty.toml", CASE.replace("nu = 3", "nu = 0.5"));
    for backend in compiled() {
        let found = desk.json(&format!("project case.toml --backend {backend}"));
        assert!(distance(&found["Sigma"], &json!([[1, 0], [0, 2]])) < 1e-6, "{found}");
        assert!(distance(&found["V"], &json!([[2]])) < 1e-6 && number(&found["K"][0][0]).abs() < 1e-6);
        assert!(found["iterations"].is_u64() && number(&found["residual"]) < 1e-6);
        desk.run(&format!("project empty.toml --backend {backend}"))
            .ends(2, &["empty", "least that works is 1"]);
    }
}

#[test]
fn not_converging_is_a_failure() {
    let desk = Desk::new();
    desk.write("case.toml", "A = '[1 1; 0 1]'\nB = [0, 1]\nnu = 20\nY = '[9 -40 3; -40 -7 25; 3 25 -60]'");
    for backend in compiled() {
        let line = format!("project case.toml --backend {backend} --iteration-limit 1 --tolerance 1e-14");
        desk.run(&line).ends(1, &["did not converge"]);
    }
}

#[test]
fn each_learns_a_gain_in_a_run() {
    let desk = Desk::new();
    let scenario = "horizon = 3000\ntrials = 1\nplant = { A = 0.9, B = 1 }\nnetwork = { agents = 2 }\n\
                    costs = { kind = 'constant' }\ncontroller = { K0 = 0, algorithm = 'paper', explore_steps = 2500, nu = 100 }";
    desk.write("s.toml", scenario);
    for backend in compiled() {
        let summary = desk.json(&format!("run s.toml --backend {backend}"));
        assert!(summary["backend"] == backend && number(&summary["projections"]) > 0.0);
        // P solves P^2 - 0.81 P - 1 = 0, and K = -0.9 P / (1 + P).
        assert!((number(&summary["final_gains"][0][0][0]) + 0.5377).abs() < 0.1, "{summary}");
    }
    assert!(desk.json("check s.toml")["backend"].is_string());
}

/// On one core this holds anyway.
#[cfg(target_os = "linux")]
#[test]
fn clarabel_gives_the_bytes_of_one_thread() {
    let (desk, size) = (Desk::new(), 24);
    let point = Vec::from_iter((0..size).map(|i| Vec::from_iter((0..size).map(|j| f64::from(i * j).cos()))));
    desk.write("case.toml", format!("A = {0:?}\nB = {0:?}\nnu = 99\nY = {point:?}", vec![[0.05; 12]; 12]));
    let [unset, one] = [None, Some("1")].map(|threads| {
        let mut command = std::process::Command::new(crate::support::DOLQR);
        command.env_remove("OPENBLAS_NUM_THREADS").envs(threads.map(|count| ("OPENBLAS_NUM_THREADS", count)));
        command
            .args(["project", "--json", "--backend", "clarabel"])
            .arg(desk.path("case.toml"))
            .output()
            .unwrap()
    });
    assert!(unset == one && (one.status.success() || !cfg!(feature = "clarabel")));
}

/// Another package of the workspace may switch a backend on, so the command has the last word.
#[test]
fn a_backend_is_used_or_its_feature_is_named() {
    let desk = Desk::new();
    for (backend, built) in BACKENDS {
        let outcome = desk.run(&format!("check s.toml --json --backend {backend}"));
        if built || outcome.status == Some(0) {
            assert_eq!(outcome.json()["backend"], backend);
        } else {
            outcome.ends(2, &[&format!("--features {backend}")]);
        }
    }
}
