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
    pub(crate) plan_steps: Option<usize>,
    /// How many measured signals there are.
    pub(crate) signals: usize,
    /// The least gain margin of a design, if not the usual.
    pub(crate) gain_margin: Option<f64>,
    pub(crate) sample_time: Option<f64>,
}

impl Setup {
    pub(crate) fn new(fallback: Option<Compensator>) -> Self {
        Self {
            fallback,
            limits: None,
            input_scale: None,
            excitation: None,
            rescue: true,
            plan_steps: None,
            signals: 0,
            gain_margin: None,
            sample_time: None,
        }
    }

    /// Hands a guard the settings that concern it.
    pub(crate) fn brief(&self, guard: &mut Guard) -> Result<()> {
        guard.allow_rescue(self.rescue);
        self.limits.iter().try_for_each(|limits| guard.limit_inputs(limits))?;
        self.input_scale.iter().try_for_each(|scale| guard.scale_inputs(scale))
    }
}
