use super::rig::Rig;
use super::stage::Stage;
use super::world::World;
use crate::{Error, Result, Trace};
use dolqr_agent::{Agent, Message};
use dolqr_core::{Compensator, Cost};
use dolqr_scenario::Scenario;
use serde::{Deserialize, Serialize};

/// One agent's share of a simulated trial, for an agent that runs in a process of its own.
///
/// It has the random numbers and the accounting of [`Simulation`](crate::Simulation). Each step is
/// [`brief`](Self::brief), [`state`](Self::state), [`apply`](Self::apply), the agent's update, and [`watch`](Self::watch).
pub struct SoloWorld {
    world: World,
    rig: Rig,
    agent: usize,
    fallback: Compensator,
    /// Room for the agent's message, if its size is counted.
    message: Option<Message>,
}

// It holds only the scenario's own plant and costs, though their types have room for a user's.
impl std::panic::UnwindSafe for SoloWorld {}
impl std::panic::RefUnwindSafe for SoloWorld {}

/// No call to a user's code can fail here, because there is none.
const OWN_PARTS: &str = "the scenario's own parts do not fail";

/// Where a [`SoloWorld`] stood after a step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedWorld {
    step: u64,
    memory: Vec<f64>,
    costs: [f64; 2],
    trace: Trace,
    #[serde(default)]
    last_action: Vec<f64>,
}

impl SoloWorld {
    /// The start of a trial. Both numbers count from 0.
    pub fn new(scenario: &Scenario, trial: usize, agent: usize) -> Result<Self> {
        let agents = scenario.design().network().agents();
        if agent >= agents {
            return Err(Error::Refused(format!(
                "there is no agent {agent}: they are numbered 0 to {}",
                agents - 1
            )));
        }
        if scenario.design().roster().is_some() {
            let cause = "only the simulator follows network.joins and network.leaves: a node joins and leaves as it is started and stopped";
            return Err(Error::Refused(cause.into()));
        }
        let stage = Stage::new(scenario.outline(), None, trial, &|| true);
        let world = stage.world()?;
        Ok(Self {
            rig: stage.rig(&world, agent)?,
            world,
            agent,
            fallback: scenario.design().fallback().clone(),
            message: crate::record::counts_bytes(scenario.design()).then(Message::default),
        })
    }

    /// Goes on from [`save`](Self::save). A sequential stability certificate starts afresh.
    pub fn restore(scenario: &Scenario, trial: usize, agent: usize, saved: SavedWorld) -> Result<Self> {
        let mut solo = Self::new(scenario, trial, agent)?;
        if saved.memory.len() != solo.rig.plants.save().len() || saved.step > scenario.design().horizon() {
            return Err(Error::Refused("the saved plant belongs to another scenario".into()));
        }
        let (d, k) = scenario.design().shape();
        let mut numbers = saved.memory.iter().chain(&saved.last_action).chain(&saved.costs);
        let is_finite = saved.trace.diverged_at.is_some() || numbers.all(|value| value.is_finite());
        if !is_finite || ![0, k].contains(&saved.last_action.len()) || !saved.trace.fits(d, k) {
            return Err(Error::Refused("the saved plant is damaged: a size or a number is wrong".into()));
        }
        (0..saved.step).try_for_each(|_| solo.replay())?;
        solo.rig.plants.restore(&saved.memory, &saved.last_action);
        let last_action = if saved.step == 0 { &[][..] } else { &saved.last_action };
        solo.rig.snapshot.iter_mut().for_each(|kept| kept.0.follow(last_action));
        (solo.rig.costs[0], solo.rig.trace) = (saved.costs[0], saved.trace);
        Ok(solo)
    }

    /// Whether the benchmark keeps this agent's plant from diverging, up to the horizon.
    pub fn benchmark_holds(scenario: &Scenario, trial: usize, agent: usize) -> Result<bool> {
        let mut solo = Self::new(scenario, trial, agent)?;
        (0..scenario.design().horizon()).try_for_each(|_| solo.replay())?;
        Ok(solo.rig.trace.benchmark_diverged_at.is_none())
    }

    fn advance(&mut self) -> Result<()> {
        self.world.advance().map(|()| self.world.focus(self.agent))
    }

    /// The twins do not depend on the agent, so they are run again, not saved.
    fn replay(&mut self) -> Result<()> {
        self.advance()?;
        self.rig.replay(&self.world)
    }

    /// All that [`restore`](Self::restore) needs.
    pub fn save(&self) -> SavedWorld {
        SavedWorld {
            step: self.world.step,
            memory: self.rig.plants.save(),
            costs: [self.rig.costs[0], self.rig.costs[1].min(f64::MAX)],
            trace: self.rig.trace.clone(),
            last_action: self.rig.last_action().to_vec(),
        }
    }

    /// How many steps have been made.
    pub fn steps(&self) -> u64 {
        self.world.step
    }

    /// Tells the agent what the simulator would before the coming step's action: the forecasts of `[objective]`.
    pub fn brief(&mut self, agent: &mut Agent) -> Result<()> {
        self.world.look_ahead()?;
        Ok(self.world.news(self.agent).map_or(Ok(()), |news| agent.expect(news))?)
    }

    /// The measurement to act on.
    pub fn state(&self) -> &[f64] {
        self.rig.measurement()
    }

    /// Applies an action, and reveals the agent's own cost. `None` once the plant has diverged.
    ///
    /// # Panics
    /// If the action does not have one entry for each input.
    pub fn apply(&mut self, action: &[f64]) -> Option<&Cost> {
        assert_eq!(action.len(), self.fallback.d().nrows(), "an action has one entry for each input");
        self.advance().expect(OWN_PARTS);
        (self.rig.trace.diverged_at.is_none() && self.rig.apply(&self.world, action).expect(OWN_PARTS))
            .then(|| self.world.own_cost(self.agent))
    }

    /// Takes the agent's gain and model into the trace. Call it once a step, after the agent's update.
    pub fn watch(&mut self, agent: &Agent) {
        self.rig.watch(&self.world, agent).expect(OWN_PARTS);
        if let Some(message) = &mut self.message {
            agent.write_message(message);
            self.rig.trace.count_message(Some(message.byte_len()));
        }
    }

    /// The agent's part of a [`Trial`](crate::Trial).
    pub fn finish(self, agent: &Agent) -> Trace {
        self.rig.close(agent, &self.fallback).expect(OWN_PARTS)
    }
}
