//! What is sent, how much, and what is made of it over poor links.

use crate::rig::{Fleet, Member, aircraft, priced, seeds, settings};
use dolqr_agent::{FleetSettings, Message, Method, Share};
use dolqr_core::{Cost, Matrix, Purpose, Seed, Topology, lqr};

/// The cost of eight agents with unequal weights, and the most bytes that one sends in a step on average.
fn run(topology: Topology, thin: bool, loss: f64, seed: u64) -> (f64, f64) {
    let mut fleet =
        Fleet::new(&Method::Adaptive, (8, topology), &settings(|settings| settings.thin = thin), seed);
    fleet.loss = loss;
    fleet
        .members
        .iter_mut()
        .zip(0..)
        .for_each(|(member, at)| member.cost = priced(0.5 + f64::from(at) / 7.0));
    (fleet.run(8000), fleet.members.iter().map(|member| member.sent).max().unwrap() as f64 / 8000.0)
}

#[test]
fn thin_messages_cost_little_and_so_do_one_way_links() {
    for (seed, loss) in seeds(1).flat_map(|seed| [(seed, 0.0), (seed, 1.0 / 3.0)]) {
        let [(thin, bytes), (full, all)] = [true, false].map(|thin| run(Topology::Ring(2), thin, loss, seed));
        let one_way = if loss > 0.0 { run(Topology::OneWayRing, true, loss, seed).0 / thin } else { 1.0 };
        println!(
            "seed {seed}, loss {loss:.2}: {bytes:.0} bytes for {all:.0}, at {:.4} times the cost; one way {one_way:.4}",
            thin / full
        );
        assert!(bytes <= 200.0 && thin <= 1.02 * full && one_way <= 1.05, "seed {seed}, loss {loss}");
    }
}

#[test]
fn a_longer_model_is_sent_less_often() {
    let mut fleet = Fleet::new(&Method::Adaptive, (3, Topology::Ring(2)), &FleetSettings::default(), 1);
    fleet.members.iter_mut().for_each(|member| member.blur = 0.5);
    fleet.run(8000);
    let Member { agent, sent, .. } = &fleet.members[0];
    println!("with {} past measurements: {} bytes a step", agent.record().past_measurements, sent / 8000);
    assert!(agent.record().past_measurements > 3 && sent / 8000 <= 200);
}

#[test]
fn the_mean_cost_is_right_on_uneven_one_way_links_that_lose_messages() {
    let plant =
        dolqr_core::Plant::new(aircraft(), &Matrix::identity(4, 4), dolqr_core::Noise::Gaussian).unwrap();
    // All hear agent 0, which plain averaging would count for over half.
    let arcs = Topology::Arcs((0..6).flat_map(|at| [(at, (at + 1) % 6), (0, at)]).collect());
    let mut fleet = Fleet::new(&Method::Known(plant), (6, arcs), &FleetSettings::default(), 1);
    (fleet.loss, fleet.members[0].cost) = (1.0 / 3.0, priced(31.0));
    fleet.run(3000);
    let gain = |price: f64| lqr(&aircraft(), &priced(price)).unwrap().gain;
    // A design stands until the mean has moved by 15%.
    let allowed = (gain(6.0) - gain(6.0 / 1.2)).norm();
    assert!(fleet.members.iter().all(|member| (member.agent.gain() - gain(6.0)).norm() < allowed));
}

