//! A whole fleet on a virtual clock, over a network with seeded faults. A tick is a millisecond.

use dolqr_agent::Agent;
use dolqr_core::matrix::spectral_radius;
use dolqr_core::{Matrix, Purpose, Seed, Stream};
use dolqr_node::{Error, Mode, Node};
use dolqr_runner::{SavedWorld, SoloWorld, Trial};
use dolqr_scenario::Scenario;
use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Clone, Copy, Default)]
pub(crate) struct Faults {
    pub(crate) loss: f64,
    pub(crate) duplication: f64,
    /// Each copy is late by up to this many ticks, which also reorders frames.
    pub(crate) delay: u64,
    /// Whether the link from one agent to another is down.
    pub(crate) cut: Option<fn(usize, usize) -> bool>,
}

type Orders = fn(usize, &mut Node, Duration);

pub(crate) struct Member {
    pub(crate) node: Node,
    world: SoloWorld,
    acted: bool,
    pub(crate) actions: u64,
    /// What its plant's first input has been since its last action.
    pub(crate) first_input: f64,
    /// The sum of its own costs.
    pub(crate) spent: f64,
    /// It does nothing, and what is sent to it is lost.
    pub(crate) down: bool,
    /// Its plant gives no state.
    pub(crate) stalled: bool,
    /// Its plant gives no state from this step on.
    pub(crate) last_step: u64,
    pub(crate) outcome: Option<Result<(), Error>>,
}

pub(crate) struct Fleet<'a> {
    scenario: &'a Scenario,
    mode: Mode,
    pub(crate) members: Vec<Member>,
    pub(crate) faults: Faults,
    /// Is called before each action, with the agent's number.
    pub(crate) orders: Orders,
    /// If set, each link carries this many bytes a tick, in order, and then takes this many ticks.
    pub(crate) line: Option<(f64, u64)>,
    free_at: BTreeMap<(usize, usize), f64>,
    /// The most ticks that a frame has waited for its link.
    pub(crate) longest_queue: f64,
    /// Unless this is set, every gain that is played must stabilise the plant.
    pub(crate) allows_unstable_gains: bool,
    pub(crate) tick: u64,
    in_flight: BTreeMap<u64, Vec<(usize, usize, Vec<u8>)>>,
    chance: Stream,
}

impl<'a> Fleet<'a> {
    pub(crate) fn new(scenario: &'a Scenario, mode: Mode, seed: u64) -> Self {
        let chance = Seed::new(seed, 0, 0).stream(Purpose::Link);
        let (members, faults, line, free_at, longest_queue, in_flight) = Default::default();
        let mut fleet = Self {
            scenario,
            allows_unstable_gains: false,
            mode,
            members,
            faults,
            orders: |_, _, _| {},
            line,
            free_at,
            longest_queue,
            tick: 0,
            in_flight,
            chance,
        };
        for id in 0..scenario.design().network().agents() {
            let mut agent = scenario.design().agent(id, 0).unwrap();
            agent.trust_measurements();
            scenario.first_target(id).iter().for_each(|target| agent.aim(target).unwrap());
            fleet.members.push(fleet.member(agent, SoloWorld::new(scenario, 0, id).unwrap(), 1));
        }
        fleet
    }

    fn member(&self, agent: Agent, world: SoloWorld, incarnation: u64) -> Member {
        let (design, settings) =
            (self.scenario.design(), crate::settings(agent.neighborhood().agent, self.mode));
        let node =
            Node::new(design, agent, &settings, incarnation, Duration::from_millis(self.tick)).unwrap();
        let last_step = design.horizon();
        Member {
            node,
            world,
            acted: false,
            actions: 0,
            first_input: 0.0,
            spent: 0.0,
            down: false,
            stalled: false,
            last_step,
            outcome: None,
        }
    }

    /// Runs until the agent is between steps, and saves it.
    pub(crate) fn save(&mut self, id: usize) -> (Vec<u8>, SavedWorld) {
        self.run_until(|fleet| !fleet.members[id].acted);
        (self.members[id].node.agent().to_bytes().unwrap(), self.members[id].world.save())
    }

    pub(crate) fn restart(&mut self, id: usize, (agent, world): (Vec<u8>, SavedWorld), incarnation: u64) {
        let world = SoloWorld::restore(self.scenario, 0, id, world).unwrap();
        self.members[id] = self.member(Agent::from_bytes(&agent).unwrap(), world, incarnation);
    }

