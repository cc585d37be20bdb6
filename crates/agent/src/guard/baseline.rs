//! What the fallback costs, as second moments that any weights can price.

use dolqr_core::Cost;
use dolqr_core::dense::{add_scaled, inner};
use dolqr_core::scratch::Scratch;

/// A step's error, action and change of action.
pub(crate) type Signals<'a> = [&'a [f64]; 3];

/// Sums of the outer products of the [`Signals`] over some steps.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Baseline {
    pub(crate) sums: Vec<Scratch>,
    pub(crate) steps: f64,
}

/// A cost, and the part of it that is the error's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Price {
    pub(super) total: f64,
    pub(super) error: f64,
}

impl Price {
    pub(super) fn of([error, action, change]: Signals<'_>, cost: &Cost) -> Self {
        use dolqr_core::dense::quadratic;
        let (error, moves) =
            (quadratic(cost.state(), error), cost.move_weight().map_or(0.0, |s| quadratic(s, change)));
        Self { total: error + quadratic(cost.input(), action) + moves, error }
    }
}

impl Baseline {
    pub(crate) fn new(states: usize, inputs: usize) -> Self {
        Self { sums: [states, inputs, inputs].map(|size| Scratch::zeros(size, size)).into(), steps: 0.0 }
    }

    pub(super) fn clear(&mut self) {
        self.sums.iter_mut().for_each(|sum| sum.fill(0.0));
        self.steps = 0.0;
    }

    pub(super) fn assign(&mut self, other: &Self) {
        self.sums.iter_mut().zip(&other.sums).for_each(|(own, other)| own.copy_from(other));
        self.steps = other.steps;
    }

    pub(super) fn scale(&mut self, factor: f64) {
        self.sums.iter_mut().for_each(|sum| **sum *= factor);
    }

    pub(super) fn record(&mut self, signals: Signals<'_>) {
        for (sum, signal) in self.sums.iter_mut().zip(signals) {
            let columns = sum.as_mut_slice().chunks_exact_mut(signal.len());
            columns.zip(signal).for_each(|(column, value)| add_scaled(column, *value, signal));
        }
        self.steps += 1.0;
    }

    /// The mean cost of a step.
    pub(super) fn price(&self, cost: &Cost) -> Price {
        let error = inner(&self.sums[0], cost.state());
        let moves = cost.move_weight().map_or(0.0, |weights| inner(&self.sums[2], weights));
        let total = error + inner(&self.sums[1], cost.input()) + moves;
        Price { total: total / self.steps.max(1.0), error: error / self.steps.max(1.0) }
    }

    /// The root mean square of an input.
    pub(super) fn action(&self, input: usize) -> f64 {
        (self.sums[1][(input, input)] / self.steps.max(1.0)).sqrt()
    }
}
