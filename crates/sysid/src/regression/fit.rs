//! The least-squares problem of some logs, kept as a triangular factor.

use super::Log;
use dolqr_core::Matrix;

/// A column is collinear with others if they leave less than this share of its variation unexplained.
const COLLINEAR: f64 = 1e-7;
/// Transitions folded into the factor at a time, so that memory does not grow with the logs.
const BLOCK: usize = 1024;
/// How many rows of the logs show how their numbers were rounded.
const SAMPLE: usize = 1000;

/// A column of the problem.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Term {
    One,
    /// A signal, counting states first and then inputs, so many steps ago.
    Past {
        signal: usize,
        lag: usize,
    },
    /// A signal at the next step.
    Next(usize),
}

impl Term {
    /// Its value in the transition from `step` to the next.
    pub(super) fn at(self, log: &Log, step: usize) -> f64 {
        match self {
            Self::One => 1.0,
            Self::Past { signal, lag } => log.signal(signal, step - lag),
            Self::Next(state) => log.signal(state, step + 1),
        }
    }
}

/// Each transition that has `lags` steps before it in its log.
pub(super) fn transitions(logs: &[Log], lags: usize) -> impl Iterator<Item = (&Log, usize)> + Clone {
    logs.iter().flat_map(move |log| (lags..log.states.nrows().saturating_sub(1)).map(move |step| (log, step)))
}

/// What one column of the logs looks like.
pub(super) struct Signal {
    /// Over the steps that start a transition.
    pub(super) range: f64,
    largest: f64,
    /// The root mean square error of writing it with as few digits as it has.
    pub(super) rounding: f64,
}

impl Signal {
    pub(super) fn survey(logs: &[Log], signal: usize) -> Self {
        let values = || transitions(logs, 0).map(|(log, step)| log.signal(signal, step));
        let (low, high) = values().fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let last = logs
            .iter()
            .filter(|log| signal < log.states.ncols())
            .filter_map(|log| log.states.column(signal).iter().next_back().copied());
        let largest = last.chain([low, high]).fold(f64::MIN_POSITIVE, |largest, v| v.abs().max(largest));
        // The places of each number's first and last digits. Writers fix the decimals, or the digits in all.
        let places = |value: f64| {
            let text = format!("{:e}", value.abs());
            let (digits, first) = text.split_once('e')?;
            let first: i32 = first.parse().ok().filter(|_| value != 0.0)?;
            Some((first, first - digits.len().saturating_sub(2) as i32))
        };
        let places: Vec<_> = values().step_by(values().count() / SAMPLE + 1).filter_map(places).collect();
        let finest = places.iter().map(|(_, last)| *last).min().unwrap_or(0);
        let longest = places.iter().map(|(first, last)| first - last).max().unwrap_or(0);
        let squares: f64 = places.iter().map(|(first, _)| 100f64.powi(finest.max(first - longest))).sum();
        let grain = (squares / places.len().max(1) as f64).sqrt();
        // A signal of a few levels, such as a switch, is exact.
        let rounding = if 20.0 * grain < high - low { grain / 12f64.sqrt() } else { 0.0 };
        Self { range: high - low, largest, rounding }
    }
}

/// The `R` of a QR factorisation of the regressors and then the next states, each over its `scale`.
#[derive(Clone)]
pub(super) struct Fit {
    factor: Matrix,
    scale: Vec<f64>,
    pub(super) terms: Vec<Term>,
    pub(super) regressors: usize,
    pub(super) count: usize,
}

/// A fit's coefficients, with a row for each state and a column for each regressor.
pub(super) struct Solution {
    pub(super) model: Matrix,
    /// A root of `(Z'Z)^-1`, with a row for each regressor.
    pub(super) spread: Matrix,
}

impl Fit {
    pub(super) fn new(mut terms: Vec<Term>, states: usize, signals: &[Signal]) -> Self {
        let regressors = terms.len();
        terms.extend((0..states).map(Term::Next));
        let scale = |term: &Term| match *term {
            Term::One => 1.0,
            Term::Past { signal, .. } | Term::Next(signal) => signals[signal].largest,
        };
        let (scale, width) = (terms.iter().map(scale).collect(), terms.len());
        Self { factor: Matrix::zeros(width, width), scale, terms, regressors, count: 0 }
    }

