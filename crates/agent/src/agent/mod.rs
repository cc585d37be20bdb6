//! The agent and its step. Each submodule adds the calls of one topic.

mod fleet;
mod inspection;
mod limit;
mod members;
mod mode;
mod snapshot;
mod start;
mod terms;

use crate::adaptive::Learner;
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::event::Journal;
use crate::fixed::Fixed;
use crate::fleet::Membership;
use crate::paper::{Paper, Stage};
use crate::setup::Setup;
use crate::station::Station;
use crate::{Error, Message, Method, Mode, Record, Result, check};
use dolqr_core::cache::Prefetch;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Compensator, Cost, Matrix, Neighborhood, Objective, Seed};
use dolqr_sdp::Problem;
use dolqr_sysid::online::{History, Layout};

const NO_SUCH_PLANT: Error = Error::OutOfTurn("the agent has no such plant: add it first");

fn invalid(name: &str, cause: impl Into<String>) -> Error {
    dolqr_core::Error::invalid(name, cause.into()).into()
}

/// One agent. It is given its own states, its own costs and its neighbours' messages, and no more.
#[derive(Debug, Clone)]
pub struct Agent {
    pub(crate) algorithm: Box<dyn Algorithm>,
    pub(crate) neighborhood: Neighborhood,
    pub(crate) stations: Vec<Station>,
    /// The last cost that was revealed, which is this step's if `observed`.
    pub(crate) cost: Cost,
    pub(crate) observed: bool,
    pub(crate) record: Record,
    pub(crate) setup: Setup,
    pub(crate) target: Vec<f64>,
    /// It has one, which always has the target, if and only if its stations have actuators.
    pub(crate) objective: Option<Box<Objective>>,
    pub(crate) mode: Mode,
    pub(crate) journal: Journal,
    pub(crate) membership: Membership,
}

impl Agent {
    /// An agent that starts on the stabilising `k x d` gain `initial_gain`, for `u = +K x`.
    pub fn new(
        method: &Method,
        initial_gain: &Matrix,
        neighborhood: Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        Self::with_fallback(method, &Compensator::gain(initial_gain), neighborhood, seed)
    }

    /// An agent that starts on the controller that the plant already has, such as a [`Pid`](dolqr_core::Pid),
    /// in place of `K0`. `Paper` refuses one that has a state.
    pub fn with_fallback(
        method: &Method,
        fallback: &Compensator,
        neighborhood: Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        let (k, d) = check::gain(fallback.d())?;
        let algorithm: Box<dyn Algorithm> = match method {
            Method::Paper(_) if fallback.order() > 0 => {
                let cause = "has a state, but `paper` explores round a plain gain";
                return Err(invalid("K0", cause));
            }
            Method::Paper(_) if fallback.rest().is_some() => {
                return Err(invalid("u0", "is given, but `paper` explores round zero"));
            }
            Method::Paper(_) if !neighborhood.is_two_way() => {
                let cause = "has one-way links, but `paper` needs every link to work both ways";
                return Err(invalid("topology", cause));
            }
            Method::Paper(schedule) => {
                schedule.check(d)?;
                Box::new(Paper::new(schedule.clone(), fallback.d()))
            }
            Method::Fixed => Box::new(Fixed::new(fallback.clone())),
            _ => Box::new(Learner::of(method, fallback, seed)?),
        };
        let stations = vec![Station::new(d, k, seed)];
        let mut agent = Self {
            algorithm,
            neighborhood,
            stations,
            cost: Cost::zero(d, k),
            observed: false,
            record: Record::default(),
            setup: Setup::new(Some(fallback.clone())),
            target: vec![0.0; d],
            objective: None,
            mode: Mode::Auto,
            journal: Journal::default(),
            membership: Membership::default(),
        };
        if matches!(method, Method::Adaptive | Method::Riccati) {
            agent.post_guard()?;
            agent.journal.reserve();
            reserve_scratch(d, k);
        }
        Ok(agent)
    }

    /// Gives the agent one more copy of the plant to drive with the same gain and to learn from.
    ///
    /// Returns its number for [`act_on`](Self::act_on). A centralised controller is an agent with them all.
    pub fn add_plant(&mut self, seed: Seed) -> usize {
        let (d, k) = self.shape();
        // A new plant starts with what the guard knows of the first.
        let Station { guard, actuators, .. } = self.stations[0].clone();
        self.stations.push(Station { guard, actuators, ..Station::new(d, k, seed) });
        self.algorithm.add_plant();
        self.stations.len() - 1
    }

