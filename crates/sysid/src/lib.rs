//! Exploration and least squares for `x' = A x + B u + w`, alone or over a network.
//!
//! Data are kept as [`Moments`], whose size does not grow with the number of samples. Agents pool
//! them either by [`Extra`], as in the paper, or by gossip, which goes on while they control.
//! Recorded logs are fitted by [`identify`].
//!
//! ```
//! use dolqr_core::{Matrix, Purpose, Seed};
//! use dolqr_sysid::{Log, identify};
//!
//! let mut noise = Seed::new(1, 0, 0).stream(Purpose::Disturbance);
//! let inputs = Matrix::from_fn(500, 1, |_, _| noise.normal());
//! let mut states = Matrix::zeros(501, 1);
//! for t in 0..500 {
//!     states[t + 1] = 0.9 * states[t] + 2.0 * inputs[t] + 0.1 * noise.normal();
//! }
//! let fit = identify(&[Log::new(states, inputs)], false)?;
//! assert!((fit.a[0] - 0.9).abs() < 0.01 && (fit.b[0] - 2.0).abs() < 0.02);
//! # Ok::<(), dolqr_core::Error>(())
//! ```

mod exploration;
mod extra;
mod moments;
#[doc(hidden)]
pub mod online;
mod regression;

#[doc(inline)]
pub use dolqr_consensus::extra::Stop;
pub use exploration::{Exploration, explore_steps};
pub use extra::Extra;

pub use moments::Moments;
pub use regression::{HeldOut, Identified, Lags, Log, StandardErrors, identify, identify_with_lags};
#[doc(hidden)]
pub use regression::{Source, rows_per_reading, without_wild_readings};
