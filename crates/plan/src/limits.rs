//! A step's limits, as rows of its program.

use crate::Qp;
use crate::active_set::TOLERANCE;
use crate::lanes::larger;
use dolqr_core::dense::widest;
use dolqr_core::{Actuators, Objective, Part};

/// An output that is outside its limits by this share of its size is not reported.
pub(crate) const NEGLIGIBLE: f64 = 1e-8;

/// Repeats the last of the first `given` steps to the end of a block.
pub(crate) fn hold(block: &mut [f64], width: usize, given: usize) {
    let (start, mut filled) = ((given - 1) * width, given * width);
    while filled < block.len() {
        let count = (filled - start).min(block.len() - filled);
        block.copy_within(start..start + count, filled);
        filled += count;
    }
}

/// How many steps the longest of these forecasts has.
fn length(objective: &Objective, parts: &[Part]) -> usize {
    parts.iter().map(|part| objective.rows(*part).len()).max().unwrap_or(0) / objective.width(parts[0])
}

/// A value within limits that are in order. NaN becomes the lower one.
#[inline]
pub(crate) fn within(value: f64, (low, high): (f64, f64)) -> f64 {
    let raised = larger(value, low);
    if raised < high { raised } else { high }
}

impl Qp {
    /// Sets the limits of the inputs and their moves, so that they can all be met. False if a range is upside down.
    pub(crate) fn limit_inputs(&mut self, objective: &Objective, actuators: &Actuators) -> bool {
        let layout = self.model.layout;
        let (inputs, lower, upper) = (layout.inputs, &mut *self.lower, &mut *self.upper);
        let mut in_order = true;
        let given = length(objective, &[Part::InputMin, Part::InputMax]).max(2).min(layout.steps);
        for step in 0..given {
            for input in 0..inputs {
                let (low, high) = actuators.range(objective, step, input);
                in_order &= low <= high;
                let row = step * inputs + input;
                (lower[row], upper[row]) =
                    if step == 0 { actuators.reach(objective, input) } else { (low, high) };
            }
        }
        hold(&mut lower[layout.input_rows()], inputs, given);
        hold(&mut upper[layout.input_rows()], inputs, given);

        let is_rated = objective.has(Part::InputRate)
            || (0..inputs).any(|input| actuators.rate(objective, 0, input).is_finite());
        if is_rated || self.limits_moves {
            for input in 0..inputs {
                // What the input can have reached. Its ranges come first, so a rate that cannot meet them is raised.
                let (mut low, mut high) = (lower[input], upper[input]);
                for step in 1..layout.steps {
                    let row = step * inputs + input;
                    let rate =
                        actuators.rate(objective, step, input).max(lower[row] - high).max(low - upper[row]);
                    (lower[layout.first_move + row], upper[layout.first_move + row]) = (-rate, rate);
                    let range = (lower[row], upper[row]);
                    (low, high) = (within(low - rate, range), within(high + rate, range));
                }
            }
        }
        self.limits_moves = is_rated;
        in_order
    }

    /// Sets the limits of the outputs, drawn in by the margins. False if a band is upside down.
    pub(crate) fn limit_outputs(&mut self, objective: &Objective, margins: &[f64]) -> bool {
        let (layout, parts) = (self.model.layout, [Part::OutputMin, Part::OutputMax]);
        let is_given = |part: &Part| objective.rows(*part).iter().any(|limit| limit.is_finite());
        let forecast = if parts.iter().any(is_given) { length(objective, &parts) } else { 0 };
        if forecast == 0 && !self.limits_outputs {
            return true;
        }
        let outputs = layout.outputs;
        let (lower, upper) = (&mut self.lower[layout.output_rows()], &mut self.upper[layout.output_rows()]);
        let given = forecast.saturating_sub(1).max(margins.len() / outputs).clamp(1, layout.steps);
        let mut in_order = true;
        for step in 0..given {
            let [least, most] = parts.map(|part| objective.row(part, step + 1));
            let margins = &margins[(step * outputs).min(margins.len().saturating_sub(outputs))..];
            for output in 0..outputs {
                let low = least.map_or(f64::NEG_INFINITY, |row| row[output]);
                let high = most.map_or(f64::INFINITY, |row| row[output]);
                in_order &= low <= high;
                let margin = margins.get(output).map_or(0.0, |margin| margin.min(0.5 * (high - low)));
                let row = step * outputs + output;
                (lower[row], upper[row]) = (low + margin, (high - margin).max(low + margin));
            }
        }
        hold(lower, outputs, given);
        hold(upper, outputs, given);
        self.limits_outputs = forecast > 0;
        in_order
    }

    /// Brings the planned inputs within their ranges and rates, step by step.
    pub(crate) fn clip(&self, values: &mut [f64]) {
        let (layout, lower, upper) = (self.model.layout, &*self.lower, &*self.upper);
        if !self.limits_moves {
            let limits = lower.iter().zip(upper);
            let inputs = values[layout.input_rows()].iter_mut();
            return inputs
                .zip(limits)
                .for_each(|(value, (low, high))| *value = within(*value, (*low, *high)));
        }
        for row in layout.input_rows() {
            if let Some(before) = row.checked_sub(layout.inputs) {
                let rate = upper[layout.first_move + row];
                values[row] = within(values[row], (values[before] - rate, values[before] + rate));
            }
            values[row] = within(values[row], (lower[row], upper[row]));
        }
    }

    /// The furthest that an output is outside the limits that the objective gives, with its step and index.
    pub(crate) fn violation(&self, objective: &Objective, values: &[f64]) -> Option<(f64, (usize, usize))> {
        let (rows, outputs) = (self.model.layout.output_rows(), self.model.layout.outputs);
        let (values, free) = (&values[rows.clone()], &self.free[rows.clone()]);
        let limits = || self.lower[rows.clone()].iter().zip(&self.upper[rows.clone()]);
        let is_outside = |(value, (low, high)): (&f64, (&f64, &f64))| (value < low) | (value > high);
        if !self.limits_outputs
            || !widest(
                #[inline(always)]
                || values.iter().zip(limits()).fold(false, |any, row| any | is_outside(row)),
            )
        {
            return None;
        }
        let mut worst = None;
        for (at, (value, _)) in values.iter().zip(limits()).enumerate().filter(|(_, row)| is_outside(*row)) {
            let (step, output) = (at / outputs + 1, at % outputs);
            let [low, high] =
                [Part::OutputMin, Part::OutputMax].map(|part| objective.value(part, step, output));
            let excess = (low - value).max(value - high);
            let size = || free[output..].iter().step_by(outputs).fold(0.0, |size, free| free.abs().max(size));
            if excess > worst.map_or(0.0, |(most, _)| most)
                && excess > NEGLIGIBLE * value.abs()
                && excess > TOLERANCE * size()
            {
                worst = Some((excess, (step, output)));
            }
        }
        worst
    }
}
