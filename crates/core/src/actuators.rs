//! What a plant's inputs can do in one step.

use crate::{Error, Limits, Objective, Part, Result};
use serde::{Deserialize, Serialize};

/// One input.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Actuator {
    #[serde(with = "crate::unbounded")]
    min: f64,
    #[serde(with = "crate::unbounded")]
    max: f64,
    #[serde(with = "crate::unbounded")]
    rate: f64,
    /// Zero unless it is only ever at `min` or `max`.
    least_run: u32,
    /// Its last value, and for how many steps it has had that.
    last: f64,
    held: u32,
    /// What was last asked of it, and the sum of what was asked and not given.
    wanted: f64,
    owed: f64,
}

/// The hard limits on a plant's inputs: their ranges, their rates, and the least run times of those that are on or off.
///
/// Each step is [`admit`](Self::admit) and then [`advance`](Self::advance). Where they conflict, the ranges that are set here come
/// first, then those of the [`Objective`], and then rates and run times.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Actuators(Vec<Actuator>);

impl Actuators {
    /// Inputs with no limits, which were at these values before the first step.
    pub fn at(values: &[f64]) -> Self {
        let free = |last: &f64| Actuator {
            min: f64::NEG_INFINITY,
            max: f64::INFINITY,
            rate: f64::INFINITY,
            least_run: 0,
            last: *last,
            held: u32::MAX,
            wanted: *last,
            owed: 0.0,
        };
        Self(values.iter().map(free).collect())
    }

    fn check_length(&self, name: &str, found: usize) -> Result<()> {
        let inputs = self.0.len();
        let cause = || format!("must have {inputs} entries, one for each input, but has {found}");
        if found == inputs { Ok(()) } else { Err(Error::invalid(name, cause())) }
    }

    /// Sets each input's range.
    pub fn limit(&mut self, limits: &Limits) -> Result<()> {
        self.check_length("input_min", limits.min().len())?;
        let ends = || limits.min().iter().zip(limits.max());
        if self
            .0
            .iter()
            .zip(ends())
            .any(|(input, (min, max))| input.least_run > 0 && (max - min).is_infinite())
        {
            return Err(Error::invalid(
                "input_min",
                "and input_max must be finite for an input that is on or off",
            ));
        }
        for (input, (min, max)) in self.0.iter_mut().zip(ends()) {
            (input.min, input.max, input.last) = (*min, *max, input.last.clamp(*min, *max));
        }
        Ok(())
    }

    /// Sets the largest change of each input in one step. Infinity is no limit.
    pub fn limit_rates(&mut self, rates: &[f64]) -> Result<()> {
        self.check_length("input_rate", rates.len())?;
        if let Some(bad) = rates.iter().find(|rate| rate.is_nan() || **rate <= 0.0) {
            return Err(Error::invalid("input_rate", format!("must be above zero, but has {bad:?}")));
        }
        self.0.iter_mut().zip(rates).for_each(|(input, rate)| input.rate = *rate);
        Ok(())
    }

    /// Makes each input whose entry is not zero one that is only ever at an end of its range, and stays there that many steps.
    /// No rate binds it.
    pub fn switch(&mut self, least_runs: &[u32]) -> Result<()> {
        self.check_length("on_off", least_runs.len())?;
        let is_open = |(input, run): (&Actuator, &u32)| *run > 0 && (input.max - input.min).is_infinite();
        if let Some(at) = self.0.iter().zip(least_runs).position(is_open) {
            let cause =
                format!("needs input_min and input_max for input {}: they are its off and its on", at + 1);
            return Err(Error::invalid("on_off", cause));
        }
        self.0.iter_mut().zip(least_runs).for_each(|(input, run)| input.least_run = *run);
        Ok(())
    }

    /// How many inputs there are.
    pub fn inputs(&self) -> usize {
        self.0.len()
    }

    /// An input's last value, and for how many steps it has had that.
    pub fn last(&self, input: usize) -> (f64, u32) {
        (self.0[input].last, self.0[input].held)
    }

    /// An input's least run time, or zero if it is not one that is on or off.
    pub fn least_run(&self, input: usize) -> u32 {
        self.0[input].least_run
    }

