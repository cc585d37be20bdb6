//! Signals with times of their own, put on one even grid.

use super::clock::usual_step;
use super::{Resample, Rows};
use dolqr_formats::{Error, Result, limits};

/// A signal is not bridged across more than this many of its own usual steps, unless the grid's is longer.
const BRIDGED: f64 = 2.5;

/// The readings of one column within a run of rising times.
struct Signal {
    times: Vec<f64>,
    values: Vec<f64>,
    /// The longest interval that is bridged.
    reach: f64,
}

impl Signal {
    /// The last reading at or before `time`, give or take `slack`.
    fn before(&self, time: f64, slack: f64) -> Option<usize> {
        self.times.partition_point(|own| *own <= time + slack).checked_sub(1)
    }

    /// A state, by linear interpolation.
    fn at(&self, time: f64, slack: f64) -> Option<f64> {
        let at = self.before(time, slack)?;
        if time - self.times[at] <= slack {
            return Some(self.values[at]);
        }
        let span = Some(self.times.get(at + 1)? - self.times[at]).filter(|span| *span <= self.reach)?;
        Some(self.values[at] + (self.values[at + 1] - self.values[at]) * (time - self.times[at]) / span)
    }

    /// An input's mean over a step, with each reading held until the next.
    fn mean(&self, from: f64, step: f64, slack: f64) -> Option<f64> {
        let (mut at, mut now, mut sum) = (self.before(from, slack)?, from, 0.0);
        while now < from + step - slack {
            let until = self.times.get(at + 1).map_or(from + step, |next| next.min(from + step));
            if until - self.times[at] > self.reach {
                return None;
            }
            (sum, now, at) = (sum + self.values[at] * (until - now), until, at + 1);
        }
        Some(sum / (now - from))
    }
}

/// The usual step between a column's own readings.
pub(super) fn own_step(times: &[f64], values: &[Option<f64>]) -> f64 {
    usual_step(&times.iter().zip(values).filter_map(|(time, value)| value.map(|_| *time)).collect::<Vec<_>>())
}

impl Resample {
    /// The step for a log whose first `states` columns are states.
    pub(super) fn step(self, rows: &Rows, times: &[f64], states: usize) -> Result<f64> {
        let slowest =
            || rows.values[..states].iter().map(|values| own_step(times, values)).fold(0.0, f64::max);
        let step = if let Self::Every(step) = self { step } else { slowest() };
        let wrong =
            || Error::new(format!("the step to resample at must be positive and finite, but is {step}"));
        (step > 0.0 && step.is_finite()).then_some(step).ok_or_else(wrong)
    }
}

/// A row for each `step`. The grid starts again after a gap, and where time goes back.
pub(super) fn resample(rows: &Rows, times: &[f64], states: usize, step: f64) -> Result<Rows> {
    let timed: Vec<usize> = (0..times.len()).filter(|row| !times[*row].is_nan()).collect();
    let reaches: Vec<f64> =
        rows.values.iter().map(|values| (BRIDGED * own_step(times, values)).max(step)).collect();
    let longest = reaches.iter().copied().fold(0.0, f64::max);
    let follows = |one: &usize, next: &usize| {
        (0.0..=longest).contains(&(times[*next] - times[*one]))
            && !rows.after_gap[one + 1..=*next].contains(&true)
    };
    let mut even = Rows { values: vec![Vec::new(); reaches.len()], lines: Vec::new(), after_gap: Vec::new() };
    for run in timed.chunk_by(follows) {
        let origin = times[run[0]];
        let signal = |(values, reach): (&Vec<Option<f64>>, &f64)| {
            let (times, values) =
                run.iter().filter_map(|row| Some((times[*row] - origin, values[*row]?))).unzip();
            Signal { times, values, reach: *reach }
        };
        let signals: Vec<Signal> = rows.values.iter().zip(&reaches).map(signal).collect();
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
            for (column, signal) in signals.iter().enumerate() {
                // The last input leads nowhere, so it need not be known.
                let input =
                    || if index + 1 == count as usize { Some(0.0) } else { signal.mean(time, step, slack) };
                even.values[column].push(if column < states { signal.at(time, slack) } else { input() });
            }
            even.lines.push(
                rows.lines[run[run.partition_point(|row| times[*row] - origin <= time + slack).max(1) - 1]],
            );
            even.after_gap.push(index == 0 && even.lines.len() > 1);
        }
    }
    Ok(even)
}
