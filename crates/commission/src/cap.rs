//! What a frozen law keeps of the guard.

use crate::model::check_list;
use dolqr_core::{Matrix, Result, cap};
use serde::{Deserialize, Serialize};

/// The guard's cap on how far each input may be from the fallback's. It keeps the guard's bound, but has no ledger, and never trips.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cap {
    /// For each input.
    pub now: Vec<f64>,
    /// The most that it can grow to. Only a move of the target lifts that.
    pub ceiling: Vec<f64>,
    /// It grows by this factor on each step that it cuts.
    pub growth: f64,
    /// After a jump it is at least this many times the fallback's answer to that.
    pub room: f64,
}

impl Cap {
    #[doc(hidden)]
    pub fn new(now: Vec<f64>, ceiling: Vec<f64>, growth: f64, room: f64) -> Self {
        Self { now, ceiling, growth, room }
    }

    pub(crate) fn check(&self, inputs: usize) -> Result<()> {
        check_list("the cap", &self.now, inputs)?;
        check_list("the cap's ceiling", &self.ceiling, inputs)?;
        check_list("the cap's growth and room", &[self.growth, self.room], 2)
    }

    /// Makes room for the answer to a jump, which a fallback with this `gain` sees.
    pub(crate) fn widen(&mut self, gain: &Matrix, [from, to]: [&[f64]; 2], is_target: bool) {
        let answer =
            |input: usize| (0..to.len()).map(|at| gain[(input, at)] * (to[at] - from[at])).sum::<f64>();
        let wanted = (0..gain.nrows()).map(|input| self.room * answer(input).abs());
        cap::widen(&mut self.now, &mut self.ceiling, wanted, is_target);
    }

    /// Draws an action toward the fallback's until it is within the cap.
    pub(crate) fn cut(&mut self, action: &mut [f64], fallback: &[f64]) {
        cap::cut(&mut self.now, &self.ceiling, self.growth, action, fallback);
    }
}
