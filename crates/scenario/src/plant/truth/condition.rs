//! A plant at one moment.

use super::{Gains, Signal};
use dolqr_core::{Dynamics, Matrix};
use std::sync::Arc;

/// With `n` states, of which `d` combinations are measured:
///
/// ```text
/// x[t + 1] = A x[t] + B u[t - delay] + E s[t] + offset + disturbance[t] + w[t]
/// w[t]     = correlation w[t - 1] + sqrt(1 - correlation^2) fresh[t]
/// y[t]     = C x[t] + v[t], rounded to the resolution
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
    /// `E`, which has a column for each measured signal.
    pub signal_gain: Matrix,
    /// What each measurement is a multiple of, unless that is zero.
    pub resolution: Matrix,
    /// `G`, with the mean and the covariance of the load that enters through it. Once the plant is
    /// [settled](Self::settle), the load is part of the offset and of `w`.
    pub(super) load: [Matrix; 3],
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
    pub(super) signal_gain: Option<Matrix>,
    pub(super) resolution: Option<Matrix>,
    pub(super) load: [Option<Matrix>; 3],
}

impl Patch {
    /// Goes the share `progress` of the way. The delay, the stops and the disturbance change at once.
    pub(super) fn apply(&self, condition: &mut Condition, progress: f64) {
        let mix = |old: f64, new: f64| (1.0 - progress) * old + progress * new;
        let (a, b) = condition.dynamics.parts_mut();
        let plain = [
            (a, &self.a),
            (b, &self.b),
            (&mut condition.covariance, &self.covariance),
            (&mut condition.sensor, &self.sensor),
            (&mut condition.sensor_noise, &self.sensor_noise),
            (&mut condition.offset, &self.offset),
            (&mut condition.signal_gain, &self.signal_gain),
            (&mut condition.resolution, &self.resolution),
        ];
        for (old, new) in plain.into_iter().chain(condition.load.iter_mut().zip(&self.load)) {
            new.iter().for_each(|new| old.zip_apply(new, |old, new| *old = mix(*old, new)));
        }
        self.correlation.inspect(|new| condition.correlation = mix(condition.correlation, *new));
        condition.delay = self.delay.unwrap_or(condition.delay);
        condition.disturbance = self.disturbance.clone().or(condition.disturbance.take());
        condition.state_limit = self.state_limit.clone().or(condition.state_limit.take());
    }
}

impl Condition {
    /// The paper's plant, with room for this many measured signals and loads.
    pub(super) fn plain(
        dynamics: Dynamics,
        covariance: Matrix,
        sensor: Matrix,
        [signals, loads]: [usize; 2],
    ) -> Self {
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
            signal_gain: Matrix::zeros(n, signals),
            resolution: Matrix::zeros(d, 1),
            load: [Matrix::zeros(n, loads), Matrix::zeros(loads, 1), Matrix::identity(loads, loads)],
        }
    }

    /// Samples it every `dt`, if it is in continuous time, and adds the load to the offset and to `w`.
    pub(super) fn settle(mut self, dt: Option<f64>) -> dolqr_core::Result<Self> {
        let [through, mean, covariance] = &mut self.load;
        if let Some(dt) = dt {
            for gain in [&mut self.signal_gain, &mut *through].into_iter().filter(|gain| !gain.is_empty()) {
                *gain = Dynamics::new(self.dynamics.a().clone(), gain.clone())?.discretize(dt)?.b().clone();
            }
            self.dynamics = self.dynamics.discretize(dt)?;
        }
        if !through.is_empty() {
            self.offset += &*through * &*mean;
            self.covariance += &*through * &*covariance * through.transpose();
            dolqr_core::dense::symmetrize(&mut self.covariance);
        }
        Ok(self)
    }

    /// The covariance of the error of a measurement, if rounding is taken for uniform noise.
    pub fn measurement_noise(&self) -> Matrix {
        &self.sensor_noise + Matrix::from_diagonal(&self.resolution.column(0).map(|step| step * step / 12.0))
    }

    /// Whether a regression of the next measurement on the last has `(A, B)` as its answer.
    pub fn shows_its_dynamics(&self) -> bool {
        let is_direct = self.sensor.is_square() && self.sensor.is_identity(0.0);
        let is_exact = self.sensor_noise.amax() == 0.0 && self.resolution.amax() == 0.0;
        is_direct && is_exact && self.correlation == 0.0
    }

    /// The spectral radius of its loop under a law, with its own sensor and delay.
    pub fn radius(&self, gains: Gains<'_>) -> f64 {
        gains.radius(&self.dynamics, Some(&self.sensor), self.delay)
    }
}
