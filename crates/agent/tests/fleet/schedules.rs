//! The shared limit under random schedules of every fault.

use crate::rig::{has_noted, seeds, settings};
use dolqr_agent::{Agent, Engine, Incident, Message, Method};
use dolqr_core::{Matrix, Neighborhood, Network, Purpose, Seed, Stream, Topology};

const STEPS: usize = 240;

/// An agent that plays `u = y`, so that its measurement is what it wants.
pub(crate) fn greedy(place: Neighborhood, limit: f64) -> Agent {
    let mut agent = Agent::new(&Method::Fixed, &Matrix::identity(1, 1), place, Seed::new(1, 0, 0)).unwrap();
    agent.set_fleet(&settings(|settings| settings.shared_max = Some(vec![limit]))).unwrap();
    agent.trust_measurements();
    agent
}

struct Member {
    agent: Agent,
    /// What it is made from, and whom it has joined since.
    place: Neighborhood,
    joined: Vec<usize>,
    saves: Vec<Agent>,
    /// One that is down draws nothing.
    is_up: bool,
    /// Whether its neighbours have been told that it has left.
    is_given_up: bool,
    wish: f64,
    side: bool,
    /// What it has sent at each step.
    sent: Vec<Option<Message>>,
}

impl Member {
    fn new(place: Neighborhood, limit: f64, step: usize) -> Self {
        let (agent, sent) = (greedy(place.clone(), limit), vec![None; step]);
        let (joined, saves) = (Vec::new(), vec![agent.clone()]);
        Self { agent, place, joined, saves, is_up: true, is_given_up: false, wish: limit, side: false, sent }
    }
}

struct World {
    members: Vec<Member>,
    limit: f64,
    chance: Stream,
    /// The step and the kind of each upset, and the two members that were drawn for it.
    log: Vec<[usize; 4]>,
}

impl World {
    fn pick(&mut self, count: usize) -> usize {
        (self.chance.bits() % count as u64) as usize
    }

    fn link(&mut self, one: usize, other: usize) {
        for (own, theirs) in [(one, other), (other, one)] {
            self.members[own].agent.join(theirs).unwrap();
            self.members[own].joined.push(theirs);
        }
    }

    /// From any save so far, or from none. Those after it are then gone. Its joins are repeated, as they are part of its setup.
    fn restart(&mut self, at: usize) {
        let (kept, limit) = (self.pick(self.members[at].saves.len() + 1), self.limit);
        let member = &mut self.members[at];
        member.is_given_up |= has_noted(&member.agent, Incident::Left(at));
        // One that has left or was given up for dead may come back from a save, or by joining, but not as if the fleet were new.
        member.saves.truncate(kept.max(usize::from(member.is_given_up)));
        let saved = member.saves.last().map(|saved| Agent::from_bytes(&saved.to_bytes().unwrap()).unwrap());
        (member.agent, member.is_up) = (saved.unwrap_or_else(|| greedy(member.place.clone(), limit)), true);
        member.joined.iter().for_each(|neighbor| member.agent.join(*neighbor).unwrap());
        if member.saves.is_empty() {
            member.saves.push(member.agent.clone());
        }
    }

    /// Tells some of the others that a member has left.
    fn give_up(&mut self, at: usize) {
        self.members[at].is_given_up = true;
        for other in (0..self.members.len()).filter(|other| *other != at) {
            if self.chance.uniform() < 0.8 {
                self.members[other].agent.leave(at).unwrap();
            }
        }
    }

    fn upset(&mut self, step: usize) {
        let (at, other) = (self.pick(self.members.len()), self.pick(self.members.len()));
        let kind = self.pick(16);
        self.log.push([step, kind, at, other]);
        match kind {
            0..=2 => self.restart(at),
            3 => (0..self.members.len()).for_each(|at| self.restart(at)),
            4 => self.members[at].is_up = false,
            5 => (self.members[at].is_up = false, self.give_up(at)).1,
            6 => (self.members[at].agent.leave(at).unwrap(), self.give_up(at)).1,
            7 if self.members.len() < 7 => {
                // A newcomer may be made alone, or as a founder of the larger fleet.
                let new = self.members.len();
                let larger = Network::new(new + 1, &Topology::Ring(2), None).unwrap().neighborhood(new);
                let place = if self.pick(2) == 0 { larger } else { Neighborhood::alone(new) };
                self.members.push(Member::new(place, self.limit, step));
                self.link(new, at);
                self.members[new].saves = vec![self.members[new].agent.clone()];
            }
            8 if at != other => self.link(at, other),
            9..=10 => self.members[at].side ^= true,
            11 => self.members.iter_mut().for_each(|member| member.side = false),
            _ => {
                let saved = self.members[at].agent.clone();
                self.members[at].saves.push(saved);
            }
        }
    }
}

