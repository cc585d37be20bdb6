//! Inputs that are on or off, with a least run time.
//!
//! The plan is first made as if they could take any value between. Each one's first action then follows the sum of
//! that plan over its least run (sum-up rounding), unless the other choice keeps the outputs' limits better. The rest
//! of the plan is made again around the choice.

use crate::lanes::Aligned;
use crate::limits::within;
use crate::{Outcome, Qp, Solver};
use dolqr_core::{Actuators, Objective};

/// A share of the range within which a planned value counts as on, or as off.
const WHOLE: f64 = 1e-6;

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

    /// Makes the first action of each such input on or off. `owed` carries what earlier roundings left out.
    pub(crate) fn round(&mut self, plan: &mut Relaxed<'_>, actuators: &Actuators, owed: &mut [f64]) {
        let layout = plan.qp.model.layout;
        for (input, owed) in owed.iter_mut().enumerate() {
            let (off, on) = (plan.qp.lower[input], plan.qp.upper[input]);
            if actuators.least_run(input) == 0 || off == on {
                continue;
            }
            let run = (actuators.least_run(input) as usize).min(layout.steps);
            let duty = |step: usize| {
                within((plan.values[step * layout.inputs + input] - off) / (on - off), (0.0, 1.0))
            };
            let (first, sum) = (duty(0), (0..run).map(duty).sum::<f64>());
            if !(WHOLE..=1.0 - WHOLE).contains(&first) {
                *owed = 0.0;
            }
            let choices = if *owed + sum > 0.5 * run as f64 { [on, off] } else { [off, on] };
            let chosen = self.choose(plan, input, choices, actuators.last(input).0, run);
            *owed = within(*owed + first - f64::from(chosen == on), (-0.5 * run as f64, 0.5 * run as f64));
        }
    }

    /// Plans around the first choice, and around the second too if the first takes the outputs further outside.
    fn choose(
        &mut self,
        plan: &mut Relaxed<'_>,
        input: usize,
        choices: [f64; 2],
        last: f64,
        run: usize,
    ) -> f64 {
        let inputs = plan.qp.model.layout.inputs;
        for (step, range) in self.ranges[..run].iter_mut().enumerate() {
            *range = (plan.qp.lower[step * inputs + input], plan.qp.upper[step * inputs + input]);
        }
        let pin = |qp: &mut Qp, choice: f64| {
            for (step, range) in self.ranges[..run].iter().enumerate() {
                let (value, row) = (within(choice, *range), step * inputs + input);
                (qp.lower[row], qp.upper[row]) =
                    if step == 0 || choice != last { (value, value) } else { *range };
            }
        };
        let relaxed = penalty(plan.qp, plan.values);
        let mut best = (f64::INFINITY, choices[0]);
        self.kept.copy_from_slice(plan.values);
        for choice in choices {
            if !plan.outcome.converged {
                break;
            }
            pin(plan.qp, choice);
            self.multipliers.copy_from_slice(plan.multipliers);
            let left = plan.iteration_limit.saturating_sub(plan.outcome.iterations);
            let found = plan.solver.solve(plan.qp, left, &mut self.multipliers, plan.values);
            *plan.outcome = Outcome { iterations: plan.outcome.iterations + found.iterations, ..found };
            let penalty = penalty(plan.qp, plan.values);
            let moved = plan.qp.free.iter().zip(&*plan.values).map(|(free, value)| free - value);
            let cost = penalty
                + 0.5 * moved.zip(&*self.multipliers).map(|(moved, force)| moved * force).sum::<f64>();
            if found.converged && cost < best.0 {
                best = (cost, choice);
                self.kept.copy_from_slice(plan.values);
            }
            if penalty <= relaxed + 1e-9 * cost {
                break;
            }
        }
        pin(plan.qp, best.1);
        plan.values.copy_from_slice(&self.kept);
        best.1
    }
}

/// What the outputs are charged for being outside their limits.
fn penalty(qp: &Qp, values: &[f64]) -> f64 {
    let of = |row: usize| {
        let excess = (qp.lower[row] - values[row]).max(values[row] - qp.upper[row]);
        let soft = qp.soft(row).filter(|_| excess > 0.0 && qp.model.inverse_norms[row] > 0.0);
        soft.map_or(0.0, |(softness, give)| 0.5 * excess * excess / softness.max(give))
    };
    qp.model.layout.output_rows().map(of).sum()
}
