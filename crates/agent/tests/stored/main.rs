//! Fleets saved by release 0.1.0 open and go on. `tests/fixtures/README.md` says how they were made.

mod damaged;
mod fleet;
mod format2;
mod format3;
mod release_0_2;

use dolqr_agent::{Agent, Message, Phase};
use dolqr_core::{Matrix, lqr};
use fleet::{Fleet, PLANTS, account, cost, plant};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// `paper` and `fixed`, whose results stay the same.
const EXACT: [&str; 7] = [
    "paper-exploring",
    "paper-identifying",
    "paper-identifying-until-agreed",
    "paper-learning",
    "paper-mid-step",
    "paper-holding",
    "fixed",
];
/// Learners that a later release may improve, saved once they had learned.
const LEARNED: [&str; 5] = ["adaptive-learned", "adaptive-mid-step", "known", "riccati", "centralized"];
/// The same, saved while they were far from the best gain.
const UNSETTLED: [&str; 4] =
    ["adaptive-new", "adaptive-early", "adaptive-first-model", "adaptive-fallen-back"];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fleets-0.1.0").join(name)
}

/// What the release said of a fleet: lines of `key: value`.
struct Facts(BTreeMap<String, String>);

impl Facts {
    fn read(folder: &Path) -> Self {
        let text = std::fs::read_to_string(folder.join("facts.txt")).unwrap();
        let pairs = text.lines().map(|line| line.split_once(": ").unwrap());
        Self(pairs.map(|(key, value)| (key.into(), value.into())).collect())
    }

    /// Stored by columns.
    fn matrix(&self, key: &str, rows: usize) -> Option<Matrix> {
        let values: Vec<f64> = self.0.get(key)?.split(' ').map(|word| word.parse().unwrap()).collect();
        Some(Matrix::from_column_slice(rows, values.len() / rows, &values))
    }

    /// Holds the fleet to what it was at `moment`, which is `saved` or `later`.
    fn check(&self, name: &str, moment: &str, fleet: &Fleet, tolerance: f64) {
        let check = |key: String, found: Option<Matrix>, rows: usize| match (found, self.matrix(&key, rows)) {
            (Some(found), Some(stored)) => {
                assert!(distance(&found, &stored) <= tolerance, "{name}, {key}: {found} is not {stored}");
            }
            (found, stored) => assert_eq!(found, stored, "{name}, {key}"),
        };
        check(format!("{moment} states"), Some(fleet.states.clone()), 3);
        for (number, agent) in fleet.agents.iter().enumerate() {
            assert_eq!(account(agent), self.0[&format!("{moment} {number} account")], "{name}");
            check(format!("{moment} {number} gain"), Some(agent.gain().clone()), 2);
            check(format!("{moment} {number} model"), agent.model().map(|model| model.stacked()), 3);
        }
    }
}

/// Relative to the size of `expected`.
fn distance(found: &Matrix, expected: &Matrix) -> f64 {
    (found - expected).norm() / expected.norm().max(f64::MIN_POSITIVE)
}

fn open(name: &str) -> (Fleet, Facts) {
    let facts = Facts::read(&fixture(name));
    let agent = |number| {
        let bytes = std::fs::read(fixture(name).join(format!("{number}.bin"))).unwrap();
        Agent::from_bytes(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"))
    };
    let agents = (0..if name == "centralized" { 1 } else { PLANTS }).map(agent).collect();
    let states = facts.matrix("saved states", 3).unwrap();
    (Fleet::new(agents, states, matches!(name, "riccati" | "centralized"), 2), facts)
}

/// The fleet, at the start of a step.
fn resume(name: &str) -> (Fleet, Facts) {
    let (mut fleet, facts) = open(name);
    if name.ends_with("mid-step") {
        fleet.update();
    }
    (fleet, facts)
}

#[test]
fn every_agent_opens_with_its_record_phase_gain_and_model() {
    for name in EXACT.into_iter().chain(LEARNED).chain(UNSETTLED) {
        let (fleet, facts) = open(name);
        facts.check(name, "saved", &fleet, 1e-12);
        for (number, agent) in fleet.agents.iter().enumerate() {
            let iterations = agent.record().projection_iterations.to_string();
            assert_eq!(iterations, facts.0[&format!("saved {number} iterations")], "{name}");
            assert_eq!((agent.neighborhood().agent, agent.shape()), (number, (3, 2)), "{name}");
        }
    }
}

#[test]
fn paper_and_fixed_go_on_to_the_numbers_of_the_release() {
    for name in EXACT {
        let (mut fleet, facts) = resume(name);
        fleet.run(400);
        // A projection is exact to 1e-9, and the descent remembers about a hundred of them.
        facts.check(name, "later", &fleet, 1e-7);
    }
}

#[test]
fn a_learned_gain_is_not_lost_in_the_steps_after_opening() {
    for name in LEARNED {
        let (mut fleet, facts) = resume(name);
        for step in 0..100 {
            fleet.run(1);
            for (number, agent) in fleet.agents.iter().enumerate() {
                let moved =
                    distance(agent.gain(), &facts.matrix(&format!("saved {number} gain"), 2).unwrap());
                assert!(moved < 0.1 && agent.phase() == Phase::Learning, "{name}, step {step}: {moved}");
            }
        }
    }
}

#[test]
fn every_learner_ends_near_the_riccati_gain() {
    let best = lqr(plant().dynamics(), &cost(1)).unwrap().gain;
    for name in LEARNED.into_iter().chain(UNSETTLED) {
        let (mut fleet, _) = resume(name);
        let before: Vec<u64> = fleet.agents.iter().map(|agent| agent.record().steps).collect();
        fleet.run(4000);
        for (agent, before) in fleet.agents.iter().zip(before) {
            let (record, error) = (agent.record(), distance(agent.gain(), &best));
            assert_eq!((record.steps, record.failed_projections), (before + 4000, 0), "{name}");
            // `K0` is 0.74 away. What the noise leaves of that was up to 0.11 in the release.
            assert!(error < 0.2 && agent.phase() == Phase::Learning, "{name}: {error}");
        }
    }
}

#[test]
fn an_opened_agent_can_be_saved_again_and_goes_on_identically() {
    for name in EXACT.into_iter().chain(LEARNED).chain(UNSETTLED) {
        let (mut once, mut twice) = (resume(name).0, resume(name).0);
        for agent in &mut twice.agents {
            *agent = Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap();
        }
        once.run(50);
        twice.run(50);
        assert_eq!(once.states, twice.states, "{name}");
    }
}

#[test]
fn a_message_of_the_release_is_read_and_known_to_be_outdated() {
    let bytes = std::fs::read(fixture("adaptive-learned/message-of-1.bin")).unwrap();
    let message = Message::from_bytes(&bytes).unwrap();
    assert_eq!((message.step(), message.to_bytes()), (2000, bytes));
    let agent = &open("adaptive-learned").0.agents[0];
    assert!(message.is_outdated() && !agent.accepts(&message) && !agent.message().is_outdated());
    assert!(!open("paper-learning").0.agents[0].accepts(&message));
}
