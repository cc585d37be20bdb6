//! Joining and leaving, and whose messages are taken.

use super::invalid;
use crate::adaptive::Learner;
use crate::paper::Paper;
use crate::{Agent, Error, EventKind, Incident, Message, Result};
use dolqr_core::Network;

impl Agent {
    /// Makes a two-way link to another member, which must do the same. A link that exists stays as it is.
    ///
    /// A newcomer is made [alone](dolqr_core::Neighborhood::alone), with a number that no founder has, and joins before it acts.
    /// It takes over its neighbours' data once its own agree with them, and borrows from their parts of a shared limit.
    pub fn join(&mut self, neighbor: usize) -> Result<()> {
        self.check_member("join", neighbor)?;
        if neighbor == self.neighborhood.agent {
            return Err(invalid("join", format!("needs another agent's number, but {neighbor} is its own")));
        }
        if let Some(escrow) = &mut self.membership.escrow {
            if escrow.lacks_reserve() {
                return Err(invalid(
                    "input_min",
                    "is above zero, but a newcomer has no part of shared_max to be sure of",
                ));
            }
            escrow.join(neighbor);
        }
        if !(self.hears(neighbor) && self.neighborhood.listeners().any(|listener| listener == neighbor)) {
            self.neighborhood.link(neighbor);
            self.note(Incident::Joined(neighbor));
        }
        let step = self.record.steps;
        self.algorithm.downcast_mut().into_iter().for_each(|learner: &mut Learner| learner.welcome(step));
        self.follow_links();
        Ok(())
    }

    /// Takes the user's word that a member has left or is dead, and so draws nothing more on a shared limit.
    ///
    /// Each of that member's neighbours must be told, and inherits a part of its share once it has been silent for 64 steps.
    /// With the agent's own number, it leaves itself, and hands its share back sooner: keep it running until it [`has_left`](Self::has_left).
    pub fn leave(&mut self, member: usize) -> Result<()> {
        self.check_member("leave", member)?;
        let (own, before) = (self.neighborhood.agent, self.neighborhood.clone());
        let neighbors = before.links.iter().map(|link| link.agent).chain(before.listeners());
        neighbors
            .filter(|neighbor| [own, *neighbor].contains(&member))
            .for_each(|neighbor| self.neighborhood.unlink(neighbor));
        if let Some(escrow) = &mut self.membership.escrow {
            if member == own { escrow.retire() } else { escrow.leave(member) }
        }
        if self.neighborhood != before {
            self.note(Incident::Left(member));
        }
        self.follow_links();
        Ok(())
    }

    /// Whether it has no links, and has handed back all that it can of a shared limit.
    pub fn has_left(&self) -> bool {
        self.neighborhood.links.is_empty()
            && self.membership.escrow.as_ref().is_none_or(|escrow| escrow.has_left())
    }

    fn check_member(&self, call: &str, member: usize) -> Result<()> {
        if self.algorithm.downcast::<Paper>().is_some() {
            return Err(invalid(
                call,
                "cannot change the network of `paper`, whose steps are worked out from it",
            ));
        }
        if member >= Network::MAX_AGENTS {
            return Err(invalid(
                call,
                format!("needs a number below {}, but has {member}", Network::MAX_AGENTS),
            ));
        }
        Ok(())
    }

    fn hears(&self, neighbor: usize) -> bool {
        self.neighborhood.links.iter().any(|link| link.agent == neighbor)
    }

    fn note(&mut self, incident: Incident) {
        self.journal.note(self.record.steps, EventKind::Fleet(incident));
    }

    fn follow_links(&mut self) {
        let Self { algorithm, neighborhood, stations, membership, record, .. } = self;
        algorithm
            .downcast_mut()
            .into_iter()
            .for_each(|learner: &mut Learner| learner.follow_links(neighborhood, record.steps));
        for guard in stations.iter_mut().filter_map(|station| station.guard.as_mut()) {
            guard.serves_fleet = !neighborhood.links.is_empty();
        }
        membership.unspoiled = None;
        membership.read_caps(stations.len());
    }

    /// Those whose messages it takes: its neighbours, and former ones with which it has shared a limit.
    pub fn contacts(&self) -> impl Iterator<Item = usize> {
        let former = self
            .membership
            .escrow
            .iter()
            .flat_map(|escrow| escrow.contacts())
            .filter(|other| !self.hears(*other));
        self.neighborhood.links.iter().map(|link| link.agent).chain(former)
    }

    /// The neighbours whose data it pools with its own.
    pub fn pools_with(&self) -> Vec<usize> {
        let learner = self.algorithm.downcast::<Learner>().filter(|_| self.membership.settings.share.data);
        learner.into_iter().flat_map(|learner| learner.pools_with(&self.neighborhood)).collect()
    }

    /// Reads what a neighbour has sent. If that is no message that it [`accepts`](Self::accepts), an event names the sender.
    pub fn admit(&mut self, sender: usize, bytes: &[u8]) -> Result<Message> {
        let (incident, error) = match Message::from_bytes(bytes) {
            Ok(message) if self.accepts(&message) => return Ok(message),
            Ok(message) if message.is_outdated() => (
                Incident::Outdated(sender),
                Error::Message("is from an older release of dolqr, so upgrade that agent"),
            ),
            Ok(_) => (Incident::MessageRefused(sender), Error::Message("is of another algorithm or plant")),
            Err(error) => (Incident::MessageRefused(sender), error),
        };
        if sender < Network::MAX_AGENTS {
            self.note(incident);
        }
        Err(error)
    }
}

impl Error {
    /// Whether this is a message that was altered on its way, or held a value that is not finite or is too large.
    #[doc(hidden)]
    pub fn is_damaged_message(&self) -> bool {
        self.is_non_finite_message() || *self == Self::Message(crate::message::DAMAGED)
    }
}
