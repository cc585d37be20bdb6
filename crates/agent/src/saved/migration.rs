//! What formats 1 and 2 have in common, and how it becomes an agent of this release.
//!
//! `paper` and `fixed` are as they were. Of `adaptive`, the law, the model, the excitation and the mean cost
//! carry over, its data become a prior, and what it knew of the cost of `K0` becomes the guard's baseline.

use super::afresh;
use super::form::Stored;
use super::format3::PaperForm;
use super::valid::{Shape, ensure};
use crate::adaptive::{Feedback, Learner};
use crate::event::Journal;
use crate::fixed::Fixed;
use crate::guard::{Baseline, Mode};
use crate::paper::Paper;
use crate::setup::Setup;
use crate::{Agent, Guard, Phase, Record, Result, check};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Compensator, Cost, Matrix, Neighborhood, Purpose, Seed, Stream};
use dolqr_sysid::online::{Layout, Model, Nominal, RIDGE, Regression, Structure, Track};
use serde::{Deserialize, Serialize};

/// A learned law is first reviewed after this many steps, and as many for each hop of the
/// network, so that the level has formed and the agents' mean costs have met.
const SETTLING: [u64; 2] = [40, 10];
/// Sums began with their weight and this many sums of random signs.
const SIGNS: usize = 32;

#[derive(Serialize, Deserialize)]
pub(super) struct Station {
    history: Vec<f64>,
    states: usize,
    acted: bool,
    chained: bool,
    #[serde(default)]
    limited: bool,
    stream: Stream,
    peaks: Vec<f64>,
    measurements: u64,
    glitches: u32,
}

/// An agent with all but its algorithm and its setup.
pub(super) fn shell(
    neighborhood: Neighborhood,
    stations: Vec<Station>,
    cost: Cost,
    observed: bool,
    record: Record,
) -> Result<Agent> {
    let migrate = |old: Station| {
        let Station { history, states, acted, chained, limited, stream, peaks, measurements, glitches } = old;
        let (missed, after_gap, guard) = (false, false, None);
        crate::station::Station {
            history,
            states,
            acted,
            chained,
            missed,
            after_gap,
            guard,
            actuators: None,
            transfer: Default::default(),
            stream,
            limited,
            peaks,
            measurements,
            glitches,
        }
    };
    let (shape, stations) = (Shape::of(&cost)?, stations.into_iter().map(migrate).collect::<Vec<_>>());
    shape.stations(&stations)?;
    shape.network(&neighborhood)?;
    let algorithm = Box::new(Fixed::new(Compensator::gain(&Matrix::zeros(shape.k, shape.d))));
    let (setup, target) = (Setup::new(None), vec![0.0; shape.d]);
    let (objective, mode, membership) = Default::default();
    let journal = Journal::after(&record);
    Ok(Agent {
        algorithm,
        neighborhood,
        stations,
        cost,
        observed,
        record,
        setup,
        target,
        objective,
        mode,
        journal,
        membership,
    })
}

pub(super) fn with_paper(mut agent: Agent, paper: PaperForm) -> Agent {
    let paper = Paper::load(paper);
    agent.setup.fallback = Some(Compensator::gain(&paper.exploration.gain));
    Agent { algorithm: Box::new(paper), ..agent }
}

pub(super) fn with_fixed(mut agent: Agent, gain: &Matrix) -> Result<Agent> {
    let fallback = fallback(Shape::of(&agent.cost)?, gain)?;
    agent.setup.fallback = Some(fallback.clone());
    Ok(Agent { algorithm: Box::new(Fixed::new(fallback)), ..agent })
}

fn fallback(shape: Shape, gain: &Matrix) -> Result<Compensator> {
    ensure(gain.shape() == (shape.k, shape.d), "K0").map(|()| Compensator::gain(gain))
}

/// The regressors of an old model or sample, whose order was `(y, past y, past u, u, 1, next y)`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Lags {
    pub(super) past_measurements: usize,
    pub(super) past_actions: usize,
    pub(super) constant: bool,
}

