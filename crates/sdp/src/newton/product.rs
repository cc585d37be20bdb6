//! Matrix products over [`Lanes`].
//!
//! Every sum runs in one fixed order, whatever the blocking or the width, so the bits agree.

use super::kernels::Kernels;
use super::lanes::Lanes;
use super::shape::{FIXED_ENTRIES, Shape};
use std::ops::Range;

/// A matrix or its transpose. `entries` has exactly `rows * columns` elements.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    entries: &'a [T],
    rows: usize,
    columns: usize,
    down: usize,
    across: usize,
}

impl<'a, T: Copy> View<'a, T> {
    #[inline(always)]
    pub(super) fn new(entries: &'a [T], rows: usize, columns: usize) -> Self {
        Self { entries: &entries[..rows * columns], rows, columns, down: 1, across: rows }
    }

    #[inline(always)]
    pub(super) fn t(self) -> Self {
        Self {
            entries: self.entries,
            rows: self.columns,
            columns: self.rows,
            down: self.across,
            across: self.down,
        }
    }

    fn for_faer<'b>(&self, plain: &'b [f64]) -> faer::MatRef<'b, f64> {
        if self.down == 1 && self.across == self.rows {
            faer::MatRef::from_column_major_slice(plain, self.rows, self.columns)
        } else {
            faer::MatRef::from_row_major_slice(plain, self.rows, self.columns)
        }
    }
}

/// What a product does with the entries that were there, and whether the result is symmetric.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    add: bool,
    /// Only the lower triangle is computed, and then mirrored.
    symmetric: bool,
}

pub(super) const SET: Mode = Mode { add: false, symmetric: false };
pub(super) const ADD: Mode = Mode { add: true, symmetric: false };
pub(super) const SET_SYMMETRIC: Mode = Mode { add: false, symmetric: true };
pub(super) const ADD_SYMMETRIC: Mode = Mode { add: true, symmetric: true };

impl<T: Lanes, S: Shape> Kernels<T, S> {
    /// `out = left * right` or `out += left * right`.
    #[inline(always)]
    pub(super) fn product(self, out: &mut [T], mode: Mode, left: View<'_, T>, right: View<'_, T>) {
        let (rows, columns) = (left.rows, right.columns);
        let out = &mut out[..rows * columns];
        if !S::FIXED {
            let (d, k) = self.shape.get();
            return free_product(self.zero, out, mode, left, right, d + k > super::LARGEST_IN_LANES);
        }
        // The sums must fit in the registers, beside a column of `left`.
        let half = if rows * columns <= 12 || mode.symmetric { columns } else { columns / 2 };
        unrolled_panel(self.zero, out, mode, left, right, 0..half);
        unrolled_panel(self.zero, out, mode, left, right, half..columns);
    }
}

/// These columns of a product whose sizes the compiler knows.
///
/// Nothing is stored until all is read, as it could not tell that a store leaves the operands alone.
#[inline(always)]
fn unrolled_panel<T: Lanes>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    columns: Range<usize>,
) {
    let (rows, mut sums) = (left.rows, [zero; FIXED_ENTRIES]);
    let top = |j: usize| if mode.symmetric { j } else { 0 };
    for l in 0..left.columns {
        for j in columns.clone() {
            let factor = right.entries[l * right.down + j * right.across];
            for i in 0..rows {
                let (at, entry) = (i + j * rows, left.entries[i * left.down + l * left.across]);
                sums[at] = match (l, mode.add) {
                    _ if i < top(j) => continue,
                    (0, false) => entry * factor,
                    (0, true) => entry.mul_add(factor, out[at]),
                    _ => entry.mul_add(factor, sums[at]),
                };
            }
        }
    }
    for j in columns {
        for i in 0..rows {
            out[i + j * rows] = if i < top(j) { sums[j + i * rows] } else { sums[i + j * rows] };
        }
    }
}

/// The product for sizes known only at run time: in register blocks, or by faer if `large`.
#[inline(never)]
fn free_product<T: Lanes>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    large: bool,
) {
    let (rows, columns) = (left.rows, right.columns);
    assert!(left.columns == right.rows && out.len() == rows * columns);
    zero.enable(
        #[inline(always)]
        || {
            if large
                && let (Some(out), Some(a), Some(b)) =
                    (T::as_plain_mut(out), T::as_plain(left.entries), T::as_plain(right.entries))
            {
                let out = faer::MatMut::from_column_major_slice_mut(out, rows, columns);
                dolqr_core::dense::gemm(out, mode.add, left.for_faer(a), right.for_faer(b), 1.0);
            } else {
                let mut j = 0;
                while j < columns {
                    j += match columns - j {
                        1 => panel::<T, 1>(zero, out, mode, left, right, j),
                        2 | 4 => panel::<T, 2>(zero, out, mode, left, right, j),
                        _ => panel::<T, 3>(zero, out, mode, left, right, j),
                    };
                }
            }
            if mode.symmetric {
                dolqr_core::dense::mirror_lower(out, rows);
            }
        },
    );
}

/// Fills `N` columns from `j` on, in blocks that leave no thin one over. Gives `N`.
#[inline(always)]
fn panel<T: Lanes, const N: usize>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    j: usize,
) -> usize {
    let mut i = if mode.symmetric { j } else { 0 };
    while i < left.rows {
        i += match left.rows - i {
            1 => block::<T, 1, N>(zero, out, mode, left, right, (i, j)),
            2 => block::<T, 2, N>(zero, out, mode, left, right, (i, j)),
            3 | 5 | 6 | 9 => block::<T, 3, N>(zero, out, mode, left, right, (i, j)),
            _ => block::<T, 4, N>(zero, out, mode, left, right, (i, j)),
        };
    }
    N
}

/// The `M x N` block of the product whose first entry is `(i, j)`. Gives `M`.
#[inline(always)]
#[allow(unsafe_code, reason = "bounds checks in this innermost SIMD loop would outnumber its arithmetic")]
#[allow(clippy::needless_range_loop, reason = "the indices also address the operands")]
fn block<T: Lanes, const M: usize, const N: usize>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    (i, j): (usize, usize),
) -> usize {
    assert!(i + M <= left.rows && j + N <= right.columns && left.columns == right.rows);
    let mut sums = [[zero.splat(0.0); M]; N];
    if mode.add {
        for c in 0..N {
            sums[c].copy_from_slice(&out[i + (j + c) * left.rows..][..M]);
        }
    }
    for l in 0..left.columns {
        for c in 0..N {
            for r in 0..M {
                // SAFETY: a view holds `rows * columns` entries, stored by columns or by rows, and
                // the assertion above keeps both index pairs inside their views' shapes.
                let (a, b) = unsafe {
                    (
                        left.entries.get_unchecked((i + r) * left.down + l * left.across),
                        right.entries.get_unchecked(l * right.down + (j + c) * right.across),
                    )
                };
                sums[c][r] = a.mul_add(*b, sums[c][r]);
            }
        }
    }
    for c in 0..N {
        out[i + (j + c) * left.rows..][..M].copy_from_slice(&sums[c]);
    }
    M
}
