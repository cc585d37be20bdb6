//! The steady state of a gain, and its derivatives.
//!
//! The two largest functions are not inlined. They have several callers, and each copy takes long to compile.

use crate::newton::kernels::{Kernels, add_diagonal};
use crate::newton::lanes::{Lanes, Rows};
use crate::newton::product::{ADD, ADD_SYMMETRIC, SET, SET_SYMMETRIC, View};
use crate::newton::shape::{FIXED_ENTRIES, Shape};
use crate::scale::squared_scale;
use dolqr_core::dense::mirror_lower;

/// `2^32` terms of the Lyapunov series resolve any spectral radius up to `1 - 1e-8`.
const MOST_LEVELS: usize = 32;

/// A symmetric `(d + k) x (d + k)` matrix.
pub(super) struct Blocks<T: Lanes, S: Shape> {
    pub(super) xx: S::Matrix<T>,
    pub(super) ux: S::Matrix<T>,
    pub(super) uu: S::Matrix<T>,
}

impl<T: Lanes, S: Shape> Blocks<T, S> {
    fn new(kernels: Kernels<T, S>) -> Self {
        let (d, k) = kernels.shape.get();
        Self { xx: kernels.matrix(d, d), ux: kernels.matrix(k, d), uu: kernels.matrix(k, k) }
    }

    #[inline(always)]
    pub(super) fn squared_norm(&self, kernels: Kernels<T, S>) -> T {
        let (d, k) = kernels.shape.get();
        let cross = kernels.dot(&self.ux, &self.ux, k * d);
        kernels.dot(&self.xx, &self.xx, d * d) + kernels.dot(&self.uu, &self.uu, k * k) + cross + cross
    }

    /// Adds `shift` to the diagonal.
    #[inline(always)]
    pub(super) fn shift(&mut self, shift: T, (d, k): (usize, usize)) {
        add_diagonal(&mut self.xx, d, shift);
        add_diagonal(&mut self.uu, k, shift);
    }
}

pub(super) struct State<T: Lanes, S: Shape> {
    pub(super) kernels: Kernels<T, S>,
    pub(super) a: S::Matrix<T>,
    pub(super) b: S::Matrix<T>,
    pub(super) noise: S::Matrix<T>,
    pub(super) point: Blocks<T, S>,
    pub(super) point_squared: T,
    pub(super) trace_bound: T,
    pub(super) gain: S::Matrix<T>,
    /// `F, F^2, F^4, ...`, of which the first `levels` count.
    powers: Vec<T>,
    levels: usize,
    /// The share of the series that an answer may leave out.
    pub(super) negligible: f64,
    pub(super) sigma: Blocks<T, S>,
    /// The argument of [`pull_back`](Self::pull_back), and the result of [`push_forward`](Self::push_forward).
    pub(super) weight: Blocks<T, S>,
    /// `H`.
    pub(super) curvature: S::Matrix<T>,
    /// `B' L`.
    pub(super) pulled: S::Matrix<T>,
    square: S::Matrix<T>,
    factor: S::Matrix<T>,
    /// For [`sweeps`](super::sweeps): `F`, the `X` and `L` that the last ones started from, and scratch.
    pub(super) closed: S::Matrix<T>,
    pub(super) starts: [S::Matrix<T>; 2],
    pub(super) room: [S::Matrix<T>; 2],
    /// `Y` or `Sigma` in one piece, on its way in or out.
    pub(super) whole: Vec<T>,
}

impl<T: Lanes, S: Shape> State<T, S> {
    pub(super) fn new(kernels: Kernels<T, S>, tolerance: f64) -> Self {
        let (zero, (d, k)) = (kernels.zero, kernels.shape.get());
        Self {
            kernels,
            a: kernels.matrix(d, d),
            b: kernels.matrix(d, k),
            noise: kernels.matrix(d, d),
            point: Blocks::new(kernels),
            point_squared: zero,
            trace_bound: zero,
            gain: kernels.matrix(k, d),
            powers: vec![zero; MOST_LEVELS * d * d],
            levels: 0,
            negligible: tolerance / 20.0,
            sigma: Blocks::new(kernels),
            weight: Blocks::new(kernels),
            curvature: kernels.matrix(k, k),
            pulled: kernels.matrix(k, d),
            square: kernels.matrix(d, d),
            factor: kernels.matrix(k, k),
            closed: kernels.matrix(d, d),
            starts: std::array::from_fn(|_| kernels.matrix(d, d)),
            room: std::array::from_fn(|_| kernels.matrix(d, d)),
            whole: vec![zero; (d + k) * (d + k)],
        }
    }

