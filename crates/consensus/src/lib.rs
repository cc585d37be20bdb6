//! Consensus online gradient descent on the LQR semidefinite program.
//!
//! Each method here prepares a [`Problem`](dolqr_sdp::Problem) and reads its answer. The caller
//! projects in between, with any backend and in any batch.
//!
//! - [`Descent`] is line 25 of the paper's Algorithm 1.
//! - [`ScaledDescent`] takes the same step in coordinates that do not depend on units.

mod descent;
mod scaled;

pub use descent::Descent;
pub use scaled::{Frame, ScaledDescent};
