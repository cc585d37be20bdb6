//! The sums that judge a plan, while a trial runs.

use super::Snapshot;
use crate::{Outcome, Sides};
use dolqr_core::{Objective, Part};
use serde::{Deserialize, Serialize};

/// A limit that is passed by less than this share is kept, up to rounding.
pub(crate) const ROUNDING: f64 = 1e-9;

/// The sums from which [`Outcome`]s are made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    sums: Sides<Outcome>,
    /// The steps in the sums: all, and those of the second half.
    steps: [u64; 2],
}

impl Tally {
    pub(crate) fn new() -> Self {
        Self { sums: Sides::all(Outcome::default), steps: [0; 2] }
    }

    pub(crate) fn add(&mut self, snapshot: &Snapshot, objective: &Objective, is_late: bool) {
        self.steps = [self.steps[0] + 1, self.steps[1] + u64::from(is_late)];
        self.sums.update(snapshot.each(), |sums, reading| {
            let outputs = reading.outputs.iter().enumerate();
            let excess = outputs.map(|(output, value)| objective.excess(output, *value)).fold(0.0, f64::max);
            let breaks = |input: &usize| {
                let (value, [min, max]) = (reading.action[*input], snapshot.range(objective, *input));
                let rate = snapshot.rates[*input].min(objective.value(Part::InputRate, 0, *input));
                let moved = reading.last.get(*input).map_or(0.0, |last| (value - last).abs());
                (min - value).max(value - max).max(moved - rate) > ROUNDING * (value.abs() + moved)
            };
            sums.broken_limits += (0..reading.action.len()).filter(breaks).count() as u64;
            sums.bill += objective.charge(&reading.action);
            (sums.mean_excess, sums.worst_excess) =
                (sums.mean_excess + excess, sums.worst_excess.max(excess));
            if is_late {
                sums.second_half_cost += reading.cost;
                sums.second_half_excess += excess;
            }
        });
    }

    /// Adds to the costs of a step in the second half.
    pub(crate) fn surcharge(&mut self, costs: [f64; 3]) {
        self.sums.update(costs.map(Some), |sums, cost| sums.second_half_cost += cost);
    }

    pub(crate) fn join(mut self, other: &Self) -> Self {
        self.steps = [0, 1].map(|half| self.steps[half].saturating_add(other.steps[half]));
        self.sums.update(other.sums.each(), |sums, other| {
            sums.second_half_cost += other.second_half_cost;
            sums.bill += other.bill;
            sums.mean_excess += other.mean_excess;
            sums.second_half_excess += other.second_half_excess;
            sums.worst_excess = sums.worst_excess.max(other.worst_excess);
            sums.broken_limits = sums.broken_limits.saturating_add(other.broken_limits);
        });
        self
    }

    pub(crate) fn outcomes(&self) -> Sides<Outcome> {
        let [all, late] = self.steps.map(|steps| steps.max(1) as f64);
        self.sums.map(|sums| Outcome {
            second_half_cost: sums.second_half_cost / late,
            bill: sums.bill / all,
            mean_excess: sums.mean_excess / all,
            second_half_excess: sums.second_half_excess / late,
            ..*sums
        })
    }
}
