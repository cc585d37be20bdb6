use crate::{Error, Result};
use dolqr_core::{Cost, Dynamics, Matrix, lqr, matrix};
use serde::{Deserialize, Serialize};

/// The steady-state covariances of `(x, u)` that a model allows, up to a trace bound. Never empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FeasibleSet {
    pub(crate) dynamics: Dynamics,
    pub(crate) noise: Matrix,
    pub(crate) trace_bound: f64,
    /// A gain whose steady state lies in the set.
    pub(crate) anchor: Matrix,
}

impl FeasibleSet {
    /// The set for the model `(A, B)`, the noise covariance `W` and the trace bound `nu`.
    ///
    /// It is empty, and refused, if the model is not stabilisable or if `nu < tr(P W)`, where `P`
    /// solves the Riccati equation for `Q = I` and `R = I`. An infinite `nu` is no bound.
    pub fn new(dynamics: Dynamics, noise: &Matrix, trace_bound: f64) -> Result<Self> {
        let (d, k) = (dynamics.states(), dynamics.inputs());
        let noise = matrix::semidefinite("W", noise, d)?;
        if trace_bound.is_nan() {
            return Err(dolqr_core::Error::invalid("nu", "is not a number").into());
        }
        let identity = Cost::new(Matrix::identity(d, d), Matrix::identity(k, k))?;
        let smallest = lqr(&dynamics, &identity).map_err(|error| match error {
            dolqr_core::Error::NotStabilizable => Error::NotStabilizable,
            other => other.into(),
        })?;
        let least_trace = smallest.value.dot(&noise);
        if trace_bound < least_trace * (1.0 - 1e-13) {
            return Err(Error::Empty { trace_bound, least_trace });
        }
        Ok(Self { dynamics, noise, trace_bound: trace_bound.min(1e150), anchor: smallest.gain })
    }

    /// The model.
    pub fn dynamics(&self) -> &Dynamics {
        &self.dynamics
    }

    /// `W`.
    pub fn noise(&self) -> &Matrix {
        &self.noise
    }

    /// `nu`.
    pub fn trace_bound(&self) -> f64 {
        self.trace_bound
    }

    #[inline]
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.dynamics.states(), self.dynamics.inputs())
    }
}
