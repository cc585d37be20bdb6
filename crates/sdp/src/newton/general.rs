//! Semismooth Newton on the dual, for answers of any rank.
//!
//! From a good start it takes a few steps. From a poor one on an ill-conditioned plant its line
//! search can crawl, so it then follows the log-determinant barrier down to zero, where the dual is
//! smooth, and finishes from there.

use super::jacobian::Jacobian;
use crate::answer::Extractor;
use crate::constraints::{Constraints, triangle_size};
use crate::dual::Dual;
use crate::{Backend, Problem, Report};
use dolqr_core::dense::{add_scaled, dot};

/// From this many dual unknowns, conjugate gradients get a chance before the Jacobian is formed.
const ITERATIVE_FROM: usize = 60;
/// From this many, the constraints cost so much to build that each problem keeps its own.
const KEPT_FROM: usize = 15;

pub(super) struct General {
    constraints: Box<Constraints>,
    dual: Dual,
    jacobian: Jacobian,
    extractor: Extractor,
    base: Vec<f64>,
    saved: Vec<f64>,
    direction: Vec<f64>,
    iterations: u32,
}

impl General {
    pub(super) fn new(shape: (usize, usize)) -> Self {
        let count = triangle_size(shape.0);
        Self {
            constraints: Box::new(Constraints::new(shape)),
            dual: Dual::new(shape),
            jacobian: Jacobian::new(shape.0 + shape.1, count),
            extractor: Extractor::new(shape),
            base: vec![0.0; count],
            saved: vec![0.0; count],
            direction: vec![0.0; count],
            iterations: 0,
        }
    }

    pub(super) fn solve(&mut self, problem: &mut Problem, tolerance: f64, spent: u32, limit: u32) {
        if self.base.len() >= KEPT_FROM {
            problem.prepared.refresh(&problem.set);
            if let Some(own) = problem.prepared.constraints.take() {
                let shared = std::mem::replace(&mut self.constraints, own);
                self.search(problem, tolerance, spent, limit);
                problem.prepared.constraints = Some(std::mem::replace(&mut self.constraints, shared));
            }
        } else {
            self.constraints.refresh(&problem.set);
            self.search(problem, tolerance, spent, limit);
        }
    }

    fn search(&mut self, problem: &mut Problem, tolerance: f64, spent: u32, limit: u32) {
        self.iterations = spent;
        self.jacobian.iterative = self.base.len() >= ITERATIVE_FROM;
        self.start(problem);
        if self.jacobian.iterative {
            self.approach(problem, limit);
        }
        // The residual understates the error by the conditioning, and digits are cheap at the end.
        let goal = (1e-3 * tolerance).max(1e-15);
        let done = self.continue_descent(problem, 0.0, goal, limit.min(self.iterations + 15));
        if !done && self.iterations < limit {
            self.follow_barrier(problem, goal, limit);
        }
        let (iterations, residual) = (self.iterations, self.dual.residual);
        // A nearly empty set has huge multipliers, whose rounding no iteration can remove.
        let largest = self.dual.eigen.values.iter().fold(0.0, |most, v| v.abs().max(most));
        if residual <= (4.0 * f64::EPSILON * largest / self.dual.scale).clamp(tolerance, 10.0 * tolerance) {
            problem.warm.trace_multiplier = self.dual.shift;
            self.extractor.record(problem, &self.dual.solution, Report { iterations, residual }, 1e-13);
        } else {
            problem.warm.off_face = false;
            problem.not_converged(Backend::Newton, iterations, residual);
        }
    }

    /// Evaluates at the last answer's dual, or else at the multiplier that the face left in its place.
    fn start(&mut self, problem: &mut Problem) {
        if problem.warm.off_face {
            return self.evaluate(problem, 0.0);
        }
        self.dual.adopt_multiplier(&self.constraints, &mut problem.warm.dual);
        self.evaluate(problem, 0.0);
        // At zero the dual function is at most this.
        if self.dual.value > 0.5 * problem.point.norm_squared() {
            problem.warm.dual.fill(0.0);
            self.evaluate(problem, 0.0);
        }
    }

