//! Margins, step responses and exported code of a learned law.
//!
//! An agent gives a [`Snapshot`] of its [`Model`] and its [`FrozenLaw`]. They are plain data, and can also be written down:
//!
//! ```
//! use dolqr_commission::{Export, FrozenLaw, Model, Snapshot};
//! use dolqr_core::{Compensator, Matrix};
//!
//! let one = Matrix::identity(1, 1);
//! let model = Model::new(vec![&one * 0.9], vec![&one * 0.1], 0)?; // y' = 0.9 y + 0.1 u
//! let law = FrozenLaw::of(&Compensator::gain(&(&one * -5.0)));
//! assert!((law.margins(&model)?.gain_up - 3.8).abs() < 1e-9);
//!
//! let files = Snapshot::new(Some(model), Some(law)).export(&Export::default())?;
//! assert_eq!(files[0].0, "dolqr_law.c");
//! # Ok::<(), dolqr_core::Error>(())
//! ```

mod cap;
mod export;
mod law;
mod margins;
mod model;
mod plan;
mod response;
mod snapshot;
mod state_space;

pub use cap::Cap;
pub use export::{Export, write_files};
pub use law::{FrozenLaw, Memory};
pub use margins::{MarginRanges, Margins};
pub use model::Model;
#[doc(hidden)]
pub use plan::Plan;
pub use response::StepResponse;
pub use snapshot::{Names, Snapshot};
pub use state_space::StateSpace;
