//! Plants, costs, networks and the matrix equations of linear-quadratic control.
//!
//! The plant is `x' = A x + B u + w`, the cost of a step is `x'Qx + u'Ru`, and the control law
//! is **`u = +K x`**. MATLAB and python-control write `u = -K x`, so their gains change sign here.
//!
//! ```
//! use dolqr_core::{Cost, Dynamics, Matrix, lqr};
//!
//! let one = Matrix::identity(1, 1);
//! let dynamics = Dynamics::new(one.clone(), one.clone())?;
//! let solution = lqr(&dynamics, &Cost::new(one.clone(), one)?)?;
//! assert!((solution.value[0] - 1.618_033_988_749_895).abs() < 1e-14);
//! # Ok::<(), dolqr_core::Error>(())
//! ```

mod actuators;
mod balance;
#[doc(hidden)]
pub mod cache;
#[doc(hidden)]
pub mod cap;
mod compensator;
mod copies;
mod cost;
mod cost_model;
#[doc(hidden)]
pub mod dense;
mod dynamics;
mod error;
mod limits;
mod link;
mod lyapunov;
pub mod matrix;
mod network;
mod objective;
mod pid;
mod plant;
mod random;
mod regulator;
mod riccati;
mod robust;
mod sampling;
#[doc(hidden)]
pub mod scratch;
mod spectrum;
mod stability;
mod topology;
mod unbounded;

pub use actuators::Actuators;
pub use compensator::Compensator;
#[doc(hidden)]
pub use compensator::Playback;
#[doc(hidden)]
pub use copies::{Copies, Drive};
pub use cost::Cost;
pub use cost_model::{CostModel, CostStream, Weighted};
pub use dynamics::Dynamics;
pub use error::{Error, Result};
pub use limits::Limits;
pub use link::Link;
pub use lyapunov::{Lyapunov, lyapunov};
pub use network::{Neighborhood, Network};
pub use objective::{Objective, Part};
pub use pid::Pid;
pub use plant::{Disturbances, Noise, Plant};
pub use random::{Purpose, Seed, Stream};
pub use regulator::{Time, regulator};
pub use riccati::{Lqr, lqr, stabilizing_gain};
pub use robust::RobustStability;
pub use stability::{SequentialStability, StabilityTracker, StrongStability, strong_stability};
pub use topology::Topology;

/// The matrix type of every public interface.
pub type Matrix = nalgebra::DMatrix<f64>;
