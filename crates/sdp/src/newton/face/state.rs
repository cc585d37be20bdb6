//! The steady state of a gain, and its derivatives.

use super::search::Values;
use crate::Problem;
use crate::constraints::triangle;
use crate::newton::kernels::{
    ADD, ADD_SYMMETRIC, FIXED_ENTRIES, Kernels, SET, SET_SYMMETRIC, Shape, View, copy,
};
use crate::newton::lanes::Lanes;
use std::f64::consts::SQRT_2;

/// `2^32` terms of the Lyapunov series resolve any spectral radius up to `1 - 1e-8`.
const MOST_LEVELS: usize = 32;

/// A symmetric `(d + k) x (d + k)` matrix.
pub(super) struct Blocks<T> {
    pub(super) xx: Vec<T>,
    pub(super) ux: Vec<T>,
    pub(super) uu: Vec<T>,
}

impl<T: Lanes> Blocks<T> {
    pub(super) fn new(zero: T, (d, k): (usize, usize)) -> Self {
        Self { xx: vec![zero; d * d], ux: vec![zero; k * d], uu: vec![zero; k * k] }
    }

    #[inline(always)]
    fn squared_norm<S: Shape>(&self, kernels: Kernels<T, S>) -> T {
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

#[inline(always)]
pub(super) fn add_diagonal<T: Lanes>(matrix: &mut [T], size: usize, shift: T) {
    let matrix = &mut matrix[..size * size];
    for i in 0..size {
        matrix[i * (size + 1)] = matrix[i * (size + 1)] + shift;
    }
}

pub(super) struct State<T, S> {
    pub(super) kernels: Kernels<T, S>,
    a: Vec<T>,
    b: Vec<T>,
    noise: Vec<T>,
    point: Blocks<T>,
    point_squared: T,
    trace_bound: T,
    pub(super) gain: Vec<T>,
    /// `F, F^2, F^4, ...`, of which the first `levels` count.
    powers: Vec<T>,
    levels: usize,
    /// A power with a squared norm below this ends the series.
    negligible: f64,
    pub(super) sigma: Blocks<T>,
    /// The argument of [`pull_back`](Self::pull_back), and the result of [`push_forward`](Self::push_forward).
    pub(super) weight: Blocks<T>,
    /// `g`.
    pub(super) gradient: Vec<T>,
    /// `H`.
    pub(super) curvature: Vec<T>,
    /// `B' L`.
    pulled: Vec<T>,
    square: Vec<T>,
    factor: Vec<T>,
}

impl<T: Lanes, S: Shape> State<T, S> {
    pub(super) fn new(kernels: Kernels<T, S>, tolerance: f64) -> Self {
        let (zero, (d, k)) = (kernels.zero, kernels.shape.get());
        Self {
            kernels,
            a: vec![zero; d * d],
            b: vec![zero; d * k],
            noise: vec![zero; d * d],
            point: Blocks::new(zero, (d, k)),
            point_squared: zero,
            trace_bound: zero,
            gain: vec![zero; k * d],
            powers: vec![zero; (MOST_LEVELS + 1) * d * d],
            levels: 0,
            negligible: tolerance / 20.0,
            sigma: Blocks::new(zero, (d, k)),
            weight: Blocks::new(zero, (d, k)),
            gradient: vec![zero; k * d],
            curvature: vec![zero; k * k],
            pulled: vec![zero; k * d],
            square: vec![zero; d * d],
            factor: vec![zero; k * k],
        }
    }

    #[inline(always)]
    pub(super) fn unknowns(&self) -> usize {
        let (d, k) = self.kernels.shape.get();
        k * d
    }

    #[inline(always)]
    pub(super) fn load(&mut self, problems: &[&Problem]) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        for (lane, problem) in problems[..T::WIDTH].iter().enumerate() {
            let set = &problem.set;
            let gain = if problem.warm.has_gain { &problem.policy.gain } else { &set.anchor };
            put(&mut self.a[..d * d], lane, set.dynamics.a().as_slice());
            put(&mut self.b[..d * k], lane, set.dynamics.b().as_slice());
            put(&mut self.noise[..d * d], lane, set.noise.as_slice());
            put(&mut self.gain[..k * d], lane, gain.as_slice());
            let point = &problem.point.as_slice()[..size * size];
            let (xx, ux, uu) =
                (&mut self.point.xx[..d * d], &mut self.point.ux[..k * d], &mut self.point.uu[..k * k]);
            for j in 0..d {
                put(&mut xx[j * d..][..d], lane, &point[j * size..]);
                put(&mut ux[j * k..][..k], lane, &point[j * size + d..]);
            }
            for j in 0..k {
                put(&mut uu[j * k..][..k], lane, &point[(d + j) * size + d..]);
            }
            self.trace_bound.lanes_mut()[lane] = set.trace_bound;
        }
        self.point_squared = self.point.squared_norm(self.kernels);
    }

    #[inline(always)]
    pub(super) fn store(&self, lane: usize, problem: &mut Problem) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        take(&mut problem.policy.gain.as_mut_slice()[..k * d], lane, &self.gain);
        problem.policy.rank = 0;
        let solution = &mut problem.solution.as_mut_slice()[..size * size];
        let (xx, ux, uu) = (&self.sigma.xx[..d * d], &self.sigma.ux[..k * d], &self.sigma.uu[..k * k]);
        for j in 0..d {
            take(&mut solution[j * size..][..d], lane, &xx[j * d..]);
            for i in 0..k {
                let value = ux[i + j * k].lanes()[lane];
                (solution[d + i + j * size], solution[j + (d + i) * size]) = (value, value);
            }
        }
        for j in 0..k {
            take(&mut solution[(d + j) * size + d..][..k], lane, &uu[j * k..]);
        }
    }

