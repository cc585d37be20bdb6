//! How each agent gets its controller.

use crate::controller::Hosted;
use crate::{Agent, Context, Controller, Error, Method, Result};
use dolqr_sdp::Fallible;

/// An algorithm: a name, and a way to make each agent's controller in each trial.
pub trait ControllerFactory: Send + Sync {
    /// What results call it. It also names its folder in a comparison.
    fn name(&self) -> &str;

    /// Change it when the behaviour changes, so that a stored run is not resumed with other code.
    fn version(&self) -> Option<&str> {
        None
    }

    /// One agent's controller at the start of a trial.
    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>>;

    /// An agent round the controller that it makes.
    #[doc(hidden)]
    fn agent(&self, context: Context) -> Result<Agent> {
        let mut agent = context.agent(&Method::Fixed)?;
        let (initial_gain, mode) = (agent.gain().clone(), std::mem::take(&mut agent.mode));
        agent.journal = Default::default();
        // The mode is the outer agent's alone.
        let context = Context { mode: agent.mode, ..context };
        let controller = self.make(context).map_err(Error::of_controller)?;
        agent.algorithm = Box::new(Hosted::new(controller, initial_gain));
        agent.set_mode(mode).map(|()| agent)
    }
}

/// A controller behind a [`Guard`](crate::Guard), which plays `K0` in its place whenever it has cost too much.
///
/// The controller still acts and observes in every step. Where the guard steps in, it is told the
/// action that the plant got by [`Controller::applied`]. Results call it `NAME (guarded)`.
#[derive(Debug, Clone)]
pub struct Guarded<F> {
    factory: F,
    name: String,
}

impl<F: ControllerFactory> Guarded<F> {
    /// Gives each controller of `factory` a guard of its own.
    pub fn new(factory: F) -> Self {
        Self { name: format!("{} (guarded)", factory.name()), factory }
    }
}

impl<F: ControllerFactory> ControllerFactory for Guarded<F> {
    fn name(&self) -> &str {
        &self.name
    }

    fn version(&self) -> Option<&str> {
        self.factory.version()
    }

    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>> {
        Ok(self.agent(context)?.into_controller())
    }

    fn agent(&self, context: Context) -> Result<Agent> {
        if !context.has_initial_gain {
            return Err(Error::of_controller(
                "the guard falls back on K0, so the scenario must give one".into(),
            ));
        }
        let mut agent = self.factory.agent(context)?;
        agent.post_guard()?;
        Ok(agent)
    }
}

impl Agent {
    /// An agent that runs your controller, inside the guard if the factory is [`Guarded`].
    ///
    /// Its messages hold the controller's packets as [bytes](Controller::encode). A clone of it, or a
    /// restored copy, holds only what the controller [saved](Controller::save), until you [`attach`](Self::attach) one.
    pub fn with_controller(factory: &dyn ControllerFactory, context: Context) -> Result<Self> {
        let mut agent = factory.agent(context)?;
        agent.algorithm.downcast_mut().map_or(Ok(()), Hosted::publish)?;
        Ok(agent)
    }

    /// Lets a cloned or restored agent go on with the controller of `fresh`, which is made as this one was.
    ///
    /// An agent that runs one of dolqr's methods needs none, and stays as it is.
    pub fn attach(&mut self, mut fresh: Self) -> Result<()> {
        self.take_controller(&mut fresh)
    }

    pub(super) fn take_controller(&mut self, other: &mut Self) -> Result<()> {
        match (self.algorithm.downcast_mut::<Hosted>(), other.algorithm.downcast_mut()) {
            (Some(own), Some(theirs)) => own.take_controller(theirs),
            (None, None) => Ok(()),
            _ => Err(Error::Checkpoint("runs another algorithm".into())),
        }
    }
}
