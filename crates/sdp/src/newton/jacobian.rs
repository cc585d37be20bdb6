//! The derivative of the dual's gradient: `E'` times the derivative of the clipping, times `E`.
//!
//! In the eigenvectors' basis the clipping scales each entry by a weight in `[0, 1]`, and an active
//! trace bound also takes out the weighted mean of the diagonal.

use crate::constraints::{Constraints, pack, triangle, triangle_size, unpack};
use crate::dual::{Dual, clip};
use dolqr_core::Matrix;
use dolqr_core::dense::{add_scaled, cholesky, dot, gemm, product, solve_factored, view, view_mut};
use faer::{MatMut, MatRef};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// The most equations that are rotated together.
const STACK: usize = 48;

pub(super) struct Jacobian {
    /// Whether conjugate gradients get a chance.
    pub(super) iterative: bool,
    /// The roots of the weights, packed.
    roots: Vec<f64>,
    /// `E'` in the eigenvectors' basis, and two stacks of matrices on their way there.
    rotated: Matrix,
    stacks: [Vec<f64>; 2],
    dense: Matrix,
    factor: Matrix,
    squares: [Matrix; 2],
    packed: [Vec<f64>; 2],
    vectors: [Vec<f64>; 3],
}

impl Jacobian {
    pub(super) fn new(size: usize, count: usize) -> Self {
        let length = triangle_size(size);
        Self {
            iterative: false,
            roots: vec![0.0; length],
            rotated: Matrix::zeros(count, length),
            stacks: std::array::from_fn(|_| vec![0.0; STACK.min(count) * size * size]),
            dense: Matrix::zeros(count, count),
            factor: Matrix::zeros(count, count),
            squares: std::array::from_fn(|_| Matrix::zeros(size, size)),
            packed: std::array::from_fn(|_| vec![0.0; length]),
            vectors: std::array::from_fn(|_| vec![0.0; count]),
        }
    }

    /// Solves `J direction = gradient`, with a ridge that vanishes with the residual.
    pub(super) fn solve(
        &mut self,
        constraints: &Constraints,
        dual: &Dual,
        barrier: f64,
        direction: &mut [f64],
    ) -> bool {
        let part = |i: usize| clip(dual.eigen.values[i] - dual.shift, barrier);
        for ((i, j), root) in triangle(dual.spectrum.len()).zip(&mut self.roots) {
            let (first, second) = (part(i), part(j));
            *root = if first.0 + second.0 > 0.0 {
                ((first.0 + second.0) / (first.1 + second.1)).sqrt()
            } else {
                0.0
            };
        }
        let mut ridge = if barrier > 0.0 { 0.0 } else { 1e-6 * dual.residual.min(1.0) };
        self.iterative = self.iterative && self.conjugate_gradients(constraints, dual, ridge, direction);
        if self.iterative {
            return true;
        }
        self.form(constraints, dual);
        for _ in 0..8 {
            self.factor.copy_from(&self.dense);
            (0..direction.len()).for_each(|i| self.factor[(i, i)] += ridge);
            if cholesky(&mut self.factor) {
                return self.solve_again(dual, direction);
            }
            ridge = (100.0 * ridge).max(1e-16);
        }
        false
    }

    /// Solves with the factor of the last [`solve`](Self::solve). False if that made none.
    pub(super) fn solve_again(&self, dual: &Dual, direction: &mut [f64]) -> bool {
        if !self.iterative {
            direction.copy_from_slice(&dual.gradient);
            solve_factored(&self.factor, direction);
        }
        !self.iterative
    }

