//! The algorithms, in whole simulated fleets.

mod adaptive;
mod departures;
mod fallbacks;
mod faults;
mod findings;
mod fleets;
mod informed;
mod memory;
mod objective;
mod paper;
mod parts;
mod planner;
mod trends;

use dolqr_runner::{Options, Results, run};
use dolqr_scenario::{Draft, Scenario};
use serde_json::Value;

/// The paper's experiment, with these keys changed.
fn scenario(changes: &Value) -> Scenario {
    let mut draft = Draft::parse(include_str!("../../../../examples/paper.toml"), "paper.toml").unwrap();
    changes.as_object().unwrap().iter().for_each(|(key, value)| draft.set(key, value.clone()).unwrap());
    draft.resolve().unwrap()
}

fn simulate(changes: &Value) -> Results {
    run(&scenario(changes), &Options::default(), |_| true).unwrap()
}

fn from_text(text: &str) -> Scenario {
    Draft::parse(text, "test.toml").unwrap().resolve().unwrap()
}

fn run_text(text: &str) -> Results {
    run(&from_text(text), &Options::default(), |_| true).unwrap()
}

fn regret(changes: &Value) -> f64 {
    simulate(changes).summary.average_regret.mean.unwrap()
}

#[test]
fn a_plant_s_path_does_not_depend_on_the_size_of_the_fleet() {
    // Isolated agents share nothing, and the larger fleet goes through in many chunks.
    let gains = |agents: usize| {
        let changes = serde_json::json!({ "controller.algorithm": "isolated", "network.agents": agents, "horizon": 200, "trials": 1 });
        simulate(&changes).summary.final_gains
    };
    let (few, many) = (gains(40), gains(300));
    assert!(few[..] == many[..40] && few[0] != few[39]);
}

#[test]
fn the_step_loop_allocates_nothing() {
    let skewed = serde_json::json!({ "A": [[0.9, 0.3], [0.0, 0.8]], "B": [[1.0, 0.0], [0.5, 1.0]] });
    for (algorithm, plant) in
        [("paper", None), ("adaptive", None), ("paper", Some(&skewed)), ("adaptive", Some(&skewed))]
    {
        let mut changes = serde_json::json!({ "controller.algorithm": algorithm, "controller.explore_steps": 100, "controller.identify_steps": 10, "horizon": 1000 });
        if let Some(plant) = plant {
            changes["plant"] = plant.clone();
            changes["controller.K0"] = 0.into();
            changes["controller.nu"] = 1000.into();
        }
        let scenario = scenario(&changes);
        let mut simulation = dolqr_runner::Simulation::new(&scenario, 0).unwrap();
        (0..150).for_each(|_| assert!(simulation.step().unwrap()));
        // A guard may hold an agent back for a while, but each must be counted while it learns.
        let mut has_learned = vec![false; simulation.agents().len()];
        let counted = allocation_counter::measure(|| {
            while simulation.step().unwrap() {
                let learn =
                    simulation.agents().iter().map(|agent| agent.phase() == dolqr_agent::Phase::Learning);
                has_learned.iter_mut().zip(learn).for_each(|(has, learns)| *has |= learns);
            }
        });
        assert_eq!((counted.count_total, simulation.steps()), (0, 1000), "{algorithm}");
        assert!(has_learned.iter().all(|has| *has), "{algorithm}");
    }
}
