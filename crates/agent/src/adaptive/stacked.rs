//! A model with memory, as a plant whose state is the stack of past measurements and actions.

use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, block, transposed};
use dolqr_sysid::online::{Layout, Model};

/// No noise reaches the past steps in a stack. They are given this share of their variance, so that
/// every gain has a definite steady state.
const TRACE_OF_NOISE: f64 = 1e-6;

/// `stack' = A stack + B u + w`, about the mean.
#[derive(Debug, Clone)]
pub(super) struct Stacked {
    pub(super) a: Scratch,
    pub(super) b: Scratch,
    /// `W`. Its first `measured` rows and columns are the model's.
    pub(super) noise: Scratch,
    pub(super) measured: usize,
    /// The model's `G`, for the stack and the action.
    pub(super) doubt: Scratch,
    pub(super) samples: f64,
}

impl Stacked {
    pub(super) fn new(model: &Model, layout: &Layout) -> Self {
        let (d, k, n) = (layout.states, layout.inputs, layout.stack(model.structure));
        let first_action = d * (1 + model.structure.past_measurements);
        // Below the model's own rows, each entry of the stack takes the place of a newer one.
        let entry = |i: usize, j: usize| match i {
            _ if i < d => model.coefficients[(i, j)],
            _ if i < first_action => f64::from(j + d == i),
            _ if i < first_action + k => f64::from(j + first_action == n + i),
            _ => f64::from(j + k == i),
        };
        let noise = |i: usize, j: usize| match i.max(j) < d {
            true => model.noise[(i, j)],
            false if i == j => TRACE_OF_NOISE * model.variance[i] + f64::MIN_POSITIVE.cbrt(),
            false => 0.0,
        };
        Self {
            a: Scratch::from_fn(n, n, entry),
            b: Scratch::from_fn(n, k, |i, j| entry(i, n + j)),
            noise: Scratch::from_fn(n, n, noise),
            measured: d,
            doubt: Scratch::of(block(&model.doubt, 0..n + k, 0..n + k)),
            samples: model.samples,
        }
    }

    /// The sizes of the stack and of the action.
    pub(super) fn shape(&self) -> (usize, usize) {
        self.b.shape()
    }

    /// `A + B K`.
    pub(super) fn closed_loop(&self, gain: &Matrix) -> Scratch {
        self.a.clone().plus_product(1.0, &self.b, gain)
    }

    /// The part of `G` that belongs to the action.
    pub(super) fn input_doubt(&self) -> Scratch {
        let (n, k) = self.shape();
        Scratch::of(block(&self.doubt, n..n + k, n..n + k))
    }
}

/// `[I; K]`, which takes a stack to the stack and its action.
pub(super) fn lift(gain: &Matrix) -> Scratch {
    let (k, n) = gain.shape();
    Scratch::from_fn(n + k, n, |i, j| if i < n { f64::from(i == j) } else { gain[(i - n, j)] })
}

/// `[I; K]' M [I; K]`, for a symmetric `M` on the stack and the action.
pub(super) fn under(gain: &Matrix, matrix: &Matrix) -> Scratch {
    let (k, n) = gain.shape();
    let right =
        Scratch::of(block(matrix, 0..n + k, 0..n)).plus_product(1.0, block(matrix, 0..n + k, n..n + k), gain);
    Scratch::of(block(&right, 0..n, 0..n))
        .plus_product(1.0, transposed(gain), block(&right, n..n + k, 0..n))
        .symmetric()
}

/// `Q` and `R` as one matrix of weights on a stack of `n` and the action.
pub(super) fn weights(cost: &dolqr_core::Cost, n: usize) -> Scratch {
    let (d, k) = (cost.state().nrows(), cost.input().nrows());
    let mut weights = Scratch::zeros(n + k, n + k);
    weights.view_mut((0, 0), (d, d)).copy_from(cost.state());
    weights.view_mut((n, n), (k, k)).copy_from(cost.input());
    weights
}
