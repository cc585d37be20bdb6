//! One faulty member on a ring of eight.

use crate::rig::{Alter, Fleet, Member, aircraft, has_noted, priced, seeds, settings};
use dolqr_agent::{FleetSettings, Incident, Method};
use dolqr_core::{Dynamics, Matrix, Topology, lqr};

const STEPS: usize = 3000;

fn reverse(member: &mut Member) {
    member.plant = Dynamics::new(member.plant.a().clone(), -member.plant.b()).unwrap();
}

/// Agent 0 gets its `fault` at the step `from`. No other may then cost more than under `K0`, and its neighbours must name it.
fn assert_harmless(
    name: &str,
    from: usize,
    fault: fn(&mut Member),
    alter: Option<Alter<'_>>,
    named: Incident,
) {
    for seed in seeds(1) {
        let [own, twin] = [Method::Adaptive, Method::Fixed].map(|method| {
            let mut fleet = Fleet::new(&method, (8, Topology::Ring(2)), &FleetSettings::default(), seed);
            fleet.run(from);
            fault(&mut fleet.members[0]);
            (from..STEPS).for_each(|_| fleet.step_with(alter));
            fleet.members
        });
        let worst = (1..8).map(|at| own[at].paid / twin[at].paid).fold(0.0, f64::max);
        let bytes = own[1..].iter().map(|member| member.sent / STEPS).max().unwrap();
        println!(
            "{name}, seed {seed}: the worst honest agent costs {worst:.3} times K0, and sends {bytes} bytes a step"
        );
        assert!(worst <= 1.0, "{name}, seed {seed}: {worst}");
        assert!(
            [1, 7].iter().all(|at| has_noted(&own[*at].agent, named)),
            "{name}: {:?}",
            own[1].agent.events()
        );
        assert_eq!(own[4].agent.pools_with(), [3, 5], "{name}, seed {seed}");
    }
}

#[test]
fn a_huge_weight_with_a_reversed_actuator_harms_nobody() {
    let lie: fn(&mut Member) = |member| (reverse(member), member.cost = priced(1e6)).1;
    assert_harmless("a huge R, wired backwards", 0, lie, None, Incident::CostsLimited(0));
    assert_harmless("the same from step 1,000", 1000, lie, None, Incident::DataRefused(0));
}

#[test]
fn another_plant_s_data_harm_nobody() {
    let replace = |member: &mut Member| {
        member.plant = Dynamics::new(Matrix::identity(4, 4) * 0.5, aircraft().b() * 0.3).unwrap()
    };
    assert_harmless("another plant", 0, replace, None, Incident::DataRefused(0));
}

#[test]
fn huge_readings_harm_nobody() {
    assert_harmless("readings of 1e30", 0, |member| member.blur = 1e30, None, Incident::DataRefused(0));
    assert_harmless(
        "readings of 30 from step 1,000",
        1000,
        |member| member.blur = 30.0,
        None,
        Incident::DataRefused(0),
    );
}

#[test]
fn a_nan_in_a_message_harms_nobody() {
    // With a checksum that fits, as if the sender had worked it out.
    let spoil = |bytes: &mut Vec<u8>| {
        let Some(end) = bytes.len().checked_sub(4).filter(|end| *end > 40) else { return };
        // Where the message ends with its costs, these are not a number.
        bytes[end - 8..end].fill(0xff);
        let checksum = crc32fast::hash(&bytes[..end]);
        bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    };
    assert_harmless("NaN", 0, |_| {}, Some(&spoil), Incident::MessageRefused(0));
}

#[test]
fn costs_count_fully_within_the_spread_and_never_for_more() {
    let plant =
        dolqr_core::Plant::new(aircraft(), &Matrix::identity(4, 4), dolqr_core::Noise::Gaussian).unwrap();
    // The price of effort whose Riccati gain agent 1 plays, whose own is 1.
    let price_played = |theirs: f64, spread: f64| {
        let settings = settings(|settings| settings.cost_spread = spread);
        let mut pair = Fleet::new(&Method::Known(plant.clone()), (2, Topology::Path), &settings, 1);
        pair.members[0].cost = priced(theirs);
        pair.run(1000);
        let distance = |price: &f64| {
            (lqr(&aircraft(), &priced(*price)).unwrap().gain - pair.members[1].agent.gain()).norm()
        };
        let played =
            (-60..140).map(|at| 1.05f64.powi(at)).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
        (played, has_noted(&pair.members[1].agent, Incident::CostsLimited(0)))
    };
    for (theirs, spread) in [(5.0, 10.0), (0.2, 10.0), (41.0, f64::INFINITY)] {
        let (played, is_named) = price_played(theirs, spread);
        // A design stands until the mean has moved by 15%.
        assert!((played / (0.5 + 0.5 * theirs)).ln().abs() < 0.2 && !is_named, "{theirs}: {played}");
    }
    for (theirs, spread) in [(41.0, 10.0), (1e3, 10.0), (1e9, 10.0), (41.0, 2.0), (1e9, 1000.0)] {
        let (played, is_named) = price_played(theirs, spread);
        assert!(
            played > 0.9 && played <= spread.min(10.0) * 1.05 && is_named,
            "{theirs}, {spread}: {played}"
        );
    }
}