impl Lags {
    pub(super) const NONE: Self = Self { past_measurements: 0, past_actions: 0, constant: false };
    pub(super) const MOST: usize = 7;

    pub(super) fn is_within(self, most: usize) -> bool {
        self.past_measurements.max(self.past_actions) <= most
    }

    pub(super) fn layout(self, Shape { d, k }: Shape) -> Layout {
        let (measurements, actions) = (1 + self.past_measurements, 1 + self.past_actions);
        Layout { states: d, inputs: k, structure: Structure { measurements, delay: 0, actions } }
    }

    /// Where entry `at` of a sample in that layout was.
    pub(super) fn place(self, shape: Shape, at: usize) -> usize {
        let layout = self.layout(shape);
        match at {
            _ if at < layout.first_action() => at,
            _ if at < layout.first_action() + shape.k => at + shape.k * self.past_actions,
            _ if at < layout.regressors() => at - shape.k,
            _ => at + usize::from(self.constant),
        }
    }

    /// Sums that were averaged between this many `agents`, as the equally weighted samples that they are worth.
    pub(super) fn pooled(self, shape: Shape, sums: &[f64], agents: usize) -> Result<Regression> {
        ensure(sums.len() > SIGNS, "sum of samples")?;
        let squared_weights = sums[1..=SIGNS].iter().map(|sum| sum * sum).sum::<f64>() / SIGNS as f64;
        let worth = if sums[0] > 0.0 { (sums[0] / squared_weights).min(agents as f64).max(1.0) } else { 0.0 };
        self.regression(shape, sums, worth)
    }

    /// Sums times a `factor`, centred if they have a constant. Their products were packed by lower columns.
    pub(super) fn regression(self, shape: Shape, sums: &[f64], factor: f64) -> Result<Regression> {
        let layout = self.layout(shape);
        let (length, one) = (layout.length() + usize::from(self.constant), layout.regressors());
        ensure(sums.len() == 1 + SIGNS + length * (length + 1) / 2, "sum of samples")?;
        let entry = |i: usize, j: usize| {
            let (row, column) = (i.max(j), i.min(j));
            sums[1 + SIGNS + column * length - column * (column + 1) / 2 + row]
        };
        let count = if self.constant { entry(one, one) } else { 0.0 };
        let scatter = Scratch::from_fn(layout.length(), layout.length(), |i, j| {
            let (i, j) = (self.place(shape, i), self.place(shape, j));
            let level = if count > 0.0 { entry(i, one) * entry(j, one) / count } else { 0.0 };
            // Rounding is of the size of the sums about zero, and must not make the scatter indefinite.
            factor * (entry(i, j) - level * (1.0 - RIDGE * f64::from(i == j)))
        });
        Ok(Regression { layout, scatter, samples: (factor * sums[0] - f64::from(count > 0.0)).max(0.0) })
    }

    /// A model with these regressors, without its constant.
    pub(super) fn model(self, shape: Shape, parts: [&Matrix; 3], samples: f64) -> Result<Model> {
        ensure(self.is_within(Self::MOST), "model")?;
        let (layout, [coefficients, noise, covariance], d) = (self.layout(shape), parts, shape.d);
        let (n, place) = (layout.regressors(), |at| self.place(shape, at));
        let old = n + usize::from(self.constant);
        ensure(parts.map(Matrix::shape) == [(d, old), (d, d), (old, old)], "model")?;
        let coefficients = Scratch::from_fn(d, n, |i, j| coefficients[(i, place(j))]);
        let covariance = Scratch::from_fn(n, n, |i, j| covariance[(place(i), place(j))]);
        let noise =
            Scratch::of(noise).plus(RIDGE * noise.amax() + f64::MIN_POSITIVE.cbrt(), Scratch::identity(d));
        Model::new(layout, coefficients, noise, covariance, samples)
            .ok_or_else(|| super::refuse("is damaged: its model's noise is no covariance"))
    }
}

