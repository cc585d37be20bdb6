//! What a gain costs on the model, and Newton's method for the gain that costs least.

use super::system::{System, lifted, under};
use dolqr_core::scratch::{Scratch, block, congruent, times, transposed};
use dolqr_core::{Lyapunov, Matrix};
use dolqr_sysid::online::RIDGE;

/// A discount of this many times its rate only just makes a mode stable.
const JUST: f64 = 1.02;
/// A mode is slow if it takes a smaller rate than this. A deeper discount would hide what a gain does behind a dead time.
pub(super) const SLOW: f64 = 0.02;
/// Newton's method stops once a step saves less than this share of the cost.
const TOLERANCE: f64 = 1e-2;
/// It converges quadratically, and the next design goes on from where it stopped.
const MOST_STEPS: usize = 12;

/// The steady state of a gain `K` on the discounted model.
#[derive(Debug, Clone)]
pub(super) struct Evaluation {
    pub(super) gain: Scratch,
    /// `A` and `B` are divided by one more than this.
    pub(super) discount: f64,
    /// `F = A + B K`, discounted, and `X = F X F' + W`.
    closed_loop: Scratch,
    covariance: Scratch,
    /// `J`, the cost of a step.
    pub(super) cost: f64,
}

impl Evaluation {
    /// `None` if the gain is unstable under this discount, or no step costs anything.
    pub(super) fn new(system: &System, gain: &Matrix, discount: f64) -> Option<Self> {
        let (n, d) = (system.shape().0, system.stack.states);
        let (closed_loop, mut covariance) =
            (system.closed_loop(gain).scaled((1.0 + discount).recip()), Scratch::zeros(n, n));
        covariance.view_mut((0, 0), (d, d)).copy_from(&*system.noise);
        Lyapunov::new(n).solve(&closed_loop, &mut covariance).then_some(())?;
        let cost = under(gain, &system.weights).dot(&covariance);
        (cost > 0.0).then(|| Self { gain: Scratch::of(gain), discount, closed_loop, covariance, cost })
    }

    /// Under `least`, or else under a discount that only just makes the gain stable.
    ///
    /// Under a deeper one than it needs, an unstable gain could be the best, and stay.
    pub(super) fn settled(system: &System, gain: &Matrix, least: f64) -> Option<Self> {
        Self::new(system, gain, least).or_else(|| Self::new(system, gain, JUST * system.growth(gain, least)))
    }

    /// The part of the cost that `Q` charges.
    pub(super) fn cost_of_error(&self, system: &System) -> f64 {
        let size = (system.stack.states, system.stack.states);
        system.weights.view((0, 0), size).dot(&self.covariance.view((0, 0), size))
    }

    /// `P = F' P F + [I; K]' weights [I; K]`.
    pub(super) fn value(&self, weights: &Matrix) -> Option<Scratch> {
        let mut value = under(&self.gain, weights);
        Lyapunov::new(value.nrows()).solve_transposed(&self.closed_loop, &mut value).then_some(value)
    }

    /// A step of Newton's method on the Riccati equation (Hewer, 1971), for the weights plus `J G`: the next gain,
    /// the Cholesky factor of `H = R + B'PB`, and what the step is expected to save.
    pub(super) fn improve(&self, system: &System) -> Option<(Scratch, Scratch, f64)> {
        let ((n, k), weights) = (system.shape(), &system.weights.clone().plus(self.cost, &system.covariance));
        let input_matrix = system.input_matrix().scaled((1.0 + self.discount).recip());
        let pulled = times(transposed(&input_matrix), self.value(weights)?);
        let input_weights = block(weights, n..n + k, n..n + k);
        let factor = times(&pulled, &input_matrix).plus(1.0, input_weights).symmetric().factor(RIDGE)?;
        let slope = times(&pulled, &self.closed_loop).plus(1.0, block(weights, n..n + k, 0..n)).plus_product(
            1.0,
            input_weights,
            &self.gain,
        );
        let saving = congruent(slope.clone().whitened(&factor), &self.covariance).trace();
        Some((self.gain.clone().plus(-1.0, slope.solved(&factor)), factor, saving))
    }

    /// The gradient of `ln J` in the rows of `[A B]` that the model gives: `2 P F X [I; K]' / J`.
    pub(super) fn gradient(&self, system: &System) -> Option<Scratch> {
        let (value, n) = (self.value(&system.weights)?, system.shape().0);
        let carried = times(
            &self.covariance,
            times(transposed(&self.closed_loop), block(&value, 0..n, 0..system.stack.states)),
        );
        Some(lifted(&self.gain, &carried).scaled(2.0 / (self.cost * (1.0 + self.discount))))
    }
}

/// The Riccati gain under this `discount`, and the factor of `H` there.
pub(super) fn newton(
    system: &System,
    mut evaluation: Evaluation,
    discount: f64,
) -> Option<(Evaluation, Scratch)> {
    let mut steps = 0;
    loop {
        let (gain, factor, saving) = evaluation.improve(system)?;
        steps += 1;
        let is_done = saving < TOLERANCE * evaluation.cost && evaluation.discount == discount;
        evaluation = Evaluation::settled(system, &gain, discount)?;
        if is_done || steps == MOST_STEPS {
            return Some((evaluation, factor));
        }
    }
}
