//! dolqr's own agents, whose projections are batched.

use super::turnover::{Turnover, prepare};
use super::{Fleet, Member};
use crate::simulation::rig::Rig;
use crate::simulation::world::World;
use crate::{Cause, ControllerFactory, Error, Result, Role};
use dolqr_agent::{Agent, Engine, Event, Law, Message, Phase, Record};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Cost, Dynamics, Matrix, Objective, Seed};
use dolqr_scenario::{Algorithm, Design};
use dolqr_sdp::{Problem, Projector, ProjectorFactory};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) struct Agents {
    pub(in crate::simulation) agents: Vec<Agent>,
    engine: Engine,
    /// The messages of this step and of the next.
    sent: Vec<Message>,
    pub(in crate::simulation) sending: Vec<Message>,
    /// Over all agents and steps, counted while each batch is in cache.
    pub(crate) failed_projections: u64,
    /// Present if the backend is a user's.
    breakdown: Option<Arc<OnceLock<Breakdown>>>,
    turnover: Option<Box<Turnover>>,
}

impl Agents {
    /// With a `factory`, they run its controllers as nodes would, and its packets travel as bytes.
    pub(crate) fn new(
        design: &Design,
        (factory, backend): (Option<&dyn ControllerFactory>, Option<Arc<dyn ProjectorFactory>>),
        trial: usize,
        rigs: &[Rig],
    ) -> Result<Self> {
        let learners = if design.algorithm() == Algorithm::Centralized { 1 } else { rigs.len() };
        let make = |agent: usize| {
            let Some(factory) = factory else { return design.agent(agent, trial) };
            let mut context = design.context(agent, trial)?;
            context.limits = rigs[agent].limits().cloned();
            design.introduce(Agent::with_controller(factory, context)?)
        };
        let mut agents = (0..learners)
            .map(|agent| make(agent).map_err(|error| of_agent(error, agent)))
            .collect::<Result<Vec<_>>>()?;
        for plant in learners..rigs.len() {
            agents[0].add_plant(Seed::new(design.seed(), trial, plant));
        }
        agents.iter_mut().zip(rigs).try_for_each(|(agent, rig)| prepare(agent, rig))?;
        let turnover = design
            .roster()
            .map(|roster| Turnover::new(design, roster, trial, &mut agents, rigs).map(Box::new))
            .transpose()?;
        let (engine, breakdown) = match backend {
            None => (design.engine()?, None),
            Some(factory) => {
                let (breakdown, settings) = (Arc::default(), *design.settings());
                let shared = Arc::clone(&breakdown);
                let make = move |d, k| -> dolqr_sdp::Result<Box<dyn Projector>> {
                    let projector = factory
                        .make(d, k, &settings)
                        .map_err(|cause| dolqr_sdp::Error::Backend(cause.into()))?;
                    Ok(Box::new(Watched { projector, breakdown: Arc::clone(&shared) }))
                };
                let (d, k) = design.shape();
                (Engine::with_projector(d, k, make).map_err(|error| of_agent(error, 0))?, Some(breakdown))
            }
        };
        let sent: Vec<Message> = agents.iter().map(Agent::message).collect();
        Ok(Self { agents, engine, sending: sent.clone(), sent, failed_projections: 0, breakdown, turnover })
    }

    /// Ends the trial, so that the members are again the agents that have left, and not their stand-ins.
    pub(crate) fn recall(&mut self) {
        self.turnover.take().into_iter().for_each(|turnover| turnover.recall(&mut self.agents));
    }
}

impl Fleet for Agents {
    type Member = Agent;

    #[inline]
    fn members(&self) -> &[Agent] {
        &self.agents
    }

    fn aim(&mut self, agent: usize, target: &[f64]) -> Result<()> {
        Ok(self.agents[agent].aim(target)?)
    }

    fn expect(&mut self, agent: usize, news: &Objective) -> Result<()> {
        Ok(self.agents[agent].expect(news)?)
    }

    #[inline]
    fn message(&mut self, agent: usize) -> Result<()> {
        self.agents[agent].write_message(&mut self.sending[agent]);
        Ok(())
    }

    #[inline]
    fn send(&mut self) {
        std::mem::swap(&mut self.sent, &mut self.sending);
        self.failed_projections = 0;
    }

    #[inline]
    fn act(&mut self, agent: usize, plant: usize, state: &[f64]) -> Result<&[f64]> {
        self.agents[agent].act_on(plant, state).map_err(|error| of_agent(error, agent))
    }

    fn applied(&mut self, agent: usize, plant: usize, action: &[f64]) -> Result<()> {
        Ok(self.agents[agent].applied_on(plant, action)?)
    }

    #[inline]
    fn observe(&mut self, agent: usize, cost: &Cost) -> Result<()> {
        self.agents[agent].observe(cost).map_err(|error| of_agent(error, agent))
    }

