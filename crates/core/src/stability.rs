//! Strong stability (the paper's Definition 1) and its sequential form (Definition 2).
//!
//! Both take `H = X^(1/2)`, where `X = F X F' + I` and `F = A + B K`. Then `L = H^-1 F H` has
//! `L L' = I - X^-1`, so its norm follows from the largest eigenvalue of `X`.

use crate::matrix::{eigen, spectral_norm};
use crate::{Dynamics, Matrix, Result, lyapunov};
use serde::{Deserialize, Serialize};

/// A certificate that a gain is `(kappa, gamma)`-strongly stable.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StrongStability {
    /// Bounds both `|K|` and `|H| |H^-1|`.
    pub kappa: f64,
    /// `A + B K = H L H^-1` with `|L| <= 1 - gamma`.
    pub gamma: f64,
    /// The witness `H`.
    pub similarity: Matrix,
}

struct Witness {
    root: Matrix,
    inverse_root: Matrix,
    least: f64,
    largest: f64,
    gamma: f64,
}

fn witness(dynamics: &Dynamics, gain: &Matrix) -> Result<Witness> {
    let size = dynamics.states();
    let (values, vectors) = eigen(&lyapunov(&dynamics.closed_loop(gain)?, &Matrix::identity(size, size))?);
    let roots: Vec<f64> = values.iter().map(|v| v.max(1.0).sqrt()).collect();
    let power = |p: i32| vectors.map_with_location(|_, j, v| v * roots[j].powi(p)) * vectors.transpose();
    let slack = roots[size - 1].powi(-2);
    Ok(Witness {
        root: power(1),
        inverse_root: power(-1),
        least: roots[0],
        largest: roots[size - 1],
        gamma: slack / (1.0 + (1.0 - slack).sqrt()),
    })
}

/// Certifies the `k x d` gain of `u = +K x`. Fails if `A + B K` is not stable.
pub fn strong_stability(dynamics: &Dynamics, gain: &Matrix) -> Result<StrongStability> {
    let Witness { root, least, largest, gamma, .. } = witness(dynamics, gain)?;
    Ok(StrongStability { kappa: spectral_norm(gain).max(largest / least), gamma, similarity: root })
}

/// What a sequence of gains was found to satisfy.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SequentialStability {
    /// Bounds every `|K_t|`, and `max |H_t| max |H_t^-1|`.
    pub kappa: f64,
    /// Every `|L_t|` is at most `1 - gamma`.
    pub gamma: f64,
    /// The largest `|H_(t+1)^-1 H_t|`.
    pub drift: f64,
    /// How many gains did not stabilise the plant. The other figures leave them out.
    pub unstable_gains: u64,
    /// Whether every gain stabilised and `drift <= 1 + gamma / 2`. The test is only sufficient.
    pub certified: bool,
}

/// Builds the sequential certificate one gain at a time, in constant memory.
#[derive(Debug, Clone)]
pub struct StabilityTracker {
    dynamics: Dynamics,
    last: Option<(Matrix, Matrix)>,
    found: SequentialStability,
    least: f64,
    largest: f64,
}

impl StabilityTracker {
    /// Starts an empty sequence on a plant.
    pub fn new(dynamics: Dynamics) -> Self {
        let found =
            SequentialStability { kappa: 1.0, gamma: 1.0, drift: 1.0, unstable_gains: 0, certified: true };
        Self { dynamics, last: None, found, least: f64::INFINITY, largest: 0.0 }
    }

    /// Appends the next gain.
    pub fn push(&mut self, gain: &Matrix) {
        if self.last.as_ref().is_some_and(|(last, _)| last == gain) {
            return;
        }
        let found = &mut self.found;
        if let Ok(next) = witness(&self.dynamics, gain) {
            self.least = self.least.min(next.least);
            self.largest = self.largest.max(next.largest);
            found.kappa = found.kappa.max(spectral_norm(gain)).max(self.largest / self.least);
            found.gamma = found.gamma.min(next.gamma);
            if let Some((_, root)) = self.last.replace((gain.clone(), next.root)) {
                found.drift = found.drift.max(spectral_norm(&(next.inverse_root * root)));
            }
        } else {
            found.unstable_gains += 1;
        }
        found.certified = found.unstable_gains == 0 && found.drift <= 1.0 + found.gamma / 2.0;
    }

    /// The certificate for the gains so far.
    pub fn certificate(&self) -> SequentialStability {
        self.found
    }
}
