//! Broyden's second method, from the quick Hessian. It solves nearly every projection on a well-damped plant.
//!
//! It has no line search and ignores the trace bound, so all its decisions are masks on whole vectors.
//! A mask is 1 or 0 in each lane. What it cannot certify, it leaves to the search or to the dual method.

use super::state::State;
use crate::newton::kernels::{Kernels, add_diagonal, add_scaled, copy_where};
use crate::newton::lanes::Lanes;
use crate::newton::product::{ADD_SYMMETRIC, SET, View};
use crate::newton::shape::Shape;

const MOST_EVALUATIONS: u32 = 32;
/// The squared residual may at first rise by `LEEWAY`, and that allowance shrinks by `PACE` at each step.
const LEEWAY: f64 = 1e3;
const PACE: f64 = 0.16;
/// A lane that is on probation has no leeway, and must keep this pace.
const STRICT_PACE: f64 = 3e-3;
/// Above this squared residual, the gain still moves so much that the quick Hessian is made anew.
const FAR: f64 = 1e-2;
/// So is the scale of the errors. Its square may fall by this factor after that.
const DRIFT: f64 = 1.2;
/// Below this squared residual it is plain whether the answer is on the face.
const NEAR: f64 = 1e-4;
/// No evaluation leaves out more than this share of a series.
const COARSEST: f64 = 1e-3;
/// Nor more than this many times the last squared residual, as the errors would spoil the secants.
const FINER: f64 = 0.01;

/// How each lane ended.
pub(super) struct Finish<T> {
    /// Masks. Elsewhere the search takes over.
    pub(super) solved: T,
    pub(super) off_face: T,
    pub(super) evaluations: T,
    pub(super) residual_squared: T,
    /// Of the trace bound.
    pub(super) multiplier: T,
}

pub(super) struct Sprint<T: Lanes, S: Shape> {
    gradient: S::Matrix<T>,
    /// The first inverse Hessian takes `g` to `left g right`.
    left: S::Matrix<T>,
    right: S::Matrix<T>,
    step: S::Matrix<T>,
    scratch: [S::Matrix<T>; 3],
    /// Each update takes `g` to `weight <change, g> step`. The weights are zero once a lane has started anew.
    steps: Vec<T>,
    changes: Vec<T>,
    weights: [T; MOST_EVALUATIONS as usize],
}

impl<T: Lanes, S: Shape> Sprint<T, S> {
    pub(super) fn new(kernels: Kernels<T, S>) -> Self {
        let (d, k) = kernels.shape.get();
        Self {
            gradient: kernels.matrix(k, d),
            left: kernels.matrix(k, k),
            right: kernels.matrix(d, d),
            step: kernels.matrix(k, d),
            scratch: std::array::from_fn(|_| kernels.matrix(d.max(k), d.max(k))),
            steps: vec![kernels.zero; MOST_EVALUATIONS as usize * k * d],
            changes: vec![kernels.zero; (MOST_EVALUATIONS as usize + 1) * k * d],
            weights: [kernels.zero; MOST_EVALUATIONS as usize],
        }
    }

