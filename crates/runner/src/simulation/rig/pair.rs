//! Any [`System`](crate::System), with a twin under any [`Comparator`] and another under `K0`.

use super::{Course, LARGEST_COST};
use crate::fault::check_action;
use crate::simulation::world::World;
use crate::{Comparator, Fallible, Result, Role, Sight};
use dolqr_core::{Actuators, Compensator, Playback};
use dolqr_scenario::{Condition, Outline};

/// A copy of the plant, and the law that drives it.
pub(crate) struct Twin {
    course: Course,
    law: Box<dyn Comparator>,
    action: Vec<f64>,
    /// As an agent has them, if there is an objective.
    actuators: Option<Actuators>,
    /// Whether its divergence is an error in a user's code. Otherwise it costs infinity from then on.
    must_hold: bool,
    is_lost: bool,
}

impl Twin {
    pub(crate) fn new(
        course: Course,
        law: Box<dyn Comparator>,
        must_hold: bool,
        outline: &Outline,
    ) -> Result<Self> {
        let actuators = outline.outlook.as_ref().map(|_| outline.design.actuators(course.limits.as_ref()));
        let actuators = actuators.transpose().map_err(dolqr_agent::Error::from)?;
        Ok(Self { action: course.applied.clone(), actuators, course, law, must_hold, is_lost: false })
    }

    /// Under `K0`, as `fixed` plays it.
    pub(crate) fn held(course: Course, outline: &Outline) -> Result<Self> {
        let fallback = outline.design.fallback();
        let (playback, applied) = (Playback::new(fallback), course.applied.clone());
        let held = Held { fallback: fallback.clone(), playback, applied, follows: false, target: Vec::new() };
        Self::new(course, Box::new(held), false, outline)
    }

    fn step(&mut self, world: &World, ceiling: f64) -> Result<f64> {
        let Self { course, law, action, actuators, must_hold, is_lost } = self;
        if *is_lost {
            return Ok(f64::INFINITY);
        }
        let (agent, cost) = (course.agent, world.network_cost());
        let (measurement, state) = (&course.measurement, &course.state);
        let (step, dynamics, objective) = (world.step, course.dynamics(), world.twins_objective(agent));
        let sight =
            Sight { step, measurement, state, dynamics, cost, objective, actuators: actuators.as_ref() };
        action.fill(0.0);
        let checked = |action: &[f64]| if *must_hold { check_action(action) } else { Ok(()) };
        Role::Comparator.said(agent, law.act(&sight, action).and_then(|()| checked(action)))?;
        // A limit would make a number of it.
        if action.iter().any(|value| value.is_nan()) {
            *is_lost = true;
            return Ok(f64::INFINITY);
        }
        let ceiling = if *must_hold { LARGEST_COST } else { ceiling };
        let is_cut = actuators
            .as_mut()
            .zip(objective)
            .is_some_and(|(inputs, objective)| inputs.admit(objective, action));
        let charged = Role::Plant.said(agent, course.step(world, action, ceiling))?;
        actuators.iter_mut().for_each(|inputs| inputs.advance(&course.applied));
        *is_lost = charged.is_none();
        let mut conclude = || {
            if is_cut || course.applied_instead().is_some() {
                law.applied(&course.applied)?;
            }
            if course.was_reset {
                law.interrupt()?;
            }
            let lost = (!*must_hold).then_some(f64::INFINITY);
            Ok(charged.or(lost).ok_or("it let its twin of the plant diverge, so regret has no meaning")?)
        };
        Role::Comparator.said(agent, conclude())
    }
}

/// As an agent does, it knows the first target of the costs at once, and each later one after a step.
struct Held {
    fallback: Compensator,
    playback: Playback,
    /// What the twin got in the last step, and whether it went on from there.
    applied: Vec<f64>,
    follows: bool,
    target: Vec<f64>,
}

impl Comparator for Held {
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        let newest = sight.cost.target().unwrap_or_default();
        let target = sight.foreseen_target().unwrap_or(if sight.step == 1 { newest } else { &self.target });
        if self.fallback.order() == 0 && self.fallback.rest().is_none() {
            crate::parts::environment::apply_about(action, self.fallback.d(), sight.measurement, target);
        } else {
            // Before the first step all is zero, so this moves nothing.
            self.playback.advance(&self.fallback, &self.applied);
            action.copy_from_slice(self.playback.act(
                &self.fallback,
                sight.measurement,
                target,
                self.follows,
            ));
        }
        newest.clone_into(&mut self.target);
        self.follows = true;
        self.applied(action)
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        self.applied.copy_from_slice(action);
        Ok(())
    }

    fn interrupt(&mut self) -> Fallible<()> {
        self.follows = false;
        Ok(())
    }
}

pub(crate) struct Pair {
    pub(super) own: Course,
    benchmark: Option<Twin>,
    held: Twin,
    /// The plant in the last step, if it is the scenario's.
    pub(super) last: Option<Condition>,
}

impl Pair {
    pub(crate) fn new(
        own: Course,
        benchmark: Option<Twin>,
        held: Twin,
        last: Option<Condition>,
    ) -> Box<Self> {
        Box::new(Self { own, benchmark, held, last })
    }

    /// The plant, the benchmark's twin or `K0`'s.
    pub(super) fn course(&self, copy: usize) -> Option<&Course> {
        [Some(&self.own), self.benchmark.as_ref().map(|twin| &twin.course), Some(&self.held.course)][copy]
    }

    pub(super) fn law(&self) -> Option<&dyn Comparator> {
        self.benchmark.as_ref().map(|twin| &*twin.law)
    }

    /// The step's cost on the plant and on each twin; `None` if the plant diverges.
    pub(super) fn step(&mut self, world: &World, action: &[f64], ceiling: f64) -> Result<Option<[f64; 3]>> {
        let own = Role::Plant.said(self.own.agent, self.own.step(world, action, ceiling))?;
        own.map(|own| self.step_twins(world, ceiling).map(|[benchmark, held]| [own, benchmark, held]))
            .transpose()
    }

    /// Makes a step of the twins alone.
    pub(super) fn replay(&mut self, world: &World, ceiling: f64) -> Result<[f64; 2]> {
        Role::Plant.said(self.own.agent, self.own.replay())?;
        self.step_twins(world, ceiling)
    }

    fn step_twins(&mut self, world: &World, ceiling: f64) -> Result<[f64; 2]> {
        let benchmark = self.benchmark.as_mut().map_or(Ok(0.0), |twin| twin.step(world, ceiling))?;
        Ok([benchmark, self.held.step(world, ceiling)?])
    }
}