    /// The sum of what was asked of an input that is on or off, and not given.
    #[doc(hidden)]
    pub fn owed(&self, input: usize) -> f64 {
        self.0[input].owed
    }

    /// An input's range, `step` steps from now, wherever it was before.
    #[inline]
    pub fn range(&self, objective: &Objective, step: usize, input: usize) -> (f64, f64) {
        let Actuator { min, max, .. } = self.0[input];
        let [low, high] = [Part::InputMin, Part::InputMax].map(|part| objective.value(part, step, input));
        (low.max(min).min(max), high.max(min).min(max))
    }

    /// How far an input may move, `step` steps from now.
    #[inline]
    pub fn rate(&self, objective: &Objective, step: usize, input: usize) -> f64 {
        let actuator = &self.0[input];
        if actuator.least_run > 0 {
            f64::INFINITY
        } else {
            actuator.rate.min(objective.value(Part::InputRate, step, input))
        }
    }

    /// The least and greatest values that an input can take in this step.
    ///
    /// It keeps within reach of the ranges that are forecast, so that no rate has to be broken to meet them.
    pub fn reach(&self, objective: &Objective, input: usize) -> (f64, f64) {
        let (mut low, mut high) = self.range(objective, 0, input);
        let mut narrow =
            |least: f64, most: f64| (low, high) = (least.max(low).min(high), most.min(high).max(low));
        let (last, rate) = (self.0[input].last, self.rate(objective, 0, input));
        narrow(last - rate, last + rate);
        let rows = [Part::InputMin, Part::InputMax].map(|part| objective.rows(part).len() / self.0.len());
        let (mut travel, span) = (0.0, self.0[input].max - self.0[input].min);
        for step in 1..rows[0].max(rows[1]) {
            travel += self.rate(objective, step, input);
            if travel >= span {
                break;
            }
            let (least, most) = self.range(objective, step, input);
            narrow(least - travel, most + travel);
        }
        (low, high)
    }

    /// Brings an action within every limit. True if that changed it.
    ///
    /// An input that is on or off is switched so that its sum over time follows that of what is asked.
    pub fn admit(&mut self, objective: &Objective, action: &mut [f64]) -> bool {
        let mut changed = false;
        for (at, value) in action.iter_mut().enumerate() {
            let (low, high) = self.reach(objective, at);
            let input = &mut self.0[at];
            input.wanted = value.max(low).min(high);
            let admitted = if input.least_run == 0 { input.wanted } else { input.switched(low, high) };
            (changed, *value) = (changed || admitted != *value, admitted);
        }
        changed
    }

    /// Ends the step, with the action that the plant got.
    pub fn advance(&mut self, applied: &[f64]) {
        for (input, applied) in self.0.iter_mut().zip(applied) {
            input.held = if *applied == input.last { input.held.saturating_add(1) } else { 1 };
            input.last = *applied;
            if input.least_run > 0 {
                let most = f64::from(input.least_run) * (input.max - input.min);
                input.owed = (input.owed + input.wanted - applied).max(-most).min(most);
            }
        }
    }

    /// Whether they are this many and in order, as ones that were read may not be.
    #[doc(hidden)]
    pub fn fit(&self, inputs: usize) -> bool {
        let is_sound = |input: &Actuator| {
            input.min < input.max
                && input.rate > 0.0
                && (input.last + input.wanted + input.owed).is_finite()
                && (input.least_run == 0 || (input.max - input.min).is_finite())
        };
        self.0.len() == inputs && self.0.iter().all(is_sound)
    }
}

impl Actuator {
    /// On or off, whichever the range from `low` to `high` and its run time allow, or else whichever is owed.
    fn switched(&self, low: f64, high: f64) -> f64 {
        if high < self.max {
            low
        } else if low > self.min {
            high
        } else if self.held < self.least_run && [self.min, self.max].contains(&self.last) {
            self.last
        } else if [self.min, self.max].contains(&self.wanted) {
            self.wanted
        } else if 2.0 * (self.wanted + self.owed / f64::from(self.least_run)) > self.min + self.max {
            self.max
        } else {
            self.min
        }
    }
}
