//! Identification while the plant is controlled. Not part of the public interface.
//!
//! The model is `y' = theta z + c + w`, where `z` holds past measurements and actions. That one form covers dead time,
//! sensor noise, hidden states, and coloured and periodic disturbances. Every decision about it is made by [`evidence()`].

mod conflict;
mod estimator;
mod evidence;
mod history;
mod level;
mod model;
mod moments;
mod order;
mod pool;
mod prior;
mod regression;
mod structure;
mod track;

pub use conflict::Fit;
pub use estimator::{Estimator, Finding};
pub use evidence::{DECISIVE, evidence};
pub use history::{History, Mark};
pub use level::Level;
pub use model::Model;
pub use moments::Moments;
pub use pool::Pool;
pub use prior::Nominal;
pub use regression::{RIDGE, Regression};
pub use structure::{Layout, Structure};
pub use track::Track;
