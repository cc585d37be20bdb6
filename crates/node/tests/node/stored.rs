//! States and frames of the releases. `tests/fixtures/README.md` says how they were made.

use crate::{ALGORITHMS, Void, settings};
use dolqr_core::{Cost, Matrix, Seed, lqr, matrix};
use dolqr_node::{Dropped, Mode, Node, Report, Settings, run_simulated, run_stdio};
use dolqr_scenario::Draft;
use serde_json::{Value, json};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const RELEASES: [&str; 2] = ["0.1.0", "0.2.0"];

/// Each release with each algorithm.
fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    RELEASES.into_iter().flat_map(|release| ALGORITHMS.map(|algorithm| (release, algorithm)))
}

fn fixture(release: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(release).join(name)
}

fn draft(release: &str, plant: &str, algorithm: &str) -> Draft {
    let mut draft = Draft::read(fixture(release, &format!("{plant}.toml"))).unwrap();
    draft.set("controller.algorithm", algorithm.into()).unwrap();
    draft
}

fn stored_run(agent: usize, mode: Mode) -> Settings {
    let mut settings = settings(agent, mode);
    (settings.run, settings.trial, settings.period) = ("stored".into(), 1, Some(Duration::ZERO));
    settings
}

/// Settings that go on from a copy of a stored state, as a node writes over its file.
fn restart(release: &str, name: &str, folder: &Path) -> Settings {
    let mut settings = stored_run(1, Mode::RealTime);
    fs::copy(fixture(release, name), settings.state_file.insert(folder.join(name))).unwrap();
    settings
}

/// Plays the plant of `simulated.toml` behind a node's standard input and output.
fn serve(release: &str, algorithm: &str, settings: Settings, seed: u64, steps: u64) -> Report {
    let plant = draft(release, "simulated", algorithm).resolve().unwrap().plant().clone();
    let design = draft(release, "stdio", algorithm).design().unwrap();
    let ((input, mut to_node), (from_node, output)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
    let node =
        std::thread::spawn(move || run_stdio(&design, &settings, &Void, input, output, |_| {}).unwrap());
    let (mut replies, mut noise) =
        (BufReader::new(from_node).lines(), plant.disturbances(Seed::new(seed, 0, 0)));
    let mut state = [0.0; 3];
    for _ in 0..steps {
        to_node.write_all(format!("{}\n", json!({ "state": state, "Q": 1, "R": 1 })).as_bytes()).unwrap();
        let reply: Value = serde_json::from_str(&replies.next().unwrap().unwrap()).unwrap();
        let action: Vec<f64> = serde_json::from_value(reply["action"].clone()).unwrap();
        plant.step(&state.clone(), &action, noise.draw(), &mut state);
    }
    drop(to_node);
    node.join().unwrap()
}

fn stored_json(release: &str, name: &str) -> Value {
    serde_json::from_slice(&fs::read(fixture(release, name)).unwrap()).unwrap()
}

/// Equal up to the projection's tolerance. `found` may have gained keys, and a backend may iterate otherwise.
fn assert_close(found: &Value, stored: &Value, key: &str) {
    match (found.as_f64(), stored) {
        (_, Value::Object(table)) => table
            .iter()
            .filter(|(key, _)| *key != "projection_iterations")
            .for_each(|(key, stored)| assert_close(&found[key], stored, key)),
        (_, Value::Array(list)) => {
            assert_eq!(found.as_array().map(Vec::len), Some(list.len()), "{key}");
            list.iter().enumerate().for_each(|(at, stored)| assert_close(&found[at], stored, key));
        }
        (Some(found), Value::Number(stored)) => {
            let stored = stored.as_f64().unwrap();
            assert!((found - stored).abs() <= 1e-7 * stored.abs().max(1.0), "{key}: {found} is not {stored}");
        }
        _ => assert_eq!(found, stored, "{key}"),
    }
}

/// The identity is the stdio plant's cost, and the mean of the simulated one's.
fn assert_near_the_riccati_gain(report: &Report) {
    let scenario = draft(RELEASES[0], "simulated", "fixed").resolve().unwrap();
    let cost = Cost::new(Matrix::identity(3, 3), Matrix::identity(2, 2)).unwrap();
    let best = lqr(scenario.plant().dynamics(), &cost).unwrap().gain;
    let error = (Matrix::from_fn(2, 3, |i, j| report.gain[i][j]) - &best).norm() / best.norm();
    assert!(error < 0.2, "{:?} is {error} from {:?}", report.gain, matrix::to_rows(&best));
}

#[test]
fn a_simulated_plant_and_its_agent_go_on_from_mid_run() {
    let folder = tempfile::tempdir().unwrap();
    for (release, algorithm) in cases() {
        let scenario = draft(release, "simulated", algorithm).resolve().unwrap();
        let settings = restart(release, &format!("simulated-{algorithm}.state"), folder.path());
        let (report, trace) = run_simulated(&scenario, &settings, &Void, |_| {}).unwrap();
        assert_eq!((report.resumed_at, report.actions, report.record.steps), (Some(1500), 1500, 3000));
        let (trace, unbroken) = (json!(trace), stored_json(release, &format!("simulated-{algorithm}.json")));
        if algorithm == "paper" {
            assert_close(&trace, &unbroken, "trace");
        } else {
            // Whatever the learner does, the plant meets the same disturbances and costs, and keeps its past.
            assert_close(&trace["benchmark"], &unbroken["benchmark"], "benchmark");
            assert_eq!(trace["cost"][0], unbroken["cost"][0]);
            assert_near_the_riccati_gain(&report);
        }
    }
}

#[test]
fn an_agent_on_a_stdio_plant_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    for (release, algorithm) in cases() {
        let report = serve(
            release,
            algorithm,
            restart(release, &format!("stdio-{algorithm}.state"), folder.path()),
            2,
            1500,
        );
        assert_eq!((report.resumed_at, report.refused_lines, report.record.steps), (Some(1500), 0, 3000));
        if algorithm == "paper" {
            assert_close(&json!(report.gain), &stored_json(release, "stdio-paper.json"), "gain");
        } else {
            assert_near_the_riccati_gain(&report);
        }
    }
}

