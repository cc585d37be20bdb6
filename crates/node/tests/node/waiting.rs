//! When lock-step waits, gives up and leaves.

use crate::fleet::{Faults, Fleet};
use crate::scenario;
use dolqr_node::{Error, Mode};

/// The default time-out, in ticks.
const TIMEOUT: u64 = 30_000;

fn failure(fleet: &Fleet<'_>, id: usize) -> String {
    fleet.members[id].outcome.as_ref().unwrap().as_ref().unwrap_err().to_string()
}

#[test]
fn agents_may_start_in_any_order_over_longer_than_the_time_out() {
    let scenario = scenario("adaptive", 50);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    let states: Vec<_> = (0..6).map(|id| fleet.save(id)).collect();
    fleet.members.iter_mut().for_each(|member| member.down = true);
    for id in [0, 5, 1, 4, 2, 3] {
        fleet.restart(id, states[id].clone(), 1);
        fleet.run_for(TIMEOUT * 2 / 5);
    }
    fleet.finish();
    assert!(fleet.members.iter().flat_map(|member| member.node.attendance()).all(|seen| seen.missed == 0));
}

#[test]
fn the_whole_fleet_names_a_dead_agent_after_one_time_out() {
    let scenario = scenario("adaptive", 500);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.run_for(100);
    fleet.members[3].down = true;
    fleet.run_out();
    assert!((TIMEOUT + 100..TIMEOUT + 120).contains(&fleet.tick), "{}", fleet.tick);
    let round = fleet.members[3].node.round() + 1;
    let expected = format!("gave up on agent 3 after waiting 30 s for its round {round}: it has stopped");
    assert!(failure(&fleet, 2).starts_with(&expected), "{}", failure(&fleet, 2));
    assert!(matches!(fleet.members[0].outcome, Some(Err(Error::Abandoned { missing: 3, .. }))));
}

#[test]
fn a_neighbour_with_a_stalled_plant_is_not_awaited_for_ever() {
    let scenario = scenario("adaptive", 500);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.run_for(100);
    fleet.members[3].stalled = true;
    fleet.run_until(|fleet| fleet.members[2].outcome.is_some());
    assert!(failure(&fleet, 2).ends_with("its plant does not move on"), "{}", failure(&fleet, 2));
}

#[test]
fn a_link_that_works_one_way_ends_in_a_time_out() {
    let scenario = scenario("adaptive", 500);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.faults.cut = Some(|from, to| (from, to) == (1, 0));
    fleet.run_out();
    assert!(failure(&fleet, 0).contains("agent 1 after waiting 30 s for its round 0: nothing has come"));
}

#[test]
fn a_finished_agent_stays_for_a_neighbour_that_lacks_its_last_round() {
    let scenario = scenario("adaptive", 50);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.run_to_round(48);
    fleet.faults.cut = Some(|from, to| (from, to) == (0, 1));
    fleet.run_for(5000);
    assert_eq!([0, 1].map(|id| fleet.members[id].node.round()), [50, 49]);
    assert!(fleet.members[0].outcome.is_none());
    fleet.faults = Faults::default();
    fleet.finish();
    assert!(fleet.tick < 6000, "nobody should have needed the time-out");
}

#[test]
fn an_agent_whose_plant_ends_early_leaves_and_is_not_awaited() {
    let scenario = scenario("adaptive", 5000);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.members[2].last_step = 20;
    fleet.run_for(200);
    assert!(fleet.members[2].outcome.is_some());
    fleet.finish();
    let seen = fleet.members[1].node.attendance()[1];
    assert_eq!((seen.agent, seen.heard, seen.missed), (2, 21, 4979));
}

#[test]
fn an_agent_whose_clock_went_back_still_rejoins() {
    let scenario = scenario("adaptive", 300);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    let state = fleet.save(2);
    fleet.run_to_round(100);
    fleet.restart(2, state, 0);
    fleet.finish();
}

#[test]
fn a_lost_farewell_does_not_cost_a_neighbour_the_time_out() {
    let scenario = scenario("adaptive", 50);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.run_to_round(49);
    fleet.faults.cut = Some(|from, to| (from, to) == (0, 1));
    fleet.run_for(200);
    assert_eq!(fleet.members[1].node.round(), 50);
    fleet.faults = Faults::default();
    fleet.finish();
    assert!(fleet.tick < 3000, "{}", fleet.tick);
}

#[test]
fn an_undisturbed_fleet_leaves_at_once() {
    let scenario = scenario("adaptive", 50);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.finish();
    assert!(fleet.tick < 60, "{}", fleet.tick);
}
