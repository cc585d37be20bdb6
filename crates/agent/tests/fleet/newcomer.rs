//! A newcomer to a fleet that has learned.

use crate::rig::{Fleet, Member, aircraft, priced, seeds};
use dolqr_agent::{FleetSettings, Method};
use dolqr_core::{Dynamics, Matrix, Neighborhood, Topology, lqr};

/// The steady cost of a gain, by the series of its Lyapunov equation, summed by doubling.
fn cost_of(gain: &Matrix) -> f64 {
    let (mut flow, mut value) =
        (aircraft().closed_loop(gain).unwrap(), Matrix::identity(4, 4) + gain.transpose() * gain);
    for _ in 0..12 {
        (value, flow) = (&value + flow.transpose() * &value * &flow, &flow * &flow);
    }
    value.trace()
}

/// A ring of four that has run for 2,000 steps, and then a fifth agent that `joins` two of them or not.
fn grown(joins: bool, seed: u64) -> Fleet {
    let mut fleet = Fleet::new(&Method::Adaptive, (4, Topology::Ring(2)), &FleetSettings::default(), seed);
    fleet.run(if joins { 2000 } else { 0 });
    fleet.members.push(Member::new(
        &Method::Adaptive,
        Neighborhood::alone(4),
        &FleetSettings::default(),
        seed,
    ));
    for neighbor in [0, 3].into_iter().filter(|_| joins) {
        fleet.members[4].agent.join(neighbor).unwrap();
        fleet.members[neighbor].agent.join(4).unwrap();
    }
    fleet
}

#[test]
fn a_newcomer_nears_the_optimum_five_times_sooner_than_alone() {
    let best = cost_of(&lqr(&aircraft(), &priced(1.0)).unwrap().gain);
    let mut totals = [0; 2];
    for seed in seeds(3) {
        // The first step from which on the gain that it plays stays that good for 100 steps.
        let steps = [true, false].map(|joins| {
            let (mut fleet, mut since) = (grown(joins, seed), 0);
            fleet.members.drain(..if joins { 0 } else { 4 });
            for step in 1..=8000 {
                fleet.run(1);
                let law = fleet.members.last().unwrap().agent.played_law();
                since = if cost_of(&law.measurements[0]) <= 1.1 * best { since } else { step };
                if step >= since + 100 {
                    break;
                }
            }
            since
        });
        println!("seed {seed}: {} steps in a fleet, and {} alone", steps[0], steps[1]);
        totals = [0, 1].map(|at| totals[at] + steps[at]);
    }
    assert!(5 * totals[0] <= totals[1], "{totals:?}");
}

#[test]
fn a_newcomer_with_another_plant_keeps_to_its_own_data() {
    let mut fleet = grown(true, 1);
    let plant = Dynamics::new(Matrix::identity(4, 4) * 0.5, aircraft().b().clone()).unwrap();
    fleet.members[4].plant = plant.clone();
    fleet.run(300);
    let (newcomer, veteran) = (&fleet.members[4].agent, &fleet.members[0].agent);
    assert!(newcomer.pools_with().is_empty() && veteran.pools_with() == [1, 3]);
    assert!(
        (newcomer.model().unwrap().a() - plant.a()).amax() < 0.3
            && veteran.model_error(&aircraft()).unwrap() < 0.1
    );
}
