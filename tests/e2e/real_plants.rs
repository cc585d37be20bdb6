//! Plants that depart from the paper's, through the command.

use crate::support::{Desk, in_repository, number};

const FLEET: &str = "
horizon = 200
trials = 2
network.agents = 4
costs = { kind = 'constant', target = 2 }
controller = { K0 = -1.1, input_min = -9, algorithm = 'fixed' }
[plant]
A = 0.9
B = 1
sensor_noise = 0.1
variants = [{}, { B = 0.5 }]
changes = [{ step = 195, agents = [0], delay = 1 }]";

#[test]
fn check_describes_the_real_plants_and_warns_of_those_that_k0_does_not_hold() {
    let desk = Desk::new();
    desk.write("s.toml", FLEET);
    let told = desk.run("check s.toml").ends(0, &["K0 does not hold variant 0 after change 0"]).stdout;
    for part in [
        "sensor_noise: measurements are noisy",
        "variants: 2 dealt to the agents in turn, which replace B",
        "holds variant 1: the loop has spectral radius 0.35",
        "does not hold variant 0 after change 0 (step 195, agent 0): the loop has spectral radius 1.04",
        "clipped to at least -9",
        "about a target; regret is against the informed controller",
    ] {
        assert!(told.contains(part), "{part}: {told}");
    }
    let found = desk.json("check s.toml");
    assert!(found["benchmark"] == "informed" && found["real_plants"][2]["held_by_initial_gain"] == false);
}

#[test]
fn a_run_on_real_plants_is_stored_and_reported_again() {
    let desk = Desk::new();
    desk.write("s.toml", FLEET);
    let summary = desk.json("run s.toml --out kept");
    assert!(summary["unstable_agents"] == 2 && number(&summary["cost_ratio"]) > 1.0, "{summary}");
    assert!((number(&summary["initial_gain_cost_ratio"]) - 1.0).abs() < 1e-9);
    assert_eq!(desk.json("report kept"), summary);
}

#[test]
fn lqr_of_a_scenario_with_c_charges_the_outputs() {
    let desk = Desk::new();
    desk.write("s.toml", "plant = { A = 1, B = 1, C = 2 }\ncosts = { Q = 0.25 }");
    assert!((number(&desk.json("lqr s.toml")["P"][0][0]) - 1.618_033_988_75).abs() < 1e-9);
}

#[test]
fn adaptive_beats_k0_on_the_examples_of_real_plants() {
    let desk = Desk::new();
    for (example, finding) in [("drone", "agents_with_memory"), ("buildings", "agents_with_offset")] {
        desk.fetch(in_repository(&format!("examples/{example}.toml")), "s.toml");
        let summary = desk.json("run s.toml --horizon 4000 --trials 1");
        assert!(number(&summary["initial_gain_cost_ratio"]) < 1.0, "{example}: {summary}");
        assert_eq!(summary["findings"][finding], summary["agents"], "{example}: {summary}");
    }
}