    /// Hands `svec(L)` from the last evaluation on to the dual method.
    #[cold]
    pub(super) fn store_multiplier(&self, lane: usize, problem: &mut Problem) {
        let d = self.kernels.shape.get().0;
        for ((i, j), out) in triangle(d).zip(&mut problem.warm.dual) {
            *out = self.weight.xx[i + j * d].lanes()[lane] * if i == j { 1.0 } else { SQRT_2 };
        }
    }

    /// Computes `Sigma`, `g` and `H` for the current gain and this multiplier of the trace bound.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, multiplier: T) -> Values<T> {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let stable = self.square_repeatedly();
        let gain = View::new(&self.gain, k, d);
        copy(&mut self.sigma.xx, &self.noise, d * d);
        sum_series(kernels, &self.powers[..self.levels * d * d], false, &mut self.sigma.xx, &mut self.square);
        kernels.product(&mut self.sigma.ux, SET, gain, View::new(&self.sigma.xx, d, d));
        kernels.product(&mut self.sigma.uu, SET_SYMMETRIC, View::new(&self.sigma.ux, k, d), gain.t());
        subtract(&mut self.weight.xx[..d * d], &self.sigma.xx, &self.point.xx);
        subtract(&mut self.weight.ux[..k * d], &self.sigma.ux, &self.point.ux);
        subtract(&mut self.weight.uu[..k * k], &self.sigma.uu, &self.point.uu);
        let distance_squared = self.weight.squared_norm(kernels);
        self.weight.shift(multiplier, (d, k));

        let mut gradient = std::mem::take(&mut self.gradient);
        self.pull_back(&mut gradient);
        self.gradient = gradient;
        copy(&mut self.curvature, &self.weight.uu, k * k);
        kernels.product(
            &mut self.curvature,
            ADD_SYMMETRIC,
            View::new(&self.pulled, k, d),
            View::new(&self.b, d, k),
        );