/// The messages of an agent that is shown the same measurements, actions and messages, and costs that `vary` or not.
fn messages_of(share: &[&str], vary: bool) -> Vec<Message> {
    let chosen = settings(|settings| {
        (settings.shared_max, settings.shared_cost) = (Some(vec![1.0; 2]), Some(vec![0.01; 2]));
        settings.share = Share::from_names(share).unwrap();
    });
    let mut fleet = Fleet::new(&Method::Adaptive, (3, Topology::Ring(2)), &chosen, 1);
    let Member { mut agent, .. } =
        Member::new(&Method::Adaptive, fleet.members[0].agent.neighborhood().clone(), &chosen, 1);
    let (mut engine, mut chance) =
        (dolqr_agent::Engine::new(4, 2).unwrap(), Seed::new(1, 0, 0).stream(Purpose::Cost));
    let mut cost: Cost = priced(1.0);
    let step = |step: usize| {
        let (own, heard) = (agent.message(), [1, 2].map(|at| fleet.members[at].agent.message()));
        agent.act(&fleet.members[0].state).unwrap();
        fleet.run(1);
        agent.applied(&fleet.members[0].action).unwrap();
        if vary && step.is_multiple_of(37) {
            cost =
                priced((3.0 * chance.normal()).exp()).with_target(&[chance.normal(), 0.0, 0.0, 0.0]).unwrap();
        }
        agent.observe(&cost).unwrap();
        engine.update(&mut agent, |from| heard.get(from - 1)).unwrap();
        own
    };
    (0..500).map(step).collect()
}

#[test]
fn messages_that_share_only_data_do_not_depend_on_costs() {
    let steady = messages_of(&["data"], false);
    assert!(
        steady == messages_of(&["data"], true)
            && steady.iter().filter(|message| message.byte_len() > 2000).count() > 10
    );
    assert!(messages_of(&["data", "costs"], false) != messages_of(&["data", "costs"], true));
    assert!(messages_of(&["costs"], false).iter().all(|message| message.byte_len() < 1000));
}

#[test]
fn a_message_survives_its_bytes_and_no_alteration_of_them_panics() {
    let chosen = settings(|settings| {
        (settings.shared_max, settings.shared_cost) = (Some(vec![1.0; 2]), Some(vec![0.1; 2]))
    });
    let mut fleet = Fleet::new(&Method::Adaptive, (2, Topology::Path), &chosen, 1);
    fleet.run(20);
    let message = fleet.members[0].agent.message();
    let bytes = message.to_bytes();
    assert_eq!((Message::from_bytes(&bytes).unwrap(), bytes.len()), (message.clone(), message.byte_len()));
    assert!(bytes.len() > 2000 && bytes.len() <= fleet.members[1].agent.longest_message());
    let mut chance = Seed::new(1, 0, 0).stream(Purpose::Link);
    for _ in 0..1500 {
        let (place, byte) = (chance.uniform().powi(3), chance.bits() as u8);
        let from_end = chance.uniform() < 0.5;
        fleet.step_with(Some(&|bytes| {
            let end = bytes.len() - 4;
            let at = (place * end as f64) as usize;
            bytes[if from_end { end - 1 - at } else { at }] = byte;
            let checksum = crc32fast::hash(&bytes[..end]);
            bytes[end..].copy_from_slice(&checksum.to_le_bytes());
        }));
    }
    let hearer = &fleet.members[1];
    assert!(
        hearer.paid.is_finite() && dolqr_agent::Agent::from_bytes(&hearer.agent.to_bytes().unwrap()).is_ok()
    );
}

#[test]
fn bad_settings_are_named() {
    type Change = fn(&mut FleetSettings);
    let changes: [(Change, &str); 5] = [
        (|settings| settings.shared_max = Some(vec![1.0]), "shared_max must have 2 entries"),
        (|settings| settings.shared_max = Some(vec![1.0, f64::NAN]), "shared_max must be above zero"),
        (|settings| settings.shared_max = Some(vec![0.0, 1.0]), "shared_max must be above zero"),
        (|settings| settings.shared_cost = Some(vec![-1.0, 1.0]), "shared_cost must be from 0"),
        (|settings| settings.cost_spread = 0.5, "cost_spread must be at least 1"),
    ];
    for (change, cause) in changes {
        let error = settings(change).check(2).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Share::from_names(["gains"]).unwrap_err().to_string().contains("\"gains\""));
}
