//! Signals with times of their own, put on one grid.

use super::Resample;
use super::rows::Rows;
use dolqr_formats::{Error, Reading, Result, limits};

/// A signal is not bridged across more than this many of its own usual steps, unless the grid's is longer.
const BRIDGED: f64 = 2.5;
/// The same where the user asked for no resampling, so that no lost reading is made up.
const UNBROKEN: f64 = 1.5;
/// Times that differ by less than this share of a step are one instant, stamped tag by tag.
const SKEW: f64 = 0.05;

/// What was logged of one column within a run of rising times.
struct Signal<'a> {
    times: Vec<f64>,
    readings: Vec<&'a Reading>,
    /// The longest interval that is bridged.
    reach: f64,
}

impl<'a> Signal<'a> {
    fn new(rows: impl Iterator<Item = (f64, &'a Reading)>, reach: f64) -> Self {
        let (times, readings) = rows.filter(|(_, reading)| **reading != Reading::Absent).unzip();
        Self { times, readings, reach }
    }

    /// The last reading at or before `time`, give or take `slack`.
    fn before(&self, time: f64, slack: f64) -> Result<usize, Reading> {
        self.times.partition_point(|own| *own <= time + slack).checked_sub(1).ok_or(Reading::Absent)
    }

    fn value(&self, at: usize) -> Result<f64, Reading> {
        self.readings[at].value().ok_or_else(|| self.readings[at].clone())
    }

    /// A state, by linear interpolation.
    fn at(&self, time: f64, slack: f64) -> Result<f64, Reading> {
        let at = self.before(time, slack)?;
        if time - self.times[at] <= slack {
            return self.value(at);
        }
        let span = self.times.get(at + 1).map(|next| next - self.times[at]);
        let span = span.filter(|span| *span <= self.reach).ok_or(Reading::Absent)?;
        Ok(self.value(at)? + (self.value(at + 1)? - self.value(at)?) * (time - self.times[at]) / span)
    }

    /// An input's mean over a step, with each reading held until the next.
    fn mean(&self, from: f64, step: f64, slack: f64) -> Result<f64, Reading> {
        let (mut at, mut now, mut sum) = (self.before(from, slack)?, from, 0.0);
        // As a sum of changes, the mean of an input that holds still is exact.
        let first = self.value(at)?;
        while now < from + step - slack {
            let until = self.times.get(at + 1).map_or(from + step, |next| next.min(from + step));
            if until - self.times[at] > self.reach {
                return Err(Reading::Absent);
            }
            (sum, now, at) = (sum + (self.value(at)? - first) * (until - now), until, at + 1);
        }
        Ok(if now > from { first + sum / (now - from) } else { first })
    }
}

impl Resample {
    /// The step for a log whose first `states` columns are states.
    pub(super) fn step(self, rows: &Rows, times: &[f64], states: usize) -> Result<f64> {
        let slowest = || (0..states).map(|state| rows.step_of(state, times)).fold(0.0, f64::max);
        let step = if let Self::Every(step) = self { step } else { slowest() };
        let wrong =
            || Error::new(format!("the step to resample at must be positive and finite, but is {step}"));
        (step > 0.0 && step.is_finite()).then_some(step).ok_or_else(wrong)
    }
}

impl Rows {
    fn empty(width: usize) -> Self {
        Self { values: vec![Vec::new(); width], lines: Vec::new(), after_gap: Vec::new() }
    }

