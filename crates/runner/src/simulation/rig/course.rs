//! Any [`System`]. Whatever it gives is checked here.

use super::is_workable;
use crate::simulation::world::World;
use crate::{Episode, Fallible, Result, Role, System};
use dolqr_core::{Dynamics, Limits, matrix};
use dolqr_scenario::Design;

/// A system, and where it stands.
pub(crate) struct Course {
    system: Box<dyn System>,
    pub(super) agent: usize,
    pub(super) limits: Option<Limits>,
    pub(super) state: Vec<f64>,
    next: Vec<f64>,
    pub(super) measurement: Vec<f64>,
    pub(super) applied: Vec<f64>,
    /// The action that was applied before it.
    last: Vec<f64>,
    overruled: bool,
    pub(super) was_reset: bool,
}

impl Course {
    pub(crate) fn new(system: Box<dyn System>, agent: usize, design: &Design) -> Result<Self> {
        let (d, k) = design.shape();
        let mut course = Self {
            limits: system.limits(),
            system,
            agent,
            state: vec![0.0; d],
            next: vec![0.0; d],
            measurement: vec![0.0; d],
            applied: vec![0.0; k],
            last: vec![0.0; k],
            overruled: false,
            was_reset: false,
        };
        Role::Plant.said(agent, course.start(design.limits())).map(|()| course)
    }

    /// Actions are kept within the scenario's `limits` as well as the system's own.
    fn start(&mut self, limits: Option<&Limits>) -> Fallible<()> {
        self.check_sizes()?;
        self.limits = match (self.limits.take(), limits) {
            (Some(own), Some(given)) => {
                let min = own.min().iter().zip(given.min()).map(|(own, given)| own.max(*given));
                let max = own.max().iter().zip(given.max()).map(|(own, given)| own.min(*given));
                let apart = |error| format!("its limits and the scenario's leave no range: {error}");
                Some(Limits::new(min.collect(), max.collect()).map_err(apart)?)
            }
            (own, given) => own.or(given.cloned()),
        };
        self.reset()?;
        self.measure()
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
    pub(super) fn step(&mut self, world: &World, action: &[f64], ceiling: f64) -> Fallible<Option<f64>> {
        (self.overruled, self.was_reset) = (false, false);
        std::mem::swap(&mut self.last, &mut self.applied);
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
        let charged = world.charge(self.agent, &self.state, [&self.last, &self.applied]);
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

    /// Uses up a step's random numbers. Where the system ends up is for [`restore`](Self::restore) to say.
    pub(super) fn replay(&mut self) -> Fallible<()> {
        self.system.step(&mut self.next, &mut self.applied).map(drop)
    }

    pub(super) fn save(&self) -> Vec<f64> {
        [&self.state[..], &self.measurement, &self.system.save()].concat()
    }

    /// `saved` must be as long as what [`save`](Self::save) gives.
    pub(super) fn restore(&mut self, saved: &[f64], last_action: &[f64]) {
        self.applied.iter_mut().zip(last_action).for_each(|(applied, last)| *applied = *last);
        let (state, rest) = saved.split_at(self.state.len());
        let (measurement, hidden) = rest.split_at(state.len());
        self.state.copy_from_slice(state);
        self.measurement.copy_from_slice(measurement);
        self.system.restore(hidden);
    }
}

fn workable(what: &str, values: &[f64]) -> Fallible<()> {
    if is_workable(values) {
        Ok(())
    } else {
        Err(format!("{what} is not finite, or too large: {values:?}").into())
    }
}
