//! A user's controllers, each in an agent that checks what it gives. Their packets pass as they are.

use super::{Fleet, Member};
use crate::simulation::rig::Rig;
use crate::{Controller, ControllerFactory, Error, Fallible, Packet, Received, Result, Role};
use dolqr_agent::{Event, Law, Record};
use dolqr_core::{Cost, Dynamics, Link, Matrix, Objective, matrix};
use dolqr_scenario::Design;
use std::borrow::Cow;
use std::ops::Range;

pub(crate) struct Controllers {
    seats: Vec<Seat>,
    /// The messages of this step and of the next.
    sent: Vec<Option<Packet>>,
    sending: Vec<Option<Packet>>,
    action: Vec<f64>,
}

/// A controller in its place in the network.
pub(crate) struct Seat {
    controller: Box<dyn Controller>,
    agent: usize,
    links: Vec<Link>,
    shape: (usize, usize),
}

impl Controllers {
    pub(crate) fn new(
        design: &Design,
        factory: &dyn ControllerFactory,
        trial: usize,
        rigs: &[Rig],
    ) -> Result<Self> {
        let (network, shape) = (design.network(), design.shape());
        let seat = |(agent, rig): (usize, &Rig)| {
            let mut context = design.context(agent, trial)?;
            context.limits = rig.limits().cloned();
            let hosted = factory.agent(context).map_err(|error| Error::of_controller(agent, error.into()))?;
            Ok(Seat {
                controller: hosted.into_controller(),
                agent,
                links: network.links(agent).to_vec(),
                shape,
            })
        };
        let silence = || rigs.iter().map(|_| None).collect();
        let seats = rigs.iter().enumerate().map(seat).collect::<Result<_>>()?;
        let mut fleet = Self { seats, sent: silence(), sending: silence(), action: vec![0.0; shape.1] };
        (0..rigs.len()).try_for_each(|agent| fleet.message(agent))?;
        Ok(fleet)
    }
}

impl Seat {
    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Controller) -> Fallible<T>) -> Result<T> {
        call(&mut *self.controller).map_err(|error| Error::of_controller(self.agent, error))
    }

    fn ask<T>(&self, ask: impl FnOnce(&dyn Controller) -> Fallible<T>) -> Result<T> {
        ask(&*self.controller).map_err(|error| Error::of_controller(self.agent, error))
    }

    fn check(&self, name: &str, matrix: &Matrix, rows: usize, columns: usize) -> Result<()> {
        Role::Controller.said(self.agent, matrix::check(name, matrix, rows, columns).map_err(Into::into))
    }
}

impl Fleet for Controllers {
    type Member = Seat;

    fn members(&self) -> &[Seat] {
        &self.seats
    }

    fn aim(&mut self, agent: usize, target: &[f64]) -> Result<()> {
        self.seats[agent].call(|controller| controller.aim(target))
    }

    fn expect(&mut self, agent: usize, news: &Objective) -> Result<()> {
        self.seats[agent].call(|controller| controller.expect(news))
    }

    fn message(&mut self, agent: usize) -> Result<()> {
        self.sending[agent] = self.seats[agent].call(|controller| controller.message())?;
        Ok(())
    }

    fn send(&mut self) {
        std::mem::swap(&mut self.sent, &mut self.sending);
    }

    fn act(&mut self, agent: usize, _plant: usize, state: &[f64]) -> Result<&[f64]> {
        let action = &mut self.action;
        self.seats[agent].call(|controller| controller.act(state, action))?;
        Ok(action)
    }

    fn applied(&mut self, agent: usize, _plant: usize, action: &[f64]) -> Result<()> {
        self.seats[agent].call(|controller| controller.applied(action))
    }

    fn observe(&mut self, agent: usize, cost: &Cost) -> Result<()> {
        self.seats[agent].call(|controller| controller.observe(cost))
    }

    fn update(&mut self, agents: Range<usize>, arrives: impl Fn(usize, usize) -> bool) -> Result<()> {
        let mut messages = Vec::new();
        for seat in &mut self.seats[agents] {
            let open = seat.links.iter().filter(|link| arrives(seat.agent, link.agent));
            messages.clear();
            messages.extend(open.filter_map(|link| {
                Some(Received::new(link.agent, link.weight, self.sent[link.agent].as_deref()?))
            }));
            seat.call(|controller| controller.update(&messages))?;
        }
        Ok(())
    }

    fn interrupt(&mut self, agent: usize) -> Result<()> {
        self.seats[agent].call(|controller| controller.interrupt())
    }
}

impl Member for Seat {
    fn gain(&self) -> Result<Option<Cow<'_, Matrix>>> {
        Ok(self.ask(|controller| controller.gain())?.map(Cow::Owned))
    }

    fn law(&self) -> Result<Option<Law>> {
        let (law, (d, k)) = (self.controller.law().filter(|law| !law.measurements.is_empty()), self.shape);
        if let Some(law) = &law {
            law.measurements.iter().try_for_each(|gain| self.check("its law's gain", gain, k, d))?;
            law.actions.iter().try_for_each(|gain| self.check("its law's gain on actions", gain, k, k))?;
        }
        Ok(law)
    }

    fn model_error(&self, truth: &Dynamics) -> Result<Option<f64>> {
        Ok(self.ask(|controller| controller.model())?.map(|model| model.distance(truth)))
    }

    fn record(&self) -> Record {
        self.controller.record()
    }

    fn events(&self) -> &[Event] {
        self.controller.events()
    }

    fn is_learning(&self) -> bool {
        true
    }

    fn is_exploring(&self) -> bool {
        false
    }
}
