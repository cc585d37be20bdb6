//! The shared limit under random schedules of every fault.

use crate::rig::{has_noted, seeds, settings};
use dolqr_agent::{Agent, Engine, Incident, Message, Method};
use dolqr_core::{Matrix, Neighborhood, Network, Purpose, Seed, Stream, Topology};

const STEPS: usize = 240;
/// No message is later than this, but for a repeat.
const DELAYS: [usize; 5] = [1, 1, 3, 12, 50];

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

    fn has_known(&self, other: usize) -> bool {
        self.joined.contains(&other) || self.place.listeners().any(|listener| listener == other)
    }
}

struct World {
    members: Vec<Member>,
    limit: f64,
    chance: Stream,
    seed: u64,
    topology: Topology,
    /// The share of the messages that are lost, and how many steps the others may take.
    loss: f64,
    latest: usize,
    /// Whether any message of the past may come again. That of a dead member puts off its heirs.
    has_repeats: bool,
    /// The step and the kind of each upset, and the two members that were drawn for it.
    log: Vec<[usize; 4]>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut chance = Seed::new(seed, 0, 0).stream(Purpose::Link);
        let (limit, mut pick) =
            ((5.0 * chance.normal()).exp(), |count: u64| (chance.bits() % count) as usize);
        let topology =
            [Topology::Ring(2), Topology::Path, Topology::Star, Topology::Complete][pick(4)].clone();
        let network = Network::new(2 + pick(4), &topology, None).unwrap();
        let members =
            (0..network.agents()).map(|at| Member::new(network.neighborhood(at), limit, 0)).collect();
        let (loss, latest) = ([0.0, 0.1, 0.33, 0.7][pick(4)], DELAYS[pick(5)]);
        Self { members, limit, chance, seed, topology, loss, latest, has_repeats: true, log: Vec::new() }
    }

    fn now(&self) -> usize {
        self.members[0].sent.len()
    }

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

    /// A newcomer may be made alone, or as a founder of the larger fleet.
    fn add(&mut self, neighbor: usize) {
        let new = self.members.len();
        let larger = Network::new(new + 1, &Topology::Ring(2), None).unwrap().neighborhood(new);
        let place = if self.pick(2) == 0 { larger } else { Neighborhood::alone(new) };
        self.members.push(Member::new(place, self.limit, self.now()));
        self.link(new, neighbor);
        self.members[new].saves = vec![self.members[new].agent.clone()];
    }

    fn upset(&mut self) {
        let (at, other) = (self.pick(self.members.len()), self.pick(self.members.len()));
        let kind = self.pick(16);
        self.log.push([self.now(), kind, at, other]);
        match kind {
            0..=2 => self.restart(at),
            3 => (0..self.members.len()).for_each(|at| self.restart(at)),
            4 => self.members[at].is_up = false,
            5 => (self.members[at].is_up = false, self.give_up(at)).1,
            6 => (self.members[at].agent.leave(at).unwrap(), self.give_up(at)).1,
            7 if self.members.len() < 7 => self.add(at),
            8 if at != other => self.link(at, other),
            9..=10 => self.members[at].side ^= true,
            11 => self.members.iter_mut().for_each(|member| member.side = false),
            _ => {
                let saved = self.members[at].agent.clone();
                self.members[at].saves.push(saved);
            }
        }
    }

    /// Panics if the limit is broken. Gives what each member has drawn.
    fn step(&mut self, engine: &mut Engine) -> Vec<f64> {
        let (step, limit, mut drawn) = (self.now(), self.limit, Vec::new());
        for member in &mut self.members {
            member.sent.push(member.is_up.then(|| member.agent.message()));
            let wish = member.wish + 1e-3 * limit * self.chance.uniform();
            drawn.push(if member.is_up { member.agent.act(&[wish]).unwrap()[0] } else { 0.0 });
        }
        let mut most = drawn.clone();
        for (at, most) in most.iter_mut().enumerate() {
            let heard = Vec::from_iter((0..self.members.len()).map(|from| {
                let oldest =
                    if self.has_repeats && self.pick(20) == 0 { step + 1 } else { self.latest.min(step + 1) };
                let (then, is_lost) = (step - self.pick(oldest), self.chance.uniform() < self.loss);
                (!is_lost && self.members[from].side == self.members[at].side).then_some(then)
            }));
            let (before, rest) = self.members.split_at_mut(at);
            let (own, after) = rest.split_first_mut().unwrap();
            let sender = |from: usize| if from < at { before.get(from) } else { after.get(from - at - 1) };
            if own.is_up {
                engine.update(&mut own.agent, |from| sender(from)?.sent[heard[from]?].as_ref()).unwrap();
                // Agents do not step at one instant, so one's next action may meet another's last.
                *most = most.max(own.agent.allowance().unwrap()[0]);
            }
        }
        let sums: [f64; 2] = [most.iter().sum(), most.iter().rev().sum()];
        assert!(sums.iter().all(|sum| *sum <= limit), "{most:?} is over the limit: {self}");
        drawn
    }

    /// Steps on, with wishes that change. Gives the share of the steps at which some member drew more than `part`.
    fn run(&mut self, engine: &mut Engine, steps: usize, part: f64) -> f64 {
        let step = |_: &usize| {
            for member in &mut self.members {
                if self.chance.uniform() < 0.05 {
                    member.wish = self.limit * (2.0 * self.chance.uniform() - 0.7).max(0.0);
                }
            }
            self.step(engine).iter().any(|drawn| *drawn > part)
        };
        (0..steps).filter(step).count() as f64 / steps as f64
    }

    /// Mends the network, and gives the share of the limit that members draw who all want the whole.
    fn heal(&mut self, engine: &mut Engine) -> f64 {
        (self.loss, self.latest) = (0.0, 1);
        self.members.iter_mut().for_each(|member| (member.side, member.wish) = (false, self.limit));
        // A little is always on its way from one to another.
        (0..100).map(|_| self.step(engine).iter().sum::<f64>() / self.limit).skip(80).fold(0.0, f64::max)
    }

    /// Some members leave at once, or one dies. Their neighbours are told, and close the gap.
    fn depart(&mut self, engine: &mut Engine, staying: &mut Vec<usize>) {
        let is_death = self.pick(2) == 0;
        let count = if is_death { 1 } else { 1 + self.pick(staying.len() - 1) };
        let gone = Vec::from_iter((0..count).map(|_| staying.remove(self.pick(staying.len()))));
        for &at in &gone {
            self.log.push([self.now(), if is_death { 5 } else { 6 }, at, count]);
            self.members[at].is_up = !is_death;
            self.members[at].agent.leave(at).unwrap();
        }
        let is_running = |member: &Member| member.is_up && !member.agent.has_left();
        for _ in 0..300 {
            gone.iter().for_each(|at| self.members[*at].is_up = is_running(&self.members[*at]));
            if gone.iter().any(|at| self.members[*at].is_up) {
                self.run(engine, 1, 0.0);
            }
        }
        assert!(gone.iter().all(|at| !self.members[*at].is_up), "one never leaves: {self}");
        // Who drops its last link to a member that has just spoken is taken to be leaving itself.
        self.run(engine, if is_death { 25 } else { 0 }, 0.0);
        let is_bereft = |at: &usize| gone.iter().any(|gone| self.members[*at].has_known(*gone));
        let bereft = Vec::from_iter(staying.iter().copied().filter(is_bereft));
        for at in &bereft {
            gone.iter().for_each(|gone| self.members[*at].agent.leave(*gone).unwrap());
        }
        bereft.windows(2).for_each(|pair| self.link(pair[0], pair[1]));
    }
}

