//! One curve, over the trials so far.

use crate::results::{Band, Quantiles, Running, quantiles};

/// The most values that are kept for the quantiles of one kind of curve.
const MOST_KEPT: usize = 10_000_000;

#[derive(Clone)]
pub(super) struct Curve {
    means: Vec<Running>,
    /// Trial after trial, with NaN where one has no value. `None` if there would be too many.
    values: Option<Vec<f64>>,
}

impl Curve {
    /// `copies` is how many such curves all trials have in all.
    pub(super) fn new(points: usize, copies: usize) -> Self {
        let values = (points.saturating_mul(copies) <= MOST_KEPT).then(Vec::new);
        Self { means: vec![Running::default(); points], values }
    }

    /// Takes a value for each point, or none at all.
    pub(super) fn add(&mut self, values: impl IntoIterator<Item = Option<f64>>) {
        for (running, value) in self.means.iter_mut().zip(values) {
            value.into_iter().for_each(|value| running.add(value));
            self.values.iter_mut().for_each(|kept| kept.push(value.unwrap_or(f64::NAN)));
        }
    }

    pub(super) fn clear(&mut self) {
        self.means.fill(Running::default());
        self.values.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn band(&self) -> Band {
        self.means.iter().map(Running::estimate).collect()
    }

    pub(super) fn quantiles(&self) -> Vec<Quantiles> {
        let (Some(values), points) = (&self.values, self.means.len()) else { return Vec::new() };
        let at = |point| values.iter().skip(point).step_by(points).copied().filter(|value| !value.is_nan());
        (0..points).map(|point| quantiles(&mut Vec::from_iter(at(point)))).collect()
    }
}
