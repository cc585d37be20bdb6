//! Sums of products of samples, in the form that agents average.

use super::{Layout, Level, RIDGE, Regression, Structure};
use dolqr_core::Stream;
use dolqr_core::dense::{add_scaled, dot};
use dolqr_core::scratch::{Scratch, block, times};

/// How many random probes go with the samples. They measure a count to about `sqrt(2 / PROBES)` of itself.
const PROBES: usize = 64;
const HEADER: usize = 1 + PROBES;
/// A factor is multiplied out this many columns at a time.
const PANEL: usize = 16;
/// This share of the diagonal makes up for rounding in the sums. It is added at every round, so it must be far below [`RIDGE`].
const ROUNDING: f64 = 1e-14;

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

    /// The lengths of the rows that [`condense`](Self::condense) gives.
    pub fn rows(layout: Layout) -> impl Iterator<Item = usize> {
        [1, PROBES].into_iter().chain(1..=layout.length() + 1)
    }

    /// Gives the weight, the probes, and each row of the Cholesky factor of the sum of `(v, 1) (v, 1)'`. False if there is none.
    ///
    /// A factor needs fewer digits than the sums do, and whatever is done to its numbers, it is still that of some samples.
    pub fn condense(&self, mut row: impl FnMut(&[f64])) -> bool {
        let size = self.layout.length() + 1;
        let whole = || {
            let mut whole = Scratch::zeros(size, size);
            for (j, column) in whole.as_mut_slice().chunks_exact_mut(size).enumerate() {
                let (above, last) = places(size, j);
                column[j..size - 1].copy_from_slice(&self.sums[above]);
                column[size - 1] = self.sums[last];
            }
            whole
        };
        let Some(factor) = [ROUNDING, RIDGE].into_iter().find_map(|ridge| whole().factor(ridge)) else {
            return false;
        };
        row(&self.sums[..1]);
        row(&self.sums[1..HEADER]);
        let mut entries = Scratch::zeros(size, 1);
        for i in 0..size {
            let (entries, (above, last)) = (&mut entries.as_mut_slice()[..=i], places(size, i));
            let is_used = self.sums[if above.is_empty() { last } else { above.start }] > 0.0;
            for (entry, column) in entries.iter_mut().zip(factor.as_slice().chunks_exact(size)) {
                *entry = if is_used { column[i] } else { 0.0 };
            }
            row(entries);
        }
        true
    }

    /// The sums of this `layout` that were [condensed](Self::condense). `row` fills in each in turn.
    pub fn expand(layout: Layout, mut row: impl FnMut(&mut [f64]) -> Option<()>) -> Option<Scratch> {
        let (size, mut sums) = (layout.length() + 1, Scratch::zeros(Self::length(layout), 1));
        row(&mut sums.as_mut_slice()[..1])?;
        row(&mut sums.as_mut_slice()[1..HEADER])?;
        let (mut factor, mut entries) = (Scratch::zeros(size, size), Scratch::zeros(size, 1));
        for i in 0..size {
            row(&mut entries.as_mut_slice()[..=i])?;
            let columns = factor.as_mut_slice().chunks_exact_mut(size);
            columns.zip(&entries.as_slice()[..=i]).for_each(|(column, entry)| column[i] = *entry);
        }
        // By panels of columns, which leaves out the factor's zeros and the product's upper half.
        for start in (0..size).step_by(PANEL) {
            let end = size.min(start + PANEL);
            let panel =
                times(block(&factor, start..size, 0..end), block(&factor, start..end, 0..end).transpose());
            for (j, column) in (start..).zip(panel.as_slice().chunks_exact(size - start)) {
                let (above, last) = places(size, j);
                sums.as_mut_slice()[above].copy_from_slice(&column[j - start..size - 1 - start]);
                sums[last] = column[size - 1 - start];
            }
        }
        (sums[0] > 0.0).then_some(sums)
    }
}

/// Where the sums have column `j` of the sum of `(v, 1) (v, 1)'`, which has this `size`: from the diagonal to above its last entry, and that.
fn places(size: usize, j: usize) -> (std::ops::Range<usize>, usize) {
    let start = |j: usize| HEADER + j * size - j * (j + 1) / 2;
    (start(j)..start(j) + size - 1 - j, start(size - 1) + j)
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
