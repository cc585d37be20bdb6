//! Matrices that are passed as values, and yet cost no allocation. Not part of the public interface.
//!
//! A [`Scratch`] takes its memory from a free list of its thread, and gives it back when it is
//! dropped. So an update can be written as the mathematics is, and allocates only while the list grows.

use crate::Matrix;
use crate::dense::{add_scaled, cholesky, gemm, solve_factored, solve_lower, view, view_mut};
use faer::MatRef;
use nalgebra::{Dyn, VecStorage};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// Every buffer holds a power of two of entries, and at least this many.
const SMALLEST: usize = 64;

thread_local! {
    /// Free buffers, by the logarithm of their capacity.
    static FREE: RefCell<[Vec<Vec<f64>>; usize::BITS as usize]> =
        const { RefCell::new([const { Vec::new() }; usize::BITS as usize]) };
}

/// A matrix whose memory is reused. It always starts with defined entries.
#[derive(Debug, PartialEq)]
pub struct Scratch(Matrix);

impl Scratch {
    /// Fills this thread's free list with `count` buffers of each size up to `entries`.
    pub fn reserve(entries: usize, count: usize) {
        let sizes = std::iter::successors(Some(SMALLEST), |size| (*size < entries).then_some(2 * size));
        FREE.with_borrow_mut(|free| {
            for size in sizes {
                let list = &mut free[size.ilog2() as usize];
                list.resize_with(list.len().max(count), || Vec::with_capacity(size));
            }
        });
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::filled(rows, columns, |entries| entries.resize(rows * columns, 0.0))
    }

    /// `fill` appends the entries, by columns, to an empty vector that has room for them.
    #[inline]
    fn filled(rows: usize, columns: usize, fill: impl FnOnce(&mut Vec<f64>)) -> Self {
        let capacity = (rows * columns).next_power_of_two().max(SMALLEST);
        let free = FREE.with_borrow_mut(|free| free[capacity.ilog2() as usize].pop());
        let mut entries = free.unwrap_or_else(|| Vec::with_capacity(capacity));
        entries.clear();
        fill(&mut entries);
        Self(Matrix::from_data(VecStorage::new(Dyn(rows), Dyn(columns), entries)))
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::filled(rows, columns, |entries| {
            (0..columns).for_each(|j| entries.extend((0..rows).map(|i| entry(i, j))));
        })
    }

    /// A column of these values.
    pub fn vector(values: &[f64]) -> Self {
        Self::filled(values.len(), 1, |entries| entries.extend_from_slice(values))
    }

    pub fn identity(size: usize) -> Self {
        let mut identity = Self::zeros(size, size);
        identity.as_mut_slice().iter_mut().step_by(size + 1).for_each(|entry| *entry = 1.0);
        identity
    }

    /// A copy of a matrix, of a block of one, or of its transpose.
    pub fn of(source: impl Operand) -> Self {
        Self::of_view(source.operand())
    }

    fn of_view(source: MatRef<'_, f64>) -> Self {
        let (rows, columns) = source.shape();
        match source.try_as_col_major() {
            Some(source) => Self::filled(rows, columns, |entries| {
                (0..columns).for_each(|j| entries.extend_from_slice(source.col(j).as_slice()));
            }),
            None => Self::from_fn(rows, columns, |i, j| source[(i, j)]),
        }
    }

    /// `self + weight * other`.
    pub fn plus(mut self, weight: f64, other: impl Operand) -> Self {
        self.add_view(weight, other.operand());
        self
    }

    fn add_view(&mut self, weight: f64, other: MatRef<'_, f64>) {
        let rows = self.nrows().max(1);
        for (j, column) in self.as_mut_slice().chunks_exact_mut(rows).enumerate() {
            match other.try_as_col_major() {
                Some(other) => add_scaled(column, weight, other.col(j).as_slice()),
                None => column.iter_mut().enumerate().for_each(|(i, out)| *out += weight * other[(i, j)]),
            }
        }
    }

