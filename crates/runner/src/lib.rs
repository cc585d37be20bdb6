//! Scenario in, simulated trials, regret out.
//!
//! A trial's result depends only on the scenario and the trial's number, and trials are summed in
//! order. So the same seed gives the same bytes for any number of threads, shards or interruptions.
//!
//! ```
//! use dolqr_runner::{Options, run};
//!
//! let text = r#"
//!     horizon = 10000
//!     trials = 2
//!     plant = { A = 0.9, B = 1.0 }
//!     network = { agents = 4 }
//!     costs = { kind = "scaled" }
//!     controller = { K0 = 0 }
//! "#;
//! let scenario = dolqr_scenario::Draft::parse(text, "example.toml")?.resolve()?;
//! let summary = run(&scenario, &Options::default(), |_| true)?.summary;
//! assert!(summary.cost_ratio.is_some_and(|ratio| ratio < 1.1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To run your own [`Controller`], [`Environment`] or backend, put them in [`Parts`], and make an
//! [`Experiment`] or call [`compare`].

mod aggregate;
mod ceiling;
mod chunks;
mod environment;
mod error;
mod events;
mod experiment;
mod fault;
mod findings;
mod fleet;
mod forecasts;
mod harm;
mod informed;
mod losses;
mod meter;
mod names;
mod parts;
mod planning;
mod real;
mod results;
mod rig;
mod run;
mod running;
mod series;
mod simulation;
mod solo;
mod stage;
mod store;
mod trace;
mod trends;
mod trial;
mod world;

pub use dolqr_agent::{Context, Controller, ControllerFactory, Guarded, Packet, Received};
pub use dolqr_sdp::{Cause, Fallible};
pub use environment::{Comparator, CostProcess, Environment, Episode, Sight, Site, System};
pub use error::{Error, Result};
pub use events::AgentEvent;
pub use experiment::{Experiment, compare};
pub use fault::{Fault, Role};
pub use findings::Findings;
pub use meter::{SharedTrend, SharedUse};
pub use parts::Parts;
pub use planning::{Outcome, Sides};
pub use results::{Band, Curves, Divergence, Estimate, Header, Results, Summary};
pub use run::{Options, Progress, Shard, run};
pub use simulation::Simulation;

pub use store::{load, merge};
pub use trends::{Channel, Line, Response, Trend};
pub use trial::Trial;

// For the node, the front ends and the tasks.
#[doc(hidden)]
pub use {
    series::Series,
    solo::{SavedWorld, SoloWorld},
    store::{Folder, write_atomically},
    trace::Trace,
};

/// The version of the stored results that this release writes, and the latest that it reads.
pub const FORMAT: u32 = 1;
