//! The Riccati gain of a model, and a model from data.

use crate::arrays::Numbers;
use crate::errors::{bad_input, guard, to_json};
use dolqr_core::{Cost, Dynamics, Matrix, Time};
use dolqr_formats::{Column, Decimal, TableOptions, TimeUnit};
use dolqr_scenario::{LogOptions, Logs, LqrOptions, Resample};
use dolqr_sysid::{Lags, Log};
use pyo3::prelude::*;
use std::collections::HashMap;
use std::path::PathBuf;

/// `sized_like` is a `d x d` matrix that gives the size if `A` and `B` are mere numbers.
pub(crate) fn dynamics(a: Numbers, b: Numbers, sized_like: &Numbers) -> PyResult<Dynamics> {
    dolqr_scenario::shaped_dynamics(a.array("A")?, b.array("B")?, sized_like.shape.first().copied())
        .map_err(bad_input)
}

/// `K`, `P`, whether the problem is in continuous time, the step that it was sampled at, and warnings.
type Solved = (Numbers, Numbers, bool, Option<f64>, Vec<String>);

/// The optimal gain of `source`: a path, or `A`, `B`, `Q`, `R` and `N`.
#[pyfunction]
pub(crate) fn lqr(
    source: &Bound<'_, PyAny>,
    continuous: Option<bool>,
    dt: Option<f64>,
    variables: Vec<(String, String)>,
) -> PyResult<Solved> {
    let (py, mut options) = (source.py(), LqrOptions::default());
    (options.continuous, options.dt, options.variables) = (continuous, dt, variables);
    guard(|| {
        let problem = if let Ok(path) = source.extract::<PathBuf>() {
            py.detach(|| options.read(path)).map_err(bad_input)?
        } else {
            let (a, b, q, r, n): (Numbers, Numbers, Numbers, Numbers, Numbers) = source.extract()?;
            let dynamics = dynamics(a, b, &q)?;
            let (d, k) = (dynamics.states(), dynamics.inputs());
            let cost = Cost::new(q.square("Q", d)?, r.square("R", k)?).map_err(bad_input)?;
            let cross = dolqr_scenario::shaped("N", n.array("N")?, d, k).map_err(bad_input)?;
            py.detach(|| options.problem(dynamics, cost, cross)).map_err(bad_input)?
        };
        let found = py.detach(|| problem.solve()).map_err(bad_input)?;
        let is_continuous = problem.time == Time::Continuous;
        Ok(((&found.gain).into(), (&found.value).into(), is_continuous, problem.sampled_at, problem.warnings))
    })
}

/// The model as JSON, with what was found in reading its logs.
fn fit(py: Python<'_>, logs: &Logs, intercept: bool, lags: &str) -> PyResult<String> {
    let lags = Lags::parse(lags).ok_or_else(|| bad_input("lags must be a whole number or \"auto\""))?;
    let (model, reading) =
        (py.detach(|| dolqr_sysid::identify_with_lags(&logs.logs, intercept, lags)), &logs.warnings);
    // Gaps in the logs may be why they are refused.
    let model = model
        .map_err(|error| bad_input([&[error.to_string()], &reading[..]].concat().join("\nwarning: ")))?;
    to_json(&serde_json::json!({
        "model": model,
        "dt": logs.sample_time,
        "time": logs.times,
        "splits": logs.splits,
        "state_names": model.state_names(&logs.states, &logs.inputs),
        "input_names": logs.inputs,
        "warnings": ([&reading[..], &model.warnings].concat()),
    }))
}

/// The model of logs, each its states and its inputs, as JSON.
#[pyfunction]
pub(crate) fn identify(
    py: Python<'_>,
    logs: Vec<(Numbers, Numbers)>,
    intercept: bool,
    lags: &str,
) -> PyResult<String> {
    let by_step = |name: &str, log: Numbers| match log.shape[..] {
        [steps] => Ok(Matrix::from_vec(steps, 1, log.values)),
        [steps, columns] => Ok(Matrix::from_row_slice(steps, columns, &log.values)),
        _ => {
            Err(bad_input(format!("{name} must have a row for each step, but has the shape {:?}", log.shape)))
        }
    };
    let log = |(states, inputs)| Ok(Log::new(by_step("states", states)?, by_step("inputs", inputs)?));
    guard(|| {
        let mut found = Logs::default();
        found.logs = logs.into_iter().map(log).collect::<PyResult<_>>()?;
        fit(py, &found, intercept, lags)
    })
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

/// The options of reading logs, from their text on the command line.
fn log_options(given: &HashMap<String, String>) -> PyResult<LogOptions> {
    fn parsed<T>(
        given: &HashMap<String, String>,
        name: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> PyResult<Option<T>> {
        let wrong = |text| bad_input(format!("{name} must be {expected}, but is {text:?}"));
        given.get(name).map(|text| parse(text).ok_or_else(|| wrong(text))).transpose()
    }
    let mut options = LogOptions::default();
    options.table.delimiter =
        parsed(given, "delimiter", "one character, tab or space", TableOptions::parse_delimiter)?;
    options.table.decimal = parsed(given, "decimal", "point or comma", Decimal::parse)?;
    options.time = parsed(given, "time", "one column", |text| Column::parse(text).ok())?;
    options.time_unit = parsed(given, "time_unit", "ns, us, ms, s, min, h or d", TimeUnit::parse)?;
    options.resample = parsed(given, "resample", "seconds, a step such as 20ms, or auto", Resample::parse)?;
    Ok(options)
}

/// The model of logs in files, as JSON.
#[pyfunction]
pub(crate) fn identify_files(
    paths: Vec<PathBuf>,
    states: &Bound<'_, PyAny>,
    inputs: &Bound<'_, PyAny>,
    intercept: bool,
    lags: &str,
    options: HashMap<String, String>,
) -> PyResult<String> {
    guard(|| {
        let (py, states, inputs, options) =
            (states.py(), columns(states)?, columns(inputs)?, log_options(&options)?);
        let found = py.detach(|| options.read(&paths, &states, &inputs)).map_err(bad_input)?;
        fit(py, &found, intercept, lags)
    })
}
