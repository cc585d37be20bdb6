//! The agents of a design.

use super::Design;
use crate::Algorithm;
use dolqr_agent::{Agent, Context, Method, Mode, Result};
use dolqr_core::{Error, Neighborhood, Seed};

impl Design {
    /// Agent number `agent` at the start of a trial, or as it joins. Both count from 0.
    pub fn agent(&self, agent: usize, trial: usize) -> Result<Agent> {
        self.introduce(self.make(self.context(agent, trial)?)?)
    }

    /// Links a newcomer to the members that it joins. Any other agent stays as it is.
    #[doc(hidden)]
    pub fn introduce(&self, mut made: Agent) -> Result<Agent> {
        let agent = made.neighborhood().agent;
        let mut sponsors =
            self.roster.iter().filter(|_| self.has_links()).flat_map(|roster| roster.sponsors(agent));
        sponsors.try_for_each(|sponsor| made.join(*sponsor)).map(|()| made)
    }

    /// An agent of any number, with no links yet.
    #[doc(hidden)]
    pub fn newcomer(&self, agent: usize, trial: usize) -> Result<Agent> {
        self.make(self.context_in(Neighborhood::alone(agent), trial))
    }

    /// What holds an agent's plant while that agent is not in the fleet: `K0`, within the plant's own limits.
    #[doc(hidden)]
    pub fn stand_in(&self, agent: usize, trial: usize) -> Result<Agent> {
        let mut context = self.context_in(Neighborhood::alone(agent), trial);
        (context.fleet, context.mode) = (Default::default(), Mode::Auto);
        context.agent(&Method::Fixed)
    }

    fn make(&self, context: Context) -> Result<Agent> {
        match (&self.controller.method, self.factory()) {
            (Some(method), _) => context.agent(method),
            (None, Some(factory)) => Agent::with_controller(factory, context),
            (None, None) => {
                Err(Error::invalid("algorithm", "is a user's own, which only its factory can make").into())
            }
        }
    }

    /// All that this agent is told in advance.
    #[doc(hidden)]
    pub fn context(&self, agent: usize, trial: usize) -> Result<Context> {
        let agents = self.network.agents();
        if agent >= agents {
            return Err(
                Error::invalid("id", format!("must be from 0 to {}, but is {agent}", agents - 1)).into()
            );
        }
        let founders = self.roster.as_ref().map_or(&self.network, |roster| &roster.founders);
        let is_linked = self.has_links() && agent < founders.agents();
        Ok(self.context_in(
            if is_linked { founders.neighborhood(agent) } else { Neighborhood::alone(agent) },
            trial,
        ))
    }

    fn context_in(&self, neighborhood: Neighborhood, trial: usize) -> Context {
        let (given, seed) = (&self.controller, Seed::new(self.seed, trial, neighborhood.agent));
        let mut context = Context::new(self.initial_gain(), neighborhood, self.horizon, seed);
        context.has_initial_gain = given.has_initial_gain;
        context.fallback =
            (given.fallback.order() > 0 || given.fallback.rest().is_some()).then(|| given.fallback.clone());
        given.terms.tell(&mut context);
        (context.input_scale, context.limits) = (given.input_scale.clone(), given.limits.clone());
        (context.excitation, context.rescue) = (given.excitation.clone(), given.rescue);
        context.prior = given.prior.clone();
        context.fleet = given.fleet.clone();
        // Agents that cannot talk split a limit equally.
        if self.algorithm() == Algorithm::Isolated {
            context
                .fleet
                .shared_max
                .iter_mut()
                .flatten()
                .for_each(|most| *most /= self.network.agents() as f64);
        }
        context
    }
}
