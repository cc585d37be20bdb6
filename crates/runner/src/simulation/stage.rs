//! Sets up a trial's costs, plants and benchmark, from a user's environment or else from the scenario.

use super::ceiling::ceiling;
use super::forecasts::Forecasts;
use super::informed::{Informed, Planned};
use super::real::{Real, Timeline};
use super::rig::{Course, Fused, FusedModel, LARGEST_COST, Pair, Plants, Rig, Twin};
use super::world::{CostSource, World};
use crate::results::sampled_steps;
use crate::{Comparator, Environment, Error, Fallible, Result, Role, Site, System};
use dolqr_core::{Cost, Matrix, Plant, Purpose, Seed, lqr};
use dolqr_scenario::{Benchmark, Outline, Truth};
use std::cell::OnceCell;
use std::sync::Arc;

/// The scenario's benchmark in one trial.
enum Yardstick {
    /// A gain on the paper's plant, with no targets, no limits, no cost of moves and a plain `K0`.
    Fused(Arc<FusedModel>),
    Gain(Matrix),
    /// With the weights in force, if they are a mean.
    Informed(Option<Cost>),
}

pub(crate) struct Stage<'a> {
    outline: &'a Outline,
    environment: Option<&'a dyn Environment>,
    trial: usize,
    proceed: &'a dyn Fn() -> bool,
    /// Worked out for the first agent that needs it, with the cost at which its plant has diverged.
    yardstick: OnceCell<(Yardstick, f64)>,
}

impl<'a> Stage<'a> {
    pub(crate) fn new(
        outline: &'a Outline,
        environment: Option<&'a dyn Environment>,
        trial: usize,
        proceed: &'a dyn Fn() -> bool,
    ) -> Self {
        Self { outline, environment, trial, proceed, yardstick: OnceCell::new() }
    }

    pub(crate) fn world(&self) -> Result<World> {
        let design = &self.outline.design;
        let sources = (0..design.network().agents()).map(|agent| self.costs(agent)).collect::<Result<_>>()?;
        Ok(World::new(
            sources,
            design.shape(),
            sampled_steps(self.outline),
            Forecasts::new(self.outline, self.trial),
        ))
    }

    pub(crate) fn rig(&self, world: &World, agent: usize) -> Result<Rig> {
        let law = self.ask(Role::Comparator, agent, Purpose::Internal, |user, site| user.comparator(site))?;
        let (plants, ceiling) = match self.users_plant(agent)? {
            Some(system) => (self.around_users_plant(system, law, agent)?, LARGEST_COST),
            None => self.around_scenarios_plant(world, law, agent)?,
        };
        let (certify, entries) =
            (self.outline.certify && self.trial == 0, self.outline.design.initial_gain().len());
        Rig::new(plants, ceiling, world.points(), entries, certify).recording(self.outline, self.trial, agent)
    }

    fn users_plant(&self, agent: usize) -> Result<Option<Box<dyn System>>> {
        self.ask(Role::Plant, agent, Purpose::Disturbance, |user, site| user.plant(site))
    }

    fn around_users_plant(
        &self,
        system: Box<dyn System>,
        law: Option<Box<dyn Comparator>>,
        agent: usize,
    ) -> Result<Plants> {
        if let Some(key) = self.outline.truth.as_ref().and_then(|truth| truth.departures().first()) {
            return Err(Error::Refused(format!(
                "plant.{key} describes the scenario's own plant, but the environment gives another"
            )));
        }
        let design = &self.outline.design;
        let copy = || {
            let again = self.users_plant(agent)?.ok_or_else(|| "it gave a plant, but no twin of it".into());
            Course::new(Role::Plant.said(agent, again)?, agent, design)
        };
        let own = Course::new(system, agent, design)?;
        let given = || Some(Box::new(self.outline.benchmark_gain.clone()?) as Box<dyn Comparator>);
        let benchmark = law.or_else(given).map(|law| Twin::new(copy()?, law, true, self.outline));
        Ok(Plants::Pair(Pair::new(own, benchmark.transpose()?, Twin::held(copy()?, self.outline)?, None)))
    }

    /// Also gives the cost at which the plant has diverged.
    fn around_scenarios_plant(
        &self,
        world: &World,
        users_law: Option<Box<dyn Comparator>>,
        agent: usize,
    ) -> Result<(Plants, f64)> {
        let (design, truth, is_users) =
            (&self.outline.design, self.scenarios_plant()?.1, users_law.is_some());
        let timeline = || Timeline::new(truth, agent).map_err(unusable);
        let (law, ceiling): (Box<dyn Comparator>, f64) = match users_law {
            Some(law) => (law, ceiling(self.outline, self.expected_cost(world).as_ref(), None)),
            None => match self.yardstick(world)? {
                (Yardstick::Fused(model), ceiling) => {
                    return Ok((Plants::Fused(Fused::new(Arc::clone(model), self.seed(agent))), *ceiling));
                }
                (Yardstick::Gain(gain), ceiling) => (Box::new(gain.clone()), *ceiling),
                (Yardstick::Informed(mean), ceiling) => (self.informed(timeline()?, mean.clone()), *ceiling),
            },
        };
        let copy = || {
            let real = Real::new(timeline()?, self.outline.outlook.clone(), self.seed(agent));
            Course::new(Box::new(real.map_err(unusable)?), agent, design)
        };
        let (benchmark, held) =
            (Twin::new(copy()?, law, is_users, self.outline)?, Twin::held(copy()?, self.outline)?);
        let last = truth.condition(agent, design.horizon()).map_err(unusable)?;
        Ok((Plants::Pair(Pair::new(copy()?, Some(benchmark), held, Some(last))), ceiling))
    }

