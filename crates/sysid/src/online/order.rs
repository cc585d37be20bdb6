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

    let beside = |actions: usize| {
        let taken = k * actions;
        let order = |at: usize| if at < taken { first + k * current.delay + at } else { at - taken };
        blocks((data, needed, true), taken, d, reach.measurements, order)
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
    let end = start + blocks((data, needed, false), taken, k, reach.actions - start, older)?;
    let newer = |at: usize| if at < taken { at } else { first + k * end - 1 - (at - taken) };
    let actions = blocks((data, needed, false), taken, k, end, newer)?;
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

/// With fewer than twice as many samples as regressors, that ratio has a far heavier tail than chi-square.
fn is_testable(data: &Regression, regressors: usize) -> bool {
    data.suffices_for(2 * regressors)
}

/// How many of at most `most` blocks of `width` regressors to add to the first `taken` of an `order`. It is at least one.
fn blocks(
    (data, needed, is_blurred): (&Regression, f64, bool),
    taken: usize,
    width: usize,
    most: usize,
    order: impl Fn(usize) -> usize,
) -> Option<usize> {
    let total = |count: usize| taken + count * width;
    let Some(most) = (2..=most).rfind(|count| is_testable(data, total(*count))) else { return Some(1) };
    let factor = data.factor_in(total(most), order, is_blurred)?;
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
        (best.0 > newest.max(0.0) + DECISIVE && is_testable(data, taken + width * k)).then_some(best.1)
    };
    Some(strongest(few).or_else(|| strongest(4 * few)).or((newest > STRONG).then_some(0..1)))
}

#[cfg(test)]
mod tests {
    use super::super::Layout;
    use super::*;
    use dolqr_core::{Matrix, Purpose, Seed};

    /// Samples of six slow oscillators that start from rest. Three inputs follow as many outputs, with this much `excitation`,
    /// and the first acts after 9 steps.
    fn data(samples: usize, excitation: f64, seed: u64) -> Regression {
        let layout =
            Layout { states: 12, inputs: 3, structure: Structure { actions: 12, ..Structure::PLAIN } };
        let (mut stream, next) = (Seed::new(seed, 0, 0).stream(Purpose::Disturbance), layout.regressors());
        let (mut rows, mut row) = (Matrix::zeros(layout.length(), samples), vec![0.0; layout.length()]);
        for mut column in rows.column_iter_mut() {
            row.copy_within(next.., 0);
            row.copy_within(12..next - 3, 15);
            (0..3).for_each(|j| row[12 + j] = row[4 * j] + excitation * stream.normal());
            for i in 0..12 {
                let (sin, cos) = (0.06 * (1 + i / 2) as f64).sin_cos();
                let turn = if i % 2 == 0 { sin } else { -sin };
                row[next + i] = 0.98 * (cos * row[i] + turn * row[i ^ 1]) + stream.normal();
            }
            row[next + 11] += excitation * row[12 + 3 * 9];
            column.copy_from_slice(&row);
        }
        Regression { layout, scatter: Scratch::of(&rows * rows.transpose()), samples: samples as f64 }
    }

    #[test]
    fn a_short_record_of_many_outputs_shows_no_dead_time_that_is_not_there() {
        for samples in [35, 56] {
            let found = (0..5000).filter(|seed| needed_actions(&data(samples, 0.0, *seed), 1).is_some());
            assert_eq!(found.count(), 0, "{samples}");
        }
        assert!(needed_actions(&data(100, 3.0, 1), 1).is_some_and(|actions| (10..=12).contains(&actions)));
    }
}
