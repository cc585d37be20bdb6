//! Inputs that are on or off, with a least run time.
//!
//! The plan is first made as if they could take any value between. Where that plan moves one from where it is, three
//! are compared, each relaxed after its first run: switching now, switching a step later, and staying for a run.

use crate::lanes::Aligned;
use crate::limits::within;
use crate::model::Layout;
use crate::{Outcome, Qp, Solver};
use dolqr_core::{Actuators, Objective};
use std::ops::Range;

/// A share of the range within which a planned value counts as on, or as off.
pub(crate) const WHOLE: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Rounding {
    /// Says nothing, so that the actuators give their own ranges.
    blank: Objective,
    /// The multipliers of the choice that is tried, and the values of the best so far.
    multipliers: Aligned,
    kept: Aligned,
    /// One input's limits, before a choice narrows them.
    ranges: Vec<(f64, f64)>,
}

/// What a rounding works on.
pub(crate) struct Relaxed<'a> {
    pub(crate) qp: &'a mut Qp,
    pub(crate) solver: &'a mut dyn Solver,
    pub(crate) multipliers: &'a [f64],
    pub(crate) values: &'a mut [f64],
    pub(crate) outcome: &'a mut Outcome,
    pub(crate) iteration_limit: u32,
}

impl Rounding {
    pub(crate) fn new(qp: &Qp, blank: Objective) -> Self {
        let layout = &qp.model.layout;
        let (multipliers, kept) = (Aligned::zeros(layout.rows), Aligned::zeros(layout.rows));
        Self { blank, multipliers, kept, ranges: vec![(0.0, 0.0); layout.steps] }
    }

    /// An input's value when it is on, or minus infinity if it is not one that is on or off.
    pub(crate) fn on(&self, actuators: &Actuators, input: usize) -> f64 {
        if actuators.least_run(input) > 0 {
            actuators.range(&self.blank, 0, input).1
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Fixes each such input in the steps where its range or its present run leaves it no choice.
    pub(crate) fn lock(&self, qp: &mut Qp, actuators: &Actuators) {
        let layout = qp.model.layout;
        for input in (0..layout.inputs).filter(|input| actuators.least_run(*input) > 0) {
            let ((off, on), (last, held)) = (actuators.range(&self.blank, 0, input), actuators.last(input));
            let left =
                if last == off || last == on { actuators.least_run(input).saturating_sub(held) } else { 0 };
            for (step, row) in layout.input_rows().skip(input).step_by(layout.inputs).enumerate() {
                let (low, high) = (qp.lower[row], qp.upper[row]);
                (qp.lower[row], qp.upper[row]) = match () {
                    () if high < on => (low, low),
                    () if low > off => (high, high),
                    () if step < left as usize => (last, last),
                    () => (low, high),
                };
            }
        }
    }

    /// Makes the first action of each such input on or off, and plans the rest around it.
    pub(crate) fn round(&mut self, plan: &mut Relaxed<'_>, actuators: &Actuators) {
        let Layout { inputs, steps, .. } = plan.qp.model.layout;
        for input in (0..inputs).filter(|input| actuators.least_run(*input) > 0) {
            let (off, on) = (plan.qp.lower[input], plan.qp.upper[input]);
            let (stay, switch) = if 2.0 * actuators.last(input).0 > off + on { (on, off) } else { (off, on) };
            if off == on || (plan.values[input] - stay).abs() <= WHOLE * (on - off) {
                (plan.qp.lower[input], plan.qp.upper[input]) = (stay, stay);
                continue;
            }
            let run = (actuators.least_run(input) as usize).min(steps);
            let ranges = &mut self.ranges[..steps.min(run + 1)];
            let rows = || (input..).step_by(inputs);
            ranges
                .iter_mut()
                .zip(rows())
                .for_each(|(range, row)| *range = (plan.qp.lower[row], plan.qp.upper[row]));
            // A choice is the steps in which the input is switched. It stays before them, and is free after.
            let pin = |qp: &mut Qp, choice: &Range<usize>| {
                for (step, (range, row)) in ranges.iter().zip(rows()).enumerate() {
                    let value = within(if step < choice.start { stay } else { switch }, *range);
                    (qp.lower[row], qp.upper[row]) = if step < choice.end { (value, value) } else { *range };
                }
            };
            // If the iterations run out, the mean of the relaxed run decides.
            let mean = rows().take(run).map(|row| plan.values[row]).sum::<f64>() / run as f64;
            let mut best =
                (f64::INFINITY, if (mean - switch).abs() < (mean - stay).abs() { 0..run } else { 1..1 });
            self.kept.copy_from_slice(plan.values);
            for choice in [0..run, run..run, 1..run + 1].into_iter().take(if run == 1 { 2 } else { 3 }) {
                if !plan.outcome.converged {
                    break;
                }
                pin(plan.qp, &choice);
                let cost = plan.solve_again(&mut self.multipliers);
                if plan.outcome.converged && cost < best.0 {
                    best = (cost, choice);
                    self.kept.copy_from_slice(plan.values);
                }
            }
            pin(plan.qp, &best.1);
            plan.values.copy_from_slice(&self.kept);
        }
    }
}

impl Relaxed<'_> {
    /// Solves within the limits as they are now, and gives what that plan costs above the free one.
    fn solve_again(&mut self, multipliers: &mut [f64]) -> f64 {
        multipliers.copy_from_slice(self.multipliers);
        let (qp, left) = (&*self.qp, self.iteration_limit.saturating_sub(self.outcome.iterations));
        let found = self.solver.solve(qp, left, multipliers, self.values);
        *self.outcome = Outcome { iterations: self.outcome.iterations + found.iterations, ..found };
        let of = |(row, (value, multiplier)): (usize, (&f64, &f64))| {
            let excess = (qp.lower[row] - value).max(value - qp.upper[row]);
            let soft = qp.soft(row).filter(|_| excess > 0.0 && qp.model.inverse_norms[row] > 0.0);
            (qp.free[row] - value) * multiplier
                + soft.map_or(0.0, |(softness, give)| excess * excess / softness.max(give))
        };
        0.5 * self.values.iter().zip(&*multipliers).enumerate().map(of).sum::<f64>()
    }
}
