//! Whether two sets of data come from one plant.

use super::evidence::{evidence, studentized};
use super::{RIDGE, Regression};
use dolqr_core::dense::inner;
use dolqr_core::scratch::{Scratch, inverse};

/// Data whose noise has over this many times the variance of the agent's own would drown those.
const LOUDEST: f64 = 25.0;

/// Data, with the scatter of the residuals of their own fit.
#[derive(Debug, Clone, PartialEq)]
pub struct Fit {
    pub data: Regression,
    pub residuals: Scratch,
}

impl Fit {
    /// `None` if the data are no scatter of any samples.
    pub(super) fn of(data: Regression) -> Option<Self> {
        Some(Self { residuals: data.clone().into_residuals()?, data })
    }

    /// The evidence that they come from another plant than `other` of the same layout, by Chow's statistic.
    pub(super) fn conflict(&self, other: &Self) -> Option<f64> {
        let (own, theirs, d) = (&self.data, &other.data, self.data.layout.states as f64);
        let (freedom, shared) = (own.freedom() + theirs.freedom() - d - 1.0, own.samples.min(theirs.samples));
        if freedom < 1.0 || shared < 1.0 {
            return Some(0.0);
        }
        let apart = self.residuals.clone().plus(1.0, &other.residuals);
        let rise = own.clone().plus(1.0, theirs).into_residuals()?.plus(-1.0, &apart);
        let precision = inverse(&*apart.scaled(freedom.recip()).factor(RIDGE)?);
        // Data that are merely noisier than the others are judged by their own noise.
        let loudness = inner(&precision, &self.residuals) / (d * own.freedom().max(1.0));
        let size = inner(&precision, &rise).max(0.0) / loudness.max(1.0);
        Some(evidence(studentized(size, d * freedom), d * shared.min(own.layout.regressors() as f64)))
    }

    /// The same against a neighbour's data, which may be anything.
    pub(super) fn objection(&self, theirs: Regression) -> f64 {
        let theirs = Self::of(theirs).filter(|theirs| !theirs.drowns(self));
        theirs.and_then(|theirs| self.conflict(&theirs)).unwrap_or(f64::INFINITY)
    }

    /// Chow's test measures a conflict by the noise of both, so data that are loud enough pass it whatever they say.
    fn drowns(&self, quiet: &Self) -> bool {
        let most = loudest(quiet.data.freedom());
        let is_loud = |i: usize| self.data.variance(&self.residuals, i) > most * quiet.residuals[(i, i)];
        self.data.suffices() && quiet.data.suffices() && (0..self.data.layout.states).any(is_loud)
    }

    /// Whether `theirs` move far more in a step. That is all that data can tell while they are too few for a fit.
    pub(super) fn is_outrun_by(&self, theirs: &Regression) -> bool {
        let most = loudest(self.data.samples.max(1.0)) * theirs.samples.max(1.0);
        (0..self.data.layout.states).any(|i| theirs.motion(i) > most * self.data.motion(i))
    }
}

/// The largest variance that is borne beside a sum of squares of 1 with this `freedom`. One from few samples may be far too low.
fn loudest(freedom: f64) -> f64 {
    LOUDEST.powf(1.0 + 8.0 / freedom) / freedom
}

#[cfg(test)]
mod tests {
    use super::super::{Layout, Structure};
    use super::*;
    use dolqr_core::{Matrix, Purpose, Seed};

    /// Rows `(y, u, y')` of `y' = y / 2 + effect u + noise w`.
    fn samples(count: usize, effect: f64, noise: f64, seed: u64) -> Matrix {
        let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Disturbance);
        let mut rows = Matrix::from_fn(count, 3, |_, _| stream.normal());
        rows.row_iter_mut().for_each(|mut row| row[2] = 0.5 * row[0] + effect * row[1] + noise * row[2]);
        rows
    }

    fn data(rows: &Matrix) -> Regression {
        let layout = Layout { states: 1, inputs: 1, structure: Structure::PLAIN };
        Regression { layout, scatter: Scratch::of(rows.transpose() * rows), samples: rows.nrows() as f64 }
    }

    /// The sum of squared residuals, by Gram and Schmidt.
    fn misfit(rows: &Matrix) -> f64 {
        let first = rows.column(0).normalize();
        let second = (rows.column(1) - &first * first.dot(&rows.column(1))).normalize();
        rows.column(2).norm_squared()
            - first.dot(&rows.column(2)).powi(2)
            - second.dot(&rows.column(2)).powi(2)
    }

    #[test]
    fn a_conflict_is_the_evidence_of_chow_s_statistic() {
        let (own, theirs) = (samples(100, 1.0, 0.9, 1), samples(300, 2.0, 1.1, 2));
        let both = Matrix::from_fn(400, 3, |i, j| if i < 100 { own[(i, j)] } else { theirs[(i - 100, j)] });
        let likelihood_ratio = 394.0 * (misfit(&both) / (misfit(&own) + misfit(&theirs))).ln();
        let (found, expected) =
            (Fit::of(data(&own)).unwrap().objection(data(&theirs)), evidence(likelihood_ratio, 2.0));
        assert!(expected > 10.0 && (found / expected - 1.0).abs() < 0.01, "{found} against {expected}");
    }

    #[test]
    fn data_of_the_same_plant_are_refused_only_if_they_are_far_noisier() {
        let own = Fit::of(data(&samples(1000, 1.0, 1.0, 1))).unwrap();
        let [like, loud] = [4.0, 7.0].map(|noise| own.objection(data(&samples(1000, 1.0, noise, 2))));
        assert!(like < 5.0 && loud == f64::INFINITY, "{like} {loud}");
    }
}
