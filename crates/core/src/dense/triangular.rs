//! Cholesky factors, and systems with them.
//!
//! faer's blocked kernels take the large ones. Those of a small model are faster in [quads](super::quads).

use super::quads::{Simd, in_quads, load, mul_add, numbers, store};
use super::{add_scaled, dot, view};
use crate::Matrix;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::factor::cholesky_in_place;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{MatMut, Par};
use std::mem::MaybeUninit;
use std::ops::RangeInclusive;

/// The sizes that faer factors. Its workspace is a column, which is kept on the stack.
const BLOCKED: RangeInclusive<usize> = 160..=1024;
/// Other matrices are factored this many columns at a time.
const PANEL: usize = 4;
/// Up to this size, this many systems are solved side by side.
const LARGEST_IN_LANES: usize = 28;
const LANES: usize = 8;

/// Overwrites a symmetric matrix with its lower Cholesky factor. False if it is not positive definite.
#[must_use]
pub fn cholesky(matrix: &mut Matrix) -> bool {
    let size = matrix.nrows();
    cholesky_of(matrix.as_mut_slice(), size)
}

/// [`cholesky`] on the entries of a matrix, by columns. Only the lower triangle is read.
#[must_use]
pub fn cholesky_of(entries: &mut [f64], size: usize) -> bool {
    if BLOCKED.contains(&size) {
        return blocked_cholesky(entries, size);
    }
    #[inline(always)]
    fn kernel<S: Simd>(cpu: S, entries: &mut [f64], size: usize) -> bool {
        for j in (size % PANEL..size).step_by(PANEL) {
            if !factor_panel(cpu, entries, size, j) {
                return false;
            }
        }
        true
    }
    if !(0..size % PANEL).all(|j| factor_column(entries, size, j)) {
        return false;
    }
    in_quads!(kernel(entries, size))
}

fn factor_column(entries: &mut [f64], size: usize, j: usize) -> bool {
    let (done, rest) = entries.split_at_mut(j * size);
    let (above, column) = rest[..size].split_at_mut(j);
    above.fill(0.0);
    for earlier in done.chunks_exact(size) {
        add_scaled(column, -earlier[j], &earlier[j..]);
    }
    let (pivot, scale) = (column[0], column[0].sqrt().recip());
    column.iter_mut().for_each(|v| *v *= scale);
    pivot > 0.0 && pivot.is_finite()
}

/// Factors the columns from `j`, whose rows from there on make whole quads.
#[inline(always)]
fn factor_panel<S: Simd>(cpu: S, entries: &mut [f64], size: usize, j: usize) -> bool {
    let (done, panel) = entries.split_at_mut(j * size);
    let (block, mut corner) = (remainder::<S, 1>(cpu, done, panel, size, [j, j]), [[0.0; PANEL]; PANEL]);
    for c in 0..PANEL {
        let mut column = block[c][0];
        for earlier in &corner[..c] {
            column = mul_add(cpu, cpu.splat_f64s(-earlier[c]), load(cpu, earlier, 0), column);
        }
        let pivot = numbers(cpu, column)[c];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let scale = pivot.sqrt().recip();
        corner[c] = numbers(cpu, cpu.mul_f64s(column, cpu.splat_f64s(scale)));
        panel[c * size + j..][..PANEL].copy_from_slice(&corner[c]);
        corner[c][c] = scale;
    }
    let mut i = j + PANEL;
    while i + 2 * PANEL <= size {
        finish_block(cpu, remainder::<S, 2>(cpu, done, panel, size, [i, j]), &corner, &mut panel[i..], size);
        i += 2 * PANEL;
    }
    if i < size {
        finish_block(cpu, remainder::<S, 1>(cpu, done, panel, size, [i, j]), &corner, &mut panel[i..], size);
    }
    (0..PANEL).for_each(|c| panel[c * size..][..j + c].fill(0.0));
    true
}

/// The block of a panel at row `i` and column `j`, less what the columns that are `done` explain.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the indices also address the operands")]
fn remainder<S: Simd, const QUADS: usize>(
    cpu: S,
    done: &[f64],
    panel: &[f64],
    size: usize,
    [i, j]: [usize; 2],
) -> [[S::f64s; QUADS]; PANEL] {
    let mut block = [[cpu.splat_f64s(0.0); QUADS]; PANEL];
    for earlier in done.chunks_exact(size) {
        let (rows, weights) = (&earlier[i..i + 4 * QUADS], &earlier[j..j + PANEL]);
        for c in 0..PANEL {
            for q in 0..QUADS {
                block[c][q] = mul_add(cpu, cpu.splat_f64s(weights[c]), load(cpu, rows, 4 * q), block[c][q]);
            }
        }
    }
    for c in 0..PANEL {
        for q in 0..QUADS {
            block[c][q] = cpu.sub_f64s(load(cpu, panel, c * size + i + 4 * q), block[c][q]);
        }
    }
    block
}

/// Divides a block by its panel's `corner`, whose diagonal is inverted, and stores it.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the indices also address the operands")]
fn finish_block<S: Simd, const QUADS: usize>(
    cpu: S,
    mut block: [[S::f64s; QUADS]; PANEL],
    corner: &[[f64; PANEL]; PANEL],
    out: &mut [f64],
    size: usize,
) {
    for c in 0..PANEL {
        for q in 0..QUADS {
            let mut quad = block[c][q];
            for earlier in 0..c {
                quad = mul_add(cpu, cpu.splat_f64s(-corner[earlier][c]), block[earlier][q], quad);
            }
            block[c][q] = cpu.mul_f64s(quad, cpu.splat_f64s(corner[c][c]));
            store(cpu, out, c * size + 4 * q, block[c][q]);
        }
    }
}

