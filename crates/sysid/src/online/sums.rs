use super::regression::Regression;
use super::{Layout, Structure};
use crate::moments::packed_length;
use dolqr_core::dense::{add_outer, add_scaled, dot, mirror_lower, widest};
use dolqr_core::scratch::Scratch;

/// How many random signs each sample carries. They measure a count to about `sqrt(2 / PROBES)` of itself.
const PROBES: usize = 32;
const HEADER: usize = 1 + PROBES;

/// A weighted sum over samples `v`: of the weights, of random signs, and of `v v'`, packed by columns.
///
/// Averaging between agents gives the samples weights that nobody tracks. The signs get the same
/// weights, so their mean square is the sum of the squared weights, which tells how much the data are worth.
#[derive(Debug, Clone, PartialEq)]
pub struct Sums(pub Vec<f64>);

impl Sums {
    pub fn new(layout: &Layout) -> Self {
        Self(vec![0.0; HEADER + packed_length(layout.length())])
    }

    /// Sums with no past steps and no constant, from the entries for the measurement, the action and the next measurement.
    pub(super) fn plain(layout: &Layout, weight: f64, entry: impl Fn(usize, usize) -> f64) -> Self {
        let find = |place: usize| layout.places(Structure::default()).position(|known| known == place);
        let mut sums = Self::new(layout);
        sums.0[0] = weight;
        sums.map(layout.length(), |i, j, _| find(i).zip(find(j)).map_or(0.0, |(i, j)| entry(i, j)));
        sums
    }

    /// The sum of the weights.
    pub fn weight(&self) -> f64 {
        self.0[0]
    }

    /// Adds a sample to each of `all`, with one random sign for each of the low bits of `signs`.
    pub(super) fn record<const N: usize>(all: [&mut Self; N], sample: &[f64], signs: u64) {
        let sign = |index: usize| if index == 0 || signs >> (index - 1) & 1 == 1 { 1.0 } else { -1.0 };
        let header: [f64; HEADER] = std::array::from_fn(sign);
        let products = all.map(|sums| {
            let (own, products) = sums.0.split_at_mut(HEADER);
            add_scaled(own, 1.0, &header);
            products
        });
        add_outer(products, sample);
    }

    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        widest(
            #[inline(always)]
            || add_scaled(&mut self.0, weight, &other.0),
        );
    }

    pub(super) fn clear(&mut self) {
        self.0.fill(0.0);
    }

    /// Replaces each entry of the sum of `v v'`, given its places, for a sample of this length.
    pub(super) fn map(&mut self, length: usize, entry: impl Fn(usize, usize, f64) -> f64) {
        let places = (0..length).flat_map(|column| (column..length).map(move |row| (row, column)));
        self.0[HEADER..]
            .iter_mut()
            .zip(places)
            .for_each(|(out, (row, column))| *out = entry(row, column, *out));
    }

    pub(super) fn entry(&self, length: usize, first: usize, second: usize) -> f64 {
        self.0[start(length, first.min(second)) + first.max(second)]
    }
}

/// Where a column's entries would start, if it had those above the diagonal too.
fn start(length: usize, column: usize) -> usize {
    HEADER + column * length - column * (column + 1) / 2
}

/// The factor that makes sums those of as many equally weighted samples as they are worth. It is at most `most`.
pub(super) fn worth(sums: &[f64], most: f64) -> f64 {
    let (weight, probes) = (sums[0], &sums[1..HEADER]);
    if weight <= 0.0 {
        return 0.0;
    }
    weight / (dot(probes, probes) / PROBES as f64).max(weight / most).min(weight)
}

/// The part of the sums that a model with this structure needs, times `factor`.
pub(super) fn gather(sums: &[f64], factor: f64, layout: &Layout, structure: Structure) -> Regression {
    gather_all([sums], factor, layout, structure)
}

/// The same of several sums together.
pub(super) fn gather_all<'a>(
    all: impl IntoIterator<Item = &'a [f64]>,
    factor: f64,
    layout: &Layout,
    structure: Structure,
) -> Regression {
    let size = layout.regressors(structure) + layout.states;
    let mut data = Regression { joint: Scratch::zeros(size, size), states: layout.states, samples: 0.0 };
    gather_into(&mut data, all, factor, layout, structure);
    data
}

/// Adds them to `data`.
pub(super) fn gather_into<'a>(
    data: &mut Regression,
    all: impl IntoIterator<Item = &'a [f64]>,
    factor: f64,
    layout: &Layout,
    structure: Structure,
) {
    let (size, length, parts) = (data.joint.nrows(), layout.length(), layout.parts(structure));
    let entries = data.joint.as_mut_slice();
    for sums in all.into_iter().filter(|sums| sums[0] != 0.0) {
        data.samples += factor * sums[0];
        let mut columns = entries.chunks_exact_mut(size).enumerate();
        for (own, part) in parts.iter().enumerate() {
            for (place, (j, column)) in part.clone().zip(&mut columns) {
                let (source, mut at) = (&sums[start(length, place)..], j);
                for rows in &parts[own..] {
                    let rows = &source[rows.start.max(place)..rows.end];
                    add_scaled(&mut column[at..], factor, rows);
                    at += rows.len();
                }
            }
        }
    }
    mirror_lower(entries, size);
}
