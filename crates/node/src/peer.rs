//! What a node knows of one neighbour.

use crate::envelope::{Envelope, Status};
use crate::{Attendance, Dropped, Mode, Notice};
use dolqr_agent::Message;
use std::time::Duration;

/// A neighbour that has finished, and has then been silent for this long, has left.
const PARTING: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Peer {
    pub(crate) attendance: Attendance,
    /// The furthest that its latest incarnation is known to have got.
    known: Option<Envelope>,
    /// Messages that no round has used yet: at most two in lock-step, and one in real-time.
    held: Vec<Message>,
    heard_at: Duration,
    /// When it last moved on, or said that it is waiting for another.
    pub(crate) active_at: Duration,
    /// Why its last frame was not of this fleet, if it was not.
    pub(crate) mismatch: Option<&'static str>,
    /// Whether its start is still to be announced, and whether a mismatch has been.
    newly_joined: bool,
    mismatch_told: bool,
}

impl Peer {
    pub(crate) fn new(agent: usize, now: Duration) -> Self {
        Self {
            attendance: Attendance { agent, heard: 0, missed: 0 },
            known: None,
            held: Vec::new(),
            heard_at: now,
            active_at: now,
            mismatch: None,
            newly_joined: false,
            mismatch_told: false,
        }
    }

    pub(crate) fn agent(&self) -> usize {
        self.attendance.agent
    }

    pub(crate) fn status(&self) -> Status {
        self.known.map_or(Status::Running, |known| known.status)
    }

    /// Takes in an envelope. False if it comes from before the neighbour's last restart.
    ///
    /// A clock that went back gives a restarted neighbour a lower incarnation. That is believed once
    /// the higher one has been silent for `patience`.
    pub(crate) fn follow(&mut self, now: Duration, envelope: Envelope, patience: Duration) -> bool {
        match &mut self.known {
            Some(known) if known.incarnation == envelope.incarnation => {
                if envelope.newest > known.newest || envelope.status == Status::Waiting {
                    self.active_at = now;
                }
                if envelope.newest >= known.newest
                    && (envelope.status.has_ended() || !known.status.has_ended())
                {
                    *known = envelope;
                }
            }
            Some(known) if known.incarnation > envelope.incarnation && now < self.heard_at + patience => {
                return false;
            }
            _ => {
                (self.known, self.active_at, self.newly_joined) = (Some(envelope), now, true);
                self.held.clear();
            }
        }
        (self.heard_at, self.mismatch) = (now, None);
        true
    }

    /// What there is to tell of it that has not been told.
    pub(crate) fn notice(&mut self) -> Option<Notice> {
        if std::mem::take(&mut self.newly_joined) {
            return Some(Notice::Joined(self.agent()));
        }
        let cause = self.mismatch.filter(|_| !self.mismatch_told)?;
        self.mismatch_told = true;
        Some(Notice::Mismatch(self.agent(), cause))
    }

    /// The round of the latest message that this incarnation has sent, as far as is known.
    pub(crate) fn newest(&self, incarnation: u64) -> Option<u64> {
        self.known.filter(|known| known.incarnation == incarnation).map(|known| known.newest)
    }

    /// Keeps the message if a round from `round` on can use it. `seen` is [`newest`](Self::newest)
    /// from before its envelope was followed.
    pub(crate) fn hold(
        &mut self,
        message: Message,
        mode: Mode,
        round: u64,
        seen: Option<u64>,
        dropped: &mut Dropped,
    ) {
        let step = message.step();
        let (earliest, repeated) = match mode {
            Mode::LockStep => (
                self.known.map_or(round, |known| known.oldest.max(round)),
                self.held.iter().any(|held| held.step() == step),
            ),
            Mode::RealTime => (seen.unwrap_or(0).max(step), seen == Some(step)),
        };
        if repeated {
            dropped.duplicated += 1;
            return;
        }
        self.held.push(message);
        let count = self.held.len();
        self.held.retain(|held| held.step() >= earliest);
        dropped.stale += (count - self.held.len()) as u64;
    }

    /// The message for the node's round `round`.
    pub(crate) fn message(&self, mode: Mode, round: u64) -> Option<&Message> {
        self.held.iter().find(|held| mode == Mode::RealTime || held.step() == round)
    }

    /// Counts the round, and lets go of its message.
    pub(crate) fn end_round(&mut self, mode: Mode, round: u64) {
        let heard = self.message(mode, round).is_some();
        self.attendance.heard += u64::from(heard);
        self.attendance.missed += u64::from(!heard);
        self.held.retain(|held| mode == Mode::LockStep && held.step() > round);
    }

    /// Whether lock-step has to wait for its message of this round.
    ///
    /// It does not if the message can never come: the neighbour has finished, or is too far ahead
    /// because this node went back to a saved state.
    pub(crate) fn owes(&self, round: u64) -> bool {
        let lost = |known: Envelope| {
            round < known.oldest || (known.status == Status::Finished && round > known.newest)
        };
        self.message(Mode::LockStep, round).is_none() && !self.known.is_some_and(lost)
    }

    /// Whether it has finished, and the node holds all that it needs from it for `round` and after.
    pub(crate) fn may_go(&self, round: u64) -> bool {
        self.known.is_some_and(|known| {
            known.status == Status::Finished
                && !(known.oldest.max(round)..=known.newest).any(|r| self.owes(r))
        })
    }

    /// Whether it needs nothing more from a node that has finished.
    ///
    /// One that has finished too still needs to hear so, or it would stay for its whole time-out.
    pub(crate) fn has_released(&self, now: Duration) -> bool {
        self.known.is_some_and(|known| {
            known.releases || (known.status.has_ended() && now >= self.heard_at + PARTING)
        })
    }

    /// The likeliest reason why its message has not come.
    pub(crate) fn excuse(&self, now: Duration, patience: Duration) -> &'static str {
        self.mismatch.unwrap_or(match self.known {
            None => "nothing has come from it; check that it runs, that one of you connects to the other, and any certificates",
            Some(_) if now < self.heard_at + patience => "it is connected, but its plant does not move on",
            Some(_) => "it has stopped, or the connection is broken",
        })
    }
}