/// Panics if the limit is broken. Gives the share of the steps at which some agent had more than an equal part.
fn play(seed: u64, engine: &mut Engine) -> f64 {
    let mut chance = Seed::new(seed, 0, 0).stream(Purpose::Link);
    let mut world =
        World { members: Vec::new(), limit: (5.0 * chance.normal()).exp(), chance, log: Vec::new() };
    let (founders, limit) = (2 + world.pick(4), world.limit);
    let topology =
        [Topology::Ring(2), Topology::Path, Topology::Star, Topology::Complete][world.pick(4)].clone();
    let network = Network::new(founders, &topology, None).unwrap();
    world.members = (0..founders).map(|at| Member::new(network.neighborhood(at), limit, 0)).collect();
    let [loss, upsets] = [[0.0, 0.1, 0.33, 0.7], [0.02, 0.05, 0.1, 0.4]].map(|rates| rates[world.pick(4)]);
    let (latest, mut uneven) = ([1, 1, 3, 12, 50][world.pick(5)], 0.0);
    for step in 0..STEPS {
        if world.chance.uniform() < upsets {
            world.upset(step);
        }
        let mut drawn = Vec::new();
        for member in &mut world.members {
            if world.chance.uniform() < 0.05 {
                member.wish = limit * (2.0 * world.chance.uniform() - 0.7).max(0.0);
            }
            member.sent.push(member.is_up.then(|| member.agent.message()));
            let wish = member.wish + 1e-3 * limit * world.chance.uniform();
            drawn.push(if member.is_up { member.agent.act(&[wish]).unwrap()[0] } else { 0.0 });
        }
        uneven += f64::from(drawn.iter().any(|drawn| *drawn > 1.2 * limit / founders as f64)) / STEPS as f64;
        for (at, drawn) in drawn.iter_mut().enumerate() {
            let heard = Vec::from_iter((0..world.members.len()).map(|from| {
                // Any message of the past may come again.
                let oldest = if world.pick(20) == 0 { step + 1 } else { latest.min(step + 1) };
                let (then, is_lost) = (step - world.pick(oldest), world.chance.uniform() < loss);
                (!is_lost && world.members[from].side == world.members[at].side).then_some(then)
            }));
            let (before, rest) = world.members.split_at_mut(at);
            let (own, after) = rest.split_first_mut().unwrap();
            let sender = |from: usize| if from < at { before.get(from) } else { after.get(from - at - 1) };
            if own.is_up {
                engine.update(&mut own.agent, |from| sender(from)?.sent[heard[from]?].as_ref()).unwrap();
                // Agents do not step at one instant, so one's next action may meet another's last.
                *drawn = drawn.max(own.agent.allowance().unwrap()[0]);
            }
        }
        let sums: [f64; 2] = [drawn.iter().sum(), drawn.iter().rev().sum()];
        assert!(
            sums.iter().all(|sum| *sum <= limit),
            "seed {seed}, step {step}: {drawn:?} is over {limit} on {topology:?}, after {:?}",
            world.log
        );
    }
    uneven
}

#[test]
fn no_schedule_breaks_the_limit() {
    let (mut engine, seeds) = (Engine::new(1, 1).unwrap(), seeds(2000));
    let uneven = seeds.clone().map(|seed| play(seed, &mut engine)).sum::<f64>() / seeds.count() as f64;
    println!("some agent drew over 1.2 equal parts at {uneven:.2} of the steps");
    // A limit that nobody could use would hold too.
    assert!(uneven > 0.2);
}
