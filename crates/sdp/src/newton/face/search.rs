//! One problem's decisions: accept or shorten a step, change the kind of step, stop or give up.

use super::state::State;
use crate::newton::lanes::Lanes;
use crate::newton::shape::Shape;
use crate::problem::DENSE_UNKNOWNS;
use crate::scale::squared_scale;
use crate::{Backend, Problem};

/// The `|Sigma|^2` up to which the dual method is preferred to building the dense Hessian.
///
/// A Hessian pays only over many projections, so it waits until the quick step has failed twice.
/// The dual costs less at these shapes, and is well conditioned while `Sigma` is near a multiple of `I`.
#[inline(always)]
fn dual_up_to(problem: &Problem) -> f64 {
    let (d, k) = problem.set.shape();
    let cheaper = (25..=DENSE_UNKNOWNS).contains(&(k * d)) && d <= (2 * k).min(10);
    if !cheaper || !problem.warm.gram.is_empty() || problem.warm.last_spell > 0 {
        return -1.0;
    }
    let least_noise = (0..d).map(|i| problem.set.noise[(i, i)]).fold(f64::INFINITY, f64::min);
    d as f64 * (3.0 * least_noise).powi(2)
}

/// What an evaluation found.
pub(super) struct Values<T> {
    /// Positive if `A + B K` is stable.
    pub(super) stable: T,
    /// Positive if `H` is positive semidefinite, within the tolerance.
    pub(super) definite: T,
    /// `|Sigma - Y|^2`, `|Sigma|^2` and `|Y|^2`.
    pub(super) distance_squared: T,
    pub(super) size_squared: T,
    pub(super) point_squared: T,
    /// `tr Sigma - nu`.
    pub(super) excess: T,
    /// The square of the bound on the error.
    pub(super) bound_squared: T,
    pub(super) gain_squared: T,
}

