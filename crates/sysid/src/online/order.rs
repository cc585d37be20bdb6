//! The model's order and dead time. Each past step must earn its place by the evidence for its coefficients.

use super::Structure;
use super::evidence::{DECISIVE, STRONG, evidence};
use super::regression::{RIDGE, Regression, principal, unexplained};
use dolqr_core::scratch::Scratch;
use std::ops::Range;

/// A dead time is looked for with this many actions in a row, as under a drifting load only their differences show.
/// Four times as many are tried too, as a noisy sensor spreads their effect thinly.
const PROBED_ACTIONS: usize = 3;

/// One round of coordinate ascent from the `current` structure, within that of the `data`. A past step takes this `needed` evidence.
pub(super) fn select(data: &Regression, current: Structure, needed: f64) -> Option<Structure> {
    let (layout, reach) = (data.layout, data.layout.structure);
    let (d, k, first) = (layout.states, layout.inputs, layout.first_action());

    let blurred = data.blurred();
    let beside = |actions: usize| {
        let taken = k * actions;
        let order = |at: usize| if at < taken { first + k * current.delay + at } else { at - taken };
        blocks((&blurred, needed), taken, d, reach.measurements, order)
    };
    let mut measurements = beside(current.actions)?;
    // Under feedback, past actions can stand in for past measurements, but only for as long as the law stays the same.
    if current.actions > measurements + PROBED_ACTIONS {
        measurements = measurements.max(beside(PROBED_ACTIONS)?);
    }

    let taken = d * measurements;
    let Some(Range { start, .. }) = strongest_lags(data, measurements)? else {
        return Some(Structure { measurements, ..Structure::PLAIN });
    };
    let older = |at: usize| if at < taken { at } else { first + k * start + at - taken };
    let end = start + blocks((data, needed), taken, k, reach.actions - start, older)?;
    let newer = |at: usize| if at < taken { at } else { first + k * end - 1 - (at - taken) };
    let actions = blocks((data, needed), taken, k, end, newer)?;
    Some(Structure { measurements, delay: end - actions, actions })
}

/// How many actions a sample must hold, if the data show a dead time decisively.
pub(super) fn needed_actions(data: &Regression, measurements: usize) -> Option<usize> {
    strongest_lags(data, measurements).flatten().map(|lags| lags.end).filter(|end| *end > PROBED_ACTIONS)
}

/// The logarithm of the determinant of the scatter of its last `count` variables, less what the others predict.
fn volume(scatter: Scratch, count: usize) -> Option<f64> {
    let factor = scatter.factor(RIDGE)?;
    Some((factor.nrows() - count..factor.nrows()).map(|i| 2.0 * factor[(i, i)].ln()).sum())
}

/// The evidence for `added` regressors that shrink the [`volume`] of the residuals by `gain`, and make `total` in all.
fn evidence_for(data: &Regression, gain: f64, added: usize, total: usize) -> f64 {
    let d = data.layout.states;
    // With Bartlett's correction, the likelihood ratio is nearly chi-square.
    let freedom = data.samples - total as f64 + 0.5 * (added as f64 - d as f64 - 1.0);
    evidence(freedom * gain, (d * added) as f64)
}

/// How many of at most `most` blocks of `width` regressors to add to the first `taken` of an `order`. It is at least one.
fn blocks(
    (data, needed): (&Regression, f64),
    taken: usize,
    width: usize,
    most: usize,
    order: impl Fn(usize) -> usize,
) -> Option<usize> {
    let total = |count: usize| taken + count * width;
    let Some(most) = (2..=most).rfind(|count| data.suffices_for(2 * total(*count))) else { return Some(1) };
    let factor = data.factor_in(total(most), order)?;
    let misfit =
        |count: usize| volume(unexplained(&factor, data.layout.states, total(count)), data.layout.states);
    let mut best = (1, misfit(1)?);
    for count in 2..=most {
        let left = misfit(count)?;
        if evidence_for(data, best.1 - left, (count - best.0) * width, total(count)) > needed {
            best = (count, left);
        }
    }
    Some(best.0)
}

/// The few actions in a row that explain most, unless the newest alone does nearly as well.
fn strongest_lags(data: &Regression, measurements: usize) -> Option<Option<Range<usize>>> {
    let (layout, lags) = (data.layout, data.layout.structure.actions);
    let (d, k, taken) = (layout.states, layout.inputs, layout.states * measurements);
    let few = PROBED_ACTIONS.min(lags);
    if !data.suffices_for(taken + few * k) {
        return Some(None);
    }
    let rest = data.beyond(taken)?;
    let misfit = |start: usize, count: usize| {
        let place = |at: usize| if at < count { k * start + at } else { k * lags + at - count };
        volume(principal(&rest, count + d, place), d)
    };
    let none = misfit(0, 0)?;
    let support = |start: usize, count: usize| {
        misfit(start, count).map_or(f64::MIN, |left| evidence_for(data, none - left, count, taken + count))
    };
    let newest = support(0, k);
    let strongest = |width: usize| {
        let found = (width..=lags)
            .step_by(width / few)
            .map(|end| (support(end - width, width * k), end - width..end));
        let best = found.max_by(|left, right| left.0.total_cmp(&right.0))?;
        (best.0 > newest.max(0.0) + DECISIVE && data.suffices_for(taken + width * k)).then_some(best.1)
    };
    Some(strongest(few).or_else(|| strongest(4 * few)).or((newest > STRONG).then_some(0..1)))
}
