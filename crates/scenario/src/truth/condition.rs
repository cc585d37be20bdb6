//! A plant at one moment.

use super::Signal;
use dolqr_core::{Dynamics, Matrix, matrix};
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

    /// As [`loop_radius`], with its own sensor and delay.
    pub fn radius(&self, measurements: &[Matrix], actions: &[Matrix]) -> f64 {
        let on_states: Vec<Matrix> = measurements.iter().map(|gain| gain * &self.sensor).collect();
        loop_radius(&self.dynamics, self.delay, &on_states, actions)
    }
}

/// The spectral radius of `x[t + 1] = A x[t] + B u[t - delay]` under the law
/// `u[t] = sum_i states[i] x[t - i] + sum_j actions[j] u[t - 1 - j]`. `states` must not be empty.
pub fn loop_radius(dynamics: &Dynamics, delay: usize, states: &[Matrix], actions: &[Matrix]) -> f64 {
    let (n, k) = (dynamics.states(), dynamics.inputs());
    // The loop's state is the states that the law sees, and then the actions that it or the plant does.
    let (first_action, kept) = (n * states.len(), delay.max(actions.len()));
    let size = first_action + k * kept;
    let mut law = Matrix::zeros(k, size);
    states.iter().enumerate().for_each(|(lag, gain)| law.columns_mut(n * lag, n).copy_from(gain));
    for (lag, gain) in actions.iter().enumerate() {
        law.columns_mut(first_action + k * lag, k).copy_from(gain);
    }
    let mut closed = Matrix::zeros(size, size);
    match delay.checked_sub(1) {
        None => closed.rows_mut(0, n).copy_from(&(dynamics.b() * &law)),
        Some(lag) => closed.view_mut((0, first_action + k * lag), (n, k)).copy_from(dynamics.b()),
    }
    closed.view_mut((0, 0), (n, n)).zip_apply(dynamics.a(), |entry, own| *entry += own);
    (n..first_action).for_each(|row| closed[(row, row - n)] = 1.0);
    if kept > 0 {
        closed.rows_mut(first_action, k).copy_from(&law);
    }
    (first_action + k..size).for_each(|row| closed[(row, row - k)] = 1.0);
    matrix::spectral_radius(&closed)
}
