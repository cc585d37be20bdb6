//! Manual, frozen and auto.

use crate::{Lag, largest, mean, moves, scalar};
use dolqr_agent::{Method, Mode, Phase};
use dolqr_core::{Compensator, Pid};

fn pi() -> Compensator {
    Pid::new(0.5, 0.05, 0.0).build().unwrap()
}

#[test]
fn leaving_manual_moves_the_input_no_more_than_an_ordinary_step() {
    let gain = Compensator::gain(&scalar(-0.5));
    for (method, fallback) in [(Method::Adaptive, gain), (Method::Adaptive, pi()), (Method::Fixed, pi())] {
        for mode in [Mode::Auto, Mode::Frozen] {
            let mut lag = Lag::new(&method, &fallback, 1);
            let before = lag.actions(1500);
            lag.agent.set_mode(Mode::Manual).unwrap();
            assert_eq!(lag.actions(3), [before[1499]; 3]);
            (0..200).for_each(|_| lag.operate(1.0));
            assert_eq!(lag.step(), 1.0);
            let trips = lag.agent.record().guard_trips;
            lag.agent.set_mode(mode).unwrap();
            assert!((lag.step() - 1.0).abs() < 1e-12);
            let (usual, after) = (largest(moves(&before[1000..])), lag.actions(100));
            // The way back to the target takes moves of its own, but none like the gap of over 1 that is closed.
            assert!(largest(moves(&after)) < 2.0 * usual + 0.1, "{method:?} {usual} {after:.2?}");
            assert!(mean(&lag.outputs(300)).abs() < 0.05 && lag.agent.record().guard_trips == trips);
        }
    }
}

#[test]
fn it_learns_from_an_operator() {
    let mut lag = Lag::adaptive(1);
    lag.agent.set_mode(Mode::Manual).unwrap();
    (0..1000).for_each(|step| lag.operate(f64::from(step * step / 301 % 3) - 1.0));
    let model = lag.agent.model().unwrap();
    assert!((model.b()[0] / (1.0 - model.a()[0]) - 1.0).abs() < 0.1 && lag.agent.record().past_actions == 2);
    assert_eq!((lag.agent.record().guard_trips, lag.agent.law().actions.len()), (0, 2));
}

#[test]
fn a_frozen_agent_plays_its_law_and_keeps_it() {
    let mut lag = Lag::adaptive(1);
    lag.agent.aim(&[1.0]).unwrap();
    let mut actions = lag.actions(1500);
    lag.agent.set_mode(Mode::Frozen).unwrap();
    let (law, model) = (lag.agent.law(), lag.agent.model());
    assert_eq!((law.measurements.len(), lag.agent.phase()), (1, Phase::Learning));
    lag.strength = 1.3;
    for _ in 0..1000 {
        let past = law.actions.iter().zip(actions.iter().rev()).map(|(gain, action)| gain[0] * action);
        let wanted = law.measurements[0][0] * lag.output + past.sum::<f64>() + law.bias[0];
        actions.push(lag.step());
        assert!((actions[actions.len() - 1] - wanted).abs() < 1e-12);
    }
    assert_eq!((lag.agent.law(), lag.agent.model()), (law.clone(), model));
    lag.agent.set_mode(Mode::Auto).unwrap();
    lag.actions(1000);
    assert_ne!(lag.agent.law(), law);
}

#[test]
fn the_guard_watches_a_frozen_law() {
    let mut lag = Lag::adaptive(1);
    lag.actions(1500);
    lag.agent.set_mode(Mode::Frozen).unwrap();
    let (law, trips) = (lag.agent.law(), lag.agent.record().guard_trips);
    // The fallback still holds this plant, and the law does not.
    lag.strength = 5.0;
    assert!(largest(lag.outputs(2000)) < 10.0 && lag.agent.record().guard_trips > trips);
    assert_eq!(lag.agent.law(), law);
}

/// Whether the output stays small for long under the frozen law alone, with an input that is this strong.
fn holds(law: &dolqr_agent::Law, strength: f64) -> bool {
    let (mut outputs, mut actions) = (vec![1.0; 40], vec![0.0; 40]);
    for _ in 0..2000 {
        let on = |gains: &[dolqr_core::Matrix], past: &[f64]| {
            gains.iter().zip(past.iter().rev()).map(|(gain, value)| gain[0] * value).sum::<f64>()
        };
        actions.push(on(&law.measurements, &outputs) + on(&law.actions, &actions));
        outputs.push(0.9 * outputs[outputs.len() - 1] + 0.1 * strength * actions[actions.len() - 3]);
    }
    outputs[outputs.len() - 1].abs() < 1e-3
}

#[test]
fn the_design_keeps_the_gain_margin_that_is_asked_for() {
    let law = |margin: Option<f64>| {
        let mut lag = Lag::adaptive(1);
        lag.cost = dolqr_core::Cost::new(scalar(1.0), scalar(1e-4)).unwrap();
        margin.into_iter().for_each(|margin| lag.agent.keep_margin(margin).unwrap());
        lag.actions(4000);
        lag.agent.law()
    };
    let [none, usual, wide] = [Some(1.0), None, Some(4.0)].map(law);
    assert!(holds(&none, 1.0) && holds(&usual, 1.7) && !holds(&usual, 3.6) && holds(&wide, 3.6));
    // It detunes no further than it must. Any weak gain would keep the margin.
    assert!(!holds(&none, 3.6) && !holds(&wide, 5.0));
    assert!(Lag::adaptive(1).agent.keep_margin(0.5).unwrap_err().to_string().contains("gain_margin must be"));
}
