//! The protocol between neighbours, with no I/O and no clock.

mod calls;
mod receiving;

use crate::envelope::{self, Envelope, Stamp, Status};
use crate::peer::{Peer, Role};
use crate::probe::{Probe, Tick};
use crate::repair::Cadence;
use crate::settings::longest_silence;
use crate::{Attendance, Error, Mode, Notice, Result, Settings, Traffic};
use dolqr_agent::{Agent, Engine};
use dolqr_scenario::Design;
use std::time::Duration;

/// Times can be added to this without overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1 << 32);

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
    /// The agent's links, contacts and listeners when the peers were last given their roles.
    members: Vec<Option<usize>>,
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
        mut agent: Agent,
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
        agent.mark_start(incarnation);
        let mut node = Self {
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
            peers: Vec::new(),
            members: Vec::new(),
            current: agent.message().to_bytes(),
            previous: None,
            send_at: Some(now),
            cadence: (settings.mode == Mode::LockStep).then(|| Cadence::new(now, settings.timeout)),
            traffic: Traffic::default(),
            agent,
        };
        node.follow_membership(now);
        Ok(node)
    }

    /// Gives each peer the role that the agent now has for it. One that joins again starts afresh.
    fn follow_membership(&mut self, now: Duration) {
        let (agent, place) = (&self.agent, self.agent.neighborhood());
        let members = || {
            let links = place.links.iter().map(|link| Some(link.agent)).chain([None]);
            links.chain(agent.contacts().map(Some)).chain([None]).chain(place.listeners().map(Some))
        };
        if members().eq(self.members.iter().copied()) {
            return;
        }
        self.members = members().collect();
        let role_of = |other: usize| {
            let hears = agent.contacts().any(|contact| contact == other);
            let settles = hears && place.links.iter().all(|link| link.agent != other);
            Role { hears, tells: settles || place.listeners().any(|listener| listener == other), settles }
        };
        for other in agent.contacts().chain(place.listeners()) {
            match self.peers.binary_search_by_key(&other, Peer::agent) {
                Ok(at) if self.peers[at].is_former() => {
                    let attendance = self.peers[at].attendance;
                    self.peers[at] = Peer::new(other, role_of(other), now);
                    self.peers[at].attendance = attendance;
                }
                Ok(_) => continue,
                Err(at) => self.peers.insert(at, Peer::new(other, role_of(other), now)),
            }
            self.send_at = Some(now);
        }
        self.peers.iter_mut().for_each(|peer| peer.role = role_of(peer.agent()));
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
        let counts = |peer: &&Peer| peer.role.hears || peer.attendance.heard + peer.attendance.missed > 0;
        self.peers.iter().filter(counts).map(|peer| peer.attendance).collect()
    }

    /// The present neighbours, each with whether the agent hears it, and whether it is there.
    pub(crate) fn presence(&self) -> impl Iterator<Item = (Attendance, bool, bool)> {
        let present = self.peers.iter().filter(|peer| peer.is_linked());
        present.map(|peer| (peer.attendance, peer.role.hears, peer.is_up()))
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.envelope.status.has_ended()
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
        self.follow_membership(now);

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
            let (envelope, batch) = peer.batch(self.mode, self.envelope, self.current.len());
            let message = |round: &u64| match &self.previous {
                _ if !peer.role.tells => envelope.seal(&Tick(*round).to_bytes()),
                Some(previous) if *round < envelope.newest => envelope.seal(previous),
                _ => envelope.seal(&self.current),
            };
            let probe = batch.probe.map(|probe| envelope.seal(&Probe::to_bytes(probe)));
            let sealed = batch.copies.iter().chain(&batch.originals).map(message).chain(probe);
            frames.extend(sealed.map(|frame| (peer.agent(), frame)));
            self.traffic.resent += batch.copies.len() as u64;
            self.traffic.probes += u64::from(batch.probe.is_some());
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
