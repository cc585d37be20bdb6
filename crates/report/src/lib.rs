//! Tables, figures and the HTML report.
//!
//! [`write_run`] and [`write_comparison`] write files. Every other function turns
//! [`Results`](dolqr_runner::Results) into strings and does no I/O. The same results give the same
//! bytes. What is undefined is an empty cell in CSV, null in JSON and a dash elsewhere.
//!
//! ```
//! use dolqr_report::{Chart, Scale, Series, Table};
//!
//! let mut table = Table::new(["backend", "iterations"]);
//! table.push(["newton".into(), 2.5.into()]);
//! assert_eq!(table.to_csv(), "backend,iterations\nnewton,2.5\n");
//!
//! let curve = Series::line("newton", [(1.0, 0.1), (2.0, 1e-4), (3.0, 1e-11)]).markers();
//! let chart = Chart::new("Convergence", "iteration", "residual").y_scale(Scale::Log).series(curve);
//! assert!(chart.to_svg().starts_with("<svg"));
//! ```

mod chart;
mod comparison;
mod events;
mod findings;
mod fleet;
mod graph;
#[doc(hidden)]
pub mod page;
mod paired;
mod planning;
mod plots;
mod run;
mod save;
mod statistics;
mod table;
mod text;
mod trends;

pub use chart::{Chart, Scale, Series, side_by_side};
pub use comparison::{comparison_files, comparison_html, comparison_json, comparison_text};
pub use paired::Paired;
pub use run::{run_files, run_html, summary_html, summary_text};
pub use save::{write_comparison, write_run};
pub use table::{Cell, Table};

/// The version of the object that [`comparison_json`] gives.
const FORMAT: u32 = 1;
