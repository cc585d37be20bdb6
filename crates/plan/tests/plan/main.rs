//! The planner against closed forms, a dense interior-point method and its own promises.

mod cases;
mod conformance;
mod dense;
mod export;
mod laws;
mod promises;
