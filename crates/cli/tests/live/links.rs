//! Links that are slow or broken. `DOLQR_STRETCH` multiplies the length of the runs on slow ones, and
//! `--nocapture` shows their figures.

use crate::process::{Process, eventually, folder, numbers};
use crate::relay::{CABLE, Line, Relay};
use dolqr_core::matrix::to_rows;
use dolqr_runner::{Simulation, SoloWorld, Trial};
use dolqr_scenario::Draft;
use serde_json::{Value, json};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const TWO_MEGABITS: Line = Line { bytes_per_second: 250_000.0, delay: Duration::ZERO };
const RADIO: Line = Line { bytes_per_second: 31_250.0, delay: Duration::from_millis(50) };

fn stretched(rounds: u64) -> u64 {
    rounds * std::env::var("DOLQR_STRETCH").map_or(1, |factor| factor.parse().unwrap())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// A ring of chains of lags, whose inputs drive the last states. `K0 = 0` holds them poorly.
///
/// The agents send everything at every step, as thin messages would leave the links idle.
fn chains(agents: usize, (states, inputs): (usize, usize), horizon: u64) -> TempDir {
    let rows = |columns: usize, entry: &dyn Fn(usize, usize) -> f64| {
        to_rows(&dolqr_core::Matrix::from_fn(states, columns, entry))
    };
    let a = rows(states, &|i, j| 0.9 * f64::from(i == j) + 0.08 * f64::from(j == i + inputs));
    let b = rows(inputs, &|i, j| f64::from(i + inputs == states + j));
    let text = format!(
        "horizon = {horizon}\ntrials = 1\nplant = {{ A = {a:?}, B = {b:?} }}\nnetwork = {{ agents = {agents} }}\n\
         costs = {{ kind = 'scaled' }}\ncontroller = {{ K0 = 0, thin = false }}"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("scenario.toml"), text).unwrap();
    folder
}

/// Two nodes, of which the second dials the first through a relay.
fn pair(folder: &TempDir, flags: &str, line: Line) -> ([Process; 2], Relay) {
    let mut first = Process::node(folder.path(), &format!("--id 0 {flags}"));
    let relay = Relay::to(&first.endpoint(), line);
    let second = Process::node(folder.path(), &format!("--id 1 {flags} --connect {}", relay.endpoint()));
    ([first, second], relay)
}

#[test]
fn lock_step_fills_a_slow_link_with_new_messages() {
    for (states, rounds) in [(24, stretched(20)), (60, stretched(10))] {
        let folder = chains(2, (states, 4), rounds);
        let design = Draft::read(folder.path().join("scenario.toml")).unwrap().design().unwrap();
        let message = design.agent(0, 0).unwrap().longest_message() as f64;
        let (nodes, relay) = pair(&folder, "", TWO_MEGABITS);
        for report in nodes.map(Process::json) {
            let (traffic, useful) = (&report["traffic"], (rounds + 1) as f64 * message / relay.bytes());
            let (rate, most) = (&report["rounds_per_second"], TWO_MEGABITS.bytes_per_second / message);
            println!(
                "d = {states}: {rate} rounds a second of {most:.2}, {useful:.3} of bytes new, {traffic}"
            );
            assert_eq!(report["neighbors"][0]["heard"], rounds);
            assert!(number(&traffic["resent"]) <= 0.1 * number(&traffic["sent"]) && useful >= 0.8);
        }
    }
}

#[test]
fn real_time_on_radio_links_gives_every_action_and_queues_little() {
    let (agents, rounds) = (8, stretched(200));
    let folder = chains(agents, (4, 2), rounds);
    let scenario = Draft::read(folder.path().join("scenario.toml")).unwrap().resolve().unwrap();
    let (mut nodes, mut relays) = (Vec::<Process>::new(), Vec::new());
    for id in 0..agents {
        let mut flags = format!("--id {id} --plant stdio --mode real-time");
        for link in scenario.design().network().links(id).iter().filter(|link| link.agent < id) {
            relays.push(Relay::to(&nodes[link.agent].endpoint(), RADIO));
            flags += &format!(" --connect {}", relays[relays.len() - 1].endpoint());
        }
        nodes.push(Process::node(folder.path(), &flags));
    }
    nodes.iter_mut().for_each(|node| drop(node.endpoint()));

    // The plants have the simulator's random numbers. The trace's gains are not looked at.
    let idle = || scenario.design().agent(0, 0).unwrap();
    let start = Instant::now();
    let drive = |id: usize, node: &mut Process| {
        let (mut world, idle) = (SoloWorld::new(&scenario, 0, id).unwrap(), idle());
        for round in 0..rounds {
            std::thread::sleep(Duration::from_millis(10 * round).saturating_sub(start.elapsed()));
            let action = numbers(&node.ask(&json!({ "state": world.state() }))["action"]);
            let cost = world.apply(&action).unwrap();
            node.ask(&json!({ "Q": to_rows(cost.state()), "R": to_rows(cost.input()) }));
            world.watch(&idle);
        }
        world.finish(&idle)
    };
    let traces = std::thread::scope(|scope| {
        let plants = Vec::from_iter(
            nodes.iter_mut().enumerate().map(|(id, node)| scope.spawn(move || drive(id, node))),
        );
        Vec::from_iter(plants.into_iter().map(|plant| plant.join().unwrap()))
    });
    let rate = rounds as f64 / start.elapsed().as_secs_f64();
    let live = json!(Trial::assemble(&scenario, 0, &traces).unwrap());
    let simulated = json!(Simulation::new(&scenario, 0).unwrap().finish().unwrap());
    let over_simulated =
        |costs| numbers(costs).iter().sum::<f64>() / numbers(&simulated["cost"]).iter().sum::<f64>();
    let (cost, held) = (over_simulated(&live["cost"]), over_simulated(&live["initial_gain_cost"]));
    let queue = relays.iter().map(Relay::longest_queue).fold(0.0, f64::max) / idle().longest_message() as f64;
    println!(
        "{rate:.1} Hz: {cost:.4} of the simulator's cost (K0: {held:.2}), {queue:.1} messages queued at most"
    );
    // The cost of a short run depends on when the nodes happen to meet.
    assert!(queue < 16.0 && (rounds < 6000 || cost <= 1.1));
    for report in nodes.into_iter().map(Process::json) {
        println!("{} {} {}", report["bytes_per_round"], report["neighbors"], report["state_to_action"]);
        assert_eq!(report["actions"], rounds);
        assert!(report["neighbors"].as_array().unwrap().iter().all(|seen| number(&seen["heard"]) >= 1.0));
    }
}

#[test]
fn after_a_one_sided_reset_nodes_say_so_and_are_joined_again_within_the_time_out() {
    // Both run at once, as each spends its time waiting.
    let run = |mode: &'static str| {
        std::thread::spawn(move || {
            let folder = folder(2, 1_000_000);
            let (mut nodes, relay) =
                pair(&folder, &format!("--mode {mode} --period 0.01 --timeout 8"), CABLE);
            nodes[0].await_line("agent 1 joined");
            relay.reset_dialler();
            let told = |node: &Process| {
                let text = node.stderr();
                assert!(!text.contains("gave up"), "{text}");
                text.split_once("joined")?.1.split_once("is lost, after 2 s")?.1.find("is back")
            };
            eventually("a neighbour to be lost and back", || nodes.iter().find_map(told));
        })
    };
    ["lock-step", "real-time"].map(run).into_iter().for_each(|thread| thread.join().unwrap());
}