    /// Runs the lanes that are `alive`. One that has ended keeps its gain, so the last evaluation holds every answer.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        state: &mut State<T, S>,
        [mut alive, on_probation]: [T; 2],
        by_sweeps: bool,
        tolerance: f64,
        limit: u32,
    ) -> Finish<T> {
        let (kernels, unknowns) = (state.kernels, state.unknowns());
        let (zero, one) = (kernels.zero.splat(0.0), kernels.zero.splat(1.0));
        let (goal, negligible) = (zero.splat(tolerance * tolerance), zero.splat(state.negligible));
        let leeway = zero.if_below(on_probation, zero.splat(1.001), zero.splat(LEEWAY));
        let pace = zero.if_below(on_probation, zero.splat(STRICT_PACE), zero.splat(PACE));
        let (mut allowed, mut definite) = (zero.splat(COARSEST).max(negligible), one);
        let [mut evaluations, mut ended, mut ceiling, mut per_scale, mut bound, mut gain_squared] = [zero; 6];
        for done in 0..limit.min(MOST_EVALUATIONS) as usize {
            let left_out = if by_sweeps {
                state.sweep(ended, done == 0, &mut self.gradient);
                zero
            } else {
                state.evaluate(allowed, &mut self.gradient)
            };
            (evaluations, gain_squared) = (evaluations + alive, state.gain_squared());
            bound = state.bound_squared(&self.gradient, gain_squared);
            let anew =
                if done == 0 { alive } else { zero.splat(FAR).if_below(bound * per_scale, alive, zero) };
            if anew.any_positive() {
                per_scale = zero.if_below(anew, zero.splat(DRIFT) / state.squared_scale(), per_scale);
            }
            let residual = bound * per_scale;
            ceiling = if done == 0 { residual * leeway } else { ceiling * pace };
            alive = residual.if_below(ceiling.max(goal), left_out.if_below(allowed, alive, zero), zero);

            let doubtful = residual.if_below(zero.splat(NEAR), (one - definite) * alive, zero);
            if (anew + doubtful).any_positive() {
                definite = zero.if_below(anew + doubtful, state.bend(gain_squared), definite);
            }
            let mut arrived = residual.if_below(goal, left_out.if_below(negligible, alive, zero), zero);
            if by_sweeps && arrived.any_positive() {
                arrived = arrived * state.has_settled();
            }
            let ending = arrived.max(doubtful * (one - definite));
            (ended, alive) = (ended + ending, alive - ending);
            if !alive.any_positive() {
                break;
            }

            if anew.any_positive() {
                self.start_anew(state, anew, definite, gain_squared, done);
            }
            self.next_step(kernels, anew, done);
            for (gain, step) in state.gain[..unknowns].iter_mut().zip(&self.step[..unknowns]) {
                *gain = *gain - zero.if_below(alive, *step, zero);
            }
            let wanted = (residual * zero.splat(FINER)).min(zero.splat(COARSEST)).max(negligible);
            allowed = zero.if_below(alive, wanted, allowed);
        }
        let (definite, residual_squared) = (state.bend(gain_squared), bound / state.squared_scale());
        let ended = state.trace_bound.if_below(state.trace(), zero, ended);
        let solved = residual_squared.if_below(goal, ended * definite, zero);
        Finish { solved, off_face: ended * (one - definite), evaluations, residual_squared, multiplier: zero }
    }

    /// Takes the quick Hessian at the current gain in the lanes of the mask, and forgets their steps.
    #[inline(always)]
    fn start_anew(&mut self, state: &mut State<T, S>, anew: T, definite: T, gain_squared: T, done: usize) {
        let (kernels, [matrix, column, row]) = (state.kernels, &mut self.scratch);
        let (zero, (d, k)) = (kernels.zero.splat(0.0), kernels.shape.get());
        let (share, scalar) = state.quick_hessian(definite, gain_squared, matrix);
        kernels.invert(matrix, k, [column, row]);
        copy_where(anew, &mut self.left, matrix, k * k);
        // The Hessian takes a change of `K` to `J(change X) + H change`, so only the share of `J` sees `X` vary.
        // And of `J(D) = D + D K' K + K D' K`, the second term can be had on this side in place of its mean.
        let (typical, of_gram) = (state.typical_variance(), zero.splat(1.0) - share);
        let of_gain = of_gram / scalar;
        let of_variance = of_gram - of_gain * gain_squared * zero.splat(1.0 / d as f64);
        for (out, entry) in matrix[..d * d].iter_mut().zip(&state.sigma.xx[..d * d]) {
            *out = *entry * of_variance;
        }
        add_diagonal(matrix, d, share * typical);
        for (out, entry) in row[..k * d].iter_mut().zip(&state.gain[..k * d]) {
            *out = *entry * (of_gain * typical);
        }
        kernels.product(matrix, ADD_SYMMETRIC, View::new(&state.gain, k, d).t(), View::new(row, k, d));
        kernels.invert(matrix, d, [column, row]);
        copy_where(anew, &mut self.right, matrix, d * d);
        for weight in &mut self.weights[..done] {
            *weight = zero.if_below(anew, zero, *weight);
        }
    }

    /// Sets `step`, which is to be taken off the gain.
    ///
    /// Each update of the inverse Hessian is the least that fits the last change of `g`. Unlike those of
    /// Broyden's first method, the updates act on `g` alone, so none has to wait for another.
    #[inline(always)]
    fn next_step(&mut self, kernels: Kernels<T, S>, anew: T, done: usize) {
        let (zero, (d, k)) = (kernels.zero.splat(0.0), kernels.shape.get());
        let (step, gradient, unknowns) = (&mut self.step[..k * d], &self.gradient[..k * d], k * d);
        kernels.product(&mut self.scratch[0], SET, View::new(gradient, k, d), View::new(&self.right, d, d));
        kernels.product(step, SET, View::new(&self.left, k, k), View::new(&self.scratch[0], k, d));
        for at in 1..done {
            let overlap = kernels.dot(&self.changes[at * unknowns..], gradient, unknowns) * self.weights[at];
            add_scaled(step, overlap, &self.steps[at * unknowns..][..unknowns]);
        }
        // A change's place holds the earlier `g` until the later is known.
        let (change, next) = self.changes[done * unknowns..].split_at_mut(unknowns);
        kernels.copy(next, gradient, unknowns);
        if done == 0 {
            return;
        }
        for (change, now) in change.iter_mut().zip(gradient) {
            *change = *now - *change;
        }
        let weight = zero.if_below(anew, zero, zero.splat(-1.0) / kernels.dot(change, change, unknowns));
        self.weights[done] = weight;
        kernels.copy(&mut self.steps[done * unknowns..], step, unknowns);
        let stretch = kernels.dot(change, gradient, unknowns).mul_add(weight, zero.splat(1.0));
        for entry in step {
            *entry = *entry * stretch;
        }
    }
}
