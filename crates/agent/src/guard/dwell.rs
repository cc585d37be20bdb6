//! A dwell: a spell on the fallback alone, which measures what that costs.

use super::baseline::{Baseline, Price, Signals};
use dolqr_core::Cost;

/// The length of the first dwell. It is short, as a poor fallback makes each of its steps dear.
pub(super) const OPENING: u64 = 12;
/// A dwell may show the fallback to cost over this many times what it did...
const MILD: f64 = 3.0;
/// ...only once it has lasted as long as the run before it, or this many steps. What the learner did needs about that
/// long to come through a dead time and die away.
const SETTLING: u64 = 200;
/// A dwell of `n` steps may show the fallback to cost at most `(n / OPENING)^RISE` times what the first did.
/// From rest, the cost of a double integrator rises with the cube of time.
const RISE: i32 = 4;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dwell {
    /// It ends, or doubles, at this age. The next dwell is longer.
    pub(crate) length: u64,
    pub(crate) age: u64,
    /// Its second quarter, and its second half.
    pub(crate) earlier: Baseline,
    pub(crate) later: Baseline,
    /// The mean weights of its steps.
    pub(crate) weights: Cost,
    /// What the first dwell measured, which no learner had a part in, and the largest cost of a move of the target.
    pub(crate) opening: Baseline,
    pub(crate) largest_move: f64,
}

impl Dwell {
    pub(crate) fn opening(states: usize, inputs: usize) -> Self {
        let none = Baseline::new(states, inputs);
        let (earlier, later, weights) = (none.clone(), none.clone(), Cost::zero(states, inputs));
        Self { length: OPENING, age: 0, earlier, later, weights, opening: none, largest_move: 0.0 }
    }

    pub(super) fn is_opening(&self) -> bool {
        self.opening.steps == 0.0
    }

    /// Begins one after a turn of this many steps.
    pub(super) fn begin(&mut self, turn: u64) {
        // A turn that lasted far longer than the dwell before it was no failure.
        let length = if turn > 16 * self.length { self.length / 2 } else { self.length.saturating_mul(2) };
        (self.length, self.age) = (length.max(2 * OPENING), 0);
        self.earlier.clear();
        self.later.clear();
    }

    /// Takes in a step. True if that ends the dwell, whose measurement then is in `baseline`.
    pub(super) fn record(
        &mut self,
        signals: Signals<'_>,
        cost: &Cost,
        step: u64,
        baseline: &mut Baseline,
    ) -> bool {
        // A plant that has not yet stirred shows nothing of the fallback.
        if self.is_opening() && self.age == 0 && Price::of(signals, cost).total == 0.0 {
            return false;
        }
        self.age += 1;
        self.weights.blend(1.0 - (self.age as f64).recip(), (self.age as f64).recip(), cost);
        match 4 * self.age / (self.length + 1) {
            0 => {}
            1 => self.earlier.record(signals),
            _ => self.later.record(signals),
        }
        if self.age < self.length {
            return false;
        }
        if self.is_opening() {
            self.opening.assign(&self.later);
        }
        let [earlier, later, before, opening] = [&self.earlier, &self.later, &*baseline, &self.opening]
            .map(|sums| sums.price(&self.weights).total);
        // What the learner left in the plant dies away, so a cost that is higher and still falling is not the fallback's.
        let is_late = self.age >= step.saturating_sub(self.age).min(SETTLING);
        let is_settled = baseline.steps == 0.0
            || later <= before
            || (2.0 * later >= earlier && (is_late || later <= MILD * before));
        let most = (opening + self.largest_move) * (self.length as f64 / OPENING as f64).powi(RISE);
        if is_settled && later <= most {
            baseline.assign(&self.later);
            return true;
        }
        self.length = self.length.saturating_mul(2);
        std::mem::swap(&mut self.earlier, &mut self.later);
        self.later.clear();
        false
    }
}
