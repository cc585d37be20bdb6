//! Plans, one-way links, a shared limit and changes of membership, on the virtual clock.

use crate::faults::STORM;
use crate::fleet::{Faults, Fleet};
use crate::{Void, draft, settings};
use dolqr_core::{Purpose, Seed};
use dolqr_node::{Mode, run_simulated};
use dolqr_runner::{Simulation, Trial};
use dolqr_scenario::{Draft, Scenario};
use serde_json::json;
use std::time::Duration;

const LIMIT: f64 = 6.0;

/// Rooms with a comfort band, a daily price and weather that is forecast with an error.
fn rooms(agents: usize, horizon: u64, more: &str) -> Scenario {
    let text = format!(
        r#"
        horizon = {horizon}
        trials = 1
        plant = {{ A = 0.9, B = 0.2, E = 0.1, W = 1e-3 }}
        network = {{ agents = {agents} }}
        costs = {{ kind = "constant", Q = 0.01, R = 1e-3 }}
        [objective]
        target = {{ values = [3, 6, 4, 3, 5], hold = 30 }}
        output_min = 2.5
        price = {{ values = [0.1, 0.5], hold = 6 }}
        signals = {{ values = [1, 0, -2, 0.5, -1, 2, 0], hold = 5, error = 0.2 }}
        [controller]
        K0 = -1
        u0 = 1
        input_min = 0
        input_max = 4
        plan_steps = 8
        {more}
        "#
    );
    Draft::parse(&text, "test.toml").unwrap().resolve().unwrap()
}

fn one_way_ring(horizon: u64) -> Scenario {
    let mut draft = draft("adaptive", horizon);
    draft.set("network.one_way", true.into()).unwrap();
    draft.resolve().unwrap()
}

/// A trial holds the costs and the trends of the actions, which any other action would change.
fn assert_is_the_simulators(mut fleet: Fleet<'_>, scenario: &Scenario) {
    fleet.finish();
    let (live, simulated) =
        (json!(fleet.trial()), json!(Simulation::new(scenario, 0).unwrap().finish().unwrap()));
    // No node sees the sum of the fleet's inputs.
    let keys = simulated.as_object().unwrap().keys().filter(|key| !key.starts_with("shared"));
    assert_eq!(Vec::from_iter(keys.filter(|key| live[key] != simulated[key])), [""; 0]);
    assert!(live["trends"][0]["inputs"][0]["run"].is_object());
}

#[test]
fn planning_agents_act_as_in_the_simulator_through_a_storm() {
    for more in ["input_rate = 2", &format!("shared_max = {LIMIT}")] {
        let scenario = rooms(3, 300, more);
        let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
        fleet.faults = STORM;
        assert_is_the_simulators(fleet, &scenario);
    }
}

#[test]
fn a_planning_node_that_crashes_goes_on_bit_for_bit() {
    let (scenario, folder) = (rooms(1, 400, "input_rate = 2"), tempfile::tempdir().unwrap());
    let mut settings = settings(0, Mode::LockStep);
    (settings.state_file, settings.save_every) = (Some(folder.path().join("state")), Duration::ZERO);
    let link = crate::saving::Tripwire(290.into(), || std::panic::resume_unwind(Box::new(())));
    let crash = std::panic::AssertUnwindSafe(|| run_simulated(&scenario, &settings, &link, |_| {}).is_ok());
    assert!(std::panic::catch_unwind(crash).is_err());
    let (report, trace) = run_simulated(&scenario, &settings, &Void, |_| {}).unwrap();
    assert!(report.resumed_at > Some(100) && report.actions > 100 && report.record.guarded_steps < 300);
    let simulated = Simulation::new(&scenario, 0).unwrap().finish().unwrap();
    assert!(Trial::assemble(&scenario, 0, &[trace]).unwrap() == simulated);
}

#[test]
fn a_one_way_ring_in_lock_step_is_the_simulators() {
    let scenario = one_way_ring(200);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 2);
    fleet.faults = STORM;
    assert_is_the_simulators(fleet, &scenario);
}

#[test]
fn a_one_way_ring_in_real_time_needs_nothing_to_come_back() {
    let scenario = one_way_ring(200);
    let mut fleet = Fleet::new(&scenario, Mode::RealTime, 3);
    fleet.faults = Faults { cut: Some(|from, to| to != (from + 1) % 6), ..Faults::default() };
    fleet.finish();
    for (id, member) in fleet.members.iter().enumerate() {
        let [upstream] = member.node.attendance()[..] else { panic!("it hears only one neighbour") };
        assert!(upstream.agent == (id + 5) % 6 && upstream.heard >= 198, "{upstream:?}");
    }
}

#[test]
fn in_lock_step_nobody_waits_for_a_link_that_one_end_has_dropped_and_a_new_link_is_used() {
    let scenario = crate::scenario("adaptive", 400);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 4);
    fleet.faults = STORM;
    fleet.orders = |id, node, now| match (id, node.round()) {
        (0, 50) => node.leave(1, now).unwrap(),
        (2, 100) => node.join(4, now).unwrap(),
        (4, 100) => node.join(2, now).unwrap(),
        _ => {}
    };
    fleet.finish();
    let heard = |id: usize, other| {
        fleet.members[id].node.attendance().iter().find(|seen| seen.agent == other).unwrap().heard
    };
    assert!((50..200).contains(&heard(1, 0)), "{}", heard(1, 0));
    assert_eq!((heard(2, 4), heard(4, 2), heard(1, 2)), (300, 300, 400));
}

#[test]
fn in_real_time_a_shared_limit_holds_through_storms_splits_and_restarts_from_old_states() {
    let scenario = rooms(4, 600, &format!("shared_max = {LIMIT}\nalgorithm = 'fixed'"));
    let mut fullest = 0.0_f64;
    for seed in 0..20 {
        let mut chance = Seed::new(seed, 0, 0).stream(Purpose::Disturbance);
        let mut pick = |count: u64| (chance.bits() % count) as usize;
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, seed);
        let mut saves = Vec::from_iter((0..4).map(|id| fleet.save(id)));
        for incarnation in 2..20 {
            let split = Faults { cut: Some(|from, to| (from < 2) != (to < 2)), ..STORM };
            fleet.faults = [Faults::default(), STORM, split][pick(3)];
            let id = pick(4);
            match pick(3) {
                0 => saves[id] = fleet.save(id),
                1 => fleet.restart(id, saves[id].clone(), incarnation),
                _ => {}
            }
            for _ in 0..30 {
                fleet.run_for(1);
                let sum: f64 = fleet.members.iter().map(|member| member.first_input).sum();
                assert!(sum <= LIMIT + 1e-9, "seed {seed}: {sum} at tick {}", fleet.tick);
                fullest = fullest.max(sum);
            }
        }
    }
    assert!(fullest > 0.99 * LIMIT, "the limit never binds");
}
