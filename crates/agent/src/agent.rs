use crate::adaptive::{Adaptive, Workspace};
use crate::message::Kind;
use crate::paper::Paper;
use crate::station::Station;
use crate::{Error, Message, Method, Record, Result};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Cost, Dynamics, Limits, Matrix, Neighborhood, Seed, matrix};
use dolqr_sdp::Problem;
use serde::{Deserialize, Serialize};

const NO_SUCH_PLANT: Error = Error::OutOfTurn("the agent has no such plant: add it first");

/// What an agent is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// It plays `K0` with noise, to gather data.
    Exploring,
    /// It still does, while it runs EXTRA with its neighbours.
    Identifying,
    /// It plays a gain that it has learned.
    Learning,
    /// It plays `K0`, after a fallback or by design.
    Holding,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "a box would cost `paper` a cache miss at every call")]
enum Brain {
    Paper(Paper),
    Adaptive(Box<Adaptive>),
    Fixed(Matrix),
}

/// One agent. It is given its own states, its own costs and its neighbours' messages, and no more.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Agent {
    brain: Brain,
    neighborhood: Neighborhood,
    stations: Vec<Station>,
    /// This step's cost, if `observed`.
    cost: Cost,
    observed: bool,
    record: Record,
    #[serde(default)]
    limits: Option<Limits>,
}

pub(crate) fn check_shape(states: usize, inputs: usize) -> Result<()> {
    let most = Dynamics::MAX_DIMENSION;
    if (1..=most).contains(&states) && (1..=most).contains(&inputs) {
        return Ok(());
    }
    let cause = format!("must have from 1 to {most} rows and columns, but is {inputs} x {states}");
    Err(dolqr_core::Error::invalid("K0", cause).into())
}

impl Agent {
    /// An agent that starts on the stabilising `k x d` gain `initial_gain`, for `u = +K x`.
    pub fn new(
        method: &Method,
        initial_gain: &Matrix,
        neighborhood: Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        let (k, d) = initial_gain.shape();
        check_shape(d, k)?;
        matrix::check("K0", initial_gain, k, d)?;
        let brain = match method {
            Method::Paper(schedule) => {
                schedule.check(d)?;
                Brain::Paper(Paper::new(schedule.clone(), initial_gain))
            }
            Method::Fixed => Brain::Fixed(initial_gain.clone()),
            _ => Brain::Adaptive(Box::new(Adaptive::new(method, initial_gain, &neighborhood, seed)?)),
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
        })
    }

    /// Gives the agent one more copy of the plant to drive with the same gain and to learn from.
    ///
    /// Returns its number for [`act_on`](Self::act_on). A centralised controller is an agent with them all.
    pub fn add_plant(&mut self, seed: Seed) -> usize {
        let (d, k) = self.shape();
        self.stations.push(Station::new(d, k, seed));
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
            Brain::Adaptive(adaptive) => adaptive.act(station, &mut self.record),
            Brain::Fixed(gain) => {
                let (state, _, action) = station.decision();
                dolqr_core::dense::apply(action, gain, state);
            }
        }
        if let Some(limits) = &self.limits {
            limits.clip(station.decision().2);
        }
        Ok(station.current().1)
    }

    /// Keeps every action from now on within `limits`, which must have an entry for each input.
    pub fn limit_inputs(&mut self, limits: &Limits) -> Result<()> {
        let (found, inputs) = (limits.min().len(), self.shape().1);
        if found != inputs {
            let cause = format!("must have {inputs} entries, one for each input, but has {found}");
            return Err(dolqr_core::Error::invalid("input_min", cause).into());
        }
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

    /// Reveals this step's cost. A step without one has no gradient.
    #[inline]
    pub fn observe(&mut self, cost: &Cost) -> Result<()> {
        let (d, k) = self.shape();
        cost.check_shape(d, k)?;
        self.cost.assign(cost);
        self.observed = true;
        Ok(())
    }

    /// Tells the agent that the plant was reset or ran unwatched, so its next state follows from nothing it knows.
    pub fn interrupt(&mut self) {
        for station in &mut self.stations {
            (station.acted, station.chained) = (false, false);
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
            _ => self.message().values.len(),
        })
    }

    /// The gain that the agent plays, for `u = +K x`.
    pub fn gain(&self) -> &Matrix {
        match &self.brain {
            Brain::Paper(paper) => paper.gain(),
            Brain::Adaptive(adaptive) => adaptive.gain(),
            Brain::Fixed(gain) => gain,
        }
    }

    /// Its estimate of `(A, B)`, once it has one.
    pub fn model(&self) -> Option<Dynamics> {
        match &self.brain {
            Brain::Paper(paper) => paper.model().map(std::borrow::Cow::into_owned),
            Brain::Adaptive(adaptive) => adaptive.model().cloned(),
            Brain::Fixed(_) => None,
        }
    }

    /// The Frobenius distance of its `[A B]` from another, once it has a model.
    pub fn model_error(&self, other: &Dynamics) -> Option<f64> {
        match &self.brain {
            Brain::Paper(paper) => paper.model().map(|model| model.distance(other)),
            Brain::Adaptive(adaptive) => adaptive.model().map(|model| model.distance(other)),
            Brain::Fixed(_) => None,
        }
    }

    /// What it is doing.
    pub fn phase(&self) -> Phase {
        match &self.brain {
            Brain::Paper(paper) => paper.phase(),
            Brain::Adaptive(adaptive) => adaptive.phase(),
            Brain::Fixed(_) => Phase::Holding,
        }
    }

    /// What has happened to it so far.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// What it knows of the network.
    pub fn neighborhood(&self) -> &Neighborhood {
        &self.neighborhood
    }

    /// Its last projection, for inspection and for benchmarks.
    #[doc(hidden)]
    pub fn last_projection(&self) -> Option<&Problem> {
        match &self.brain {
            Brain::Paper(paper) => paper.problem(),
            Brain::Adaptive(adaptive) => Some(adaptive.problem()),
            Brain::Fixed(_) => None,
        }
        .filter(|_| self.record.projections > 0)
    }

    /// The numbers of states and inputs.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        (self.cost.state().nrows(), self.cost.input().nrows())
    }

    /// The first half of an update. `heard(neighbor)` is that neighbour's message.
    #[inline]
    pub(crate) fn stage<'a>(
        &mut self,
        heard: impl Fn(usize) -> Option<&'a Message>,
        workspace: &mut Workspace,
    ) {
        let Self { brain, neighborhood, stations, cost, observed, record, .. } = self;
        let heard = |slot: usize| heard(neighborhood.links[slot].agent);
        if !*observed {
            cost.assign(&workspace.no_cost);
        }
        match brain {
            Brain::Paper(paper) => paper.stage(neighborhood, heard, cost, record),
            Brain::Adaptive(adaptive) => {
                adaptive.listen(neighborhood, heard, record.steps, workspace);
                adaptive.learn(stations, observed.then_some(cost), record.steps + 1, workspace);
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
    pub(crate) fn finish(&mut self, workspace: &mut Workspace) {
        self.record.steps += 1;
        match &mut self.brain {
            Brain::Paper(paper) => paper.finish(&mut self.record),
            Brain::Adaptive(adaptive) => adaptive.finish(&mut self.record, workspace),
            Brain::Fixed(_) => {}
        }
        self.observed = false;
        self.stations.iter_mut().for_each(Station::end_step);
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
