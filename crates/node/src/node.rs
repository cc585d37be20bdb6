//! The protocol between neighbours, with no I/O and no clock.

use crate::envelope::{self, Envelope, Stamp, Status};
use crate::peer::Peer;
use crate::probe::Probe;
use crate::repair::Cadence;
use crate::settings::longest_silence;
use crate::{Attendance, Error, Mode, Notice, Result, Settings, Traffic};
use dolqr_agent::{Agent, Engine, Message};
use dolqr_core::{Cost, Matrix};
use dolqr_scenario::Design;
use std::time::Duration;

/// Times can be added to this without overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1 << 32);

/// What follows an envelope.
enum Content {
    Message(Message),
    Probe(Probe),
}

/// An agent, and its side of the conversation with its neighbours.
///
/// A step is [`act`](Self::act), [`observe`](Self::observe), and [`try_update`](Self::try_update)
/// until that is true. Give it every frame that arrives. Call [`transmit`](Self::transmit) after an
/// update, and again at each [`deadline`](Self::deadline). `now` counts from any fixed moment.
#[derive(Debug)]
pub struct Node {
    agent: Agent,
    engine: Engine,
    mode: Mode,
    timeout: Duration,
    horizon: u64,
    longest_frame: usize,
    /// Where this node stands, as its neighbours are told.
    envelope: Envelope,
    status_since: Duration,
    peers: Vec<Peer>,
    /// This round's message. A neighbour in lock-step may be a round behind, and need the one before.
    current: Vec<u8>,
    previous: Option<Vec<u8>>,
    /// When something last happened that a neighbour may have to hear of, until the next `transmit`.
    send_at: Option<Duration>,
    /// Only lock-step has one.
    cadence: Option<Cadence>,
    traffic: Traffic,
}

impl Node {
    /// Joins a fleet with `agent`, which is new from [`Design::agent`] or restored.
    ///
    /// `incarnation` must be higher at each start of the same agent, as the time of day is.
    pub fn new(
        design: &Design,
        agent: Agent,
        settings: &Settings,
        incarnation: u64,
        now: Duration,
    ) -> Result<Self> {
        crate::check(design)?;
        if agent.neighborhood().agent != settings.agent || agent.shape() != design.shape() {
            return Err(Error::Refused(format!(
                "the agent is not agent {} of this scenario",
                settings.agent
            )));
        }
        if settings.timeout < Duration::from_millis(1) {
            return Err(Error::Refused("the time-out must be at least a millisecond".into()));
        }
        let round = agent.record().steps;
        Ok(Self {
            engine: design.engine()?,
            mode: settings.mode,
            timeout: settings.timeout.min(LONGEST_TIMEOUT),
            horizon: design.horizon(),
            longest_frame: longest_frame(&agent),
            envelope: Envelope {
                stamp: Stamp::new(design, settings),
                sender: settings.agent,
                incarnation,
                status: Status::Running,
                newest: round,
                oldest: round,
                releases: false,
                receipt: None,
            },
            status_since: now,
            peers: agent.neighborhood().links.iter().map(|link| Peer::new(link.agent, now)).collect(),
            current: agent.message().to_bytes(),
            previous: None,
            send_at: Some(now),
            cadence: (settings.mode == Mode::LockStep).then(|| Cadence::new(now, settings.timeout)),
            traffic: Traffic::default(),
            agent,
        })
    }

    /// The agent, to inspect or to save.
    pub fn agent(&self) -> &Agent {
        &self.agent
    }

    /// How many steps the agent has completed.
    pub fn round(&self) -> u64 {
        self.envelope.newest
    }

    /// What has been sent, received and dropped.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// How many rounds had each neighbour's message.
    pub fn attendance(&self) -> Vec<Attendance> {
        self.peers.iter().map(|peer| peer.attendance).collect()
    }

    /// The action for the measured state. See [`Agent::act`].
    pub fn act(&mut self, state: &[f64]) -> dolqr_agent::Result<&[f64]> {
        self.agent.act(state)
    }

