//! A user's controller as an agent's algorithm. Whatever it gives is checked here.

use super::{Controller, Packet, Received};
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::message::Kind;
use crate::station::Station;
use crate::{Error, Law, Message, Phase, Record, Result};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, matrix};
use dolqr_sdp::Fallible;
use serde::{Deserialize, Serialize};
use std::panic::AssertUnwindSafe;

/// In bytes. It bounds what a node must buffer for a neighbour.
const LONGEST_PACKET: usize = 1 << 20;
const DETACHED: Error = Error::OutOfTurn("the agent is a copy without its controller: attach one first");

pub(crate) struct Hosted {
    /// `None` in a copy, which has `snapshot` instead.
    controller: Option<AssertUnwindSafe<Box<dyn Controller>>>,
    snapshot: Result<Vec<u8>>,
    pub(crate) seen: Seen,
    /// Its whole law, as of the last `publish`.
    law: Option<Law>,
}

/// What has passed between the agent and the controller. It is saved as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Seen {
    initial_gain: Matrix,
    target: Option<Vec<f64>>,
    /// The action that the controller takes the plant to have got.
    pub(crate) action: Vec<f64>,
    /// Whether it has yet to be told that the next state does not follow from the last.
    interrupted: bool,
    record: Record,
    /// Whether the next three are kept up, as they are unless packets and reports are asked for directly.
    is_published: bool,
    packet: Option<Vec<u8>>,
    gain: Option<Matrix>,
    model: Option<Dynamics>,
}

impl Hosted {
    pub(crate) fn new(controller: Box<dyn Controller>, initial_gain: Matrix) -> Self {
        let seen = Seen { initial_gain, ..Seen::default() };
        Self { controller: Some(AssertUnwindSafe(controller)), snapshot: Err(DETACHED), seen, law: None }
    }

    pub(crate) fn detached(snapshot: Result<Vec<u8>>, seen: Seen) -> Self {
        Self { controller: None, snapshot, seen, law: None }
    }

    pub(crate) fn take_controller(&mut self, other: &mut Self) -> Result<()> {
        if self.controller.is_some() {
            return Err(Error::OutOfTurn("the agent already has its controller"));
        }
        let saved = self.snapshot.as_ref().map_err(Error::clone)?;
        other.call(|controller| controller.restore(saved))?;
        self.controller = other.controller.take();
        self.read_law()
    }

    pub(crate) fn call<T>(&mut self, call: impl FnOnce(&mut dyn Controller) -> Fallible<T>) -> Result<T> {
        call(&mut *self.controller.as_mut().ok_or(DETACHED)?.0).map_err(Error::of_controller)
    }

    pub(crate) fn ask<T>(&self, ask: impl FnOnce(&dyn Controller) -> Fallible<T>) -> Result<T> {
        ask(&*self.controller.as_ref().ok_or(DETACHED)?.0).map_err(Error::of_controller)
    }

    /// Whether all that it has seen is for `d` states and `k` inputs.
    pub(crate) fn fits(&self, d: usize, k: usize) -> bool {
        let Seen { initial_gain, target, action, packet, gain, model, .. } = &self.seen;
        gain.iter().chain([initial_gain]).all(|gain| gain.shape() == (k, d))
            && target.iter().all(|target| target.len() == d)
            && [0, k].contains(&action.len())
            && packet.iter().all(|packet| packet.len() <= LONGEST_PACKET)
            && model.iter().all(|model| (model.a().shape(), model.b().shape()) == ((d, d), (d, k)))
    }

    pub(crate) fn has_gain(&self) -> bool {
        self.seen.gain.is_some()
    }

