//! What a user can tell an agent, beside its method.

use super::invalid;
use crate::{Agent, Guard, Method, Prior, Result, check};
use dolqr_core::{Limits, Matrix, Neighborhood, Seed};

impl Agent {
    /// An agent that has no stabilising gain, and finds one itself. `input_scale` is as in [`scale_inputs`](Self::scale_inputs).
    ///
    /// It has no guard, as there is nothing to fall back on, and an unstable plant runs free
    /// for the first dozen steps or so. `Fixed` plays zero, and `Paper` is refused.
    pub fn without_gain(
        method: &Method,
        states: usize,
        input_scale: &[f64],
        neighborhood: Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        if matches!(method, Method::Paper(_)) {
            return Err(invalid("K0", "is missing, and `paper` cannot explore without it"));
        }
        check::shape(states, input_scale.len())?;
        let mut agent = Self::new(method, &Matrix::zeros(input_scale.len(), states), neighborhood, seed)?;
        (agent.setup.fallback, agent.stations[0].guard) = (None, None);
        agent.scale_inputs(input_scale)?;
        Ok(agent)
    }

    /// Gives, for each input, the size of an action that is harmless and has a visible effect.
    ///
    /// The agent then excites its plant that hard from the first step, until the effect shows. `paper` and `fixed` ignore it.
    pub fn scale_inputs(&mut self, scale: &[f64]) -> Result<()> {
        check::scale(scale, self.shape().1)?;
        self.setup.input_scale = Some(scale.to_vec());
        self.configure();
        Ok(())
    }

    /// Keeps every action from now on within `limits`, which must have an entry for each input.
    pub fn limit_inputs(&mut self, limits: &Limits) -> Result<()> {
        check::length("input_min", limits.min(), self.shape().1)?;
        self.reserve_share(limits)?;
        self.stations
            .iter_mut()
            .filter_map(|station| station.actuators.as_mut())
            .try_for_each(|actuators| actuators.limit(limits))?;
        self.setup.limits = Some(limits.clone());
        self.configure();
        Ok(())
    }

    /// Caps the standard deviation of the excitation on each input. Zero switches it off there, and
    /// infinity is no cap. `paper` ignores it.
    pub fn limit_excitation(&mut self, most: &[f64]) -> Result<()> {
        check::length("excitation", most, self.shape().1)?;
        if let Some(bad) = most.iter().find(|size| size.is_nan() || **size < 0.0) {
            return Err(invalid("excitation", format!("must be zero or more, but has {bad:?}")));
        }
        self.setup.excitation = Some(most.iter().map(|size| size.min(*check::SCALES.end())).collect());
        self.configure();
        Ok(())
    }

    /// Says whether the agent may leave a fallback that has lost the plant, as it may by default.
    pub fn allow_rescue(&mut self, allowed: bool) {
        self.setup.rescue = allowed;
        self.configure();
    }

    /// Sets the factor by which the plant's gain may rise before a law that `adaptive` designs is unstable on its model.
    ///
    /// Unless set, it is 1.9 on a plant that does not run away by itself. 1 asks for no margin.
    pub fn keep_margin(&mut self, gain_margin: f64) -> Result<()> {
        if !(1.0..=100.0).contains(&gain_margin) {
            return Err(invalid("gain_margin", format!("must be from 1 to 100, but is {gain_margin:?}")));
        }
        self.setup.gain_margin = Some(gain_margin);
        self.configure();
        Ok(())
    }

    /// Says how long a step is, in the user's unit of time. That is for reports and exported laws, and to check priors.
    ///
    /// Fails if a prior or an earlier call has given another.
    pub fn set_sample_time(&mut self, dt: f64) -> Result<()> {
        if !(dt > 0.0 && dt.is_finite()) {
            return Err(invalid("dt", format!("must be positive and finite, but is {dt:?}")));
        }
        if let Some((own, _)) = self.setup.sample_time.zip(Some(dt)).filter(crate::prior::differs) {
            return Err(invalid(
                "dt",
                format!("is {dt}, but the agent or its prior has a sample time of {own}"),
            ));
        }
        self.setup.sample_time = Some(dt);
        Ok(())
    }

    /// Puts a guard round the fallback, if there is one, between the algorithm and the first plant.
    pub(crate) fn post_guard(&mut self) -> Result<()> {
        let Some(fallback) = &self.setup.fallback else { return Ok(()) };
        let mut guard =
            Guard { serves_fleet: !self.neighborhood.links.is_empty(), ..Guard::around(fallback)? };
        self.setup.brief(&mut guard)?;
        guard.aim(&self.target)?;
        self.stations[0].guard = Some(guard.into());
        Ok(())
    }

    /// Hands on the setup, after any change of it.
    pub(crate) fn configure(&mut self) {
        self.algorithm.configure(&self.setup, self.record.steps);
        for guard in self.stations.iter_mut().filter_map(|station| station.guard.as_mut()) {
            self.setup.brief(guard).expect("each setting was checked when it was given");
        }
    }

    /// Tells the guards the size of each input in the user's data.
    fn note_use(&mut self, size: impl Fn(usize) -> f64) {
        let inputs = self.shape().1;
        for guard in self.stations.iter_mut().filter_map(|station| station.guard.as_mut()) {
            guard.note_use((0..inputs).map(&size));
        }
    }

    /// Gives the agent a model to start from. `paper`, `known` and `fixed` ignore it.
    pub fn assume(&mut self, prior: &Prior) -> Result<()> {
        prior.check(self.shape(), self.setup.signals, self.setup.sample_time)?;
        self.setup.sample_time = self.setup.sample_time.or(prior.sample_time);
        self.note_use(|input| prior.input_size(input).unwrap_or(0.0));
        self.algorithm.assume(prior, self.record.steps);
        Ok(())
    }

    /// Gives the agent one unbroken log of its plant, with a row for each step, before or during a run.
    ///
    /// `inputs` has as many rows as `states`, or one fewer. The log counts as far as the agent's own data
    /// agree, and is not sent to its neighbours. `paper`, `known` and `fixed` ignore it.
    pub fn learn_from(&mut self, states: &Matrix, inputs: &Matrix) -> Result<()> {
        let ((d, k), steps) = (self.shape(), states.nrows());
        for (name, log, columns) in [("states", states, d), ("inputs", inputs, k)] {
            if log.ncols() != columns {
                let cause =
                    format!("must have a row for each step and {columns} columns, but has {}", log.ncols());
                return Err(invalid(name, cause));
            }
            for (step, row) in log.transpose().as_slice().chunks_exact(columns).enumerate() {
                check::values(&format!("row {} of {name}", step + 1), row, columns)?;
            }
        }
        if steps < 2 {
            return Err(invalid("states", format!("must have at least 2 rows, but has {steps}")));
        }
        if !(steps - 1..=steps).contains(&inputs.nrows()) {
            let cause =
                format!("must have {steps} rows, as the states do, or one fewer, but has {}", inputs.nrows());
            return Err(invalid("inputs", cause));
        }
        self.note_use(|input| inputs.column(input).variance().max(0.0).sqrt());
        self.algorithm.read_log(&states.transpose(), &inputs.transpose(), self.record.steps);
        Ok(())
    }
}
