//! Inner and outer products, in [quads](super::quads).

use super::quads::{Simd, in_quads, load, mul_add, numbers, store};
use super::{add_scaled, dot};
use crate::Matrix;

/// The inner product of two matrices' entries.
pub fn inner(left: &Matrix, right: &Matrix) -> f64 {
    dot(left.as_slice(), right.as_slice())
}

/// `vector' * matrix * vector`, from the matrix's entries.
pub(super) fn long_quadratic(entries: &[f64], vector: &[f64]) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(cpu: S, entries: &[f64], vector: &[f64]) -> f64 {
        let ((quads, rest), mut sums, mut sum) = (vector.as_chunks::<4>(), cpu.splat_f64s(0.0), 0.0);
        for (column, value) in entries.chunks_exact(vector.len()).zip(vector) {
            let ((rows, last), mut part) = (column.as_chunks::<4>(), cpu.splat_f64s(0.0));
            for (rows, quad) in rows.iter().zip(quads) {
                part = mul_add(cpu, load(cpu, rows, 0), load(cpu, quad, 0), part);
            }
            sums = mul_add(cpu, cpu.splat_f64s(*value), part, sums);
            sum += value * dot(last, rest);
        }
        sum + numbers(cpu, sums).iter().sum::<f64>()
    }
    in_quads!(kernel(entries, vector))
}

/// Adds the lower triangle of `vector * vector'`, packed by columns, to each of `all`.
pub fn add_outer<const N: usize>(all: [&mut [f64]; N], vector: &[f64]) {
    #[inline(always)]
    fn kernel<S: Simd, const N: usize>(cpu: S, mut all: [&mut [f64]; N], mut vector: &[f64]) {
        while let [first, rest @ ..] = vector {
            let ((quads, last), weight) = (vector.as_chunks::<4>(), cpu.splat_f64s(*first));
            let mut columns: [(&mut [[f64; 4]], &mut [f64]); N] = std::array::from_fn(|_| Default::default());
            for (column, packed) in columns.iter_mut().zip(&mut all) {
                let (own, later) = std::mem::take(packed).split_at_mut(vector.len());
                (*column, *packed) = (own.as_chunks_mut(), later);
            }
            for (at, quad) in quads.iter().enumerate() {
                let product = cpu.mul_f64s(weight, load(cpu, quad, 0));
                for (column, _) in &mut columns {
                    let sum = cpu.add_f64s(load(cpu, &column[at], 0), product);
                    store(cpu, &mut column[at], 0, sum);
                }
            }
            columns.iter_mut().for_each(|(_, out)| add_scaled(out, *first, last));
            vector = rest;
        }
    }
    in_quads!(kernel(all, vector))
}