impl std::fmt::Display for World {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { seed, limit, topology, log, .. } = self;
        write!(out, "seed {seed}, step {}, a limit of {limit} on {topology:?}, after {log:?}", self.now())
    }
}

#[test]
fn no_schedule_breaks_the_limit() {
    let (mut engine, seeds, mut uneven) = (Engine::new(1, 1).unwrap(), seeds(2000), 0.0);
    for mut world in seeds.clone().map(World::new) {
        let (upsets, part) =
            ([0.02, 0.05, 0.1, 0.4][world.pick(4)], world.limit / world.members.len() as f64);
        for _ in 0..STEPS {
            if world.chance.uniform() < upsets {
                world.upset();
            }
            uneven += world.run(&mut engine, 1, 1.2 * part) / (STEPS * seeds.clone().count()) as f64;
        }
    }
    println!("some agent drew over 1.2 equal parts at {uneven:.2} of the steps");
    // A limit that nobody could use would hold too.
    assert!(uneven > 0.2);
}

/// Members come and go in turn, until few or no founders are left. In between, the network splits and members restart.
#[test]
fn no_turnover_loses_any_of_the_limit() {
    let (mut engine, mut least) = (Engine::new(1, 1).unwrap(), 1.0f64);
    for mut world in seeds(150).map(World::new) {
        let mut staying = Vec::from_iter(0..world.members.len());
        (world.loss, world.latest, world.has_repeats) = (world.loss.min(0.33), world.latest.min(3), false);
        for _ in 0..8 {
            // A member must have had time to inherit, and to tell its heirs.
            world.run(&mut engine, 100, 0.0);
            let (at, kind) = (staying[world.pick(staying.len())], world.pick(6));
            world.log.push([world.now(), 100 + kind, at, 0]);
            match kind {
                0 => {
                    let member = &mut world.members[at];
                    member.agent = Agent::from_bytes(&member.agent.to_bytes().unwrap()).unwrap();
                }
                1 => {
                    world.members[at].side = true;
                    world.run(&mut engine, 70, 0.0);
                    world.members[at].side = false;
                }
                3.. if staying.len() > 1 => world.depart(&mut engine, &mut staying),
                _ => (staying.push(world.members.len()), world.add(at)).1,
            }
        }
        let used = world.heal(&mut engine);
        assert!(used > 0.97, "only {used} is left: {world}");
        least = least.min(used);
    }
    println!("at least {least:.4} of the limit is drawn in the end");
}
