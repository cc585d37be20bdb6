//! Which frames a node takes, and how it counts the rest.

use crate::{draft, settings};
use dolqr_core::{Purpose, Seed};
use dolqr_node::{Dropped, Mode, Node, Settings};
use dolqr_scenario::Draft;
use std::time::Duration;

const NOW: Duration = Duration::ZERO;

fn node_of(draft: &Draft, settings: &Settings, incarnation: u64) -> Node {
    let design = draft.design().unwrap();
    Node::new(&design, design.agent(settings.agent, 0).unwrap(), settings, incarnation, NOW).unwrap()
}

fn node(agent: usize) -> Node {
    node_of(&draft("adaptive", 100), &settings(agent, Mode::RealTime), 5)
}

/// The node's frame of this round. It then moves on to the next.
fn frame(node: &mut Node) -> Vec<u8> {
    let frame = node.transmit(NOW).remove(0).1;
    node.try_update(NOW).unwrap();
    frame
}

/// Ends the node's round. True if that round used a message.
fn heard(node: &mut Node) -> bool {
    let count = |node: &Node| node.attendance().iter().map(|neighbor| neighbor.heard).sum::<u64>();
    let before = count(node);
    assert!(node.try_update(NOW).unwrap());
    count(node) > before
}

#[test]
fn each_kind_of_bad_frame_is_counted_and_not_used() {
    let good = frame(&mut node(1));
    // A message of version 1 with one value. Those of `adaptive` have a checksum, so a changed one is malformed.
    let plain = |value: f64| [&good[..39], &[1, 2], &[0; 8], &value.to_le_bytes()].concat();
    let ending_in = |value: f64| [&good[..good.len() - 8], &value.to_le_bytes()].concat();
    let changed = |change: fn(&mut Settings)| {
        let mut settings = settings(1, Mode::RealTime);
        change(&mut settings);
        frame(&mut node_of(&draft("adaptive", 100), &settings, 5))
    };
    type Counter = fn(&Dropped) -> u64;
    let cases: Vec<(usize, Vec<u8>, Counter)> = vec![
        (1, Vec::new(), |dropped| dropped.malformed),
        (1, good[..good.len() - 3].to_vec(), |dropped| dropped.malformed),
        (1, good[..good.len() - 8].to_vec(), |dropped| dropped.malformed),
        (1, [&[2], &good[1..]].concat(), |dropped| dropped.malformed),
        (1, [&good[..], &[0; 8]].concat(), |dropped| dropped.malformed),
        (1, [good.clone(), vec![0; node(0).agent().longest_message()]].concat(), |dropped| dropped.oversized),
        (1, ending_in(f64::NAN), |dropped| dropped.malformed),
        (1, plain(f64::NAN), |dropped| dropped.non_finite),
        (1, plain(f64::NEG_INFINITY), |dropped| dropped.non_finite),
        (3, frame(&mut node(3)), |dropped| dropped.non_neighbor),
        (5, good.clone(), |dropped| dropped.non_neighbor),
        (1, changed(|settings| settings.run = "other".into()), |dropped| dropped.other_run),
        (1, changed(|settings| settings.trial = 1), |dropped| dropped.other_run),
        (1, changed(|settings| settings.mode = Mode::LockStep), |dropped| dropped.other_run),
        (1, frame(&mut node_of(&draft("adaptive", 101), &settings(1, Mode::RealTime), 5)), |dropped| {
            dropped.other_scenario
        }),
    ];
    for (case, (from, bad, counter)) in cases.into_iter().enumerate() {
        let mut node = node(0);
        node.receive(NOW, from, &bad);
        assert_eq!(counter(&node.traffic().dropped), 1, "case {case}: {:?}", node.traffic());
        assert!(!heard(&mut node), "case {case}");
        node.receive(NOW, 1, &good);
        assert!(heard(&mut node), "case {case}");
    }
}

#[test]
fn a_bad_message_gives_an_event_that_names_its_sender() {
    let (mut own, good) = (node(0), frame(&mut node(1)));
    own.receive(NOW, 1, &good[..good.len() - 1]);
    let [event] = own.agent().events() else { panic!("{:?}", own.agent().events()) };
    assert!(
        event.kind.name() == "message_refused" && event.kind.to_string().contains("agent 1"),
        "{event:?}"
    );
}

