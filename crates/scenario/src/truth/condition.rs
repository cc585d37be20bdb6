//! A plant at one moment.

use super::{Gains, Signal};
use dolqr_core::{Dynamics, Matrix};
use std::sync::Arc;

/// With `n` states, of which `d` combinations are measured:
///
/// ```text
/// x[t + 1] = A x[t] + B u[t - delay] + offset + disturbance[t] + w[t]
/// w[t]     = correlation w[t - 1] + sqrt(1 - correlation^2) fresh[t]
/// y[t]     = C x[t] + v[t]
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// `(A, B)`.
    pub dynamics: Dynamics,
    /// `W`, of `w` and of `fresh` alike.
    pub covariance: Matrix,
    /// Of `w` from one step to the next.
    pub correlation: f64,
    /// `C`, which is `d x n`.
    pub sensor: Matrix,
    /// The covariance of `v`.
    pub sensor_noise: Matrix,
    /// `n x 1`.
    pub offset: Matrix,
    /// What is added to `w`.
    pub disturbance: Option<Arc<Signal>>,
    /// In steps.
    pub delay: usize,
    /// Each state is stopped at plus or minus its entry.
    pub state_limit: Option<Matrix>,
}

/// New values for some parts of a [`Condition`].
#[derive(Debug, Clone)]
pub(super) struct Patch {
    pub(super) a: Option<Matrix>,
    pub(super) b: Option<Matrix>,
    pub(super) covariance: Option<Matrix>,
    pub(super) correlation: Option<f64>,
    pub(super) sensor: Option<Matrix>,
    pub(super) sensor_noise: Option<Matrix>,
    pub(super) offset: Option<Matrix>,
    pub(super) disturbance: Option<Arc<Signal>>,
    pub(super) delay: Option<usize>,
    pub(super) state_limit: Option<Matrix>,
}

impl Patch {
    /// Goes the share `progress` of the way. The delay, the stops and the disturbance change at once.
    pub(super) fn apply(&self, condition: &mut Condition, progress: f64) {
        let mix = |old: f64, new: f64| (1.0 - progress) * old + progress * new;
        let (a, b) = condition.dynamics.parts_mut();
        for (old, new) in [
            (a, &self.a),
            (b, &self.b),
            (&mut condition.covariance, &self.covariance),
            (&mut condition.sensor, &self.sensor),
            (&mut condition.sensor_noise, &self.sensor_noise),
            (&mut condition.offset, &self.offset),
        ] {
            new.iter().for_each(|new| old.zip_apply(new, |old, new| *old = mix(*old, new)));
        }
        self.correlation.inspect(|new| condition.correlation = mix(condition.correlation, *new));
        condition.delay = self.delay.unwrap_or(condition.delay);
        condition.disturbance = self.disturbance.clone().or(condition.disturbance.take());
        condition.state_limit = self.state_limit.clone().or(condition.state_limit.take());
    }
}

impl Condition {
    /// The paper's plant.
    pub(super) fn plain(dynamics: Dynamics, covariance: Matrix, sensor: Matrix) -> Self {
        let (d, n) = sensor.shape();
        Self {
            dynamics,
            covariance,
            correlation: 0.0,
            sensor,
            sensor_noise: Matrix::zeros(d, d),
            offset: Matrix::zeros(n, 1),
            disturbance: None,
            delay: 0,
            state_limit: None,
        }
    }

    /// Whether a regression of the next measurement on the last has `(A, B)` as its answer.
    pub fn shows_its_dynamics(&self) -> bool {
        let is_direct = self.sensor.is_square() && self.sensor.is_identity(0.0);
        is_direct && self.sensor_noise.amax() == 0.0 && self.correlation == 0.0
    }

    /// The spectral radius of its loop under a law, with its own sensor and delay.
    pub fn radius(&self, gains: Gains<'_>) -> f64 {
        gains.radius(&self.dynamics, Some(&self.sensor), self.delay)
    }
}