/// A lock-step node that has acted, and has then been given the release's frame of that round.
fn meeting_the_release(release: &str, algorithm: &str) -> Node {
    let (design, now) = (draft(release, "stdio", algorithm).design().unwrap(), Duration::ZERO);
    let agent = design.agent(0, 1).unwrap();
    let mut node = Node::new(&design, agent, &stored_run(0, Mode::LockStep), 0, now).unwrap();
    node.act(&[0.1, 0.2, 0.3]).unwrap();
    assert!(!node.try_update(now).unwrap());
    node.receive(now, 1, &fs::read(fixture(release, &format!("{algorithm}.frame"))).unwrap());
    node
}

#[test]
fn a_frame_of_each_release_completes_a_round_of_paper() {
    for release in RELEASES {
        let mut node = meeting_the_release(release, "paper");
        assert_eq!(node.traffic().dropped, Dropped::default());
        assert!(node.try_update(Duration::ZERO).unwrap());
    }
}

#[test]
fn a_neighbour_of_the_first_release_gets_copies_as_it_cannot_ask_for_them() {
    let mut node = meeting_the_release("0.1.0", "paper");
    let original = node.transmit(Duration::ZERO).remove(0);
    assert!(node.transmit(node.deadline().unwrap()).contains(&original));
    assert_eq!(node.traffic().resent, 1);
}

#[test]
fn adaptive_says_that_a_neighbour_runs_an_older_release() {
    let (mut node, mut expected) = (meeting_the_release("0.1.0", "adaptive"), Dropped::default());
    expected.outdated = 1;
    assert_eq!(node.traffic().dropped, expected);
    let notices: Vec<_> = node.notices().map(|notice| (notice.is_warning(), notice.to_string())).collect();
    assert!(matches!(&notices[..], [(true, text)] if text.contains("older release")), "{notices:?}");
    let error = node.try_update(Duration::from_secs(30)).unwrap_err().to_string();
    assert!(error.contains("agent 1") && error.contains("older release"), "{error}");
}

#[test]
fn a_frame_of_adaptive_of_the_second_release_is_known_to_be_outdated() {
    let (mut node, mut outdated) = (meeting_the_release("0.2.0", "adaptive"), Dropped::default());
    outdated.outdated = 1;
    assert!(!node.try_update(Duration::ZERO).unwrap());
    assert_eq!(node.traffic().dropped, outdated);
}

#[test]
fn a_probe_of_the_second_release_is_understood() {
    let mut node = meeting_the_release("0.2.0", "paper");
    node.receive(Duration::ZERO, 1, &fs::read(fixture("0.2.0", "paper-probe.frame")).unwrap());
    assert_eq!(node.traffic().dropped, Dropped::default());
}

#[test]
fn a_node_opens_with_the_record_and_gain_that_it_had() {
    let (folder, release) = (tempfile::tempdir().unwrap(), "0.2.0");
    for algorithm in ALGORITHMS {
        let settings = restart(release, &format!("stdio-{algorithm}.state"), folder.path());
        let report = serve(release, algorithm, settings, 2, 0);
        let found = json!({ "gain": report.gain, "record": report.record });
        assert_close(&found, &stored_json(release, &format!("stdio-{algorithm}-saved.json")), algorithm);
    }
}

#[test]
fn a_real_plant_and_its_agent_go_on_from_mid_run() {
    let (folder, release) = (tempfile::tempdir().unwrap(), "0.2.0");
    let scenario = draft(release, "real", "adaptive").resolve().unwrap();
    let settings = restart(release, "real-adaptive.state", folder.path());
    let (report, trace) = run_simulated(&scenario, &settings, &Void, |_| {}).unwrap();
    assert_eq!((report.resumed_at, report.actions, report.record.steps), (Some(1500), 1500, 3000));
    assert!(report.record.past_actions > 0);
    let (trace, unbroken) = (json!(trace), stored_json(release, "real-adaptive.json"));
    assert_close(&trace["benchmark"], &unbroken["benchmark"], "benchmark");
    // The fourth of the eight points is the last before the crash. `K0` costs twice what the release did.
    assert_eq!(trace["cost"][3], unbroken["cost"][3]);
    let since = |trace: &Value| trace["cost"][7].as_f64().unwrap() - trace["cost"][3].as_f64().unwrap();
    assert!(since(&trace) < 1.1 * since(&unbroken), "{} against {}", since(&trace), since(&unbroken));
}
