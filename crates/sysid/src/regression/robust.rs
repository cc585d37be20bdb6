//! A one-step model that a few wrong readings cannot bend, by iteratively trimmed least squares.

use super::Log;
use super::fit::{Fit, Signal, Solution, Term, transitions};

/// The most transitions that the model is fitted to.
const SAMPLE: usize = 20_000;
/// The first fit leaves out values this many interquartile ranges from the median.
const FAR: f64 = 4.0;
/// Later fits leave out errors of this many standard deviations.
pub(super) const TRIMMED: f64 = 3.0;
const ROUNDS: usize = 5;
/// A fit with lags proves nothing unless it has this many more transitions than regressors.
const SPARE: usize = 8;
/// Only inputs get more lags than this, as those of the states would learn a glitch that recurs.
const STATE_LAGS: usize = 2;
/// A normal variable's standard deviation, over the median of its size.
const MEDIAN_TO_DEVIATION: f64 = 1.4826;

pub(super) struct Robust {
    terms: Vec<Term>,
    solution: Solution,
    /// The standard deviation of each state's one-step error.
    deviations: Vec<f64>,
    /// The least and the greatest value of each signal in the transitions that were kept.
    ranges: Vec<(f64, f64)>,
    /// The signals that seldom repeat, so that they can be told to be stuck.
    pub(super) restless: Vec<usize>,
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

fn repeats(log: &Log, signal: usize, step: usize) -> bool {
    step > 0 && log.signal(signal, step) == log.signal(signal, step - 1)
}

/// Whether a signal seldom has the same value twice running.
fn is_restless(logs: &[Log], signal: usize) -> bool {
    let starts_run = |(log, step): &(&Log, usize)| *step > 0 && !repeats(log, signal, step - 1);
    let (runs, long) = transitions(logs, 0)
        .filter(starts_run)
        .fold((0, 0), |(runs, long), (log, step)| (runs + 1, long + usize::from(repeats(log, signal, step))));
    4 * long < runs
}

/// The fit of the next states to a constant and the present signals. `None` if it is not determined.
pub(super) fn plain_fit<'a>(
    transitions: impl Iterator<Item = (&'a Log, usize)>,
    states: usize,
    signals: &[Signal],
) -> Option<(Fit, Solution)> {
    let present = (0..signals.len()).map(|signal| Term::Past { signal, lag: 0 });
    let mut fit = Fit::new([Term::One].into_iter().chain(present).collect(), states, signals);
    fit.add(transitions);
    let solution = fit.solve().filter(|_| fit.count > 2 * fit.regressors)?;
    Some((fit, solution))
}

impl Robust {
    /// `None` if the logs are too short to tell the usual from the wild.
    pub(super) fn new(logs: &[Log], signals: &[Signal]) -> Option<Self> {
        let (states, count) = (logs[0].states.ncols(), transitions(logs, 0).count());
        let sample: Vec<(&Log, usize)> = transitions(logs, 0).step_by(count / SAMPLE + 1).collect();
        if count < 4 * (signals.len() + 1) {
            return None;
        }
        let fences = |signal: usize| {
            let values = sorted(sample.iter().map(|(log, step)| log.signal(signal, *step)));
            let [low, median, high] = [1, 2, 3].map(|quarter| values[values.len() * quarter / 4]);
            (median, if high > low { FAR * (high - low) } else { f64::INFINITY })
        };
        let fences: Vec<(f64, f64)> = (0..signals.len()).map(fences).collect();
        let is_near = |(log, step): &(&Log, usize)| {
            let is_inside =
                |signal: usize, step| (log.signal(signal, step) - fences[signal].0).abs() <= fences[signal].1;
            (0..signals.len()).all(|signal| is_inside(signal, *step))
                && (0..states).all(|own| is_inside(own, step + 1))
        };
        // A coarse sensor mostly repeats itself, and a change by one of its steps is no surprise.
        let floor = |state: usize| {
            let changes =
                sample.iter().map(|(log, at)| (log.signal(state, at + 1) - log.signal(state, *at)).abs());
            let (repeats, least) =
                (changes.clone().filter(|own| *own == 0.0).count(), changes.filter(|own| *own > 0.0));
            let quantum = least.reduce(f64::min).filter(|_| 10 * repeats > sample.len()).unwrap_or(0.0);
            (0.5 * quantum).max(1e-9 * fences[state].0.abs()).max(f64::MIN_POSITIVE)
        };
        let floors: Vec<f64> = (0..states).map(floor).collect();
        let restless: Vec<usize> = (0..signals.len()).filter(|signal| is_restless(logs, *signal)).collect();
        let moves = |(log, step): &(&Log, usize)| {
            !restless
                .iter()
                .any(|own| repeats(log, *own, *step) || (*own < states && repeats(log, *own, step + 1)))
        };
        let fit = |kept: &[(&Log, usize)]| Self::of(kept, &sample, signals, &floors);
        let mut kept: Vec<(&Log, usize)> = sample.iter().copied().filter(is_near).filter(moves).collect();
        let mut model = fit(&kept).or_else(|| fit(&sample))?;
        for _ in 0..ROUNDS {
            // The transition after a large error starts from the reading that may have caused it.
            let is_usual = |(log, step): &(&Log, usize)| {
                (step.saturating_sub(1)..=*step).all(|step| model.surprise(log, step) <= TRIMMED)
            };
            let next: Vec<(&Log, usize)> = sample.iter().copied().filter(is_usual).collect();
            let is_same = |(one, other): (&(&Log, usize), &(&Log, usize))| one.1 == other.1;
            if next.len() == kept.len() && next.iter().zip(&kept).all(is_same) {
                break;
            }
            let Some(better) = fit(&next) else { break };
            (model, kept) = (better, next);
        }
        Some(Self { restless, ..model })
    }

