//! What a plan on the learned model achieves.

use crate::jobs::{House, MONTH, Outside, heat, late_mean, stage};
use crate::{Lag, largest, mean, moves, scalar};
use dolqr_agent::{Agent, Method};
use dolqr_core::{Matrix, Neighborhood, Objective, Part};

fn house(method: &Method, seed: u64, prepare: impl Fn(&mut House)) -> House {
    let mut houses = [House::new(method, 1.0, Neighborhood::alone(0), seed)];
    prepare(&mut houses[0]);
    heat(&mut houses, &Outside::winter(seed));
    houses.into_iter().next().unwrap()
}

#[test]
fn a_house_costs_less_than_under_its_thermostat_and_stays_in_its_band() {
    for (seed, forecast_error) in [(11, 0.0), (12, 0.0), (13, 2.0)] {
        let [own, thermostat] = [Method::Adaptive, Method::Fixed]
            .map(|method| house(&method, seed, |house| house.forecast_error = forecast_error));
        let (record, own) = (*own.agent.record(), own.outcome);
        assert!(late_mean(&own.costs) < 0.97 * late_mean(&thermostat.outcome.costs), "seed {seed}");
        assert!(late_mean(&own.excess) <= 0.005 && largest(own.excess) <= 0.5, "seed {seed}");
        // Heating early is no cause for the guard to step in.
        assert!(record.guarded_steps < MONTH as u64 / 20, "seed {seed}: {record:?}");
    }
}

#[test]
fn a_heater_that_is_on_or_off_keeps_its_run_time_and_the_band() {
    let own = house(&Method::Adaptive, 11, |house| house.agent.switch_inputs(&[2]).unwrap()).outcome;
    assert!(own.actions.iter().all(|heat| [0.0, 8.0].contains(heat)));
    let runs = Vec::from_iter(own.actions.chunk_by(|a, b| a == b).map(<[f64]>::len));
    assert!(runs.len() > 100 && runs[..runs.len() - 1].iter().all(|run| *run >= 2));
    assert!(late_mean(&own.excess) <= 0.005, "{}", late_mean(&own.excess));
}

/// A Kalman filter and a plan on the true model cost 0.00020 here.
#[test]
fn a_stage_follows_its_path_nearly_as_well_as_if_it_were_known() {
    for seed in 11..13 {
        let outcome = stage(&Method::Adaptive, seed, 3000).1;
        assert!(late_mean(&outcome.costs) < 1.5 * 0.00020, "seed {seed}: {}", late_mean(&outcome.costs));
        assert!(largest(outcome.actions.iter().copied()) <= 4.0);
        assert!(largest(moves(&outcome.actions)) <= 1.0 + 1e-12);
    }
}

#[test]
fn a_planning_agent_resumes_bit_for_bit() {
    let outside = Outside::winter(1);
    let mut houses = [(); 2].map(|()| House::new(&Method::Adaptive, 1.0, Neighborhood::alone(0), 1));
    for step in 0..300 {
        houses.iter_mut().for_each(|house| house.step(&outside, |_| None));
        let saved = &houses[1].agent;
        houses[1].agent = match step % 14 {
            0 => Agent::from_bytes(&saved.to_bytes().unwrap()).unwrap(),
            7 => serde_json::from_str(&serde_json::to_string(saved).unwrap()).unwrap(),
            _ => continue,
        };
    }
    assert_eq!(houses[0].outcome.actions, houses[1].outcome.actions);
    assert_eq!(houses[0].agent.to_bytes(), houses[1].agent.to_bytes());
}

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-3/planning.bin");
const SAVED_AT: usize = 600;

fn young_house(outside: &Outside) -> House {
    let mut house = House::new(&Method::Adaptive, 1.0, Neighborhood::alone(0), 1);
    (0..SAVED_AT).for_each(|_| house.step(outside, |_| None));
    house
}

#[test]
#[ignore = "writes into tests/fixtures, if the file is missing"]
fn write_the_fixtures() {
    if !std::path::Path::new(FIXTURE).exists() {
        std::fs::write(FIXTURE, young_house(&Outside::winter(1)).agent.to_bytes().unwrap()).unwrap();
    }
    assert_eq!(Agent::from_bytes(&std::fs::read(FIXTURE).unwrap()).unwrap().record().steps, SAVED_AT as u64);
}

#[test]
fn a_stored_planning_agent_goes_on_saving_within_the_band() {
    let outside = Outside::winter(1);
    let mut own = young_house(&outside);
    own.agent = Agent::from_bytes(&std::fs::read(FIXTURE).unwrap()).unwrap();
    assert!(own.agent.model().is_some());
    (SAVED_AT..MONTH).for_each(|_| own.step(&outside, |_| None));
    let thermostat = house(&Method::Fixed, 1, |_| ());
    assert!(late_mean(&own.outcome.costs) < 0.97 * late_mean(&thermostat.outcome.costs));
    assert!(late_mean(&own.outcome.excess) <= 0.005);
}

#[test]
fn a_target_alone_leaves_the_controller_as_it_was() {
    let (mut aimed, mut told) = (Lag::adaptive(1), Lag::adaptive(1));
    for target in [1.0, -2.0] {
        aimed.agent.aim(&[target]).unwrap();
        told.expect(Part::Target, &[target]);
        assert_eq!(aimed.actions(400), told.actions(400));
    }
}

