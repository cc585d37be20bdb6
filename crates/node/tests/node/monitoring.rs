//! What other threads see of a running node.

use crate::orders::{Desk, room};
use crate::{Void, eventually, scenario, settings};
use dolqr_node::{Mode, Monitor, run_simulated};
use serde_json::json;
use std::time::Duration;

#[test]
fn a_trend_keeps_the_peak_of_one_step_and_a_slow_plant_shows_before_its_step_ends() {
    let (mut settings, monitor) = (settings(0, Mode::RealTime), Monitor::default());
    assert_eq!(monitor.status(None), None);
    settings.monitor = Some(monitor.clone());
    let mut desk = Desk::open(room(), settings);
    for step in 0..300 {
        desk.act(json!({ "state": if step == 123 { 7.0 } else { 1.0 }, "target": 2, "Q": 1, "R": 1 }));
    }
    desk.act(json!({ "state": 1.25, "expect": { "output_max": 9 } }));
    desk.ask(json!({ "applied": 0.5 }));
    eventually(|| monitor.status(None).is_some_and(|status| status["inputs"][0]["value"] == 0.5));
    let status = monitor.status(Some(0)).unwrap();
    assert_eq!(
        status["outputs"],
        json!([{ "name": "y1", "value": 1.25, "target": 2.0, "min": null, "max": 9.0 }])
    );
    assert!(status["inputs"][0]["max"] == 4.0 && status["ended"] == false, "{status}");
    let trend = status["trend"].as_array().unwrap();
    let peak = trend.iter().find(|point| point["step"].as_u64() >= Some(123)).unwrap();
    assert_eq!(peak["rows"][0][1], 7.0);
    assert_eq!(monitor.status(Some(299)).unwrap()["trend"], json!([trend.last()]));
    desk.close();
}

#[test]
fn watching_changes_no_result() {
    let (scenario, mut settings) = (scenario("adaptive", 1000), settings(0, Mode::RealTime));
    settings.period = Some(Duration::ZERO);
    let (_, unwatched) = run_simulated(&scenario, &settings, &Void, |_| {}).unwrap();
    let monitor = settings.monitor.insert(Monitor::default()).clone();
    let reader = std::thread::spawn(move || {
        eventually(|| monitor.status(Some(0)).is_some_and(|status| status["ended"] == true));
        monitor.status(Some(0)).unwrap()
    });
    assert_eq!(run_simulated(&scenario, &settings, &Void, |_| {}).unwrap().1, unwatched);
    assert_eq!(reader.join().unwrap()["trend"].as_array().unwrap().last().unwrap()["step"], 999);
}