    /// Reads the next packet and all that the agent reports, since asking the agent cannot fail.
    pub(crate) fn publish(&mut self) -> Result<()> {
        let encoded = |controller: &mut dyn Controller| {
            let bytes = controller.message()?.map(|packet| controller.encode(&packet)).transpose()?;
            match bytes.as_ref().map(Vec::len).filter(|length| *length > LONGEST_PACKET) {
                Some(length) => {
                    Err(format!("its packet has {length} bytes, and the limit is {LONGEST_PACKET}").into())
                }
                None => Ok(bytes),
            }
        };
        (self.seen.is_published, self.seen.packet) = (true, self.call(encoded)?);
        (self.seen.gain, self.seen.model) = (self.read_gain()?, self.read_model()?);
        self.read_law()
    }

    fn read_law(&mut self) -> Result<()> {
        self.checked_law().map(|law| self.law = law)
    }

    pub(crate) fn read_gain(&self) -> Result<Option<Matrix>> {
        let (k, d) = self.seen.initial_gain.shape();
        self.ask(|controller| {
            let gain = controller.gain()?;
            gain.iter().try_for_each(|gain| matrix::check("its gain", gain, k, d))?;
            Ok(gain)
        })
    }

    pub(crate) fn read_model(&self) -> Result<Option<Dynamics>> {
        let (k, d) = self.seen.initial_gain.shape();
        self.ask(|controller| {
            let model = controller.model()?;
            model.iter().try_for_each(|model| matrix::check("its model's B", model.b(), d, k))?;
            Ok(model)
        })
    }

    fn checked_law(&self) -> Result<Option<Law>> {
        let (k, d) = self.seen.initial_gain.shape();
        self.ask(|controller| {
            let Some(law) = controller.law().filter(|law| !law.measurements.is_empty()) else {
                return Ok(None);
            };
            law.measurements.iter().try_for_each(|gain| matrix::check("its law's gain", gain, k, d))?;
            law.actions.iter().try_for_each(|gain| matrix::check("its law's gain on actions", gain, k, k))?;
            Ok(Some(law))
        })
    }

    /// Ends the controller's step.
    pub(crate) fn update(&mut self, stations: &[Station], messages: &[Received<'_>]) -> Result<()> {
        self.tell_applied(&stations[0])?;
        self.call(|controller| controller.update(messages))
    }

    pub(crate) fn tell_interrupt(&mut self) -> Result<()> {
        if std::mem::take(&mut self.seen.interrupted) {
            self.call(|controller| controller.interrupt())
        } else {
            Ok(())
        }
    }

    /// It is told once, when it is known what the guard, the limits and the plant have all made of its action.
    fn tell_applied(&mut self, station: &Station) -> Result<()> {
        let applied = station.current().1;
        if !station.acted || self.seen.action == applied {
            return Ok(());
        }
        applied.clone_into(&mut self.seen.action);
        self.call(|controller| controller.applied(applied))
    }

    /// `choose(controller, measurement, action)` is false if it has left the action alone.
    fn choose(
        &mut self,
        turn: &mut Turn<'_>,
        choose: impl FnOnce(&mut dyn Controller, &[f64], &mut [f64]) -> Fallible<bool>,
    ) -> Result<bool> {
        if turn.plant > 0 {
            return Err(Error::OutOfTurn("a user's controller drives only one plant"));
        }
        self.tell_interrupt()?;
        turn.objective
            .iter()
            .try_for_each(|objective| self.call(|controller| controller.expect(objective)))?;
        let (is_guarded, is_live) = (turn.station.guard.is_some(), self.seen.is_published);
        let (state, _, action) = turn.station.decision();
        action.fill(0.0);
        let chosen = self.call(|controller| choose(controller, state, action))?;
        action.as_ref().clone_into(&mut self.seen.action);
        // A guard replaces such an action. To the simulator an infinite one is a divergence.
        let is_unusable = |value: &f64| value.is_nan() || (is_live && value.is_infinite());
        match action.iter().position(is_unusable).filter(|_| !is_guarded) {
            Some(at) => {
                Err(Error::of_controller(format!("entry {} of its action is {}", at + 1, action[at]).into()))
            }
            None => Ok(chosen),
        }
    }

    fn decode(&self, message: &Message) -> Option<Packet> {
        (message.kind == Kind::Packet)
            .then(|| self.ask(|controller| controller.decode(&message.packet)).ok())?
    }

    pub(crate) fn take_snapshot(&self) -> Result<Vec<u8>> {
        if self.controller.is_none() {
            return self.snapshot.clone();
        }
        self.ask(|controller| Ok(controller.save()?.ok_or("it cannot be saved, as it has no method save")?))
    }
}

impl Algorithm for Hosted {
    fn act(&mut self, mut turn: Turn<'_>) -> Result<()> {
        self.choose(&mut turn, |controller, state, action| controller.act(state, action).map(|()| true))
            .map(drop)
    }

