//! Sets up a trial's costs, plants and benchmark, from a user's environment or else from the scenario.

use crate::rig::{Course, Fused, FusedModel, LARGEST_COST, Linear, Pair, Plants, Rig};
use crate::trial::sampled_steps;
use crate::world::{CostSource, World};
use crate::{Comparator, Environment, Error, Fallible, Result, Role, Site};
use dolqr_core::{Cost, Matrix, Plant, Purpose, Seed, lqr, lyapunov};
use dolqr_scenario::Outline;
use std::cell::OnceCell;
use std::sync::Arc;

/// A trial has diverged once a step costs this many times what `K0`, with any exploration, does on average.
const DIVERGENCE: f64 = 1e8;

pub(crate) struct Stage<'a> {
    outline: &'a Outline,
    environment: Option<&'a dyn Environment>,
    trial: usize,
    proceed: &'a dyn Fn() -> bool,
    /// Worked out for the first agent that needs it, with the cost at which its plant has diverged.
    linear: OnceCell<(Arc<FusedModel>, f64)>,
}

impl<'a> Stage<'a> {
    pub(crate) fn new(
        outline: &'a Outline,
        environment: Option<&'a dyn Environment>,
        trial: usize,
        proceed: &'a dyn Fn() -> bool,
    ) -> Self {
        Self { outline, environment, trial, proceed, linear: OnceCell::new() }
    }

    pub(crate) fn world(&self) -> Result<World> {
        let design = &self.outline.design;
        let sources = (0..design.network().agents()).map(|agent| self.costs(agent)).collect::<Result<_>>()?;
        Ok(World::new(sources, design.shape(), sampled_steps(self.outline)))
    }

    pub(crate) fn rig(&self, world: &World, agent: usize) -> Result<Rig> {
        let users_plant =
            || self.ask(Role::Plant, agent, Purpose::Disturbance, |user, site| user.plant(site));
        let law = self.ask(Role::Comparator, agent, Purpose::Internal, |user, site| user.comparator(site))?;
        let course = |system| Course::new(system, agent, self.outline.design.shape());
        let (plants, ceiling) = match (users_plant()?, law) {
            (None, None) => {
                let (model, ceiling) = self.linear(world)?;
                (Plants::Fused(Fused::new(Arc::clone(model), self.seed(agent))), *ceiling)
            }
            (None, Some(law)) => {
                let plant = self.scenarios_plant()?;
                let copy = || course(Box::new(Linear::new(plant.clone(), self.seed(agent))));
                let ceiling = self.ceiling(world, plant, self.outline.design.initial_gain());
                (Pair::plants(copy()?, Some((copy()?, law))), ceiling)
            }
            (Some(system), law) => {
                let given = || Some(Box::new(self.outline.benchmark_gain.clone()?) as Box<dyn Comparator>);
                let twin = |law| {
                    let again = users_plant()?.ok_or_else(|| "it gave a plant, but no twin of it".into());
                    Ok::<_, Error>((course(Role::Plant.said(agent, again)?)?, law))
                };
                (Pair::plants(course(system)?, law.or_else(given).map(twin).transpose()?), LARGEST_COST)
            }
        };
        let (certify, entries) =
            (self.outline.certify && self.trial == 0, self.outline.design.initial_gain().len());
        Ok(Rig::new(plants, ceiling, world.points(), entries, certify))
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

    fn scenarios_plant(&self) -> Result<&'a Plant> {
        let missing = || Error::Refused("plant.A is missing, and the environment gives no plant".into());
        self.outline.plant.as_ref().ok_or_else(missing)
    }

    fn linear(&self, world: &World) -> Result<&(Arc<FusedModel>, f64)> {
        if let Some(known) = self.linear.get() {
            return Ok(known);
        }
        let plant = self.scenarios_plant()?;
        let gain = self.outline.benchmark_gain.clone().map_or_else(|| self.best_in_hindsight(plant), Ok)?;
        let ceiling = self.ceiling(world, plant, &gain);
        let model = FusedModel::new(plant.clone(), gain).map_err(dolqr_agent::Error::from)?;
        Ok(self.linear.get_or_init(|| (Arc::new(model), ceiling)))
    }

    /// The Riccati gain for the trial's mean cost, which takes a pass over its costs.
    fn best_in_hindsight(&self, plant: &Plant) -> Result<Matrix> {
        let (design, (d, k)) = (&self.outline.design, self.outline.design.shape());
        let (mut total, weight) = (Cost::zero(d, k), (design.horizon() as f64).recip());
        for agent in 0..design.network().agents() {
            let mut source = self.costs(agent)?;
            for step in 1..=design.horizon() {
                if step % 4096 == 1 && !(self.proceed)() {
                    return Err(Error::Interrupted);
                }
                let located = |error: Error| error.locate(&self.outline.labels, self.trial, step);
                total.blend(1.0, weight, source.draw(agent, step).map_err(located)?);
            }
        }
        let none = |error| {
            Error::Refused(format!(
                "trial {} has no best fixed gain, so give benchmark.K: {error}",
                self.trial
            ))
        };
        Ok(lqr(plant.dynamics(), &total).map_err(none)?.gain)
    }

    /// The cost of a step at which the scenario's plant has diverged.
    fn ceiling(&self, world: &World, plant: &Plant, benchmark_gain: &Matrix) -> f64 {
        let design = &self.outline.design;
        let model = self.outline.costs.as_ref().filter(|_| !world.has_users_costs());
        let cost = model.map(|model| model.expected_total(design.network().agents(), design.horizon()));
        let usual = cost.and_then(|cost| self.usual_cost(plant, &cost, benchmark_gain).ok());
        usual
            .filter(|usual| *usual > 0.0)
            .map_or(LARGEST_COST, |usual| (DIVERGENCE * usual).min(LARGEST_COST))
    }

    /// The mean cost of a step on `K0` with the algorithm's exploration, or on the benchmark if that is more.
    fn usual_cost(&self, plant: &Plant, cost: &Cost, benchmark_gain: &Matrix) -> dolqr_core::Result<f64> {
        let design = &self.outline.design;
        let (gain, input) = (design.initial_gain(), plant.dynamics().b());
        let variance = design.paper().map_or(0.0, |(_, schedule)| schedule.explore_variance);
        let steady = lyapunov(
            &plant.dynamics().closed_loop(gain)?,
            &(plant.covariance() + input * input.transpose() * variance),
        )?;
        let exploring =
            steady.dot(&(cost.state() + gain.tr_mul(cost.input()) * gain)) + variance * cost.input().trace();
        Ok(exploring.max(plant.average_cost(benchmark_gain, cost)?))
    }
}