    #[inline(always)]
    pub(super) fn unknowns(&self) -> usize {
        let (d, k) = self.kernels.shape.get();
        k * d
    }

    /// Computes `Sigma` for the current gain, and sets `weight` to `Sigma - Y`.
    ///
    /// Gives a bound on the share of the series that is left out, which is below `allowed` unless `F` is unstable.
    #[inline(never)]
    pub(super) fn settle(&mut self, allowed: T) -> T {
        allowed.enable(
            #[inline(always)]
            || self.settle_inline(allowed),
        )
    }

    /// [`settle`](Self::settle) and [`pull_back`](Self::pull_back). Where loops are unrolled, numbers then stay in registers.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, allowed: T, gradient: &mut [T]) -> T {
        let left_out = if S::FIXED { self.settle_inline(allowed) } else { self.settle(allowed) };
        if S::FIXED {
            self.pull_back_inline(gradient)
        } else {
            self.pull_back(gradient)
        }
        left_out
    }

    #[inline(always)]
    fn settle_inline(&mut self, allowed: T) -> T {
        let left_out = self.double(allowed);
        self.spread();
        left_out
    }

    /// Computes the rest of `Sigma` from `X`, and sets `weight` to `Sigma - Y`.
    #[inline(always)]
    pub(super) fn spread(&mut self) {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let gain = View::new(&self.gain, k, d);
        kernels.product(&mut self.sigma.ux, SET, gain, View::new(&self.sigma.xx, d, d));
        kernels.product(&mut self.sigma.uu, SET_SYMMETRIC, View::new(&self.sigma.ux, k, d), gain.t());
        subtract(&mut self.weight.xx[..d * d], &self.sigma.xx, &self.point.xx);
        subtract(&mut self.weight.ux[..k * d], &self.sigma.ux, &self.point.ux);
        subtract(&mut self.weight.uu[..k * k], &self.sigma.uu, &self.point.uu);
    }

    #[inline(always)]
    pub(super) fn trace(&self) -> T {
        let (d, k) = self.kernels.shape.get();
        self.kernels.trace(&self.sigma.xx, d) + self.kernels.trace(&self.sigma.uu, k)
    }

    #[inline(always)]
    pub(super) fn gain_squared(&self) -> T {
        self.kernels.dot(&self.gain, &self.gain, self.unknowns())
    }

    #[inline(always)]
    pub(super) fn squared_scale(&self) -> T {
        squared_scale(self.sigma.squared_norm(self.kernels), self.point_squared)
    }

    /// The square of the bound on the error that this `g` gives.
    #[inline(always)]
    pub(super) fn bound_squared(&self, gradient: &[T], gain_squared: T) -> T {
        let four = gain_squared.splat(4.0);
        self.kernels.dot(gradient, gradient, self.unknowns()) * gain_squared.mul_add(four, four)
    }

    /// Computes `H`, straight after `g`. Positive where it is positive semidefinite, within the tolerance.
    #[inline(always)]
    pub(super) fn bend(&mut self, gain_squared: T) -> T {
        let kernels = self.kernels;
        let (zero, (d, k)) = (kernels.zero, kernels.shape.get());
        kernels.copy(&mut self.curvature, &self.weight.uu, k * k);
        let (pulled, b) = (View::new(&self.pulled, k, d), View::new(&self.b, d, k));
        kernels.product(&mut self.curvature, ADD_SYMMETRIC, pulled, b);
        // Lifting `H` by this much moves `Y` by less than the tolerance.
        let lift = self.trace() * zero.splat(self.negligible) / (gain_squared + zero.splat(1.0));
        kernels.copy(&mut self.factor, &self.curvature, k * k);
        add_diagonal(&mut self.factor, k, lift);
        kernels.factor(&mut self.factor, k)
    }

    /// Sums the series of `X` and fills `powers`, until they die out or blow up in every lane.
    #[inline(always)]
    fn double(&mut self, allowed: T) -> T {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let (zero, one) = (kernels.zero.splat(0.0), kernels.zero.splat(1.0));
        let mut local = [[zero; FIXED_ENTRIES]; 3];
        let [sum, power, scratch]: [&mut [T]; 3] = match &mut local {
            // These stay in registers from one level to the next.
            [sum, power, scratch] if S::FIXED => [sum, power, scratch],
            _ => [&mut self.sigma.xx, &mut self.weight.xx, &mut self.square],
        };
        kernels.copy(sum, &self.noise, d * d);
        if S::FIXED {
            mirror_lower(&mut sum[..d * d], d);
        }
        kernels.copy(power, &self.a, d * d);
        kernels.product(power, ADD, View::new(&self.b, d, k), View::new(&self.gain, k, d));
        let (mut left_out, mut alive) = (zero, one);
        for (level, kept) in self.powers.chunks_exact_mut(d * d).enumerate() {
            // The next power's norm is at most the square of this one's, so the last need not be formed.
            let size = kernels.dot(power, power, d * d);
            let bound = size * size;
            left_out = zero.if_below(alive, bound, left_out);
            alive = bound.if_below(allowed, zero, bound.if_below(zero.splat(1e80), alive, zero));
            self.levels = level + 1;
            // This comes before the test, whose outcome the processor often has to wait for.
            kernels.copy(kept, power, d * d);
            add_terms(kernels, &power[..d * d], false, sum, scratch);
            if !alive.any_positive() {
                break;
            }
            kernels.product(scratch, SET, View::new(power, d, d), View::new(power, d, d));
            // A lane that is done adds exact zeros from here on, however long the others take.
            for (entry, squared) in power[..d * d].iter_mut().zip(&scratch[..d * d]) {
                *entry = if T::WIDTH == 1 { *squared } else { zero.if_below(alive, *squared, zero) };
            }
        }
        if S::FIXED {
            kernels.copy(&mut self.sigma.xx, &local[0], d * d);
        }
        left_out
    }

    /// The `g` that belongs to `M = weight`, so that `<M, push_forward(D)> = 2 <g, D>`.
    #[inline(never)]
    pub(super) fn pull_back(&mut self, out: &mut [T]) {
        self.kernels.zero.enable(
            #[inline(always)]
            || self.pull_back_inline(out),
        )
    }

    #[inline(always)]
    fn pull_back_inline(&mut self, out: &mut [T]) {
        let (kernels, d) = (self.kernels, self.kernels.shape.get().0);
        self.weigh(out);
        sum_series(kernels, &self.powers[..self.levels * d * d], true, &mut self.weight.xx, &mut self.square);
        self.add_future(out, false);
    }

    /// Sets `out` to `M_ux + M_uu K`, and `weight.xx` to `G' M G`.
    #[inline(always)]
    pub(super) fn weigh(&mut self, out: &mut [T]) {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let (gain, Blocks { xx, ux, uu }) = (View::new(&self.gain, k, d), &mut self.weight);
        kernels.copy(out, ux, k * d);
        kernels.product(out, ADD, View::new(uu, k, k), gain);
        kernels.product(xx, ADD_SYMMETRIC, gain.t(), View::new(out, k, d));
        kernels.product(xx, ADD_SYMMETRIC, View::new(ux, k, d).t(), gain);
    }

    /// Adds `B' L F` to `out`, where `weight.xx` is `L`, and `F` is that of the series unless it `was_swept`.
    #[inline(always)]
    pub(super) fn add_future(&mut self, out: &mut [T], was_swept: bool) {
        let (kernels, (d, k)) = (self.kernels, self.kernels.shape.get());
        let closed = View::new(if was_swept { &self.closed } else { &self.powers[..] }, d, d);
        kernels.product(
            &mut self.pulled,
            SET,
            View::new(&self.b, d, k).t(),
            View::new(&self.weight.xx, d, d),
        );
        kernels.product(out, ADD, View::new(&self.pulled, k, d), closed);
    }

    /// Sets `weight` to the change of `Sigma` when `K` changes by `D X^-1`.
    #[inline(always)]
    pub(super) fn push_forward(&mut self, change: &[T]) {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let (gain, Blocks { xx, ux, uu }) = (View::new(&self.gain, k, d), &mut self.weight);
        let (b, moved) = (View::new(&self.b, d, k), View::new(change, k, d));
        kernels.product(&mut self.pulled, SET, moved, View::new(&self.powers, d, d).t());
        kernels.product(xx, SET_SYMMETRIC, b, View::new(&self.pulled, k, d));
        kernels.product(xx, ADD_SYMMETRIC, View::new(&self.pulled, k, d).t(), b.t());
        sum_series(kernels, &self.powers[..self.levels * d * d], false, xx, &mut self.square);
        kernels.copy(ux, change, k * d);
        kernels.product(ux, ADD, gain, View::new(xx, d, d));
        kernels.product(uu, SET_SYMMETRIC, View::new(ux, k, d), gain.t());
        kernels.product(uu, ADD_SYMMETRIC, gain, moved.t());
    }
}