/// The second moments of the error and of the action under `K0`, and the steps that they were measured on.
#[derive(Clone)]
pub(super) struct Yardstick {
    pub(super) error: Matrix,
    pub(super) action: Matrix,
    pub(super) steps: f64,
}

/// What a guard was doing.
#[derive(Clone)]
pub(super) enum Spell {
    Opening,
    Dwell(Yardstick),
    Turn(Yardstick),
}

/// What an old `adaptive` had learned.
pub(super) struct Inheritance {
    pub(super) shape: Shape,
    pub(super) fallback: Compensator,
    pub(super) phase: Phase,
    pub(super) feedback: Feedback,
    pub(super) model: Option<Model>,
    pub(super) constant: Option<Scratch>,
    pub(super) data: Vec<Regression>,
    pub(super) nominal: Option<Nominal>,
    /// `None` if it was told its plant.
    pub(super) probes: Option<Stream>,
    /// With the number of costs in it.
    pub(super) mean_cost: (Cost, f64),
    /// A factor of its covariance.
    pub(super) excitation: Matrix,
    pub(super) input_scale: Option<Vec<f64>>,
    pub(super) recent_cost: f64,
    /// For each, the measurement and action of its latest steps from the oldest on, and its guard.
    pub(super) plants: Vec<(Vec<Vec<f64>>, Option<Spell>)>,
}

impl Inheritance {
    pub(super) fn new(shape: Shape, initial_gain: &Matrix, phase: Phase) -> Result<Self> {
        let fallback = fallback(shape, initial_gain)?;
        Ok(Self {
            shape,
            feedback: Feedback::of(&fallback),
            fallback,
            phase,
            model: None,
            constant: None,
            data: Vec::new(),
            nominal: None,
            probes: None,
            mean_cost: (Cost::zero(shape.d, shape.k), 0.0),
            excitation: Matrix::zeros(shape.k, shape.k),
            input_scale: None,
            recent_cost: 0.0,
            plants: Vec::new(),
        })
    }

    pub(super) fn hand_to(mut self, mut agent: Agent) -> Result<Agent> {
        let (shape, is_told) = (self.shape, self.probes.is_none());
        shape.cost("mean cost", &self.mean_cost.0)?;
        ensure(self.plants.len() == agent.stations.len(), "list of plants")?;
        ensure(self.excitation.shape() == (shape.k, shape.k), "excitation")?;
        ensure(self.input_scale.iter().all(|scale| scale.len() == shape.k), "excitation")?;
        ensure(self.model.is_some() || !is_told, "model")?;
        ensure(agent.setup.limits.iter().all(|limits| limits.min().len() == shape.k), "list of limits")?;
        let has_fallback = is_told || self.plants[0].1.is_some();
        agent.setup.fallback = has_fallback.then(|| self.fallback.clone());
        agent.setup.input_scale =
            self.input_scale.take().filter(|scale| check::scale(scale, shape.k).is_ok());

        let plants = std::mem::take(&mut self.plants);
        let mut learner = self.into_learner(&agent);
        for (plant, (steps, spell)) in plants.into_iter().enumerate() {
            if agent.record.steps > 0 || agent.stations[plant].acted {
                remember(&mut learner.estimator.tracks[plant], &steps);
            }
            let guard = spell.map(|spell| guard(&agent, plant, &learner, spell)).transpose()?;
            agent.stations[plant].guard = guard.map(Box::new);
        }
        if let Some(Baseline { sums, steps, .. }) =
            agent.stations[0].guard.as_ref().map(|guard| &guard.baseline)
        {
            learner.excitation.effort = sums[1].diagonal().iter().map(|sum| sum / steps.max(1.0)).collect();
        }
        Ok(Agent { algorithm: Box::new(learner), ..agent })
    }

