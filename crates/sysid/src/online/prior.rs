//! Data from elsewhere: a user's model or log, or the pool from before a change.

use super::evidence::{STRONG, evidence};
use super::regression::{RIDGE, Regression, residual_map};
use super::{Fit, Layout, Structure};
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, block, congruent, times};

/// How a prior counts beside the present data.
pub(super) struct Share {
    weight: f64,
    /// How many times as strong each input is now.
    strengths: Option<Scratch>,
}

impl Share {
    /// What changes most often is an actuator's strength, so that is fitted anew if there is strong evidence for it.
    /// If the two still differ, the weight falls until no evidence is left.
    pub(super) fn of(prior: &Regression, present: &Regression) -> Self {
        let mut share = Self { weight: 1.0, strengths: strengths(prior, present) };
        let present = Fit::of(present.clone());
        let agrees = |share: &Self| {
            let prior = Fit::of(share.add(Regression::empty(prior.layout), prior));
            let conflict = present.as_ref().zip(prior).and_then(|(present, prior)| present.conflict(&prior));
            conflict.is_some_and(|evidence| evidence <= if share.weight == 1.0 { STRONG } else { 0.0 })
        };
        while share.weight > 0.0 && !agrees(&share) {
            let is_useful = 0.25 * share.weight * prior.samples > prior.layout.length() as f64;
            share.weight *= if is_useful { 0.25 } else { 0.0 };
        }
        share
    }

    pub(super) fn add(&self, data: Regression, prior: &Regression) -> Regression {
        let Some(strengths) = &self.strengths else { return data.plus(self.weight, prior) };
        // A stronger actuator would have done the same with less.
        let mut scatter = prior.scatter.clone();
        for (at, input) in prior.layout.action_places() {
            scatter.row_mut(at).unscale_mut(strengths[input]);
            scatter.column_mut(at).unscale_mut(strengths[input]);
        }
        data.plus(self.weight, &Regression { scatter, ..*prior })
    }
}

/// Regresses the prior's errors on the present data on the effect that it gives each input, with a ridge of unit variance.
fn strengths(prior: &Regression, present: &Regression) -> Option<Scratch> {
    let (layout, (coefficients, factor)) = (prior.layout, prior.solve()?);
    let (d, k, n) = (layout.states, layout.inputs, layout.regressors());
    let noise =
        Scratch::of(block(&factor, n..n + d, n..n + d)).scaled(prior.freedom().max(1.0).sqrt().recip());
    let residual = residual_map(&coefficients).whitened(&noise);
    let errors = times(&residual, &present.scatter);
    let (mut normal, mut pull) = (Scratch::identity(k), Scratch::zeros(k, 1));
    for (at, input) in layout.action_places() {
        pull[input] -= residual.column(at).dot(&errors.column(at));
        for (other, second) in layout.action_places() {
            normal[(input, second)] +=
                residual.column(at).dot(&residual.column(other)) * present.scatter[(at, other)];
        }
    }
    let surplus = pull.clone().solved(&*normal.factor(RIDGE)?);
    let size = surplus.dot(&pull);
    let loudness = (errors.dot(&residual) - size) / (d as f64 * present.samples - k as f64).max(1.0);
    let strengths = Scratch::from_fn(k, 1, |input, _| 1.0 + surplus[input]);
    let is_shown = evidence(size / loudness.max(1.0), k as f64) > STRONG;
    (is_shown && strengths.iter().all(|strength| strength.is_normal())).then_some(strengths)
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
        let noise = self.noise.as_ref().map(Scratch::of).or_else(|| self.errors(present))?;
        let spread = self.spread.as_ref().map_or_else(|| self.likely_spread(&noise, present), Scratch::of);
        Some(self.data_with(noise, spread, Structure::PLAIN))
    }

    pub(super) fn data_with(&self, noise: Scratch, spread: Scratch, structure: Structure) -> Regression {
        let (d, n) = self.coefficients.shape();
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
        let inputs = (n - d * structure.measurements) / structure.actions;
        Regression { layout: Layout { states: d, inputs, structure }, scatter, samples }
    }

    fn errors(&self, present: &Regression) -> Option<Scratch> {
        let (d, n) = self.coefficients.shape();
        let errors = congruent(residual_map(&self.coefficients), &present.scatter);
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
