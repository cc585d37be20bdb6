//! How a backend writes its result into a problem.

use crate::constraints::{pack, triangle_size};
use crate::eigen::Eigen;
use crate::problem::Status;
use crate::scale::squared_scale;
use crate::{Backend, Cause, Problem, Report};
use dolqr_core::dense::{cholesky, dot, gemm, solve_factored, view, view_mut};
use dolqr_core::{Matrix, matrix};

/// How far an answer may lie outside the set, relative to its size: the loosest tolerance that
/// [`Settings`](crate::Settings) allows. It catches wrong answers, and leaves accuracy to the backend.
const FARTHEST: f64 = 1e-2;
/// Eigenvalues of `V` below this share of the answer's norm are a general solver's rounding.
const SOLVER_NOISE: f64 = 1e-9;

impl Problem {
    /// Takes `solution` as the projection of the point, and works out its policy.
    ///
    /// It must be finite, symmetric, `(d + k) x (d + k)`, and in the set to within 1% of its size.
    /// Otherwise the projection has [failed](Self::fail), and the outcome says why. Whether it is the
    /// nearest point of the set is for [`conformance`](crate::conformance()) to test.
    pub fn answer(&mut self, solution: &Matrix, report: Report) {
        match self.check(solution) {
            Ok(solution) => Extractor::new(self.set.shape()).record(self, &solution, report, SOLVER_NOISE),
            Err(error) => self.fail(error),
        }
    }

    /// Says that the backend did not converge. An agent counts that, and carries on.
    pub fn stop_short(&mut self, report: Report) {
        self.not_converged(Backend::Custom, report.iterations, report.residual);
    }

    /// Says that the backend broke. The outcome is then [`Error::Backend`](crate::Error::Backend) with
    /// this cause, and a simulation stops.
    pub fn fail(&mut self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) {
        self.not_converged(Backend::Custom, 0, f64::MAX);
        self.cause = Some(Cause::from(cause.into()));
    }

    fn check(&mut self, solution: &Matrix) -> dolqr_core::Result<Matrix> {
        let sigma = matrix::symmetric("the answer", solution, self.point.nrows())?;
        let size = squared_scale(sigma.norm_squared(), self.point.norm_squared()).sqrt();
        match self.violations(&sigma).into_iter().find(|(_, by)| *by > FARTHEST * size) {
            Some((what, by)) => Err(dolqr_core::Error::invalid(
                "the answer",
                format!(
                    "is not in the feasible set: it misses {what} by {by:.1e}, and its norm is {size:.1e}"
                ),
            )),
            None => Ok(sigma),
        }
    }

    /// Each constraint, and how far a symmetric `sigma` is from meeting it.
    fn violations(&mut self, sigma: &Matrix) -> [(&'static str, f64); 3] {
        let mut packed = vec![0.0; triangle_size(sigma.nrows())];
        pack(sigma, &mut packed);
        // The equations are orthonormal, so what they miss by is a distance.
        let equations = self.prepared.refresh(&self.set).equations();
        let squares: f64 = equations.map(|(column, target)| (dot(column, &packed) - target).powi(2)).sum();
        [
            ("Sigma_xx = [A B] Sigma [A B]' + W", squares.sqrt()),
            ("positive semidefiniteness", -matrix::eigen(sigma).0[0]),
            ("the trace bound", sigma.trace() - self.set.trace_bound),
        ]
    }
}

/// The workspace that turns a `Sigma` into a problem's answer.
pub(crate) struct Extractor {
    factor: Matrix,
    gain: Matrix,
    covariance: Matrix,
    eigen: Eigen,
}

impl Extractor {
    pub(crate) fn new((d, k): (usize, usize)) -> Self {
        Self {
            factor: Matrix::zeros(d, d),
            gain: Matrix::zeros(d, k),
            covariance: Matrix::zeros(k, k),
            eigen: Eigen::new(k),
        }
    }

    /// Records `solution`, with its policy. Eigenvalues of `V` up to `noise` times its norm count as zero.
    pub(crate) fn record(&mut self, problem: &mut Problem, solution: &Matrix, report: Report, noise: f64) {
        let (d, k) = problem.set.shape();
        // `Sigma_xx` is singular only if `W` is, and then the ridge picks the least gain that fits.
        let size = solution.norm();
        let factored = [0.0, 1e-13, 1e-9, 1e-5].into_iter().any(|ridge| {
            self.factor.copy_from(&solution.view((0, 0), (d, d)));
            (0..d).for_each(|i| self.factor[(i, i)] += ridge * size);
            cholesky(&mut self.factor)
        });
        if factored {
            self.gain.copy_from(&solution.view((0, d), (d, k)));
            solve_factored(&self.factor, self.gain.as_mut_slice());
        } else {
            self.gain.fill(0.0);
        }
        self.covariance.copy_from(&solution.view((d, d), (k, k)));
        gemm(
            view_mut(&mut self.covariance),
            true,
            view(solution).submatrix(d, 0, k, d),
            view(&self.gain),
            -1.0,
        );
        let policy = &mut problem.policy;
        self.gain.transpose_to(&mut policy.gain);
        policy.rank = 0;
        if self.covariance.trace() > noise * size && self.eigen.decompose(&self.covariance) {
            for (value, vector) in self.eigen.values.iter().zip(self.eigen.vectors.column_iter()) {
                if *value > noise * size {
                    policy
                        .factor
                        .column_mut(policy.rank)
                        .zip_apply(&vector, |out, v| *out = v * value.sqrt());
                    policy.rank += 1;
                }
            }
        }
        (problem.warm.has_gain, problem.warm.off_face) = (true, policy.rank > 0);
        problem.solution.copy_from(solution);
        problem.status = Status::Solved(report);
    }
}
