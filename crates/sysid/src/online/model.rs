//! The posterior of the coefficients.

use super::evidence::{STRONG, evidence, studentized};
use super::regression::{RIDGE, Regression, residual_map, unexplained};
use super::{Layout, Level, Structure};
use dolqr_core::dense::{add_applied, add_scaled, quadratic};
use dolqr_core::scratch::{Scratch, block, inverse, times, transposed};
use dolqr_core::{Dynamics, Matrix};

/// `y' = coefficients z + constant + w`. The constant belongs to one plant and one load, so a [`Level`] gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub layout: Layout,
    pub coefficients: Scratch,
    /// `W`, positive definite, and its Cholesky factor.
    pub noise: Scratch,
    pub noise_factor: Scratch,
    /// `G`, such that the error of the coefficients is distributed as `W^(1/2) Z G^(1/2)` for a standard Gaussian `Z`.
    pub covariance: Scratch,
    /// How many equally weighted samples would be as informative.
    pub samples: f64,
}

impl Model {
    /// `x' = A x + B u + w`, with no error.
    pub fn certain(dynamics: &Dynamics, noise: &Matrix) -> Option<Self> {
        let layout =
            Layout { states: dynamics.states(), inputs: dynamics.inputs(), structure: Structure::PLAIN };
        // A state that no noise reaches is given a trace of it, so that every gain has a definite steady state.
        let noise = Scratch::of(noise).plus(RIDGE * noise.amax(), Scratch::identity(layout.states));
        let covariance = Scratch::zeros(layout.regressors(), layout.regressors());
        Self::new(layout, Scratch::of(dynamics.stacked()), noise, covariance, f64::MAX)
    }

    pub fn new(
        layout: Layout,
        coefficients: Scratch,
        noise: Scratch,
        covariance: Scratch,
        samples: f64,
    ) -> Option<Self> {
        Some(Self {
            layout,
            coefficients,
            noise_factor: noise.clone().factor(RIDGE)?,
            noise,
            covariance,
            samples,
        })
    }

    /// `None` if the data do not suffice.
    pub fn fit(data: &Regression) -> Option<Self> {
        let (d, n) = (data.layout.states, data.layout.regressors());
        let (coefficients, whole) = data.suffices().then(|| data.solve())??;
        let noise = unexplained(&whole, d, n).scaled(data.freedom().recip());
        let covariance = inverse(&Scratch::of(block(&whole, 0..n, 0..n)));
        Self::new(data.layout, coefficients, noise, covariance, data.samples)
    }

    /// Without its last inputs, or with more that surely have no effect.
    pub fn with_inputs(&self, inputs: usize) -> Self {
        let layout = Layout { inputs, ..self.layout };
        let (n, place) = (layout.regressors(), |at: usize| layout.place_with(self.layout.inputs, at));
        let coefficients =
            Scratch::from_fn(layout.states, n, |i, j| place(j).map_or(0.0, |j| self.coefficients[(i, j)]));
        let covariance =
            Scratch::from_fn(n, n, |i, j| place(i).zip(place(j)).map_or(0.0, |at| self.covariance[at]));
        Self {
            layout,
            coefficients,
            covariance,
            noise: self.noise.clone(),
            noise_factor: self.noise_factor.clone(),
            ..*self
        }
    }

    /// `y' = y + w`, which screens measurements until the data suffice for a fit.
    pub(super) fn random_walk(data: &Regression) -> Option<Self> {
        let (layout, d) = (data.layout.with(Structure::PLAIN), data.layout.states);
        let coefficients = Scratch::from_fn(d, layout.regressors(), |i, j| f64::from(i == j));
        let noise = Scratch::from_fn(d, d, |i, j| if i == j { data.motion(i) / data.samples } else { 0.0 });
        let covariance = Scratch::zeros(layout.regressors(), layout.regressors());
        (data.samples >= 1.0).then(|| Self::new(layout, coefficients, noise, covariance, data.samples))?
    }

