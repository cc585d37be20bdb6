//! The Riccati gain of a model, and a model from data.

use crate::arrays::Numbers;
use crate::errors::{bad_input, guard, to_json};
use dolqr_core::{Cost, Dynamics, Matrix};
use dolqr_formats::{Column, TableOptions};
use dolqr_sysid::Log;
use pyo3::prelude::*;
use std::path::PathBuf;

/// `sized_like` is a `d x d` matrix that gives the size if `A` and `B` are mere numbers.
pub(crate) fn dynamics(a: Numbers, b: Numbers, sized_like: &Numbers) -> PyResult<Dynamics> {
    dolqr_scenario::shaped_dynamics(a.array("A")?, b.array("B")?, sized_like.shape.first().copied())
        .map_err(bad_input)
}

/// `K` and `P`.
#[pyfunction]
pub(crate) fn lqr(
    py: Python<'_>,
    a: Numbers,
    b: Numbers,
    q: Numbers,
    r: Numbers,
) -> PyResult<(Numbers, Numbers)> {
    guard(|| {
        let dynamics = dynamics(a, b, &q)?;
        let cost = Cost::new(q.square("Q", dynamics.states())?, r.square("R", dynamics.inputs())?);
        let found = py.detach(|| dolqr_core::lqr(&dynamics, &cost?)).map_err(bad_input)?;
        Ok(((&found.gain).into(), (&found.value).into()))
    })
}

fn fit(py: Python<'_>, logs: &[Log], intercept: bool) -> PyResult<String> {
    to_json(&py.detach(|| dolqr_sysid::identify(logs, intercept)).map_err(bad_input)?)
}

/// The model of logs, each its states and its inputs, as JSON.
#[pyfunction]
pub(crate) fn identify(py: Python<'_>, logs: Vec<(Numbers, Numbers)>, intercept: bool) -> PyResult<String> {
    let by_step = |name: &str, log: Numbers| match log.shape[..] {
        [steps] => Ok(Matrix::from_vec(steps, 1, log.values)),
        [steps, columns] => Ok(Matrix::from_row_slice(steps, columns, &log.values)),
        _ => {
            Err(bad_input(format!("{name} must have a row for each step, but has the shape {:?}", log.shape)))
        }
    };
    let log = |(states, inputs)| Ok(Log::new(by_step("states", states)?, by_step("inputs", inputs)?));
    guard(|| fit(py, &logs.into_iter().map(log).collect::<PyResult<Vec<_>>>()?, intercept))
}

/// Text as on the command line, or a list of names and numbers.
fn columns(given: &Bound<'_, PyAny>) -> PyResult<Vec<Column>> {
    if let Ok(text) = given.extract::<String>() {
        return Column::parse_list(&text).map_err(bad_input);
    }
    let column =
        |item: Bound<'_, PyAny>| item.extract().map(Column::Name).or(item.extract().map(Column::Number));
    given.try_iter()?.map(|item| column(item?)).collect()
}

/// The model of logs in files, as JSON, and the warnings of reading them.
#[pyfunction]
pub(crate) fn identify_files(
    paths: Vec<PathBuf>,
    states: &Bound<'_, PyAny>,
    inputs: &Bound<'_, PyAny>,
    intercept: bool,
) -> PyResult<(String, Vec<String>)> {
    guard(|| {
        let (py, states, inputs) = (states.py(), columns(states)?, columns(inputs)?);
        let found =
            py.detach(|| dolqr_scenario::read_logs(&paths, &states, &inputs, &TableOptions::default()));
        let found = found.map_err(bad_input)?;
        Ok((fit(py, &found.logs, intercept)?, found.warnings))
    })
}