    /// Gradient steps, while they pay. Far from the answer the Jacobian is often singular, which
    /// defeats conjugate gradients.
    fn approach(&mut self, problem: &mut Problem, limit: u32) {
        let mut previous = f64::INFINITY;
        while (1e-3..0.9 * previous).contains(&self.dual.residual) && self.iterations < limit {
            (previous, self.iterations) = (self.dual.residual, self.iterations + 1);
            add_scaled(&mut problem.warm.dual, -1.0, &self.dual.gradient);
            self.evaluate(problem, 0.0);
        }
    }

    fn follow_barrier(&mut self, problem: &mut Problem, goal: f64, limit: u32) {
        let least_norm = self.constraints.equations().map(|(_, target)| target * target).sum::<f64>().sqrt();
        let size = self.dual.scale.max(least_norm).min(problem.set.trace_bound);
        let mut barrier = size * size * self.dual.residual.clamp(1e-10, 0.1);
        while self.iterations < limit && barrier > (1e-13 * size).powi(2) {
            self.descend(problem, barrier, goal, limit);
            barrier *= 0.03;
            if barrier < (1e-4 * self.dual.scale).powi(2) {
                // Often the barrier is now low enough for the plain method to finish.
                self.saved.copy_from_slice(&problem.warm.dual);
                self.descend(problem, 0.0, goal, limit.min(self.iterations + 4));
                if self.dual.residual <= 100.0 * goal {
                    return;
                }
                problem.warm.dual.copy_from_slice(&self.saved);
            }
        }
        self.descend(problem, 0.0, goal, limit.min(self.iterations + 4));
    }

    fn evaluate(&mut self, problem: &Problem, barrier: f64) {
        self.dual.evaluate(
            &self.constraints,
            &problem.point,
            problem.set.trace_bound,
            &problem.warm.dual,
            barrier,
        );
    }

    fn descend(&mut self, problem: &mut Problem, barrier: f64, goal: f64, limit: u32) {
        self.evaluate(problem, barrier);
        self.continue_descent(problem, barrier, goal, limit);
    }

    /// Newton steps, until the goal, the limit or a stall; under a barrier, until near its centre.
    /// True if it reached the goal.
    fn continue_descent(&mut self, problem: &mut Problem, barrier: f64, goal: f64, limit: u32) -> bool {
        let mut previous = 0.0;
        while self.dual.residual > goal && self.dual.residual.is_finite() && self.iterations < limit {
            let (value, residual) = (self.dual.value, self.dual.residual);
            // Near the answer, a Jacobian that has just served well serves again.
            let reused = barrier == 0.0
                && residual < f64::min(1e-6, 0.01 * previous)
                && self.jacobian.solve_again(&self.dual, &mut self.direction);
            if !reused && !self.jacobian.solve(&self.constraints, &self.dual, barrier, &mut self.direction) {
                self.iterations += 1;
                return false;
            }
            let decrease = dot(&self.dual.gradient, &self.direction);
            // The decrement bounds the step in `Sigma`, so it needs no allowance for the conditioning.
            if reused && residual.max(decrease.sqrt() / self.dual.scale) <= 100.0 * goal {
                return true;
            }
            (previous, self.iterations) = (residual, self.iterations + 1);
            let blur = 1e-14 * (value.abs() + self.dual.scale.powi(2));
            self.base.copy_from_slice(&problem.warm.dual);
            let mut length = 1.0;
            loop {
                add_scaled(&mut problem.warm.dual, -length, &self.direction);
                self.evaluate(problem, barrier);
                // Near the answer rounding hides the decrease, but not the fall of the residual.
                let change = self.dual.value - value;
                if change < -1e-4 * length * decrease - blur
                    || (self.dual.residual <= 0.5 * residual && change <= 1e3 * blur)
                {
                    break;
                }
                problem.warm.dual.copy_from_slice(&self.base);
                length *= if self.dual.residual > 100.0 * residual { 0.1 } else { 0.4 };
                if length < 1e-10 || (length < 0.1 && length * decrease < blur) {
                    self.evaluate(problem, barrier);
                    return false;
                }
            }
            if decrease < barrier {
                break;
            }
        }
        self.dual.residual <= goal
    }
}
