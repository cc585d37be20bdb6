//! Whatever goes wrong is said, with its reason.

use crate::Lag;
use dolqr_agent::{Agent, EventKind, Mode};

#[test]
fn a_lost_sensor_is_one_event_for_as_long_as_it_keeps_failing() {
    let mut lag = Lag::adaptive(1);
    lag.actions(500);
    for _ in 0..200 {
        let action = lag.agent.miss().unwrap()[0];
        lag.finish(action);
        lag.actions(4);
    }
    let lost = Vec::from_iter(lag.agent.events().iter().filter(|event| event.kind == EventKind::SensorLost));
    assert_eq!((lost.len(), lost[0].step, lost[0].count, lost[0].last_step), (1, 500, 200, 1495));
}

#[test]
fn a_change_and_the_fallback_that_it_causes_have_their_reasons() {
    let mut lag = Lag::adaptive(1);
    lag.actions(1000);
    lag.strength = 6.0;
    lag.actions(500);
    let late = Vec::from_iter(
        lag.agent.events().iter().filter(|event| event.step >= 1000).map(|event| event.kind.to_string()),
    );
    for reason in ["the plant changed: the data since about step", "went back to the fallback: the"] {
        assert!(late.iter().any(|said| said.starts_with(reason)), "{late:#?}");
    }
    assert_eq!(Agent::from_bytes(&lag.agent.to_bytes().unwrap()).unwrap().events(), lag.agent.events());
}

#[test]
fn a_limit_is_reported_once_it_has_bound_for_long() {
    let mut lag = Lag::adaptive(1);
    lag.limit(-1.0, 1.0);
    lag.actions(500);
    lag.agent.aim(&[10.0]).unwrap();
    lag.actions(90);
    assert_eq!(lag.count("limit_binds"), 0);
    lag.actions(400);
    assert_eq!(lag.count("limit_binds"), 1, "{:?}", lag.agent.events());
}

#[test]
fn only_the_latest_events_are_kept() {
    let mut lag = Lag::adaptive(1);
    for mode in [Mode::Manual, Mode::Auto].repeat(50) {
        lag.agent.set_mode(mode).unwrap();
        lag.step();
    }
    let events = lag.agent.events();
    assert_eq!((events.len(), events[63].step, events[63].kind), (64, 99, EventKind::Mode(Mode::Auto)));
}
