//! Where a plan starts from.

use crate::model::Layout;
use serde::{Deserialize, Serialize};

/// The limits that the next plan starts from. With the [`Setup`](crate::Setup), it is all that [`Planner::plan`](crate::Planner::plan) depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WarmStart {
    pub(crate) multipliers: Vec<f64>,
}

impl WarmStart {
    /// Moves each multiplier a step earlier. The last step keeps its own.
    pub(crate) fn shift(&mut self, layout: &Layout) {
        for (rows, width) in layout.blocks() {
            self.multipliers[rows].copy_within(width.., 0);
        }
        // The first step's rate is part of its range.
        for input in 0..layout.inputs {
            self.multipliers[input] += std::mem::take(&mut self.multipliers[layout.first_move + input]);
        }
    }
}
