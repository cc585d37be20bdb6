//! Agents that run a user's controller, and controllers that run an agent.

mod context;
mod factory;
mod wrapped;

pub use context::Context;
pub use factory::{ControllerFactory, Guarded};
