//! The objective and the hard limits, as they bind one step.

use crate::Mode;
use dolqr_core::dense::{apply, quadratic};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Actuators, Cost, Matrix, Objective, Part};

/// The longest plan.
pub(crate) const LONGEST_PLAN: usize = 1000;
/// The most measured signals.
pub(crate) const MOST_SIGNALS: usize = 16;

/// What binds one plant in this step.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) objective: &'a Objective,
    pub(crate) actuators: &'a Actuators,
    pub(crate) mode: Mode,
}

impl Terms<'_> {
    /// Brings an action within this step's reach. In manual, the only one within reach is the last.
    pub(crate) fn clip(self, action: &mut [f64]) {
        for (input, value) in action.iter_mut().enumerate() {
            let (low, high) = self.actuators.reach(self.objective, input);
            let wanted = if self.mode == Mode::Manual { self.actuators.last(input).0 } else { *value };
            *value = wanted.clamp(low, high);
        }
    }

    /// Whether there is more to the cost than its weights.
    pub(crate) fn is_economic(self) -> bool {
        [Part::Price, Part::OutputMin, Part::OutputMax].iter().any(|part| self.objective.has(*part))
    }

    /// Calls `visit` with the way from the present `target` to that of each of the next `steps`, once that is within the outputs' limits.
    pub(crate) fn coming_moves(self, target: &[f64], steps: usize, mut visit: impl FnMut(&Matrix)) {
        let (parts, d) = ([Part::Target, Part::OutputMin, Part::OutputMax], target.len());
        let rows = parts.iter().map(|part| self.objective.rows(*part).len() / d).max().unwrap_or(0);
        for step in 0..rows.min(steps) {
            visit(&Scratch::from_fn(d, 1, |output, _| {
                let [wanted, low, high] = parts.map(|part| self.objective.value(part, step, output));
                wanted.max(low).min(high) - target[output]
            }));
        }
    }

    /// What the price charges for an action, counted from the cheapest one, so that no step costs less than nothing.
    pub(crate) fn bill(self, action: &[f64], cost: &Cost) -> f64 {
        let each = |(input, (price, action)): (usize, (&f64, &f64))| {
            let ((low, high), weight) =
                (self.actuators.range(self.objective, 0, input), cost.input()[(input, input)]);
            let cheapest = (-0.5 * price / weight).max(low).min(high);
            let least = (weight * cheapest + price) * cheapest;
            if least.is_finite() { (price * action - least).max(0.0) } else { (price * action).abs() }
        };
        self.objective
            .row(Part::Price, 0)
            .map_or(0.0, |price| price.iter().zip(action).enumerate().map(each).sum())
    }

    /// What it would cost to be as far from the target as the outputs are outside their limits, and to answer that with this `gain`.
    pub(crate) fn violation(self, outputs: &[f64], cost: &Cost, gain: &Matrix) -> f64 {
        let excess =
            Scratch::from_fn(outputs.len(), 1, |output, _| self.objective.excess(output, outputs[output]));
        let mut answer = Scratch::zeros(gain.nrows(), 1);
        apply(answer.as_mut_slice(), gain, excess.as_slice());
        let priced = (0..answer.len())
            .map(|input| (self.objective.value(Part::Price, 0, input) * answer[input]).abs());
        quadratic(cost.state(), excess.as_slice())
            + quadratic(cost.input(), answer.as_slice())
            + priced.sum::<f64>()
    }
}