    pub(crate) fn run_for(&mut self, ticks: u64) {
        (0..ticks).for_each(|_| self.step());
    }

    pub(crate) fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        while !done(self) {
            assert!(self.tick < 2_000_000, "the fleet hangs");
            self.step();
        }
    }

    pub(crate) fn run_to_round(&mut self, round: u64) {
        self.run_until(|fleet| fleet.members[0].node.round() >= round);
    }

    /// Runs until every agent that is up has left or failed.
    pub(crate) fn run_out(&mut self) {
        self.run_until(|fleet| fleet.members.iter().all(|member| member.down || member.outcome.is_some()));
    }

    /// Runs to the end, which every agent must reach.
    pub(crate) fn finish(&mut self) {
        self.run_out();
        for member in &self.members {
            assert!(matches!(member.outcome, Some(Ok(()))), "{:?}", member.outcome);
            assert_eq!(member.node.round(), member.last_step);
        }
    }

    pub(crate) fn gains(&self) -> Vec<Matrix> {
        self.members.iter().map(|member| member.node.agent().gain().clone()).collect()
    }

    pub(crate) fn trial(self) -> Trial {
        let traces = self.members.into_iter().map(|member| member.world.finish(member.node.agent()));
        Trial::assemble(self.scenario, 0, &Vec::from_iter(traces)).unwrap()
    }

    fn step(&mut self) {
        let now = Duration::from_millis(self.tick);
        for (from, to, frame) in self.in_flight.remove(&self.tick).unwrap_or_default() {
            if self.members[to].is_up() {
                self.members[to].node.receive(now, from, &frame);
            }
        }
        for from in 0..self.members.len() {
            if self.members[from].is_up() {
                for (to, frame) in
                    self.members[from].work(now, self.scenario, self.orders, self.allows_unstable_gains)
                {
                    self.carry(from, to, frame);
                }
            }
        }
        self.tick += 1;
    }

    fn carry(&mut self, from: usize, to: usize, frame: Vec<u8>) {
        let Faults { loss, duplication, delay, cut } = self.faults;
        let sent = self.line.map_or(self.tick, |(rate, latency)| {
            let (now, free_at) = (self.tick as f64, self.free_at.entry((from, to)).or_default());
            self.longest_queue = self.longest_queue.max(*free_at - now);
            *free_at = free_at.max(now) + frame.len() as f64 / rate;
            *free_at as u64 + latency
        });
        for _ in 0..1 + usize::from(self.chance.uniform() < duplication) {
            if self.chance.uniform() >= loss && !cut.is_some_and(|cut| cut(from, to)) {
                let arrival = sent + 1 + self.chance.bits() % (delay + 1);
                self.in_flight.entry(arrival).or_default().push((from, to, frame.clone()));
            }
        }
    }
}

impl Member {
    fn is_up(&self) -> bool {
        !self.down && self.outcome.is_none()
    }

    /// Ends the last step if it can, and acts on the next.
    fn work(
        &mut self,
        now: Duration,
        scenario: &Scenario,
        orders: Orders,
        allows_unstable_gains: bool,
    ) -> Vec<(usize, Vec<u8>)> {
        if !self.acted && self.node.round() >= self.last_step {
            self.outcome = self.node.try_leave(now).then_some(Ok(()));
            return self.node.transmit(now);
        }
        if !self.acted && !self.stalled {
            let closed_loop = scenario.plant().dynamics().closed_loop(self.node.agent().gain()).unwrap();
            assert!(
                allows_unstable_gains || spectral_radius(&closed_loop) < 1.0,
                "an unstable gain at step {}",
                self.node.round()
            );
            assert!(self.world.state().iter().all(|entry| entry.abs() < 100.0), "{:?}", self.world.state());
            let state = self.world.state().to_vec();
            orders(self.node.agent().neighborhood().agent, &mut self.node, now);
            self.node.brief(now, |agent| self.world.brief(agent)).unwrap();
            let action = self.node.act(&state).unwrap();
            self.first_input = action[0];
            let cost = self.world.apply(action).unwrap();
            self.spent += cost.charge(&state, action);
            self.node.observe(cost).unwrap();
            (self.acted, self.actions) = (true, self.actions + 1);
        }
        if self.acted {
            match self.node.try_update(now) {
                Ok(false) => {}
                Ok(true) => {
                    self.acted = false;
                    self.world.watch(self.node.agent());
                }
                Err(error) => self.outcome = Some(Err(error)),
            }
        }
        self.node.transmit(now)
    }
}
