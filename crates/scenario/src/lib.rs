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

// Each group uses only those above it.
mod error;
mod files;

mod algorithm;
mod logs;

mod draft;

mod network;
mod series;

mod objective;
mod plant;

mod controller;
mod costs;

mod scenario;

mod problems;

pub use algorithm::Algorithm;
pub use draft::Draft;
pub use error::{Error, Result};
pub use files::{shaped, shaped_dynamics};
pub use logs::{LogOptions, LogTime, Logs, Resample, Split, read_logs};
pub use plant::truth::Situation;
pub use problems::{LqrOptions, LqrProblem, read_lqr_problem, read_projection_problem};
pub use scenario::{Benchmark, Certificate, Design, Explanation, FallbackFacts, PaperSettings, Scenario};

// For the runner.
#[doc(hidden)]
pub use {
    algorithm::{Label, Labels},
    network::roster::{Move, Roster},
    objective::Outlook,
    plant::truth::{Condition, Gains, Signal, Truth, Variant},
    scenario::Outline,
};

/// The version of the scenario format that this release writes, and the latest that it reads.
pub const FORMAT: u64 = 1;
