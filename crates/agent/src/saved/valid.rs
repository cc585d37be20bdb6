//! A checksum shows only that a file is as it was written. These checks show that an agent can run.

use super::refuse;
use crate::adaptive::{Feedback, Learner, MeanCost};
use crate::controller::Hosted;
use crate::fixed::Fixed;
use crate::guard::{Baseline, Dwell};
use crate::paper::{Paper, Stage};
use crate::station::Station;
use crate::terms::{LONGEST_PLAN, MOST_SIGNALS};
use crate::{Agent, Guard, Mode, Result, check};
use ciborium::Value;
use dolqr_core::{Compensator, Cost, Dynamics, Limits, Matrix, Network, Objective, Part};
use dolqr_sysid::online::{Estimator, History, Layout, Model, Moments, Regression, Structure, Track};

/// No run counts this far, and no step's arithmetic overflows on a count below it.
const LARGEST_COUNT: u64 = 1 << 53;
/// Fields whose integers may have any size: a random stream's words, and lengths of phases that a user chose.
const UNBOUNDED: [&str; 4] = [STREAM, "explore_steps", "identify_steps", "After"];
const STREAM: &str = "s";

pub(super) fn ensure(is_usable: bool, part: &str) -> Result<()> {
    is_usable.then_some(()).ok_or_else(|| refuse(format!("is damaged: its {part} has a wrong size or count")))
}

/// Checks that all the numbers of a form are finite, and that its counts are within reach.
pub(super) fn numbers(form: &impl serde::Serialize) -> Result<()> {
    fn walk(value: &Value, field: &str) -> Result<()> {
        let fault = match value {
            Value::Float(number) if !number.is_finite() => "a number that is not finite",
            Value::Integer(count) if *count > LARGEST_COUNT.into() && !UNBOUNDED.contains(&field) => {
                "a count that is too large"
            }
            Value::Array(words) if field == STREAM && words.iter().all(|word| *word == 0.into()) => {
                "a random stream of zeros"
            }
            Value::Array(items) => return items.iter().try_for_each(|item| walk(item, field)),
            Value::Map(fields) => {
                return fields
                    .iter()
                    .try_for_each(|(name, item)| walk(item, name.as_text().unwrap_or(field)));
            }
            _ => return Ok(()),
        };
        Err(refuse(format!("is damaged: its field `{field}` holds {fault}")))
    }
    walk(&Value::serialized(form).map_err(|error| refuse(format!("cannot be read: {error}")))?, "")
}

pub(super) fn agent(agent: &Agent) -> Result<()> {
    let Agent { algorithm, neighborhood, stations, setup, .. } = agent;
    let (shape, links) = (Shape::of(&agent.cost)?, neighborhood.links.len());
    let Shape { d, k } = shape;
    shape.network(neighborhood)?;
    shape.stations(stations)?;
    ensure(agent.target.len() == d, "target")?;
    setup.fallback.iter().try_for_each(|fallback| shape.fallback(fallback))?;
    shape.limits(setup.limits.as_ref())?;
    ensure(setup.input_scale.iter().all(|scale| check::scale(scale, k).is_ok()), "input scale")?;
    ensure(setup.excitation.iter().all(|most| most.len() == k), "limit on excitation")?;
    terms(agent)?;
    ensure(agent.is_membership_sound(), "part in the fleet")?;
    if let Some(learner) = algorithm.downcast() {
        shape.learner(learner, stations, (links, setup.signals))
    } else if let Some(paper) = algorithm.downcast() {
        shape.paper(paper, links)
    } else if let Some(fixed @ Fixed { fallback, loops }) = algorithm.downcast() {
        shape.fallback(fallback)?;
        let plants = if fixed.needs_playback() { stations.len() } else { 0 };
        ensure(loops.len() == plants && loops.iter().all(|each| each.fits(fallback)), "fallback's state")
    } else {
        ensure(algorithm.downcast::<Hosted>().is_some_and(|hosted| hosted.fits(d, k)), "controller")
    }
}

/// Checks the objective, the actuators and the settings that go with them.
fn terms(agent: &Agent) -> Result<()> {
    let (Agent { setup, objective, .. }, (d, k)) = (agent, agent.shape());
    let fits = |kept: &Objective| {
        kept.shape() == (d, k, setup.signals) && kept.check().is_ok() && kept.has(Part::Target)
    };
    let needs_none = setup.signals == 0 && setup.plan_steps.is_none() && agent.mode != Mode::Manual;
    ensure(setup.signals <= MOST_SIGNALS && objective.as_deref().map_or(needs_none, fits), "objective")?;
    ensure(setup.plan_steps.iter().all(|steps| (1..=LONGEST_PLAN).contains(steps)), "plan")?;
    agent.stations.iter().try_for_each(|Station { actuators, transfer, .. }| {
        ensure(
            actuators.as_ref().map_or(objective.is_none(), |each| objective.is_some() && each.fit(k)),
            "list of actuators",
        )?;
        ensure([0, k].contains(&transfer.offset.len()), "transfer")
    })
}

