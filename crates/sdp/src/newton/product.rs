//! Matrix products over [`Lanes`].
//!
//! Every sum runs in one fixed order, whatever the blocking or the width, so the bits agree.

use super::kernels::Kernels;
use super::lanes::{Lanes, Rows};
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
    /// Rows above this are of no use, and may be left with any values.
    from_row: usize,
}

impl Mode {
    #[inline(always)]
    pub(super) fn below(self, from_row: usize) -> Self {
        Self { from_row, ..self }
    }

    /// The first row that is needed in column `j`.
    #[inline(always)]
    fn top(self, j: usize) -> usize {
        if self.symmetric { j } else { self.from_row }
    }
}

pub(super) const SET: Mode = Mode { add: false, symmetric: false, from_row: 0 };
pub(super) const ADD: Mode = Mode { add: true, symmetric: false, from_row: 0 };
pub(super) const SET_SYMMETRIC: Mode = Mode { add: false, symmetric: true, from_row: 0 };
pub(super) const ADD_SYMMETRIC: Mode = Mode { add: true, symmetric: true, from_row: 0 };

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
    for l in 0..left.columns {
        for j in columns.clone() {
            let factor = right.entries[l * right.down + j * right.across];
            for i in 0..rows {
                let (at, entry) = (i + j * rows, left.entries[i * left.down + l * left.across]);
                sums[at] = match (l, mode.add) {
                    _ if i < mode.top(j) => continue,
                    (0, false) => entry * factor,
                    (0, true) => entry.mul_add(factor, out[at]),
                    _ => entry.mul_add(factor, sums[at]),
                };
            }
        }
    }
    for j in columns {
        for i in 0..rows {
            out[i + j * rows] = if i < mode.top(j) { sums[j + i * rows] } else { sums[i + j * rows] };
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
            } else if <T::Quad as Rows<T>>::COUNT > 1 && rows >= 4 {
                if left.down == 1 {
                    // Knowing the stride, the compiler loads four entries at once.
                    in_quads(zero, out, mode, View { down: 1, ..left }, right);
                } else {
                    in_quads(zero, out, mode, left, right);
                }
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
    let mut i = mode.top(j);
    while i < left.rows {
        i = match left.rows - i {
            1 => block::<T, T, 1, N>(zero, out, mode, left, right, ([i], j)),
            2 => block::<T, T, 2, N>(zero, out, mode, left, right, ([i, i + 1], j)),
            3 | 5 | 6 | 9 => block::<T, T, 3, N>(zero, out, mode, left, right, ([i, i + 1, i + 2], j)),
            _ => block::<T, T, 4, N>(zero, out, mode, left, right, ([i, i + 1, i + 2, i + 3], j)),
        };
    }
    N
}

/// The product for a problem that is alone, and has at least four rows.
#[inline(always)]
fn in_quads<T: Lanes>(zero: T, out: &mut [T], mode: Mode, left: View<'_, T>, right: View<'_, T>) {
    let mut j = 0;
    while j < right.columns {
        j += match right.columns - j {
            1 => quad_panel::<T, 1>(zero, out, mode, left, right, j),
            2 => quad_panel::<T, 2>(zero, out, mode, left, right, j),
            6 => quad_panel::<T, 6>(zero, out, mode, left, right, j),
            3 | 5 | 9 => quad_panel::<T, 3>(zero, out, mode, left, right, j),
            _ => quad_panel::<T, 4>(zero, out, mode, left, right, j),
        };
    }
}

/// As [`panel`]. The last two quads overlap where the rows do not come out even.
#[inline(always)]
fn quad_panel<T: Lanes, const N: usize>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    j: usize,
) -> usize {
    let last = left.rows - 4;
    let mut i = mode.top(j).min(last);
    while i < left.rows {
        i = match left.rows - i {
            4 | 9..=11 => block::<T, T::Quad, 1, N>(zero, out, mode, left, right, ([i], j)),
            _ => block::<T, T::Quad, 2, N>(zero, out, mode, left, right, ([i, last.min(i + 4)], j)),
        };
    }
    N
}

/// The block of the product with `N` columns from `j`, and the rows `R` from each of `tops`. Gives the row after it.
#[inline(always)]
#[allow(unsafe_code, reason = "bounds checks in this innermost SIMD loop would outnumber its arithmetic")]
#[allow(clippy::needless_range_loop, reason = "the indices also address the operands")]
fn block<T: Lanes, R: Rows<T>, const M: usize, const N: usize>(
    zero: T,
    out: &mut [T],
    mode: Mode,
    left: View<'_, T>,
    right: View<'_, T>,
    (tops, j): ([usize; M], usize),
) -> usize {
    assert!(tops.iter().all(|top| top + R::COUNT <= left.rows));
    assert!(j + N <= right.columns && left.columns == right.rows);
    // SAFETY: a view holds `rows * columns` entries, stored by columns or by rows, and
    // the assertions above keep every index pair below inside its view's shape.
    let at = |view: View<'_, T>, i: usize, j: usize| unsafe {
        *view.entries.get_unchecked(i * view.down + j * view.across)
    };
    let (zero, out) = (zero.splat(0.0), &mut out[j * left.rows..][..N * left.rows]);
    let mut sums = [[R::stack(|_| zero); M]; N];
    if mode.add {
        for c in 0..N {
            for r in 0..M {
                let before = &out[tops[r] + c * left.rows..][..R::COUNT];
                sums[c][r] = R::stack(|row| before[row]);
            }
        }
    }
    for l in 0..left.columns {
        // Beside the sums, the registers have room only for the shorter side.
        if N > 2 * M {
            let mut rows = [R::stack(|_| zero); M];
            for r in 0..M {
                rows[r] = R::stack(|row| at(left, tops[r] + row, l));
            }
            for c in 0..N {
                for r in 0..M {
                    sums[c][r] = rows[r].scale_add(at(right, l, j + c), sums[c][r]);
                }
            }
            continue;
        }
        for r in 0..M {
            let rows = R::stack(|row| at(left, tops[r] + row, l));
            for c in 0..N {
                sums[c][r] = rows.scale_add(at(right, l, j + c), sums[c][r]);
            }
        }
    }
    for c in 0..N {
        for r in 0..M {
            sums[c][r].unstack(&mut out[tops[r] + c * left.rows..]);
        }
    }
    tops[M - 1] + R::COUNT
}