    /// Accepts every finite state on the plants added so far, however far it is from earlier ones.
    pub fn trust_measurements(&mut self) {
        self.stations.iter_mut().for_each(Station::trust);
    }

    /// The action for the measured state.
    ///
    /// A state is refused if it has the wrong length, is not finite, or has an entry over 100 times
    /// any before (but not three times in a row). The step can then go on with another measurement,
    /// or with no action from the agent.
    #[inline]
    pub fn act(&mut self, state: &[f64]) -> Result<&[f64]> {
        self.act_on(0, state)
    }

    /// As [`act`](Self::act), on a plant from [`add_plant`](Self::add_plant).
    #[inline]
    pub fn act_on(&mut self, plant: usize, state: &[f64]) -> Result<&[f64]> {
        self.stations.get_mut(plant).ok_or(NO_SUCH_PLANT)?.measure(state)?;
        self.decide(plant)
    }

    /// Takes the place of [`act`](Self::act) in a step with no measurement. The rest of the step is as usual.
    ///
    /// `fixed` and `paper` act on the last measurement, and learn nothing across the gap.
    pub fn miss(&mut self) -> Result<&[f64]> {
        let is_blind = self.record.steps <= self.record.missed_steps;
        self.stations[0].miss(is_blind.then_some(&self.target))?;
        self.decide(0)
    }

    /// Whether [`act`](Self::act) would accept `state` as a measurement.
    #[doc(hidden)]
    pub fn would_accept(&self, state: &[f64]) -> bool {
        self.stations[0].clone().measure(state).is_ok()
    }

    /// The one way to an action: from the algorithm, through the guard and the limits.
    #[inline]
    fn decide(&mut self, plant: usize) -> Result<&[f64]> {
        let Self { algorithm, stations, setup, target, record, journal, membership, .. } = self;
        let (plants, station, mode) = (stations.len(), &mut stations[plant], self.mode);
        self.objective.iter().for_each(|own| membership.bind(own, plants));
        let objective = membership.bound(self.objective.as_deref());
        let (missed, turn) =
            (station.missed, Turn { plant, station, target, objective, mode, record, journal });
        if let Err(error) = if missed { algorithm.miss(turn) } else { algorithm.act(turn) } {
            station.interrupt();
            return Err(error);
        }
        membership.note_wish(station.current().1);
        let objective = membership.bound(self.objective.as_deref());
        station.review((objective, mode), record)?;
        if let Some(objective) = objective {
            station.enforce(objective, mode);
        }
        if let Some(limits) = &setup.limits {
            let binding = station.clip(limits).filter(|_| mode != Mode::Manual);
            if plant == 0 {
                journal.watch_limits(record.steps, binding);
            }
        }
        record.missed_steps += u64::from(missed);
        Ok(station.current().1)
    }

    /// After [`act`](Self::act), tells the agent which action the plant really got, even one that it
    /// did not choose. It learns from that one.
    pub fn applied(&mut self, action: &[f64]) -> Result<()> {
        self.applied_on(0, action)
    }

    /// As [`applied`](Self::applied), on a plant from [`add_plant`](Self::add_plant).
    pub fn applied_on(&mut self, plant: usize, action: &[f64]) -> Result<()> {
        self.stations.get_mut(plant).ok_or(NO_SUCH_PLANT)?.overrule(action)
    }

    /// Sets the target, which holds until another is set or comes with a cost. `paper` ignores it.
    pub fn aim(&mut self, target: &[f64]) -> Result<()> {
        check::values("target", target, self.target.len())?;
        self.algorithm.aim(target, self.record.steps)?;
        self.note_target(target)?;
        self.cost.clear_target();
        self.stations
            .iter_mut()
            .filter_map(|station| station.guard.as_mut())
            .try_for_each(|guard| guard.aim(target))
    }

    /// Reveals this step's cost. A step without one has no gradient.
    #[inline]
    pub fn observe(&mut self, cost: &Cost) -> Result<()> {
        let (d, k) = self.shape();
        cost.check_shape(d, k)?;
        self.algorithm.observe(cost, &self.stations)?;
        self.cost.assign(cost);
        self.observed = true;
        let Some(target) = cost.target() else { return Ok(()) };
        self.note_target(target)?;
        self.algorithm.aim(target, self.record.steps)
    }

