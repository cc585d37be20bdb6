//! The Newton step, in the variable `D = (change of K) X`.
//!
//! Up to terms that vanish with `g`, it solves `J(D) + H D X^-1 = -g`, where `J` is
//! `pull_back` after `push_forward`. There are three ways to do so:
//!
//! - the [quick](super::quick) step factors one `k x k` matrix;
//! - the exact step keeps `J` as a dense matrix, which is costly to build but depends only on `K`,
//!   so it serves for many projections;
//! - where that matrix would be large, conjugate gradients improve on the quick step without it,
//!   unless they prove slow, as they do on an ill-conditioned plant.

use super::search::{Search, Values};
use super::state::State;
use super::transfer::{gather, take};
use crate::Problem;
use crate::newton::kernels::{PANEL, add_scaled, copy_where};
use crate::newton::lanes::Lanes;
use crate::newton::product::{ADD, SET, View};
use crate::newton::shape::Shape;
use crate::problem::DENSE_UNKNOWNS;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt;
use faer::{MatMut, MatRef, Par};

/// The most unknowns for which a dense Hessian is ever kept. It then takes 8 MB for each problem.
const MOST_DENSE_UNKNOWNS: usize = 1024;

pub(super) struct Step<T> {
    /// Whether conjugate gradients were slow, and a dense Hessian would fit.
    pub(super) wants_dense: bool,
    /// The result: how `K` changes.
    pub(super) gain_change: Vec<T>,
    inverse: Vec<T>,
    panel: Vec<T>,
    quick_factor: Vec<T>,
    gram: Vec<T>,
    gram_loaded: bool,
    hessian: Vec<T>,
    /// The `H` and `X^-1` that it was made of. A lane that keeps its factor keeps them, so that its bits do not depend on the others.
    made_of: [Vec<T>; 2],
    /// `g` for the cost and for the trace, and their images under the inverse Hessian.
    pub(super) slopes: [Vec<T>; 2],
    solved: [Vec<T>; 2],
    scratch: [Vec<T>; 5],
}

impl<T: Lanes> Step<T> {
    pub(super) fn new(zero: T, (d, k): (usize, usize)) -> Self {
        let dense = if k * d <= DENSE_UNKNOWNS { (k * d).pow(2) } else { 0 };
        Self {
            wants_dense: false,
            gain_change: vec![zero; k * d],
            inverse: vec![zero; d * d],
            panel: vec![zero; PANEL * k * d],
            quick_factor: vec![zero; k * k],
            gram: vec![zero; dense],
            gram_loaded: false,
            hessian: vec![zero; dense],
            made_of: [vec![zero; k * k], vec![zero; d * d]],
            slopes: std::array::from_fn(|_| vec![zero; k * d]),
            solved: std::array::from_fn(|_| vec![zero; k * d]),
            scratch: std::array::from_fn(|_| vec![zero; k * d]),
        }
    }

    #[inline(always)]
    pub(super) fn begin(&mut self) {
        self.gram_loaded = false;
    }

    pub(super) fn store_gram(&self, lane: usize, problem: &mut Problem) {
        problem.warm.gram.resize(self.gram.len(), 0.0);
        take(&mut problem.warm.gram, lane, &self.gram);
    }