#[test]
fn real_time_uses_the_newest_message_once_and_never_an_older_one() {
    let (mut own, mut other) = (node(0), node(1));
    // Without receipts from somebody, it would stop sending.
    let mut listener = node(0);
    let frames = [(); 4].map(|()| {
        let sent = frame(&mut other);
        listener.receive(NOW, 1, &sent);
        other.receive(NOW, 0, &frame(&mut listener));
        sent
    });
    own.receive(NOW, 1, &frames[0]);
    own.receive(NOW, 1, &frames[2]);
    assert!(heard(&mut own) && !heard(&mut own));
    own.receive(NOW, 1, &frames[2]);
    own.receive(NOW, 1, &frames[1]);
    assert!(!heard(&mut own));
    assert_eq!((own.traffic().dropped.duplicated, own.traffic().dropped.stale), (1, 2));

    // After a restart the rounds may go back, and the earlier incarnation's frames are the stale ones.
    own.receive(NOW, 1, &frame(&mut node_of(&draft("adaptive", 100), &settings(1, Mode::RealTime), 6)));
    assert!(heard(&mut own));
    own.receive(NOW, 1, &frames[3]);
    assert!(!heard(&mut own));
    assert_eq!(own.traffic().dropped.stale, 3);
}

#[test]
fn a_time_out_says_that_the_neighbour_runs_another_scenario() {
    let mut own = node_of(&draft("adaptive", 100), &Settings::new(0), 1);
    own.receive(NOW, 1, &frame(&mut node_of(&draft("paper", 100), &Settings::new(1), 1)));
    assert!(!own.try_update(NOW).unwrap());
    let error = own.try_update(Duration::from_secs(30)).unwrap_err().to_string();
    assert_eq!(error, "gave up on agent 1 after waiting 30 s for its round 0: it runs another scenario");
}

#[test]
fn probes_do_not_put_off_the_time_out_for_a_message_that_never_gets_through() {
    let mut nodes = [0, 1].map(|agent| {
        let mut draft = draft("adaptive", 100);
        draft.set("network.agents", 2.into()).unwrap();
        node_of(&draft, &Settings::new(agent), 1)
    });
    let error = (0..4000).map(|tick| Duration::from_millis(10 * tick)).find_map(|now| {
        for from in [0, 1] {
            for (to, frame) in nodes[from].transmit(now).into_iter().filter(|(_, frame)| frame[39] == 0) {
                nodes[to].receive(now, from, &frame);
            }
        }
        nodes.iter_mut().find_map(|node| node.try_update(now).err())
    });
    assert!(error.unwrap().to_string().ends_with("no usable copy arrives"));
    assert!(nodes[0].traffic().sent < 400, "{:?}", nodes[0].traffic());
}

#[test]
fn damaged_envelopes_leave_the_node_running() {
    let mut chance = Seed::new(1, 0, 0).stream(Purpose::Link);
    let mut own = node_of(&draft("adaptive", 20_000), &settings(0, Mode::RealTime), 1);
    let good = frame(&mut node_of(&draft("adaptive", 20_000), &settings(1, Mode::RealTime), 1));
    for _ in 0..10_000 {
        let mut bad = good.clone();
        (0..2).for_each(|_| bad[chance.bits() as usize % 49] = chance.bits() as u8);
        own.receive(NOW, 1, &bad);
        assert!(own.try_update(NOW).unwrap());
    }
    assert!(own.traffic().dropped.malformed > 1000);
}

#[test]
fn algorithms_that_need_the_networks_cost_are_refused_and_drop_rate_is_warned_of() {
    for algorithm in ["centralized", "riccati"] {
        let design = draft(algorithm, 100).design().unwrap();
        let error = Node::new(&design, design.agent(0, 0).unwrap(), &Settings::new(0), 0, NOW).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains("only the simulator"), "{error}");
    }
    let mut lossy = draft("adaptive", 100);
    assert!(dolqr_node::check(&lossy.design().unwrap()).unwrap().is_empty());
    lossy.set("network.drop_rate", 0.1.into()).unwrap();
    assert!(dolqr_node::check(&lossy.design().unwrap()).unwrap()[0].contains("drop_rate is ignored"));
}
