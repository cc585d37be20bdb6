//! The backend comparison behind `cargo xtask bench`, and what it shares with the Criterion benchmarks.
//!
//! This crate is a development tool and not part of the public interface.

pub mod contest;
pub mod scenarios;
pub mod system;
pub mod workload;
