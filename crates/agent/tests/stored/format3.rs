//! Agents saved in format 3 go on, with or without the state of their heuristics.

use crate::damaged::{body, sealed};
use crate::fleet::{Fleet, PLANTS, account, cost, plant};
use crate::{Facts, distance};
use ciborium::Value;
use dolqr_agent::{Agent, Assumptions, Method, Phase, Prior, Schedule};
use dolqr_core::{Compensator, Limits, Matrix, Neighborhood, Network, Pid, Seed, Topology, lqr};
use std::path::{Path, PathBuf};

/// Each fleet, and the steps after which its fixture was saved.
pub(crate) const FLEETS: [(&str, u64); 13] = [
    ("paper-exploring", 10),
    ("paper-identifying", 220),
    ("paper-learning", 330),
    ("fixed-pi", 50),
    ("known", 100),
    ("adaptive-new", 0),
    ("adaptive-prior", 2),
    ("adaptive-early", 30),
    ("adaptive-learned", 2100),
    ("adaptive-no-gain", 300),
    ("adaptive-pi", 300),
    ("adaptive-real", 1000),
    ("centralized", 300),
];

pub(crate) fn fleet(name: &str, steps: u64) -> Fleet {
    let gain = Matrix::from_row_slice(2, 3, &[-0.3, 0.0, 0.0, 0.0, -0.1, 0.0]);
    let method = match name.split('-').next() {
        Some("paper") => {
            let assumptions = Assumptions::new(1000, plant().covariance().clone(), 1.0, 0.5, 3.0);
            let mut schedule = Schedule::new(&assumptions).unwrap();
            (schedule.explore_steps, schedule.identify_steps) = (200, Some(100));
            (schedule.step_size, schedule.trace_bound) = (0.02, 100.0);
            Method::Paper(schedule)
        }
        Some("fixed") => Method::Fixed,
        Some("known") => Method::Known(plant()),
        _ => Method::Adaptive,
    };
    let fallback = if name.ends_with("-pi") {
        let integral = Matrix::from_row_slice(2, 3, &[0.01, 0.0, 0.0, 0.0, 0.005, 0.0]);
        Pid::matrices(-&gain, integral, Matrix::zeros(2, 3)).build().unwrap()
    } else {
        Compensator::gain(&gain)
    };
    let is_fleet = name.starts_with("paper") || ["adaptive-early", "adaptive-learned"].contains(&name);
    let network = Network::new(PLANTS, &Topology::Path, None).unwrap();
    let agent = |number: usize| {
        let place = if is_fleet { network.neighborhood(number) } else { Neighborhood::alone(0) };
        match (name, Seed::new(1, 0, number)) {
            ("adaptive-no-gain", seed) => Agent::without_gain(&method, 3, &[1.0; 2], place, seed).unwrap(),
            (_, seed) => Agent::with_fallback(&method, &fallback, place, seed).unwrap(),
        }
    };
    let mut agents: Vec<Agent> = (0..if is_fleet { PLANTS } else { 1 }).map(agent).collect();
    let first = &mut agents[0];
    match name {
        "adaptive-prior" => first.assume(&Prior::new(plant().dynamics(), 1000.0).unwrap()).unwrap(),
        "adaptive-real" => {
            first.aim(&[4.0, -2.0, 0.0]).unwrap();
            first.limit_inputs(&Limits::new(vec![-2.0, f64::NEG_INFINITY], vec![1.5, 1.0]).unwrap()).unwrap();
        }
        "centralized" => {
            (1..PLANTS).for_each(|copy| assert_eq!(first.add_plant(Seed::new(1, 0, copy)), copy))
        }
        _ => {}
    }
    let plants = if is_fleet || name == "centralized" { PLANTS } else { 1 };
    let mut fleet = Fleet::new(agents, Matrix::zeros(3, plants), !is_fleet, 1);
    fleet.waiting = (name == "adaptive-real").then(|| Matrix::zeros(2, 1));
    fleet.run(steps);
    fleet
}

/// The same plants, on other disturbances, with a `copy` of each agent.
fn copied(fleet: &Fleet, copy: impl Fn(&Agent) -> Agent) -> Fleet {
    let agents = fleet.agents.iter().map(copy).collect();
    let mut copied = Fleet::new(agents, fleet.states.clone(), fleet.agents.len() == 1, 2);
    copied.waiting.clone_from(&fleet.waiting);
    copied
}

#[test]
fn a_copy_through_bytes_or_json_goes_on_identically() {
    let copies: [fn(&Agent) -> Agent; 3] = [
        Agent::clone,
        |agent| Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap(),
        |agent| serde_json::from_str(&serde_json::to_string(agent).unwrap()).unwrap(),
    ];
    for (name, steps) in FLEETS {
        let original = fleet(name, steps);
        let [kept, bytes, json] = copies.map(|copy| {
            let mut fleet = copied(&original, copy);
            fleet.run(300);
            (fleet.agents.iter().map(|agent| agent.to_bytes().unwrap()).collect::<Vec<_>>(), fleet.states)
        });
        assert!(kept == bytes && kept == json, "{name}");
    }
}

