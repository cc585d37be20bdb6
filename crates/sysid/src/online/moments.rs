//! Sums of products of samples, in the form that agents average.

use super::{Layout, Level, Regression, Structure};
use dolqr_core::Stream;
use dolqr_core::dense::{add_scaled, dot};
use dolqr_core::scratch::Scratch;

/// How many random probes go with the samples. They measure a count to about `sqrt(2 / PROBES)` of itself.
const PROBES: usize = 64;
const HEADER: usize = 1 + PROBES;

/// A weighted sum over samples `v`: of the weights, of the probes, of `v v'` packed by lower columns, and of `(v, 1)` over
/// those that were not centred.
///
/// Averaging between agents gives the samples weights that nobody tracks. Each sample's probes are standard Gaussian and
/// get the same weight, so the mean square of their sums is the sum of the squared weights.
#[derive(Debug, Clone, PartialEq)]
pub struct Moments {
    pub layout: Layout,
    pub sums: Vec<f64>,
}

impl Moments {
    pub fn new(layout: Layout) -> Self {
        Self { layout, sums: vec![0.0; Self::length(layout)] }
    }

    /// How many numbers they hold.
    pub fn length(layout: Layout) -> usize {
        HEADER + (layout.length() + 1) * (layout.length() + 2) / 2
    }

    /// The sum of the weights.
    pub fn weight(&self) -> f64 {
        self.sums[0]
    }

    /// Adds `data` of the same layout. With `level`, they are that many samples with that mean, and were not centred.
    pub fn add(&mut self, data: &Regression, level: Option<&Level>, probes: &mut Stream) {
        let (size, mut at, samples) =
            (self.layout.length(), HEADER, level.map_or(data.samples, |level| level.samples));
        self.sums[0] += samples;
        self.sums[1..HEADER].iter_mut().for_each(|sum| *sum += samples.sqrt() * probes.normal());
        for (j, column) in data.scatter.as_slice().chunks_exact(size).enumerate() {
            add_scaled(&mut self.sums[at..at + size - j], 1.0, &column[j..]);
            if let Some(Level { mean, .. }) = level {
                add_scaled(&mut self.sums[at..at + size - j], samples * mean[j], &mean.as_slice()[j..]);
            }
            at += size - j;
        }
        if let Some(level) = level {
            add_scaled(&mut self.sums[at..at + size], samples, level.mean.as_slice());
            self.sums[at + size] += samples;
        }
    }
}

/// How many equally weighted samples a unit of their weight is worth, from 1 to `most`.
pub(super) fn worth(sums: &[f64], most: f64) -> f64 {
    let squared_weights = dot(&sums[1..HEADER], &sums[1..HEADER]) / PROBES as f64;
    if sums[0] > 0.0 { (sums[0] / squared_weights).min(most).max(1.0) } else { 1.0 }
}

/// Sums of this `layout` as the equally weighted samples that they are worth, which is at most `most` times their weight.
///
/// The scatter is centred, and the level is what that took out.
pub(super) fn effective(
    sums: &[f64],
    layout: Layout,
    most: f64,
    structure: Structure,
) -> (Regression, Level) {
    let (weight, factor, size) = (sums[0], worth(sums, most), layout.length());
    let column = |column: usize| &sums[HEADER + column * size - column * (column + 1) / 2..];
    let data = Regression::select(layout, structure, column, factor, factor * weight);
    let (total, count) = (&sums[sums.len() - 1 - size..], sums[sums.len() - 1]);
    let mean = Scratch::from_fn(size, 1, |at, _| if count > 0.0 { total[at] / count } else { 0.0 });
    let whole = Level { layout, mean, samples: factor * count };
    let level = Level { layout: data.layout, mean: whole.mean_for(data.layout), samples: whole.samples };
    (data.plus_level(-1.0, &level), level)
}