        let size_squared = self.sigma.squared_norm(kernels);
        let trace = kernels.trace(&self.sigma.xx, d) + kernels.trace(&self.sigma.uu, k);
        let gain_squared = kernels.dot(&self.gain, &self.gain, k * d);
        let stretch = gain_squared + trace.splat(1.0);
        // Lifting `H` by this much moves `Y` by less than the tolerance.
        copy(&mut self.factor, &self.curvature, k * k);
        add_diagonal(&mut self.factor, k, trace * trace.splat(self.negligible) / stretch);
        Values {
            stable,
            definite: kernels.factor(&mut self.factor, k),
            distance_squared,
            size_squared,
            point_squared: self.point_squared,
            excess: trace - self.trace_bound,
            bound_squared: kernels.dot(&self.gradient, &self.gradient, k * d) * stretch * trace.splat(4.0),
            gain_squared,
        }
    }

    /// Fills `powers`. The result is positive in the lanes where they die out, so where `F` is stable.
    #[inline(always)]
    fn square_repeatedly(&mut self) -> T {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let (zero, one) = (kernels.zero.splat(0.0), kernels.zero.splat(1.0));
        copy(&mut self.powers, &self.a, d * d);
        kernels.product(&mut self.powers, ADD, View::new(&self.b, d, k), View::new(&self.gain, k, d));
        let (mut stable, mut alive) = (one, one);
        let negligible = zero.splat(self.negligible);
        for level in 1..=MOST_LEVELS {
            let (earlier, later) = self.powers.split_at_mut(level * d * d);
            let (last, next) = (&earlier[(level - 1) * d * d..], &mut later[..d * d]);
            // The next power's norm is at most the square of this one's, so the last need not be formed.
            let size = kernels.dot(last, last, d * d);
            let bound = size * size;
            stable =
                bound.if_below(if level < MOST_LEVELS { zero.splat(1e80) } else { negligible }, stable, zero);
            alive = bound.if_below(negligible, zero, alive * stable);
            self.levels = level;
            if !alive.any_positive() {
                break;
            }
            kernels.product(next, SET, View::new(last, d, d), View::new(last, d, d));
            // A lane that is done adds exact zeros from here on, however long the others take.
            if (one - alive).any_positive() {
                for entry in next {
                    *entry = zero.if_below(alive, *entry, zero);
                }
            }
        }
        stable
    }

    /// The `g` that belongs to `M = weight`, so that `<M, push_forward(D)> = 2 <g, D>`.
    #[inline(always)]
    pub(super) fn pull_back(&mut self, out: &mut [T]) {
        let kernels = self.kernels;
        let (d, k) = kernels.shape.get();
        let (gain, Blocks { xx, ux, uu }) = (View::new(&self.gain, k, d), &mut self.weight);
        copy(out, ux, k * d);
        kernels.product(out, ADD, View::new(uu, k, k), gain);
        kernels.product(xx, ADD_SYMMETRIC, gain.t(), View::new(out, k, d));
        kernels.product(xx, ADD_SYMMETRIC, View::new(ux, k, d).t(), gain);
        sum_series(kernels, &self.powers[..self.levels * d * d], true, xx, &mut self.square);
        kernels.product(&mut self.pulled, SET, View::new(&self.b, d, k).t(), View::new(xx, d, d));
        kernels.product(out, ADD, View::new(&self.pulled, k, d), View::new(&self.powers, d, d));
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
        copy(ux, change, k * d);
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
    copy(&mut sum, total, d * d);
    add_terms(kernels, powers, transposed, &mut sum, &mut scratch);
    copy(total, &sum, d * d);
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
    for power in powers.chunks_exact(d * d) {
        let power = if transposed { View::new(power, d, d).t() } else { View::new(power, d, d) };
        kernels.product(scratch, SET, power, View::new(total, d, d));
        kernels.product(total, ADD_SYMMETRIC, View::new(scratch, d, d), power.t());
    }
}

#[inline(always)]
fn subtract<T: Lanes>(out: &mut [T], left: &[T], right: &[T]) {
    let length = out.len();
    for ((out, left), right) in out.iter_mut().zip(&left[..length]).zip(&right[..length]) {
        *out = *left - *right;
    }
}

/// Fills one lane of `out`.
#[inline(always)]
pub(super) fn put<T: Lanes>(out: &mut [T], lane: usize, values: &[f64]) {
    let values = &values[..out.len()];
    for (out, value) in out.iter_mut().zip(values) {
        out.lanes_mut()[lane] = *value;
    }
}

/// Fills `out` from one lane.
#[inline(always)]
pub(super) fn take<T: Lanes>(out: &mut [f64], lane: usize, values: &[T]) {
    let values = &values[..out.len()];
    for (out, value) in out.iter_mut().zip(values) {
        *out = value.lanes()[lane];
    }
}