#[test]
fn a_forecast_that_was_given_once_is_followed_step_by_step() {
    let mut lag = Lag::adaptive(1);
    lag.expect(Part::Target, &[0.0, 0.0]);
    lag.actions(1000);
    let path = Vec::from_iter((0..60).map(|step| f64::from(step >= 40)));
    lag.expect(Part::Target, &path);
    // The first of these is one step from now. It sets out before the target moves, and the last row holds.
    let outputs = lag.outputs(200);
    assert!(largest(outputs[..25].iter().copied()) < 0.15 && outputs[38] > 0.15, "{outputs:.2?}");
    assert!((mean(&outputs[100..]) - 1.0).abs() < 0.05 && lag.agent.target() == [1.0]);
}

#[test]
fn a_measured_load_is_met_before_it_shows() {
    // The last is a signal whose zero is far away, as that of a temperature in kelvin is.
    let errors = [(0, 0.0), (1, 0.0), (1, 280.0)].map(|(signals, zero)| {
        let mut lag = Lag::adaptive(1);
        lag.agent.measure_signals(signals).unwrap();
        lag.agent.plan_ahead(20).unwrap();
        let load = |step: usize| f64::from((step * step / 997).is_multiple_of(2)) - 0.5;
        let squares = Vec::from_iter((0..1000).map(|step| {
            if signals > 0 {
                lag.expect(Part::Signals, &Vec::from_iter((step..step + 20).map(|at| zero + load(at / 4))));
            }
            lag.load = load(step / 4);
            lag.outputs(1)[0].powi(2)
        }));
        late_mean(&squares)
    });
    assert!(errors[1].max(errors[2]) < 0.4 * errors[0], "{errors:?}");
}

#[test]
fn with_a_move_cost_a_plan_leaves_no_steady_error() {
    let mut lag = Lag::adaptive(1);
    lag.cost = dolqr_core::Cost::new(scalar(1.0), scalar(1.0)).unwrap().with_move(scalar(0.1)).unwrap();
    lag.agent.plan_ahead(20).unwrap();
    lag.agent.aim(&[2.0]).unwrap();
    // If holding the input were charged, the cheapest output would be 1.
    assert!((late_mean(&lag.outputs(2000)) - 2.0).abs() < 0.05);
}

#[test]
fn limits_on_outputs_come_before_the_cost() {
    let mut lag = Lag::adaptive(1);
    lag.limit(-5.0, 5.0);
    lag.agent.aim(&[2.0]).unwrap();
    lag.expect(Part::OutputMax, &[1.0]);
    let outputs = &lag.outputs(2000)[1000..];
    let excess = Vec::from_iter(outputs.iter().map(|output| (output - 1.0).max(0.0)));
    assert!(mean(outputs) > 0.85 && mean(&excess) < 0.005, "{} {}", mean(outputs), mean(&excess));
}

#[test]
fn an_impossible_band_gives_the_least_violation_and_an_event() {
    let mut lag = Lag::adaptive(1);
    lag.limit(-1.0, 1.0);
    lag.expect(Part::OutputMin, &[-5.0]);
    lag.actions(1000);
    assert_eq!(lag.count("band_impossible"), 0);
    lag.expect(Part::OutputMin, &[3.0]);
    assert!(mean(&lag.actions(300)) > 0.95, "{:?}", lag.agent.events());
    assert_eq!(lag.count("band_impossible"), 1);
}

#[test]
fn a_bad_forecast_is_named_and_changes_nothing() {
    let mut lag = Lag::adaptive(1);
    lag.expect(Part::OutputMax, &[5.0, 4.0, 3.0]);
    lag.actions(1);
    let before = lag.agent.to_bytes().unwrap();
    let news = |(d, k, signals), part, rows: &[f64]| {
        let rows = Matrix::from_row_slice(
            rows.len() / Objective::new(d, k, signals).width(part),
            Objective::new(d, k, signals).width(part),
            rows,
        );
        Objective::new(d, k, signals).with(Part::Target, &Matrix::from_element(1, d, 7.0))?.with(part, &rows)
    };
    for (news, cause) in [
        (
            news((1, 1, 0), Part::OutputMin, &[3.5]),
            "output_min is above output_max for output 1, 1 steps from now",
        ),
        (news((1, 1, 0), Part::Price, &[1.0, f64::NAN]), "price must be finite"),
        (news((1, 1, 0), Part::OutputMin, &[f64::INFINITY]), "output_min must be within"),
        (news((1, 1, 0), Part::InputRate, &[0.0]), "input_rate must be above zero"),
        (news((1, 2, 0), Part::Price, &[1.0, 1.0]), "price must have 1 columns"),
        (news((1, 1, 1), Part::Signals, &[1.0]), "signals must have 0 columns"),
        (news((1, 1, 0), Part::Target, &[1e90]), "target is not finite, or too large"),
    ] {
        let error =
            news.map_err(Into::into).and_then(|news| lag.agent.expect(&news)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    for steps in [0, 1001, usize::MAX] {
        assert!(lag.agent.plan_ahead(steps).unwrap_err().to_string().contains("from 1 to 1000"));
    }
    assert!(lag.agent.measure_signals(1).is_err());
    assert_eq!(lag.agent.to_bytes().unwrap(), before);
}
