//! Scenario files: read, checked, and with every default worked out.
//!
//! A [`Draft`] is a scenario as written. [`Draft::resolve`] makes it a [`Scenario`] to simulate.
//! [`Draft::design`] gives only the agents' side, a [`Design`], for which `A` and `B` are optional.
//!
//! ```
//! let mut draft = dolqr_scenario::Draft::parse(
//!     r#"
//!     horizon = 1000
//!     plant = { A = "[1 0.1; 0 1]", B = [0, 0.1] }
//!     network = { agents = 8 }
//!     costs = { kind = "constant" }
//!     controller = { K0 = [-1, -2] }
//!     "#,
//!     "example.toml",
//! )?;
//! draft.set("network.topology", "star".into())?;
//! assert_eq!(draft.resolve()?.design().network().diameter(), 2);
//! # Ok::<(), dolqr_scenario::Error>(())
//! ```

mod algorithm;
mod controller;
mod costs;
mod draft;
mod error;
mod explain;
mod fallback;
mod files;
mod fleet;
mod logs;
mod lqr;
mod network;
mod objective;
mod plant;
mod plant_file;
mod prior;
mod roster;
mod sampling;
mod scenario;
mod section;
mod series;
mod terms;
mod truth;

pub use algorithm::Algorithm;
pub use draft::Draft;
pub use error::{Error, Result};
pub use explain::{Certificate, Explanation, FallbackFacts, PaperSettings};
pub use files::{read_projection_problem, shaped_dynamics};
pub use logs::{LogOptions, LogTime, Logs, Resample, Split, read_logs};
pub use lqr::{LqrOptions, LqrProblem, read_lqr_problem};
pub use scenario::{Benchmark, Design, Scenario};
pub use section::shaped;
pub use truth::Situation;

// For the runner.
#[doc(hidden)]
pub use {
    algorithm::{Label, Labels},
    objective::Outlook,
    roster::{Move, Roster},
    scenario::Outline,
    truth::{Condition, Gains, Signal, Truth, Variant},
};

/// The version of the scenario format that this release writes, and the latest that it reads.
pub const FORMAT: u64 = 1;
