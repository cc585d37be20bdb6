use crate::world::{Rig, World};
use crate::{Error, Result, Trial};
use dolqr_agent::{Agent, Engine, Message, Record};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Purpose, Seed};
use dolqr_scenario::{Algorithm, Scenario};

/// Agents that go through a step together: enough to fill SIMD lanes, few enough to stay in cache.
const CHUNK: usize = 32;
/// From this many agents, a fleet outgrows the nearer caches, and the next chunks are asked for early.
const PREFETCH_FROM: usize = 256;
/// With this many failed projections, and more failures than successes, a trial of `paper` is
/// given up. It has no fallback, and would go on to reach the iteration limit at every step.
const HOPELESS: u64 = 50;

/// One trial, a step at a time. It only carries states, costs and messages to and from the agents.
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    trial: usize,
    world: World,
    rigs: Vec<Rig>,
    /// One for each rig, or one for them all if the algorithm is centralised.
    agents: Vec<Agent>,
    engine: Engine,
    /// The messages of this step and of the next.
    sent: Vec<Message>,
    sending: Vec<Message>,
    loss_key: u64,
    diverged: bool,
}

impl<'a> Simulation<'a> {
    /// Sets up trial number `trial`, counted from 0.
    pub fn new(scenario: &'a Scenario, trial: usize) -> Result<Self> {
        Self::interruptible(scenario, trial, &|| true)
    }

    pub(crate) fn interruptible(
        scenario: &'a Scenario,
        trial: usize,
        proceed: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let design = scenario.design();
        let world = World::new(scenario, trial, proceed)?;
        let plants = design.network().agents();
        let learners = if design.algorithm() == Algorithm::Centralized { 1 } else { plants };
        let mut agents =
            (0..learners).map(|agent| design.agent(agent, trial)).collect::<dolqr_agent::Result<Vec<_>>>()?;
        for plant in learners..plants {
            agents[0].add_plant(Seed::new(design.seed(), trial, plant));
        }
        agents.iter_mut().for_each(Agent::trust_measurements);
        let sent: Vec<Message> = agents.iter().map(Agent::message).collect();
        Ok(Self {
            scenario,
            trial,
            rigs: (0..plants).map(|agent| Rig::new(scenario, &world, trial, agent)).collect(),
            world,
            agents,
            engine: design.engine()?,
            sending: sent.clone(),
            sent,
            loss_key: Seed::new(design.seed(), trial, 0).stream(Purpose::Link).bits(),
            diverged: false,
        })
    }

    /// The agents, for inspection.
    pub fn agents(&self) -> &[Agent] {
        &self.agents
    }

    /// How many steps have been made.
    pub fn steps(&self) -> u64 {
        self.world.step
    }

    /// Makes one step, unless the horizon is reached or the trial has diverged. True if it made one.
    pub fn step(&mut self) -> Result<bool> {
        let Self { scenario, world, rigs, agents, engine, sent, sending, loss_key, diverged, .. } = self;
        let design = scenario.design();
        if *diverged || world.step >= design.horizon() {
            return Ok(false);
        }
        world.advance();
        let (drop_rate, key) = (design.drop_rate(), *loss_key ^ scramble(world.step));
        let heard = |own: usize, neighbor: usize| {
            let lost = drop_rate > 0.0
                && (scramble(key ^ scramble((own as u64) << 32 | neighbor as u64)) >> 11) as f64
                    / 2f64.powi(53)
                    < drop_rate;
            (!lost).then(|| &sent[neighbor])
        };
        let (plants_each, informed) = (rigs.len() / agents.len(), design.algorithm().sees_network_cost());
        let mut failed = 0;
        let count = agents.len();
        let ahead = |own: usize, chunks: usize| {
            Some(own + chunks * CHUNK).filter(|later| count >= PREFETCH_FROM && *later < count)
        };
        for first in (0..count).step_by(CHUNK) {
            let members = first..count.min(first + CHUNK);
            for own in members.clone() {
                if let Some(later) = ahead(own, 1) {
                    agents[later].prefetch();
                }
                let agent = &mut agents[own];
                for (plant, rig) in rigs[own * plants_each..][..plants_each].iter_mut().enumerate() {
                    let action = agent.act_on(plant, rig.state())?;
                    *diverged |= !rig.apply(world, action);
                }
                agent.observe(if informed { world.network_cost() } else { world.own_cost(own) })?;
            }
            engine.update_all(&mut agents[members.clone()], heard)?;
            for own in members {
                if let Some(later) = ahead(own, 1) {
                    rigs[later].prefetch();
                    world.own_cost(later).prefetch();
                    sent[later].prefetch();
                    sending[later].prefetch();
                }
                if let Some(later) = ahead(own, 2) {
                    agents[later..=later].prefetch();
                    rigs[later..=later].prefetch();
                }
                let agent = &agents[own];
                agent.write_message(&mut sending[own]);
                rigs[own * plants_each..][..plants_each].iter_mut().for_each(|rig| rig.watch(world, agent));
                failed += agent.record().failed_projections;
            }
        }
        std::mem::swap(sent, sending);
        if failed >= HOPELESS && design.algorithm() == Algorithm::Paper {
            let tried = agents.iter().map(|agent| agent.record().projections).sum();
            if 2 * failed > tried {
                return Err(Error::NotConverging {
                    backend: design.backend(),
                    trial: self.trial,
                    failed,
                    tried,
                });
            }
        }
        Ok(true)
    }

    /// Makes the remaining steps, and gives the trial's record.
    pub fn finish(mut self) -> Result<Trial> {
        while self.step()? {}
        let Self { scenario, trial, world, rigs, agents, .. } = self;
        let mut traces: Vec<_> = rigs
            .into_iter()
            .enumerate()
            .map(|(plant, rig)| rig.close(&world, &agents[plant % agents.len()]))
            .collect();
        // A centralised learner's projections and fallbacks count once.
        traces[agents.len()..].iter_mut().for_each(|trace| trace.record = Record::default());
        Trial::assemble(scenario, trial, &traces)
    }
}

/// SplitMix64's output function. Hashing the step and the link gives every algorithm the same losses.
#[inline]
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}
