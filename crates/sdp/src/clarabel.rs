//! The projection by the interior-point solver Clarabel.

use crate::conic::{Tuning, set_up};
use crate::constraints::{pack, triangle_size, unpack};
use crate::{Backend, Problem, Projector, Report, Settings};
use clarabel::solver::{IPSolver, SolverStatus};
use dolqr_core::Matrix;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// An interior point is only as accurate as the root of the duality gap, hence so small a default.
const TIGHT: f64 = 1e-14;

pub(crate) struct Clarabel {
    shape: (usize, usize),
    tolerance: f64,
    iteration_limit: u32,
    linear: Vec<f64>,
    solution: Matrix,
}

impl Clarabel {
    pub(crate) fn new(shape: (usize, usize), settings: &Settings) -> Self {
        let size = shape.0 + shape.1;
        Self {
            shape,
            tolerance: settings.tolerance.unwrap_or(TIGHT),
            iteration_limit: settings.iteration_limit.unwrap_or(200),
            linear: vec![0.0; triangle_size(size)],
            solution: Matrix::zeros(size, size),
        }
    }

    /// Tries without the trace bound first when it is far away, as a huge slack costs accuracy.
    fn solve(&mut self, problem: &mut Problem) {
        let bound = problem.set.trace_bound;
        let distant = bound > 1e3 * (problem.point.norm() + problem.set.noise.trace());
        let mut found = self.attempt(problem, !distant);
        if distant && (found.is_err() || self.solution.trace() > bound) {
            found = self.attempt(problem, true);
        }
        match found {
            Ok(report) => problem.answer(&self.solution, report),
            Err(report) => problem.not_converged(Backend::Clarabel, report.iterations, report.residual),
        }
    }

    fn attempt(&mut self, problem: &mut Problem, bounded: bool) -> Result<Report, Report> {
        let broken = Report { iterations: 0, residual: f64::MAX };
        let trace_bound = bounded.then_some(problem.set.trace_bound);
        let tuning = Tuning { tolerance: self.tolerance, iteration_limit: self.iteration_limit, trace_bound };
        problem.prepared.refresh(&problem.set);
        let mut prepared = match problem.prepared.solver.take() {
            Some(prepared) if prepared.tuning == tuning => prepared,
            _ => {
                let constraints = problem.prepared.refresh(&problem.set);
                Box::new(set_up(constraints, self.solution.nrows(), tuning).ok_or(broken)?)
            }
        };
        pack(&problem.point, &mut self.linear);
        self.linear.iter_mut().for_each(|v| *v /= -prepared.unit);
        if !self.linear.iter().all(|v| v.is_finite()) {
            return Err(broken);
        }
        prepared.solver.update_q(&self.linear).map_err(|_| broken)?;
        // Clarabel panics when one of its eigendecompositions fails.
        catch_unwind(AssertUnwindSafe(|| prepared.solver.solve())).map_err(|_| broken)?;
        let (found, info) = (&prepared.solver.solution, &prepared.solver.info);
        let residual = info.res_primal.max(info.res_dual).max(info.gap_abs.min(info.gap_rel));
        let report = Report { iterations: found.iterations, residual };
        let solved = matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        unpack(&found.x, &mut self.solution);
        self.solution *= prepared.unit;
        problem.prepared.solver = Some(prepared);
        if solved { Ok(report) } else { Err(report) }
    }
}

impl Projector for Clarabel {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        for problem in problems {
            if problem.admit(self.shape) {
                self.solve(problem);
            }
        }
    }
}
