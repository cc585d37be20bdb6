//! Agents saved by release 0.2.0 open and go on. `tests/fixtures/README.md` says how they were made.
//!
//! A later learner need not repeat the release's numbers, but it must keep what the agent had learned.

use crate::fleet::{Fleet, cost, findings, law, plant};
use crate::{Facts, distance};
use dolqr_agent::{Agent, Message, Phase};
use dolqr_core::{Matrix, lqr};
use std::path::{Path, PathBuf};

/// `paper` and `fixed`, whose results stay the same.
const EXACT: [&str; 5] =
    ["paper-exploring", "paper-identifying", "paper-learning", "paper-mid-step", "fixed"];
/// Learners that were saved near the best gain.
const LEARNED: [&str; 6] =
    ["adaptive-learned", "adaptive-mid-step", "adaptive-no-gain-found", "known", "riccati", "centralized"];
/// Those that had been told a model, and had not yet used it.
const TOLD: [&str; 2] = ["adaptive-prior", "adaptive-log"];
/// The others that were far from it.
const UNSETTLED: [&str; 3] = ["adaptive-early", "adaptive-no-gain-seeking", "adaptive-guarded"];
/// The one with a delay, an offset, a target and limits.
const REAL: &str = "adaptive-real";

fn all() -> impl Iterator<Item = &'static str> {
    EXACT.into_iter().chain(LEARNED).chain(TOLD).chain(UNSETTLED).chain([REAL])
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fleets-0.2.0").join(name)
}