    /// Adds a row with the states at `time`, and the inputs over the `step` after it, if one follows.
    fn push(&mut self, signals: &[Signal<'_>], states: usize, time: f64, step: Option<f64>, slack: f64) {
        for (column, signal) in signals.iter().enumerate() {
            // The last input leads nowhere, so it need not be known.
            let input = || step.map_or(Ok(0.0), |step| signal.mean(time, step, slack));
            let found = if column < states { signal.at(time, slack) } else { input() };
            self.values[column].push(found.map_or_else(|missing| missing, Reading::Value));
        }
    }
}

/// A row for each reading of the slowest state, and its time. The rows must be in order, and the inputs that
/// are `held` must have been filled in.
pub(super) fn align(rows: &Rows, times: &[f64], held: &[bool], states: usize) -> (Rows, Vec<f64>) {
    let steps: Vec<f64> = (0..held.len()).map(|column| rows.step_of(column, times)).collect();
    let signal = |column: usize| {
        let reach = if held[column] { f64::INFINITY } else { UNBROKEN * steps[column] };
        Signal::new(times.iter().copied().zip(&rows.values[column]), reach)
    };
    let signals: Vec<Signal> = (0..held.len()).map(signal).collect();
    let slowest = (0..states).rev().max_by(|one, other| steps[*one].total_cmp(&steps[*other])).unwrap_or(0);
    let periodic = (0..held.len()).filter(|column| !held[*column]).map(|column| steps[column]);
    let slack = SKEW * periodic.fold(steps[slowest], f64::min);
    let kept: Vec<usize> =
        (0..times.len()).filter(|row| rows.values[slowest][*row] != Reading::Absent).collect();
    let mut aligned = Rows::empty(held.len());
    for (index, row) in kept.iter().enumerate() {
        // Across a gap of the states nothing is fitted.
        let step = kept.get(index + 1).map(|next| times[*next] - times[*row]);
        aligned.push(
            &signals,
            states,
            times[*row],
            step.filter(|step| *step < UNBROKEN * steps[slowest]),
            slack,
        );
        aligned.lines.push(rows.lines[*row]);
        aligned.after_gap.push(false);
    }
    (aligned, kept.into_iter().map(|row| times[row]).collect())
}

/// A row for each `step`. The grid starts again after a gap, and where time goes back.
pub(super) fn resample(rows: &Rows, times: &[f64], held: &[bool], states: usize, step: f64) -> Result<Rows> {
    let timed: Vec<usize> = (0..times.len()).filter(|row| !times[*row].is_nan()).collect();
    let reaches: Vec<f64> =
        (0..held.len()).map(|column| (BRIDGED * rows.step_of(column, times)).max(step)).collect();
    let longest = reaches.iter().copied().fold(0.0, f64::max);
    let follows = |one: &usize, next: &usize| {
        (0.0..=longest).contains(&(times[*next] - times[*one]))
            && !rows.after_gap[one + 1..=*next].contains(&true)
    };
    let mut even = Rows::empty(held.len());
    for run in timed.chunk_by(follows) {
        let origin = times[run[0]];
        let signal = |column: usize| {
            let own = run.iter().map(|row| (times[*row] - origin, &rows.values[column][*row]));
            Signal::new(own, if held[column] { longest } else { reaches[column] })
        };
        let signals: Vec<Signal> = (0..held.len()).map(signal).collect();
        let slack = (1e-6 * step).max(4.0 * f64::EPSILON * origin.abs()).min(0.1 * step);
        // The grid starts at a reading of the slowest state, so that an even one is kept as it is.
        let slowest = signals[..states].iter().min_by_key(|signal| signal.times.len());
        let Some(&start) = slowest.and_then(|signal| signal.times.first()) else { continue };
        let count = ((times[run[run.len() - 1]] - origin - start + slack) / step).floor() + 1.0;
        if (count + even.lines.len() as f64) * signals.len() as f64 > limits::MAX_TABLE_CELLS as f64 {
            return Err(Error::new(format!(
                "resampling every {step} s gives too many rows; choose a longer step"
            )));
        }
        for index in 0..count as usize {
            let time = start + index as f64 * step;
            even.push(&signals, states, time, Some(step).filter(|_| index + 1 < count as usize), slack);
            even.lines.push(
                rows.lines[run[run.partition_point(|row| times[*row] - origin <= time + slack).max(1) - 1]],
            );
            even.after_gap.push(index == 0 && even.lines.len() > 1);
        }
    }
    Ok(even)
}
