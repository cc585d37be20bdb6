use crate::adaptive::Adaptive;
use crate::message::Kind;
use crate::paper::{Paper, Stage};
use crate::station::Station;
use crate::{Error, Message, Method, Record, Result, check};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Cost, Limits, Matrix, Neighborhood, Seed};
use dolqr_sdp::Problem;

const NO_SUCH_PLANT: Error = Error::OutOfTurn("the agent has no such plant: add it first");

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "a box would cost `paper` a cache miss at every call")]
pub(crate) enum Brain {
    Paper(Paper),
    Adaptive(Box<Adaptive>),
    Fixed(Matrix),
}

/// One agent. It is given its own states, its own costs and its neighbours' messages, and no more.
#[derive(Debug, Clone)]
pub struct Agent {
    pub(crate) brain: Brain,
    pub(crate) neighborhood: Neighborhood,
    pub(crate) stations: Vec<Station>,
    /// This step's cost, if `observed`.
    pub(crate) cost: Cost,
    pub(crate) observed: bool,
    pub(crate) record: Record,
    pub(crate) limits: Option<Limits>,
    pub(crate) target: Vec<f64>,
}

impl Agent {
    /// An agent that starts on the stabilising `k x d` gain `initial_gain`, for `u = +K x`.
    pub fn new(
        method: &Method,
        initial_gain: &Matrix,
        neighborhood: Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        let (k, d) = check::gain(initial_gain)?;
        let brain = match method {
            Method::Paper(schedule) => {
                schedule.check(d)?;
                Brain::Paper(Paper::new(schedule.clone(), initial_gain))
            }
            Method::Fixed => Brain::Fixed(initial_gain.clone()),
            _ => Brain::Adaptive(Box::new(Adaptive::new(method, initial_gain, seed)?)),
        };
        let stations = vec![Station::new(d, k, seed)];
        Ok(Self {
            brain,
            neighborhood,
            stations,
            cost: Cost::zero(d, k),
            observed: false,
            record: Record::default(),
            limits: None,
            target: vec![0.0; d],
        })
    }

    /// Gives the agent one more copy of the plant to drive with the same gain and to learn from.
    ///
    /// Returns its number for [`act_on`](Self::act_on). A centralised controller is an agent with them all.
    pub fn add_plant(&mut self, seed: Seed) -> usize {
        let (d, k) = self.shape();
        self.stations.push(Station::new(d, k, seed));
        if let Brain::Adaptive(adaptive) = &mut self.brain {
            adaptive.add_plant();
        }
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
        let station = self.stations.get_mut(plant).ok_or(NO_SUCH_PLANT)?;
        station.measure(state)?;
        match &mut self.brain {
            Brain::Paper(paper) => paper.act(station),
            Brain::Adaptive(adaptive) => adaptive.act(plant, station, self.limits.as_ref(), &mut self.record),
            Brain::Fixed(gain) => {
                let (state, _, action) = station.decision();
                crate::law::apply_about(action, gain, state, &self.target);
            }
        }
        if let Some(limits) = &self.limits {
            station.limited |= limits.clip(station.decision().2);
        }
        Ok(station.current().1)
    }

    /// Keeps every action from now on within `limits`, which must have an entry for each input.
    pub fn limit_inputs(&mut self, limits: &Limits) -> Result<()> {
        check::length("input_min", limits.min(), self.shape().1)?;
        self.limits = Some(limits.clone());
        Ok(())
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
        self.target.copy_from_slice(target);
        if let Brain::Adaptive(adaptive) = &mut self.brain {
            adaptive.aim(target, self.record.steps);
        }
        Ok(())
    }

    /// Reveals this step's cost. A step without one has no gradient.
    #[inline]
    pub fn observe(&mut self, cost: &Cost) -> Result<()> {
        let (d, k) = self.shape();
        cost.check_shape(d, k)?;
        self.cost.assign(cost);
        self.observed = true;
        cost.target().map_or(Ok(()), |target| self.aim(target))
    }

