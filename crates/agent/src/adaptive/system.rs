//! The model in state space, with the fallback's state beside its own, and the cost on it.

use super::feedback::{Feedback, Stack};
use dolqr_core::scratch::{Scratch, block, congruent, times, transposed};
use dolqr_core::{Compensator, Cost, Lyapunov, Matrix};
use dolqr_sysid::online::Model;

/// A departure from a fallback with state is charged this share of the error that it would make, so that its integrator stays bounded.
const TETHER: f64 = 1e-3;

/// `stack' = A stack + B u + w`, and the cost `z' weights z` of `z = (stack, u)`.
#[derive(Debug, Clone)]
pub(super) struct System {
    pub(super) stack: Stack,
    /// `[A B]`.
    pub(super) dynamics: Scratch,
    /// The model's `W`, which enters the newest measurement, and its `G` on `z`.
    pub(super) noise: Scratch,
    pub(super) covariance: Scratch,
    pub(super) weights: Scratch,
    /// The fallback's gain on the stack, and the weights of the departure from it.
    pub(super) fallback: Scratch,
    pub(super) tether: Scratch,
}

impl System {
    /// `effort` is the mean square of each input, and `usual` the cost of a step, of late.
    pub(super) fn new(
        model: &Model,
        fallback: &Compensator,
        cost: &Cost,
        effort: &[f64],
        usual: f64,
    ) -> Self {
        let (d, k, structure) = (model.layout.states, model.layout.inputs, model.layout.structure);
        let past_actions = structure.past_actions().max(usize::from(cost.move_weight().is_some()));
        let stack = Stack {
            states: d,
            inputs: k,
            measurements: structure.measurements,
            past_actions,
            order: fallback.order(),
        };
        let (n, first_action, first_fallback) =
            (stack.length(), stack.first_action(), stack.first_fallback());

        let (mut dynamics, mut covariance) = (realization(model, stack), Scratch::zeros(n + k, n + k));
        let places = || (0..model.layout.regressors()).map(|at| place(model, stack, at)).enumerate();
        for (j, column) in places() {
            places().for_each(|(i, row)| covariance[(row, column)] = model.covariance[(i, j)]);
        }
        dynamics.view_mut((first_fallback, 0), (stack.order, d)).copy_from(fallback.b());
        dynamics
            .view_mut((first_fallback, first_fallback), (stack.order, stack.order))
            .copy_from(fallback.a());

        let mut weights = Scratch::zeros(n + k, n + k);
        weights.view_mut((0, 0), (d, d)).copy_from(cost.state());
        weights.view_mut((n, n), (k, k)).copy_from(cost.input());
        if let Some(move_weight) = cost.move_weight() {
            let change =
                Scratch::from_fn(n + k, k, |i, j| f64::from(i == n + j) - f64::from(i == first_action + j));
            weights = weights.plus(1.0, congruent(change, move_weight));
        }
        let fallback = Feedback::of(fallback).gain_on(stack);
        let is_tethered = |i: usize, j: usize| i == j && stack.order > 0 && effort[j] > 0.0;
        let tether =
            Scratch::from_fn(k, k, |i, j| if is_tethered(i, j) { TETHER * usual / effort[j] } else { 0.0 });
        if stack.order > 0 {
            weights = weights.plus(1.0, congruent(transposed(&departure(&fallback)), &tether));
        }
        Self { stack, dynamics, noise: model.noise.clone(), covariance, weights, fallback, tether }
    }