    fn miss(&mut self, mut turn: Turn<'_>) -> Result<()> {
        if !self.choose(&mut turn, |controller, _, action| controller.miss(action))? {
            self.interrupt();
            self.act(turn)?;
            self.interrupt();
        }
        Ok(())
    }

    fn observe(&mut self, cost: &Cost, stations: &[Station]) -> Result<()> {
        self.tell_applied(&stations[0])?;
        let aimed = match (cost.target(), &mut self.seen.target) {
            (Some(target), known) => {
                target.clone_into(known.get_or_insert_default());
                None
            }
            (None, known) => known.as_ref().map(|target| cost.clone().with_target(target)).transpose()?,
        };
        self.call(|controller| controller.observe(aimed.as_ref().unwrap_or(cost)))
    }

    fn learn(&mut self, Lesson { neighborhood, heard, stations, .. }: Lesson<'_, '_>) -> Result<()> {
        let links = neighborhood.links.iter().enumerate();
        let packets: Vec<_> =
            links.filter_map(|(slot, link)| Some((link, self.decode(heard(slot)?)?))).collect();
        let messages = packets.iter().map(|(link, packet)| Received::new(link.agent, link.weight, &**packet));
        self.update(stations, &messages.collect::<Vec<_>>())
    }

    fn finish(&mut self, record: &mut Record) -> Result<()> {
        let now = self.ask(|controller| Ok(controller.record()))?;
        record.absorb(&std::mem::replace(&mut self.seen.record, now), &now);
        if self.seen.is_published { self.publish() } else { Ok(()) }
    }

    fn aim(&mut self, target: &[f64], _: u64) -> Result<()> {
        if self.seen.target.as_deref() != Some(target) {
            self.call(|controller| controller.aim(target))?;
            self.seen.target = Some(target.to_vec());
        }
        Ok(())
    }

    /// The controller hears of it before its next action, where it may fail.
    fn interrupt(&mut self) {
        self.seen.interrupted = true;
    }

    fn write_message(&self, _: &Neighborhood, message: &mut Message) -> Kind {
        let Some(packet) = &self.seen.packet else { return Kind::Silent };
        message.packet.clone_from(packet);
        Kind::Packet
    }

    fn accepts(&self, _: &Neighborhood, message: &Message) -> bool {
        message.kind == Kind::Silent || self.decode(message).is_some()
    }

    fn longest_message(&self, _: &Neighborhood) -> usize {
        Message::byte_length(0) + LONGEST_PACKET
    }

    fn gain(&self) -> &Matrix {
        self.seen.gain.as_ref().unwrap_or(&self.seen.initial_gain)
    }

    fn law(&self, target: &[f64]) -> Law {
        self.law.clone().unwrap_or_else(|| Law::plain(self.gain(), target))
    }

    fn phase(&self) -> Phase {
        Phase::Learning
    }

    fn model(&self) -> Option<Dynamics> {
        self.seen.model.clone()
    }

    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(Self { law: self.law.clone(), ..Self::detached(self.take_snapshot(), self.seen.clone()) })
    }
}

impl std::fmt::Debug for Hosted {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Hosted").field("seen", &self.seen).finish_non_exhaustive()
    }
}
