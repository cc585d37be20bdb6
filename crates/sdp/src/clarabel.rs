//! The projection as a conic program for Clarabel, whose solver is set up once per model.

use crate::constraints::{Constraints, pack, triangle, triangle_size, unpack};
use crate::policy::Extractor;
use crate::{Backend, Problem, Projector, Report, Settings};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use dolqr_core::Matrix;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// An interior point is only as accurate as the root of the duality gap, hence so small a default.
const TIGHT: f64 = 1e-14;

/// A solver, and what it was set up for.
pub(crate) struct Prepared {
    solver: DefaultSolver<f64>,
    tuning: Tuning,
    /// The solver works on `Sigma / unit`, because its tolerances are partly absolute.
    unit: f64,
}

#[derive(Clone, Copy, PartialEq)]
struct Tuning {
    tolerance: f64,
    iteration_limit: u32,
    trace_bound: Option<f64>,
}

pub(crate) struct Clarabel {
    shape: (usize, usize),
    tolerance: f64,
    iteration_limit: u32,
    linear: Vec<f64>,
    solution: Matrix,
    extractor: Extractor,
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
            extractor: Extractor::new(shape),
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
            Ok(report) => self.extractor.record(problem, &self.solution, report, 1e-9),
            Err(report) => problem.fail(Backend::Clarabel, report.iterations, report.residual),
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

fn set_up(constraints: &Constraints, size: usize, tuning: Tuning) -> Option<Prepared> {
    let unknowns = triangle_size(size);
    let least_norm = constraints.equations().map(|(_, target)| target * target).sum::<f64>().sqrt();
    let unit = if least_norm > 0.0 { least_norm } else { 1.0 };
    let (mut rows, mut columns, mut values, mut targets) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut add_row = |entries: &mut dyn Iterator<Item = (usize, f64)>, target: f64| {
        for (column, value) in entries.filter(|(_, value)| *value != 0.0) {
            rows.push(targets.len());
            columns.push(column);
            values.push(value);
        }
        targets.push(target / unit);
    };
    let mut cones = vec![SupportedConeT::ZeroConeT(constraints.equations().count())];
    for (column, target) in constraints.equations() {
        add_row(&mut column.iter().copied().enumerate(), target);
    }
    if let Some(trace_bound) = tuning.trace_bound {
        add_row(&mut triangle(size).map(|(i, j)| f64::from(i == j)).enumerate(), trace_bound);
        cones.push(SupportedConeT::NonnegativeConeT(1));
    }
    (0..unknowns).for_each(|column| add_row(&mut std::iter::once((column, -1.0)), 0.0));
    cones.push(SupportedConeT::PSDTriangleConeT(size));
    let matrix = CscMatrix::new_from_triplets(targets.len(), unknowns, rows, columns, values);

    let Tuning { tolerance, iteration_limit, .. } = tuning;
    // Rounding often stops the last digits. Up to this much then still counts as converged.
    let acceptable = tolerance.max(1e-9);
    let mut settings = DefaultSettings {
        verbose: false,
        max_threads: 1,
        max_iter: iteration_limit,
        presolve_enable: false,
        chordal_decomposition_enable: false,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        tol_feas: tolerance,
        reduced_tol_gap_abs: acceptable,
        reduced_tol_gap_rel: acceptable,
        reduced_tol_feas: acceptable,
        ..DefaultSettings::default()
    };
    if tolerance < 1e-8 {
        // Short steps stay near the central path, where the error is of the order of the gap itself.
        settings.max_step_fraction = 0.7;
        settings.static_regularization_constant = 1e-12;
        (settings.iterative_refinement_reltol, settings.iterative_refinement_abstol) = (1e-16, 1e-16);
    }
    let solver = DefaultSolver::new(
        &CscMatrix::identity(unknowns),
        &vec![0.0; unknowns],
        &matrix,
        &targets,
        &cones,
        settings,
    );
    Some(Prepared { solver: solver.ok()?, tuning, unit })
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