/// Their receive buffers are so small that data for them stay unsent, as for hosts that have lost power.
#[cfg(target_os = "linux")]
#[test]
fn frozen_neighbours_do_not_stall_the_link_to_another() {
    let folder = chains(5, (8, 4), 1_000_000);
    let common = "--mode real-time --plant stdio --set network.topology=complete";
    let node = |flags: &str| Process::node(folder.path(), &format!("{common} {flags}"));
    let mut frozen =
        [2, 3, 4].map(|id| node(&format!("--id {id} --listen tcp/127.0.0.1:0#so_rcvbuf=2048 --timeout 4")));
    let dial = frozen.iter_mut().map(|node| format!(" --connect {}", node.endpoint())).collect::<String>();
    let mut first = node(&format!("--id 0 --timeout 12 {dial}"));
    let second = node(&format!("--id 1 --timeout 12 {dial} --connect {}", first.endpoint()));
    let mut pair = [first, second];
    let step = |nodes: &mut [Process]| {
        nodes.iter_mut().for_each(|node| drop(node.ask(&json!({ "state": vec![0; 8], "Q": 1, "R": 1 }))));
        std::thread::sleep(Duration::from_millis(20));
    };
    eventually("all to join", || {
        step(&mut frozen);
        step(&mut pair);
        pair.iter().all(|node| node.stderr().matches("joined").count() == 4).then_some(())
    });
    let before = pair.each_ref().map(|node| node.stderr().len());
    frozen.iter().for_each(Process::freeze);
    // The connections close after a second, and three more of silence would be told.
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(5) {
        step(&mut pair);
    }
    for ((node, before), other) in pair.iter().zip(before).zip([1, 0]) {
        let text = &node.stderr()[before..];
        assert!(text.contains("is lost") && !text.contains(&format!("agent {other} is lost")), "{text}");
    }
}
