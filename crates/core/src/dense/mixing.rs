//! Weighted averages of vectors, in [quads](super::quads).

use super::quads::{Simd, in_quads, load, store};

/// Where the weighted differences are added.
#[derive(Clone, Copy)]
pub(crate) enum Onto {
    Own,
    Out,
}

/// Sets `out` by adding up `weight * (theirs - own)` over `others`. All the vectors have one length.
pub(crate) fn add_differences(out: &mut [f64], own: &[f64], others: &[(f64, &[f64])], onto: Onto) {
    #[inline(always)]
    fn kernel<S: Simd>(cpu: S, out: &mut [f64], own: &[f64], others: &[(f64, &[f64])], onto: Onto) {
        let at = blocks::<S, 3>(cpu, out, own, others, onto, 0);
        if at == out.len() {
            return;
        }
        let at = blocks::<S, 1>(cpu, out, own, others, onto, at);
        for (at, (out, own)) in out.iter_mut().zip(own).enumerate().skip(at) {
            let start = if let Onto::Out = onto { *out } else { *own };
            *out = others.iter().fold(start, |sum, (weight, theirs)| weight * (theirs[at] - own) + sum);
        }
    }
    in_quads!(kernel(out, own, others, onto))
}

/// Goes on from `at` in blocks of `N` quads, and gives where the last ended.
#[inline(always)]
fn blocks<S: Simd, const N: usize>(
    cpu: S,
    out: &mut [f64],
    own: &[f64],
    others: &[(f64, &[f64])],
    onto: Onto,
    mut at: usize,
) -> usize {
    for (out, own) in out[at..].chunks_exact_mut(4 * N).zip(own[at..].chunks_exact(4 * N)) {
        let (mut sums, end) = ([cpu.splat_f64s(0.0); N], at + 4 * N);
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = load(cpu, if let Onto::Out = onto { out } else { own }, 4 * i);
        }
        for (weight, theirs) in others {
            let (weight, theirs) = (cpu.splat_f64s(*weight), &theirs[at..end]);
            for (i, sum) in sums.iter_mut().enumerate() {
                let difference = cpu.sub_f64s(load(cpu, theirs, 4 * i), load(cpu, own, 4 * i));
                *sum = cpu.mul_add_e_f64s(weight, difference, *sum);
            }
        }
        for (i, sum) in sums.into_iter().enumerate() {
            store(cpu, out, 4 * i, sum);
        }
        at = end;
    }
    at
}
