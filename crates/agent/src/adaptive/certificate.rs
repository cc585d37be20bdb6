//! The stability check against the model's uncertainty.

use super::Belief;
use super::safety::LEAVING_MARGIN;
use dolqr_core::dense::{product, view};
use dolqr_core::{Matrix, RobustStability};

/// The most that a mode too slow to resolve may be allowed to grow in a step.
const LARGEST_LEEWAY: f64 = 0.02;

pub(super) struct Certifier {
    robust: RobustStability,
    closed_loop: Matrix,
    doubt: Matrix,
    lift: Matrix,
    weighted: Matrix,
}

/// In standard errors. The eigenvalues of a standard Gaussian `d x d` matrix reach to about `sqrt d`.
fn full_margin(states: usize) -> f64 {
    (states as f64).sqrt() + 2.0
}

impl Certifier {
    pub(super) fn new(d: usize, k: usize) -> Self {
        let (square, tall) = (Matrix::zeros(d, d), Matrix::identity(d + k, d));
        Self {
            robust: RobustStability::new(d),
            closed_loop: square.clone(),
            doubt: square,
            lift: tall.clone(),
            weighted: tall,
        }
    }

    /// Whether one Lyapunov function keeps the spectral radius below `radius` for every closed loop
    /// within `fraction` of the full margin of the estimate, in spectral norm.
    pub(super) fn holds(&mut self, belief: &Belief, gain: &Matrix, fraction: f64, radius: f64) -> bool {
        let Self { robust, closed_loop, doubt, lift, weighted } = self;
        let (k, d) = gain.shape();
        belief.dynamics.close_loop_into(closed_loop, gain);
        *closed_loop /= radius;
        lift.rows_mut(d, k).copy_from(gain);
        product(weighted, view(&belief.uncertainty), view(lift));
        product(doubt, view(lift).transpose(), view(weighted));
        *doubt *= (fraction * full_margin(d) / radius).powi(2);
        robust.holds(closed_loop, &belief.noise, doubt)
    }

    /// The radius that a gain must keep below: 1, unless the data cannot certify even `K0`.
    ///
    /// `K0` is known to be stable, so it then has a mode too slow to tell from the unit circle yet,
    /// and insisting on 1 could pin the agent to `K0` for ever. A gain then has to do about as well
    /// as `K0`, within the resolution of `N` samples over `t` steps, about `1 / sqrt(N t)`. That allows
    /// growth no faster than a power of `t`, which the data expose as it happens.
    pub(super) fn tolerated_radius(&mut self, belief: &Belief, initial_gain: &Matrix, steps: u64) -> f64 {
        let resolution = full_margin(initial_gain.ncols()) / (belief.samples * steps as f64).sqrt();
        let widest = (3.0 * resolution).min(LARGEST_LEEWAY);
        let mut radii = [0.0, 0.125, 0.25, 0.5].into_iter().map(|share| 1.0 + share * widest);
        radii.find(|radius| self.holds(belief, initial_gain, LEAVING_MARGIN, *radius)).unwrap_or(1.0 + widest)
    }
}
