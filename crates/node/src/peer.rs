//! What a node knows of one neighbour.

use crate::envelope::{Envelope, Receipt, Status};
use crate::outbound::{Batch, Outbound};
use crate::probe::Probe;
use crate::window::Window;
use crate::{Attendance, Dropped, Mode, Notice};
use dolqr_agent::Message;
use std::time::Duration;

/// A neighbour that has finished, and has then been silent for this long, has left.
const PARTING: Duration = Duration::from_secs(1);
/// In real-time a neighbour speaks only as often as its plant steps, so it is lost only after this many rounds too.
const SILENT_ROUNDS: u64 = 3;

/// Which way messages go. With neither, it is a former neighbour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Role {
    /// The agent takes the neighbour's messages.
    pub(crate) hears: bool,
    /// The neighbour takes the agent's.
    pub(crate) tells: bool,
    /// They have no link any more, and only settle a shared limit. It may be dead, so nothing waits for it.
    pub(crate) settles: bool,
}

#[derive(Debug)]
pub(crate) struct Peer {
    pub(crate) role: Role,
    pub(crate) attendance: Attendance,
    /// The furthest that its latest incarnation is known to have got.
    known: Option<Envelope>,
    /// Messages that no round has used yet, with their rounds: at most two in lock-step, and one in real-time. A tick has none.
    held: Vec<(u64, Option<Message>)>,
    /// The round of the latest message that has come from that incarnation.
    latest: Option<u64>,
    heard_at: Duration,
    silent_rounds: u64,
    is_lost: bool,
    /// When it last moved on, or said that it is waiting for another.
    pub(crate) active_at: Duration,
    /// Why its last frame was not of this fleet, if it was not.
    pub(crate) mismatch: Option<&'static str>,
    mismatch_told: bool,
    /// The last change in its presence, until that is told.
    news: Option<Notice>,
    pub(crate) outbound: Outbound,
}

impl Peer {
    pub(crate) fn new(agent: usize, role: Role, now: Duration) -> Self {
        Self {
            role,
            attendance: Attendance { agent, heard: 0, missed: 0 },
            known: None,
            held: Vec::new(),
            latest: None,
            heard_at: now,
            silent_rounds: 0,
            is_lost: false,
            active_at: now,
            mismatch: None,
            mismatch_told: false,
            news: None,
            outbound: Outbound::new(),
        }
    }

    pub(crate) fn agent(&self) -> usize {
        self.attendance.agent
    }

    pub(crate) fn is_former(&self) -> bool {
        self.role == Role::default()
    }

    pub(crate) fn is_linked(&self) -> bool {
        self.role != Role::default() && !self.role.settles
    }

    /// How its messages are taken. Where nothing waits, the rounds drift apart.
    fn pace(&self, mode: Mode) -> Mode {
        if self.role.settles { Mode::RealTime } else { mode }
    }

    /// Whether it has been heard, and has not since fallen silent or gone.
    pub(crate) fn is_up(&self) -> bool {
        self.known.is_some() && !self.is_lost && !self.has_gone()
    }

    fn has_gone(&self) -> bool {
        !self.is_linked() || self.status().has_ended() || self.status() == Status::Parted
    }

    pub(crate) fn status(&self) -> Status {
        self.known.map_or(Status::Running, |known| known.status)
    }

    /// Takes in an envelope. False if it comes from before the neighbour's last restart.
    ///
    /// A clock that went back gives a restarted neighbour a lower incarnation. That is believed once
    /// the higher one has been silent for `patience`.
    pub(crate) fn follow(
        &mut self,
        now: Duration,
        envelope: Envelope,
        round: u64,
        patience: Duration,
    ) -> bool {
        // Its waiting is no excuse once it has sent the message, or each could wait for the other for ever.
        let is_excused = envelope.newest < round || !self.owes(round);
        match &mut self.known {
            Some(known) if known.incarnation == envelope.incarnation => {
                if envelope.newest > known.newest || (envelope.status == Status::Waiting && is_excused) {
                    self.active_at = now;
                }
                if envelope.newest >= known.newest
                    && (envelope.status.has_ended() || !known.status.has_ended())
                {
                    *known = envelope;
                }
                if self.is_lost {
                    self.news = Some(Notice::Back(self.agent()));
                }
            }
            Some(known) if known.incarnation > envelope.incarnation && now < self.heard_at + patience => {
                return false;
            }
            _ => {
                (self.known, self.active_at, self.latest) = (Some(envelope), now, None);
                (self.news, self.outbound.window) = (Some(Notice::Joined(self.agent())), Window::new());
                self.held.clear();
            }
        }
        (self.heard_at, self.silent_rounds, self.is_lost, self.mismatch) = (now, 0, false, None);
        self.outbound.is_legacy = envelope.receipt.is_none() && !matches!(envelope.status, Status::GaveUp(_));
        if let Some(heard) = envelope.receipt.and_then(|receipt| receipt.heard(round)) {
            self.outbound.window.acknowledge(round, heard);
        }
        true
    }

    /// When it will have been silent for `silence`, unless it is lost already or has given a reason.
    pub(crate) fn lost_at(&self, silence: Duration) -> Option<Duration> {
        let is_watched = !self.is_lost && !self.has_gone() && self.mismatch.is_none();
        is_watched.then(|| self.heard_at + silence)
    }

    /// Notes that it is lost, if that time has come.
    pub(crate) fn watch(&mut self, now: Duration, mode: Mode, silence: Duration) {
        let has_missed = mode == Mode::LockStep || (self.role.hears && self.silent_rounds >= SILENT_ROUNDS);
        if has_missed && self.lost_at(silence).is_some_and(|due| now >= due) {
            (self.is_lost, self.news) = (true, Some(Notice::Lost(self.agent(), silence)));
        }
    }

