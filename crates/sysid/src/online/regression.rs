//! Least squares from a scatter matrix.

use super::{Layout, Level, Structure};
use dolqr_core::Matrix;
use dolqr_core::dense::{add_scaled, mirror_lower, solve_lower_transposed};
use dolqr_core::scratch::{Scratch, block, times, transposed};

/// Gives a matrix a Cholesky factor when a variable repeats others, as an action with no excitation does.
pub const RIDGE: f64 = 1e-11;
/// In weighing evidence, no linear model is trusted to predict better than this share of the variance of a step's motion.
/// On a plant with no noise, slight nonlinearity would otherwise pass for memory or for a change.
const LEAST_ERROR: f64 = 1e-4;
/// The same for what a past measurement adds to the newest.
const BLUR: f64 = 1e-3;

/// The sum of `v v'` over centred and equally weighted samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Regression {
    pub layout: Layout,
    pub scatter: Scratch,
    pub samples: f64,
}

impl Regression {
    pub fn empty(layout: Layout) -> Self {
        Self { layout, scatter: Scratch::zeros(layout.length(), layout.length()), samples: 0.0 }
    }

    /// The same data for another structure. Steps that they lack count as zero, and so say nothing of their coefficients.
    pub fn with(&self, structure: Structure) -> Self {
        let column = |column: usize| &self.scatter.as_slice()[column * self.layout.length()..];
        Self::select(self.layout, structure, column, 1.0, self.samples)
    }

