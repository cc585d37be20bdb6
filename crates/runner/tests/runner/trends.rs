//! Trends, the figures of a step response, and events.

use crate::{from_text, run_text};
use dolqr_runner::{Line, Simulation};

#[test]
fn a_long_run_keeps_its_peaks_and_its_last_steps_in_bounded_memory() {
    // Without feedback, the output is the last step's disturbance.
    let mut pushes: Vec<f64> = (0..20_000).map(|step| f64::from(step % 7)).collect();
    (pushes[1234], pushes[9876]) = (50.0, -40.0);
    let text = |horizon: u64| {
        format!(
            "horizon = {horizon}\ntrials = 1
             plant = {{ A = 0, B = 1, W = 0, disturbance = {{ kind = 'series', values = {pushes:?} }} }}
             network = {{ agents = 1 }}
             costs = {{ kind = 'constant' }}
             controller = {{ K0 = 0, algorithm = 'fixed' }}"
        )
    };
    let trend = run_text(&text(20_000)).trends.remove(0);
    let points: Vec<_> = trend.outputs[0].run.points().collect();
    assert!(
        points.contains(&(1236, 50.0))
            && points.contains(&(9878, -40.0))
            && points.len() <= 512 + Line::EXACT
    );
    assert!(points.iter().skip(1).all(|(step, value)| *value == pushes[*step as usize - 2]));
    assert_eq!(points[points.len() - Line::EXACT].0, 20_001 - Line::EXACT as u64);
    assert_eq!(trend.inputs[0].run.steps, [1, 20_000]);

    let scenario = from_text(&text(20_000));
    let mut simulation = Simulation::new(&scenario, 0).unwrap();
    (0..100).for_each(|_| assert!(simulation.step().unwrap()));
    assert_eq!(allocation_counter::measure(|| while simulation.step().unwrap() {}).count_total, 0);
}

#[test]
fn a_step_response_has_the_figures_of_its_closed_form() {
    // The error is multiplied by -0.6 at each step. The last change of the target is too late to count.
    let results = run_text(
        "horizon = 205\ntrials = 1
         plant = { A = 1, B = 1, W = 0 }
         network = { agents = 1 }
         costs = { kind = 'constant' }
         objective = { target = { values = [0, -5, 1], hold = 100 } }
         controller = { K0 = -1.6, algorithm = 'fixed' }",
    );
    let response = results.trends[0].outputs[0].figures.run.unwrap();
    // 0.6^5 is above 5%, and 0.6^6 is below.
    assert_eq!((response.changed_at, response.settling_steps), (Some(101), Some(6)));
    assert!((response.overshoot.unwrap() - 0.6).abs() < 1e-12 && (response.peak_error - 6.0).abs() < 1e-12);
    // An action of 1.6 times the error is followed by moves of 1.6^2 times the error.
    let travel = |size: f64, moves: i32| size * (1.6 + 2.56 * (1.0 - 0.6f64.powi(moves)) / 0.4);
    let expected = (travel(5.0, 99) + travel(6.0, 4)) / 204.0;
    assert!((results.trends[0].inputs[0].figures.run - expected).abs() < 1e-12);
}

#[test]
fn the_paper_s_fused_plant_has_the_trends_of_a_plain_one() {
    let trend = |departure: &str| {
        run_text(&format!(
            "horizon = 150\ntrials = 1
             plant = {{ A = [[0.9, 0.2], [0, 0.7]], B = [0, 1]{departure} }}
             network = {{ agents = 2 }}
             costs = {{ kind = 'constant' }}
             controller = {{ K0 = [-0.1, -0.1], algorithm = 'known' }}"
        ))
        .trends
        .remove(0)
    };
    let [fused, plain] = ["", ", initial_state = 0"].map(trend);
    let lines = |trend: &dolqr_runner::Trend| {
        let (output, input) = (&trend.outputs[1], &trend.inputs[0]);
        let lines =
            [&output.run, output.fallback.as_ref().unwrap(), &input.run, input.fallback.as_ref().unwrap()];
        lines.iter().flat_map(|line| line.values.clone()).chain(input.figures.benchmark).collect::<Vec<_>>()
    };
    assert_eq!([lines(&fused).len(), lines(&plain).len()], [601; 2]);
    assert!(lines(&fused).iter().zip(lines(&plain)).all(|(fused, plain)| (fused - plain).abs() < 1e-9));
}

#[test]
fn the_events_of_the_first_trial_name_their_agents() {
    let results = run_text(
        "horizon = 150\ntrials = 2
         plant = { A = 0.5, B = 1, variants = [{}, { offset = 100 }] }
         network = { agents = 2 }
         costs = { kind = 'constant' }
         controller = { K0 = -0.2, input_min = -5, input_max = 5, algorithm = 'fixed' }
         output = { trends = 0 }",
    );
    let [event] = &results.events[..] else { panic!("{:?}", results.events) };
    assert_eq!((event.agent, event.step, event.last_step, &*event.kind), (1, 100, 149, "limit_binds"));
    assert!(event.reason.contains("input 1") && results.trends.is_empty());
}
