use crate::Problem;
use crate::dual::Eigen;
use crate::problem::{Report, Status};
use dolqr_core::dense::{apply, cholesky, gemm, solve_factored, view, view_mut};
use dolqr_core::{Matrix, Stream};
use serde::{Deserialize, Serialize};

/// The law `u ~ N(K x, V)` whose steady state is a given `Sigma`:
/// `K = Sigma_ux Sigma_xx^-1` and `V = Sigma_uu - K Sigma_xx K'`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub(crate) gain: Matrix,
    /// Its first `rank` columns are a factor of `V`.
    factor: Matrix,
    pub(crate) rank: usize,
}

impl Policy {
    pub(crate) fn deterministic(gain: Matrix) -> Self {
        Self { factor: Matrix::zeros(gain.nrows(), gain.nrows()), gain, rank: 0 }
    }

    /// `K`, which is `k x d`, for `u = +K x`.
    #[inline]
    pub fn gain(&self) -> &Matrix {
        &self.gain
    }

    /// `V`, which is `k x k` and nearly always zero. Eigenvalues at rounding level are clipped.
    pub fn covariance(&self) -> Matrix {
        let factor = self.factor.columns(0, self.rank);
        factor * factor.transpose()
    }

    /// Draws the action for a state. The slices have `d` and `k` entries.
    #[inline]
    pub fn sample(&self, state: &[f64], stream: &mut Stream, action: &mut [f64]) {
        apply(action, &self.gain, state);
        if self.rank > 0 {
            // Noise goes through the symmetric root's eigenvectors on both sides, so that the draw
            // does not depend on the signs or the order that the eigensolver gave them.
            let columns = || self.factor.as_slice().chunks_exact(self.factor.nrows()).take(self.rank);
            for i in 0..action.len() {
                let draw = stream.normal();
                for column in columns() {
                    let length = dolqr_core::dense::dot(column, column).sqrt();
                    dolqr_core::dense::add_scaled(action, draw * column[i] / length, column);
                }
            }
        }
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
