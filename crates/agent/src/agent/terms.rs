//! The objective and the hard limits, as an agent is told them.

use super::invalid;
use crate::terms::{LONGEST_PLAN, MOST_SIGNALS};
use crate::{Agent, Error, Mode, Result, check};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Actuators, Objective, Part};

/// A plan has this many steps, unless the user says otherwise.
const USUAL_PLAN: usize = 32;

impl Agent {
    /// From now on it keeps an objective, and the state of each plant's actuators.
    pub(crate) fn keep_terms(&mut self) -> &mut Objective {
        let ((d, k), rest) =
            (self.shape(), self.setup.fallback.as_ref().and_then(|fallback| fallback.rest()));
        for station in self.stations.iter_mut().filter(|station| station.actuators.is_none()) {
            let is_new = self.record.steps == 0 && !station.acted;
            let mut actuators = Actuators::at(rest.filter(|_| is_new).unwrap_or(station.current().1));
            self.setup.limits.iter().for_each(|limits| actuators.limit(limits).expect("they were checked"));
            station.actuators = Some(actuators);
        }
        self.objective.get_or_insert_with(|| {
            let mut objective = Objective::new(d, k, self.setup.signals);
            objective.set(Part::Target, &self.target).expect("it was checked");
            objective.into()
        })
    }

    /// Changes every plant's actuators. They all take the same settings, so a refusal changes none.
    fn set_actuators(&mut self, set: impl Fn(&mut Actuators) -> dolqr_core::Result<()>) -> Result<()> {
        self.keep_terms();
        Ok(self.stations.iter_mut().filter_map(|station| station.actuators.as_mut()).try_for_each(set)?)
    }

    /// Keeps every input from moving by more than its entry in one step. Infinity is no limit.
    ///
    /// The first action moves from the fallback's `u0`.
    pub fn limit_rates(&mut self, rates: &[f64]) -> Result<()> {
        self.set_actuators(|actuators| actuators.limit_rates(rates))
    }

    /// Makes each input whose entry is not zero one that is on or off: it is at an end of [its range](Self::limit_inputs),
    /// and stays there for at least that many steps.
    pub fn switch_inputs(&mut self, least_runs: &[u32]) -> Result<()> {
        self.set_actuators(|actuators| actuators.switch(least_runs))
    }

    /// Makes `adaptive` plan this many steps ahead, in place of playing a linear law. It is from 1 to 1,000, and at most
    /// 8,192 over the number of outputs and inputs.
    ///
    /// Without this call it plans 32 steps ahead from the first time that it is given more than a target and limits on its inputs.
    pub fn plan_ahead(&mut self, steps: usize) -> Result<()> {
        if !(1..=LONGEST_PLAN).contains(&steps) {
            return Err(invalid("plan_steps", format!("must be from 1 to {LONGEST_PLAN}, but is {steps}")));
        }
        dolqr_plan::Setup::check_size(steps, self.shape().0, self.shape().1)?;
        self.keep_terms();
        self.setup.plan_steps = Some(steps);
        self.configure();
        Ok(())
    }

    /// Says that the plant has this many measured signals, at most 16, whose values come with [`expect`](Self::expect).
    ///
    /// Call it before the first step, and before giving a prior or a log.
    pub fn measure_signals(&mut self, count: usize) -> Result<()> {
        if count == self.setup.signals {
            return Ok(());
        }
        if count > MOST_SIGNALS {
            return Err(invalid("signals", format!("must be at most {MOST_SIGNALS}, but is {count}")));
        }
        if self.record.steps > 0 || self.stations[0].acted || !self.algorithm.measure_signals(count) {
            return Err(Error::OutOfTurn("signals must be declared before the first step, a prior or a log"));
        }
        let ((d, k), mut before) = (self.shape(), self.keep_terms().clone());
        before.clear(Part::Signals);
        self.setup.signals = count;
        *self.keep_terms() = Objective::new(d, k, count);
        self.configure();
        Ok(self.keep_terms().update(&before)?)
    }

    /// An objective of the right shape for [`expect`](Self::expect), which says nothing yet.
    pub fn blank_objective(&self) -> Objective {
        Objective::new(self.shape().0, self.shape().1, self.setup.signals)
    }

    /// Before [`act`](Self::act), gives what is known of this step and the coming ones.
    ///
    /// A part that is left out stays as it was given before, less the rows that have passed. Nothing changes if it fails.
    pub fn expect(&mut self, news: &Objective) -> Result<()> {
        let (d, k) = self.shape();
        news.weights().iter().try_for_each(|weights| weights.check_shape(d, k))?;
        for part in [Part::Target, Part::Price, Part::Signals] {
            check::values(part.name(), news.rows(part), news.rows(part).len())?;
        }
        if self.objective.is_none() {
            self.blank_objective().update(news)?;
        }
        self.keep_terms().update(news)?;
        let has_preview = news.rows(Part::Target).len() > d;
        let calls_for_plan =
            [Part::Price, Part::OutputMin, Part::OutputMax, Part::Signals].iter().any(|part| news.has(*part));
        if self.setup.plan_steps.is_none() && (has_preview || calls_for_plan) {
            self.plan_ahead(USUAL_PLAN.min(dolqr_plan::Setup::MAX_VALUES / (d + k)))?;
        }
        if let Some(weights) = news.weights().filter(|_| self.mode != Mode::Frozen) {
            self.algorithm.expect_weights(weights);
        }
        self.follow_target()
    }

    /// What it has been told of this step and the coming ones, if it keeps that.
    pub fn objective(&self) -> Option<&Objective> {
        self.objective.as_deref()
    }

    /// Aims at the objective's present target.
    pub(crate) fn follow_target(&mut self) -> Result<()> {
        let target = self.objective().and_then(|objective| objective.row(Part::Target, 0));
        match target.filter(|target| *target != self.target) {
            Some(target) => self.aim(Scratch::vector(target).as_slice()),
            None => Ok(()),
        }
    }

    /// Takes a target that was checked. Unless it is the present one, it replaces any forecast.
    pub(crate) fn note_target(&mut self, target: &[f64]) -> Result<()> {
        if let Some(objective) =
            self.objective.as_mut().filter(|kept| kept.row(Part::Target, 0) != Some(target))
        {
            objective.set(Part::Target, target)?;
        }
        self.target.copy_from_slice(target);
        Ok(())
    }
}