impl<T: Lanes> Values<T> {
    /// Computes `Sigma`, `g` and `H` for the current gain and this multiplier of the trace bound.
    #[inline(always)]
    pub(super) fn of<S: Shape>(state: &mut State<T, S>, multiplier: T, gradient: &mut [T]) -> Self {
        let (kernels, negligible) = (state.kernels, multiplier.splat(state.negligible));
        let stable = negligible - state.settle(negligible);
        let (distance_squared, gain_squared) = (state.weight.squared_norm(kernels), state.gain_squared());
        state.weight.shift(multiplier, kernels.shape.get());
        state.pull_back(gradient);
        Self {
            stable,
            definite: state.bend(gain_squared),
            distance_squared,
            size_squared: state.sigma.squared_norm(kernels),
            point_squared: state.point_squared,
            excess: state.trace() - state.trace_bound,
            bound_squared: state.bound_squared(gradient, gain_squared),
            gain_squared,
        }
    }

    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Values<f64> {
        Values {
            stable: self.stable.lanes()[lane],
            definite: self.definite.lanes()[lane],
            distance_squared: self.distance_squared.lanes()[lane],
            size_squared: self.size_squared.lanes()[lane],
            point_squared: self.point_squared.lanes()[lane],
            excess: self.excess.lanes()[lane],
            bound_squared: self.bound_squared.lanes()[lane],
            gain_squared: self.gain_squared.lanes()[lane],
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    /// The next evaluation is at a starting point.
    Starting,
    /// The next evaluation is a trial along the current direction.
    Trying,
    /// The last evaluation was accepted.
    Accepted,
    Solved,
    /// The dual method takes over, from the multiplier at this gain.
    HandedOn,
    #[default]
    Failed,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Search {
    stage: Stage,
    /// The fraction of the current direction to try next.
    pub(super) length: f64,
    /// Of the trace bound: for the next evaluation, and at the last accepted point.
    pub(super) multiplier: f64,
    base_multiplier: f64,
    /// Whether the trace bound takes part in the next step.
    pub(super) bounded: bool,
    pub(super) exact: bool,
    pub(super) dense: bool,
    /// Whether the dense `J` must be built before the next exact step.
    stale: bool,
    /// Poor steps since it was built, and how many of them are worth a rebuild, which costs `k d` evaluations.
    poor_steps: u32,
    patience: u32,
    /// Whether the current direction is a true Newton direction.
    fresh: bool,
    /// Whether the last exact step was so short that its factor serves for the next.
    keeps_factor: bool,
    pub(super) built_gram: bool,
    /// The Lagrangian at the last accepted point, and the squared decrement of the step from it.
    merit: f64,
    decrease: f64,
    /// Consecutive accepted points at which `H` was indefinite.
    indefinite: u32,
    dual_up_to: f64,
    iterations: u32,
    iteration_limit: u32,
    tolerance_squared: f64,
    residual_squared: f64,
}

impl Search {
    #[inline(always)]
    pub(super) fn idle() -> Self {
        Self::default()
    }

    #[inline(always)]
    pub(super) fn new(problem: &Problem, tolerance: f64, iterations: u32, iteration_limit: u32) -> Self {
        Self {
            stage: Stage::Starting,
            dual_up_to: dual_up_to(problem),
            multiplier: problem.warm.trace_multiplier,
            exact: problem.warm.exact_for > 0 || iterations > 0,
            dense: problem.policy.gain.len() <= DENSE_UNKNOWNS || !problem.warm.gram.is_empty(),
            stale: problem.warm.gram.is_empty(),
            poor_steps: problem.warm.poor_steps,
            patience: problem.policy.gain.len() as u32 / 6,
            decrease: f64::INFINITY,
            iterations,
            iteration_limit,
            tolerance_squared: tolerance * tolerance,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(super) fn is_active(&self) -> bool {
        !matches!(self.stage, Stage::Solved | Stage::HandedOn | Stage::Failed)
    }

    #[inline(always)]
    pub(super) fn is_handed_on(&self) -> bool {
        self.stage == Stage::HandedOn
    }

    #[inline(always)]
    pub(super) fn wants_step(&self) -> bool {
        self.stage == Stage::Accepted
    }

    #[inline(always)]
    pub(super) fn wants_gram(&self) -> bool {
        self.wants_step() && self.exact && self.dense && self.stale
    }

    #[inline(always)]
    pub(super) fn wants_factor(&self) -> bool {
        self.wants_step() && self.exact && (self.stale || !self.keeps_factor)
    }

    #[inline(always)]
    fn merit(&self, values: &Values<f64>) -> f64 {
        0.5 * values.distance_squared + self.multiplier * values.excess
    }

    /// Takes in an evaluation. True if the point is accepted and needs a step.
    #[inline(always)]
    pub(super) fn judge(&mut self, values: &Values<f64>) -> bool {
        if !self.is_active() {
            return false;
        }
        self.iterations += 1;
        let valid = values.stable > 0.0 && values.bound_squared < f64::INFINITY;
        if self.iterations > self.iteration_limit || (!valid && self.stage == Stage::Starting) {
            self.stage = Stage::Failed;
        } else if self.stage == Stage::Trying && !(valid && self.descends(values)) {
            self.retreat();
        } else {
            self.stage = Stage::Accepted;
            self.bounded = self.multiplier > 0.0 || values.excess > 0.0;
            let scale = squared_scale(values.size_squared, values.point_squared);
            if !self.bounded && values.bound_squared <= self.tolerance_squared * scale {
                self.finish(values, values.bound_squared / scale);
            } else if self.wants_gram() && values.size_squared <= self.dual_up_to {
                self.stage = Stage::HandedOn;
            }
        }
        self.wants_step()
    }

    #[inline(always)]
    fn descends(&self, values: &Values<f64>) -> bool {
        let rise = self.merit(values) - self.merit + 0.01 * self.length * self.decrease;
        // The cut-off series and rounding blur the merit, which then cannot judge the last steps.
        rise <= 0.0 || {
            let blur = self.tolerance_squared.sqrt().max(1e-11);
            let slope = values.distance_squared.sqrt() + self.multiplier * 4.0;
            rise <= blur * slope * values.size_squared.sqrt() + 1e-14 * values.distance_squared
        }
    }

    /// After a bad trial, shortens the step, or goes back to compute a true Newton step.
    #[cold]
    fn retreat(&mut self) {
        self.keeps_factor = false;
        self.poor_steps += u32::from(self.exact && !self.fresh);
        if self.fresh || (self.exact && self.poor_steps < self.patience && self.length > 0.05) {
            self.length *= 0.3;
            if self.length < 1e-7 {
                self.stage = Stage::Failed;
            }
        } else {
            self.stale |= self.exact;
            (self.stage, self.length, self.exact) = (Stage::Starting, 0.0, true);
            (self.multiplier, self.decrease) = (self.base_multiplier, f64::INFINITY);
        }
    }

    #[inline(always)]
    fn finish(&mut self, values: &Values<f64>, residual_squared: f64) {
        self.stage = if values.definite > 0.0 { Stage::Solved } else { Stage::HandedOn };
        self.residual_squared = residual_squared;
    }

    /// Takes in the step from an accepted point: its squared decrement and its new multiplier.
    #[inline(always)]
    pub(super) fn follow(&mut self, values: &Values<f64>, decrease: f64, multiplier: f64) {
        if !self.wants_step() {
            return;
        }
        let scale = squared_scale(values.size_squared, values.point_squared);
        // Where the trace bound leaves no freedom the decrement is pure rounding, of either sign.
        let decrease = if decrease.abs() < 1e-26 * scale { decrease.abs() } else { decrease };
        self.built_gram |= self.wants_gram();
        self.fresh = self.exact && (self.stale || !self.dense);
        self.stale &= !self.exact;
        self.poor_steps *= u32::from(!self.fresh);
        let contracting = decrease <= 0.02 * self.decrease;
        let proved = self.fresh || (decrease <= 0.3 * self.decrease && self.decrease < f64::INFINITY);
        self.indefinite = if values.definite > 0.0 { 0 } else { self.indefinite + 1 };
        let off_face = self.indefinite >= 3 && decrease < 1e-4 * values.distance_squared;
        if off_face || !(0.0..f64::INFINITY).contains(&decrease) {
            self.stage = if off_face { Stage::HandedOn } else { Stage::Failed };
            return;
        }
        // On an ill-conditioned plant rounding keeps the bound above the tolerance. The decrement,
        // which bounds the step in `Sigma`, then decides, provided that the Hessian has proved itself.
        let slack = if multiplier > 0.0 { values.excess } else { values.excess.max(0.0) };
        let error_squared = (25.0 * decrease).max(slack * slack);
        if error_squared <= self.tolerance_squared * scale && (self.exact || self.bounded) && proved {
            return self.finish(values, error_squared / scale);
        }
        let is_short = contracting && self.decrease < f64::INFINITY && decrease <= 1e-7 * scale;
        self.keeps_factor = self.exact && self.dense && is_short;
        if !contracting || (self.exact && decrease > 0.1 * values.size_squared) {
            self.poor_steps += u32::from(self.exact);
            self.stale |= self.exact && self.poor_steps >= self.patience;
            self.exact = true;
        }
        (self.base_multiplier, self.multiplier) = (self.multiplier, multiplier);
        (self.stage, self.length) = (Stage::Trying, 1.0);
        (self.merit, self.decrease) = (self.merit(values), decrease);
    }

    /// Conjugate gradients proved slow, so the dense Hessian will pay for itself.
    pub(super) fn go_dense(&mut self) {
        (self.dense, self.stale) = (true, true);
    }

    /// Records the outcome and the lessons for next time. True if the problem is solved.
    #[inline(always)]
    pub(super) fn conclude(&self, problem: &mut Problem) -> bool {
        problem.warm.poor_steps = self.poor_steps;
        problem.warm.note_spell(self.exact);
        let iterations = self.iterations.min(self.iteration_limit);
        if self.stage != Stage::Solved {
            problem.not_converged(Backend::Newton, iterations, f64::MAX);
            return false;
        }
        super::record(problem, iterations, self.residual_squared.sqrt(), self.multiplier);
        true
    }
}