    fn informed(&self, timeline: Timeline, mean_cost: Option<Cost>) -> Box<dyn Comparator> {
        let Outline { design, outlook, benchmark, .. } = self.outline;
        match outlook.as_ref().filter(|_| *benchmark == Some(Benchmark::Planner)) {
            Some(outlook) => {
                Box::new(Planned::new(timeline, mean_cost, outlook.plan_steps(), design.network().agents()))
            }
            None => Box::new(Informed::new(timeline, mean_cost, design.initial_gain().clone())),
        }
    }

    fn seed(&self, agent: usize) -> Seed {
        Seed::new(self.outline.design.seed(), self.trial, agent)
    }

    /// Asks the user's environment, if there is one, for a part.
    fn ask<T>(
        &self,
        role: Role,
        agent: usize,
        purpose: Purpose,
        make: impl FnOnce(&dyn Environment, Site) -> Fallible<Option<T>>,
    ) -> Result<Option<T>> {
        let Some(environment) = self.environment else { return Ok(None) };
        let (design, (states, inputs)) = (&self.outline.design, self.outline.design.shape());
        let site = Site {
            agent,
            agents: design.network().agents(),
            trial: self.trial,
            states,
            inputs,
            horizon: design.horizon(),
            noise: self.outline.noise.clone(),
            rng: self.seed(agent).stream(purpose),
        };
        role.said(agent, make(environment, site))
    }

    fn costs(&self, agent: usize) -> Result<CostSource> {
        let (d, k) = self.outline.design.shape();
        match (
            self.ask(Role::Costs, agent, Purpose::Cost, |user, site| user.costs(site))?,
            &self.outline.costs,
        ) {
            (Some(process), _) => Ok(CostSource::User(process, Cost::zero(d, k))),
            (None, Some(model)) => Ok(CostSource::Scenario(model.stream(agent, self.seed(agent)))),
            (None, None) => Err(Error::Refused("[costs] is missing, and the environment gives none".into())),
        }
    }

    fn scenarios_plant(&self) -> Result<(&'a Plant, &'a Arc<Truth>)> {
        let missing = || Error::Refused("plant.A is missing, and the environment gives no plant".into());
        self.outline.plant.as_ref().zip(self.outline.truth.as_ref()).ok_or_else(missing)
    }

    /// The network's mean cost, unless the costs are a user's.
    fn expected_cost(&self, world: &World) -> Option<Cost> {
        let (design, model) = (&self.outline.design, self.outline.costs.as_ref());
        let total =
            |model: &dolqr_core::CostModel| model.expected_total(design.network().agents(), design.horizon());
        model.filter(|_| !world.has_users_costs()).map(total)
    }

    fn yardstick(&self, world: &World) -> Result<&(Yardstick, f64)> {
        if let Some(known) = self.yardstick.get() {
            return Ok(known);
        }
        let (outline, (plant, truth)) = (self.outline, self.scenarios_plant()?);
        // Whether a user's costs have targets or charge moves shows only in a pass over them.
        let (gain, may_depart) = match (&outline.benchmark_gain, outline.benchmark) {
            (_, Some(Benchmark::Informed | Benchmark::Planner)) => (None, true),
            (Some(gain), _) => (Some(gain.clone()), world.has_users_costs() || !outline.targets.is_empty()),
            (None, kind) => match self.mean_in_hindsight()? {
                (_, true) if kind.is_none() => (None, true),
                (mean, departs) => (Some(self.best_gain(plant, &mean)?), departs),
            },
        };
        let expected = self.expected_cost(world);
        let ceiling = ceiling(outline, expected.as_ref(), gain.as_ref());
        let is_plain = !may_depart
            && outline.is_linear
            && outline.design.fallback().order() == 0
            && truth.departures().is_empty();
        let yardstick = match gain {
            None => Yardstick::Informed(expected.filter(|_| outline.costs_are_drawn)),
            Some(gain) if !is_plain => Yardstick::Gain(gain),
            Some(gain) => {
                let model = FusedModel::new(plant.clone(), &gain, outline.design.initial_gain());
                Yardstick::Fused(Arc::new(model.map_err(unusable)?))
            }
        };
        Ok(self.yardstick.get_or_init(|| (yardstick, ceiling)))
    }

    /// The trial's mean cost, which takes a pass over its costs, and whether any has a target or charges moves.
    fn mean_in_hindsight(&self) -> Result<(Cost, bool)> {
        let (design, (d, k)) = (&self.outline.design, self.outline.design.shape());
        let (mut total, weight, mut has_targets) =
            (Cost::zero(d, k), (design.horizon() as f64).recip(), false);
        for agent in 0..design.network().agents() {
            let mut source = self.costs(agent)?;
            for step in 1..=design.horizon() {
                if step % 4096 == 1 && !(self.proceed)() {
                    return Err(Error::Interrupted);
                }
                let located = |error: Error| error.locate(&self.outline.labels, self.trial, step);
                let cost = source.draw(agent, step).map_err(located)?;
                total.blend(1.0, weight, cost);
                has_targets |= cost.target().is_some();
            }
        }
        let charges_moves = total.move_weight().is_some();
        Ok((total, has_targets || charges_moves))
    }

    fn best_gain(&self, plant: &Plant, cost: &Cost) -> Result<Matrix> {
        let none = |error| {
            Error::Refused(format!(
                "trial {} has no best fixed gain, so give benchmark.K: {error}",
                self.trial
            ))
        };
        Ok(lqr(plant.dynamics(), cost).map_err(none)?.gain)
    }
}

fn unusable(error: dolqr_core::Error) -> Error {
    dolqr_agent::Error::from(error).into()
}
