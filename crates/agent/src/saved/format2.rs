//! Format 2, of release 0.2.0. These forms are frozen. Fields that they do not name were the state of heuristics.

use super::form::{LimitsForm, Stored};
use super::format3::{NominalForm, PaperForm};
use super::migration::{self, Inheritance, Lags, Spell, Station, Yardstick};
use super::valid::{Shape, ensure};
use crate::adaptive::{Feedback, Stack};
use crate::{Phase, Record, Result};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Cost, Matrix, Neighborhood, Stream};
use dolqr_sysid::online::{self, Regression};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Agent {
    brain: Brain,
    neighborhood: Neighborhood,
    stations: Vec<Station>,
    cost: Cost,
    observed: bool,
    record: Record,
    limits: Option<LimitsForm>,
    target: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
enum Brain {
    Paper(Box<PaperForm>),
    Adaptive(Box<Adaptive>),
    Fixed(Matrix),
}

#[derive(Serialize, Deserialize)]
struct Adaptive {
    layout: Layout,
    initial_gain: Matrix,
    source: Source,
    costs: MeanCost,
    feedback: Law,
    excitation: Option<Excitation>,
    loops: Vec<Loop>,
    phase: Phase,
}

#[derive(Serialize, Deserialize)]
struct Layout {
    states: usize,
    inputs: usize,
    reach: Lags,
}

#[derive(Serialize, Deserialize)]
enum Source {
    Data(Box<Evidence>),
    Told(Box<Model>),
}

#[derive(Serialize, Deserialize)]
struct Evidence {
    pool: Gossip,
    prior: Option<Prior>,
    #[serde(default)]
    nominal: Option<NominalForm>,
    model: Option<Model>,
    signs: Stream,
}

#[derive(Serialize, Deserialize)]
struct Gossip {
    current: Vec<f64>,
}

/// Sums of equally weighted samples, each of which counts for `weight`, and how much stronger each input has become since.
#[derive(Serialize, Deserialize)]
struct Prior {
    sums: Vec<f64>,
    strengths: Vec<f64>,
    weight: f64,
}

#[derive(Serialize, Deserialize)]
struct Model {
    structure: Lags,
    coefficients: Matrix,
    noise: Matrix,
    doubt: Matrix,
    samples: f64,
}

#[derive(Serialize, Deserialize)]
struct MeanCost {
    count: f64,
    mean: Cost,
}

#[derive(Serialize, Deserialize)]
struct Law {
    structure: Lags,
    gain: Matrix,
    bias: Matrix,
}

#[derive(Serialize, Deserialize)]
struct Excitation {
    factor: Matrix,
    /// Each input's first variance.
    first: Vec<f64>,
    recent_cost: f64,
}

#[derive(Serialize, Deserialize)]
struct Loop {
    history: History,
    guard: Option<Guard>,
}

#[derive(Serialize, Deserialize)]
struct History {
    /// The sample that is being made.
    open: Vec<f64>,
    unbroken: usize,
}

#[derive(Serialize, Deserialize)]
struct Guard {
    /// `K0`, a gain that the agent found in its place, or as much of either as the plant had been found to bear.
    gain: Matrix,
    yardstick: Measured,
    stay: Stay,
    /// Whether the user gave an input scale.
    #[serde(default)]
    excited: bool,
}

#[derive(Serialize, Deserialize)]
struct Measured {
    spread: Spread,
    /// About half the square of the steps that it was measured on.
    weight: f64,
}

#[derive(Serialize, Deserialize)]
struct Spread {
    error: Matrix,
    action: Matrix,
}

#[derive(Serialize, Deserialize)]
struct Stay {
    is_on: bool,
    strikes: u32,
}

impl Agent {
    pub(super) fn migrate(self) -> Result<crate::Agent> {
        let Self { brain, neighborhood, stations, cost, observed, record, limits, target } = self;
        let mut agent = migration::shell(neighborhood, stations, cost, observed, record)?;
        ensure(target.len() == agent.target.len(), "target")?;
        (agent.target, agent.setup.limits) = (target, Stored::load(limits));
        match brain {
            Brain::Paper(paper) => Ok(migration::with_paper(agent, *paper)),
            Brain::Fixed(gain) => migration::with_fixed(agent, &gain),
            Brain::Adaptive(old) => old.read(&agent)?.hand_to(agent),
        }
    }
}

impl Adaptive {
    fn read(self, agent: &crate::Agent) -> Result<Inheritance> {
        let Self { layout, initial_gain, source, costs, feedback, excitation, loops, phase } = self;
        let (shape, reach) = (Shape::of(&agent.cost)?, layout.reach);
        let Shape { d, k } = shape;
        ensure(
            (layout.states, layout.inputs) == (d, k) && reach.constant && reach.is_within(Lags::MOST),
            "layout",
        )?;
        let guard = loops.first().and_then(|first| first.guard.as_ref());
        let is_scaled = guard.is_none_or(|guard| guard.excited);
        let mut old = Inheritance::new(shape, guard.map_or(&initial_gain, |guard| &guard.gain), phase)?;
        (old.feedback, old.mean_cost) = (feedback.read(shape)?, (costs.mean, costs.count));
        let model = match source {
            Source::Told(model) => Some(*model),
            Source::Data(evidence) => {
                let Evidence { pool, prior, nominal, model, signs } = *evidence;
                old.data.push(reach.pooled(shape, &pool.current, agent.neighborhood.agents)?);
                old.data.extend(prior.map(|prior| prior.read(shape, reach)).transpose()?);
                (old.probes, old.nominal) = (Some(signs), Stored::load(nominal));
                model
            }
        };
        if let Some(model) = model {
            (old.model, old.constant) = model.read(shape).map(|(model, constant)| (Some(model), constant))?;
        }
        if let Some(Excitation { factor, first, recent_cost }) = excitation {
            (old.excitation, old.recent_cost) = (factor, recent_cost);
            old.input_scale = is_scaled.then(|| first.iter().map(|variance| variance.sqrt()).collect());
        }
        for Loop { history, guard } in loops {
            old.plants.push((history.read(shape, reach)?, guard.map(Guard::read)));
        }
        Ok(old)
    }
}

impl Law {
    fn read(self, Shape { d, k }: Shape) -> Result<Feedback> {
        let Self { structure, gain, bias } = self;
        let (measurements, past_actions) = (1 + structure.past_measurements, structure.past_actions);
        let stack = Stack { states: d, inputs: k, measurements, past_actions, order: 0 };
        ensure(structure.is_within(Lags::MOST), "law")?;
        ensure((gain.shape(), bias.shape()) == ((k, stack.length()), (k, 1 + d)), "law")?;
        Ok(Feedback::new(stack, Scratch::of(gain), Scratch::of(bias)))
    }
}

impl Prior {
    fn read(self, shape: Shape, reach: Lags) -> Result<Regression> {
        ensure(
            self.strengths.len() == shape.k && self.strengths.iter().all(|each| each.is_normal()),
            "prior",
        )?;
        let mut data = reach.regression(shape, &self.sums, self.weight)?;
        let actions = data.layout.first_action()..data.layout.regressors();
        for (at, strength) in actions.zip(self.strengths.iter().cycle()) {
            data.scatter.row_mut(at).unscale_mut(*strength);
            data.scatter.column_mut(at).unscale_mut(*strength);
        }
        Ok(data)
    }
}

impl Model {
    /// The model, and its constant if it has one.
    fn read(self, shape: Shape) -> Result<(online::Model, Option<Scratch>)> {
        let Self { structure, coefficients, noise, doubt, samples } = self;
        let model = structure.model(shape, [&coefficients, &noise, &doubt], samples)?;
        let last = coefficients.ncols() - 1;
        Ok((model, structure.constant.then(|| Scratch::from_fn(shape.d, 1, |i, _| coefficients[(i, last)]))))
    }
}

impl History {
    /// Each step's measurement and action, the oldest first.
    fn read(self, shape: Shape, reach: Lags) -> Result<Vec<Vec<f64>>> {
        let (Shape { d, k }, layout) = (shape, reach.layout(shape));
        ensure(self.open.len() == layout.length() + 1, "history")?;
        let value = |at: usize| self.open[reach.place(shape, at)];
        let step = |lag: usize| {
            let measured = (0..d).map(move |i| value(d * lag.min(reach.past_measurements) + i));
            let is_kept = lag <= reach.past_actions;
            let acted =
                (0..k).map(move |j| if is_kept { value(layout.first_action() + k * lag + j) } else { 0.0 });
            measured.chain(acted).collect()
        };
        Ok((0..=self.unbroken.min(reach.past_measurements.max(reach.past_actions))).rev().map(step).collect())
    }
}

impl Guard {
    fn read(self) -> Spell {
        let Measured { spread: Spread { error, action }, weight } = self.yardstick;
        let yardstick = Yardstick { error, action, steps: (2.0 * weight).sqrt().max(1.0) };
        match self.stay {
            Stay { is_on: false, .. } => Spell::Turn(yardstick),
            Stay { strikes, .. } if strikes > 0 && weight > 0.0 => Spell::Dwell(yardstick),
            _ => Spell::Opening,
        }
    }
}
