//! Wild readings, which least squares would follow.

use super::diagnosis::{Fault, explain};
use super::fit::{Signal, Solution, transitions};
use super::robust::{Robust, plain_fit};
use super::{Log, order};
use std::ops::Range;

/// A one-step error of this many standard deviations needs a cause.
const SURPRISING: f64 = 8.0;
/// Transitions decide a fit if they move a coefficient by this many standard errors.
const DECISIVE: f64 = 3.0;
/// Lags that take this share off the error are more than the averaging of a noisy sensor.
const MEMORY: f64 = 0.35;
/// Lags that take this share off have explained the surprises.
const EXPLAINED: f64 = 0.7;
/// The most lags and regressors of a model that may clear a reading.
const MOST_LAGS: usize = 10;
const MOST_REGRESSORS: usize = 64;
const SHOWN: usize = 10;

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
    clear_by_lags(&mut found, &model, logs, signals);

    if found.is_empty() {
        return screened;
    }
    let rest = without(logs, &found.iter().collect::<Vec<_>>());
    // After a pulse, a delay makes a surprise of all that shows the input's effect.
    if !shows_inputs(&rest, signals) && memory(logs, signals.len()) > EXPLAINED {
        return screened;
    }
    // A plant that needs lags departs from this model by itself, so only absurd readings count. The same
    // holds if the suspects are all that determines the fit.
    let is_undetermined = plain_fit(transitions(&rest, 0), logs[0].states.ncols(), signals).is_none();
    if is_undetermined || memory(&rest, signals.len()) > MEMORY {
        found.retain(|outlier| outlier.is_absurd(&model, logs));
    }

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

/// Drops the suspects that a model with lags predicts, as they show a delay or a hidden state.
fn clear_by_lags(found: &mut Vec<Outlier>, model: &Robust, logs: &[Log], signals: &[Signal]) {
    for lags in (1..=MOST_LAGS).take_while(|lags| (lags + 1) * signals.len() <= MOST_REGRESSORS) {
        if found.len() < 2 {
            return;
        }
        let Some(longer) = model.with_lags(logs, signals, lags) else { continue };
        let is_predicted = |outlier: &Outlier| {
            let Outlier { log, rows, fault, surprise } = outlier;
            let (log, first) =
                (&logs[*log], rows.start.checked_sub(usize::from(matches!(fault, Fault::State(_)))));
            // A fit bends to an absurd reading, so that it seems to predict it.
            first.filter(|first| *first >= lags && !outlier.is_absurd(model, logs)).is_some_and(|first| {
                (first..rows.end.min(log.states.nrows() - 1))
                    .all(|step| 4.0 * longer.miss(log, step) < *surprise)
            })
        };
        // One wrong reading soon after a step of an input looks like that step's late effect.
        if found.iter().filter(|own| own.fault != Fault::Jump && is_predicted(own)).count() > 1 {
            found.retain(|outlier| !is_predicted(outlier));
        }
    }
}

/// Whether every input has an effect beyond doubt.
fn shows_inputs(logs: &[Log], signals: &[Signal]) -> bool {
    let Some(states) = logs.first().map(|first| first.states.ncols()) else { return false };
    plain_fit(transitions(logs, 0), states, signals).is_some_and(|(fit, Solution { model, spread })| {
        let noise = fit.noise_root();
        let is_evident = |state: usize, term: usize| {
            model[(state, term)].abs() > SURPRISING * noise.row(state).norm() * spread.row(term).norm()
        };
        (1 + states..fit.regressors).all(|term| (0..states).any(|state| is_evident(state, term)))
    })
}

/// The share of the one-step error that lags would remove.
fn memory(logs: &[Log], width: usize) -> f64 {
    let signals: Vec<Signal> = (0..width).map(|signal| Signal::survey(logs, signal)).collect();
    let order = logs.first().and_then(|first| order::above(0, logs, first.states.ncols(), &signals));
    order.map_or(0.0, |order| order.gain)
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
    /// Whether its first reading lies outside the others by more than their range.
    fn is_absurd(&self, model: &Robust, logs: &[Log]) -> bool {
        let (Fault::State(signal) | Fault::Input(signal)) = self.fault else { return false };
        model.excess(&logs[self.log], signal, self.rows.start) > 1.0
    }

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
        let is_frozen = end - start > 2 && (start..end).all(|row| log.signal(signal, row) == value);
        let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
        let fault = if is_frozen { format!("is frozen at {value}") } else { format!("reads a wild {value}") };
        let (place, name) = (log.place(self.log, start..end), log.name(signal));
        format!("{place}: {name} {fault}, which the steps around it contradict, so it is left out")
    }
}
