use dolqr_core::dense::{add_short, apply};
use dolqr_core::{Matrix, Stream};
use serde::{Deserialize, Serialize};

/// The paper's `T0 = ceil(T^(2/3) ln(T / delta))`, for a horizon `T` and a failure probability `delta`.
pub fn explore_steps(horizon: u64, delta: f64) -> u64 {
    let horizon = horizon as f64;
    (horizon.cbrt().powi(2) * (horizon / delta).ln()).ceil() as u64
}

/// The law `u ~ N(K x, F F')`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exploration {
    /// `K`, which is `k x d`.
    pub gain: Matrix,
    /// `F`, which is `k x k`.
    pub factor: Matrix,
}

impl Exploration {
    /// Adds independent noise of this variance to each input.
    pub fn isotropic(gain: Matrix, variance: f64) -> Self {
        Self { factor: Matrix::identity(gain.nrows(), gain.nrows()) * variance.sqrt(), gain }
    }

    /// Draws the action for a state. The slices have `d` and `k` entries.
    #[inline]
    pub fn sample(&self, state: &[f64], stream: &mut Stream, action: &mut [f64]) {
        apply(action, &self.gain, state);
        for column in self.factor.as_slice().chunks_exact(self.factor.nrows()) {
            add_short(action, stream.normal(), column);
        }
    }
}