/// Overwrites each column `b` of `columns` with `L^-1 b`, for a lower triangular `L`.
pub fn solve_lower(factor: &Matrix, columns: &mut [f64]) {
    let size = factor.nrows();
    if let Some(columns) = blocked(columns, size) {
        return solve_lower_triangular_in_place(view(factor), columns, Par::Seq);
    }
    if are_many(columns, size) {
        return solve_in_lanes(factor, false, columns);
    }
    for rhs in columns.chunks_exact_mut(size) {
        for (j, column) in factor.as_slice().chunks_exact(size).enumerate() {
            let value = rhs[j] / column[j];
            rhs[j] = value;
            add_scaled(&mut rhs[j + 1..], -value, &column[j + 1..]);
        }
    }
}

/// Overwrites each column `b` of `columns` with `L'^-1 b`, for a lower triangular `L`.
pub fn solve_lower_transposed(factor: &Matrix, columns: &mut [f64]) {
    let size = factor.nrows();
    if let Some(columns) = blocked(columns, size) {
        return solve_upper_triangular_in_place(view(factor).transpose(), columns, Par::Seq);
    }
    if are_many(columns, size) {
        return solve_in_lanes(factor, true, columns);
    }
    for rhs in columns.chunks_exact_mut(size) {
        for (j, column) in factor.as_slice().chunks_exact(size).enumerate().rev() {
            rhs[j] = (rhs[j] - dot(&column[j + 1..], &rhs[j + 1..])) / column[j];
        }
    }
}

/// Overwrites each column `b` of `columns` with `(L L')^-1 b`.
pub fn solve_factored(factor: &Matrix, columns: &mut [f64]) {
    solve_lower(factor, columns);
    solve_lower_transposed(factor, columns);
}

/// `out = L^-1`, for a lower triangular `L`.
pub fn invert_lower(out: &mut Matrix, factor: &Matrix) {
    out.fill_with_identity();
    solve_lower(factor, out.as_mut_slice());
}

fn are_many(columns: &[f64], size: usize) -> bool {
    size >= 3 && columns.len() >= 3 * size
}

/// The columns as a matrix, if there are enough of them, and long enough, to repay faer's dispatch.
fn blocked(columns: &mut [f64], size: usize) -> Option<MatMut<'_, f64>> {
    let count = columns.len() / size.max(1);
    (size > LARGEST_IN_LANES && are_many(columns, size))
        .then(|| MatMut::from_column_major_slice_mut(columns, size, count))
}

fn solve_in_lanes(factor: &Matrix, transposed: bool, columns: &mut [f64]) {
    #[inline(always)]
    fn kernel<S: Simd>(cpu: S, factor: &Matrix, transposed: bool, columns: &mut [f64]) {
        let (size, factor) = (factor.nrows(), factor.as_slice());
        let rows = &mut [[0.0; LANES]; LARGEST_IN_LANES][..size];
        for group in columns.chunks_mut(LANES * size) {
            for (column, lane) in group.chunks_exact(size).zip(0..LANES) {
                rows.iter_mut().zip(column).for_each(|(row, value)| row[lane] = *value);
            }
            for at in 0..size {
                let j = if transposed { size - 1 - at } else { at };
                let (mut found, scale) = ([cpu.splat_f64s(0.0); 2], factor[j * size + j].recip());
                for (half, found) in found.iter_mut().enumerate() {
                    *found = cpu.mul_f64s(load(cpu, &rows[j], 4 * half), cpu.splat_f64s(scale));
                    store(cpu, &mut rows[j], 4 * half, *found);
                }
                if transposed {
                    for (row, column) in rows[..j].iter_mut().zip(factor.chunks_exact(size)) {
                        eliminate(cpu, row, column[j], found);
                    }
                } else {
                    for (row, weight) in rows[j + 1..].iter_mut().zip(&factor[j * size + j + 1..]) {
                        eliminate(cpu, row, *weight, found);
                    }
                }
            }
            for (column, lane) in group.chunks_exact_mut(size).zip(0..LANES) {
                column.iter_mut().zip(&*rows).for_each(|(value, row)| *value = row[lane]);
            }
        }
    }
    in_quads!(kernel(factor, transposed, columns))
}

/// `row -= weight * found`.
#[inline(always)]
fn eliminate<S: Simd>(cpu: S, row: &mut [f64; LANES], weight: f64, found: [S::f64s; 2]) {
    for (half, found) in found.into_iter().enumerate() {
        let rest = cpu.sub_f64s(load(cpu, row, 4 * half), cpu.mul_f64s(cpu.splat_f64s(weight), found));
        store(cpu, row, 4 * half, rest);
    }
}

#[inline(never)]
fn blocked_cholesky(entries: &mut [f64], size: usize) -> bool {
    let mut workspace = [MaybeUninit::uninit(); 2 * *BLOCKED.end() * size_of::<f64>()];
    let (matrix, stack) =
        (MatMut::from_column_major_slice_mut(entries, size, size), MemStack::new(&mut workspace));
    let done = cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default());
    entries.chunks_exact_mut(size).enumerate().for_each(|(j, column)| column[..j].fill(0.0));
    done.is_ok() && entries.iter().step_by(size + 1).all(|pivot| pivot.is_finite())
}
