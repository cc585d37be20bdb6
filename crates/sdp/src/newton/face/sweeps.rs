//! `X` and `L` on a plant so well damped that they converge as fast as the gain.
//!
//! With `q >= |F|^2`, a sweep `X <- F X F' + W` shrinks the error of `X` by `q`, and likewise for `L`.
//! So an evaluation makes two sweeps from the last one's values, in place of summing each series anew.
//! The answer is also near that of the limit `F = 0`, which has a closed form.

use super::state::{Blocks, State, subtract};
use crate::newton::kernels::{Kernels, add_diagonal, copy_where};
use crate::newton::lanes::Lanes;
use crate::newton::product::{ADD, ADD_SYMMETRIC, SET, SET_SYMMETRIC, View};
use crate::newton::shape::{FIXED_ENTRIES, Shape};
use dolqr_core::dense::mirror_lower;

/// Up to this `q`, two sweeps gain the two digits that a step of the gain does.
const DAMPED: f64 = 0.1;

impl<T: Lanes, S: Shape> State<T, S> {
    /// Narrows the mask to the lanes in which sweeps pay at the current gain, and gives those a better gain if it can.
    #[inline(always)]
    pub(super) fn prepare_sweeps(&mut self, mask: T) -> T {
        self.close_loop();
        let (zero, q) = (mask.splat(0.0), self.contraction());
        let damped = q.if_below(zero.splat(DAMPED), mask, zero);
        if damped.any_positive() {
            self.guess(damped, q);
        }
        damped
    }

    /// With `X = W = w I`, `L = W - Y_xx` and `H = B' L B - Y_uu`, `g` vanishes at `(H + w I) K = Y_ux - B' L A`.
    ///
    /// A lane of the mask takes that gain if it is farther from the current one than these omissions explain.
    #[inline(always)]
    fn guess(&mut self, mask: T, q: T) {
        let (kernels, (d, k)) = (self.kernels, self.kernels.shape.get());
        let (zero, per_state) = (mask.splat(0.0), mask.splat(1.0 / d as f64));
        let (Blocks { xx: negated, ux: guess, uu: hessian }, point) = (&mut self.weight, &self.point);
        let (b, variance) = (View::new(&self.b, d, k), kernels.trace(&self.noise, d) * per_state);
        subtract(&mut negated[..d * d], &point.xx, &self.noise);
        kernels.product(&mut self.pulled, SET, b.t(), View::new(negated, d, d));
        let pulled = View::new(&self.pulled, k, d);
        kernels.copy(guess, &point.ux, k * d);
        kernels.product(guess, ADD, pulled, View::new(&self.a, d, d));
        kernels.product(hessian, SET_SYMMETRIC, pulled, b);
        for (entry, point) in hessian[..k * k].iter_mut().zip(&point.uu[..k * k]) {
            *entry = zero - *entry - *point;
        }
        add_diagonal(hessian, k, variance);
        let usable = mask * kernels.factor(hessian, k);
        kernels.solve(hessian, k, guess, d);

        let size = kernels.dot(guess, guess, k * d);
        let uneven = kernels.dot(&self.noise, &self.noise, d * d) * per_state / (variance * variance)
            - zero.splat(1.0);
        let omitted = size.mul_add(per_state, q) * zero.splat(2.0);
        let error = omitted.mul_add(omitted, uneven) * size;
        let is_better = error.if_below(squared_distance(&guess[..k * d], &self.gain), usable, zero);
        copy_where(is_better, &mut self.gain, guess, k * d);
    }

    /// Stands in for [`evaluate`](Self::evaluate). Lanes that have `ended` repeat their last sweeps.
    #[inline(always)]
    pub(super) fn sweep(&mut self, ended: T, is_first: bool, gradient: &mut [T]) {
        let (kernels, d) = (self.kernels, self.kernels.shape.get().0);
        if is_first {
            kernels.copy(&mut self.starts[0], &self.noise, d * d);
        } else if ended.any_positive() {
            let moved = ended.splat(1.0) - ended;
            copy_where(moved, &mut self.starts[0], &self.sigma.xx, d * d);
            copy_where(moved, &mut self.starts[1], &self.weight.xx, d * d);
        } else {
            kernels.copy(&mut self.starts[0], &self.sigma.xx, d * d);
            kernels.copy(&mut self.starts[1], &self.weight.xx, d * d);
        }
        self.close_loop();
        kernels.copy(&mut self.sigma.xx, &self.noise, d * d);
        let closed = View::new(&self.closed, d, d);
        sweep_twice(kernels, closed, &self.starts[0], &mut self.sigma.xx, &mut self.room);
        self.spread();
        self.weigh(gradient);
        if is_first {
            kernels.copy(&mut self.starts[1], &self.weight.xx, d * d);
        }
        let closed = View::new(&self.closed, d, d).t();
        sweep_twice(kernels, closed, &self.starts[1], &mut self.weight.xx, &mut self.room);
        self.add_future(gradient, true);
    }

