//! Dykstra's algorithm on the affine set and on `{PSD, trace <= nu}`.
//!
//! An affine set needs no correction term, and the cone's correction plus the iterate is always
//! `Y + smat(E y)`. So one round of the two projections is exactly `y -= gradient` on the dual,
//! and keeping `y` from one projection to the next is a valid warm start.

use crate::answer::Extractor;
use crate::dual::Dual;
use crate::{Backend, Problem, Projector, Report, Settings};
use dolqr_core::dense::add_scaled;

pub(crate) struct Dykstra {
    shape: (usize, usize),
    tolerance: f64,
    iteration_limit: u32,
    dual: Dual,
    extractor: Extractor,
}

impl Dykstra {
    pub(crate) fn new(shape: (usize, usize), settings: &Settings) -> Self {
        Self {
            shape,
            tolerance: settings.tolerance.unwrap_or(1e-9),
            iteration_limit: settings.iteration_limit.unwrap_or(20_000),
            dual: Dual::new(shape),
            extractor: Extractor::new(shape),
        }
    }

    fn solve(&mut self, problem: &mut Problem) {
        let constraints = problem.prepared.refresh(&problem.set);
        let mut iterations = 0;
        loop {
            self.dual.evaluate(constraints, &problem.point, problem.set.trace_bound, &problem.warm.dual, 0.0);
            iterations += 1;
            // The iterate can stand still for long while the dual moves, so only the residual counts.
            let residual = self.dual.residual;
            if residual <= self.tolerance {
                return self.extractor.record(
                    problem,
                    &self.dual.solution,
                    Report { iterations, residual },
                    1e-13,
                );
            }
            if iterations >= self.iteration_limit || residual.is_infinite() {
                problem.warm.dual.fill(0.0);
                return problem.not_converged(Backend::Dykstra, iterations, residual);
            }
            add_scaled(&mut problem.warm.dual, -1.0, &self.dual.gradient);
        }
    }
}

impl Projector for Dykstra {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        for problem in problems {
            if problem.admit(self.shape) {
                self.solve(problem);
            }
        }
    }
}
