//! Kernels that never allocate, for the step loops of the other `dolqr` crates.
//!
//! This module is not part of the public interface. Shapes are the caller's responsibility.

mod mixing;
mod number;
mod products;
mod quads;
mod triangular;

pub(crate) use mixing::{Onto, add_differences};
pub(crate) use number::{Number, add_columns, form};
pub use products::{add_outer, inner};
pub use triangular::{
    cholesky, cholesky_of, invert_lower, solve_factored, solve_lower, solve_lower_transposed,
};

use crate::Matrix;
use faer::{Accum, MatMut, MatRef, Par};
use products::long_quadratic;

/// A faer view of a matrix; `.transpose()` on it is free.
#[inline]
pub fn view(matrix: &Matrix) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

/// A mutable faer view of a matrix.
#[inline]
pub fn view_mut(matrix: &mut Matrix) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// `out = scale * left * right`, added to `out` if `add`. The one instance of faer's product.
pub fn gemm(out: MatMut<'_, f64>, add: bool, left: MatRef<'_, f64>, right: MatRef<'_, f64>, scale: f64) {
    let accumulate = if add { Accum::Add } else { Accum::Replace };
    faer::linalg::matmul::matmul(out, accumulate, left, right, scale, Par::Seq);
}

/// `out = left * right`.
#[inline]
pub fn product(out: &mut Matrix, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    gemm(view_mut(out), false, left, right, 1.0);
}

/// `out += left * right`.
#[inline]
pub fn add_product(out: &mut Matrix, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    gemm(view_mut(out), true, left, right, 1.0);
}

/// Replaces a square matrix by its symmetric part.
pub fn symmetrize(matrix: &mut Matrix) {
    let (size, entries) = (matrix.nrows(), matrix.as_mut_slice());
    for j in 1..size {
        let (earlier, column) = entries.split_at_mut(j * size);
        for (above, other) in column.iter_mut().zip(earlier.chunks_exact_mut(size)) {
            *above = 0.5 * (*above + other[j]);
            other[j] = *above;
        }
    }
}

/// Copies the lower triangle of a square matrix, stored by columns, onto the upper one.
#[inline(always)]
pub fn mirror_lower<T: Copy>(entries: &mut [T], size: usize) {
    for j in 1..size {
        let (earlier, column) = entries.split_at_mut(j * size);
        column.iter_mut().zip(earlier.chunks_exact(size)).for_each(|(above, other)| *above = other[j]);
    }
}

/// `out += scale * values`.
#[inline(always)]
pub fn add_scaled(out: &mut [f64], scale: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += scale * value;
    }
}

/// The inner product over the shorter length. Whole groups of eight go in chains that hide each other's latency.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left, right) = (left[..length].as_chunks::<8>(), right[..length].as_chunks::<8>());
    let rest: f64 = left.1.iter().zip(right.1).map(|(a, b)| a * b).sum();
    if left.0.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (left, right) in left.0.iter().zip(right.0) {
        sums = std::array::from_fn(|i| sums[i] + left[i] * right[i]);
    }
    total(sums) + rest
}

/// The sum of eight numbers, by halves, as vectors add them fastest.
#[inline(always)]
pub fn total([a, b, c, d, e, f, g, h]: [f64; 8]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// A closure as a task for pulp, which switches an instruction set on for it.
pub struct Work<F>(pub F);

impl<R, F: FnOnce() -> R> pulp::WithSimd for Work<F> {
    type Output = R;
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> R {
        self.0()
    }
}

/// Runs `work`, which must be inlined, with the widest vectors that the processor has.
///
/// Rust neither fuses nor reorders arithmetic, so the bits are those of the plain code.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(Work(work))
}

/// Calls `$fixed::<N>` where the length is small enough to be worth unrolling.
macro_rules! by_length {
    ($length:expr, $fixed:ident $arguments:tt, $otherwise:expr) => {
        match $length {
            1 => $fixed::<1> $arguments,
            2 => $fixed::<2> $arguments,
            3 => $fixed::<3> $arguments,
            4 => $fixed::<4> $arguments,
            _ => $otherwise,
        }
    };
}

