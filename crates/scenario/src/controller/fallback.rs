//! `controller.K0` as a table: a PID, or any linear controller with state.

use crate::draft::section::Section;
use crate::plant::PlantTable;
use crate::plant::truth::holds;
use crate::{Gains, Result};
use dolqr_core::{Compensator, Matrix, Pid};
use dolqr_formats::Array;

/// Both forms go from `target - y` to `u`, as textbooks and python-control have them.
pub(crate) fn read(controller: &Section<'_>, plant: &PlantTable<'_>) -> Result<Compensator> {
    let table = controller.inner_table("K0", "controller.K0")?;
    let first = |keys: &'static str| keys.split(' ').find(|key| table.has(key));
    let step = controller.number("dt")?;
    let fallback = match (first("kp ki kd filter"), first("A B C D continuous")) {
        (Some(_), None) => pid(&table, step, plant.inputs, plant.states)?,
        (None, Some(_)) => system(&table, step, plant.inputs, plant.states)?,
        (Some(one), Some(other)) => {
            return Err(
                table.error(other, format!("is for a state-space system, but {one} is for a PID: give one"))
            );
        }
        (None, None) => return Err(controller.error("K0", "must have kp, ki and kd, or A, B, C and D")),
    };
    let fallback = match table.array("L")? {
        None => fallback,
        Some(given) => {
            let gain = table.matrix("L", given, fallback.order(), plant.inputs)?;
            fallback.with_anti_windup(gain).map_err(|error| table.blame(error))?
        }
    };
    controller.show("K0", table.as_noted());
    Ok(fallback)
}

/// `step` is `controller.dt`, which stands in for the table's own.
fn pid(table: &Section<'_>, step: Option<f64>, k: usize, d: usize) -> Result<Compensator> {
    let gain = |key: &str| {
        let array = match table.array(key)?.unwrap_or(Array::Scalar(0.0)) {
            Array::Vector(loops) if (loops.len(), loops.len()) == (k, d) => {
                Array::Matrix(Matrix::from_diagonal(&loops.into()))
            }
            other => other,
        };
        table.matrix(key, array, k, d)
    };
    let pid = Pid::matrices(gain("kp")?, gain("ki")?, gain("kd")?);
    let pid =
        pid.filter(table.number("filter")?.unwrap_or(0.0)).dt(table.number("dt")?.or(step).unwrap_or(1.0));
    pid.build().map_err(|error| table.blame(error))
}

fn system(table: &Section<'_>, step: Option<f64>, k: usize, d: usize) -> Result<Compensator> {
    let direct = table.matrix("D", table.array("D")?.unwrap_or(Array::Scalar(0.0)), k, d)?;
    let (dt, stated) = (table.number("dt")?, table.flag("continuous")?);
    if !["A", "B", "C"].iter().any(|key| table.has(key)) {
        return Ok(Compensator::gain(&-direct));
    }
    let order = match table.require("A", table.array("A")?)? {
        Array::Matrix(a) => a.nrows(),
        _ => 1,
    };
    let matrix =
        |key, rows, columns| table.matrix(key, table.require(key, table.array(key)?)?, rows, columns);
    let (a, b, c) = (matrix("A", order, order)?, -matrix("B", order, d)?, matrix("C", k, order)?);
    let dt = dt.or(step.filter(|_| stated == Some(true)));
    let built = match (stated.unwrap_or(dt.is_some()), dt) {
        (true, Some(dt)) => Compensator::sampled(a, b, c, -direct, dt),
        (false, None) => Compensator::new(a, b, c, -direct),
        (true, None) => {
            return Err(table.error("dt", "is missing, and a continuous-time controller needs it"));
        }
        (false, Some(_)) => {
            return Err(table.error("dt", "samples a continuous-time controller, but this one is discrete"));
        }
    };
    built.map_err(|error| table.blame(error))
}

/// Refuses a fallback that holds neither the nominal plant nor the real ones at their start.
pub(crate) fn check(controller: &Section<'_>, plant: &PlantTable<'_>, fallback: &Compensator) -> Result<()> {
    let Some((nominal, truth)) = plant.plant.as_ref().zip(plant.truth.as_ref()) else { return Ok(()) };
    let radius = Gains::of(fallback).radius(nominal.dynamics(), plant.sensor.as_ref(), 0);
    if holds(radius) || (!truth.is_nominal() && truth.starts_held_by(fallback)) {
        return Ok(());
    }
    let cause = format!(
        "does not stabilise the plant (the loop has spectral radius {radius:.6}); \
         as a table it acts on target - y, so positive gains suit a plant of positive gain"
    );
    Err(controller.error("K0", cause))
}
