//! Small dense kernels over [`Lanes`]. Matrices are slices by columns.

use super::lanes::Lanes;
use super::shape::{FIXED_ENTRIES, Shape};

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
    // Taking this off changes no bit. Without it the compiler makes masked stores, which AMD's processors take long over.
    let zero = std::hint::black_box(chosen.splat(0.0));
    for (out, value) in out[..length].iter_mut().zip(&values[..length]) {
        *out = zero.if_below(chosen, *value, *out) - zero;
    }
}