    /// What there is to tell of it that has not been told.
    pub(crate) fn notice(&mut self) -> Option<Notice> {
        if self.news.is_some() {
            return self.news.take();
        }
        let cause = self.mismatch.filter(|_| !self.mismatch_told)?;
        self.mismatch_told = true;
        Some(Notice::Mismatch(self.agent(), cause))
    }

    /// Takes in a probe that it sent in its round `theirs`.
    pub(crate) fn answer(&mut self, probe: Probe, theirs: u64, mode: Mode, round: u64) {
        let is_missing = theirs >= round && self.owes(round);
        let Outbound { has_news, repair, .. } = &mut self.outbound;
        *has_news |= match mode {
            Mode::LockStep => {
                repair.hear(probe, theirs);
                is_missing && !std::mem::replace(&mut repair.answered, true)
            }
            Mode::RealTime => probe.asks,
        };
    }

    /// What is due to it from a node that stands at `own` with a message of this `length`, and the envelope for that.
    pub(crate) fn batch(&mut self, mode: Mode, own: Envelope, length: usize) -> (Envelope, Batch) {
        if self.is_former() {
            let probe = std::mem::take(&mut self.outbound.owes_farewell).then(Probe::default);
            let envelope = Envelope { status: Status::Parted, receipt: Some(Receipt::new(None)), ..own };
            return (envelope, Batch { probe, ..Batch::default() });
        }
        let batch = match mode {
            Mode::LockStep => {
                let lacks = self.owes(own.newest) && !own.status.has_ended();
                self.outbound.lock_step(own.oldest..=own.newest, lacks)
            }
            Mode::RealTime => self.outbound.real_time(
                (own.newest, length),
                self.role.tells,
                self.role.hears || self.is_up(),
            ),
        };
        let receipt = Some(Receipt::new(self.known.map(|known| known.newest)));
        (Envelope { releases: self.may_go(own), receipt, ..own }, batch)
    }

    /// Keeps the message of its round `step`, if a round from `round` on can use it.
    pub(crate) fn hold(
        &mut self,
        (step, message): (u64, Option<Message>),
        mode: Mode,
        round: u64,
        dropped: &mut Dropped,
    ) {
        let (earliest, repeated) = match self.pace(mode) {
            Mode::LockStep => (
                self.known.map_or(round, |known| known.oldest.max(round)),
                self.held.iter().any(|held| held.0 == step),
            ),
            Mode::RealTime => (self.latest.unwrap_or(0).max(step), self.latest == Some(step)),
        };
        self.latest = self.latest.max(Some(step));
        // It is owed a receipt.
        self.outbound.has_news |= mode == Mode::RealTime;
        if repeated {
            dropped.duplicated += 1;
            return;
        }
        self.held.push((step, message));
        let count = self.held.len();
        self.held.retain(|held| held.0 >= earliest);
        dropped.stale += (count - self.held.len()) as u64;
    }

    /// The message for the node's round `round`.
    pub(crate) fn message(&self, mode: Mode, round: u64) -> Option<&Message> {
        self.held.iter().find(|held| self.pace(mode) == Mode::RealTime || held.0 == round)?.1.as_ref()
    }

    /// Counts the round, and lets go of its message.
    pub(crate) fn end_round(&mut self, mode: Mode, round: u64) {
        let heard = self.message(mode, round).is_some();
        self.attendance.heard += u64::from(heard);
        self.attendance.missed += u64::from(!heard && self.role.hears && self.is_linked());
        self.silent_rounds += 1;
        if self.pace(mode) == Mode::LockStep {
            self.held.retain(|held| held.0 > round);
        } else {
            self.held.clear();
        }
    }

    /// Whether lock-step has to wait for its message of this round.
    ///
    /// It does not if the message can never come: the neighbour has finished or parted, or is too far ahead
    /// because this node went back to a saved state.
    pub(crate) fn owes(&self, round: u64) -> bool {
        let lost = |known: Envelope| {
            round < known.oldest
                || known.status == Status::Parted
                || (known.status == Status::Finished && round > known.newest)
        };
        self.is_linked() && self.held.iter().all(|held| held.0 != round) && !self.known.is_some_and(lost)
    }

    /// Whether it has finished, and a node that stands at `own` needs nothing more from it.
    pub(crate) fn may_go(&self, own: Envelope) -> bool {
        self.known.is_some_and(|known| {
            let mut ahead = known.oldest.max(own.newest)..=known.newest;
            known.status == Status::Finished
                && (own.status.has_ended() || !ahead.any(|round| self.owes(round)))
        })
    }

    /// Whether it needs nothing more from a node that has finished.
    ///
    /// One that has finished too still needs to hear so, or it would stay for its whole time-out.
    pub(crate) fn has_released(&self, now: Duration) -> bool {
        !self.is_linked()
            || self.known.is_some_and(|known| {
                known.releases
                    || known.status == Status::Parted
                    || (known.status.has_ended() && now >= self.heard_at + PARTING)
            })
    }

    /// The likeliest reason why its message has not come.
    pub(crate) fn excuse(&self, now: Duration, round: u64, patience: Duration) -> &'static str {
        self.mismatch.unwrap_or(match self.known {
            None => "nothing has come from it; check that it runs, that one of you connects to the other, and any certificates",
            Some(_) if now >= self.heard_at + patience => "it has stopped, or the connection is broken or too slow for one message",
            Some(known) if known.newest < round => "it is connected, but its plant does not move on",
            Some(_) => "it is connected and has sent the message, but no usable copy arrives",
        })
    }
}
