//! One agent of a fleet, in a process of its own.
//!
//! [`Node`] is the protocol. It has no I/O and no clock: frames and the time go in, and frames come
//! out. [`run_simulated`] and [`run_stdio`] put it between a plant and a [`Link`], and save its
//! state. The feature `zenoh` adds `ZenohLink`. All of them run a controller of your own, if the
//! scenario was given one by [`Draft::with_controller`](dolqr_scenario::Draft::with_controller).
//! A [`Monitor`] lets other threads see a node while it runs.
//!
//! ```
//! use dolqr_node::{Node, Settings};
//! use std::time::Duration;
//!
//! let text = "horizon = 100
//!             plant = { states = 1, inputs = 1 }
//!             network = { agents = 2 }
//!             controller = { K0 = 0 }";
//! let design = dolqr_scenario::Draft::parse(text, "pair.toml")?.design()?;
//! let now = Duration::ZERO;
//! let mut first = Node::new(&design, design.agent(0, 0)?, &Settings::new(0), 0, now)?;
//! let mut second = Node::new(&design, design.agent(1, 0)?, &Settings::new(1), 0, now)?;
//!
//! first.act(&[0.3])?;
//! assert!(!first.try_update(now)?); // lock-step waits for the neighbour
//! for (_to, frame) in second.transmit(now) {
//!     first.receive(now, 1, &frame);
//! }
//! assert!(first.try_update(now)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod console;
mod driver;
mod envelope;
mod error;
mod latency;
mod line;
mod link;
mod mailbox;
mod mode;
mod monitor;
mod node;
mod notice;
mod order;
mod outbound;
mod peer;
mod pipe;
mod probe;
mod recorder;
mod repair;
mod report;
mod settings;
mod simulated;
mod state;
mod stdio;
mod window;
#[cfg(feature = "zenoh")]
mod zenoh;

#[cfg(feature = "zenoh")]
pub use self::zenoh::{Endpoints, Tls, ZenohLink};
pub use error::{Error, Result};
pub use latency::Latency;
pub use link::Link;
pub use mode::Mode;
pub use monitor::Monitor;
pub use node::Node;
pub use notice::Notice;
pub use report::{Attendance, Dropped, LawRows, Report, Traffic};
pub use settings::{Settings, check};
pub use simulated::{run_simulated, run_simulated_with_orders};
pub use state::saved_agent;
pub use stdio::run_stdio;
