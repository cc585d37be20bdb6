//! The affine constraint `Sigma_xx - C Sigma C' = W` as orthonormal equations `E' svec(Sigma) = b`.

use crate::FeasibleSet;
use dolqr_core::Matrix;
use dolqr_core::dense::{add_scaled, dot, gemm, view, view_mut};
use faer::{MatMut, MatRef};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// The index pairs `(i, j)` with `i <= j`, in the order of `svec`: the upper triangle by columns.
pub(crate) fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

pub(crate) fn triangle_size(size: usize) -> usize {
    size * (size + 1) / 2
}

/// `svec`. Off-diagonal entries carry `sqrt 2`, so that the Euclidean norm is the Frobenius norm.
pub(crate) fn pack(matrix: &Matrix, packed: &mut [f64]) {
    let (size, mut start) = (matrix.nrows(), 0);
    for (j, column) in matrix.as_slice().chunks_exact(size).enumerate() {
        for (out, value) in packed[start..start + j].iter_mut().zip(column) {
            *out = value * SQRT_2;
        }
        packed[start + j] = column[j];
        start += j + 1;
    }
}

/// The inverse of [`pack`].
pub(crate) fn unpack(packed: &[f64], matrix: &mut Matrix) {
    let (size, mut start) = (matrix.nrows(), 0);
    let entries = matrix.as_mut_slice();
    for j in 0..size {
        for (i, value) in packed[start..start + j].iter().enumerate() {
            entries[i + j * size] = value * FRAC_1_SQRT_2;
            entries[j + i * size] = value * FRAC_1_SQRT_2;
        }
        entries[j + j * size] = packed[start + j];
        start += j + 1;
    }
}

/// With fewer equations, a call to faer costs more than the product.
const FAER_FROM: usize = 12;

fn apply(out: &mut [f64], add: bool, matrix: MatRef<'_, f64>, vector: &[f64]) {
    let out = MatMut::from_column_major_slice_mut(out, matrix.nrows(), 1);
    gemm(out, add, matrix, MatRef::from_column_major_slice(vector, matrix.ncols(), 1), 1.0);
}

/// The most columns that Gram-Schmidt takes at a time, so that most of its work is matrix products.
const BLOCK: usize = 24;

pub(crate) struct Constraints {
    /// `E`, with `b'` as an extra last row.
    augmented: Matrix,
    overlap: Matrix,
    /// `C'`.
    model: Matrix,
    /// `[A B W]` as the constraints were built for them.
    built_for: Vec<f64>,
}

impl Constraints {
    pub(crate) fn new((d, k): (usize, usize)) -> Self {
        let count = triangle_size(d);
        Self {
            augmented: Matrix::zeros(triangle_size(d + k) + 1, count),
            overlap: Matrix::zeros(count, BLOCK.min(count)),
            model: Matrix::zeros(d + k, d),
            built_for: vec![f64::NAN; d * (2 * d + k)],
        }
    }

