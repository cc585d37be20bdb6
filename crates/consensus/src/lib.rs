//! Consensus online gradient descent on the LQR semidefinite program.
//!
//! [`Descent`] is line 25 of the paper's Algorithm 1. It prepares a [`Problem`](dolqr_sdp::Problem)
//! and reads its answer, and the caller projects in between, with any backend and in any batch.

mod descent;
mod scaled;

pub use descent::Descent;
#[doc(hidden)]
pub use scaled::{Frame, ScaledDescent};
