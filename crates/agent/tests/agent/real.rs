//! A lone agent on scalar plants that break the paper's assumptions, against closed forms.

use crate::scalar;
use dolqr_agent::{Agent, Engine, Method};
use dolqr_core::{Cost, Limits, Neighborhood, Purpose, Seed};

const A: f64 = 0.9;
/// The Riccati gain for `B = Q = R = 1`.
const BEST: f64 = -0.5377;

fn agent(initial_gain: f64) -> Agent {
    Agent::new(&Method::Adaptive, &scalar(initial_gain), Neighborhood::alone(0), Seed::new(1, 0, 0)).unwrap()
}

/// Drives `x' = A x + push(step, agent, action) + w`. Gives the states of the second half.
fn drive(agent: &mut Agent, steps: usize, push: impl FnMut(usize, &mut Agent, f64) -> f64) -> Vec<f64> {
    drive_on(1, agent, steps, push)
}

fn drive_on(
    seed: u64,
    agent: &mut Agent,
    steps: usize,
    mut push: impl FnMut(usize, &mut Agent, f64) -> f64,
) -> Vec<f64> {
    let (mut engine, cost) = (Engine::new(1, 1).unwrap(), Cost::new(scalar(1.0), scalar(1.0)).unwrap());
    let (mut state, mut noise) = (0.0, Seed::new(seed, 0, 0).stream(Purpose::Disturbance));
    let step = |step: usize| {
        let action = agent.act(&[state]).unwrap()[0];
        state = A * state + push(step, agent, action) + noise.normal();
        agent.observe(&cost).unwrap();
        engine.update(agent, |_| None).unwrap();
        state
    };
    (0..steps).map(step).collect::<Vec<_>>().split_off(steps / 2)
}

#[test]
fn on_a_plain_plant_the_law_stays_a_plain_gain() {
    let mut agent = agent(-0.1);
    drive(&mut agent, 5000, |_, _, action| action);
    let (law, record) = (agent.law(), agent.record());
    assert!(law.measurements == [agent.gain().clone()] && law.actions.is_empty() && law.bias == [0.0]);
    assert!((agent.gain()[0] - BEST).abs() < 0.05 && record.changes == 0 && agent.offset().is_none());
}

#[test]
fn with_a_delay_the_law_is_the_best_gain_on_the_predicted_state() {
    let (mut agent, mut waiting) = (agent(-0.1), 0.0);
    drive(&mut agent, 10_000, |_, _, action| std::mem::replace(&mut waiting, action));
    let law = agent.law();
    assert_eq!((law.measurements.len(), law.actions.len(), agent.record().past_actions), (1, 1, 1));
    assert!(
        (law.measurements[0][0] - BEST * A).abs() < 0.07 && (law.actions[0][0] - BEST).abs() < 0.07,
        "{law:?}"
    );
}

#[test]
fn against_an_offset_it_holds_the_cheapest_steady_state_for_its_target() {
    let (mut agent, offset, target) = (agent(-0.1), -1.0, 20.0);
    agent.aim(&[target]).unwrap();
    let states = drive(&mut agent, 10_000, |_, _, action| action + offset);
    // Holding `x` takes `u = (1 - A) x - offset`, which costs too, so the cheapest `x` is a little short of the target.
    let holding = |x: f64| (x - target).powi(2) + ((1.0 - A) * x - offset).powi(2);
    let cheapest = (target + (1.0 - A) * offset) / (1.0 + (1.0 - A) * (1.0 - A));
    let mean = states.iter().sum::<f64>() / states.len() as f64;
    assert!(
        holding(mean) < 1.005 * holding(cheapest) && holding(target) > 1.005 * holding(cheapest),
        "{mean}"
    );
    assert!(agent.record().offset && agent.offset().is_some());
}

#[test]
fn it_keeps_within_its_limits_and_learns_from_what_was_applied() {
    let mut limited = agent(-0.1);
    limited.limit_inputs(&Limits::new(vec![-0.3], vec![0.5]).unwrap()).unwrap();
    drive(&mut limited, 5000, |_, _, action| {
        assert!((-0.3..=0.5).contains(&action));
        action
    });
    let mut told = agent(-0.1);
    drive(&mut told, 5000, |_, agent, action| {
        let applied = action.clamp(-0.3, 0.5);
        agent.applied(&[applied]).unwrap();
        applied
    });
    for agent in [limited, told] {
        assert!((agent.model().unwrap().b()[0] - 1.0).abs() < 0.2 && agent.record().steps_at_limits > 1000);
    }
}

