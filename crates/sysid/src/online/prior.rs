//! Data from elsewhere: a user's model or log, or the pool from before a change.

use super::evidence::STRONG;
use super::regression::{RIDGE, Regression};
use super::{Layout, Structure};
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, block, congruent};

/// How much of a prior counts beside the present data.
#[derive(Clone, Copy)]
pub(super) struct Share {
    weight: f64,
    has_inputs: bool,
}

impl Share {
    /// All of it, unless there is strong evidence that the two differ. What changes most often is an actuator, so
    /// next comes all that it says of the rest, and then as much of that as leaves no evidence.
    pub(super) fn of(prior: &Regression, present: &Regression) -> Self {
        let agrees = |share: &Self| {
            let conflict = present.conflict(&share.add(Regression::empty(prior.layout), prior));
            conflict.is_some_and(|evidence| evidence <= if share.weight == 1.0 { STRONG } else { 0.0 })
        };
        let lighter = std::iter::successors(Some(1.0), |weight| Some(0.25 * weight));
        let useful = lighter
            .take_while(|weight| *weight == 1.0 || weight * prior.samples > prior.layout.length() as f64);
        let mut shares = [Self { weight: 1.0, has_inputs: true }]
            .into_iter()
            .chain(useful.map(|weight| Self { weight, has_inputs: false }));
        shares.find(agrees).unwrap_or(Self { weight: 0.0, has_inputs: true })
    }

    pub(super) fn add(self, data: Regression, prior: &Regression) -> Regression {
        if self.has_inputs {
            return data.plus(self.weight, prior);
        }
        let inputs = prior.layout.first_action()..prior.layout.regressors();
        let Some(mut scatter) = prior.beyond(inputs.clone()) else { return data };
        scatter.rows_range_mut(inputs.clone()).fill(0.0);
        scatter.columns_range_mut(inputs).fill(0.0);
        data.plus(self.weight, &Regression { scatter, ..*prior })
    }
}

/// A user's model `y' = coefficients (y, u) + w`, worth `weight` samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Nominal {
    pub coefficients: Matrix,
    pub weight: f64,
    /// `W`, and the second moment of `(y, u)` in those samples.
    pub noise: Option<Matrix>,
    pub spread: Option<Matrix>,
}

impl Nominal {
    /// The data that it stands for. `None` while the `present` ones, of the plain structure, are too few to give what was left out.
    ///
    /// The noise is then its own error on them, so a wrong model starts with little authority.
    pub(super) fn data(&self, present: &Regression) -> Option<Regression> {
        let (d, n) = self.coefficients.shape();
        let noise = self.noise.as_ref().map(Scratch::of).or_else(|| self.errors(present))?;
        let spread = self.spread.as_ref().map_or_else(|| self.likely_spread(&noise, present), Scratch::of);
        let lift =
            Scratch::from_fn(
                n + d,
                n,
                |i, j| if i < n { f64::from(i == j) } else { self.coefficients[(i - n, j)] },
            );
        // A light one is spread thinly over the fewest samples that give a model. A noise that was only guessed counts for no more.
        let samples = ((n + d + 2) as f64).max(if self.noise.is_some() { self.weight } else { 0.0 });
        let mut scatter = congruent(lift, spread).scaled(self.weight);
        let next = Scratch::of(block(&scatter, n..n + d, n..n + d)).plus(samples - n as f64, noise);
        scatter.view_mut((n, n), (d, d)).copy_from(&*next);
        Some(Regression {
            layout: Layout { states: d, inputs: n - d, structure: Structure::PLAIN },
            scatter,
            samples,
        })
    }

    fn errors(&self, present: &Regression) -> Option<Scratch> {
        let (d, n) = self.coefficients.shape();
        let residual = Scratch::from_fn(d, n + d, |i, j| {
            if j < n { -self.coefficients[(i, j)] } else { f64::from(j - n == i) }
        });
        let errors = congruent(residual, &present.scatter);
        let variance = |i: usize| (errors[(i, i)] + present.slack(n + i)) / present.samples;
        (present.samples > n as f64 && errors.trace() > 0.0)
            .then(|| Scratch::from_fn(d, d, |i, j| if i == j { variance(i) } else { 0.0 }))
    }

    /// Each state moves as it has so far, or as the noise does, and each input so that its effect is as large as the noise.
    fn likely_spread(&self, noise: &Matrix, present: &Regression) -> Scratch {
        let (d, n) = self.coefficients.shape();
        let noise = |i: usize| {
            if noise[(i, i)] > 0.0 { noise[(i, i)] } else { RIDGE * noise.amax() + f64::MIN_POSITIVE.cbrt() }
        };
        let variance = |j: usize| {
            if j < d {
                return noise(j).max(present.scatter[(j, j)] / present.samples.max(1.0));
            }
            let effect: f64 = (0..d).map(|i| self.coefficients[(i, j)].powi(2) / noise(i)).sum();
            if effect.is_normal() { effect.recip() } else { 0.0 }
        };
        Scratch::from_fn(n, n, |i, j| if i == j { variance(i) } else { 0.0 })
    }
}