    /// Fills `dense`. The equations are interleaved, so that one product rotates many of them.
    fn form(&mut self, constraints: &Constraints, dual: &Dual) {
        let Self { rotated, stacks: [stack, half], roots, dense, .. } = self;
        let (basis, size, count) = (view(&dual.eigen.vectors), dual.spectrum.len(), dense.nrows());
        // Entries between two clipped eigenvalues have no weight, and those eigenvalues come first.
        let first = dual.spectrum.iter().take_while(|kept| **kept == 0.0).count();
        for start in (0..count).step_by(STACK) {
            let width = STACK.min(count - start);
            let rows = width * size;
            let (stack, half) = (&mut stack[..rows * size], &mut half[..rows * (size - first)]);
            constraints.interleave(start..start + width, size, stack);
            let out = MatMut::from_column_major_slice_mut(half, rows, size - first);
            gemm(
                out,
                false,
                MatRef::from_column_major_slice(stack, rows, size),
                basis.subcols(first, size - first),
                SQRT_2,
            );
            for (j, slab) in (first..size).zip(half.chunks_exact(rows)) {
                let mut out = view_mut(rotated).submatrix_mut(start, triangle_size(j), width, j + 1);
                gemm(
                    out.as_mut(),
                    false,
                    MatRef::from_column_major_slice(slab, width, size),
                    basis.subcols(0, j + 1),
                    1.0,
                );
                out.col_mut(j).iter_mut().for_each(|diagonal| *diagonal *= FRAC_1_SQRT_2);
            }
        }
        let skipped = triangle_size(first);
        rotated.as_mut_slice()[..skipped * count].fill(0.0);
        weigh(rotated.as_mut_slice(), roots, dual, true);
        let weighted = view(rotated).subcols(skipped, roots.len() - skipped);
        product(dense, weighted, weighted.transpose());
    }

    /// False if they would take longer than forming the Jacobian.
    fn conjugate_gradients(
        &mut self,
        constraints: &Constraints,
        dual: &Dual,
        ridge: f64,
        solution: &mut [f64],
    ) -> bool {
        let Self { vectors: [residual, direction, image], packed: [outer, inner], roots, squares, .. } = self;
        let vectors = view(&dual.eigen.vectors);
        solution.fill(0.0);
        residual.copy_from_slice(&dual.gradient);
        direction.copy_from_slice(&dual.gradient);
        let mut size = dot(residual, residual);
        let goal = size * dual.residual.powi(2).clamp(1e-8, 1e-3);
        for _ in 0..solution.len() / 3 {
            outer.fill(0.0);
            constraints.add_combination(outer, direction);
            rotate(vectors, outer, inner, squares);
            weigh(inner, roots, dual, true);
            weigh(inner, roots, dual, false);
            rotate(vectors.transpose(), inner, outer, squares);
            constraints.coordinates(image, outer);
            add_scaled(image, ridge, direction);
            let length = size / dot(direction, image);
            add_scaled(solution, length, direction);
            add_scaled(residual, -length, image);
            let previous = std::mem::replace(&mut size, dot(residual, residual));
            if size <= goal {
                return true;
            }
            direction.iter_mut().zip(&*residual).for_each(|(out, r)| *out = r + size / previous * *out);
        }
        false
    }
}

/// `svec(U' smat(packed) U)`.
fn rotate(basis: MatRef<'_, f64>, packed: &[f64], out: &mut [f64], [first, second]: &mut [Matrix; 2]) {
    unpack(packed, first);
    product(second, view(first), basis);
    gemm(view_mut(first), false, basis.transpose(), view(second), 1.0);
    pack(first, out);
}

/// Scales interleaved packed matrices by the roots of the weights, after centring their diagonals
/// if asked and the trace bound is active.
fn weigh(packed: &mut [f64], roots: &[f64], dual: &Dual, center: bool) {
    let width = packed.len() / roots.len();
    if center && dual.shift > 0.0 {
        let diagonal = || (1..=dual.spectrum.len()).map(|i| triangle_size(i) - 1);
        let total = diagonal().map(|i| roots[i].powi(2)).sum::<f64>().max(f64::MIN_POSITIVE);
        for matrix in 0..width {
            let mean = diagonal().map(|i| roots[i].powi(2) * packed[i * width + matrix]).sum::<f64>() / total;
            diagonal().for_each(|i| packed[i * width + matrix] -= mean);
        }
    }
    for (entries, root) in packed.chunks_exact_mut(width).zip(roots) {
        entries.iter_mut().for_each(|value| *value *= root);
    }
}