    /// Computes `gain_change`. Returns the squared Newton decrement, which is NaN or negative where
    /// there is no step, and the next multiplier of the trace bound.
    #[inline(always)]
    pub(super) fn compute<S: Shape>(
        &mut self,
        state: &mut State<T, S>,
        values: &Values<T>,
        searches: &[Search],
        problems: &[&Problem],
    ) -> (T, T) {
        let kernels = state.kernels;
        let (zero, (d, k)) = (kernels.zero.splat(0.0), kernels.shape.get());
        let unknowns = k * d;
        state.quick_hessian(values.definite, values.gain_squared, &mut self.quick_factor);
        kernels.copy(&mut self.inverse, &state.sigma.xx, d * d);
        let [column, row, ..] = &mut self.scratch;
        let usable = kernels.invert(&mut self.inverse, d, [column, row]);
        let multiplier = zero.tabulate(|lane| searches[lane].multiplier);
        let bounded = zero.tabulate(|lane| f64::from(searches[lane].wants_step() && searches[lane].bounded));
        let exact = zero.tabulate(|lane| f64::from(searches[lane].wants_step() && searches[lane].exact));
        let (any_bounded, any_exact) = (bounded.any_positive(), exact.any_positive());

        if any_bounded {
            for block in [&mut state.weight.xx, &mut state.weight.ux, &mut state.weight.uu] {
                block.fill(zero);
            }
            state.weight.shift(zero.splat(1.0), (d, k));
            state.pull_back(&mut self.slopes[1]);
        }
        let large = !S::FIXED && unknowns > DENSE_UNKNOWNS;
        let dense = any_exact && (!large || searches[0].dense);
        let renewed = zero.tabulate(|lane| f64::from(searches[lane].wants_factor()));
        if dense && renewed.any_positive() {
            copy_where(renewed, &mut self.made_of[0], &state.curvature, k * k);
            copy_where(renewed, &mut self.made_of[1], &self.inverse, d * d);
            self.prepare_exact(state, searches, problems);
            match T::as_plain_mut(&mut self.hessian).filter(|_| large) {
                Some(hessian) => factor_large(hessian, unknowns),
                None => kernels.factor_in_panels(&mut self.hessian, unknowns, &mut self.panel),
            }
        }
        let needs_quick = !dense || searches.iter().any(|search| search.wants_step() && !search.exact);
        if needs_quick {
            kernels.factor(&mut self.quick_factor, k);
        }
        for side in 0..=usize::from(any_bounded) {
            if needs_quick {
                kernels.copy(&mut self.solved[side], &self.slopes[side], unknowns);
                kernels.solve(&self.quick_factor, k, &mut self.solved[side], d);
            }
            if dense {
                kernels.copy(&mut self.scratch[0], &self.slopes[side], unknowns);
                match T::as_plain(&self.hessian).zip(T::as_plain_mut(&mut self.scratch[0])).filter(|_| large)
                {
                    Some((factor, rhs)) => solve_large(factor, rhs),
                    None => kernels.solve(&self.hessian, unknowns, &mut self.scratch[0], 1),
                }
                copy_where(exact, &mut self.solved[side], &self.scratch[0], unknowns);
            } else if any_exact {
                self.conjugate_gradients(state, side);
            }
        }

        let ([slope, trace_slope], [solved, trace_solved]) = (&mut self.slopes, &mut self.solved);
        let mut next = multiplier;
        if any_bounded {
            // The multiplier that makes the linearised trace meet its bound, unless that is negative.
            let reach = kernels.dot(trace_slope, trace_solved, unknowns);
            let wanted = multiplier
                + (values.excess * zero.splat(0.5) - kernels.dot(trace_slope, solved, unknowns)) / reach;
            next = zero.if_below(bounded, zero.if_below(wanted, wanted, zero), multiplier);
            for (own, of_trace) in [(&mut *slope, &*trace_slope), (&mut *solved, &*trace_solved)] {
                kernels.copy(&mut self.scratch[0], own, unknowns);
                add_scaled(&mut self.scratch[0][..unknowns], next - multiplier, of_trace);
                copy_where(bounded, own, &self.scratch[0], unknowns);
            }
        }
        let decrease = kernels.dot(slope, solved, unknowns) * zero.splat(2.0);
        for entry in &mut solved[..unknowns] {
            *entry = zero - *entry;
        }
        kernels.product(&mut self.gain_change, SET, View::new(solved, k, d), View::new(&self.inverse, d, d));
        (zero.if_below(usable, decrease, zero.splat(f64::NAN)), next)
    }

