//! Agents that plan under a shared limit or cost.

use crate::jobs::{House, MONTH, Outside, late_mean, scalar};
use crate::rig::{seeds, settings};
use dolqr_agent::{Agent, Engine, FleetSettings, Method};
use dolqr_core::{Compensator, Cost, Network, Purpose, Seed, Topology};

/// The mean excess over the band of four unequal houses behind 16 kW, over the whole month, when this share of the messages is lost.
fn feeder(topology: &Topology, shares_costs: bool, loss: f64, seed: u64) -> f64 {
    let (outside, network) = (Outside::winter(seed), Network::new(4, topology, None).unwrap());
    let chosen =
        settings(|settings| (settings.shared_max, settings.share.costs) = (Some(vec![16.0]), shares_costs));
    let house =
        |(size, at): (f64, usize)| House::new(&Method::Adaptive, size, network.neighborhood(at), seed);
    let mut houses = Vec::from_iter([0.35, 0.5, 1.0, 2.2].into_iter().zip(0..).map(house));
    houses.iter_mut().for_each(|house| house.agent.set_fleet(&chosen).unwrap());
    let (mut chance, mut bytes) = (Seed::new(seed, 0, 0).stream(Purpose::Link), 0);
    for step in 0..MONTH {
        let sent = Vec::from_iter(houses.iter().map(|house| house.agent.message()));
        bytes += sent[0].byte_len();
        for house in &mut houses {
            let arrives = [(); 4].map(|()| chance.uniform() >= loss);
            house.step(&outside, |from| arrives[from].then(|| &sent[from]));
        }
        assert!(houses.iter().map(|house| house.outcome.actions[step]).sum::<f64>() <= 16.0, "step {step}");
    }
    let excess = houses.iter().flat_map(|house| &house.outcome.excess).sum::<f64>() / (4 * MONTH) as f64;
    let late = houses.iter().map(|house| late_mean(&house.outcome.excess)).sum::<f64>() / 4.0;
    let case = format!("seed {seed}, {topology:?}, costs shared: {shares_costs}, loss {loss:.2}");
    println!("{case}: {excess:.4} K, and {late:.4} K in the second half, for {} bytes a step", bytes / MONTH);
    excess
}

#[test]
fn unequal_houses_behind_one_feeder_stay_comfortable() {
    for seed in seeds(1) {
        assert!(feeder(&Topology::Ring(2), true, 1.0 / 3.0, seed) <= 0.03);
    }
}

#[test]
fn they_beat_an_equal_split_on_a_path_and_without_sharing_their_costs() {
    for seed in seeds(1) {
        let equal = feeder(&Topology::Ring(2), true, 1.0, seed);
        assert!(feeder(&Topology::Path, true, 1.0 / 3.0, seed) < 0.5 * equal);
        assert!(feeder(&Topology::Ring(2), false, 1.0 / 3.0, seed) < 0.5 * equal);
    }
}

/// The steady inputs of agents that each want 1 of `y' = (y + u) / 2 + w`, with these weights on the error.
fn steady_inputs(weights: &[f64], settings: &FleetSettings) -> Vec<f64> {
    let (network, mut engine) =
        (Network::new(weights.len(), &Topology::Ring(2), None).unwrap(), Engine::new(1, 1).unwrap());
    let mut agents = Vec::from_iter((0..weights.len()).map(|at| {
        let fallback = Compensator::gain(&scalar(-0.2)).with_rest(&[0.1]).unwrap();
        let mut agent =
            Agent::with_fallback(&Method::Adaptive, &fallback, network.neighborhood(at), Seed::new(1, 0, at))
                .unwrap();
        agent.plan_ahead(12).unwrap();
        agent.set_fleet(settings).unwrap();
        agent.aim(&[1.0]).unwrap();
        (agent, 0.0, Vec::new())
    }));
    let mut noise = Seed::new(1, 0, 0).stream(Purpose::Disturbance);
    for _ in 0..1200 {
        let sent = Vec::from_iter(agents.iter().map(|(agent, ..)| agent.message()));
        for ((agent, output, inputs), weight) in agents.iter_mut().zip(weights) {
            let input = agent.act(&[*output]).unwrap()[0];
            agent.observe(&Cost::new(scalar(*weight), scalar(1e-3)).unwrap()).unwrap();
            engine.update(agent, |from| sent.get(from)).unwrap();
            *output = 0.5 * (*output + input) + 0.01 * noise.normal();
            inputs.push(input);
        }
    }
    agents.iter().map(|(.., inputs)| late_mean(inputs)).collect()
}

#[test]
fn the_limit_is_parted_so_that_more_is_worth_the_same_to_all() {
    let found = steady_inputs(&[4.0, 1.0], &settings(|settings| settings.shared_max = Some(vec![1.2])));
    // `4 (1 - a) = 1 - b` and `a + b = 1.2`.
    assert!((found[0] - 0.84).abs() < 0.04 && (found[1] - 0.36).abs() < 0.04, "{found:?}");
}

#[test]
fn a_shared_cost_is_minimised_together() {
    let found =
        steady_inputs(&[1.0, 1.0, 2.0, 2.0], &settings(|settings| settings.shared_cost = Some(vec![0.25])));
    // `weight (1 - u) = sum / 4` for each, so the sum is 16 / 7.
    let expected = [3.0 / 7.0, 3.0 / 7.0, 5.0 / 7.0, 5.0 / 7.0];
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.05), "{found:?}");
}
