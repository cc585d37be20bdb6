//! The settings of the paper's algorithm.

use super::blame;
use crate::draft::section::Section;
use crate::plant::PlantTable;
use crate::{Error, Result};
use dolqr_agent::{Assumptions, Schedule};
use dolqr_core::StrongStability;
use dolqr_sdp::FeasibleSet;

/// The paper's prior knowledge. What the scenario leaves out is worked out from its plant.
pub(super) fn assume(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    certificate: Option<StrongStability>,
    horizon: u64,
) -> Result<Assumptions> {
    let needed = match plant.plant {
        None => "is missing, and `paper` cannot derive it without plant.A and plant.B",
        Some(_) => "is missing, and `paper` cannot derive it, as K0 does not stabilise plant.A and plant.B",
    };
    if plant.plant.is_none() && !plant.covariance.1 {
        return Err(plant.section().error("W", needed));
    }
    let setting = |key: &str, derived: Option<f64>| {
        let value = section.number(key)?.or(derived).ok_or_else(|| section.error(key, needed))?;
        section.show(key, value);
        Ok::<_, Error>(value)
    };
    let kappa0 = setting("kappa0", certificate.as_ref().map(|found| found.kappa))?;
    let kappa = setting("kappa", Some(certificate.as_ref().map_or(kappa0, |found| found.kappa)))?;
    let gamma = setting("gamma", certificate.map(|found| found.gamma))?;
    let theta =
        setting("theta", plant.plant.as_ref().map(|plant| plant.dynamics().stacked().norm().max(1.0)))?;
    let mut assumptions = Assumptions::new(horizon, plant.covariance.0.clone(), kappa, gamma, theta);
    (assumptions.kappa0, assumptions.delta) = (kappa0, setting("delta", Some(assumptions.delta))?);
    Ok(assumptions)
}

pub(super) fn schedule(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    assumptions: &Assumptions,
    steps: (Option<u64>, Option<u64>),
) -> Result<Schedule> {
    let mut schedule = Schedule::new(assumptions).map_err(|error| blame(section, plant, error))?;
    (schedule.explore_steps, schedule.identify_steps) = (steps.0.unwrap_or(schedule.explore_steps), steps.1);
    schedule.step_size = section.number("step_size")?.unwrap_or(schedule.step_size);
    match section.number("nu")? {
        Some(nu) => schedule.trace_bound = nu,
        None => check_trace_bound(section, plant, schedule.trace_bound, "= 2 kappa^4 tr(W) / gamma is")?,
    }
    schedule.check(plant.states).map_err(|error| blame(section, plant, error))?;
    section.show("explore_steps", schedule.explore_steps);
    section.show("step_size", schedule.step_size);
    section.show("nu", schedule.trace_bound);
    let (horizon, explore) = (assumptions.horizon, schedule.explore_steps);
    if explore.saturating_add(1) >= horizon {
        section.warn(format!("exploration takes {explore} steps and uses up the horizon of {horizon}, so the agents never learn a gain"));
    }
    Ok(schedule)
}

pub(super) fn check_trace_bound(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    nu: f64,
    verb: &str,
) -> Result<()> {
    let (Some(truth), None) = (&plant.plant, &plant.sensor) else { return Ok(()) };
    match FeasibleSet::new(truth.dynamics().clone(), truth.covariance(), nu) {
        Ok(_) => Ok(()),
        Err(error) => Err(section.error("nu", format!("{verb} unusable, because {error}"))),
    }
}
