use crate::{Agent, Message, Result};
use dolqr_sdp::{Backend, Projector, Settings};

/// The projection backend that updates need. It keeps nothing of any agent.
///
/// An update has two halves with a projection between them. The engine runs the first half of every
/// agent that it is given, projects for all at once, and runs the second halves. A lone agent is a
/// batch of one, and gets the same result.
pub struct Engine {
    shape: (usize, usize),
    projector: Box<dyn Projector>,
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Engine").field("shape", &self.shape).finish_non_exhaustive()
    }
}

impl Engine {
    /// An engine with the preferred backend, for plants with this many states and inputs.
    pub fn new(states: usize, inputs: usize) -> Result<Self> {
        Self::with_backend(states, inputs, Backend::preferred(), &Settings::default())
    }

    /// Fails if the backend is not in this build, or does not take this shape or these settings.
    pub fn with_backend(states: usize, inputs: usize, backend: Backend, settings: &Settings) -> Result<Self> {
        Self::with_projector(states, inputs, |d, k| backend.projector_with(d, k, settings))
    }

    /// An engine with a backend of your own. Fails if the shape is out of range, or if `make` fails.
    ///
    /// `make(states, inputs)` gives a projector for that shape, once the shape has been checked.
    pub fn with_projector(
        states: usize,
        inputs: usize,
        make: impl FnOnce(usize, usize) -> dolqr_sdp::Result<Box<dyn Projector>>,
    ) -> Result<Self> {
        crate::check::shape(states, inputs)?;
        let projector = make(states, inputs)?;
        Ok(Self { shape: (states, inputs), projector })
    }

    /// Ends one agent's step. `heard(neighbor)` is that neighbour's message, if it has come.
    ///
    /// The weight of a missing neighbour goes to the agent itself. A projection that fails is no
    /// error here: the agent carries on, and its [`Record`](crate::Record) says so.
    pub fn update<'a>(
        &mut self,
        agent: &mut Agent,
        heard: impl Fn(usize) -> Option<&'a Message>,
    ) -> Result<()> {
        self.update_all(std::slice::from_mut(agent), |_, neighbor| heard(neighbor))
    }

    /// Ends the step of several agents. `heard(agent, neighbor)` takes their numbers in the network,
    /// and is asked only about an agent's [`contacts`](Agent::contacts).
    pub fn update_all<'a>(
        &mut self,
        agents: &mut [Agent],
        heard: impl Fn(usize, usize) -> Option<&'a Message>,
    ) -> Result<()> {
        if agents.iter().any(|agent| agent.shape() != self.shape) {
            let (d, k) = self.shape;
            return Err(dolqr_core::Error::invalid(
                "K0",
                format!("must be {k} x {d}, the shape that the engine was made for"),
            )
            .into());
        }
        for agent in agents.iter_mut() {
            let own = agent.neighborhood().agent;
            agent.stage(|neighbor| heard(own, neighbor))?;
        }
        self.projector.project_all(&mut agents.iter_mut().filter_map(Agent::staged));
        agents.iter_mut().try_for_each(Agent::finish)
    }
}