/// Smith's doubling: overwrites `W` with the solution of `X = F X F' + W`, or of the transposed equation.
#[inline(always)]
fn sum_series<T: Lanes, S: Shape>(
    kernels: Kernels<T, S>,
    powers: &[T],
    transposed: bool,
    total: &mut [T],
    scratch: &mut [T],
) {
    let d = kernels.shape.get().0;
    if !S::FIXED {
        return add_terms(kernels, powers, transposed, total, scratch);
    }
    // Local arrays stay in registers from one level to the next.
    let (mut sum, mut scratch) = ([kernels.zero; FIXED_ENTRIES], [kernels.zero; FIXED_ENTRIES]);
    kernels.copy(&mut sum, total, d * d);
    // That changes nothing, but lets one register hold both entries of a pair.
    mirror_lower(&mut sum[..d * d], d);
    add_terms(kernels, powers, transposed, &mut sum, &mut scratch);
    kernels.copy(total, &sum, d * d);
}

#[inline(always)]
fn add_terms<T: Lanes, S: Shape>(
    kernels: Kernels<T, S>,
    powers: &[T],
    transposed: bool,
    total: &mut [T],
    scratch: &mut [T],
) {
    let d = kernels.shape.get().0;
    if S::FIXED && d == <T::Quad as Rows<T>>::COUNT && d > 1 {
        return add_terms_in_quads(kernels.zero.splat(0.0), powers, transposed, total);
    }
    for power in powers.chunks_exact(d * d) {
        let power = if transposed { View::new(power, d, d).t() } else { View::new(power, d, d) };
        kernels.product(scratch, SET, power, View::new(total, d, d));
        kernels.product(total, ADD_SYMMETRIC, View::new(scratch, d, d), power.t());
    }
}

