//! Links with a rate and a latency, and what a node tells of neighbours that fall silent.

use crate::fleet::{Faults, Fleet};
use crate::{ALGORITHMS, draft, scenario, unthinned};
use dolqr_agent::{EventKind, Incident};
use dolqr_node::Mode;
use dolqr_scenario::{Draft, Scenario};
use serde_json::json;

/// The rate at which the longest message of `scenario` takes this many ticks.
fn rate(scenario: &Scenario, ticks: f64) -> f64 {
    scenario.design().agent(0, 0).unwrap().longest_message() as f64 / ticks
}

#[test]
fn lock_step_sends_no_copy_however_slow_the_link_and_keeps_its_pace() {
    let scenario = unthinned("adaptive", 30);
    for ticks in [40.0, 300.0, 3000.0] {
        let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
        fleet.line = Some((rate(&scenario, ticks), 0));
        fleet.run_to_round(30);
        assert!((fleet.tick as f64) < 30.0 * ticks / 0.85, "{} at {ticks}", fleet.tick);
        fleet.finish();
        assert!(fleet.members.iter().all(|member| member.node.traffic().resent == 0));
    }
}

#[test]
fn lock_step_sends_one_copy_for_each_message_that_a_slow_link_lost() {
    let scenario = unthinned("adaptive", 30);
    let mut fleet = Fleet::new(&scenario, Mode::LockStep, 1);
    fleet.line = Some((rate(&scenario, 3000.0), 500));
    fleet.faults.cut = Some(|from, to| (from, to) == (0, 1));
    fleet.run_for(10);
    fleet.faults = Faults::default();
    fleet.finish();
    assert_eq!(
        Vec::from_iter(fleet.members.iter().map(|member| member.node.traffic().resent)),
        [1, 0, 0, 0, 0, 0]
    );
}

#[test]
fn real_time_takes_what_a_link_carries_and_keeps_its_queue_short() {
    for algorithm in ALGORITHMS {
        let scenario = unthinned(algorithm, 3000);
        let heard = |fleet: &Fleet<'_>| fleet.members[0].node.attendance()[0].heard;
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.line = Some((rate(&scenario, 12.0), 5));
        fleet.finish();
        assert!(
            heard(&fleet) > 150 && fleet.longest_queue < 80.0,
            "{} {}",
            heard(&fleet),
            fleet.longest_queue
        );

        // A link that is long but fast carries every round, once that has been found out.
        let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
        fleet.line = Some((1e6, 20));
        fleet.finish();
        assert!(heard(&fleet) > 2700, "{}", heard(&fleet));
    }
}

#[test]
fn real_time_on_radio_links_costs_what_lock_step_does() {
    compare_modes_on_radio_links(true);
}

#[test]
#[ignore = "unmet: a young pool overstates what its newest samples show, so an agent plays an unstable gain at step 22"]
fn unmet_no_agent_on_radio_links_plays_an_unstable_gain() {
    compare_modes_on_radio_links(false);
}

/// A tick stands for 10 ms, so these links carry 250 kbit/s with 50 ms of delay. Lock-step has the simulator's costs.
/// Such links put off the first good gain by about a second, and the run lasts a minute.
fn compare_modes_on_radio_links(allows_unstable_gains: bool) {
    let text = "horizon = 6000
        plant = { A = '[0.9 0 0.08 0; 0 0.9 0 0.08; 0 0 0.9 0; 0 0 0 0.9]', B = '[0 0; 0 0; 1 0; 0 1]' }
        network = { agents = 8 }
        costs = { kind = 'scaled' }
        controller = { K0 = 0 }";
    let scenario = Draft::parse(text, "test.toml").unwrap().resolve().unwrap();
    let [simulated, live] =
        [(Mode::LockStep, None), (Mode::RealTime, Some((312.5, 5)))].map(|(mode, line)| {
            let mut fleet = Fleet::new(&scenario, mode, 1);
            (fleet.line, fleet.allows_unstable_gains) = (line, allows_unstable_gains);
            fleet.finish();
            assert!(fleet.longest_queue < 60.0, "{}", fleet.longest_queue);
            let mut events = fleet.members.iter().flat_map(|member| member.node.agent().events());
            assert!(!events.any(|event| matches!(event.kind, EventKind::Fleet(Incident::DataRefused(_)))));
            fleet.members.iter().map(|member| member.spent).sum::<f64>()
        });
    assert!(live < 1.1 * simulated, "{}", live / simulated);
}

#[test]
fn a_fleet_whose_plants_all_changed_pools_its_data_again_over_slow_links() {
    let mut draft = draft("adaptive", 5000);
    draft.set("plant.changes", json!([{ "step": 1000, "B": [[2, 0], [0.6, 2]] }])).unwrap();
    let scenario = draft.resolve().unwrap();
    let mut fleet = Fleet::new(&scenario, Mode::RealTime, 1);
    fleet.line = Some((rate(&scenario, 40.0), 5));
    fleet.finish();
    let records = Vec::from_iter(fleet.members.iter().map(|member| member.node.agent().record()));
    assert!(records.iter().any(|record| record.changes > 0));
    assert!(records.iter().all(|record| record.trust == Some(1.0)), "{records:?}");
}

#[test]
fn a_neighbour_is_told_of_once_when_it_is_lost_and_once_when_it_is_back() {
    let scenario = scenario("fixed", 20_000);
    for mode in [Mode::LockStep, Mode::RealTime] {
        let mut fleet = Fleet::new(&scenario, mode, 1);
        let mut told_after = |ticks, cut| {
            fleet.faults.cut = cut;
            fleet.run_for(ticks);
            Vec::from_iter(
                fleet.members[0].node.notices().map(|notice| (notice.is_warning(), notice.to_string())),
            )
        };
        let cut: fn(usize, usize) -> bool = |from, to| from + to == 1;
        assert_eq!(told_after(100, None).len(), 2);
        assert_eq!(told_after(7400, Some(cut)), []);
        let lost = told_after(200, Some(cut));
        assert!(matches!(&lost[..], [(true, text)] if text.starts_with("agent 1 is lost")), "{lost:?}");
        assert_eq!(told_after(1000, Some(cut)), []);
        assert_eq!(told_after(500, None), [(false, "agent 1 is back".into())]);
    }
}
