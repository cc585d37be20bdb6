//! Forecasts, in and out.

use crate::arrays::Numbers;
use crate::errors::bad_input;
use dolqr_core::{Objective, Part};
use pyo3::prelude::*;
use std::collections::BTreeMap;

/// Fills a blank objective with the parts that are named.
pub(crate) fn read(mut blank: Objective, parts: Vec<(String, Numbers)>) -> PyResult<Objective> {
    for (name, Numbers { shape, values }) in parts {
        let part = Part::ALL.iter().find(|part| part.name() == name);
        let part = part.ok_or_else(|| bad_input(format!("{name} is no part of an objective")))?;
        blank.set_array(*part, &shape, &values).map_err(bad_input)?;
    }
    Ok(blank)
}

/// The parts that an objective has, each with a row for each step from now.
pub(crate) fn write(objective: &Objective) -> BTreeMap<&'static str, Numbers> {
    let rows = |part: &Part| {
        let (values, width) = (objective.rows(*part).to_vec(), objective.width(*part));
        (part.name(), Numbers { shape: vec![values.len() / width, width], values })
    };
    Part::ALL.iter().filter(|part| objective.has(**part)).map(rows).collect()
}
