//! How figures vary over trials.

use super::Estimate;
use serde::{Deserialize, Serialize};

/// The quantiles at [`Statistics::LEVELS`]; `None` if no trial has a value.
pub type Quantiles = Option<[f64; 5]>;

/// One figure, over the trials that have it. Quantiles are interpolated linearly, as NumPy's are.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistics {
    /// How many trials have it. One that diverged has no cost or error.
    pub trials: usize,
    /// The mean.
    pub mean: f64,
    /// Its standard error; `None` for one trial.
    pub stderr: Option<f64>,
    /// The least.
    pub min: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The lower quartile.
    pub q25: f64,
    /// The median.
    pub median: f64,
    /// The upper quartile.
    pub q75: f64,
    /// The 95% quantile.
    pub q95: f64,
    /// The largest.
    pub max: f64,
}

impl Statistics {
    /// The shares of the trials that lie below each of the [`Quantiles`].
    pub const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

    pub(crate) fn of(values: &[Option<f64>]) -> Option<Self> {
        let mut values: Vec<f64> = values.iter().flatten().copied().collect();
        let Estimate { mean, stderr } = Estimate::of(values.iter().copied());
        let [q05, q25, median, q75, q95] = quantiles(&mut values)?;
        let (trials, min, max) = (values.len(), *values.first()?, *values.last()?);
        Some(Self { trials, mean: mean?, stderr, min, q05, q25, median, q75, q95, max })
    }
}

/// It sorts the values.
pub(crate) fn quantiles(values: &mut [f64]) -> Quantiles {
    let last = values.len().checked_sub(1)?;
    values.sort_unstable_by(f64::total_cmp);
    Some(Statistics::LEVELS.map(|level| {
        let place = level * last as f64;
        let (below, above) = (values[place as usize], values[last.min(place as usize + 1)]);
        below + place.fract() * (above - below)
    }))
}
