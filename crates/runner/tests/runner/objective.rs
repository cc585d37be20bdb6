//! Runs with an `[objective]`, against figures worked out by hand.

use crate::{from_text, run_text};
use dolqr_core::{Objective, Part};
use dolqr_runner::{
    Context, Controller, ControllerFactory, Experiment, Fallible, Parts, Simulation, SoloWorld, Trial,
};
use std::sync::{Arc, Mutex};

/// Each step's forecast of the signal, and its measurement.
type Seen = Arc<Mutex<Vec<(Vec<f64>, f64)>>>;

#[derive(Clone, Default)]
struct Spy(Seen, Vec<f64>);

impl Controller for Spy {
    fn expect(&mut self, objective: &Objective) -> Fallible<()> {
        self.1 = objective.rows(Part::Signals).to_vec();
        Ok(())
    }

    fn act(&mut self, state: &[f64], _: &mut [f64]) -> Fallible<()> {
        self.0.lock().unwrap().push((self.1.clone(), state[0]));
        Ok(())
    }
}

impl ControllerFactory for Spy {
    fn name(&self) -> &str {
        "spy"
    }

    fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(self.clone()))
    }
}

#[test]
fn a_user_s_controller_gets_the_forecasts_and_rounded_measurements_of_what_the_signals_do() {
    let text = "horizon = 4\ntrials = 1
        plant = { A = 0.5, B = 1, W = 0, E = 2, resolution = 0.5 }
        network = { agents = 1 }
        costs = { kind = 'constant' }
        objective = { signals = { values = [1.1, 0, -2], ahead = 1 } }
        controller = { K0 = 0 }";
    let (draft, spy) = (dolqr_scenario::Draft::parse(text, "test.toml").unwrap(), Spy::default());
    let experiment = Experiment::new(&draft, &Parts::default().controller(spy.clone())).unwrap();
    experiment.run(&Default::default(), |_| true).unwrap();
    // The states are 0, 2.2, 1.1 and -3.45.
    let expected = [([1.1, 0.0], 0.0), ([0.0, -2.0], 2.0), ([-2.0, 1.1], 1.0), ([1.1, 0.0], -3.5)];
    assert_eq!(*spy.0.lock().unwrap(), expected.map(|(rows, measured)| (rows.to_vec(), measured)));
}

#[test]
fn the_cost_has_the_price_and_the_target_and_the_excess_is_counted_apart() {
    // The input is 2 throughout, and the output is 0 and then 2.
    let summary = run_text(
        "horizon = 4\ntrials = 2
         plant = { A = 0, B = 1, W = 0 }
         network = { agents = 3 }
         costs = { kind = 'constant', R = 0 }
         objective = { price = { values = [1, 3] }, target = { values = [0, 0, 0, 5] }, output_min = 1, output_max = { values = [9, 9, 1.5] } }
         controller = { K0 = 0, u0 = 2, algorithm = 'fixed' }",
    )
    .summary;
    let run = summary.planning.unwrap().run;
    assert_eq!(summary.average_cost, Some(3.0 * (2.0 + 10.0 + 6.0 + 15.0) / 4.0));
    assert_eq!((run.bill, run.second_half_cost), (4.0, 3.0 * (6.0 + 15.0) / 2.0));
    assert_eq!([run.mean_excess, run.second_half_excess, run.worst_excess], [1.5 / 4.0, 0.25, 1.0]);
}

fn heater(controller: &str) -> String {
    format!(
        "horizon = 300\ntrials = 1
         plant = {{ A = 0.9, B = 0.5, W = 0.01, E = 0.1, delay = 1, resolution = 0.1 }}
         network = {{ agents = 1 }}
         costs = {{ kind = 'constant', R = 0.01 }}
         controller = {{ u0 = 1, input_min = 0, input_max = 3, {controller} }}
         [objective]
         target = {{ values = [4, 8], hold = 40 }}
         input_max = {{ values = [3, 3, 3, 1], hold = 25 }}
         output_min = 3
         price = {{ values = [0.1, 0.3], hold = 12 }}
         signals = {{ values = [1, -1, 0], hold = 7, error = 0.5 }}"
    )
}

#[test]
fn the_twin_under_k0_is_fixed_itself_with_every_kind_of_actuator() {
    for keys in [
        "K0 = -0.5, input_rate = 0.2",
        "K0 = -0.5, on_off = 3",
        "K0 = { kp = 0.5, ki = 0.05 }, input_rate = 0.2",
    ] {
        let results = run_text(&heater(&format!("{keys}, algorithm = 'fixed'")));
        let (sides, input) = (results.summary.planning.unwrap(), &results.trends[0].inputs[0]);
        assert_eq!((Some(sides.run), sides.run.broken_limits), (sides.fallback, 0), "{keys}");
        assert_eq!(Some(&input.run), input.fallback.as_ref(), "{keys}");
        assert_eq!(sides.benchmark.unwrap().broken_limits, 0, "{keys}");
    }
}

#[test]
fn a_range_that_closes_unannounced_is_counted_as_a_broken_rate() {
    let summary = run_text(
        "horizon = 20\ntrials = 1
         plant = { A = 0.5, B = 1 }
         network = { agents = 1 }
         costs = { kind = 'constant' }
         objective = { input_max = { values = [5, 0], hold = 10, ahead = 0 } }
         controller = { K0 = 0, u0 = 5, input_rate = 1, algorithm = 'fixed' }",
    )
    .summary;
    assert_eq!(summary.planning.unwrap().run.broken_limits, 1);
    assert!(summary.warnings.concat().contains("broke its range or its rate"));
}

#[test]
fn an_agent_on_its_own_gives_the_simulator_s_trial_across_a_restart() {
    let scenario = from_text(&heater("K0 = -0.5, input_rate = 0.5, plan_steps = 12"));
    let (mut agent, mut engine) =
        (scenario.design().agent(0, 0).unwrap(), scenario.design().engine().unwrap());
    agent.trust_measurements();
    let mut world = SoloWorld::new(&scenario, 0, 0).unwrap();
    for step in 0..300 {
        if step == 230 {
            let saved = serde_json::from_str(&serde_json::to_string(&world.save()).unwrap()).unwrap();
            world = SoloWorld::restore(&scenario, 0, 0, saved).unwrap();
        }
        world.brief(&mut agent).unwrap();
        let cost = world.apply(agent.act(world.state()).unwrap()).unwrap();
        agent.observe(cost).unwrap();
        engine.update(&mut agent, |_| None).unwrap();
        world.watch(&agent);
    }
    let simulated = Simulation::new(&scenario, 0).unwrap().finish().unwrap();
    assert!(Trial::assemble(&scenario, 0, &[world.finish(&agent)]).unwrap() == simulated);
}
