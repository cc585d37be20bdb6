//! Wild readings, which least squares would follow.
//!
//! A large error alone proves nothing, as an upset or a delay gives one too. A wrong reading of a state is
//! an additive outlier: the next sound reading is back on the model's path. A wrong reading of an input lies
//! outside the range of the others, and has none of the effect that they have.

use super::Log;
use super::fit::{Signal, transitions};
use super::robust::{Robust, TRIMMED, plain_fit};
use std::ops::Range;

/// A one-step error of this many standard deviations needs a cause.
const SURPRISING: f64 = 8.0;
/// The most wrong readings in a row that the model's path is followed across.
const LONGEST_RUN: usize = 32;
/// By how much of the others' range a reading lies outside it to be suspect, and to be absurd.
const OUTSIDE: f64 = 0.1;
const FAR_OUTSIDE: f64 = 3.0;
/// Transitions decide a fit if they move a coefficient by this many standard errors.
const DECISIVE: f64 = 3.0;
const SHOWN: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    State(usize),
    Input(usize),
    /// The states jump, and go on from there.
    Jump,
}

struct Outlier {
    log: usize,
    /// The rows that are wrong, or that a jump leaves.
    rows: Range<usize>,
    fault: Fault,
    surprise: f64,
}

/// What [`screen`] found.
#[derive(Default)]
pub(super) struct Screened {
    /// The logs without their wild readings, if they have any.
    pub(super) sound: Option<Vec<Log>>,
    /// The same without the jumps, if these decide the fit.
    pub(super) calm: Option<Vec<Log>>,
    pub(super) warnings: Vec<String>,
}

pub(super) fn screen(logs: &[Log], signals: &[Signal]) -> Screened {
    let mut screened = Screened::default();
    let is_trusted = logs.iter().any(|log| log.source.as_ref().is_some_and(|source| source.is_trusted));
    let Some(model) = Robust::new(logs, signals).filter(|_| !is_trusted) else { return screened };
    let (mut found, mut squares, mut count) = (Vec::new(), 0.0, 0_usize);
    for (index, log) in logs.iter().enumerate() {
        let mut step = 0;
        while step + 1 < log.states.nrows() {
            let surprise = model.surprise(log, step);
            let cause = (surprise > SURPRISING).then(|| explain(&model, log, step));
            found.extend(cause.clone().map(|(rows, fault)| Outlier { log: index, rows, fault, surprise }));
            if cause.is_none() {
                (squares, count) = (squares + surprise.powi(2), count + 1);
            }
            step = cause.map_or(step + 1, |(rows, _)| rows.end);
        }
    }
    // Many jumps are the plant's own way, and raise the bar for all.
    let jumps = || found.iter().filter(|outlier| outlier.fault == Fault::Jump);
    if jumps().count() > 1 + count / 100 {
        (squares, count) =
            (squares + jumps().map(|own| own.surprise.powi(2)).sum::<f64>(), count + jumps().count());
        found.retain(|outlier| outlier.fault != Fault::Jump);
    }
    found.retain(|outlier| outlier.surprise > SURPRISING * (squares / count.max(1) as f64).sqrt());

    let (jumps, wild): (Vec<&Outlier>, Vec<&Outlier>) =
        found.iter().partition(|own| own.fault == Fault::Jump);
    let matters = |cut: &Vec<Log>| {
        influence(logs, cut, signals).is_some_and(|(shift, noise)| shift > DECISIVE || noise > 2.0)
    };
    screened.sound = (!wild.is_empty()).then(|| without(logs, &wild)).filter(matters);
    if screened.sound.is_some() {
        screened.warnings.extend(wild.iter().take(SHOWN).map(|outlier| outlier.describe(logs)));
        let more = wild.len().saturating_sub(SHOWN);
        screened
            .warnings
            .extend((more > 0).then(|| format!("wild readings are left out at {more} more places")));
    }
    let all = screened.sound.as_deref().unwrap_or(logs);
    let decides = |cut: &Vec<Log>| influence(all, cut, signals).is_some_and(|(shift, _)| shift > DECISIVE);
    screened.calm =
        (!jumps.is_empty()).then(|| without(logs, &found.iter().collect::<Vec<_>>())).filter(decides);
    if screened.calm.is_some() {
        screened.warnings.extend(jumps.iter().take(SHOWN).map(|outlier| outlier.describe(logs)));
    }
    screened
}

/// Why the transition from `step` is surprising.
fn explain(model: &Robust, log: &Log, step: usize) -> (Range<usize>, Fault) {
    let (states, inputs, last) = (log.states.ncols(), log.inputs.ncols(), log.states.nrows() - 1);
    let mut path = model.departures(log, step).take(LONGEST_RUN + 1);
    if let Some((size, state)) = path.next()
        && let Some(run) = path.position(|(later, _)| 4.0 * later < size)
        && model.surprise(log, step + run + 1) > TRIMMED
    {
        return (step + 1..step + run + 2, Fault::State(state));
    }
    let outside = |mut signals: Range<usize>, row: usize, by: f64| {
        signals.find(|signal| model.excess(log, *signal, row) > by).map(|signal| (row, signal))
    };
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

/// The logs, cut at these outliers, which are in order.
fn without(logs: &[Log], outliers: &[&Outlier]) -> Vec<Log> {
    let (mut parts, mut outliers) = (Vec::new(), outliers.iter().peekable());
    for (index, log) in logs.iter().enumerate() {
        let mut keep = |rows: Range<usize>| parts.extend((!rows.is_empty()).then(|| log.part(rows)));
        let mut start = 0;
        while let Some(Outlier { rows, fault, .. }) = outliers.next_if(|outlier| outlier.log == index) {
            keep(start..rows.start + usize::from(!matches!(fault, Fault::State(_))));
            start = rows.end;
        }
        keep(start..log.states.nrows());
    }
    parts
}

/// The most by which `all` differs from the fit to `cut`: a coefficient, in standard errors of the latter,
/// and a disturbance's variance, as a factor. `None` if `cut` does not determine a fit.
fn influence(all: &[Log], cut: &[Log], signals: &[Signal]) -> Option<(f64, f64)> {
    let states = all[0].states.ncols();
    let (fit, own) = plain_fit(transitions(cut, 0), states, signals)?;
    let Some((whole, other)) = plain_fit(transitions(all, 0), states, signals) else {
        return Some((f64::INFINITY, f64::INFINITY));
    };
    let (noise, wider, mut most) = (fit.noise_root(), whole.noise_root(), (0.0_f64, 0.0_f64));
    for (state, term) in (0..states).flat_map(|state| (1..fit.regressors).map(move |term| (state, term))) {
        let (deviation, shift) =
            (noise.row(state).norm(), own.model[(state, term)] - other.model[(state, term)]);
        most.0 = most.0.max(shift.abs() / (deviation * own.spread.row(term).norm()));
        most.1 = most.1.max((wider.row(state).norm() / deviation).powi(2));
    }
    Some(most)
}

impl Outlier {
    fn describe(&self, logs: &[Log]) -> String {
        let (log, Range { start, end }) = (&logs[self.log], self.rows.clone());
        let (Fault::State(signal) | Fault::Input(signal)) = self.fault else {
            return format!(
                "{}: the states jump by {:.0} times the usual error, and this one step sways the fit; if it is \
                 an upset or a break in the log, split the log there",
                log.place(self.log, end..end + 1),
                self.surprise
            );
        };
        let value = log.signal(signal, start);
        let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
        let (place, name) = (log.place(self.log, start..end), log.name(signal));
        format!(
            "{place}: {name} reads {value}, a wild value that the steps around it contradict, so it is left out"
        )
    }
}
