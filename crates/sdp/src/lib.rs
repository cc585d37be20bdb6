//! The Frobenius projection on the feasible set of the LQR semidefinite program,
//!
//! ```text
//! { Sigma PSD,  tr Sigma <= nu,  Sigma_xx = [A B] Sigma [A B]' + W },
//! ```
//!
//! and the policy that a feasible `Sigma` stands for.
//!
//! A [`Problem`] holds all that belongs to one user of the projection: the set, the point, the
//! answer and the warm start. A [`Projector`] is only a workspace, so it can take the problems of
//! many agents at once, and no answer depends on which problems it was batched with.
//! A backend of your own implements it and [`ProjectorFactory`], and [`conformance()`] tests it.
//!
//! ```
//! use dolqr_core::{Dynamics, Matrix};
//! use dolqr_sdp::{Backend, FeasibleSet, Problem};
//!
//! let one = Matrix::identity(1, 1);
//! let set = FeasibleSet::new(Dynamics::new(&one * 0.5, one.clone())?, &one, 10.0)?;
//! let mut projector = Backend::preferred().projector(1, 1)?;
//! let mut problem = Problem::new(set);
//! problem.set_point(&Matrix::from_row_slice(2, 2, &[1.0, -0.5, -0.5, 0.0]))?;
//! projector.project(&mut problem)?;
//! assert!((0.5 + problem.policy().gain()[0]).abs() < 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
// With some backends left out, parts of what they share have no user.
#![cfg_attr(not(all(feature = "newton", feature = "dykstra")), allow(dead_code, unused_variables))]

mod answer;
mod backend;
mod builtin;
mod cause;
#[cfg(feature = "clarabel")]
mod clarabel;
mod conformance;
#[cfg(feature = "clarabel")]
mod conic;
mod constraints;
mod dual;
#[cfg(feature = "dykstra")]
mod dykstra;
mod eigen;
mod error;
#[cfg(feature = "newton")]
mod newton;
mod policy;
mod problem;
mod projector;
mod scale;
mod set;

pub use backend::{Backend, Settings, Simd};
pub use cause::{Cause, Fallible};
pub use conformance::{Conformance, Finding, Property, conformance};
pub use error::{Error, Result};
pub use policy::Policy;
pub use problem::{Problem, Report};
pub use projector::{Projector, ProjectorFactory};
pub use set::FeasibleSet;
