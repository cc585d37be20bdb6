use dolqr_core::dense::apply;
use dolqr_core::{Matrix, Stream};
use serde::{Deserialize, Serialize};

/// The law `u ~ N(K x, V)` whose steady state is a given `Sigma`:
/// `K = Sigma_ux Sigma_xx^-1` and `V = Sigma_uu - K Sigma_xx K'`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub(crate) gain: Matrix,
    /// Its first `rank` columns are a factor of `V`.
    pub(crate) factor: Matrix,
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