    /// Tells the agent that the plant was reset or ran unwatched, so its next state follows from nothing it knows.
    pub fn interrupt(&mut self) {
        self.stations.iter_mut().for_each(Station::interrupt);
        self.algorithm.interrupt();
    }

    /// Goes on from all that `scout` has seen and drawn, if both run `paper` and are exploring.
    #[doc(hidden)]
    pub fn take_over_exploration(&mut self, scout: &Self) {
        if let (Some(own), Some(theirs)) =
            (self.algorithm.downcast_mut::<Paper>(), scout.algorithm.downcast::<Paper>())
            && let (Stage::Exploring(moments), Stage::Exploring(seen)) = (&mut own.stage, &theirs.stage)
        {
            moments.clone_from(seen);
            (self.stations, self.record) = (scout.stations.clone(), scout.record);
        }
    }

    /// What to send the neighbours for the current step. Only [`Engine::update`](crate::Engine::update) changes it.
    pub fn message(&self) -> Message {
        let mut message = Message::default();
        self.write_message(&mut message);
        message
    }

    /// As [`message`](Self::message), into memory that is reused.
    #[inline]
    pub fn write_message(&self, message: &mut Message) {
        message.step = self.record.steps;
        message.values.clear();
        message.packet.clear();
        message.kind = self.algorithm.write_message(&self.neighborhood, message);
        self.tell_fleet(message);
    }

    /// Whether a neighbour that runs the same method on the same plant could have sent `message`.
    pub fn accepts(&self, message: &Message) -> bool {
        self.algorithm.accepts(&self.neighborhood, message)
    }

    /// No neighbour's message is longer than this many bytes.
    pub fn longest_message(&self) -> usize {
        self.algorithm.longest_message(&self.neighborhood)
            + self.membership.most_told(self.neighborhood.agents, self.shape().1)
    }

    /// The first half of an update. `heard(neighbor)` is that neighbour's message.
    #[inline]
    pub(crate) fn stage<'a>(&mut self, heard: impl Fn(usize) -> Option<&'a Message>) -> Result<()> {
        self.inform_guards()?;
        self.hear_fleet(&heard);
        let Self { algorithm, neighborhood, stations, cost, observed, membership, record, journal, .. } =
            self;
        let (cost, objective, mode) = (observed.then_some(&*cost), self.objective.as_deref(), self.mode);
        let heard = &|slot: usize| heard(neighborhood.links[slot].agent);
        algorithm.learn(Lesson {
            neighborhood,
            heard,
            stations,
            cost,
            objective,
            mode,
            membership,
            record,
            journal,
        })
    }

    /// Ends the guards' step. If it had no cost, they go by the last one.
    #[inline]
    pub(crate) fn inform_guards(&mut self) -> Result<()> {
        let told = (self.objective.as_deref(), self.mode);
        self.stations
            .iter_mut()
            .try_for_each(|station| station.account(told, &self.cost, &self.target, &mut self.record))
    }

    /// The projection that the first half asks for.
    #[inline]
    pub(crate) fn staged(&mut self) -> Option<&mut Problem> {
        self.algorithm.staged()
    }

    /// The second half of an update.
    #[inline]
    pub(crate) fn finish(&mut self) -> Result<()> {
        (self.record.steps, self.observed) = (self.record.steps + 1, false);
        for station in &mut self.stations {
            self.record.steps_at_limits += u64::from(station.end_step());
        }
        self.algorithm.finish(&mut self.record)?;
        self.journal.follow(self.record.steps - 1, &self.record);
        let Some(objective) = &mut self.objective else { return Ok(()) };
        objective.advance();
        self.follow_target()
    }

    /// Asks early for the algorithm itself, which [`prefetch`](Prefetch::prefetch) reads.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch_algorithm(&self) {
        dolqr_core::cache::prefetch_value(&*self.algorithm);
    }
}

/// A review gathers ever more samples until the ring is full. A small plant gets that memory now, so that its steps allocate nothing.
fn reserve_scratch(states: usize, inputs: usize) {
    let length = Layout::of_reach(states, inputs, 0).length();
    if length <= 32 {
        Scratch::reserve(length * length, 64);
        Scratch::reserve(length * History::CAPACITY, 3);
    }
}

impl Prefetch for Agent {
    #[inline]
    fn prefetch(&self) {
        self.stations.prefetch();
        self.cost.prefetch();
        self.neighborhood.links.prefetch();
        self.algorithm.prefetch();
        self.stations[0].prefetch();
    }
}
