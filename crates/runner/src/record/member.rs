use crate::Result;
use dolqr_agent::{Event, Law, Record};
use dolqr_core::{Dynamics, Matrix};
use std::borrow::Cow;

/// What the accounts read of one controller.
pub(crate) trait Member {
    fn gain(&self) -> Result<Option<Cow<'_, Matrix>>>;

    /// `None` if the gain is all that is known of it.
    fn law(&self) -> Result<Option<Law>>;

    fn model_error(&self, truth: &Dynamics) -> Result<Option<f64>>;

    fn record(&self) -> Record;

    fn events(&self) -> &[Event];

    /// The neighbours whose data it takes in.
    fn pools_with(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Whether it plays a gain that it has learned.
    fn is_learning(&self) -> bool;

    /// Whether it has yet to learn its first.
    fn is_exploring(&self) -> bool;
}
