//! What a frozen law keeps of the guard.

use crate::model::check_list;
use dolqr_core::{Matrix, Result};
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
        for (input, row) in gain.row_iter().enumerate() {
            let answer: f64 = (0..to.len()).map(|output| row[output] * (to[output] - from[output])).sum();
            let wanted = self.room * answer.abs();
            if is_target {
                self.ceiling[input] = self.ceiling[input].max(wanted);
            }
            self.now[input] = self.now[input].max(wanted).min(self.ceiling[input]);
        }
    }

    /// Draws an action toward the fallback's until it is within the cap.
    pub(crate) fn cut(&mut self, action: &mut [f64], fallback: &[f64]) {
        let room = |input: usize| self.now[input] / (action[input] - fallback[input]).abs();
        let share = (0..action.len()).map(room).fold(1.0, f64::min);
        for input in (0..action.len()).filter(|_| share < 1.0) {
            action[input] = fallback[input] + share * (action[input] - fallback[input]);
            self.now[input] = (self.growth * self.now[input]).min(self.ceiling[input].max(self.now[input]));
        }
    }
}
