//! Loss, delay, duplication, reordering, partition and restart. `Fleet` checks stability at every step.

use crate::fleet::{Faults, Fleet};
use crate::{ALGORITHMS, scenario};
use dolqr_agent::Phase;
use dolqr_core::{Matrix, lqr};
use dolqr_node::Mode;
use dolqr_runner::Simulation;
use dolqr_scenario::Scenario;

const HORIZON: u64 = 6000;
pub(crate) const STORM: Faults = Faults { loss: 0.3, duplication: 0.2, delay: 6, cut: None };
const PARTITION: Faults =
    Faults { loss: 0.0, duplication: 0.0, delay: 0, cut: Some(|from, to| (from < 3) != (to < 3)) };

fn simulated_gains(scenario: &Scenario) -> Vec<Matrix> {
    let mut simulation = Simulation::new(scenario, 0).unwrap();
    while simulation.step().unwrap() {}
    simulation.agents().iter().map(|agent| agent.gain().clone()).collect()
}

/// The largest difference in any entry between two agents' gains.
fn spread(gains: &[Matrix]) -> f64 {
    gains.iter().flat_map(|one| gains.iter().map(move |other| (one - other).amax())).fold(0.0, f64::max)
}

/// The network's cost on the worst agent's gain, over that on the Riccati gain.
fn cost_ratio(scenario: &Scenario, gains: &[Matrix]) -> f64 {
    let (plant, cost) = (scenario.plant(), scenario.costs().expected_total(6, scenario.design().horizon()));
    let on = |gain: &Matrix| plant.average_cost(gain, &cost).unwrap();
    gains.iter().map(on).fold(0.0, f64::max) / on(&lqr(plant.dynamics(), &cost).unwrap().gain)
}

/// Runs until the first agent ends, after which one that lags has fewer neighbours. By then all must
/// agree, on a good gain. Unequal costs keep even an undisturbed fleet a little apart.
fn assert_recovers(mut fleet: Fleet<'_>, scenario: &Scenario) {
    fleet.faults = Faults::default();
    fleet.run_until(|fleet| fleet.members.iter().any(|member| member.node.round() == member.last_step));
    // At any one moment, an agent's guard may be measuring `K0`.
    let agents = fleet.members.iter().map(|member| member.node.agent());
    let gains = Vec::from_iter(
        agents.filter(|agent| agent.phase() == Phase::Learning).map(|agent| agent.gain().clone()),
    );
    let (simulated, cost) =
        (simulated_gains(scenario), scenario.costs().expected_total(6, scenario.design().horizon()));
    let best = lqr(scenario.plant().dynamics(), &cost).unwrap().gain;
    // Learners that have designed at different steps differ by up to the error of a design.
    let error = simulated.iter().map(|gain| (gain - &best).amax()).fold(0.0, f64::max);
    let most = error.max(spread(&simulated) + 0.02);
    let mut agents = fleet.members.iter().map(|member| member.node.agent());
    assert!(agents.all(|agent| agent.record().trust.is_none_or(|trust| trust == 1.0)));
    assert!(gains.len() + 1 >= fleet.members.len());
    assert!(spread(&gains) < most, "{} against {most}", spread(&gains));
    assert!(cost_ratio(scenario, &gains) < 1.02, "{}", cost_ratio(scenario, &gains));
    fleet.finish();
}

#[test]
fn lock_step_gives_the_simulators_gains_exactly_through_a_storm_and_a_partition() {
    for (algorithm, seed) in ALGORITHMS.into_iter().flat_map(|name| [(name, 1), (name, 2)]) {
        let scenario = scenario(algorithm, 700);
        let mut fleet = Fleet::new(&scenario, Mode::LockStep, seed);
        fleet.faults = STORM;
        fleet.run_to_round(310);
        fleet.faults = PARTITION;
        fleet.run_for(20_000);
        assert!(fleet.members[0].node.round() < 320);
        fleet.faults = STORM;
        fleet.finish();
        assert_eq!(fleet.gains(), simulated_gains(&scenario), "{algorithm}");
        let (node, traffic) = (&fleet.members[0].node, fleet.members[0].node.traffic());
        assert_eq!(node.agent().record().projections > 0, algorithm == "paper");
        assert!(traffic.resent > 0 && traffic.dropped.duplicated > 0 && traffic.dropped.stale > 0);
    }
}