/// The numbers of states and inputs that every part must have.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) d: usize,
    pub(super) k: usize,
}

impl Shape {
    pub(super) fn of(cost: &Cost) -> Result<Self> {
        let shape = Self { d: cost.state().nrows(), k: cost.input().nrows() };
        ensure(check::shape(shape.d, shape.k).is_ok(), "cost")?;
        shape.cost("cost", cost).map(|()| shape)
    }

    pub(super) fn cost(self, part: &str, cost: &Cost) -> Result<()> {
        let Self { d, k } = self;
        let inputs = [Some(cost.input()), cost.move_weight()];
        ensure(cost.target().is_none_or(|target| target.len() == d), part)?;
        ensure(
            cost.state().shape() == (d, d) && inputs.iter().flatten().all(|each| each.shape() == (k, k)),
            part,
        )
    }

    pub(super) fn network(self, place: &dolqr_core::Neighborhood) -> Result<()> {
        let is_sized = (1..=Network::MAX_AGENTS).contains(&place.agents) && place.diameter <= place.agents;
        ensure(is_sized && place.links.len() < place.agents, "neighbourhood")?;
        let mut neighbors = place.links.iter().map(|link| link.agent).chain(place.listeners());
        ensure(neighbors.all(|neighbor| neighbor < place.agents), "list of neighbours")
    }

    pub(super) fn dynamics(self, model: &Dynamics) -> Result<()> {
        ensure((model.a().shape(), model.b().shape()) == ((self.d, self.d), (self.d, self.k)), "model")
    }

    fn fallback(self, fallback: &Compensator) -> Result<()> {
        ensure(fallback.fits(self.d, self.k), "fallback")
    }

    fn limits(self, limits: Option<&Limits>) -> Result<()> {
        ensure(limits.is_none_or(|limits| limits.min().len() == self.k), "list of limits")
    }

    pub(super) fn stations(self, stations: &[Station]) -> Result<()> {
        ensure(!stations.is_empty(), "list of plants")?;
        stations.iter().try_for_each(|Station { history, states, peaks, guard, .. }| {
            let is_sized = (*states, history.len()) == (self.d, 2 * (self.d + self.k));
            ensure(is_sized && [0, self.d].contains(&peaks.len()), "last step")?;
            guard.iter().try_for_each(|guard| self.guard(guard))
        })
    }

    pub(super) fn guard(self, guard: &Guard) -> Result<()> {
        let (Self { d, k }, Guard { cap, dwell, .. }) = (self, guard);
        self.fallback(&guard.fallback)?;
        self.limits(guard.limits.as_ref())?;
        ensure(guard.fallback_state.len() == guard.fallback.order(), "fallback's state")?;
        let actions = [&guard.backup, &guard.command, &guard.applied, &cap.now, &cap.ceiling, &cap.harmless];
        ensure(actions.iter().all(|action| action.len() == k), "guard's action or cap")?;
        ensure(guard.target.len() == d && guard.measurement.len() == d, "guard's measurement")?;
        [&guard.cost, &dwell.weights].into_iter().try_for_each(|cost| self.cost("guard's cost", cost))?;
        for Baseline { sums, steps, .. } in [&guard.baseline, &dwell.earlier, &dwell.later, &dwell.opening] {
            let shapes = sums.iter().map(|sum| sum.shape());
            ensure(shapes.eq([(d, d), (k, k), (k, k)]) && *steps >= 0.0, "guard's baseline")?;
        }
        ensure(dwell.length > 0 && dwell.batches.len() == Dwell::BATCHES, "guard's dwell")
    }

    fn paper(self, Paper { stage, exploration, schedule }: &Paper, links: usize) -> Result<()> {
        let Self { d, k } = self;
        ensure((exploration.gain.shape(), exploration.factor.shape()) == ((k, d), (k, k)), "exploration")?;
        ensure(schedule.noise.shape() == (d, d) && schedule.check(d).is_ok(), "schedule")?;
        match stage {
            Stage::Exploring(moments) => ensure(moments.fits(d, k), "sum of samples"),
            Stage::Identifying(extra) => ensure(extra.fits(d, k, links), "estimate"),
            Stage::Learning(descent) => ensure(descent.problem().fits(d, k), "projection"),
            Stage::Stranded(model) => model.iter().try_for_each(|model| self.dynamics(model)),
        }
    }

