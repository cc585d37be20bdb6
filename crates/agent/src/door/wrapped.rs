//! An agent as a controller. If it runs a user's, packets pass through as they are, without becoming bytes.

use crate::controller::{Controller, Hosted, Packet, Received, packet};
use crate::{Agent, Engine, Event, Law, Message, Record};
use dolqr_core::{Cost, Dynamics, Matrix, Objective};
use dolqr_sdp::Fallible;
use std::sync::{Mutex, PoisonError};

struct Wrapped {
    agent: Agent,
    /// Made at the first update that needs it. Never locked: an engine is not `Sync`, and only `update` reaches it.
    engine: Mutex<Option<Engine>>,
}

impl Agent {
    /// The agent as a controller. Whoever drives that has screened the measurements.
    #[doc(hidden)]
    pub fn into_controller(mut self) -> Box<dyn Controller> {
        self.trust_measurements();
        Box::new(Wrapped { agent: self, engine: None.into() })
    }
}

impl Wrapped {
    fn hosted(&self) -> Option<&Hosted> {
        self.agent.algorithm.downcast()
    }
}

fn fill(action: &mut [f64], chosen: &[f64]) -> Fallible<()> {
    if chosen.len() != action.len() {
        return Err(format!("the action must have {} entries, but has {}", chosen.len(), action.len()).into());
    }
    action.copy_from_slice(chosen);
    Ok(())
}

impl Controller for Wrapped {
    fn aim(&mut self, target: &[f64]) -> Fallible<()> {
        Ok(self.agent.aim(target)?)
    }

    fn expect(&mut self, objective: &Objective) -> Fallible<()> {
        Ok(self.agent.expect(objective)?)
    }

    fn message(&mut self) -> Fallible<Option<Packet>> {
        match self.agent.algorithm.downcast_mut::<Hosted>() {
            Some(hosted) => Ok(hosted.call(|controller| controller.message())?),
            None => Ok(Some(Box::new(self.agent.message()))),
        }
    }

    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        fill(action, self.agent.act(state)?)
    }

    fn miss(&mut self, action: &mut [f64]) -> Fallible<bool> {
        fill(action, self.agent.miss()?).map(|()| true)
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        Ok(self.agent.applied(action)?)
    }

    fn observe(&mut self, cost: &Cost) -> Fallible<()> {
        Ok(self.agent.observe(cost)?)
    }

    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        let agent = &mut self.agent;
        if let Some(hosted) = agent.algorithm.downcast_mut::<Hosted>() {
            hosted.update(&agent.stations, messages)?;
            agent.inform_guards()?;
            return Ok(agent.finish()?);
        }
        let heard =
            |neighbor| messages.iter().find(|message| message.agent == neighbor)?.content::<Message>();
        let engine = match self.engine.get_mut().unwrap_or_else(PoisonError::into_inner) {
            Some(engine) => engine,
            none => none.insert(Engine::new(agent.shape().0, agent.shape().1)?),
        };
        Ok(engine.update(agent, heard)?)
    }

    fn interrupt(&mut self) -> Fallible<()> {
        self.agent.interrupt();
        Ok(self.agent.algorithm.downcast_mut().map_or(Ok(()), Hosted::tell_interrupt)?)
    }

    fn gain(&self) -> Fallible<Option<Matrix>> {
        let Some(hosted) = self.hosted() else { return Ok(Some(self.agent.gain().clone())) };
        Ok(hosted.read_gain()?.map(|own| self.agent.held().map_or(own, |fallback| fallback.d().clone())))
    }

    fn law(&self) -> Option<Law> {
        match self.hosted().filter(|_| self.agent.held().is_none()) {
            Some(hosted) => hosted.ask(|controller| Ok(controller.law())).ok()?,
            None => Some(self.agent.played_law()),
        }
    }

    fn model(&self) -> Fallible<Option<Dynamics>> {
        Ok(self.hosted().map_or_else(|| Ok(self.agent.model()), Hosted::read_model)?)
    }

    fn record(&self) -> Record {
        *self.agent.record()
    }

    fn events(&self) -> &[Event] {
        self.agent.events()
    }

    fn save(&self) -> Fallible<Option<Vec<u8>>> {
        Ok(Some(self.agent.to_bytes()?))
    }

    fn restore(&mut self, saved: &[u8]) -> Fallible<()> {
        let mut agent = Agent::from_bytes(saved)?;
        agent.take_controller(&mut self.agent)?;
        self.agent = agent;
        Ok(())
    }

    fn encode(&self, packet: &Packet) -> Fallible<Vec<u8>> {
        let Some(hosted) = self.hosted() else { return packet::encode(packet) };
        Ok(hosted.ask(|controller| controller.encode(packet))?)
    }

    fn decode(&self, bytes: &[u8]) -> Fallible<Packet> {
        if let Some(hosted) = self.hosted() {
            return Ok(hosted.ask(|controller| controller.decode(bytes))?);
        }
        let fits = |packet: &Packet| packet.downcast_ref().is_some_and(|message| self.agent.accepts(message));
        Ok(Some(packet::decode(bytes)?).filter(fits).ok_or("the message is of another algorithm or plant")?)
    }
}
