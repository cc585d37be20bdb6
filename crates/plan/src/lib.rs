//! Linear model predictive control, with a warm-started active-set solver.
//!
//! A [`Setup`] holds the model and the weights, and a [`Planner`] factors it once. Each step then takes the state and
//! the forecasts, and allocates nothing.
//!
//! ```
//! use dolqr_core::{Cost, Dynamics, Limits, Matrix, Objective, Part};
//! use dolqr_plan::{Planner, Setup};
//!
//! let scalar = |value| Matrix::from_element(1, 1, value);
//! let room = Dynamics::new(scalar(0.9), scalar(1.0))?;
//! let mut planner = Planner::new(Setup::new(room, Cost::zero(1, 1), 8))?;
//! planner.actuators_mut().limit(&Limits::new(vec![0.0], vec![5.0])?)?;
//!
//! // Heat is cheap now and dear from the next step on, and the room must stay above 20.
//! let mut news = Objective::new(1, 1, 0);
//! news.set(Part::Price, &[0.1, 0.4])?;
//! news.set(Part::OutputMin, &[20.0])?;
//! planner.expect(&news)?;
//! assert_eq!(planner.act(&[20.0])?, [5.0]);
//! # Ok::<(), dolqr_core::Error>(())
//! ```

mod active_set;
#[cfg(feature = "clarabel")]
mod clarabel;
mod engine;
mod export;
mod front;
mod lanes;
mod limits;
mod measure;
mod model;
mod planner;
mod qp;
mod report;
mod riccati;
mod rounding;
mod saved;
mod setup;
mod sweep;
mod warm;

pub use active_set::ActiveSet;
#[cfg(feature = "clarabel")]
pub use clarabel::Clarabel;
pub use export::CSource;
pub use planner::Planner;
pub use qp::{Outcome, Qp, Solver};
pub use report::{Report, Status};
pub use setup::Setup;
pub use warm::WarmStart;
