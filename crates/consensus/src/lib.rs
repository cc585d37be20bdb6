//! How agents come to agree: on a gain, on a fit, on a mean, and on who may use a shared limit.
//!
//! Only [`Descent`] is public. The rest serves `dolqr-sysid` and `dolqr-agent`, which are how to use it.
//!
//! [`Descent`] is line 25 of the paper's Algorithm 1. It prepares a [`Problem`](dolqr_sdp::Problem)
//! and reads its answer, and the caller projects in between, with any backend and in any batch.
//!
//! ```
//! use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood};
//! use dolqr_sdp::{Backend, FeasibleSet};
//!
//! let one = Matrix::identity(1, 1);
//! let set = FeasibleSet::new(Dynamics::new(&one * 0.9, one.clone())?, &one, 100.0)?;
//! let mut descent = dolqr_consensus::Descent::new(set, &Matrix::zeros(1, 1), 0.1)?;
//! let (cost, mut projector) = (Cost::new(one.clone(), one)?, Backend::preferred().projector(1, 1)?);
//! for _ in 0..500 {
//!     descent.stage(&Neighborhood::alone(0), |_slot| None, &cost);
//!     projector.project(descent.problem_mut())?;
//!     descent.finish()?;
//! }
//! let (_sigma, policy) = descent.iterate().unwrap();
//! assert!((policy.gain()[0] + 0.538).abs() < 1e-3); // the Riccati gain
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod descent;
#[doc(hidden)]
pub mod escrow;
#[doc(hidden)]
pub mod extra;
#[doc(hidden)]
pub mod gossip;
#[doc(hidden)]
pub mod wire;

pub use descent::Descent;
