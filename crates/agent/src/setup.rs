//! What the user has settled for an agent, beside its method.

use crate::{Guard, Result};
use dolqr_core::{Compensator, Limits};

#[derive(Debug, Clone)]
pub(crate) struct Setup {
    /// `K0`, or the controller in its place. `None` if the user has neither.
    pub(crate) fallback: Option<Compensator>,
    pub(crate) limits: Option<Limits>,
    pub(crate) input_scale: Option<Vec<f64>>,
    /// The largest standard deviation of the excitation, for each input.
    pub(crate) excitation: Option<Vec<f64>>,
    pub(crate) rescue: bool,
}

impl Setup {
    pub(crate) fn new(fallback: Option<Compensator>) -> Self {
        Self { fallback, limits: None, input_scale: None, excitation: None, rescue: true }
    }

    /// A guard round the fallback, if there is one.
    pub(crate) fn guard(&self) -> Result<Option<Guard>> {
        self.fallback.as_ref().map(|fallback| Guard::new(fallback.d())).transpose()
    }
}
