//! The state file.

use crate::{Void, scenario, settings};
use dolqr_node::{Link, Mode, Report, Result, Settings, run_simulated};
use dolqr_runner::Trace;
use std::cell::RefCell;
use std::fs;
use std::path::Path;
use std::time::Duration;

fn saving_to(path: &Path, agent: usize) -> Settings {
    let mut settings = settings(agent, Mode::RealTime);
    (settings.state_file, settings.period) = (Some(path.into()), Some(Duration::ZERO));
    settings.save_every = Duration::ZERO;
    settings
}

fn run(horizon: u64, settings: &Settings) -> Result<(Report, Trace)> {
    run_simulated(&scenario("adaptive", horizon), settings, &Void, |_| {})
}

/// A network that loses everything, and does something once the node has listened this many times.
pub(crate) struct Tripwire<F>(pub(crate) RefCell<u64>, pub(crate) F);

impl<F: Fn()> Link for Tripwire<F> {
    fn send(&self, _: Vec<(usize, Vec<u8>)>) {}

    fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
        if self.0.replace_with(|left| left.wrapping_sub(1)) == 0 {
            self.1();
        }
        Vec::new()
    }
}

#[test]
fn a_run_that_crashes_and_restarts_ends_as_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let settings = saving_to(&folder.path().join("broken"), 0);
    let crash = std::panic::catch_unwind(|| {
        let link = Tripwire(RefCell::new(200), || std::panic::resume_unwind(Box::new(())));
        run_simulated(&scenario("adaptive", 500), &settings, &link, |_| {}).is_ok()
    });
    assert!(crash.is_err());
    let leftover = folder.path().join(".broken.77-3.partial");
    fs::write(&leftover, "half").unwrap();
    let (report, trace) = run(500, &settings).unwrap();
    assert_eq!((report.resumed_at, report.actions), (Some(199), 301));
    assert_eq!(trace, run(500, &saving_to(&folder.path().join("unbroken"), 0)).unwrap().1);
    assert!(!leftover.exists());
}

#[test]
fn a_file_that_is_not_this_nodes_state_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    run(20, &saving_to(&path, 0)).unwrap();
    let good = fs::read(&path).unwrap();
    let mut other_run = saving_to(&path, 0);
    other_run.run = "other".into();
    let cases = [
        (good.clone(), 20, saving_to(&path, 1), "is agent 0's state"),
        (good.clone(), 21, saving_to(&path, 0), "another scenario"),
        (good.clone(), 20, other_run, "another run"),
        (good[..good.len() - 1].to_vec(), 20, saving_to(&path, 0), "is damaged"),
        ([&good[..11], &[2], &good[12..]].concat(), 20, saving_to(&path, 0), "has a format"),
        (b"my notes".to_vec(), 20, saving_to(&path, 0), "is not a node's state"),
    ];
    for (bytes, horizon, settings, cause) in cases {
        fs::write(&path, &bytes).unwrap();
        let error = run(horizon, &settings).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn anybody_can_read_the_agent_of_a_state_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let (report, _) = run(20, &saving_to(&path, 3)).unwrap();
    assert_eq!(*dolqr_node::saved_agent(&path).unwrap().record(), report.record);
    fs::write(&path, "my notes").unwrap();
    assert!(dolqr_node::saved_agent(&path).unwrap_err().to_string().ends_with("state is not a node's state"));
}

#[test]
fn a_path_that_cannot_be_written_stops_the_start_but_not_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let inner = folder.path().join("inner");
    let settings = saving_to(&inner.join("state"), 0);
    assert!(run(50, &settings).unwrap_err().to_string().contains("cannot write the state file"));

    fs::create_dir(&inner).unwrap();
    let link = Tripwire(RefCell::new(10), || fs::rename(&inner, folder.path().join("moved")).unwrap());
    let mut warnings = Vec::new();
    let (report, _) =
        run_simulated(&scenario("adaptive", 50), &settings, &link, |text| warnings.push(text.to_string()))
            .unwrap();
    assert!(report.actions == 50 && report.failed_saves > 0);
    assert_eq!(warnings.iter().filter(|text| text.contains("was not saved")).count(), 1);
}

#[test]
fn a_state_with_a_wrong_size_and_a_right_checksum_is_refused() {
    use ciborium::Value;
    fn field<'a>(value: &'a mut Value, name: &str) -> &'a mut Value {
        &mut value.as_map_mut().unwrap().iter_mut().find(|(key, _)| key.as_text() == Some(name)).unwrap().1
    }
    let folder = tempfile::tempdir().unwrap();
    let settings = saving_to(&folder.path().join("state"), 0);
    let path = settings.state_file.as_ref().unwrap();
    run(20, &settings).unwrap();
    let good = fs::read(path).unwrap();
    let mut agent = &good[16..];
    let header: Value = ciborium::from_reader(&mut agent).unwrap();
    let refusal = |header: &Value, agent: &[u8]| {
        let mut body = Vec::new();
        ciborium::into_writer(header, &mut body).unwrap();
        body.extend(agent);
        fs::write(path, [&good[..12], &crc32fast::hash(&body).to_le_bytes(), &body].concat()).unwrap();
        run(20, &settings).unwrap_err().to_string()
    };
    for names in [&["memory"][..], &["trace", "cost"], &["trace", "estimate_error"], &["trace", "gains"]] {
        let mut header = header.clone();
        let list = names.iter().fold(field(&mut header, "world"), |value, name| field(value, name));
        list.as_array_mut().unwrap().push(1.0.into());
        assert!(refusal(&header, agent).contains("the saved plant"), "{names:?}");
    }
    let stranger = scenario("adaptive", 20).design().agent(1, 0).unwrap().to_bytes().unwrap();
    assert!(refusal(&header, &stranger).contains("another plant or place"));
}
