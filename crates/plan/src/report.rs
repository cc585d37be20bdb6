//! How a step's plan came out.

use serde::{Deserialize, Serialize};

/// How a plan ended. The action is within the inputs' limits in every case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It is the best plan, and keeps every limit.
    #[default]
    Optimal,
    /// It is the best plan, but an output leaves its limits.
    Violated,
    /// The iterations ran out. The plan is the last iterate, brought within the inputs' ranges and rates.
    Capped,
    /// The arithmetic broke down. The plan is the one that ignores the limits, brought within them likewise.
    Stalled,
}

impl Status {
    /// Its name in Python and in files.
    pub fn name(self) -> &'static str {
        ["optimal", "violated", "capped", "stalled"][self as usize]
    }
}

/// How a step's plan came out.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// How it ended.
    pub status: Status,
    /// The solver's iterations.
    pub iterations: u32,
    /// The furthest that a planned output is outside its limits, in its own unit. Margins and rounding do not count.
    pub violation: f64,
    /// How many steps from now that is, and for which output.
    pub violated: Option<(usize, usize)>,
}