/// `out = values`. For a few entries, a call to `memcpy` would cost more than two copies that overlap.
#[inline(always)]
pub fn copy(out: &mut [f64], values: &[f64]) {
    #[inline(always)]
    fn ends<const N: usize>(out: &mut [f64], values: &[f64]) {
        let last = out.len() - N;
        out[..N].copy_from_slice(&values[..N]);
        out[last..].copy_from_slice(&values[last..]);
    }
    let values = &values[..out.len()];
    match out.len() {
        // Wider reads would wait for entries that were just written one by one.
        1..=3 => [0, out.len() / 2, out.len() - 1].into_iter().for_each(|at| out[at] = values[at]),
        4..=7 => ends::<4>(out, values),
        8..=15 => ends::<8>(out, values),
        _ => out.copy_from_slice(values),
    }
}

/// [`add_scaled`] for an `out` that is often short.
#[inline(always)]
pub fn add_short(out: &mut [f64], scale: f64, values: &[f64]) {
    #[inline(always)]
    fn fixed<const N: usize>(out: &mut [f64], scale: f64, values: &[f64]) {
        add_scaled(&mut out[..N], scale, &values[..N]);
    }
    by_length!(out.len(), fixed(out, scale, values), add_scaled(out, scale, values))
}

/// Adds `scale * block` to the square of `out` that starts at its first entry. `out` has columns of this `height`.
#[inline(always)]
pub fn add_block(out: &mut [f64], height: usize, scale: f64, block: &Matrix) {
    #[inline(always)]
    fn any(size: usize, out: &mut [f64], height: usize, scale: f64, block: &[f64]) {
        for (j, column) in block[..size * size].chunks_exact(size).enumerate() {
            add_scaled(&mut out[j * height..][..size], scale, column);
        }
    }
    #[inline(always)]
    fn fixed<const N: usize>(out: &mut [f64], height: usize, scale: f64, block: &[f64]) {
        any(N, out, height, scale, block);
    }
    let (size, block) = (block.nrows(), block.as_slice());
    by_length!(size, fixed(out, height, scale, block), any(size, out, height, scale, block))
}

/// `out = matrix * vector`.
#[inline]
pub fn apply(out: &mut [f64], matrix: &Matrix, vector: &[f64]) {
    accumulate::<false>(out, matrix, vector);
}

/// `out += matrix * vector`.
#[inline]
pub fn add_applied(out: &mut [f64], matrix: &Matrix, vector: &[f64]) {
    accumulate::<true>(out, matrix, vector);
}

#[inline(always)]
fn accumulate<const ADD: bool>(out: &mut [f64], matrix: &Matrix, vector: &[f64]) {
    #[inline(always)]
    fn fixed<const N: usize>(out: &mut [f64], add: bool, entries: &[f64], vector: &[f64]) {
        let mut sum: [f64; N] = std::array::from_fn(|i| if add { out[i] } else { 0.0 });
        for (column, value) in entries.as_chunks::<N>().0.iter().zip(vector) {
            add_scaled(&mut sum, *value, column);
        }
        out[..N].copy_from_slice(&sum);
    }
    let entries = matrix.as_slice();
    by_length!(out.len(), fixed(out, ADD, entries, vector), {
        if !ADD {
            out.fill(0.0);
        }
        add_columns(out, entries, &vector[..vector.len().min(matrix.ncols())]);
    })
}

/// `vector' * matrix * vector`.
#[inline]
pub fn quadratic(matrix: &Matrix, vector: &[f64]) -> f64 {
    #[inline(always)]
    fn fixed<const N: usize>(entries: &[f64], vector: &[f64]) -> f64 {
        form(entries, &vector[..N])
    }
    by_length!(vector.len(), fixed(matrix.as_slice(), vector), long_quadratic(matrix.as_slice(), vector))
}
