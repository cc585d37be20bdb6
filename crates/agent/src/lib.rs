//! One agent of a fleet, as a state machine with no I/O, no clock and no view of the true plant.
//!
//! Every time step is the same four calls, in a simulator, on a network or in your own loop:
//!
//! 1. send [`Agent::message`] to the neighbours;
//! 2. [`Agent::act`] on the measured state;
//! 3. [`Agent::observe`] the cost that is then revealed;
//! 4. [`Engine::update`] with whichever of the neighbours' messages have come.
//!
//! ```
//! use dolqr_agent::{Agent, Engine, Method};
//! use dolqr_core::{Cost, Matrix, Neighborhood, Purpose, Seed};
//!
//! let seed = Seed::new(1, 0, 0);
//! let mut agent = Agent::new(&Method::Adaptive, &Matrix::zeros(1, 1), Neighborhood::alone(0), seed)?;
//! let mut engine = Engine::new(1, 1)?;
//! let cost = Cost::new(Matrix::identity(1, 1), Matrix::identity(1, 1))?;
//! let (mut state, mut noise) = (0.0, seed.stream(Purpose::Disturbance));
//! for _ in 0..3000 {
//!     state = 0.9 * state + agent.act(&[state])?[0] + noise.normal();
//!     agent.observe(&cost)?;
//!     engine.update(&mut agent, |_neighbor| None)?;
//! }
//! assert!((agent.gain()[0] + 0.538).abs() < 0.1); // the Riccati gain
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An agent runs a [`Controller`] of your own in the same way: see [`Agent::with_controller`].

mod adaptive;
mod agent;
mod algorithm;
mod check;
mod controller;
mod door;
mod engine;
mod error;
mod event;
mod fixed;
mod fleet;
mod guard;
mod incident;
mod law;
mod message;
mod method;
mod mode;
mod paper;
mod phase;
mod prior;
mod record;
mod saved;
mod setup;
mod station;
mod terms;

pub use agent::Agent;
pub use controller::{Controller, Packet, Received};
pub use dolqr_sdp::Fallible;
pub use door::{Context, ControllerFactory, Guarded};
pub use engine::Engine;
pub use error::{Error, Result};
pub use event::{Event, EventKind, Failure};
pub use fleet::{FleetSettings, Share};
pub use guard::Guard;
pub use incident::Incident;
pub use law::*;
pub use message::*;
pub use method::{Assumptions, Method, Schedule};
pub use mode::Mode;
pub use phase::Phase;
pub use prior::Prior;
pub use record::{Fallback, FallbackCounts, Record};