#[test]
fn real_time_acts_at_every_tick_of_a_storm_and_agrees_after_it() {
    for (algorithm, seed) in ALGORITHMS.into_iter().flat_map(|name| [(name, 1), (name, 2), (name, 3)]) {
        let scenario = scenario(algorithm, HORIZON);
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, seed);
        fleet.faults = STORM;
        fleet.run_for(HORIZON / 2);
        for member in &fleet.members {
            assert_eq!(member.actions, HORIZON / 2);
            assert!(member.node.attendance().iter().all(|neighbor| neighbor.missed > HORIZON / 10));
        }
        assert_recovers(fleet, &scenario);
    }
}

#[test]
fn extra_reaches_the_same_model_through_a_storm() {
    let scenario = scenario("paper", 3000);
    let models = |faults| {
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.faults = faults;
        fleet.finish();
        assert!(fleet.members.iter().all(|member| member.node.agent().phase() == Phase::Learning));
        Vec::from_iter(fleet.members.iter().map(|member| member.node.agent().model().unwrap()))
    };
    // Each is promised to be within `T^(-1/3)` of the pooled least-squares solution.
    let promise = scenario.design().paper().unwrap().1.accuracy;
    for (calm, stormy) in models(Faults::default()).iter().zip(models(STORM)) {
        assert!(calm.distance(&stormy) < promise / 10.0, "{}", calm.distance(&stormy));
    }
}

#[test]
fn adaptive_pools_its_data_through_a_storm() {
    let disagreement = |algorithm| {
        let scenario = scenario(algorithm, 3000);
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.faults = STORM;
        fleet.finish();
        spread(&Vec::from_iter(
            fleet.members.iter().map(|member| member.node.agent().model().unwrap().stacked()),
        ))
    };
    let (together, alone) = (disagreement("adaptive"), disagreement("isolated"));
    assert!(together < alone / 3.0, "{together} against {alone}");
}

#[test]
fn real_time_halves_drift_apart_in_a_partition_and_agree_after_it() {
    for algorithm in ALGORITHMS {
        let scenario = scenario(algorithm, HORIZON);
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.run_for(1000);
        fleet.faults = PARTITION;
        fleet.run_for(2000);
        assert!(fleet.members.iter().all(|member| member.actions == 3000));
        assert!(spread(&fleet.gains()) > 0.25 && cost_ratio(&scenario, &fleet.gains()) > 1.04, "{algorithm}");
        assert_recovers(fleet, &scenario);
    }
}

/// A fleet in which some agents went down, and came back with the states that they had saved at a round.
fn after_restarts<'a>(scenario: &'a Scenario, mode: Mode, saved_at: u64, restarted: &[usize]) -> Fleet<'a> {
    let mut fleet = Fleet::new(scenario, mode, saved_at);
    fleet.faults = Faults { loss: 0.02, ..STORM };
    fleet.run_to_round(saved_at);
    let states: Vec<_> = restarted.iter().map(|&id| (id, fleet.save(id))).collect();
    fleet.run_to_round(saved_at + 60);
    restarted.iter().for_each(|&id| fleet.members[id].down = true);
    let before = fleet.members[1].actions;
    fleet.run_for(200);
    assert_eq!(fleet.members[1].actions - before == 200, mode == Mode::RealTime);
    states.into_iter().for_each(|(id, state)| fleet.restart(id, state, 2));
    fleet.run_for(500);
    fleet
}

#[test]
fn agents_rejoin_from_old_states_in_both_modes() {
    // For `paper` these are saved while it explores, while it runs EXTRA, and while it learns.
    for (saved_at, restarted) in [(250, &[2][..]), (305, &[2]), (1000, &[2]), (1000, &[2, 3])] {
        for (algorithm, mode) in
            ALGORITHMS.into_iter().flat_map(|a| [(a, Mode::LockStep), (a, Mode::RealTime)])
        {
            let scenario = scenario(algorithm, 4000);
            assert_recovers(after_restarts(&scenario, mode, saved_at, restarted), &scenario);
        }
    }
}

#[test]
fn real_time_agents_that_start_far_apart_agree() {
    for algorithm in ALGORITHMS {
        let scenario = scenario(algorithm, HORIZON);
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.members.iter_mut().for_each(|member| member.down = true);
        for id in [4, 0, 3, 5, 2, 1] {
            fleet.members[id].down = false;
            fleet.run_for(200);
        }
        assert_recovers(fleet, &scenario);
    }
}