    fn learner(
        self,
        learner: &Learner,
        stations: &[Station],
        (links, signals): (usize, usize),
    ) -> Result<()> {
        let (Self { d, k }, Learner { costs, excitation, estimator, .. }) = (self, learner);
        self.fallback(&learner.fallback)?;
        let order = learner.fallback.order();
        let kept = |station: &Station| station.guard.as_ref().map_or(0, |guard| guard.fallback_state.len());
        ensure(stations.iter().all(|station| kept(station) == order), "fallback's state")?;
        ensure(learner.target.len() == d, "target")?;
        [&learner.feedback, &learner.optimum].into_iter().try_for_each(|law| self.law(law, order))?;

        self.cost("mean cost", &learner.cost)?;
        let sizes = |costs: &MeanCost| (costs.states, costs.inputs, costs.shared.len(), costs.trends.len());
        ensure(sizes(costs) == sizes(&MeanCost::new(d, k)) && costs.count >= 0.0, "mean cost")?;
        ensure(learner.sharing.fits(costs), "record of its neighbours")?;
        let lists = [&excitation.scale, &excitation.limit, &excitation.effort];
        ensure(
            excitation.factor.shape() == (k, k) && lists.iter().all(|list| list.len() == k),
            "excitation",
        )?;

        ensure(learner.planning.fits(d, k, signals), "plan")?;
        // The model takes measured signals for further inputs.
        let modelled = Self { d, k: k + signals };
        modelled.estimator(estimator, links)?;
        ensure(estimator.tracks.len() == stations.len(), "list of plants")?;
        estimator.tracks.iter().zip(stations).try_for_each(|(track, station)| {
            ensure(track.history.steps > 0 || !station.acted, "history")?;
            modelled.track(track, estimator.pool.moments.layout)
        })
    }

    fn law(self, Feedback { stack, gain, bias, newest }: &Feedback, order: usize) -> Result<()> {
        let Self { d, k } = self;
        let structure = Structure { measurements: stack.measurements, delay: stack.past_actions, actions: 1 };
        self.layout(Layout { states: stack.states, inputs: stack.inputs, structure }, "law")?;
        ensure(stack.order == order, "law")?;
        ensure(
            [gain, bias, newest].map(|each| each.shape()) == [(k, stack.length()), (k, 1 + d), (k, d)],
            "law",
        )
    }

    fn layout(self, Layout { states, inputs, structure }: Layout, part: &str) -> Result<()> {
        let most = Layout::of_reach(1, 1, Layout::LONGEST_REACH).structure;
        let is_within = (1..=most.measurements).contains(&structure.measurements)
            && structure.actions > 0
            && structure.past_actions() < most.actions;
        ensure((states, inputs) == (self.d, self.k) && is_within, part)
    }

    fn estimator(self, estimator: &Estimator, links: usize) -> Result<()> {
        let (Self { d, k }, pool) = (self, &estimator.pool);
        ensure(pool.reach <= Layout::LONGEST_REACH && [0, links].contains(&pool.refused.len()), "pool")?;
        let held = Layout::of_reach(d, k, pool.reach);
        ensure(pool.moments.layout == held && pool.moments.sums.len() == Moments::length(held), "pool")?;
        ensure(pool.own.iter().all(|own| own.residuals.shape() == (d, d)), "set of data")?;
        for Regression { layout, scatter, samples } in
            estimator.given.iter().chain(&estimator.former).chain(pool.own.iter().map(|own| &own.data))
        {
            self.layout(*layout, "set of data")?;
            ensure(scatter.shape() == (layout.length(), layout.length()) && *samples >= 0.0, "set of data")?;
        }
        for Model { layout, coefficients, noise, noise_factor, covariance, .. } in
            estimator.model.iter().chain(&estimator.stand_in)
        {
            self.layout(*layout, "model")?;
            let (n, shapes) = (
                layout.regressors(),
                [coefficients, noise, noise_factor, covariance].map(|each| each.shape()),
            );
            let is_held = layout.structure.past_actions() < held.structure.actions;
            ensure(is_held && shapes == [(d, n), (d, d), (d, d), (n, n)], "model")?;
        }
        estimator.nominal.iter().try_for_each(|nominal| {
            let is_square =
                |given: &Option<Matrix>, size| given.iter().all(|each| each.shape() == (size, size));
            let is_sized = is_square(&nominal.noise, d) && is_square(&nominal.spread, d + k);
            ensure(is_sized && nominal.coefficients.shape() == (d, d + k), "prior")
        })
    }

    fn track(self, track: &Track, pooled: Layout) -> Result<()> {
        let (Self { d, k }, Track { history, level, .. }) = (self, track);
        let kept = history.steps.min(History::CAPACITY);
        let sizes = (history.states, history.inputs, history.marks.len(), history.values.len());
        ensure(sizes == (d, k, kept, kept * (d + k)), "history")?;
        // Nothing may look back beyond the first step.
        let is_rooted = |step: usize| {
            let mark = history.mark(step);
            usize::from(mark.run) <= step && (step > 0 || !mark.is_sample)
        };
        ensure((history.steps - kept..history.steps).all(is_rooted), "history")?;
        ensure(track.start.max(track.pooled).max(track.outliers as usize) <= history.steps, "history")?;
        ensure(
            level.layout == pooled && level.mean.shape() == (pooled.length(), 1) && level.samples >= 0.0,
            "level",
        )?;
        ensure(track.constant.shape() == (d, 1) && track.bias.shape() == (d, 1), "model's constant")
    }
}
