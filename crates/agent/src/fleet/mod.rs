//! An agent's part in its fleet, beside what its algorithm shares.

mod limit;
mod load;
mod settings;

pub(crate) use load::Load;
pub use settings::{FleetSettings, Share};

use dolqr_consensus::escrow::Escrow;
use dolqr_consensus::wire::rounded_length;
use dolqr_core::Objective;
use serde::{Deserialize, Serialize};

/// A neighbour's statement has room for this many accounts beyond the founders.
const MOST_GUESTS: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Membership {
    pub(crate) settings: FleetSettings,
    /// Present if there is a shared limit, and a shared cost.
    pub(crate) escrow: Option<Box<Escrow>>,
    pub(crate) load: Option<Box<Load>>,
    /// What the algorithm last wanted to play, before the guard and the limits.
    pub(crate) wish: Vec<f64>,
    /// The escrow as it was saved, until the agent goes on.
    #[serde(skip)]
    pub(crate) unspoiled: Option<Box<Escrow>>,
    /// The escrow's cap on each input, and the objective with those.
    #[serde(skip)]
    pub(crate) caps: Vec<f64>,
    #[serde(skip)]
    pub(crate) bound: Option<Box<Objective>>,
}

impl Membership {
    /// The most bytes that it adds to a message, in a fleet of this many agents.
    pub(crate) fn most_told(&self, agents: usize, inputs: usize) -> usize {
        self.escrow.as_ref().map_or(0, |escrow| escrow.longest(agents + MOST_GUESTS))
            + self.load.as_ref().map_or(0, |_| 32 + inputs * rounded_length(load::ROWS))
    }
}