    fn of(kept: &[(&Log, usize)], all: &[(&Log, usize)], signals: &[Signal], floors: &[f64]) -> Option<Self> {
        let (fit, solution) = plain_fit(kept.iter().copied(), floors.len(), signals)?;
        let range = |signal: usize| {
            let values = kept.iter().map(|(log, step)| log.signal(signal, *step));
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        };
        let ranges = (0..signals.len()).map(range).collect();
        let mut model = Self {
            terms: fit.terms[..fit.regressors].into(),
            solution,
            deviations: Vec::new(),
            restless: Vec::new(),
            ranges,
        };
        // A fit to few transitions understates its own errors.
        let correction = 1.0 + 2.0 * fit.regressors as f64 / (fit.count - fit.regressors) as f64;
        let deviation = |(state, floor): (usize, &f64)| {
            let errors = sorted(all.iter().map(|(log, step)| model.error(log, *step, state).abs()));
            let exact = 1e-9 * (model.ranges[state].1 - model.ranges[state].0);
            (correction * MEDIAN_TO_DEVIATION * errors[errors.len() / 2]).max(*floor).max(exact)
        };
        model.deviations = floors.iter().enumerate().map(deviation).collect();
        Some(model)
    }

    /// Least squares with `lags` on all of the logs, if that fits them about as well as this model fits
    /// the transitions that it kept. Its errors are measured in this model's standard deviations.
    pub(super) fn with_lags(&self, logs: &[Log], signals: &[Signal], lags: usize) -> Option<Self> {
        let first = |lag: usize| if lag > STATE_LAGS { self.deviations.len() } else { 0 };
        let past = (0..=lags)
            .flat_map(|lag| (first(lag)..signals.len()).map(move |signal| Term::Past { signal, lag }));
        let terms: Vec<Term> = [Term::One].into_iter().chain(past).collect();
        let mut fit = Fit::new(terms.clone(), self.deviations.len(), signals);
        fit.add(transitions(logs, lags).step_by(transitions(logs, lags).count() / SAMPLE + 1));
        let solution = (fit.count >= fit.regressors + SPARE).then(|| fit.solve())??;
        let noise = fit.noise_root();
        (self.size(noise.row_iter().map(|row| row.norm())) <= TRIMMED).then(|| Self {
            terms,
            solution,
            deviations: self.deviations.clone(),
            ranges: self.ranges.clone(),
            restless: Vec::new(),
        })
    }

    /// The largest error of a transition, in standard deviations.
    pub(super) fn miss(&self, log: &Log, step: usize) -> f64 {
        self.size((0..self.deviations.len()).map(|state| self.error(log, step, state)))
    }

    fn error(&self, log: &Log, step: usize, state: usize) -> f64 {
        let row = self.solution.model.row(state);
        log.signal(state, step + 1)
            - row.iter().zip(&self.terms).map(|(own, term)| own * term.at(log, step)).sum::<f64>()
    }

    fn size(&self, errors: impl Iterator<Item = f64>) -> f64 {
        errors.zip(&self.deviations).map(|(error, deviation)| (error / deviation).abs()).fold(0.0, f64::max)
    }

    /// As [`miss`](Self::miss). Far from the data that it was fitted to, the model's own error counts too.
    pub(super) fn surprise(&self, log: &Log, step: usize) -> f64 {
        let size = self.miss(log, step);
        if size <= TRIMMED {
            return size;
        }
        let along =
            |column: &[f64]| column.iter().zip(&self.terms).map(|(own, term)| own * term.at(log, step)).sum();
        let leverage =
            self.solution.spread.as_slice().chunks(self.terms.len()).map(along).fold(1.0, f64::hypot);
        (size / leverage).min(f64::MAX.sqrt())
    }

    /// How far the logged states are from the model's path from `step`, in standard deviations, at each
    /// later step, and the state that is farthest.
    pub(super) fn departures<'a>(
        &'a self,
        log: &'a Log,
        step: usize,
    ) -> impl Iterator<Item = (f64, usize)> + 'a {
        let states = self.deviations.len();
        let mut path: Vec<f64> = (0..states).map(|state| log.signal(state, step)).collect();
        (step..log.states.nrows() - 1).map(move |step| {
            let value = |term: &Term| match *term {
                Term::Past { signal, .. } if signal < states => path[signal],
                other => other.at(log, step),
            };
            let next = |state| {
                self.solution
                    .model
                    .row(state)
                    .iter()
                    .zip(&self.terms)
                    .map(|(own, term)| own * value(term))
                    .sum()
            };
            path = (0..states).map(next).collect();
            let size = |state: usize| {
                (((log.signal(state, step + 1) - path[state]) / self.deviations[state]).abs(), state)
            };
            (0..states).map(size).max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default()
        })
    }

    /// How far a reading lies outside the range of its signal, over that range.
    pub(super) fn excess(&self, log: &Log, signal: usize, step: usize) -> f64 {
        let ((low, high), value) = (self.ranges[signal], log.signal(signal, step));
        (low - value).max(value - high) / (high - low)
    }
}
