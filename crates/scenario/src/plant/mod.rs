//! The `[plant]` table.

mod sampling;
mod source;
pub(crate) mod truth;

use crate::Result;
use crate::draft::section::Section;
use crate::files::plant_file::{PlantFile, how_to_choose};
use crate::files::{check_dimensions, dimensions, rows_of};
use dolqr_core::{Dynamics, Matrix, Plant, matrix};
use dolqr_formats::Array;
use serde_json::Value;
use source::{read_file, read_noise};
use std::sync::Arc;
use truth::Truth;

/// The table, with the file that supplies whatever the table leaves out.
pub(crate) struct PlantTable<'a> {
    section: Section<'a>,
    file: Option<PlantFile>,
    /// How many numbers an agent measures.
    pub(crate) states: usize,
    pub(crate) inputs: usize,
    /// `W`, or `C W C'` if there is a `C`, and whether `W` was given.
    pub(crate) covariance: (Matrix, bool),
    /// The nominal plant and the real one; `None` if the table gives only the dimensions.
    pub(crate) plant: Option<Plant>,
    pub(crate) truth: Option<Arc<Truth>>,
    /// `C`, unless it is the identity.
    pub(crate) sensor: Option<Matrix>,
}

impl<'a> PlantTable<'a> {
    pub(crate) fn read(top: &Section<'a>) -> Result<Self> {
        let section = top.table("plant")?;
        top.require("plant", section.is_present().then_some(()))?;
        let file = read_file(&section)?;
        let mut table = Self {
            section,
            file,
            states: 0,
            inputs: 0,
            covariance: (Matrix::zeros(0, 0), false),
            plant: None,
            truth: None,
            sensor: None,
        };
        let (a, b, w) = (table.array("A")?, table.array("B")?, table.array("W")?);
        let section = &table.section;
        let size = |key| {
            Ok::<_, crate::Error>(section.count(key, 1, Dynamics::MAX_DIMENSION as u64)?.map(|n| n as usize))
        };
        let (states, inputs) = (size("states")?, size("inputs")?);
        if a.is_some() != b.is_some() || (a.is_none() && states.and(inputs).is_none()) {
            let key = if a.is_none() { "A" } else { "B" };
            let in_file = |file: &PlantFile| {
                format!(", here and in plant.file; {}; {}", file.listing(), how_to_choose(key, "NAME"))
            };
            return Err(section
                .error(key, format!("is missing{}", table.file.as_ref().map(in_file).unwrap_or_default())));
        }
        let hint = states.or(b.as_ref().and_then(rows_of)).or(w.as_ref().and_then(rows_of));
        let (d, k) = dimensions(a.as_ref(), b.as_ref(), hint, inputs);
        check_dimensions(d, k).map_err(|error| section.blame(error))?;
        for (key, given, found) in [("states", states, d), ("inputs", inputs, k)] {
            if given.is_some_and(|given| given != found) {
                return Err(section.error(key, format!("disagrees with A and B, which have {found}")));
            }
            section.note(key, found);
        }
        let written = a
            .zip(b)
            .map(|(a, b)| table.dynamics(section.matrix("A", a, d, d)?, section.matrix("B", b, d, k)?))
            .transpose()?;
        let sample = |(dynamics, dt): &(Dynamics, Option<f64>)| {
            dt.map_or_else(|| Ok(dynamics.clone()), |dt| dynamics.discretize(dt))
        };
        let dynamics = written.as_ref().map(sample).transpose().map_err(|error| section.blame(error))?;
        let given = w.is_some();
        let covariance = section.matrix("W", w.unwrap_or(Array::Scalar(1.0)), d, d)?;
        let covariance = matrix::semidefinite("W", &covariance, d).map_err(|error| section.blame(error))?;
        if covariance.amax() > 0.0 && covariance.amax() < 1e-60 {
            return Err(section.error("W", "is too small to compute with: use smaller units for the states"));
        }
        let noise = read_noise(section)?;
        table.plant = dynamics
            .map(|dynamics| Plant::new(dynamics, &covariance, noise))
            .transpose()
            .map_err(|error| section.blame(error))?;
        let sensor = truth::read_sensor(section, d)?.filter(|c| !(c.is_square() && c.is_identity(0.0)));
        table.truth = truth::read(section, written, &covariance, noise, sensor.as_ref())?.map(Arc::new);
        let measured = sensor.as_ref().map(|c| c * &covariance * c.transpose()).unwrap_or(covariance);
        // The agents of a fleet must agree on what they measure, and know of no other states.
        section.identify("states", measured.nrows());
        (table.states, table.inputs, table.sensor) = (measured.nrows(), k, sensor);
        table.covariance = (measured, given);
        Ok(table)
    }

    /// A matrix from the table, or else from its file.
    pub(crate) fn array(&self, key: &str) -> Result<Option<Array>> {
        match (self.section.array(key)?, &self.file) {
            (None, Some(file)) => {
                let size = match key {
                    "Q" => Some(self.states),
                    "R" => Some(self.inputs),
                    _ => None,
                };
                file.rivals(key, size).into_iter().for_each(|warning| self.section.warn(warning));
                file.get(key).map_err(|error| self.section.unreadable("file", error))
            }
            (given, _) => Ok(given),
        }
    }

    /// `(A, B)` as written, and the step at which to sample them.
    fn dynamics(&self, a: Matrix, b: Matrix) -> Result<(Dynamics, Option<f64>)> {
        let dynamics = Dynamics::new(a, b).map_err(|error| self.section.blame(error))?;
        Ok((dynamics, sampling::step(&self.section, self.file.as_ref())?))
    }

    /// How long a step is, if the table or its file says so.
    pub(crate) fn sample_time(&self) -> Option<f64> {
        let in_file = || self.file.as_ref()?.sampling().ok()?.step;
        self.section.get("dt").and_then(Value::as_f64).or_else(in_file).filter(|dt| *dt > 0.0)
    }

    pub(crate) fn section(&self) -> &Section<'a> {
        &self.section
    }
}
