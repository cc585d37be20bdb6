//! What the fallback costs, as second moments that any weights can price.

use dolqr_core::Cost;
use dolqr_core::dense::{add_scaled, inner};
use dolqr_core::scratch::Scratch;

/// What a step is charged for.
#[derive(Clone, Copy)]
pub(crate) struct Signals<'a> {
    /// Its error, action and change of action.
    pub(super) values: [&'a [f64]; 3],
    /// What the price charges, and the penalty for outputs outside their limits.
    pub(super) bill: f64,
    pub(super) penalty: f64,
}

/// Sums of the outer products of the [`Signals`] over some steps, and of their bills and penalties.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Baseline {
    pub(crate) sums: Vec<Scratch>,
    pub(crate) bill: f64,
    pub(crate) penalty: f64,
    pub(crate) steps: f64,
}

/// A cost, and the parts of it that are the error's and the price's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Price {
    pub(super) total: f64,
    pub(super) error: f64,
    pub(super) bill: f64,
}

impl Price {
    pub(super) fn less(self, excused: f64) -> Self {
        let excused = excused.min(self.error);
        Self { total: self.total - excused, error: self.error - excused, ..self }
    }

    pub(super) fn of(
        Signals { values: [error, action, change], bill, penalty }: Signals<'_>,
        cost: &Cost,
    ) -> Self {
        use dolqr_core::dense::quadratic;
        let (error, moves) = (
            quadratic(cost.state(), error) + penalty,
            cost.move_weight().map_or(0.0, |s| quadratic(s, change)),
        );
        Self { total: error + quadratic(cost.input(), action) + moves + bill, error, bill }
    }
}

impl Baseline {
    pub(crate) fn new(states: usize, inputs: usize) -> Self {
        Self {
            sums: [states, inputs, inputs].map(|size| Scratch::zeros(size, size)).into(),
            bill: 0.0,
            penalty: 0.0,
            steps: 0.0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.sums.iter_mut().for_each(|sum| sum.fill(0.0));
        (self.bill, self.penalty, self.steps) = (0.0, 0.0, 0.0);
    }

    pub(super) fn assign(&mut self, other: &Self) {
        self.sums.iter_mut().zip(&other.sums).for_each(|(own, other)| own.copy_from(other));
        (self.bill, self.penalty, self.steps) = (other.bill, other.penalty, other.steps);
    }

    pub(super) fn scale(&mut self, factor: f64) {
        self.sums.iter_mut().for_each(|sum| **sum *= factor);
        (self.bill, self.penalty) = (factor * self.bill, factor * self.penalty);
    }

    pub(super) fn record(&mut self, signals: Signals<'_>) {
        for (sum, signal) in self.sums.iter_mut().zip(signals.values) {
            let columns = sum.as_mut_slice().chunks_exact_mut(signal.len());
            columns.zip(signal).for_each(|(column, value)| add_scaled(column, *value, signal));
        }
        (self.bill, self.penalty) = (self.bill + signals.bill, self.penalty + signals.penalty);
        self.steps += 1.0;
    }

    /// The mean cost of a step.
    pub(super) fn price(&self, cost: &Cost) -> Price {
        let error = inner(&self.sums[0], cost.state()) + self.penalty;
        let moves = cost.move_weight().map_or(0.0, |weights| inner(&self.sums[2], weights));
        let total = error + inner(&self.sums[1], cost.input()) + moves + self.bill;
        let [total, error, bill] = [total, error, self.bill].map(|sum| sum / self.steps.max(1.0));
        Price { total, error, bill }
    }

    /// The root mean square of an input.
    pub(super) fn action(&self, input: usize) -> f64 {
        (self.sums[1][(input, input)] / self.steps.max(1.0)).sqrt()
    }
}
