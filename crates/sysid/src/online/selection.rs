//! Which past steps a model needs, and whether it needs a constant.

use super::chance::{CONVINCING, limit};
use super::regression::{RIDGE, Regression};
use super::{Layout, Structure};
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, block, times};
use std::ops::Range;

/// What is in use keeps its place for this share of the evidence that it took, so that the choice does not flicker.
const INCUMBENCY: f64 = 0.6;

/// The evidence that it takes to add this many coefficients: more than chance gives, and more than their own noise costs.
fn price(coefficients: usize) -> f64 {
    let freedom = coefficients as f64;
    (limit(freedom, CONVINCING) - freedom).max(freedom)
}

/// The logarithm of the determinant of a fit's noise, and its degrees of freedom.
#[derive(Clone, Copy)]
struct Misfit {
    volume: f64,
    freedom: f64,
    /// Whether the fit is better than any is trusted to be, so that its volume is too large.
    is_capped: bool,
}

impl Misfit {
    /// Twice the logarithm of the likelihood ratio to a smaller model, less what chance gives on average.
    fn evidence_over(self, smaller: Self) -> f64 {
        self.freedom * (smaller.volume - self.volume)
    }
}

/// The Cholesky factor of the data's moments in the order of these `parts`, which are places in a sample.
///
/// Its last rows, from any column on, are a factor of what the regressors before that column leave unexplained.
fn factor_in_order(data: &Regression, parts: [Range<usize>; 5]) -> Option<Scratch> {
    let size = parts.iter().map(Range::len).sum();
    let mut joint = Scratch::zeros(size, size);
    let columns = parts.clone().into_iter().flatten();
    for (column, mut out) in columns.zip(joint.as_mut_slice().chunks_exact_mut(size)) {
        let source = &data.joint.as_slice()[column * data.joint.nrows()..];
        for part in &parts {
            let (own, rest) = out.split_at_mut(part.len());
            own.copy_from_slice(&source[part.clone()]);
            out = rest;
        }
    }
    joint.factor(RIDGE)
}

/// The moments of the last `count` variables of a `factor`, less what its first `explained` ones predict.
fn unexplained(factor: &Matrix, count: usize, explained: usize) -> Scratch {
    let size = factor.nrows();
    let tail = block(factor, size - count..size, explained..size);
    times(tail, tail.transpose())
}

/// That of a fit to this many `regressors`, which leaves these sums of squared `errors`.
fn misfit(data: &Regression, regressors: usize, errors: Scratch) -> Option<Misfit> {
    let d = data.states;
    // With Bartlett's correction, idle regressors leave the expected volume as it is.
    let freedom = data.samples - regressors as f64 - 0.5 * (d + 1) as f64;
    let (mut noise, mut is_capped) = (errors.scaled(freedom.recip()), false);
    for (i, variance) in noise.as_mut_slice().iter_mut().step_by(d + 1).enumerate() {
        let least = data.least_error(i) / data.samples;
        is_capped |= *variance < least;
        *variance = variance.max(least);
    }
    let factor = noise.factor(RIDGE)?;
    Some(Misfit { volume: (0..d).map(|i| 2.0 * factor[(i, i)].ln()).sum(), freedom, is_capped })
}

fn suffice(data: &Regression, regressors: usize) -> bool {
    data.samples >= Regression::fewest_samples(regressors, data.states)
}

/// The structure with the most evidence beyond its price. `data` have the layout's whole reach.
pub(super) fn select(data: &Regression, layout: &Layout, current: Structure) -> Structure {
    let lags = select_lags(data, layout, current).unwrap_or(current);
    Structure {
        constant: needs_constant(data, layout, lags, current.constant).unwrap_or(current.constant),
        ..lags
    }
}

fn select_lags(data: &Regression, layout: &Layout, current: Structure) -> Option<Structure> {
    let (d, k) = (layout.states, layout.inputs);
    let charge = |lags: usize, in_use: usize, coefficients: usize| {
        price(coefficients) * (lags as f64 - (1.0 - INCUMBENCY) * lags.min(in_use) as f64)
    };
    let (mut plain, mut best, mut hidden) = (None, (0.0, Structure::default()), None);
    let with =
        |past_measurements, past_actions| Structure { past_measurements, past_actions, constant: true };
    let most = (0..=layout.reach.past_measurements)
        .rfind(|lags| suffice(data, layout.regressors(with(*lags, 0))))?;
    // One factor takes out the measurements, a step at a time. A small one for each step then takes out the past actions.
    let [measurements, actions, action, next] = layout.parts(with(most, layout.reach.past_actions));
    let rest = actions.len() + d;
    let whole = factor_in_order(data, [action, measurements, actions, next, 0..0])?;
    for past_measurements in 0..=most {
        let factor =
            unexplained(&whole, rest, layout.regressors(with(past_measurements, 0))).factor(RIDGE)?;
        for past_actions in 0..=layout.reach.past_actions {
            let structure = with(past_measurements, past_actions);
            let count = layout.regressors(structure);
            let fit = || misfit(data, count, unexplained(&factor, d, past_actions * k));
            let Some(misfit) = suffice(data, count).then(fit).flatten() else { break };
            let charged = charge(past_measurements, current.past_measurements, d * d)
                + charge(past_actions, current.past_actions, d * k);
            let mut merit = misfit.evidence_over(*plain.get_or_insert(misfit)) - charged;
            // A burst of motion raises the least error until it hides what the past steps explain, and a poor fit can
            // then have less volume than a good one. Those in use stay, and more must show their worth over them.
            if misfit.is_capped && structure == current.with_constant() {
                (best, hidden) = ((0.0, structure), Some((misfit, charged)));
            }
            if let Some((in_use, paid)) = hidden {
                let adds = structure.union(current) == structure;
                merit = if adds { misfit.evidence_over(in_use) - (charged - paid) } else { 0.0 };
            }
            if merit > best.0 {
                best = (merit, structure);
            }
        }
    }
    plain.map(|_| best.1)
}

fn needs_constant(data: &Regression, layout: &Layout, lags: Structure, in_use: bool) -> Option<bool> {
    let without = Structure { constant: false, ..lags };
    let [measurements, actions, action, next] = layout.parts(without);
    let count = Some(layout.regressors(without)).filter(|count| suffice(data, count + 1))?;
    let factor =
        factor_in_order(data, [measurements, actions, action, layout.one()..layout.one() + 1, next])?;
    let fit = |count| misfit(data, count, unexplained(&factor, layout.states, count));
    let evidence = fit(count + 1)?.evidence_over(fit(count)?);
    Some(evidence > price(layout.states) * if in_use { INCUMBENCY } else { 1.0 })
}
