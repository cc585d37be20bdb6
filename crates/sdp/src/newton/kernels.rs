//! Small dense kernels over [`Lanes`]. Matrices are slices by columns.
//!
//! Every sum runs in one fixed order, whatever the blocking or the width, so the bits agree.

use super::lanes::Lanes;
use std::ops::{Deref, DerefMut};

/// The numbers of states and inputs, known at compile time or not.
pub(super) trait Shape: Copy + Send + 'static {
    const FIXED: bool;
    /// Room for a matrix with no more rows and columns than that.
    type Matrix<T: Lanes>: DerefMut<Target = [T]> + Send;

    fn get(self) -> (usize, usize);
    fn matrix<T: Lanes>(zero: T, entries: usize) -> Self::Matrix<T>;
}

/// The most entries of a matrix in a [`Fixed`] shape.
pub(super) const FIXED_ENTRIES: usize = 16;

/// Entries kept in place, so that the compiler knows their bounds, and that they overlap no others.
pub(super) struct Inline<T>([T; FIXED_ENTRIES]);

impl<T> Deref for Inline<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Inline<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fixed<const D: usize, const K: usize>;

impl<const D: usize, const K: usize> Shape for Fixed<D, K> {
    const FIXED: bool = true;
    type Matrix<T: Lanes> = Inline<T>;

    #[inline(always)]
    fn get(self) -> (usize, usize) {
        (D, K)
    }
    fn matrix<T: Lanes>(zero: T, _: usize) -> Inline<T> {
        Inline([zero; FIXED_ENTRIES])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Free(pub(super) (usize, usize));

impl Shape for Free {
    const FIXED: bool = false;
    type Matrix<T: Lanes> = Vec<T>;

    #[inline(always)]
    fn get(self) -> (usize, usize) {
        self.0
    }
    fn matrix<T: Lanes>(zero: T, entries: usize) -> Vec<T> {
        vec![zero; entries]
    }
}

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

/// An instruction set and a shape.
#[derive(Clone, Copy)]
pub(super) struct Kernels<T, S> {
    pub(super) zero: T,
    pub(super) shape: S,
}

impl<T: Lanes, S: Shape> Kernels<T, S> {
    pub(super) fn matrix(self, rows: usize, columns: usize) -> S::Matrix<T> {
        S::matrix(self.zero, rows * columns)
    }

    /// `out = left * right` or `out += left * right`.
    #[inline(always)]
    pub(super) fn product(self, out: &mut [T], mode: Mode, left: View<'_, T>, right: View<'_, T>) {
        let (rows, columns) = (left.rows, right.columns);
        let out = &mut out[..rows * columns];
        if !S::FIXED {
            let (d, k) = self.shape.get();
            return free_product(self.zero, out, mode, left, right, d + k > super::LARGEST_IN_LANES);
        }
        for j in 0..columns {
            for i in 0..rows {
                if mode.symmetric && i < j {
                    continue;
                }
                let mut sum = if mode.add { out[i + j * rows] } else { self.zero.splat(0.0) };
                for l in 0..left.columns {
                    sum = left.entries[i * left.down + l * left.across]
                        .mul_add(right.entries[l * right.down + j * right.across], sum);
                }
                out[i + j * rows] = sum;
                if mode.symmetric {
                    out[j + i * rows] = sum;
                }
            }
        }
    }

    /// The inner product of the first `length` entries, in three chains to hide their latency.
    #[inline(always)]
    pub(super) fn dot(self, left: &[T], right: &[T], length: usize) -> T {
        let (left, right) = (left[..length].as_chunks::<3>(), right[..length].as_chunks::<3>());
        let mut sums = [self.zero.splat(0.0); 3];
        for (a, b) in left.0.iter().zip(right.0) {
            sums = [a[0].mul_add(b[0], sums[0]), a[1].mul_add(b[1], sums[1]), a[2].mul_add(b[2], sums[2])];
        }
        for (a, b) in left.1.iter().zip(right.1) {
            sums[0] = a.mul_add(*b, sums[0]);
        }
        sums[0] + sums[1] + sums[2]
    }

    #[inline(always)]
    pub(super) fn trace(self, matrix: &[T], size: usize) -> T {
        let mut sum = matrix[0];
        for i in 1..size {
            sum = sum + matrix[i * (size + 1)];
        }
        sum
    }

    /// Factors the lower triangle as `L D L'` in place, leaving `-L` below the diagonal and `1 / D`
    /// on it. The result is positive in the lanes where the matrix is positive definite.
    #[inline(always)]
    pub(super) fn factor(self, matrix: &mut [T], size: usize) -> T {
        let matrix = &mut matrix[..size * size];
        let (zero, one) = (self.zero.splat(0.0), self.zero.splat(1.0));
        let mut definite = one;
        for j in 0..size {
            let (done, rest) = matrix.split_at_mut((j + 1) * size);
            let column = &mut done[j * size..];
            definite = zero.if_below(column[j], definite, zero);
            column[j] = one / column[j];
            let negated = zero - column[j];
            for (l, later) in (j + 1..size).zip(rest.chunks_exact_mut(size)) {
                let multiplier = column[l] * negated;
                add_scaled(&mut later[l..], multiplier, &column[l..]);
                column[l] = multiplier;
            }
        }
        definite
    }

    /// Overwrites each of the `count` columns of `rhs` with its solution, from [`factor`](Self::factor).
    #[inline(always)]
    pub(super) fn solve(self, factor: &[T], size: usize, rhs: &mut [T], count: usize) {
        let factor = &factor[..size * size];
        for rhs in rhs[..size * count].chunks_exact_mut(size) {
            for j in 0..size {
                let value = rhs[j];
                add_scaled(&mut rhs[j + 1..], value, &factor[j * size + j + 1..(j + 1) * size]);
                rhs[j] = value * factor[j * size + j];
            }
            for j in (1..size).rev() {
                for i in 0..j {
                    rhs[i] = factor[j + i * size].mul_add(rhs[j], rhs[i]);
                }
            }
        }
    }

    /// Sets `inverse`, and leaves a [`factor`](Self::factor) in `matrix`. Positive where that is definite.
    #[inline(always)]
    pub(super) fn invert(self, matrix: &mut [T], size: usize, inverse: &mut [T]) -> T {
        let definite = self.factor(matrix, size);
        inverse[..size * size].fill(self.zero.splat(0.0));
        add_diagonal(inverse, size, self.zero.splat(1.0));
        self.solve(matrix, size, inverse, size);
        definite
    }
}

#[inline(always)]
pub(super) fn add_diagonal<T: Lanes>(matrix: &mut [T], size: usize, shift: T) {
    let matrix = &mut matrix[..size * size];
    for i in 0..size {
        matrix[i * (size + 1)] = matrix[i * (size + 1)] + shift;
    }
}

/// `out += scale * values`.
#[inline(always)]
pub(super) fn add_scaled<T: Lanes>(out: &mut [T], scale: T, values: &[T]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = scale.mul_add(*value, *out);
    }
}

/// Copies the first `length` entries.
#[inline(always)]
pub(super) fn copy<T: Copy>(out: &mut [T], values: &[T], length: usize) {
    out[..length].copy_from_slice(&values[..length]);
}

/// Copies the first `length` entries in the lanes where `chosen` is positive.
#[inline(always)]
pub(super) fn copy_where<T: Lanes>(chosen: T, out: &mut [T], values: &[T], length: usize) {
    for (out, value) in out[..length].iter_mut().zip(&values[..length]) {
        *out = chosen.splat(0.0).if_below(chosen, *value, *out);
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
