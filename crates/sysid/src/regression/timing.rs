//! Logs whose rows are not the steps that they seem to be.

use super::Log;
use super::fit::{Fit, Signal, Term};

/// The most signals and transitions that the search for late inputs looks at.
const MOST_SIGNALS: usize = 64;
const MOST_TRANSITIONS: usize = 20_000;
/// An F statistic above the first is an effect, and one below the second is none.
const EVIDENT: f64 = 25.0;
const ABSENT: f64 = 9.0;

/// For how many rows each reading is repeated, if a signal is logged faster than it is measured.
/// A coarse sensor repeats too, but for times that differ widely.
#[doc(hidden)]
pub fn rows_per_reading<'a>(stretches: impl IntoIterator<Item = &'a [f64]>) -> Option<f64> {
    let mut lengths = Vec::new();
    for values in stretches {
        let runs: Vec<usize> = values.chunk_by(|one, next| one == next).map(<[f64]>::len).collect();
        lengths.extend_from_slice(runs.get(1..runs.len().saturating_sub(1)).unwrap_or_default());
    }
    lengths.sort_unstable();
    let shortest =
        *lengths.get(lengths.len() / 10).filter(|shortest| **shortest > 1 && lengths.len() >= 8)?;
    // Unless one rate is a multiple of the other, two lengths take turns.
    let usual: Vec<usize> =
        lengths.iter().copied().filter(|own| (shortest..=shortest + 1).contains(own)).collect();
    let mean = usual.iter().sum::<usize>() as f64 / usual.len() as f64;
    let is_whole =
        |length: usize| 10 * lengths.iter().filter(|own| *own % length == 0).count() >= 9 * lengths.len();
    match is_whole(shortest) && 4 * usual.len() >= lengths.len() {
        true => Some(shortest as f64),
        false => (20 * usual.len() >= 17 * lengths.len()).then_some(mean),
    }
}

/// What is wrong with the timing of the logs, and how to mend it.
pub(super) fn fault(logs: &[Log], signals: &[Signal]) -> Option<String> {
    oversampling(logs).or_else(|| late_inputs(logs, signals))
}

fn oversampling(logs: &[Log]) -> Option<String> {
    let rows = |state: usize| {
        rows_per_reading(
            logs.iter().map(|log| &log.states.as_slice()[state * log.states.nrows()..][..log.states.nrows()]),
        )
    };
    let found = (0..logs[0].states.ncols()).filter_map(|state| Some((rows(state)?, state)));
    let (rows, state) = found.max_by(|one, other| one.0.total_cmp(&other.0))?;
    let short = |value: f64| format!("{value:.2e}").parse().unwrap_or(value);
    let fix = match logs[0].source.as_ref().and_then(|source| source.step) {
        Some(step) => {
            format!("give --resample {}", format!("{:.5e}", step * rows).parse().unwrap_or(step * rows))
        }
        None => "keep one row for each reading".into(),
    };
    let name = logs[0].name(state);
    Some(format!(
        "each reading of {name} stands in {} rows, as it is logged faster than it is measured; {fix}",
        short(rows)
    ))
}

/// Finds inputs that stand in the row of the state that they led to, as a mean over the past interval does.
///
/// Feedback also ties an input to its own row's state. But then the earlier input still has its effect, or
/// the earlier state tells nothing more about the input.
fn late_inputs(logs: &[Log], signals: &[Signal]) -> Option<String> {
    let (states, width) = (logs[0].states.ncols(), Some(signals.len()).filter(|own| *own <= MOST_SIGNALS)?);
    // A log's last input may be missing.
    let steps =
        || logs.iter().flat_map(|log| (0..log.states.nrows().saturating_sub(2)).map(move |step| (log, step)));
    let present = (0..width).map(|signal| Term::Past { signal, lag: 0 });
    let terms = [Term::One].into_iter().chain(present).chain((states..width).map(Term::Next));
    let mut fit = Fit::new(terms.collect(), states, signals);
    fit.add(steps().step_by(steps().count() / MOST_TRANSITIONS + 1));
    if fit.count < 3 * fit.regressors || fit.first_collinear().is_some() {
        return None;
    }
    // The F statistic of the columns `tested`, among those `given`, in explaining a column.
    let statistic = |column: usize, given: &[usize], tested: std::ops::Range<usize>| {
        let fewer: Vec<usize> = given.iter().copied().filter(|at| !tested.contains(at)).collect();
        let [with, without] =
            [given, &fewer].map(|given| fit.left_by(column, given).max(fit.negligible(column)));
        ((without / with).powi(2) - 1.0) * (fit.count - given.len()) as f64
    };
    let (regressors, all): (Vec<usize>, _) = ((0..fit.regressors).collect(), 0..fit.terms.len());
    let is_late = |input: &usize| {
        let (own, next) = (1 + input, 1 + width + input - states);
        let effect = |of: usize| {
            (0..states)
                .map(|state| statistic(fit.regressors + state, &regressors, of..of + 1))
                .fold(0.0, f64::max)
        };
        let others: Vec<usize> = all.clone().filter(|at| *at != next).collect();
        let late = effect(next);
        late > EVIDENT.max(0.04 * fit.count as f64)
            && effect(own) < ABSENT.max(0.05 * late)
            && statistic(next, &others, 1..1 + states) > 0.5 * late
    };
    let late: Vec<usize> = (states..width).filter(is_late).collect();
    let names: Vec<String> = late.iter().map(|input| logs[0].name(*input)).collect();
    let headings: Option<Vec<String>> = late.iter().map(|input| logs[0].heading(*input)).collect();
    let fix = match headings.map(|headings| headings.join(",")) {
        Some(list) if list.contains(|c: char| !c.is_alphanumeric() && !",._".contains(c)) => {
            format!("give --shift '{list}'")
        }
        Some(list) => format!("give --shift {list}"),
        None => "shift it up by one row".into(),
    };
    (!late.is_empty()).then(|| {
        format!(
            "{} acts on the state of its own row, so it belongs to the row before, as when a row holds the mean \
             over the interval that ends there; {fix}",
            names.join(", ")
        )
    })
}
