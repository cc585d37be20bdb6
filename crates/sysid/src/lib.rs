//! Exploration and least squares for `x' = A x + B u + w`, alone or over a network.
//!
//! Data are kept as [`Moments`], whose size does not grow with the number of samples. Agents pool
//! them either by [`Extra`], as in the paper, or by gossip, which goes on while they control.
//! Recorded logs are fitted by [`identify`].

mod exploration;
mod extra;
mod moments;
#[doc(hidden)]
pub mod online;
mod regression;

pub use exploration::{Exploration, explore_steps};
pub use extra::{Extra, Stop};

pub use moments::Moments;
pub use regression::{HeldOut, Identified, Lags, Log, StandardErrors, identify, identify_with_lags};
