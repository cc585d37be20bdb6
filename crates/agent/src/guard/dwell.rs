//! A dwell: a spell on the fallback alone, which measures what that costs.

use super::baseline::{Baseline, Price, Signals};
use super::ledger::FAR;
use dolqr_core::Cost;
use std::f64::consts::SQRT_2;

/// The length of the first dwell. It is short, as a poor fallback makes each of its steps dear.
const OPENING: u64 = 12;
/// A dwell may show the fallback to cost over this many times what it did...
const MILD: f64 = 3.0;
/// ...only once it has lasted as long as the run before it, or this many steps. What the learner did needs about that
/// long to come through a dead time and die away.
pub(super) const SETTLING: u64 = 16 * OPENING;
/// A dwell of `n` steps may show the fallback to cost at most `(n / OPENING)^RISE` times what the first did.
/// From rest, the cost of a double integrator rises with the cube of time.
const RISE: i32 = 4;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dwell {
    /// It ends, or doubles, at this age, which at first was as `planned`. The next dwell is longer.
    pub(crate) length: u64,
    pub(crate) planned: u64,
    /// The cost of a step that the learner was tripped for, if it was.
    pub(crate) charge: Option<f64>,
    pub(crate) age: u64,
    /// Its second quarter, and its second half.
    pub(crate) earlier: Baseline,
    pub(crate) later: Baseline,
    /// Whether the turn before it lasted so long that it was no failure.
    pub(crate) is_routine: bool,
    /// The cost of its first step, and whether its measurement serves only for a short turn.
    pub(crate) first_cost: f64,
    pub(crate) is_provisional: bool,
    /// The sums of the cost over equal parts of its second half.
    pub(crate) batches: Vec<f64>,
    /// The mean weights of its steps.
    pub(crate) weights: Cost,
    /// What the first dwell measured, which no learner had a part in, and the largest cost of a move of the target.
    pub(crate) opening: Baseline,
    pub(crate) largest_move: f64,
}

impl Dwell {
    pub(crate) const BATCHES: usize = OPENING as usize / 2;

    pub(crate) fn opening(states: usize, inputs: usize) -> Self {
        let none = Baseline::new(states, inputs);
        let (earlier, later, weights) = (none.clone(), none.clone(), Cost::zero(states, inputs));
        Self {
            length: OPENING,
            planned: OPENING,
            charge: None,
            age: 0,
            earlier,
            later,
            is_routine: false,
            first_cost: 0.0,
            is_provisional: false,
            batches: vec![0.0; Self::BATCHES],
            weights,
            opening: none,
            largest_move: 0.0,
        }
    }

    pub(super) fn is_opening(&self) -> bool {
        self.opening.steps == 0.0
    }

    /// Begins one after a turn of this many steps.
    pub(super) fn begin(&mut self, turn: u64, charge: Option<f64>) {
        self.is_routine = turn > 16 * self.length;
        let length = if self.is_routine { self.length / 2 } else { self.length.saturating_mul(2) };
        self.length = length.max(2 * OPENING);
        (self.planned, self.age, self.charge) = (self.length, 0, charge);
        self.earlier.clear();
        self.later.clear();
        self.batches.fill(0.0);
    }

    /// The long-run standard deviation of the cost over its mean, by the method of batch means. It is large on a slow plant.
    pub(super) fn sigma(&self) -> f64 {
        let (count, total) = (self.batches.len() as f64, self.batches.iter().sum::<f64>());
        let scatter = self.batches.iter().map(|batch| (count * batch / total - 1.0).powi(2)).sum::<f64>();
        (scatter / (count - 1.0) * self.later.steps / count).sqrt()
    }

    /// Takes in a step. True if that ends the dwell, whose measurement then is in `baseline`. None ends while the cost `is_diverging`.
    pub(super) fn record(
        &mut self,
        signals: Signals<'_>,
        cost: &Cost,
        step: u64,
        is_diverging: bool,
        baseline: &mut Baseline,
    ) -> bool {
        // A plant that has not yet stirred shows nothing of the fallback.
        if self.is_opening() && self.age == 0 && Price::of(signals, cost).total == 0.0 {
            return false;
        }
        if self.age == 0 {
            self.first_cost = Price::of(signals, cost).total;
        }
        self.age += 1;
        self.weights.blend(1.0 - (self.age as f64).recip(), (self.age as f64).recip(), cost);
        match 4 * self.age / (self.length + 1) {
            0 => {}
            1 => self.earlier.record(signals),
            _ => {
                let batch = (2 * Self::BATCHES) as f64 * self.later.steps / self.length as f64;
                self.batches[batch as usize % Self::BATCHES] += Price::of(signals, cost).total;
                self.later.record(signals);
            }
        }
        if self.age < self.length || is_diverging {
            return false;
        }
        if self.is_opening() {
            self.opening.assign(&self.later);
        }
        let [earlier, later, before, opening] = [&self.earlier, &self.later, &*baseline, &self.opening]
            .map(|sums| sums.price(&self.weights).total);
        // What the learner left in the plant dies away, so a cost that is higher and still falling is not the fallback's.
        // That takes a fall at a least rate, as the halves of a long dwell differ by chance too.
        let is_late = self.age >= step.saturating_sub(self.age).min(SETTLING);
        let fall = SQRT_2.powf((self.age as f64 / SETTLING as f64).max(1.0));
        let is_settled = baseline.steps == 0.0
            || later <= before
            || (2.0 * later >= earlier && later <= MILD * before)
            || (is_late && fall * later >= earlier);
        let most = (opening + self.largest_move) * (self.length as f64 / OPENING as f64).powi(RISE);
        let is_believed = is_settled && later <= most;
        // After a runaway, a turn on the old baseline would only trip again.
        if is_believed || (self.is_routine && later <= FAR * FAR * before) {
            // A plant that starts far out shows the rest of that transient, so it is measured again.
            self.is_provisional = baseline.steps == 0.0 && self.first_cost > later;
            baseline.assign(&self.later);
            // A learner that has done well does not wait for a rise to be confirmed. It goes on without it.
            if !is_believed {
                baseline.scale((before / later).min(1.0));
            }
            // A trip for less than the fallback costs was a false alarm, so the next dwell need be no longer.
            // But a learner could bring on one steep rise after another, if dwells stayed too short for its doing to die away.
            let is_suspect = self.planned >= SETTLING && later > MILD * before;
            if !is_suspect && self.charge.is_some_and(|charge| later > charge) {
                self.length = self.planned / 2;
            }
            return true;
        }
        self.length = self.length.saturating_mul(2);
        std::mem::swap(&mut self.earlier, &mut self.later);
        self.later.clear();
        self.batches.fill(0.0);
        false
    }
}
