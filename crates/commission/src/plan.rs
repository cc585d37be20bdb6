//! A planning agent's state, as plain data.

use dolqr_core::{Actuators, Objective};
use dolqr_plan::Setup;

/// What a planning agent's next plan would be made from.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    /// Its state is the measurements, and then the past actions with their signals, each from the newest back.
    pub setup: Setup,
    /// Its last rows stand for forecasts that are not given.
    pub objective: Objective,
    /// As they are after the latest step.
    pub actuators: Actuators,
    /// As many as the state holds, from the latest step back.
    pub measurements: Vec<f64>,
    /// The same for the actions and signals, of which there is at least one step.
    pub inputs: Vec<f64>,
}
