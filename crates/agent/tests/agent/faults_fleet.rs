//! Fleets with dead time, steps in the load, a liar and an unlike neighbour.

use crate::rig::{Plant, Rig, assert_beside_twin, assert_worst, priced};
use dolqr_agent::{Agent, Method};
use dolqr_core::{Dynamics, Matrix, Network, Purpose, Seed, Topology};

/// A ring, or a pair.
fn fleet(method: &Method, agents: usize, gain: &[f64], plant: &Plant, price: f64, seed: u64) -> Vec<Rig> {
    let topology = if agents > 2 { Topology::Ring(2) } else { Topology::Path };
    let (network, gain) =
        (Network::new(agents, &topology, None).unwrap(), Matrix::from_row_slice(1, gain.len(), gain));
    let agent = |at| Agent::new(method, &gain, network.neighborhood(at), Seed::new(seed, 0, at)).unwrap();
    (0..agents).map(|at| Rig::new(agent(at), plant.clone(), price, seed)).collect()
}

/// Each agent's cost of the step.
fn step(fleet: &mut [Rig]) -> Vec<f64> {
    let messages = Vec::from_iter(fleet.iter().map(|rig| rig.agent.message()));
    fleet.iter_mut().map(|rig| (rig.act(0.0), rig.finish(&messages)).1).collect()
}

#[test]
fn a_fleet_with_dead_time_and_a_drifting_load_stays_near_k0() {
    let plant = Plant { dead_time: 12, pole: 0.99, ..Plant::new(&[0.85], &[0.15], &[0.001f64.sqrt()]) };
    assert_beside_twin("fleet with dead time", 3, 1.5, |method, seed| {
        let mut fleet = fleet(method, 4, &[-0.3], &plant, 0.01, seed);
        (0..10_000).flat_map(|_| step(&mut fleet)).sum()
    });
}

#[test]
fn a_liar_costs_no_honest_agent_much() {
    let plant = Plant::new(&[1.05, 0.2, 0.0, 0.9], &[0.0, 0.5], &[0.1; 2]);
    assert_worst("the worst honest agent beside a liar", 2, 1.5, |seed| {
        let [own, twin] = [Method::Adaptive, Method::Fixed].map(|method| {
            let (mut fleet, mut totals) = (fleet(&method, 8, &[-0.4, -0.5], &plant, 1.0, seed), [0.0; 8]);
            (fleet[0].cost, fleet[0].plant.b) = (priced((2, 1), 1e6), -&plant.b);
            fleet[0].agent.allow_rescue(false);
            for _ in 0..6000 {
                totals.iter_mut().zip(step(&mut fleet)).for_each(|(total, cost)| *total += cost);
                // `K0` does not hold the liar's plant, so that has end stops.
                fleet[0].state.apply(|entry| *entry = entry.clamp(-10.0, 10.0));
            }
            totals
        });
        (1..8).map(|at| own[at] / twin[at]).fold(0.0, f64::max)
    });
}

#[test]
fn a_log_survives_the_refusal_of_an_unlike_neighbour() {
    let plant = Plant::new(&[0.9], &[1.0], &[1.0]);
    let truth = Dynamics::new(plant.a.clone(), plant.b.clone()).unwrap();
    assert_worst("the model's largest error", 5, 0.15, |seed| {
        let mut noise = Seed::new(seed, 1, 0).stream(Purpose::Disturbance);
        let (mut states, inputs) = (Matrix::zeros(2001, 1), Matrix::from_fn(2000, 1, |_, _| noise.normal()));
        (0..2000).for_each(|at| states[at + 1] = 0.9 * states[at] + inputs[at] + noise.normal());
        let mut pair = fleet(&Method::Adaptive, 2, &[-0.1], &plant, 1.0, seed);
        pair[1].plant = Plant::new(&[0.3], &[-1.0], &[1.0]);
        pair[0].agent.learn_from(&states, &inputs).unwrap();
        // Without excitation, its own data cannot replace the log.
        pair[0].agent.limit_excitation(&[0.0]).unwrap();
        // Until the neighbour is refused, its data can outweigh the log.
        let errors = Vec::from_iter((0..2000).filter_map(|_| {
            step(&mut pair);
            let is_refused = pair[0].agent.record().trust == Some(0.0);
            is_refused.then(|| pair[0].agent.model_error(&truth).unwrap_or(f64::INFINITY))
        }));
        assert!(errors.len() > 1500, "seed {seed}: refused for {} steps", errors.len());
        // The model follows at the next review.
        errors[100..].iter().copied().fold(0.0, f64::max)
    });
}

#[test]
fn a_step_in_the_load_is_not_taken_for_a_change_of_the_plant() {
    // Surge drums: the level is measured, and the outlet valve lags.
    let plant = Plant {
        sensor_noise: 0.1,
        ..Plant::new(&[1.0, -0.02, 0.0, 0.7], &[0.0, 0.3], &[0.001f64.sqrt(), 0.0])
    };
    let run = |method: &Method, seed| {
        let (mut drums, mut peak) = (fleet(method, 4, &[2.0], &plant, 0.05, seed), 0.0);
        drums.iter_mut().for_each(|drum| drum.limit(-40.0, 60.0));
        for at in 0..5000 {
            peak = step(&mut drums).into_iter().fold(peak, f64::max);
            drums.iter_mut().for_each(|drum| drum.state[0] += if at % 1000 < 500 { 0.1 } else { -0.1 });
        }
        (peak, drums.iter().map(|drum| drum.agent.record().changes).sum::<u64>())
    };
    let outcome = |seed| {
        let (peak, changes) = run(&Method::Adaptive, seed);
        (peak / run(&Method::Fixed, seed).0, changes)
    };
    let outcomes = Vec::from_iter((1..=2).map(outcome));
    println!("load steps, the peak over K0's and the changes: {outcomes:.2?}");
    assert!(outcomes.iter().all(|(peak, changes)| *peak <= 3.0 && *changes == 0), "{outcomes:.2?}");
}