    /// Tells the agent that the plant was reset or ran unwatched, so its next state follows from nothing it knows.
    pub fn interrupt(&mut self) {
        for station in &mut self.stations {
            (station.acted, station.chained) = (false, false);
        }
    }

    /// Goes on from all that `scout` has seen and drawn, if both run `paper` and are exploring.
    #[doc(hidden)]
    pub fn take_over_exploration(&mut self, scout: &Self) {
        if let (Brain::Paper(own), Brain::Paper(theirs)) = (&mut self.brain, &scout.brain)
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
        message.kind = match &self.brain {
            Brain::Paper(paper) => paper.write_message(&self.neighborhood, &mut message.values),
            Brain::Adaptive(adaptive) => adaptive.write_message(&mut message.values),
            Brain::Fixed(_) => Kind::Silent,
        };
    }

    /// Whether a neighbour that runs the same method on the same plant could have sent `message`.
    pub fn accepts(&self, message: &Message) -> bool {
        match &self.brain {
            Brain::Paper(paper) => paper.accepts(message, self.neighborhood.agent),
            Brain::Adaptive(adaptive) => adaptive.accepts(message),
            Brain::Fixed(_) => message.kind == Kind::Silent,
        }
    }

    /// No neighbour's message is longer than this many bytes.
    pub fn longest_message(&self) -> usize {
        let (d, k) = self.shape();
        Message::byte_length(match &self.brain {
            Brain::Paper(_) => (d + k).pow(2).max(4 + (d * (d + k) + 1) * self.neighborhood.agents),
            Brain::Adaptive(adaptive) => adaptive.message_length(),
            Brain::Fixed(_) => 0,
        })
    }

    /// The first half of an update. `heard(neighbor)` is that neighbour's message.
    #[inline]
    pub(crate) fn stage<'a>(&mut self, heard: impl Fn(usize) -> Option<&'a Message>) {
        let Self { brain, neighborhood, stations, cost, observed, record, .. } = self;
        let heard = |slot: usize| heard(neighborhood.links[slot].agent);
        if !*observed {
            cost.weights_mut().into_iter().for_each(|weights| weights.fill(0.0));
        }
        match brain {
            Brain::Paper(paper) => paper.learn(neighborhood, heard, cost, record),
            Brain::Adaptive(adaptive) => {
                adaptive.learn(neighborhood, heard, stations, observed.then_some(cost), record)
            }
            Brain::Fixed(_) => {}
        }
    }

    /// The projection that the first half asks for.
    #[inline]
    pub(crate) fn staged(&mut self) -> Option<&mut Problem> {
        match &mut self.brain {
            Brain::Paper(paper) => paper.staged(),
            Brain::Adaptive(adaptive) => adaptive.staged(),
            Brain::Fixed(_) => None,
        }
    }

    /// The second half of an update.
    #[inline]
    pub(crate) fn finish(&mut self) {
        self.record.steps += 1;
        match &mut self.brain {
            Brain::Paper(paper) => paper.finish(&mut self.record),
            Brain::Adaptive(adaptive) => adaptive.finish(&mut self.record),
            Brain::Fixed(_) => {}
        }
        self.observed = false;
        for station in &mut self.stations {
            self.record.steps_at_limits += u64::from(station.end_step());
        }
    }
}

impl Prefetch for Agent {
    #[inline]
    fn prefetch(&self) {
        self.stations.prefetch();
        self.cost.prefetch();
        self.neighborhood.links.prefetch();
        match &self.brain {
            Brain::Paper(paper) => paper.problem().into_iter().for_each(Prefetch::prefetch),
            Brain::Adaptive(adaptive) => std::slice::from_ref(&**adaptive).prefetch(),
            Brain::Fixed(_) => {}
        }
        self.stations[0].prefetch();
    }
}
