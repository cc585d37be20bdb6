//! Files that hold one problem rather than a scenario.

mod lqr;
mod projection;

pub use lqr::{LqrOptions, LqrProblem, read_lqr_problem};
pub use projection::read_projection_problem;