fn open(name: &str) -> (Fleet, Facts) {
    let facts = Facts::read(&fixture(name));
    let agent = |number| {
        let bytes = std::fs::read(fixture(name).join(format!("{number}.bin"))).unwrap();
        Agent::from_bytes(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"))
    };
    let numbers = (0..).take_while(|number| facts.0.contains_key(&format!("saved {number} account")));
    let agents: Vec<Agent> = numbers.map(agent).collect();
    let is_lone = agents.len() == 1;
    let mut fleet = Fleet::new(agents, facts.matrix("saved states", 3).unwrap(), is_lone, 2);
    fleet.waiting = facts.matrix("saved waiting", 2);
    (fleet, facts)
}

/// The fleet, at the start of a step.
fn resume(name: &str) -> (Fleet, Facts) {
    let (mut fleet, facts) = open(name);
    if name.ends_with("mid-step") {
        fleet.update();
    }
    (fleet, facts)
}

/// The distance of the worst agent's gain from the Riccati gain. That of `K0` is 0.74.
fn error(fleet: &Fleet) -> f64 {
    let best = lqr(plant().dynamics(), &cost(1)).unwrap().gain;
    fleet.agents.iter().map(|agent| distance(agent.gain(), &best)).max_by(f64::total_cmp).unwrap()
}

#[test]
fn every_agent_opens_with_its_record_phase_law_and_model() {
    for name in all() {
        let (fleet, facts) = open(name);
        facts.check(name, "saved", &fleet, 1e-12);
        for (number, agent) in fleet.agents.iter().enumerate() {
            let key = |key: &str| format!("saved {number} {key}");
            assert_eq!(findings(agent), facts.0[&key("findings")], "{name}");
            assert_eq!(
                agent.record().projection_iterations.to_string(),
                facts.0[&key("iterations")],
                "{name}"
            );
            assert_eq!((agent.neighborhood().agent, agent.shape()), (number, (3, 2)), "{name}");
            let offset = agent.offset().map(|offset| Matrix::from_column_slice(3, 1, offset));
            let parts = law(agent).map(|(part, found)| (format!("law {part}"), found, 2));
            for (part, found, rows) in parts.into_iter().chain([("offset".into(), offset, 3)]) {
                match (found, facts.matrix(&key(&part), rows)) {
                    (Some(found), Some(stored)) if found.shape() == stored.shape() => {
                        assert!(
                            distance(&found, &stored) <= 1e-12,
                            "{name}, {part}: {found} is not {stored}"
                        );
                    }
                    (found, stored) => assert_eq!(found, stored, "{name}, {part}"),
                }
            }
        }
    }
}

#[test]
fn paper_and_fixed_go_on_to_the_numbers_of_the_release() {
    for name in EXACT {
        let (mut fleet, facts) = resume(name);
        fleet.run(400);
        facts.check(name, "later", &fleet, 1e-7);
    }
}

#[test]
fn a_learned_gain_is_not_lost_in_the_steps_after_opening() {
    for name in LEARNED {
        let (mut fleet, _) = resume(name);
        let before = error(&fleet);
        for step in 0..300 {
            fleet.run(1);
            let learns = fleet.agents.iter().all(|agent| agent.phase() == Phase::Learning);
            assert!(learns && error(&fleet) < before + 0.1, "{name}, step {step}: {}", error(&fleet));
        }
    }
}

#[test]
fn a_prior_and_a_log_still_count() {
    for name in TOLD {
        let (mut fleet, _) = resume(name);
        fleet.run(30);
        // Thirty samples alone leave `B` almost unknown.
        let off = fleet.agents[0].model_error(plant().dynamics()).unwrap();
        assert!(off < 0.2, "{name}: {off}");
        fleet.run(170);
        assert!(error(&fleet) < 0.2, "{name}: {} {:?}", error(&fleet), fleet.agents[0].record());
    }
}

#[test]
fn every_learner_ends_near_the_riccati_gain() {
    for name in LEARNED.into_iter().chain(TOLD).chain(UNSETTLED) {
        let (mut fleet, _) = resume(name);
        let before = fleet.agents[0].record().steps;
        fleet.run(4000);
        for agent in &fleet.agents {
            assert_eq!((agent.record().steps, agent.phase()), (before + 4000, Phase::Learning), "{name}");
        }
        // What the noise leaves was up to 0.12 in the release.
        assert!(error(&fleet) < 0.2, "{name}: {}", error(&fleet));
    }
}

#[test]
fn an_agent_keeps_its_target_its_limits_and_what_it_knew_of_a_delay() {
    let (mut fleet, facts) = resume(REAL);
    let target = [4.0, -2.0, 0.0];
    let (weights, mut total, mut mean) = (cost(1).with_target(&target).unwrap(), 0.0, Matrix::zeros(3, 1));
    for step in 0..2000 {
        let state = fleet.states.clone();
        fleet.run(1);
        let action = fleet.waiting.as_ref().unwrap().as_slice();
        assert!((-2.0..=1.5).contains(&action[0]) && (-1.5..=1.0).contains(&action[1]), "{step}: {action:?}");
        assert!(fleet.agents[0].record().past_actions > 0, "step {step}");
        total += weights.charge(state.as_slice(), action);
        mean += state / 2000.0;
    }
    // `K0` costs twice what the release did.
    let ratio = total / 2000.0 / facts.matrix("later cost", 1).unwrap()[0];
    assert!(ratio < 1.1, "{ratio}");
    assert!(distance(&mean, &Matrix::from_column_slice(3, 1, &target)) < 0.1, "{mean}");
}

#[test]
fn an_opened_agent_can_be_saved_again_and_goes_on_identically() {
    for name in all() {
        let (mut once, mut twice) = (resume(name).0, resume(name).0);
        for agent in &mut twice.agents {
            *agent = Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap();
        }
        once.run(50);
        twice.run(50);
        assert_eq!(once.states, twice.states, "{name}");
    }
}

fn message_of(name: &str) -> Message {
    let bytes = std::fs::read(fixture(name).join("message-of-1.bin")).unwrap();
    let message = Message::from_bytes(&bytes).unwrap();
    assert_eq!(message.to_bytes(), bytes);
    message
}

#[test]
fn a_message_of_paper_is_what_the_agent_still_sends() {
    let (message, fleet) = (message_of("paper-learning"), open("paper-learning").0);
    assert!(fleet.agents[0].accepts(&message));
    assert_eq!(fleet.agents[1].message(), message);
}

#[test]
fn a_message_of_adaptive_is_known_to_be_outdated() {
    let message = message_of("adaptive-learned");
    assert_eq!(message.step(), 2000);
    assert!(message.is_outdated() && !open("adaptive-learned").0.agents[0].accepts(&message));
    assert!(!open("paper-learning").0.agents[0].accepts(&message));
}
