//! The dual active-set method, on the Gram matrix of the limits.

mod factor;
mod gram;
mod members;

use crate::lanes::{Lane, WIDTH, lanes};
use crate::{Outcome, Qp, Solver};
use dolqr_core::dense::widest;
pub(crate) use factor::LEAST_PIVOT;
use members::Members;
pub(crate) use members::{DEPENDENT, ROUNDING, SWAMPED, TOLERANCE};

/// The most rows that are tried between two evaluations of the whole plan.
const BATCH: usize = 8;
/// The most steps of the method of multipliers.
pub(crate) const MOST_SHIFTS: usize = 12;

/// The default solver. An iteration takes up one limit, or lets one go.
///
/// It starts from the limits that the guess holds, and keeps a factor of their Gram matrix alone. The matrix's columns
/// come from Riccati sweeps, and are kept. A long plan is evaluated by such a sweep too.
pub struct ActiveSet {
    members: Members,
    /// Rows outside their limits, each after its excess over its norm.
    broken: Vec<(f64, usize)>,
}

impl ActiveSet {
    /// Lists the rows that are furthest outside their limits, worst first.
    fn find_broken(&mut self, qp: &Qp, values: &[f64], noise: f64) {
        let (broken, layout) = (&mut self.broken, &qp.model.layout);
        let [values, lower, upper, weights] =
            [values, &qp.lower, &qp.upper, &self.members.weights].map(lanes);
        let blocks = [
            (true, 0, layout.first_output),
            (qp.limits_outputs, layout.first_output, layout.first_move),
            (qp.limits_moves, layout.first_move, layout.rows),
        ];
        broken.clear();
        let mut least = noise;
        widest(
            #[inline(always)]
            || {
                for (_, start, end) in blocks.into_iter().filter(|block| block.0) {
                    for at in start / WIDTH..end / WIDTH {
                        let (value, lower, upper, weight) =
                            (&values[at], &lower[at], &upper[at], &weights[at]);
                        let scores: Lane = std::array::from_fn(|i| {
                            let (under, over) = (lower[i] - value[i], value[i] - upper[i]);
                            ((if under > over { under } else { over }) - TOLERANCE * value[i].abs())
                                * weight[i]
                        });
                        if !scores.iter().fold(false, |any, score| any | (*score > least)) {
                            continue;
                        }
                        for (row, score) in (at * WIDTH..).zip(scores) {
                            if score > least {
                                broken.truncate(BATCH - 1);
                                broken.insert(broken.partition_point(|other| other.0 >= score), (score, row));
                                least = broken.get(BATCH - 1).map_or(noise, |last| last.0);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Iterates until no limit is broken, and leaves the plan in `values`. False if it had to stop before.
    fn descend(&mut self, qp: &Qp, budget: &mut u32, values: &mut [f64]) -> bool {
        let end = if qp.limits_moves { qp.model.layout.rows } else { qp.model.layout.first_move };
        loop {
            let is_settled = self.members.settle(qp, budget);
            self.members.evaluate(qp, end, values);
            let noise = self.members.noise(qp);
            if !is_settled || !noise.is_finite() {
                return false;
            }
            self.find_broken(qp, values, noise);
            let mut has_grown = false;
            for (score, row) in &self.broken {
                if *budget == 0 || !self.members.make_room(qp) {
                    self.members.evaluate(qp, end, values);
                    return false;
                }
                // A row that the earlier ones have mostly mended can wait for the next evaluation.
                let least = if has_grown { noise.max(0.5 * score) } else { noise };
                has_grown |= self.members.add(qp, *row, least, budget);
            }
            if !has_grown {
                return true;
            }
        }
    }
}

impl Solver for ActiveSet {
    fn new(qp: &Qp) -> Self {
        Self { members: Members::new(qp), broken: Vec::with_capacity(BATCH) }
    }

    fn solve(
        &mut self,
        qp: &Qp,
        iteration_limit: u32,
        multipliers: &mut [f64],
        values: &mut [f64],
    ) -> Outcome {
        let mut budget = iteration_limit;
        self.members.start(qp, multipliers);
        let mut converged = self.descend(qp, &mut budget, values);
        for _ in 0..if qp.limits_outputs { MOST_SHIFTS } else { 0 } {
            if !converged || !self.members.shift_soft_limits(qp) {
                break;
            }
            converged = self.descend(qp, &mut budget, values);
        }
        converged = converged && !self.members.is_swamped(qp);
        if converged {
            self.members.snap(qp, values);
        }
        self.members.write_multipliers(multipliers);
        Outcome { iterations: iteration_limit - budget, converged }
    }
}
