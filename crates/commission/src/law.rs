//! A law that runs on its own.

use crate::Cap;
use crate::model::{check_all, check_list};
use dolqr_core::dense::add_applied;
use dolqr_core::{Actuators, Compensator, Error, Matrix, Objective, Result, matrix};
use serde::{Deserialize, Serialize};

/// All that a frozen agent does, short of tripping its guard:
///
/// ```text
/// u[t] = sum_i measurements[i] y[t-i] + sum_j actions[j] u[t-1-j] + fallback_state x[t] + bias
///        + target_gain target[t] + past_target_gain target[t-1]
/// ```
///
/// That is brought within the limits and the `cap`. Each past `u` is the one that was applied, so the law does not wind up.
/// `x` is the state of the fallback, which runs beside it with its own anti-windup.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrozenLaw {
    /// One or more `k x d` gains, on the newest measurement first.
    pub measurements: Vec<Matrix>,
    /// `k x k` gains, on the previous action first.
    pub actions: Vec<Matrix>,
    /// `k x order`.
    pub fallback_state: Matrix,
    /// `k x d`.
    pub target_gain: Matrix,
    /// `k x d`. It is zero in an agent's law. Before the first step, and after a restart, the past target is the measurement.
    pub past_target_gain: Matrix,
    /// For a target of zero.
    pub bias: Vec<f64>,
    /// The controller that the law was learned beside.
    pub fallback: Compensator,
    /// The ranges, rates and least run times of the inputs.
    pub actuators: Actuators,
    /// `None` leaves the law free of the fallback.
    pub cap: Option<Cap>,
    /// How long a step is, in the user's unit.
    pub sample_time: Option<f64>,
    /// Where it is.
    pub memory: Memory,
}

/// What a [`FrozenLaw`] remembers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Memory {
    /// A measurement for each of the law's gains, from the latest back.
    pub measurements: Vec<f64>,
    /// The same for the actions, of which there is at least one.
    pub actions: Vec<f64>,
    /// The state of the fallback.
    pub fallback: Vec<f64>,
    /// The latest target.
    pub target: Vec<f64>,
    /// Whether the next measurement follows from these. If not, the plant is taken to have rested where it is then.
    pub follows: bool,
    /// Whether the actuators have yet to be told the latest action.
    pub is_pending: bool,
}

impl FrozenLaw {
    /// A law with no limits, fallback or bias, whose gains act on the distance from the target. It starts from inputs of zero.
    pub fn new(measurements: Vec<Matrix>, actions: Vec<Matrix>) -> Result<Self> {
        let (k, d) = measurements.first().map_or((0, 0), Matrix::shape);
        check_all("the law's measurements", &measurements, k, d)?;
        let law = Self::beside(&Compensator::gain(&Matrix::zeros(k, d)), measurements, actions);
        law.check().map(|()| law)
    }

    /// The law that is this controller.
    pub fn of(fallback: &Compensator) -> Self {
        let mut law = Self::beside(fallback, vec![fallback.d().clone()], Vec::new());
        law.fallback_state = fallback.c().clone();
        fallback.rest().inspect(|rest| law.bias = rest.to_vec());
        law
    }

    /// As [`new`](Self::new), beside a `fallback` whose shape the gains have. It starts from that one's `u0`.
    #[doc(hidden)]
    pub fn beside(fallback: &Compensator, measurements: Vec<Matrix>, actions: Vec<Matrix>) -> Self {
        let ((k, d), order) = (fallback.d().shape(), fallback.order());
        let rest = fallback.rest().map_or(vec![0.0; k], <[f64]>::to_vec);
        Self {
            memory: Memory {
                measurements: vec![0.0; d * measurements.len()],
                actions: rest.repeat(actions.len().max(1)),
                fallback: vec![0.0; order],
                target: vec![0.0; d],
                follows: false,
                is_pending: false,
            },
            target_gain: measurements.iter().fold(Matrix::zeros(k, d), |sum, gain| sum - gain),
            measurements,
            actions,
            fallback_state: Matrix::zeros(k, order),
            past_target_gain: Matrix::zeros(k, d),
            bias: vec![0.0; k],
            fallback: fallback.clone(),
            actuators: Actuators::at(&rest),
            cap: None,
            sample_time: None,
        }
    }