    fn into_learner(self, agent: &Agent) -> Learner {
        let (Shape { d, k }, is_told, steps) = (self.shape, self.probes.is_none(), agent.record.steps);
        let probes = self.probes.unwrap_or_else(|| Seed::new(0, 0, 0).stream(Purpose::Internal));
        let mut learner = Learner::new(&self.fallback, None, probes);
        (learner.is_told, learner.has_fallback) = (is_told, agent.setup.fallback.is_some());
        (learner.feedback, learner.phase, learner.has_offset) =
            (self.feedback, self.phase, self.constant.is_some());

        let estimator = &mut learner.estimator;
        let used = self.model.as_ref().map_or(Structure::PLAIN, |model| model.layout.structure);
        let holds = |reach: &usize| {
            let held = Layout::of_reach(d, k, *reach).structure;
            used.measurements <= held.measurements && used.actions <= held.actions
        };
        estimator.extend((0..Layout::LONGEST_REACH).find(holds).unwrap_or(Layout::LONGEST_REACH));
        self.data.into_iter().filter(|data| data.samples > 0.0).for_each(|data| estimator.give(data));
        (estimator.model, estimator.nominal) = (self.model, self.nominal);
        (1..agent.stations.len()).for_each(|_| estimator.add_plant());
        if let Some(constant) = &self.constant {
            estimator.tracks.iter_mut().for_each(|track| track.constant.copy_from(constant));
        }
        learner.aim(&agent.target);

        let (mean, count) = self.mean_cost;
        learner.costs.advance(Some(&mean).filter(|_| count > 0.0), |_| None);
        (learner.costs.count, learner.cost) = (count, mean);
        (learner.excitation.factor, learner.excitation.cost) =
            (Scratch::of(self.excitation), self.recent_cost);
        agent.setup.input_scale.iter().for_each(|scale| learner.excitation.scale.copy_from_slice(scale));

        afresh::learner(&mut learner, &agent.cost, &agent.record);
        if learner.phase == Phase::Learning && learner.has_fallback {
            let wait = (SETTLING[0] + SETTLING[1] * agent.neighborhood.diameter as u64).min(steps / 4);
            (learner.schedule.reviewed, learner.schedule.due) = (steps + wait, steps + wait);
        }
        learner
    }
}

/// Seeds a history with steps that are in the data already, so that a law with memory acts rightly at once.
fn remember(track: &mut Track, steps: &[Vec<f64>]) {
    for (at, values) in steps.iter().enumerate() {
        track.history.push(true);
        let (measured, action) = track.history.step_mut(at);
        measured.iter_mut().chain(action).zip(values).for_each(|(out, value)| *out = *value);
    }
    track.pooled = steps.len();
}

fn guard(agent: &Agent, plant: usize, learner: &Learner, spell: Spell) -> Result<Guard> {
    let ((d, k), (state, action)) = (agent.shape(), agent.stations[plant].current());
    let mut guard = Guard::around(&learner.fallback)?;
    agent.setup.brief(&mut guard)?;
    guard.aim(&agent.target)?;
    (guard.serves_fleet, guard.steps) = (!agent.neighborhood.links.is_empty(), agent.record.steps);
    (guard.measurement, guard.is_fresh, guard.cost) = (state.to_vec(), true, agent.cost.clone());
    (guard.backup, guard.command, guard.applied) = (action.to_vec(), action.to_vec(), action.to_vec());
    let (mode, Yardstick { error, action, steps }) = match spell {
        Spell::Opening => return Ok(guard),
        Spell::Dwell(yardstick) => (Mode::Dwell, yardstick),
        Spell::Turn(yardstick) => (Mode::Turn, yardstick),
    };
    ensure((error.shape(), action.shape()) == ((d, d), (k, k)), "guard's yardstick")?;
    // Moves were not measured. Those of independent actions have twice their variance.
    let sums = [error * steps, &action * steps, action * (2.0 * steps)].map(Scratch::of).into();
    (guard.baseline, guard.mode) = (Baseline { sums, steps, ..Baseline::new(d, k) }, mode);
    guard.dwell.opening = guard.baseline.clone();
    guard.cap.reset(&guard.baseline, &learner.cost);
    afresh::guard(&mut guard);
    Ok(guard)
}
