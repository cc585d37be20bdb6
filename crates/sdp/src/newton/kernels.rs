//! Small dense kernels over [`Lanes`]. Matrices are slices by columns.

use super::lanes::Lanes;
use super::product::{ADD, ADD_SYMMETRIC, View};
use super::shape::{FIXED_ENTRIES, Shape};
use std::ops::Range;

/// The columns that [`Kernels::factor_in_panels`] takes at a time.
pub(super) const PANEL: usize = 4;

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

    /// [`copy`] for a matrix of the shape. A loop would become a call of `memcpy`, which empties the registers.
    #[inline(always)]
    pub(super) fn copy(self, out: &mut [T], values: &[T], length: usize) {
        if !S::FIXED {
            return copy(out, values, length);
        }
        let (out, values) = (&mut out[..length], &values[..length]);
        macro_rules! each {
            ($($at:literal)*) => { $(if $at < length { out[$at] = values[$at] })* };
        }
        const { assert!(FIXED_ENTRIES == 16) };
        each!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    }

    /// The inner product of the first `length` entries.
    #[inline(always)]
    pub(super) fn dot(self, left: &[T], right: &[T], length: usize) -> T {
        if S::FIXED {
            let [a, b, c] = self.partial_dots(&left[..length], &right[..length]);
            a + b + c
        } else {
            let [a, b, c, d, e, f, g, h] = self.partial_dots(&left[..length], &right[..length]);
            ((a + e) + (c + g)) + ((b + f) + (d + h))
        }
    }

    /// Parts of an inner product, in chains that hide each other's latency.
    #[inline(always)]
    fn partial_dots<const N: usize>(self, left: &[T], right: &[T]) -> [T; N] {
        let (left, right) = (left.as_chunks::<N>(), right.as_chunks::<N>());
        let (mut sums, mut rest) = ([self.zero.splat(0.0); N], self.zero.splat(0.0));
        for (a, b) in left.0.iter().zip(right.0) {
            for i in 0..N {
                sums[i] = a[i].mul_add(b[i], sums[i]);
            }
        }
        for (a, b) in left.1.iter().zip(right.1) {
            rest = a.mul_add(*b, rest);
        }
        if !left.1.is_empty() {
            sums[0] = sums[0] + rest;
        }
        sums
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
        self.factor_columns(matrix, size, 0..size)
    }

    /// As [`factor`](Self::factor), with most of the work in products. `scratch` has `PANEL * size` entries.
    #[inline(always)]
    pub(super) fn factor_in_panels(self, matrix: &mut [T], size: usize, scratch: &mut [T]) {
        if S::FIXED {
            self.factor(matrix, size);
            return;
        }
        for start in (0..size).step_by(PANEL) {
            let width = PANEL.min(size - start);
            let (done, rest) = matrix.split_at_mut(start * size);
            for (l, (column, out)) in done.chunks_exact(size).zip(scratch.chunks_exact_mut(width)).enumerate()
            {
                let pivot = self.zero.splat(-1.0) / column[l];
                for (out, entry) in out.iter_mut().zip(&column[start..]) {
                    *out = *entry * pivot;
                }
            }
            if start > 0 {
                self.product(
                    rest,
                    ADD.below(start),
                    View::new(done, size, start),
                    View::new(scratch, width, start).t(),
                );
            }
            self.factor_columns(matrix, size, start..start + width);
        }
    }

    /// Factors these columns, which the earlier ones have been taken off.
    #[inline(always)]
    fn factor_columns(self, matrix: &mut [T], size: usize, columns: Range<usize>) -> T {
        let matrix = &mut matrix[..size * size];
        let (zero, one) = (self.zero.splat(0.0), self.zero.splat(1.0));
        let mut definite = one;
        for j in columns.clone() {
            let (done, rest) = matrix.split_at_mut((j + 1) * size);
            let column = &mut done[j * size..];
            definite = zero.if_below(column[j], definite, zero);
            column[j] = one / column[j];
            let negated = zero - column[j];
            for (l, later) in (j + 1..columns.end).zip(rest.chunks_exact_mut(size)) {
                let multiplier = column[l] * negated;
                add_scaled(&mut later[l..], multiplier, &column[l..]);
                column[l] = multiplier;
            }
            for entry in &mut column[columns.end..] {
                *entry = *entry * negated;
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

    /// Inverts a symmetric matrix in place, by the sweep operator. Positive where it is positive definite.
    #[inline(always)]
    pub(super) fn invert(self, matrix: &mut [T], size: usize, [column, row]: [&mut [T]; 2]) -> T {
        let (zero, one) = (self.zero.splat(0.0), self.zero.splat(1.0));
        let (matrix, column, row) = (&mut matrix[..size * size], &mut column[..size], &mut row[..size]);
        let mut definite = one;
        for j in 0..size {
            let pivot = matrix[j * (size + 1)];
            definite = zero.if_below(pivot, definite, zero);
            let negated = zero.splat(-1.0) / pivot;
            for i in 0..size {
                column[i] = matrix[i + j * size];
                row[i] = column[i] * negated;
            }
            // Mirroring costs more than it saves, unless the loops are unrolled.
            let mode = if S::FIXED { ADD_SYMMETRIC } else { ADD };
            self.product(matrix, mode, View::new(column, size, 1), View::new(row, 1, size));
            // Turning the sign of the pivot's row and column each time turns every entry's twice.
            for i in 0..size {
                (matrix[i + j * size], matrix[j + i * size]) = (row[i], row[i]);
            }
            matrix[j * (size + 1)] = negated;
        }
        for entry in matrix {
            *entry = zero - *entry;
        }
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
    // Taking this off changes no bit. Without it the compiler makes masked stores, which AMD's processors take long over.
    let zero = std::hint::black_box(chosen.splat(0.0));
    for (out, value) in out[..length].iter_mut().zip(&values[..length]) {
        *out = zero.if_below(chosen, *value, *out) - zero;
    }
}
