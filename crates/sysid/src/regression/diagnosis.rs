//! Which reading is to blame for a large one-step error.
//!
//! A large error alone proves nothing, as an upset or a delay gives one too. A wrong reading of a state is
//! an additive outlier: the next sound reading is back on the model's path. A wrong reading of an input lies
//! outside the range of the others, and has none of the effect that they have.

use super::Log;
use super::robust::{Robust, TRIMMED};
use std::ops::Range;

/// The most wrong readings in a row that the model's path is followed across.
const LONGEST_RUN: usize = 32;
/// By how much of the others' range a reading lies outside it to be suspect, and to be absurd.
const OUTSIDE: f64 = 0.1;
const FAR_OUTSIDE: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    State(usize),
    Input(usize),
    /// The states jump, and go on from there.
    Jump,
}

/// The repeats in a run of equal readings that the transition from `step` uses, if the model disputes most of it.
fn stuck(model: &Robust, log: &Log, step: usize, signal: usize) -> Option<(Range<usize>, Fault)> {
    let (is_state, last) = (signal < log.states.ncols(), log.states.nrows() - 1);
    // An input's last row leads nowhere.
    let (row, rows) = if is_state { (step + 1, last + 1) } else { (step, last) };
    let is_same = |other: &usize| log.signal(signal, *other) == log.signal(signal, row);
    let first = (0..row).rev().take(LONGEST_RUN).take_while(is_same).last().unwrap_or(row);
    let near = first..(row..rows).take(LONGEST_RUN).take_while(is_same).last()?.min(last - 1);
    let disputed = near.clone().filter(|step| model.surprise(log, *step) > TRIMMED).count();
    (disputed >= 3 && 2 * disputed > near.len()).then(|| {
        let rows = row.min(first + 1)..(row..rows).find(|other| !is_same(other)).unwrap_or(rows);
        (rows, if is_state { Fault::State(signal) } else { Fault::Input(signal) })
    })
}

/// Why the transition from `step` is surprising.
pub(super) fn explain(model: &Robust, log: &Log, step: usize) -> (Range<usize>, Fault) {
    let (states, inputs, last) = (log.states.ncols(), log.inputs.ncols(), log.states.nrows() - 1);
    let outside = |mut signals: Range<usize>, row: usize, by: f64| {
        signals.find(|signal| model.excess(log, *signal, row) > by).map(|signal| (row, signal))
    };
    if let Some((row, signal)) = outside(states..states + inputs, step, FAR_OUTSIDE) {
        return (row..row + 1, Fault::Input(signal));
    }
    if let Some(found) = model.restless.iter().find_map(|signal| stuck(model, log, step, *signal)) {
        return found;
    }
    let mut path = model.departures(log, step).take(LONGEST_RUN + 1);
    // A run that starts mildly may be cleared later, so an absurd reading must start a run of its own.
    let is_absurd = |row: usize| outside(0..states, row, FAR_OUTSIDE).is_some();
    if let Some((size, state)) = path.next()
        && let Some(run) = path.position(|(later, _)| 4.0 * later < size)
        && model.surprise(log, step + run + 1) > TRIMMED
        && (is_absurd(step + 1) || !(step + 2..step + run + 2).any(is_absurd))
    {
        return (step + 1..step + run + 2, Fault::State(state));
    }
    // At the ends of a log there is no path to return to.
    let bar = |row: usize| if row == 0 || row == last { OUTSIDE } else { FAR_OUTSIDE };
    let found = outside(0..states, step, bar(step))
        .or_else(|| outside(states..states + inputs, step, OUTSIDE))
        .or_else(|| outside(0..states, step + 1, bar(step + 1)));
    match found {
        Some((row, signal)) if signal < states => {
            let end = (row + 1..=last).find(|row| outside(0..states, *row, FAR_OUTSIDE).is_none());
            (row..end.unwrap_or(last + 1), Fault::State(signal))
        }
        Some((row, signal)) => (row..row + 1, Fault::Input(signal)),
        None => (step..step + 1, Fault::Jump),
    }
}
