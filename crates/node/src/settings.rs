use crate::{Error, Mode, Monitor, Result};
use dolqr_agent::Agent;
use dolqr_scenario::Design;
use std::path::PathBuf;
use std::time::Duration;

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// The silence after which a neighbour, and the connection to it, count as lost.
pub(crate) fn longest_silence(timeout: Duration) -> Duration {
    timeout / 4
}

/// How one agent runs. All the agents of a fleet must agree on `run`, `trial` and `mode`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The agent's number, from 0.
    pub agent: usize,
    /// Tells this fleet from others that run the same scenario.
    pub run: String,
    /// The trial whose random numbers are used, from 0.
    pub trial: usize,
    /// Lock-step or real-time.
    pub mode: Mode,
    /// How long lock-step waits for a neighbour that is silent, or held up by its plant. In both
    /// modes, one that is silent for a quarter of this is reported as lost.
    pub timeout: Duration,
    /// The time between a simulated plant's steps. Without it, lock-step runs as fast as it can,
    /// and real-time takes a millisecond.
    pub period: Option<Duration>,
    /// Where the node saves its state, and finds it after a restart.
    pub state_file: Option<PathBuf>,
    /// The time between saves.
    pub save_every: Duration,
    /// The members that a newcomer joins. Its own number is then one beyond the scenario's network, and the mode is real-time.
    pub join: Vec<usize>,
    /// Where the node shows what it is doing.
    pub monitor: Option<Monitor>,
}

impl Settings {
    /// Lock-step with a time-out of 30 seconds, in trial 0 of the unnamed run, with no state file.
    pub fn new(agent: usize) -> Self {
        Self {
            agent,
            run: String::new(),
            trial: 0,
            mode: Mode::default(),
            timeout: DEFAULT_TIMEOUT,
            period: None,
            state_file: None,
            save_every: Duration::from_secs(1),
            join: Vec::new(),
            monitor: None,
        }
    }

    /// The agent as it is before its first step.
    pub(crate) fn first_agent(&self, design: &Design) -> Result<Agent> {
        let agents = design.network().agents();
        if self.join.is_empty() {
            return Ok(design.agent(self.agent, self.trial)?);
        }
        if self.agent < agents {
            return Err(Error::Refused(format!(
                "agent {} is a member of the scenario's network: a newcomer takes a number from {agents} on",
                self.agent
            )));
        }
        if self.mode == Mode::LockStep {
            return Err(Error::Refused(
                "a newcomer is not at the fleet's step, so it can join only in real-time".into(),
            ));
        }
        let mut agent = design.newcomer(self.agent, self.trial)?;
        self.join.iter().try_for_each(|member| agent.join(*member))?;
        Ok(agent)
    }
}

/// Refuses a scenario that separate processes cannot run, and warns of what they ignore in it.
pub fn check(design: &Design) -> Result<Vec<String>> {
    let algorithm = design.algorithm();
    if algorithm.sees_network_cost() {
        return Err(Error::Refused(format!(
            "`{algorithm}` needs the whole network's cost, which only the simulator has: use `dolqr run`, or another algorithm"
        )));
    }
    let ignored = "network.drop_rate is ignored: only the simulator loses messages on purpose";
    Ok(Vec::from_iter((design.drop_rate() > 0.0).then(|| ignored.into())))
}
