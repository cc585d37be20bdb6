//! Fleets that share a limit or a cost, change their members, and have one-way links.

use crate::{from_text, run_text};
use dolqr_runner::{
    Context, Controller, ControllerFactory, Experiment, Fallible, Parts, Simulation, SoloWorld,
};

/// Each `K0` wants 5 or more, but for agent 0's, which wants nothing.
fn greedy(network: &str, controller: &str) -> String {
    format!(
        "horizon = 200\ntrials = 1
         plant = {{ A = 0, B = 0.1, W = 1e-4, variants = [{{ offset = 9 }}, {{}}, {{}}, {{}}, {{}}] }}
         network = {{ agents = 4, {network} }}
         costs = {{ kind = 'constant' }}
         controller = {{ K0 = -1, u0 = 6, input_min = 0, input_max = 8, {controller} }}
         output = {{ trends = 5 }}"
    )
}

#[test]
fn a_shared_limit_holds_under_every_algorithm_and_the_meter_reads_the_sum() {
    for algorithm in ["fixed", "adaptive", "isolated", "centralized"] {
        let results =
            run_text(&greedy("drop_rate = 0.3", &format!("shared_max = 10, algorithm = '{algorithm}'")));
        let used = results.summary.shared[0];
        assert!(
            used.peak <= 10.0 + 1e-9 && used.peak > 7.0 && (used.steps_over, used.steps) == (0, 200),
            "{algorithm}: {used:?}"
        );
        let last = |line: &dolqr_runner::Line| *line.values.last().unwrap();
        let sum: f64 = results.trends.iter().map(|trend| last(&trend.inputs[0].run)).sum();
        assert!((last(&results.shared_trends[0].run) - sum).abs() < 1e-12, "{algorithm}");
        // Under an equal split, agent 0's quarter goes to waste.
        assert_eq!(results.shared_trends[0].fallback.as_ref().map(last), Some(7.5), "{algorithm}");
        assert!(algorithm != "fixed" || sum > 9.5, "{sum}");
    }
}

/// Agents 0 and 1 ask for nothing, and the others for all they can get.
struct Taker(usize);

impl Controller for Taker {
    fn act(&mut self, _: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = if self.0 < 2 { 0.0 } else { 8.0 };
        Ok(())
    }
}

impl ControllerFactory for Taker {
    fn name(&self) -> &str {
        "taker"
    }

    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(Self(context.neighborhood.agent)))
    }
}

#[test]
fn a_user_s_controllers_trade_their_parts_of_a_limit_too() {
    let draft =
        dolqr_scenario::Draft::parse(&greedy("drop_rate = 0", "shared_max = 10"), "test.toml").unwrap();
    let experiment = Experiment::new(&draft, &Parts::default().controller(Taker(0))).unwrap();
    let used = experiment.run(&Default::default(), |_| true).unwrap().summary.shared[0];
    assert!(used.peak <= 10.0 + 1e-9 && used.mean > 8.0, "{used:?}");
}

#[test]
fn the_shared_cost_is_charged_on_the_sum() {
    let summary = run_text(
        "horizon = 10\ntrials = 1
         plant = { A = 0, B = 1, W = 0 }
         network = { agents = 3 }
         costs = { kind = 'constant', Q = 0 }
         controller = { K0 = 0, u0 = 2, shared_cost = 0.5, algorithm = 'fixed' }",
    )
    .summary;
    let expected = 3.0 * 4.0 + 0.5 * 36.0;
    assert_eq!([summary.average_cost, summary.initial_gain_average_cost], [Some(expected); 2]);
    assert_eq!((summary.planning.unwrap().run.second_half_cost, summary.shared[0].limit), (expected, None));
}

/// Five agents that all want more than their parts, of which the last joins late.
fn changing(leaves: &str) -> String {
    let network =
        format!("topology = 'complete', joins = [{{ step = 30, neighbors = [1, 2] }}], leaves = [{leaves}]");
    greedy(&network, "shared_max = 10, algorithm = 'fixed'").replace("offset = 9", "")
}

#[test]
fn a_member_that_leaves_or_dies_takes_none_of_the_limit_with_it() {
    for leave in ["{ step = 60, agent = 3 }", "{ step = 90, agent = 1, dead = true }"] {
        let results = run_text(&changing(leave));
        let last = *results.shared_trends[0].run.values.last().unwrap();
        assert!(results.summary.shared[0].steps_over == 0 && last > 9.5, "{leave}: {last}");
    }
}

#[test]
fn members_come_and_go_at_their_steps_and_the_limit_holds() {
    let text = changing("{ step = 60, agent = 3 }, { step = 90, agent = 1, dead = true }");
    let results = run_text(&text);
    let used = results.summary.shared[0];
    assert!((results.summary.agents, used.steps_over) == (5, 0) && used.peak <= 10.0 + 1e-9, "{used:?}");
    let told = |agent, kind: &str| {
        results.events.iter().find(|event| event.agent == agent && event.kind == kind).map(|event| event.step)
    };
    assert_eq!(
        [told(4, "joined"), told(1, "joined"), told(3, "left"), told(4, "left")],
        [Some(29), Some(29), Some(59), Some(89)]
    );
    // Outside the fleet a plant is under K0, with no limit but its own.
    let input = |agent: usize| &results.trends[agent].inputs[0];
    assert!(input(4).run.values[0] == 6.0 && (input(1).run.values.last().unwrap() - 6.0 / 1.1).abs() < 0.1);
    assert!(
        SoloWorld::new(&from_text(&text), 0, 0)
            .is_err_and(|error| error.to_string().contains("only the simulator"))
    );
}

#[test]
fn on_a_one_way_ring_each_pools_with_the_one_before_and_the_bytes_are_those_sent() {
    let text = "horizon = 600\ntrials = 1
        plant = { A = 0.9, B = 1 }
        network = { agents = 4, one_way = true }
        costs = { kind = 'constant' }
        controller = { K0 = -0.1 }";
    let (results, scenario) = (run_text(text), from_text(text));
    assert_eq!(results.pools_with, [[3], [0], [1], [2]]);
    assert_eq!(
        (results.header.edges.len(), &results.header.one_way[..]),
        (4, &[(3, 0), (0, 1), (1, 2), (2, 3)][..])
    );
    let (mut simulation, mut bytes) = (Simulation::new(&scenario, 0).unwrap(), 0);
    while simulation.step().unwrap() {
        bytes += simulation.agents().iter().map(|agent| agent.message().to_bytes().len()).sum::<usize>();
    }
    assert_eq!(results.summary.message_bytes, Some(bytes as f64 / 2400.0));
}
