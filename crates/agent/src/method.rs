use crate::Result;
use dolqr_core::{Error, Matrix, Plant, matrix};
use serde::{Deserialize, Serialize};

/// How an agent learns.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The paper's Algorithm 1: explore, identify, then descend.
    Paper(Schedule),
    /// Identifies while it controls, with nothing to tune.
    Adaptive,
    /// A baseline: [`Adaptive`](Self::Adaptive), told the true `A`, `B` and `W`.
    Known(Plant),
    /// A baseline: [`Adaptive`](Self::Adaptive), for a caller that shows it the network's cost in place of its own.
    Riccati,
    /// A baseline: plays `K0` for ever.
    Fixed,
}

/// What the paper takes as known in advance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Assumptions {
    /// `T`.
    pub horizon: u64,
    /// `W`, positive definite.
    pub noise: Matrix,
    /// `K0` is `(kappa0, _)`-strongly stable.
    pub kappa0: f64,
    /// The gains to compete with are `(kappa, gamma)`-strongly stable.
    pub kappa: f64,
    /// See `kappa`.
    pub gamma: f64,
    /// A bound on the Frobenius norm of `[A B]`.
    pub theta: f64,
    /// The probability with which the regret bound may fail; 0.05 unless changed.
    pub delta: f64,
}

impl Assumptions {
    /// Takes `kappa0 = kappa` and `delta = 0.05`.
    pub fn new(horizon: u64, noise: Matrix, kappa: f64, gamma: f64, theta: f64) -> Self {
        Self { horizon, noise, kappa0: kappa, kappa, gamma, theta, delta: 0.05 }
    }
}

/// The settings of the paper's algorithm. [`new`](Self::new) gives those of its Theorem 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// `W`.
    pub noise: Matrix,
    /// `T0 = ceil(T^(2/3) ln(T / delta))`.
    pub explore_steps: u64,
    /// `2 sigma^2 kappa0^2`, where `sigma^2` is the least eigenvalue of `W`.
    pub explore_variance: f64,
    /// `sigma^2 / theta^2`, which the agents share equally.
    pub ridge: f64,
    /// `T1`. With `None`, agents go on until all are within `accuracy` of the pooled solution.
    pub identify_steps: Option<u64>,
    /// `T^(-1/3)`.
    pub accuracy: f64,
    /// `eta = T^(-1/3)`.
    pub step_size: f64,
    /// `nu = 2 kappa^4 tr(W) / gamma`.
    pub trace_bound: f64,
}

fn check_positive(name: &str, value: f64) -> dolqr_core::Result<()> {
    if (1e-100..=1e100).contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(name, format!("must be positive and finite, from 1e-100 to 1e100, but is {value:?}")))
}

impl Schedule {
    /// Fails if an assumption is out of range, or if `W` is singular.
    pub fn new(assumptions: &Assumptions) -> Result<Self> {
        let Assumptions { horizon, kappa0, kappa, gamma, theta, delta, .. } = *assumptions;
        for (name, value) in [
            ("horizon", horizon as f64),
            ("kappa0", kappa0),
            ("kappa", kappa),
            ("gamma", gamma),
            ("theta", theta),
            ("delta", delta),
        ] {
            check_positive(name, value)?;
        }
        if gamma > 1.0 {
            return Err(Error::invalid("gamma", format!("must be at most 1, but is {gamma}")).into());
        }
        if delta >= 1.0 {
            return Err(Error::invalid("delta", format!("must be below 1, but is {delta}")).into());
        }
        let noise = matrix::semidefinite("W", &assumptions.noise, assumptions.noise.nrows().max(1))?;
        let least = matrix::eigen(&noise).0[0];
        if least <= 1e-15 * noise.trace() {
            let cause = "is singular, but `paper` sizes its exploration by the least eigenvalue of W; `adaptive` does not";
            return Err(Error::invalid("W", cause).into());
        }
        if !(1e-100..=1e100).contains(&(2.0 * least * kappa0 * kappa0)) {
            return Err(Error::invalid(
                "kappa0",
                "and W give an exploration variance outside 1e-100 to 1e100",
            )
            .into());
        }
        let rate = (horizon as f64).cbrt().recip();
        Ok(Self {
            explore_steps: dolqr_sysid::explore_steps(horizon, delta),
            explore_variance: 2.0 * least * kappa0 * kappa0,
            ridge: least / (theta * theta),
            identify_steps: None,
            accuracy: rate,
            step_size: rate,
            trace_bound: (2.0 * kappa.powi(4) * noise.trace() / gamma).min(1e100),
            noise,
        })
    }

    /// Checks the settings, which may have been changed, for a plant with this many states.
    pub fn check(&self, states: usize) -> Result<()> {
        matrix::semidefinite("W", &self.noise, states)?;
        for (name, value) in [
            ("explore_steps", self.explore_steps as f64),
            ("explore_variance", self.explore_variance),
            ("ridge", self.ridge),
            ("accuracy", self.accuracy),
            ("step_size", self.step_size),
            ("nu", self.trace_bound),
        ] {
            check_positive(name, value)?;
        }
        Ok(())
    }
}