#[test]
fn it_follows_an_actuator_that_triples() {
    // The Riccati equation is `9 P^2 - (8 + A^2) P - 1 = 0`. The error of the old `B` triples with it.
    let value = (8.0 + A * A + ((8.0 + A * A).powi(2) + 36.0).sqrt()) / 18.0;
    let best = -3.0 * A * value / (1.0 + 9.0 * value);
    let errors = Vec::from_iter((1..=10).map(|seed| {
        let mut agent = agent(-0.1);
        let states =
            drive_on(seed, &mut agent, 6000, |step, _, action| action * if step < 3000 { 1.0 } else { 3.0 });
        let record = agent.record();
        assert!(
            record.changes == 1 && record.last_change.is_some_and(|step| step.abs_diff(3000) < 300),
            "seed {seed}: {record:?}"
        );
        assert!(states.iter().all(|state| state.abs() < 10.0), "seed {seed}");
        [agent.gain()[0] / best - 1.0, agent.model().unwrap().b()[0] / 3.0 - 1.0]
    }));
    let rms = |at: usize| (errors.iter().map(|error| error[at].powi(2)).sum::<f64>() / 10.0).sqrt();
    assert!(rms(0) < 0.05 && rms(1) < 0.1, "{errors:?}");
}

#[test]
fn a_plant_that_waits_at_rest_is_not_taken_for_a_runaway_when_it_stirs() {
    let (mut agent, mut engine) = (agent(-0.1), Engine::new(1, 1).unwrap());
    for _ in 0..500 {
        assert_eq!(agent.act(&[0.0]).unwrap(), [0.0]);
        agent.observe(&Cost::new(scalar(1.0), scalar(1.0)).unwrap()).unwrap();
        engine.update(&mut agent, |_| None).unwrap();
    }
    drive(&mut agent, 3000, |_, _, action| action);
    assert!(agent.record().fallback_counts.iter().all(|(cause, _)| cause.is_routine()));
    assert!((agent.gain()[0] - BEST).abs() < 0.1, "{} {:?}", agent.gain()[0], agent.record());
}

#[test]
fn it_gives_up_a_k0_of_which_no_share_holds_the_plant() {
    // With a pole above 1.5 and a delay of 2, no plain gain holds it. The best law acts on the predicted state.
    let (pole, cost) = (1.55f64, Cost::new(scalar(1.0), scalar(1.0)).unwrap());
    let value = 0.5 * (pole * pole + (pole.powi(4) + 4.0).sqrt());
    let best = -pole.powi(3) * value / (1.0 + value);
    for trial in 0..20 {
        let seed = Seed::new(1, trial, 0);
        let mut agent = Agent::new(&Method::Adaptive, &scalar(-1.2), Neighborhood::alone(0), seed).unwrap();
        let (mut engine, mut noise) = (Engine::new(1, 1).unwrap(), seed.stream(Purpose::Disturbance));
        let (mut state, mut waiting) = (0.0, [0.0; 3]);
        for _ in 0..1000 {
            waiting.rotate_right(1);
            waiting[0] = agent.act(&[state]).unwrap()[0];
            state = pole * state + waiting[2] + noise.normal();
            agent.observe(&cost).unwrap();
            engine.update(&mut agent, |_| None).unwrap();
        }
        assert!(
            state.abs() < 50.0 && (agent.gain()[0] / best - 1.0).abs() < 0.1,
            "{trial}: {state} {:?}",
            agent.law()
        );
    }
}

#[test]
fn a_prior_of_another_sample_time_is_refused_in_either_order() {
    let model = dolqr_core::Dynamics::new(scalar(A), scalar(1.0)).unwrap();
    let prior = dolqr_agent::Prior::new(&model, 10.0).unwrap().with_sample_time(2.0).unwrap();
    let (mut first, mut second) = (agent(-0.1), agent(-0.1));
    first.set_sample_time(1.0).unwrap();
    second.assume(&prior).unwrap();
    for refusal in [first.assume(&prior), second.set_sample_time(1.0)] {
        assert!(refusal.unwrap_err().to_string().contains("sample time of 2"));
    }
    second.set_sample_time(2.0).unwrap();
}