    /// `self + weight * left * right`.
    pub fn plus_product(mut self, weight: f64, left: impl Operand, right: impl Operand) -> Self {
        gemm(view_mut(&mut self), true, left.operand(), right.operand(), weight);
        self
    }

    /// `factor * self`.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.as_mut_slice().iter_mut().for_each(|entry| *entry *= factor);
        self
    }

    /// The symmetric part.
    pub fn symmetric(mut self) -> Self {
        crate::dense::symmetrize(&mut self);
        self
    }

    /// The lower Cholesky factor, once each diagonal entry is raised by the share `ridge` of itself.
    ///
    /// The ridge does not depend on units, and gives a semidefinite matrix a factor too.
    pub fn factor(mut self, ridge: f64) -> Option<Self> {
        /// Stands in for a diagonal entry of zero. Its inverse squared is still finite.
        const TINY: f64 = 1e-100;
        (0..self.nrows()).for_each(|i| self[(i, i)] = self[(i, i)] * (1.0 + ridge) + TINY);
        cholesky(&mut self).then_some(self)
    }

    /// `L^-1 self`, for a lower triangular `L`.
    pub fn whitened(mut self, factor: &Matrix) -> Self {
        solve_lower(factor, self.as_mut_slice());
        self
    }

    /// `(L L')^-1 self`, for a lower triangular `L`.
    pub fn solved(mut self, factor: &Matrix) -> Self {
        solve_factored(factor, self.as_mut_slice());
        self
    }
}

/// `left * right`.
pub fn times(left: impl Operand, right: impl Operand) -> Scratch {
    let (left, right) = (left.operand(), right.operand());
    let mut out = Scratch::zeros(left.nrows(), right.ncols());
    gemm(view_mut(&mut out), false, left, right, 1.0);
    out
}

/// `(L L')^-1`, for a lower triangular `L`.
pub fn inverse(factor: &Matrix) -> Scratch {
    let half = Scratch::identity(factor.nrows()).whitened(factor);
    times(transposed(&half), &half)
}

/// `outer * inner * outer'`, for a symmetric `inner`.
pub fn congruent(outer: impl Operand, inner: impl Operand) -> Scratch {
    times(times(outer.operand(), inner), outer.operand().transpose()).symmetric()
}

/// The transpose, without a copy.
pub fn transposed(matrix: &Matrix) -> MatRef<'_, f64> {
    view(matrix).transpose()
}

/// The block of these rows and columns, without a copy.
pub fn block(
    matrix: &Matrix,
    rows: std::ops::Range<usize>,
    columns: std::ops::Range<usize>,
) -> MatRef<'_, f64> {
    view(matrix).submatrix(rows.start, columns.start, rows.len(), columns.len())
}

/// A matrix, owned or borrowed, or a view of one.
pub trait Operand {
    fn operand(&self) -> MatRef<'_, f64>;
}

impl Operand for Matrix {
    fn operand(&self) -> MatRef<'_, f64> {
        view(self)
    }
}

impl Operand for Scratch {
    fn operand(&self) -> MatRef<'_, f64> {
        view(self)
    }
}

impl Operand for MatRef<'_, f64> {
    fn operand(&self) -> MatRef<'_, f64> {
        *self
    }
}

impl<T: Operand> Operand for &T {
    fn operand(&self) -> MatRef<'_, f64> {
        (**self).operand()
    }
}

impl Deref for Scratch {
    type Target = Matrix;

    #[inline]
    fn deref(&self) -> &Matrix {
        &self.0
    }
}

impl DerefMut for Scratch {
    #[inline]
    fn deref_mut(&mut self) -> &mut Matrix {
        &mut self.0
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::filled(self.nrows(), self.ncols(), |entries| entries.extend_from_slice(self.as_slice()))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let entries: Vec<f64> = std::mem::replace(&mut self.0, Matrix::zeros(0, 0)).data.into();
        if entries.capacity() >= SMALLEST {
            // A thread that is ending may have lost its list already.
            let _ =
                FREE.try_with(|free| free.borrow_mut()[entries.capacity().ilog2() as usize].push(entries));
        }
    }
}
