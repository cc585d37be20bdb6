//! Hard limits bind whoever acts: the fallback, the excitation, a law and a plan.

use crate::{Lag, largest, mean, moves, scalar};
use dolqr_agent::Method;
use dolqr_core::{Compensator, Part, Purpose, Seed};

#[test]
fn no_range_or_rate_is_broken_under_forecasts_that_keep_changing() {
    for (seed, method) in (1..=6).zip([Method::Adaptive, Method::Adaptive, Method::Fixed].iter().cycle()) {
        let mut lag = Lag::new(method, &Compensator::gain(&scalar(-2.0)).with_rest(&[0.5]).unwrap(), seed);
        let mut stream = Seed::new(seed, 1, 0).stream(Purpose::Graph);
        let (rate, mut most) = (0.05 + 0.2 * stream.uniform(), 1.0);
        let tops = Vec::from_iter((0..1100).map(|step| {
            most = if step % 70 == 69 { 2.0 * stream.uniform() - 0.5 } else { most };
            most
        }));
        lag.limit(-1.0, 1.2);
        lag.agent.limit_rates(&[rate]).unwrap();
        lag.agent.scale_inputs(&[3.0]).unwrap();
        if seed % 2 == 0 {
            lag.agent.plan_ahead(10).unwrap();
        }
        let mut actions = vec![0.5];
        for step in 0..1000 {
            lag.agent.aim(&[if step / 90 % 2 == 0 { 3.0 } else { -3.0 }]).unwrap();
            lag.expect(Part::InputMax, &tops[step..step + 50]);
            actions.push(lag.step());
        }
        let is_within = |(action, top): (&f64, &f64)| (-1.0..=top.min(1.2)).contains(action);
        assert!(actions[1..].iter().zip(&tops).all(is_within), "seed {seed}");
        let fastest = largest(moves(&actions));
        assert!((fastest - rate).abs() < 1e-12, "seed {seed}: {fastest} against {rate}");
    }
}

#[test]
fn a_fallback_on_an_input_that_is_on_or_off_gives_its_action_on_average() {
    let mut lag = Lag::new(&Method::Fixed, &Compensator::gain(&scalar(0.0)).with_rest(&[3.0]).unwrap(), 1);
    assert!(lag.agent.switch_inputs(&[4]).unwrap_err().to_string().contains("needs input_min and input_max"));
    lag.limit(0.0, 8.0);
    lag.agent.switch_inputs(&[4]).unwrap();
    let actions = lag.actions(2000);
    let runs = Vec::from_iter(actions.chunk_by(|a, b| a == b).map(<[f64]>::len));
    assert!(actions.iter().all(|action| [0.0, 8.0].contains(action)));
    assert!(runs[..runs.len() - 1].iter().all(|run| *run >= 4) && (mean(&actions) - 3.0).abs() < 0.03);
}

#[test]
fn the_guard_stops_a_plan_that_leaves_the_band() {
    // Signals that mean nothing, and then drive a model that has come to rely on them.
    let mut lag = Lag::adaptive(1);
    lag.cost = dolqr_core::Cost::new(scalar(0.0), scalar(0.01)).unwrap();
    lag.agent.measure_signals(1).unwrap();
    lag.limit(-5.0, 5.0);
    lag.expect(Part::OutputMin, &[-0.5]);
    lag.expect(Part::OutputMax, &[0.5]);
    for step in 0..1000 {
        lag.load = (f64::from(step) / 17.0).sin();
        lag.expect(Part::Signals, &[lag.load]);
        lag.step();
    }
    let trips = lag.agent.record().guard_trips;
    lag.agent.set_mode(dolqr_agent::Mode::Frozen).unwrap();
    lag.load = 0.0;
    lag.expect(Part::Signals, &[-50.0]);
    lag.actions(200);
    assert!(lag.agent.record().guard_trips > trips, "{:?}", lag.agent.record());
}