    /// The sizes of the stack and of the action.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.stack.length(), self.stack.inputs)
    }

    pub(super) fn input_matrix(&self) -> Scratch {
        let (n, k) = self.shape();
        Scratch::of(block(&self.dynamics, 0..n, n..n + k))
    }

    /// The model's coefficients on actions, in their places in `z`.
    pub(super) fn effects(&self) -> Scratch {
        let ((n, k), stack) = (self.shape(), self.stack);
        let is_action = |j: usize| j >= n || (stack.first_action()..stack.first_fallback()).contains(&j);
        Scratch::from_fn(stack.states, n + k, |i, j| if is_action(j) { self.dynamics[(i, j)] } else { 0.0 })
    }

    /// The same with inputs that are this many times as strong.
    pub(super) fn strengthened(&self, factor: f64) -> Self {
        let mut stronger = self.clone();
        let mut rows = stronger.dynamics.rows_mut(0, self.stack.states);
        rows.zip_apply(&*self.effects(), |entry, effect| *entry += (factor - 1.0) * effect);
        stronger
    }

    /// The rate at which the loop under this `gain` grows, or `least` if that is more.
    pub(super) fn growth(&self, gain: &Matrix, least: f64) -> f64 {
        Lyapunov::new(self.shape().0).growth(&self.closed_loop(gain), least)
    }

    /// The same with no feedback.
    pub(super) fn own_growth(&self, least: f64) -> f64 {
        self.growth(&Scratch::zeros(self.stack.inputs, self.stack.length()), least)
    }

    /// A model with past measurements has the modes of slow disturbances too, which its zeros only nearly cancel.
    pub(super) fn has_slow_modes(&self) -> bool {
        self.stack.measurements > 1
    }

    /// `A + B K`.
    pub(super) fn closed_loop(&self, gain: &Matrix) -> Scratch {
        let (n, k) = self.shape();
        Scratch::of(block(&self.dynamics, 0..n, 0..n)).plus_product(
            1.0,
            block(&self.dynamics, 0..n, n..n + k),
            gain,
        )
    }
}

/// `[A B]` of the model on a stack, with zeros for the fallback's state.
pub(super) fn realization(model: &Model, stack: Stack) -> Scratch {
    let (d, k, n, first_action) = (stack.states, stack.inputs, stack.length(), stack.first_action());
    let mut dynamics = Scratch::zeros(n, n + k);
    for j in 0..model.layout.regressors() {
        (0..d).for_each(|i| dynamics[(i, place(model, stack, j))] = model.coefficients[(i, j)]);
    }
    // Each past step takes the place of a newer one.
    (d..first_action).for_each(|i| dynamics[(i, i - d)] = 1.0);
    (first_action..stack.first_fallback())
        .for_each(|i| dynamics[(i, if i < first_action + k { n + i - first_action } else { i - k })] = 1.0);
    dynamics
}

/// Where a regressor of the model is in `z`.
pub(super) fn place(model: &Model, stack: Stack, regressor: usize) -> usize {
    let Some(action) = regressor.checked_sub(model.layout.first_action()) else { return regressor };
    let lagged = action + stack.inputs * model.layout.structure.delay;
    if lagged < stack.inputs { stack.length() + lagged } else { stack.first_action() + lagged - stack.inputs }
}

/// `[-K I]`, which takes `z` to the action's difference from that of `K`.
pub(super) fn departure(gain: &Matrix) -> Scratch {
    let (k, n) = gain.shape();
    Scratch::from_fn(k, n + k, |i, j| if j < n { -gain[(i, j)] } else { f64::from(j - n == i) })
}

/// `[I; K] M`, which takes stacks to `z`.
pub(super) fn lifted(gain: &Matrix, stacks: &Matrix) -> Scratch {
    let (n, actions) = (gain.ncols(), times(gain, stacks));
    Scratch::from_fn(n + gain.nrows(), stacks.ncols(), |i, j| {
        if i < n { stacks[(i, j)] } else { actions[(i - n, j)] }
    })
}

/// `[I; K]' M [I; K]`, for a symmetric `M` on `z`.
pub(super) fn under(gain: &Matrix, matrix: &Matrix) -> Scratch {
    let (k, n) = gain.shape();
    let right =
        Scratch::of(block(matrix, 0..n + k, 0..n)).plus_product(1.0, block(matrix, 0..n + k, n..n + k), gain);
    Scratch::of(block(&right, 0..n, 0..n))
        .plus_product(1.0, transposed(gain), block(&right, n..n + k, 0..n))
        .symmetric()
}