    /// A mask of the lanes in which what the last sweeps left of the errors is negligible.
    ///
    /// That is at most `q^2 / (1 - q^2)` times what they changed. An error of `L` enters `g` between
    /// `B'` and `F`, and `H` between `B'` and `B`.
    #[inline(always)]
    pub(super) fn has_settled(&self) -> T {
        let (kernels, (d, k)) = (self.kernels, self.kernels.shape.get());
        let (zero, q) = (kernels.zero.splat(0.0), self.contraction());
        let reach = kernels.dot(&self.b, &self.b, d * k);
        let of_variance = squared_distance(&self.sigma.xx[..d * d], &self.starts[0]);
        let of_multiplier = squared_distance(&self.weight.xx[..d * d], &self.starts[1]);
        let left = (reach * (reach + q)).mul_add(of_multiplier, of_variance) * (q * q) * (q * q);
        // For `q` below a half, `(1 - q^2)^2` is above it.
        let size = kernels.dot(&self.sigma.xx, &self.sigma.xx, d * d);
        let allowed = size * zero.splat(0.5 * self.negligible * self.negligible);
        q.if_below(zero.splat(0.5), left.if_below(allowed, zero.splat(1.0), zero), zero)
    }

    #[inline(always)]
    fn close_loop(&mut self) {
        let (kernels, (d, k)) = (self.kernels, self.kernels.shape.get());
        kernels.copy(&mut self.closed, &self.a, d * d);
        kernels.product(&mut self.closed, ADD, View::new(&self.b, d, k), View::new(&self.gain, k, d));
    }

    /// `q`, as the largest sum of magnitudes in a row of `F` times that in a column.
    #[inline(always)]
    fn contraction(&self) -> T {
        let (zero, d) = (self.kernels.zero.splat(0.0), self.kernels.shape.get().0);
        let (closed, mut largest) = (&self.closed[..d * d], [zero; 2]);
        for i in 0..d {
            let (mut row, mut column) = (closed[i].abs(), closed[i * d].abs());
            for j in 1..d {
                (row, column) = (row + closed[i + j * d].abs(), column + closed[j + i * d].abs());
            }
            largest = [row.max(largest[0]), column.max(largest[1])];
        }
        largest[0] * largest[1]
    }
}

/// Overwrites `W` with `W + F (W + F start F') F'`.
#[inline(always)]
fn sweep_twice<T: Lanes, S: Shape>(
    kernels: Kernels<T, S>,
    closed: View<'_, T>,
    start: &[T],
    total: &mut [T],
    room: &mut [S::Matrix<T>; 2],
) {
    let d = kernels.shape.get().0;
    // Local arrays stay in registers.
    let mut local = [[kernels.zero; FIXED_ENTRIES]; 2];
    let [inner, half]: [&mut [T]; 2] = match (&mut local, room) {
        ([inner, half], _) if S::FIXED => [inner, half],
        (_, [inner, half]) => [inner, half],
    };
    kernels.copy(inner, start, d * d);
    if S::FIXED {
        mirror_lower(&mut inner[..d * d], d);
    }
    kernels.product(half, SET, closed, View::new(inner, d, d));
    kernels.copy(inner, total, d * d);
    kernels.product(inner, ADD_SYMMETRIC, View::new(half, d, d), closed.t());
    kernels.product(half, SET, closed, View::new(inner, d, d));
    kernels.product(total, ADD_SYMMETRIC, View::new(half, d, d), closed.t());
}

#[inline(always)]
fn squared_distance<T: Lanes>(left: &[T], right: &[T]) -> T {
    let mut sum = left[0].splat(0.0);
    for (left, right) in left.iter().zip(&right[..left.len()]) {
        sum = (*left - *right).mul_add(*left - *right, sum);
    }
    sum
}