    /// `C = [A B]`.
    #[cfg(feature = "newton")]
    pub(crate) fn model(&self) -> MatRef<'_, f64> {
        view(&self.model).transpose()
    }

    fn basis(&self) -> MatRef<'_, f64> {
        view(&self.augmented).subrows(0, self.augmented.nrows() - 1)
    }

    /// `out += E weights`.
    pub(crate) fn add_combination(&self, out: &mut [f64], weights: &[f64]) {
        if weights.len() >= FAER_FROM {
            return apply(out, true, self.basis(), weights);
        }
        self.equations().zip(weights).for_each(|((column, _), weight)| add_scaled(out, *weight, column));
    }

    /// `out = E' packed`.
    pub(crate) fn coordinates(&self, out: &mut [f64], packed: &[f64]) {
        if out.len() >= FAER_FROM {
            return apply(out, false, self.basis().transpose(), packed);
        }
        self.equations().zip(out).for_each(|((column, _), out)| *out = dot(column, packed));
    }

    /// Each column of `E` with its entry of `b`.
    pub(crate) fn equations(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let length = self.augmented.nrows() - 1;
        self.augmented
            .as_slice()
            .chunks_exact(length + 1)
            .map(move |column| (&column[..length], column[length]))
    }

    /// Unpacks these columns of `E` into `size x size` matrices, interleaved entry by entry.
    #[cfg(feature = "newton")]
    pub(crate) fn interleave(&self, columns: std::ops::Range<usize>, size: usize, out: &mut [f64]) {
        let (rows, width) = (self.augmented.nrows(), columns.len());
        let source = &self.augmented.as_slice()[columns.start * rows..columns.end * rows];
        for (entry, (i, j)) in triangle(size).enumerate() {
            let (upper, scale) = ((i + j * size) * width, if i == j { 1.0 } else { FRAC_1_SQRT_2 });
            for (out, column) in out[upper..upper + width].iter_mut().zip(source.chunks_exact(rows)) {
                *out = scale * column[entry];
            }
            out.copy_within(upper..upper + width, (j + i * size) * width);
        }
    }

    /// Brings the equations up to date with `set`. True if it had changed.
    pub(crate) fn refresh(&mut self, set: &FeasibleSet) -> bool {
        let (a, b) = (set.dynamics.a().as_slice(), set.dynamics.b().as_slice());
        let source = || a.iter().chain(b).chain(set.noise.as_slice());
        if source().eq(&self.built_for) {
            return false;
        }
        self.built_for.iter_mut().zip(source()).for_each(|(out, value)| *out = *value);
        let (d, k) = set.shape();
        self.model.rows_mut(0, d).tr_copy_from(set.dynamics.a());
        self.model.rows_mut(d, k).tr_copy_from(set.dynamics.b());
        let (rows, row_of_model) =
            (self.augmented.nrows(), |r| &self.model.as_slice()[r * (d + k)..][..d + k]);
        let columns = self.augmented.as_mut_slice().chunks_exact_mut(rows);
        for (entry, ((r, s), column)) in triangle(d).zip(columns).enumerate() {
            let (first, second) = (row_of_model(r), row_of_model(s));
            for j in 0..d + k {
                let out = &mut column[triangle_size(j)..][..=j];
                let (of_first, of_second) = (-FRAC_1_SQRT_2 * second[j], -FRAC_1_SQRT_2 * first[j]);
                for ((out, first), second) in out.iter_mut().zip(first).zip(second) {
                    *out = of_first * first + of_second * second;
                }
                out[j] = -first[j] * second[j];
            }
            column[entry] += if r == s { 1.0 } else { FRAC_1_SQRT_2 };
            column[rows - 1] = set.noise[(r, s)];
        }
        self.orthonormalize();
        true
    }

    /// Block Gram-Schmidt, repeated where it cancelled much. A stabilisable model makes the columns independent.
    fn orthonormalize(&mut self) {
        let (rows, count) = self.augmented.shape();
        let length = rows - 1;
        let stride = if count < FAER_FROM { count } else { (count / 8).clamp(4, BLOCK) };
        for start in (0..count).step_by(stride) {
            let width = stride.min(count - start);
            for _ in 0..2 {
                let mut before = [0.0; BLOCK];
                for (size, (column, _)) in before[..width].iter_mut().zip(self.equations().skip(start)) {
                    *size = dot(column, column);
                }
                let mut cancelled = false;
                if start > 0 {
                    let (done, rest) = view_mut(&mut self.augmented).split_at_col_mut(start);
                    let (done, block) = (done.as_ref(), rest.subcols_mut(0, width));
                    let mut overlap = view_mut(&mut self.overlap).submatrix_mut(0, 0, start, width);
                    gemm(
                        overlap.as_mut(),
                        false,
                        done.subrows(0, length).transpose(),
                        block.as_ref().subrows(0, length),
                        1.0,
                    );
                    gemm(block, true, done, overlap.as_ref(), -1.0);
                }
                let block = &mut self.augmented.as_mut_slice()[start * rows..(start + width) * rows];
                for (j, before) in before[..width].iter().enumerate() {
                    let (earlier, rest) = block.split_at_mut(j * rows);
                    let column = &mut rest[..rows];
                    for other in earlier.chunks_exact(rows) {
                        add_scaled(column, -dot(&other[..length], column), other);
                    }
                    let size = dot(&column[..length], column);
                    cancelled |= size < 0.5 * before;
                    let scale = size.sqrt().recip();
                    column.iter_mut().for_each(|v| *v *= scale);
                }
                if !cancelled {
                    break;
                }
            }
        }
    }
}
