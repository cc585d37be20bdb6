//! The native module `dolqr._native`, which only the Python sources in `python/dolqr` call.
//!
//! Those turn users' values into float64 arrays and JSON, and `_native.pyi` there lists what is here.
//! Without the feature `python`, which maturin switches on, the crate is empty.
#![cfg(feature = "python")]

mod agent;
mod arrays;
mod backends;
mod commission;
mod errors;
mod logs;
mod models;
mod objective;
mod parts;
mod planner;
mod projector;
mod report;
mod scenario;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        agent::Agent,
        backends::{compare_backends, conformance},
        commission::{FrozenLaw, Snapshot, Tuned},
        errors::{ConvergenceError, PartFailed},
        logs::Logs,
        models::lqr,
        planner::Planner,
        projector::Projector,
        report::{comparison_files, comparison_text, run_files, summary_html, summary_text, sweep_table},
        scenario::{Draft, Scenario, algorithms, compared, cores, load, write_atomically},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