    /// Builds `J` in the lanes that ask for it, and assembles the lower triangle of the Hessian.
    #[inline(always)]
    fn prepare_exact<S: Shape>(
        &mut self,
        state: &mut State<T, S>,
        searches: &[Search],
        problems: &[&Problem],
    ) {
        let kernels = state.kernels;
        let (zero, (d, k)) = (kernels.zero.splat(0.0), kernels.shape.get());
        let unknowns = k * d;
        if !S::FIXED {
            self.gram.resize(unknowns * unknowns, zero);
            self.hessian.resize(unknowns * unknowns, zero);
        }
        let gram = &mut self.gram[..unknowns * unknowns];
        let kept = |lane: usize| Some(&problems[lane].warm.gram[..]).filter(|gram| !gram.is_empty());
        // A lane that has none builds its own before it uses any.
        if !std::mem::replace(&mut self.gram_loaded, true)
            && let Some(any) = (0..T::WIDTH).find_map(kept)
        {
            gather(gram, |lane| kept(lane).unwrap_or(any));
        }
        let rebuild = zero.tabulate(|lane| f64::from(searches[lane].wants_gram()));
        if rebuild.any_positive() {
            let [unit, image, ..] = &mut self.scratch;
            for (index, column) in gram.chunks_exact_mut(unknowns).enumerate() {
                unit.fill(zero);
                unit[index] = zero.splat(1.0);
                state.push_forward(unit);
                state.pull_back(image);
                copy_where(rebuild, column, image, unknowns);
            }
        }
        let (hessian, [curvature, inverse]) = (&mut self.hessian[..unknowns * unknowns], &self.made_of);
        for j in 0..d {
            for l in 0..k {
                let start = (l + j * k) * unknowns;
                for i in j..d {
                    let (at, weight) = (start + i * k, inverse[i + j * d]);
                    let terms = gram[at..at + k].iter().zip(&curvature[l * k..][..k]);
                    for (out, (gram, curvature)) in hessian[at..at + k].iter_mut().zip(terms) {
                        *out = weight.mul_add(*curvature, *gram);
                    }
                }
            }
        }
    }

    /// Replaces the quick solution by an accurate one. Sizes that come here have one lane.
    #[inline(always)]
    fn conjugate_gradients<S: Shape>(&mut self, state: &mut State<T, S>, side: usize) {
        if S::FIXED || T::WIDTH > 1 {
            return;
        }
        let kernels = state.kernels;
        let (zero, (d, k)) = (kernels.zero, kernels.shape.get());
        let unknowns = k * d;
        let (solution, [residual, direction, image, preconditioned, scaled]) =
            (&mut self.solved[side], &mut self.scratch);
        kernels.copy(residual, &self.slopes[side], unknowns);
        kernels.copy(direction, solution, unknowns);
        solution.fill(zero);
        let mut size = kernels.dot(residual, direction, unknowns);
        let goal = size * zero.splat(1e-5);
        for iteration in 0..5 * unknowns {
            if !(size - goal).any_positive() {
                break;
            }
            self.wants_dense |= iteration > 10 + unknowns / 16 && unknowns <= MOST_DENSE_UNKNOWNS;
            state.push_forward(direction);
            state.pull_back(image);
            kernels.product(scaled, SET, View::new(direction, k, d), View::new(&self.inverse, d, d));
            kernels.product(image, ADD, View::new(&state.curvature, k, k), View::new(scaled, k, d));
            let length = size / kernels.dot(direction, image, unknowns);
            add_scaled(solution, length, direction);
            add_scaled(residual, zero - length, image);
            kernels.copy(preconditioned, residual, unknowns);
            kernels.solve(&self.quick_factor, k, preconditioned, d);
            let previous = std::mem::replace(&mut size, kernels.dot(residual, preconditioned, unknowns));
            add_scaled(preconditioned, size / previous, direction);
            std::mem::swap(direction, preconditioned);
        }
    }
}

/// A failure leaves a NaN, which ends the search.
fn factor_large(matrix: &mut [f64], size: usize) {
    if !dolqr_core::dense::cholesky_of(matrix, size) {
        matrix[0] = f64::NAN;
    }
}

fn solve_large(factor: &[f64], rhs: &mut [f64]) {
    let size = rhs.len();
    let (factor, rhs) = (
        MatRef::from_column_major_slice(factor, size, size),
        MatMut::from_column_major_slice_mut(rhs, size, 1),
    );
    llt::solve::solve_in_place(factor, rhs, Par::Seq, MemStack::new(&mut []));
}
