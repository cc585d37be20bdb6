use crate::{Backend, Cause};

/// Why there is no projection.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is unusable.
    #[error(transparent)]
    Invalid(#[from] dolqr_core::Error),
    /// No steady state has so small a trace.
    #[error("the feasible set is empty: nu = {trace_bound} is too small, and the least that works is {}", round_up(*least_trace))]
    #[non_exhaustive]
    Empty {
        /// The `nu` that was asked for.
        trace_bound: f64,
        /// The least `nu` for which the set has a point.
        least_trace: f64,
    },
    /// The model has no steady state at all.
    #[error("the feasible set is empty: (A, B) is not stabilisable")]
    NotStabilizable,
    /// The backend stopped short of its tolerance.
    #[error(
        "{backend} did not converge: it stopped at its iteration limit or stalled, with a residual of {residual:.1e} after {iterations} iterations"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The backend that tried.
        backend: Backend,
        /// The iterations that it made.
        iterations: u32,
        /// The relative residual that it reached.
        residual: f64,
    },
    /// The backend was not compiled in.
    #[error("the backend {0} is not in this build: rebuild with `--features {0}`")]
    MissingBackend(Backend),
    /// The backend broke, or its answer was refused.
    #[error("the backend failed: {0}")]
    Backend(#[source] Cause),
}

/// Rounds up to seven digits, so that the printed bound works when it is typed back in.
fn round_up(value: f64) -> f64 {
    format!("{:.6e}", value * (1.0 + 5e-7)).parse().unwrap_or(value)
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
