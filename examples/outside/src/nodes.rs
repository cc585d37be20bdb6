//! The controller on three nodes, inside the guard. They talk over channels here, and `ZenohLink` would put them on three hosts.

use crate::controller::RandomSearch;
use dolqr::node::{Link, Report, Settings, run_simulated};
use dolqr::prelude::*;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

const SCENARIO: &str = "
    horizon = 1000
    plant = { A = 0.9, B = 1 }
    network = { agents = 3 }
    costs = { kind = 'constant' }
    controller = { K0 = -0.3 }";

type Frame = (usize, Vec<u8>);

struct Channels {
    agent: usize,
    inbox: Receiver<Frame>,
    outboxes: Vec<Sender<Frame>>,
}

impl Link for Channels {
    fn send(&self, frames: Vec<Frame>) {
        // A frame for a node that has left is lost, as on any network.
        frames.into_iter().for_each(|(to, frame)| drop(self.outboxes[to].send((self.agent, frame))));
    }

    fn receive(&self, wait: Duration) -> Vec<Frame> {
        self.inbox.recv_timeout(wait).into_iter().chain(self.inbox.try_iter()).collect()
    }
}

pub fn run() -> Fallible<Vec<Report>> {
    let draft = Draft::parse(SCENARIO, "nodes.toml")?.with_controller(Guarded::new(RandomSearch));
    let scenario = &draft.resolve()?;
    let (outboxes, inboxes): (Vec<_>, Vec<_>) = (0..3).map(|_| channel()).unzip();
    std::thread::scope(|scope| {
        let start = |(agent, inbox)| {
            let link = Channels { agent, inbox, outboxes: outboxes.clone() };
            scope.spawn(move || run_simulated(scenario, &Settings::new(agent), &link, |_notice| {}))
        };
        let nodes: Vec<_> = inboxes.into_iter().enumerate().map(start).collect();
        nodes.into_iter().map(|node| Ok(node.join().map_err(|_| "a node panicked")??.0)).collect()
    })
}
