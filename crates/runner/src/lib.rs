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

// Each group uses only those above it.
mod results;

mod fault;

mod error;
mod parts;

mod record;

mod aggregate;
mod simulation;

mod store;

mod run;

pub use dolqr_agent::{Context, Controller, ControllerFactory, Guarded, Packet, Received};
pub use dolqr_sdp::{Cause, Fallible};
pub use error::{Error, Result};
pub use fault::{Fault, Role};
pub use parts::Parts;
pub use parts::environment::{Comparator, CostProcess, Environment, Episode, Sight, Site, System};
pub use record::Trial;
pub use results::{
    AgentEvent, Band, Channel, CurveQuantiles, Curves, Divergence, Estimate, Findings, Header, Line, Outcome,
    Quantiles, Response, Results, SharedTrend, SharedUse, Sides, Statistics, Summary, Trend,
};
pub use run::{Experiment, Options, Progress, Shard, compare, run};
pub use simulation::Simulation;
pub use store::{load, load_comparison, merge};

// For the node, the front ends and the tasks.
#[doc(hidden)]
pub use {
    record::Trace,
    run::Series,
    simulation::{SavedWorld, SoloWorld},
    store::{Folder, compared, has_trials, is_run, write_atomically},
};

/// The version of the stored results that this release writes, and the latest that it reads.
pub const FORMAT: u32 = 1;
