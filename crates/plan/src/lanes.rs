//! Vectors and matrices in groups of eight numbers, which the compiler keeps in vector registers.

use dolqr_core::dense::widest;
use std::array::from_fn;
use std::ops::{Deref, DerefMut};

pub(crate) const WIDTH: usize = 8;
pub(crate) type Lane = [f64; WIDTH];
pub(crate) const ZERO: Lane = [0.0; WIDTH];

/// The least length of whole lanes that holds this many numbers.
#[inline(always)]
pub(crate) fn padded(length: usize) -> usize {
    length.next_multiple_of(WIDTH)
}

#[inline(always)]
pub(crate) fn lanes(values: &[f64]) -> &[Lane] {
    values.as_chunks().0
}

#[inline(always)]
pub(crate) fn lanes_mut(values: &mut [f64]) -> &mut [Lane] {
    values.as_chunks_mut().0
}

/// `sum + scale * lane`.
#[inline(always)]
pub(crate) fn plus(sum: Lane, scale: f64, lane: &Lane) -> Lane {
    from_fn(|i| sum[i] + scale * lane[i])
}

#[inline(always)]
pub(crate) fn zip(left: &Lane, right: &Lane, combine: impl Fn(f64, f64) -> f64) -> Lane {
    from_fn(|i| combine(left[i], right[i]))
}

/// The larger of two numbers, in one instruction. It is `other` if either is NaN.
#[inline(always)]
pub(crate) fn larger(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}

/// Whether all of some whole lanes are finite.
pub(crate) fn is_finite(values: &[f64]) -> bool {
    widest(
        #[inline(always)]
        || values.iter().fold(true, |all, value| all & (value.abs() <= f64::MAX)),
    )
}

/// Hands `take` the entries of whole lanes that are not zero, with their indices. It is for lists that mostly are.
#[inline(always)]
pub(crate) fn for_nonzero(values: &[f64], mut take: impl FnMut(usize, f64)) {
    for (at, lane) in lanes(values).iter().enumerate() {
        if lane.iter().fold(0, |bits, value| bits | value.to_bits()) != 0 {
            for (index, value) in (at * WIDTH..).zip(lane) {
                if *value != 0.0 {
                    take(index, *value);
                }
            }
        }
    }
}

/// Adds to `out` some columns of a matrix of this `height`, each times a factor. All come in whole lanes.
#[inline(always)]
pub(crate) fn add_lanes<T: Iterator<Item = (usize, f64)>>(
    out: &mut [f64],
    matrix: &[f64],
    height: usize,
    terms: impl Fn() -> T,
) {
    #[inline(always)]
    fn add<const N: usize>(
        out: &mut [Lane; N],
        matrix: &[Lane],
        height: usize,
        terms: impl Iterator<Item = (usize, f64)>,
    ) {
        let mut sums = *out;
        for (column, factor) in terms {
            let column = &matrix[column * height..][..N];
            for at in 0..N {
                sums[at] = plus(sums[at], factor, &column[at]);
            }
        }
        *out = sums;
    }
    const GROUP: usize = 4;
    let ((groups, rest), matrix) = (lanes_mut(out).as_chunks_mut::<GROUP>(), lanes(matrix));
    widest(
        #[inline(always)]
        || {
            for (at, group) in groups.iter_mut().enumerate() {
                add(group, &matrix[at * GROUP..], height / WIDTH, terms());
            }
            for (at, lane) in rest.iter_mut().enumerate() {
                add(
                    std::array::from_mut(lane),
                    &matrix[groups.len() * GROUP + at..],
                    height / WIDTH,
                    terms(),
                );
            }
        },
    );
}

/// Whole lanes that start on a cache line. Pages that are never written take no memory.
#[derive(Debug)]
pub(crate) struct Aligned {
    store: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub(crate) fn zeros(length: usize) -> Self {
        let mut store = vec![0.0; padded(length) + WIDTH];
        let start = store.as_ptr().addr().wrapping_neg() % size_of::<Lane>() / size_of::<f64>();
        store.truncate(start + padded(length));
        Self { store, start }
    }

    pub(crate) fn of(values: &[f64]) -> Self {
        let mut aligned = Self::zeros(values.len());
        aligned[..values.len()].copy_from_slice(values);
        aligned
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::of(self)
    }
}

impl Deref for Aligned {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.store[self.start..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.store[self.start..]
    }
}

/// A matrix in panels of eight rows, without the columns of a panel that are zero.
///
/// A model that stacks its past is mostly a shift, so its product takes time in proportion to its states.
#[derive(Debug, Clone)]
pub(crate) struct Panels {
    /// Where each panel's pairs of columns end. Two sums at once hide the latency of an addition.
    ends: Vec<usize>,
    columns: Vec<[u32; 2]>,
    entries: Aligned,
}

impl Panels {
    pub(crate) fn new(rows: usize, width: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let (mut ends, mut columns, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for top in (0..rows).step_by(WIDTH) {
            for column in 0..width {
                let lane: Lane = from_fn(|i| if top + i < rows { entry(top + i, column) } else { 0.0 });
                if lane != ZERO {
                    columns.push(column as u32);
                    entries.extend(lane);
                }
            }
            if columns.len() % 2 == 1 {
                columns.push(0);
                entries.extend(ZERO);
            }
            ends.push(columns.len() / 2);
        }
        Self { ends, columns: columns.as_chunks().0.to_vec(), entries: Aligned::of(&entries) }
    }

    /// How many lanes a product reads.
    pub(crate) fn work(&self) -> usize {
        2 * self.columns.len()
    }

    /// Hands `take` each lane of `self * vector`, with its index.
    #[inline(always)]
    pub(crate) fn product(&self, vector: &[f64], mut take: impl FnMut(usize, Lane)) {
        let pairs = lanes(&self.entries).as_chunks::<2>().0;
        let mut start = 0;
        for (panel, end) in self.ends.iter().enumerate() {
            let (mut even, mut odd) = (ZERO, ZERO);
            for (columns, pair) in self.columns[start..*end].iter().zip(&pairs[start..*end]) {
                even = plus(even, vector[columns[0] as usize], &pair[0]);
                odd = plus(odd, vector[columns[1] as usize], &pair[1]);
            }
            take(panel, plus(even, 1.0, &odd));
            start = *end;
        }
    }

    /// `out += self * vector`, for an `out` of whole lanes.
    #[inline(always)]
    pub(crate) fn add_product(&self, out: &mut [f64], vector: &[f64]) {
        let out = lanes_mut(out);
        self.product(vector, |panel, lane| out[panel] = plus(lane, 1.0, &out[panel]));
    }
}