    pub(super) fn add<'a>(&mut self, mut transitions: impl Iterator<Item = (&'a Log, usize)>) {
        let width = self.scale.len();
        loop {
            let block: Vec<_> = transitions.by_ref().take(BLOCK).collect();
            if block.is_empty() {
                return;
            }
            let entry = |i: usize, j: usize| match i.checked_sub(width) {
                Some(row) => self.terms[j].at(block[row].0, block[row].1) / self.scale[j],
                None => self.factor[(i, j)],
            };
            self.factor = Matrix::from_fn(width + block.len(), width, entry).qr().r();
            self.count += block.len();
        }
    }

    /// The same problem with only these regressors, in this order.
    pub(super) fn with_regressors(&self, kept: impl Iterator<Item = usize>) -> Self {
        let columns: Vec<usize> = kept.chain(self.regressors..self.terms.len()).collect();
        Self {
            factor: self.factor.select_columns(&columns).qr().r(),
            scale: columns.iter().map(|at| self.scale[*at]).collect(),
            terms: columns.iter().map(|at| self.terms[*at]).collect(),
            regressors: columns.len() + self.regressors - self.terms.len(),
            count: self.count,
        }
    }

    /// The root of the sum of squares of a column, less what the first `regressors` explain.
    pub(super) fn unexplained(&self, column: usize, regressors: usize) -> f64 {
        self.factor.column(column).rows_range(regressors..).norm() * self.scale[column]
    }

    /// The same, less what the columns `given` explain.
    pub(super) fn left_by(&self, column: usize, given: &[usize]) -> f64 {
        let columns = [given, &[column]].concat();
        self.factor.select_columns(&columns).qr().r()[(given.len(), given.len())].abs() * self.scale[column]
    }

    /// With an intercept, a column's offset says nothing about how much it varies.
    pub(super) fn variation(&self, column: usize) -> f64 {
        self.unexplained(column, usize::from(self.terms[0] == Term::One).min(column))
    }

    /// What is left of a column that is a sum of others, in floating point.
    pub(super) fn negligible(&self, column: usize) -> f64 {
        (COLLINEAR * self.variation(column)).max(1e-13 * self.unexplained(column, 0))
    }

    pub(super) fn first_collinear(&self) -> Option<usize> {
        (0..self.regressors).find(|at| self.unexplained(*at, *at) <= self.negligible(*at))
    }

    /// The weights with which the columns before `column` best explain it.
    pub(super) fn explanation(&self, column: usize) -> Vec<f64> {
        let own = self.factor.view((0, column), (column, 1));
        let weights = self.factor.view((0, 0), (column, column)).solve_upper_triangular(&own);
        (0..column)
            .map(|at| {
                weights.as_ref().map_or(0.0, |weights| weights[at] * self.scale[column] / self.scale[at])
            })
            .collect()
    }

    /// `None` if regressors are collinear.
    pub(super) fn solve(&self) -> Option<Solution> {
        let size = self.first_collinear().is_none().then_some(self.regressors)?;
        let solve = |rhs: &Matrix| self.factor.view((0, 0), (size, size)).solve_upper_triangular(rhs);
        let scaled = solve(&self.factor.view_range(..size, size..).into_owned())?;
        Some(Solution {
            model: scaled
                .transpose()
                .map_with_location(|i, j, value| value * self.scale[size + i] / self.scale[j]),
            spread: solve(&Matrix::identity(size, size))?
                .map_with_location(|i, _, value| value / self.scale[i]),
        })
    }

    /// The mean product of each two regressors, less what an intercept explains.
    pub(super) fn mean_products(&self) -> Matrix {
        let first = usize::from(self.terms[0] == Term::One);
        let root = self.factor.view_range(first..self.regressors, ..self.regressors);
        let root = root.map_with_location(|_, j, value| value * self.scale[j] / (self.count as f64).sqrt());
        root.tr_mul(&root)
    }

    /// An `L` for which `L L'` is the residuals' sum of squares over their degrees of freedom.
    pub(super) fn noise_root(&self) -> Matrix {
        let (size, freedom) = (self.regressors, (self.count - self.regressors) as f64);
        let residual = self.factor.view_range(size.., size..).transpose();
        residual.map_with_location(|i, _, value| value * self.scale[size + i] / freedom.sqrt())
    }
}
