//! Which frames a node takes in, and how it counts the others.

use super::Node;
use crate::Mode;
use crate::envelope::{Envelope, Status};
use crate::probe::{Probe, Tick};
use dolqr_agent::Message;
use std::time::Duration;

/// What follows an envelope.
enum Content {
    /// A round, and its message unless it is a tick.
    Round(u64, Option<Message>),
    Probe(Probe),
}

impl Node {
    /// Takes in a frame that the network says is from agent `from`. One that is of no use is counted.
    pub fn receive(&mut self, now: Duration, from: usize, frame: &[u8]) {
        self.traffic.received += 1;
        let (round, dropped) = (self.envelope.newest, &mut self.traffic.dropped);
        let Some((envelope, body)) = Envelope::open(frame) else {
            dropped.malformed += 1;
            return;
        };
        let peer = self.peers.iter_mut().find(|peer| peer.agent() == from && envelope.sender == from);
        // Before the length, which in another scenario is likely to be wrong too.
        if envelope.stamp != self.envelope.stamp {
            let (counter, cause) = if envelope.stamp.scenario == self.envelope.stamp.scenario {
                (&mut dropped.other_run, "it has another run name, trial or mode")
            } else {
                (&mut dropped.other_scenario, "it runs another scenario")
            };
            *counter += 1;
            peer.into_iter().for_each(|peer| peer.mismatch = Some(cause));
            return;
        }
        let Some(peer) = peer else {
            dropped.non_neighbor += 1;
            return;
        };
        if peer.is_former() {
            dropped.non_neighbor += 1;
            // One that is ahead may have joined again, at a step that this node has yet to reach.
            let is_behind = self.mode == Mode::RealTime || envelope.newest <= round;
            if is_behind && envelope.status != Status::Parted {
                (peer.outbound.owes_farewell, self.send_at) = (true, Some(now));
            }
            return;
        }
        let content = match (Probe::from_bytes(body), Tick::from_bytes(body)) {
            (Some(probe), _) => Ok(Content::Probe(probe)),
            (_, Some(Tick(step))) => Ok(Content::Round(step, None)),
            _ => match self.agent.admit(from, body) {
                Err(_) if Message::from_bytes(body).is_ok_and(|message| message.is_outdated()) => {
                    peer.mismatch = Some("it runs an older release of dolqr, so upgrade it");
                    Err(&mut dropped.outdated)
                }
                _ if frame.len() > self.longest_frame => Err(&mut dropped.oversized),
                Err(error) if error.is_non_finite_message() => Err(&mut dropped.non_finite),
                Err(_) => Err(&mut dropped.malformed),
                Ok(message) => Ok(Content::Round(message.step(), Some(message))),
            },
        };
        let Ok(content) = content.map_err(|counter| *counter += 1) else { return };
        let is_astray = matches!(content, Content::Round(step, _) if !(envelope.oldest..=envelope.newest).contains(&step));
        if is_astray || envelope.newest > self.horizon {
            dropped.malformed += 1;
            return;
        }
        let released = peer.may_go(self.envelope);
        if !peer.follow(now, envelope, round, self.timeout / 2) {
            dropped.stale += 1;
            return;
        }
        match content {
            Content::Round(step, message) => peer.hold((step, message), self.mode, round, dropped),
            Content::Probe(probe) => peer.answer(probe, envelope.newest, self.mode, round),
        }
        if self.mode == Mode::LockStep {
            // A neighbour that has finished is waiting to hear that it may go.
            peer.outbound.has_news |= !released && peer.may_go(self.envelope);
            if peer.outbound.has_news || peer.outbound.repair.lost.is_some() {
                self.send_at = Some(now);
            }
        }
    }
}