/// Applies `change` to the fields of everything that has a `working` part, and counts those.
fn with_working(value: &mut Value, change: fn(&mut Vec<(Value, Value)>)) -> usize {
    match value {
        Value::Map(fields) if fields.iter().any(|(name, _)| name.as_text() == Some("working")) => {
            change(fields);
            1
        }
        Value::Map(fields) => fields.iter_mut().map(|(_, value)| with_working(value, change)).sum(),
        Value::Array(items) => items.iter_mut().map(|item| with_working(item, change)).sum(),
        _ => 0,
    }
}

#[test]
fn what_was_learned_suffices_to_go_on() {
    type Change = fn(&mut Vec<(Value, Value)>);
    let changes: [Change; 2] = [
        |fields| fields.retain(|(name, _)| name.as_text() == Some("learned")),
        |fields| fields[1].1 = Value::Map(vec![("9.9.9".into(), "fields of a later release".into())]),
    ];
    for (name, steps) in
        FLEETS.into_iter().filter(|(name, _)| !name.starts_with("paper") && *name != "fixed-pi")
    {
        let original = fleet(name, steps);
        let [mut absent, mut foreign] = changes.map(|change| {
            copied(&original, |agent| {
                let mut saved = body(&agent.to_bytes().unwrap());
                assert!(with_working(&mut saved, change) > 0, "{name}");
                let copy = Agent::from_bytes(&sealed(3, &saved)).unwrap();
                assert_eq!(
                    (copy.law(), copy.model(), copy.offset()),
                    (agent.law(), agent.model(), agent.offset())
                );
                assert_eq!((copy.record(), copy.phase()), (agent.record(), agent.phase()), "{name}");
                copy
            })
        });
        let mut whole = copied(&original, Agent::clone);
        for step in 0..200 {
            [&mut whole, &mut absent, &mut foreign].into_iter().for_each(|fleet| fleet.run(1));
            let moved = distance(absent.agents[0].gain(), whole.agents[0].gain());
            assert!(name != "adaptive-learned" || moved < 0.1, "step {step}: {moved}");
        }
        assert_eq!(absent.states, foreign.states, "{name}");
        assert!(absent.states.amax() < 50.0 && absent.agents[0].model().is_some(), "{name}");
    }
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-3").join(name)
}

/// Writes each folder that is missing, and never one that exists:
/// `cargo test -p dolqr-agent --test stored -- --ignored write_the_fixtures`.
#[test]
#[ignore = "writes into tests/fixtures"]
fn write_the_fixtures() {
    let line = |key: String, matrix: &Matrix| {
        format!(
            "saved {key}: {}\n",
            matrix.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(" ")
        )
    };
    for (name, steps) in FLEETS.into_iter().filter(|(name, _)| !fixture(name).exists()) {
        let fleet = fleet(name, steps);
        std::fs::create_dir_all(fixture(name)).unwrap();
        let mut facts = line("states".into(), &fleet.states);
        facts.extend(fleet.waiting.iter().map(|waiting| line("waiting".into(), waiting)));
        for (number, agent) in fleet.agents.iter().enumerate() {
            std::fs::write(fixture(name).join(format!("{number}.bin")), agent.to_bytes().unwrap()).unwrap();
            facts += &format!("saved {number} account: {}\n", account(agent));
            facts += &line(format!("{number} gain"), agent.gain());
            facts.extend(agent.model().map(|model| line(format!("{number} model"), &model.stacked())));
        }
        std::fs::write(fixture(name).join("facts.txt"), facts).unwrap();
        assert_eq!(open(name).0.agents.len(), fleet.agents.len());
    }
}

fn open(name: &str) -> (Fleet, Facts) {
    let facts = Facts::read(&fixture(name));
    let files = (0..).map_while(|number| std::fs::read(fixture(name).join(format!("{number}.bin"))).ok());
    let agents: Vec<Agent> = files.map(|bytes| Agent::from_bytes(&bytes).unwrap()).collect();
    let is_lone = agents.len() == 1;
    let mut fleet = Fleet::new(agents, facts.matrix("saved states", 3).unwrap(), is_lone, 2);
    fleet.waiting = facts.matrix("saved waiting", 2);
    (fleet, facts)
}

#[test]
fn every_fixture_opens_with_its_record_phase_gain_and_model_and_goes_on() {
    let best = lqr(plant().dynamics(), &cost(1)).unwrap().gain;
    for (name, steps) in FLEETS {
        let (mut fleet, facts) = open(name);
        facts.check(name, "saved", &fleet, 1e-12);
        fleet.run(4000);
        let agent = &fleet.agents[0];
        assert!(agent.record().steps == steps + 4000 && fleet.states.amax() < 50.0, "{name}");
        if !name.starts_with("paper") && !name.ends_with("-pi") && name != "adaptive-real" {
            let error = distance(agent.gain(), &best);
            assert!(error < 0.2 && agent.phase() == Phase::Learning, "{name}: {error}");
        }
    }
}