    /// The numbers of outputs and inputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.fallback.d().ncols(), self.fallback.d().nrows())
    }

    /// An input's least and greatest values, and how far it may move in a step.
    pub fn limits(&self, input: usize) -> (f64, f64, f64) {
        let (low, high) = self.actuators.range(&self.no_forecast(), 0, input);
        (low, high, self.actuators.rate(&self.no_forecast(), 0, input))
    }

    fn no_forecast(&self) -> Objective {
        Objective::new(self.shape().0, self.shape().1, 0)
    }

    /// Fails if its parts do not fit each other, or are not finite.
    pub fn check(&self) -> Result<()> {
        let ((d, k), order, memory) = (self.shape(), self.fallback.order(), &self.memory);
        if self.measurements.is_empty() || !self.fallback.fits(d, k) || !self.actuators.fit(k) {
            let cause =
                "must have a gain on the newest measurement, and a fallback and actuators of its shape";
            return Err(Error::invalid("the law", cause));
        }
        check_all("the law's measurements", &self.measurements, k, d)?;
        check_all("the law's actions", &self.actions, k, k)?;
        matrix::check("the law's fallback_state", &self.fallback_state, k, order)?;
        matrix::check("the law's target_gain", &self.target_gain, k, d)?;
        matrix::check("the law's past_target_gain", &self.past_target_gain, k, d)?;
        check_list("the law's bias", &self.bias, k)?;
        check_list("the past measurements", &memory.measurements, d * self.measurements.len())?;
        check_list("the past actions", &memory.actions, k * self.actions.len().max(1))?;
        check_list("the fallback's state", &memory.fallback, order)?;
        check_list("the last target", &memory.target, d)?;
        check_list("the sample time", &[self.sample_time.unwrap_or(1.0)], 1)?;
        self.cap.iter().try_for_each(|cap| cap.check(k))
    }

    /// The action for this measurement. Nothing changes if it fails.
    pub fn step(&mut self, measured: &[f64], target: &[f64]) -> Result<&[f64]> {
        let (d, k) = self.shape();
        self.check()?;
        check_list("the measurement", measured, d)?;
        check_list("the target", target, d)?;
        self.settle();
        let error: Vec<f64> = measured.iter().zip(target).map(|(value, wanted)| value - wanted).collect();
        let mut action = self.bias.clone();
        add_applied(
            &mut action,
            &self.past_target_gain,
            if self.memory.follows { &self.memory.target } else { measured },
        );
        self.remember(measured, target, &error);

        let memory = &self.memory;
        let gains = self.measurements.iter().zip(memory.measurements.chunks(d));
        let gains = gains.chain(self.actions.iter().zip(memory.actions.chunks(k)));
        gains
            .chain([(&self.target_gain, target), (&self.fallback_state, &memory.fallback[..])])
            .filter(|(gain, _)| !gain.is_empty())
            .for_each(|(gain, values)| add_applied(&mut action, gain, values));
        self.clip(&mut action);
        let backup = self.run_fallback(&error);
        self.cap.iter_mut().for_each(|cap| cap.cut(&mut action, &backup));
        self.actuators.admit(&self.no_forecast(), &mut action);

        self.memory.actions.rotate_right(k);
        self.memory.actions[..k].copy_from_slice(&action);
        self.memory.is_pending = true;
        Ok(&self.memory.actions[..k])
    }

    /// After [`step`](Self::step), tells it the action that the plant really got, such as an operator's.
    pub fn applied(&mut self, action: &[f64]) -> Result<()> {
        self.check()?;
        check_list("the action", action, self.shape().1)?;
        self.memory.actions[..action.len()].copy_from_slice(action);
        Ok(())
    }

    /// Forgets the past steps, for a plant that has rested under this action at wherever it is measured next.
    pub fn restart(&mut self, action: &[f64]) -> Result<()> {
        self.applied(action)?;
        self.memory.actions = action.repeat(self.actions.len().max(1));
        (self.memory.follows, self.memory.is_pending) = (false, true);
        Ok(())
    }

    /// Ends the latest step.
    pub(crate) fn settle(&mut self) {
        if std::mem::take(&mut self.memory.is_pending) {
            self.actuators.advance(&self.memory.actions);
        }
    }

    fn remember(&mut self, measured: &[f64], target: &[f64], error: &[f64]) {
        let (memory, d) = (&mut self.memory, measured.len());
        if let Some(cap) = &mut self.cap {
            cap.widen(self.fallback.d(), [&memory.target, target], true);
            if !memory.follows {
                cap.widen(self.fallback.d(), [&memory.measurements, measured], false);
            }
        }
        if !std::mem::replace(&mut memory.follows, true) {
            memory.measurements = measured.repeat(self.measurements.len());
            self.fallback.start(&mut memory.fallback, error);
        }
        memory.measurements.rotate_right(d);
        memory.measurements[..d].copy_from_slice(measured);
        memory.target.copy_from_slice(target);
    }

    fn clip(&self, action: &mut [f64]) {
        for (input, value) in action.iter_mut().enumerate() {
            let (low, high) = self.actuators.reach(&self.no_forecast(), input);
            *value = value.max(low).min(high);
        }
    }

    /// Gives the fallback's action, and advances its state.
    fn run_fallback(&mut self, error: &[f64]) -> Vec<f64> {
        let mut wanted = vec![0.0; self.bias.len()];
        self.fallback.output(&self.memory.fallback, error, &mut wanted);
        let mut backup = wanted.clone();
        self.clip(&mut backup);
        let excess: Vec<f64> = backup.iter().zip(&wanted).map(|(backup, wanted)| backup - wanted).collect();
        self.fallback.advance(&mut self.memory.fallback, error, &excess);
        backup
    }

    pub(crate) fn uses_past_target(&self) -> bool {
        self.past_target_gain.iter().any(|gain| *gain != 0.0)
    }

    /// How many of the fallback's states the linear law depends on: all, or none.
    pub(crate) fn order_in_use(&self) -> usize {
        if self.fallback_state.iter().any(|gain| *gain != 0.0) { self.fallback.order() } else { 0 }
    }
}