    /// From a scatter of the layout `source`, times `factor`. Each `column` is read from its diagonal down.
    pub(super) fn select<'a>(
        source: Layout,
        structure: Structure,
        column: impl Fn(usize) -> &'a [f64],
        factor: f64,
        samples: f64,
    ) -> Self {
        let mut data = Self { samples, ..Self::empty(source.with(structure)) };
        let (size, parts, entries) =
            (data.layout.length(), data.layout.shared_with(source), data.scatter.as_mut_slice());
        for (j, from) in parts.iter().flat_map(|(start, places)| (*start..).zip(places.clone())) {
            for (start, rows) in parts.iter().filter(|(_, rows)| rows.end > from) {
                let skipped = from.saturating_sub(rows.start);
                add_scaled(
                    &mut entries[j * size + start + skipped..],
                    factor,
                    &column(from)[rows.start + skipped..rows.end],
                );
            }
        }
        mirror_lower(entries, size);
        data
    }

    /// With `other`, of the same layout, each of whose samples counts for `weight`.
    pub fn plus(self, weight: f64, other: &Self) -> Self {
        let samples = self.samples + weight * other.samples;
        Self { scatter: self.scatter.plus(weight, &other.scatter), samples, ..self }
    }

    /// With a `sign` of 1, the scatter about zero of data that were centred on this `level`. With -1, the reverse.
    pub(super) fn plus_level(mut self, sign: f64, level: &Level) -> Self {
        if level.samples > 0.0 {
            self.scatter =
                self.scatter.plus_product(sign * level.samples, &level.mean, transposed(&level.mean));
            // Rounding is of the size of the sums about zero, and must not make the scatter indefinite.
            (0..level.mean.len())
                .for_each(|i| self.scatter[(i, i)] += RIDGE * level.samples * level.mean[i].powi(2));
            self.samples = (self.samples + sign).max(0.0);
        }
        self
    }

    /// The samples that a fit leaves for measuring the noise.
    pub(super) fn freedom(&self) -> f64 {
        (self.samples - self.layout.regressors() as f64).max(0.0)
    }

    /// Whether the noise of a fit to this many regressors is measured well enough for its inverse to have a mean.
    pub(super) fn suffices_for(&self, regressors: usize) -> bool {
        self.samples >= (regressors + self.layout.states + 2) as f64
    }

    pub(super) fn suffices(&self) -> bool {
        self.suffices_for(self.layout.regressors())
    }

    /// The sum of the squares of a measurement's changes in one step.
    pub(super) fn motion(&self, state: usize) -> f64 {
        let next = self.layout.regressors() + state;
        (self.scatter[(next, next)] - 2.0 * self.scatter[(next, state)] + self.scatter[(state, state)])
            .max(0.0)
    }

    /// An error in the past measurements. Without noise those nearly repeat the newest, and what
    /// little they add must not pass for memory.
    fn blur(&self, at: usize) -> f64 {
        let d = self.layout.states;
        if (d..self.layout.first_action()).contains(&at) { BLUR * self.motion(at % d) } else { 0.0 }
    }

    /// What is added to a diagonal entry of the scatter before it is factored.
    pub(super) fn slack(&self, at: usize) -> f64 {
        self.least_error(at) + RIDGE * self.scatter[(at, at)]
    }

    fn least_error(&self, at: usize) -> f64 {
        at.checked_sub(self.layout.regressors()).map_or(0.0, |state| LEAST_ERROR * self.motion(state))
    }

    /// The Cholesky factor of the scatter of `count` regressors, of which the `i`-th is `order(i)`, and the next measurement.
    pub(super) fn factor_in(
        &self,
        count: usize,
        order: impl Fn(usize) -> usize,
        is_blurred: bool,
    ) -> Option<Scratch> {
        let size = count + self.layout.states;
        let place = |at: usize| if at < count { order(at) } else { self.layout.regressors() + at - count };
        let mut scatter = principal(&self.scatter, size, place);
        let blur = |at: usize| if is_blurred { self.blur(at) } else { 0.0 };
        (0..size).for_each(|j| scatter[(j, j)] += self.slack(place(j)) + blur(place(j)));
        scatter.factor(0.0)
    }

    /// The least-squares coefficients, and the Cholesky factor of the scatter.
    ///
    /// That keeps only a trace of the least error, or a burst would make the plant seem noisy for good.
    pub(super) fn solve(&self) -> Option<(Scratch, Scratch)> {
        let (d, n, mut whole) = (self.layout.states, self.layout.regressors(), self.scatter.clone());
        (n..n + d).for_each(|at| whole[(at, at)] += BLUR * self.least_error(at));
        let whole = whole.factor(RIDGE)?;
        let mut solution = Scratch::of(block(&whole, n..n + d, 0..n).transpose());
        solve_lower_transposed(&Scratch::of(block(&whole, 0..n, 0..n)), solution.as_mut_slice());
        Some((Scratch::of(transposed(&solution)), whole))
    }

    /// The scatter of the actions and the next measurement, less what the first `taken` regressors predict.
    pub(super) fn beyond(&self, taken: usize) -> Option<Scratch> {
        let (first, rest) = (self.layout.first_action(), self.layout.first_action()..self.layout.length());
        let factor = Scratch::of(block(&self.scatter, 0..taken, 0..taken)).factor(RIDGE)?;
        let explained = Scratch::of(block(&self.scatter, 0..taken, rest.clone())).whitened(&factor);
        let mut left = Scratch::of(block(&self.scatter, rest.clone(), rest.clone())).plus_product(
            -1.0,
            transposed(&explained),
            &explained,
        );
        for at in rest {
            let slack = if at < self.layout.regressors() { 0.0 } else { self.slack(at) };
            left[(at - first, at - first)] += RIDGE * self.scatter[(at, at)] + slack;
        }
        Some(left)
    }

    /// The sum of `e e'` over the residuals of their own fit, with the least error. `None` if they are no scatter.
    pub(super) fn into_residuals(mut self) -> Option<Scratch> {
        let slack = Scratch::from_fn(self.layout.length(), 1, |at, _| self.slack(at));
        slack.iter().enumerate().for_each(|(at, slack)| self.scatter[(at, at)] += slack);
        Some(unexplained(&*self.scatter.factor(0.0)?, self.layout.states, self.layout.regressors()))
    }

    /// The variance of the noise on one measurement, from those `residuals`. Like [`solve`](Self::solve), it keeps only a trace of the least error.
    pub(super) fn variance(&self, residuals: &Matrix, state: usize) -> f64 {
        let least = self.least_error(self.layout.regressors() + state);
        (residuals[(state, state)] - (1.0 - BLUR) * least) / self.freedom()
    }
}

/// `[-coefficients I]`, which takes a sample to its residual.
pub(super) fn residual_map(coefficients: &Matrix) -> Scratch {
    let (d, n) = coefficients.shape();
    Scratch::from_fn(d, n + d, |i, j| if j < n { -coefficients[(i, j)] } else { f64::from(j - n == i) })
}

/// The lower triangle of the principal submatrix of this `size`, whose `i`-th row and column are the matrix's `place(i)`.
pub(super) fn principal(matrix: &Matrix, size: usize, place: impl Fn(usize) -> usize) -> Scratch {
    let mut part = Scratch::zeros(size, size);
    for (j, out) in part.as_mut_slice().chunks_exact_mut(size).enumerate() {
        let column = &matrix.as_slice()[place(j) * matrix.nrows()..];
        (j..size).for_each(|i| out[i] = column[place(i)]);
    }
    part
}

/// The scatter of the last `count` variables of a Cholesky `factor`, less what its first `explained` ones predict.
pub(super) fn unexplained(factor: &Matrix, count: usize, explained: usize) -> Scratch {
    let size = factor.nrows();
    let tail = block(factor, size - count..size, explained..size);
    times(tail, tail.transpose())
}
