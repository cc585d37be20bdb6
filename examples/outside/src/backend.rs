//! The projection by ADMM, which splits the set into its equation and its cone.

use dolqr::math::Matrix;
use dolqr::sdp::{Fallible, Problem, Projector, ProjectorFactory, Report, Settings};

pub struct Admm;

impl ProjectorFactory for Admm {
    fn name(&self) -> &str {
        "admm"
    }

    fn make(&self, _states: usize, _inputs: usize, _settings: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(Box::new(Admm))
    }
}

impl Projector for Admm {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        problems.for_each(project);
    }
}

fn project(problem: &mut Problem) {
    let (set, point) = (problem.set().clone(), problem.point().clone());
    let (model, d, n) = (set.dynamics().stacked(), set.dynamics().states(), point.nrows());
    // `equations * vec(Sigma) = vec(W)` says that `Sigma_xx - [A B] Sigma [A B]' = W`.
    let equations = Matrix::identity(d, n).kronecker(&Matrix::identity(d, n)) - model.kronecker(&model);
    let Some(gram) = (&equations * equations.transpose()).try_inverse() else {
        return problem.fail("the equations are not independent");
    };
    let inverse = equations.transpose() * gram;
    let flat = |matrix: &Matrix| Matrix::from_column_slice(matrix.len(), 1, matrix.as_slice());
    let (mut sigma, mut dual, mut report) = (point.clone(), Matrix::zeros(n, n), Report::new(0, 1.0));
    while report.residual > 1e-10 {
        if report.iterations == 20_000 {
            return problem.stop_short(report);
        }
        let aim = flat(&((&point + &sigma - &dual) / 2.0));
        let balanced = &aim - &inverse * (&equations * &aim - flat(set.noise()));
        let balanced = Matrix::from_column_slice(n, n, balanced.as_slice());
        let next = on_cone(&balanced + &dual, set.trace_bound());
        dual += &balanced - &next;
        let residual = ((balanced - &next).norm() + (&next - sigma).norm()) / next.norm().max(1e-300);
        (sigma, report) = (next, Report::new(report.iterations + 1, residual));
    }
    problem.answer(&sigma, report);
}

/// The nearest positive semidefinite matrix within the trace bound: eigenvalues shift, and are clipped.
fn on_cone(matrix: Matrix, trace_bound: f64) -> Matrix {
    let mut eigen = matrix.symmetric_eigen();
    let values = &eigen.eigenvalues;
    let shift_for = |least: &f64| {
        let kept = || values.iter().filter(|value| *value >= least);
        (kept().sum::<f64>() - trace_bound) / kept().count() as f64
    };
    let shift = values.iter().map(shift_for).fold(0.0, f64::max);
    eigen.eigenvalues.apply(|value| *value = (*value - shift).max(0.0));
    eigen.recompose()
}