    /// The next measurement of a sample, less what the coefficients make of its regressors.
    pub(super) fn residual(&self, sample: &[f64]) -> Scratch {
        let (regressors, next) = sample.split_at(self.layout.regressors());
        let mut residual = Scratch::from_fn(next.len(), 1, |i, _| -next[i]);
        add_applied(residual.as_mut_slice(), &self.coefficients, regressors);
        residual.scaled(-1.0)
    }

    /// The same for each column of `samples`, less a `constant`, in units of the noise.
    pub(super) fn whitened_residuals(&self, samples: &Matrix, constant: &Matrix) -> Scratch {
        let map = residual_map(&self.coefficients).whitened(&self.noise_factor);
        let (mut residuals, constant) =
            (times(map, samples), Scratch::of(constant).whitened(&self.noise_factor));
        let columns = residuals.as_mut_slice().chunks_exact_mut(constant.len());
        columns.for_each(|residual| add_scaled(residual, -1.0, constant.as_slice()));
        residuals
    }

    /// Whether there is over this `needed` evidence that noise of this `loudness`, or the model's if that is louder, does not explain a chi-square of this size.
    #[inline]
    pub(super) fn is_surprised(&self, size: f64, loudness: f64, needed: f64) -> bool {
        let (size, freedom) =
            (size / loudness.max(1.0), (self.samples - self.layout.regressors() as f64).max(1.0));
        // No evidence is more than half its chi-square.
        size > 2.0 * needed && evidence(studentized(size, freedom), self.layout.states as f64) > needed
    }

    /// The constant that fits a level, and whether there is strong evidence that it is not zero.
    pub fn constant(&self, level: &Level) -> (Scratch, bool) {
        let mean = level.mean_for(self.layout);
        let constant = self.residual(mean.as_slice());
        let variance =
            level.samples.recip() + quadratic(&self.covariance, &mean.as_slice()[..self.layout.regressors()]);
        let is_shown = evidence(
            constant.clone().whitened(&self.noise_factor).norm_squared() / variance,
            self.layout.states as f64,
        ) > STRONG;
        (constant, is_shown)
    }

    /// The mean logarithm of the precision of the coefficients, which grows as that of the samples does, and faster in a burst.
    pub fn information(&self) -> f64 {
        -(0..self.layout.regressors())
            .map(|at| self.covariance[(at, at)].max(f64::MIN_POSITIVE).ln())
            .sum::<f64>()
            / self.layout.regressors() as f64
    }

    /// Whether there is strong evidence that this input moves the plant.
    pub fn shows_effect(&self, input: usize) -> bool {
        let (d, lags) = (self.layout.states, self.layout.structure.actions);
        let place = |lag: usize| self.layout.first_action() + lag * self.layout.inputs + input;
        let effects = Scratch::from_fn(d, lags, |i, lag| self.coefficients[(i, place(lag))])
            .whitened(&self.noise_factor);
        let covariance =
            Scratch::from_fn(lags, lags, |i, j| self.covariance[(place(i), place(j))]).factor(RIDGE);
        let size = covariance
            .map_or(0.0, |factor| Scratch::of(transposed(&effects)).whitened(&factor).norm_squared());
        evidence(size, (d * lags) as f64) > STRONG
    }

    /// `[A B]`, with the coefficients of past steps added to those of the newest, which keeps the steady state.
    pub fn lumped(&self) -> Scratch {
        let (d, k, first) = (self.layout.states, self.layout.inputs, self.layout.first_action());
        let mut lumped = Scratch::zeros(d, d + k);
        for (at, column) in self.coefficients.as_slice().chunks_exact(d).enumerate() {
            let to = if at < first { at % d } else { d + (at - first) % k };
            add_scaled(&mut lumped.as_mut_slice()[to * d..][..d], 1.0, column);
        }
        lumped
    }
}
