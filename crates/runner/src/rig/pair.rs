//! Any [`System`] and its twin under any [`Comparator`]. Whatever they give is checked here.

use super::{LARGEST_COST, Plants, is_workable};
use crate::fault::check_action;
use crate::world::World;
use crate::{Comparator, Episode, Fallible, Result, Role, Sight, System};
use dolqr_core::{Cost, Dynamics, Limits, matrix};

/// A system, and where it stands.
pub(crate) struct Course {
    system: Box<dyn System>,
    agent: usize,
    pub(super) limits: Option<Limits>,
    state: Vec<f64>,
    next: Vec<f64>,
    pub(super) measurement: Vec<f64>,
    applied: Vec<f64>,
    overruled: bool,
    pub(super) was_reset: bool,
}

impl Course {
    pub(crate) fn new(system: Box<dyn System>, agent: usize, (d, k): (usize, usize)) -> Result<Self> {
        let mut course = Self {
            limits: system.limits(),
            system,
            agent,
            state: vec![0.0; d],
            next: vec![0.0; d],
            measurement: vec![0.0; d],
            applied: vec![0.0; k],
            overruled: false,
            was_reset: false,
        };
        let started = course.check_sizes().and_then(|()| course.reset()).and_then(|()| course.measure());
        Role::Plant.said(agent, started).map(|()| course)
    }

    fn check_sizes(&self) -> Fallible<()> {
        let (d, k) = (self.state.len(), self.applied.len());
        if let Some(found) = self.limits.as_ref().map(|limits| limits.min().len()).filter(|found| *found != k)
        {
            return Err(format!("it has limits for {found} input(s), but plant.inputs is {k}").into());
        }
        Ok(self.dynamics().map_or(Ok(()), |truth| matrix::check("its B", truth.b(), d, k))?)
    }

    fn reset(&mut self) -> Fallible<()> {
        self.state.fill(0.0);
        self.system.reset(&mut self.state)?;
        workable("its first state", &self.state)
    }

    fn measure(&mut self) -> Fallible<()> {
        self.measurement.copy_from_slice(&self.state);
        self.system.measure(&mut self.measurement)?;
        workable("its measurement", &self.measurement)
    }

    pub(super) fn dynamics(&self) -> Option<&Dynamics> {
        self.system.dynamics()
    }

    pub(super) fn applied_instead(&self) -> Option<&[f64]> {
        self.overruled.then_some(&self.applied)
    }

    /// The step's cost; `None` if the system diverges.
    fn step(&mut self, cost: &Cost, action: &[f64], ceiling: f64) -> Fallible<Option<f64>> {
        (self.overruled, self.was_reset) = (false, false);
        self.applied.copy_from_slice(action);
        if let Some(limits) = &self.limits {
            limits.clip(&mut self.applied);
        }
        if !is_workable(&self.applied) {
            return Ok(None);
        }
        self.next.copy_from_slice(&self.state);
        let episode = self.system.step(&mut self.next, &mut self.applied)?;
        workable("the action that it applied", &self.applied)?;
        let charged = cost.charge(&self.state, &self.applied);
        if !(charged.abs() <= ceiling && is_workable(&self.next)) {
            return Ok(None);
        }
        std::mem::swap(&mut self.state, &mut self.next);
        (self.overruled, self.was_reset) = (self.applied != action, episode == Episode::Ends);
        if self.was_reset {
            self.reset()?;
        }
        self.measure().map(|()| Some(charged))
    }
}

fn workable(what: &str, values: &[f64]) -> Fallible<()> {
    if is_workable(values) {
        Ok(())
    } else {
        Err(format!("{what} is not finite, or too large: {values:?}").into())
    }
}

pub(crate) struct Pair {
    pub(super) own: Course,
    twin: Option<(Course, Box<dyn Comparator>)>,
    twin_action: Vec<f64>,
}

impl Pair {
    pub(crate) fn plants(own: Course, twin: Option<(Course, Box<dyn Comparator>)>) -> Plants {
        Plants::Pair(Box::new(Self { twin_action: own.applied.clone(), own, twin }))
    }

    pub(super) fn law(&self) -> Option<&dyn Comparator> {
        self.twin.as_ref().map(|(_, law)| &**law)
    }

    /// The step's cost on the plant and on the twin; `None` if the plant diverges.
    pub(super) fn step(&mut self, world: &World, action: &[f64], ceiling: f64) -> Result<Option<[f64; 2]>> {
        let own = Role::Plant.said(self.own.agent, self.own.step(world.network_cost(), action, ceiling))?;
        own.map(|own| Ok([own, self.step_twin(world)?])).transpose()
    }

    /// A twin that diverges is an error, so that it is not held against the controller.
    fn step_twin(&mut self, world: &World) -> Result<f64> {
        let Some((twin, law)) = &mut self.twin else { return Ok(0.0) };
        let (agent, cost, action) = (twin.agent, world.network_cost(), &mut self.twin_action);
        let (measurement, state) = (&twin.measurement, &twin.state);
        let sight = Sight { step: world.step, measurement, state, dynamics: twin.dynamics(), cost };
        action.fill(0.0);
        Role::Comparator.said(agent, law.act(&sight, action).and_then(|()| check_action(action)))?;
        let charged = Role::Plant.said(agent, twin.step(cost, action, LARGEST_COST))?;
        let mut conclude = || {
            twin.applied_instead().map_or(Ok(()), |applied| law.applied(applied))?;
            if twin.was_reset {
                law.interrupt()?;
            }
            Ok(charged.ok_or("it let its twin of the plant diverge, so regret has no meaning")?)
        };
        Role::Comparator.said(agent, conclude())
    }
}