    /// The action for a step with no measurement. See [`Agent::miss`].
    pub fn miss(&mut self) -> dolqr_agent::Result<&[f64]> {
        self.agent.miss()
    }

    /// Tells the agent which action the plant really got. See [`Agent::applied`].
    pub fn applied(&mut self, action: &[f64]) -> dolqr_agent::Result<()> {
        self.agent.applied(action)
    }

    /// Sets the target. See [`Agent::aim`].
    pub fn aim(&mut self, target: &[f64]) -> dolqr_agent::Result<()> {
        self.agent.aim(target)
    }

    /// Takes in a log of the plant. See [`Agent::learn_from`].
    pub fn learn_from(&mut self, states: &Matrix, inputs: &Matrix) -> dolqr_agent::Result<()> {
        self.agent.learn_from(states, inputs)
    }

    /// Reveals this step's cost. See [`Agent::observe`].
    pub fn observe(&mut self, cost: &Cost) -> dolqr_agent::Result<()> {
        self.agent.observe(cost)
    }

    /// Says that the next state does not follow from the last action. See [`Agent::interrupt`].
    pub fn interrupt(&mut self) {
        self.agent.interrupt();
    }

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
        let is_in_step = |message: &Message| (envelope.oldest..=envelope.newest).contains(&message.step());
        let content = match (Probe::from_bytes(body), Message::from_bytes(body)) {
            (_, Ok(message)) if message.is_outdated() => {
                peer.mismatch = Some("it runs an older release of dolqr, so upgrade it");
                Err(&mut dropped.outdated)
            }
            _ if frame.len() > self.longest_frame => Err(&mut dropped.oversized),
            (_, Err(error)) if error.is_non_finite_message() => Err(&mut dropped.non_finite),
            _ if envelope.newest > self.horizon => Err(&mut dropped.malformed),
            (Some(probe), _) => Ok(Content::Probe(probe)),
            (_, Ok(message)) if self.agent.accepts(&message) && is_in_step(&message) => {
                Ok(Content::Message(message))
            }
            _ => Err(&mut dropped.malformed),
        };
        let Ok(content) = content.map_err(|counter| *counter += 1) else { return };
        let released = peer.may_go(self.envelope);
        if !peer.follow(now, envelope, round, self.timeout / 2) {
            dropped.stale += 1;
            return;
        }
        match content {
            Content::Message(message) => peer.hold(message, self.mode, round, dropped),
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

    /// Ends the step and is true, unless lock-step still waits for a neighbour.
    ///
    /// Fails once a neighbour is overdue. One more [`transmit`](Self::transmit) then tells the others.
    pub fn try_update(&mut self, now: Duration) -> Result<bool> {
        let (mode, round) = (self.mode, self.round());
        if self.envelope.status.has_ended() || round >= self.horizon {
            return Err(dolqr_agent::Error::OutOfTurn("the node has made its last step").into());
        }
        self.peers.iter_mut().for_each(|peer| peer.watch(now, mode, longest_silence(self.timeout)));
        if mode == Mode::LockStep && self.peers.iter().any(|peer| peer.owes(round)) {
            return self.keep_waiting(now).map(|()| false);
        }
        let peers = &self.peers;
        self.engine.update(&mut self.agent, |neighbor| {
            peers.iter().find(|peer| peer.agent() == neighbor)?.message(mode, round)
        })?;
        self.peers.iter_mut().for_each(|peer| peer.end_round(mode, round));

        let last = std::mem::replace(&mut self.current, self.agent.message().to_bytes());
        self.previous = (mode == Mode::LockStep).then_some(last);
        self.envelope.newest = round + 1;
        self.envelope.oldest = round + u64::from(self.previous.is_none());
        self.cadence.iter_mut().for_each(|cadence| cadence.begin_round(now));
        self.announce(now, if round + 1 == self.horizon { Status::Finished } else { Status::Running });
        Ok(true)
    }

    fn keep_waiting(&mut self, now: Duration) -> Result<()> {
        if self.envelope.status != Status::Waiting {
            (self.envelope.status, self.status_since) = (Status::Waiting, now);
        }
        let round = self.round();
        let failure = self.peers.iter().filter(|peer| peer.owes(round)).find_map(|peer| {
            let (neighbor, waited) = (peer.agent(), self.timeout);
            if let Status::GaveUp(missing) = peer.status() {
                return Some((missing, Error::Abandoned { neighbor, missing }));
            }
            let hint = self.is_overdue(peer, now).then(|| peer.excuse(now, round, waited / 2))?;
            Some((neighbor, Error::TimedOut { neighbor, round, waited, hint }))
        });
        let Some((missing, error)) = failure else { return Ok(()) };
        self.announce(now, Status::GaveUp(missing));
        Err(error)
    }

    fn is_overdue(&self, peer: &Peer, now: Duration) -> bool {
        now >= peer.active_at.max(self.status_since) + self.timeout
    }

    fn announce(&mut self, now: Duration, status: Status) {
        (self.envelope.status, self.status_since) = (status, now);
        self.send_at = Some(now);
        for outbound in self.peers.iter_mut().map(|peer| &mut peer.outbound) {
            outbound.has_news |= status.has_ended();
            outbound.repair.answered = false;
        }
    }

    /// Ends the run, at the horizon or before it. True once no neighbour needs this node any more.
    ///
    /// Until then, go on receiving and transmitting: a slower neighbour may lack the last round.
    pub fn try_leave(&mut self, now: Duration) -> bool {
        if !self.envelope.status.has_ended() {
            self.announce(now, Status::Finished);
        }
        self.mode == Mode::RealTime
            || self.peers.iter().all(|peer| peer.has_released(now) || self.is_overdue(peer, now))
    }

    /// When [`transmit`](Self::transmit) next has something to send, if it will without an update.
    pub fn deadline(&self) -> Option<Duration> {
        self.send_at.or(self.cadence.as_ref().map(|cadence| cadence.due))
    }

    /// When [`try_update`](Self::try_update) will next find a neighbour lost, if none speaks before.
    pub(crate) fn next_loss(&self) -> Option<Duration> {
        self.peers.iter().filter_map(|peer| peer.lost_at(longest_silence(self.timeout))).min()
    }

    /// The frames that are due, each with the neighbour that it is for.
    pub fn transmit(&mut self, now: Duration) -> Vec<(usize, Vec<u8>)> {
        if self.deadline().is_none_or(|due| now < due) {
            return Vec::new();
        }
        self.send_at = None;
        let strikes = self.cadence.as_mut().is_some_and(|cadence| cadence.strikes(now));
        let mut frames = Vec::new();
        for peer in &mut self.peers {
            peer.outbound.has_news |= strikes;
            peer.outbound.repair.answered &= !strikes;
            let (envelope, batch) = peer.batch(self.mode, self.envelope);
            let message = |round: &u64| match &self.previous {
                Some(previous) if *round < envelope.newest => previous,
                _ => &self.current,
            };
            let probe = batch.probe.map(Probe::to_bytes);
            let bodies = batch.copies.iter().chain(&batch.originals).map(message).chain(&probe);
            frames.extend(bodies.map(|body| (peer.agent(), envelope.seal(body))));
            self.traffic.resent += batch.copies.len() as u64;
            self.traffic.probes += u64::from(probe.is_some());
        }
        self.traffic.sent += frames.len() as u64;
        self.traffic.bytes_sent += frames.iter().map(|(_, frame)| frame.len() as u64).sum::<u64>();
        frames
    }

    /// Takes the news of neighbours that have joined, are lost or are back, or that belong to another fleet or release.
    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.peers.iter_mut().filter_map(Peer::notice)
    }
}

/// No neighbour of `agent` sends a frame of more bytes than this.
pub(crate) fn longest_frame(agent: &Agent) -> usize {
    envelope::LENGTH + agent.longest_message()
}