/// The same sums for a lone problem with four states, whose columns each fill a vector.
#[inline(always)]
fn add_terms_in_quads<T: Lanes>(zero: T, powers: &[T], transposed: bool, total: &mut [T]) {
    let total = &mut total[..16];
    let mut sums: [T::Quad; 4] = std::array::from_fn(|j| Rows::stack(|i| total[i + 4 * j]));
    for power in powers.chunks_exact(16) {
        let entry = |i: usize, j: usize| power[if transposed { j + 4 * i } else { i + 4 * j }];
        let mut half: [T::Quad; 4] = [Rows::stack(|_| zero); 4];
        for l in 0..4 {
            let column = T::Quad::stack(|i| entry(i, l));
            for (j, half) in half.iter_mut().enumerate() {
                // Only the lower triangle counts, as in a batch.
                *half = column.scale_add(total[l.max(j) + 4 * l.min(j)], *half);
            }
        }
        for (j, sum) in sums.iter_mut().enumerate() {
            for (l, half) in half.iter().enumerate() {
                *sum = half.scale_add(entry(j, l), *sum);
            }
            sum.unstack(&mut total[4 * j..]);
        }
    }
    mirror_lower(total, 4);
}

#[inline(always)]
pub(super) fn subtract<T: Lanes>(out: &mut [T], left: &[T], right: &[T]) {
    let length = out.len();
    for ((out, left), right) in out.iter_mut().zip(&left[..length]).zip(&right[..length]) {
        *out = *left - *right;
    }
}