    #[inline]
    fn update(&mut self, agents: Range<usize>, arrives: impl Fn(usize, usize) -> bool) -> Result<()> {
        let (first, batch, sent) = (agents.start, &mut self.agents[agents], &self.sent);
        let absent = self.turnover.as_ref().map_or(&[][..], |turnover| &turnover.absent);
        let is_heard = |agent, neighbor| arrives(agent, neighbor) && absent.get(neighbor) != Some(&true);
        self.engine
            .update_all(batch, |agent, neighbor| is_heard(agent, neighbor).then(|| &sent[neighbor]))
            .map_err(|error| of_agent(error, first))?;
        self.failed_projections += batch.iter().map(|agent| agent.record().failed_projections).sum::<u64>();
        match self.breakdown.as_ref().and_then(|breakdown| breakdown.get()) {
            Some(breakdown) => Err(breakdown.blame(first, batch)),
            None => Ok(()),
        }
    }

    fn interrupt(&mut self, agent: usize) -> Result<()> {
        self.agents[agent].interrupt();
        Ok(())
    }

    #[inline]
    fn turn_over(&mut self, world: &World) -> Result<()> {
        if let Some(turnover) = &mut self.turnover
            && turnover.turn(&mut self.agents, world)?
        {
            (0..self.agents.len()).try_for_each(|agent| self.message(agent))?;
        }
        Ok(())
    }

    fn is_present(&self, agent: usize) -> bool {
        self.turnover.as_ref().is_none_or(|turnover| !turnover.absent[agent])
    }

    fn message_bytes(&self, agent: usize) -> Option<usize> {
        self.is_present(agent).then(|| self.sending[agent].byte_len())
    }

    #[inline]
    fn prefetch_step(&self, agent: usize) {
        self.agents[agent].prefetch();
    }

    #[inline]
    fn prefetch_algorithm(&self, agent: usize) {
        self.agents[agent].prefetch_algorithm();
    }

    #[inline]
    fn prefetch_messages(&self, agent: usize) {
        self.sent[agent].prefetch();
        self.sending[agent].prefetch();
    }
}

impl Member for Agent {
    #[inline]
    fn gain(&self) -> Result<Option<Cow<'_, Matrix>>> {
        Ok(self.has_gain().then(|| Cow::Borrowed(Agent::gain(self))))
    }

    fn law(&self) -> Result<Option<Law>> {
        Ok((self.has_gain() || self.phase() == Phase::Holding).then(|| self.played_law()))
    }

    fn model_error(&self, truth: &Dynamics) -> Result<Option<f64>> {
        Ok(Agent::model_error(self, truth))
    }

    fn record(&self) -> Record {
        *Agent::record(self)
    }

    fn events(&self) -> &[Event] {
        Agent::events(self)
    }

    fn pools_with(&self) -> Vec<usize> {
        Agent::pools_with(self)
    }

    fn is_learning(&self) -> bool {
        self.phase() == Phase::Learning
    }

    fn is_exploring(&self) -> bool {
        matches!(self.phase(), Phase::Exploring | Phase::Identifying)
    }
}

/// An error of a user's backend or controller is a fault of that part.
#[cold]
fn of_agent(error: dolqr_agent::Error, agent: usize) -> Error {
    match error {
        dolqr_agent::Error::Projection(dolqr_sdp::Error::Backend(cause)) => Role::Backend.fault(agent, cause),
        dolqr_agent::Error::Controller(cause) => Role::Controller.fault(agent, cause),
        other => other.into(),
    }
}

/// The first error of a user's backend.
struct Breakdown {
    cause: Cause,
    /// The address of the problem. A problem does not know its agent, but its agent keeps it.
    problem: usize,
}

impl Breakdown {
    fn blame(&self, first: usize, batch: &[Agent]) -> Error {
        let owner = batch.iter().position(|agent| agent.last_projection().map(address) == Some(self.problem));
        Role::Backend.fault(first + owner.unwrap_or(0), self.cause.clone())
    }
}

fn address(problem: &Problem) -> usize {
    std::ptr::from_ref(problem).addr()
}

/// A user's projector. To an agent every failure is routine, so errors are caught here.
struct Watched {
    projector: Box<dyn Projector>,
    breakdown: Arc<OnceLock<Breakdown>>,
}

impl Projector for Watched {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        let mut batch: Vec<_> = problems.collect();
        if batch.is_empty() {
            return;
        }
        self.projector.project_all(&mut batch.iter_mut().map(|problem| &mut **problem));
        for problem in batch {
            let Err(error) = problem.outcome() else { continue };
            let cause = match error {
                dolqr_sdp::Error::NotConverged { .. } => continue,
                dolqr_sdp::Error::Backend(cause) => cause,
                other => Cause::from(Box::from(format!("it left a problem without an answer: {other}"))),
            };
            self.breakdown.get_or_init(|| Breakdown { cause, problem: address(problem) });
        }
    }
}
