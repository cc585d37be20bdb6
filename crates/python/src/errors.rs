//! Errors as Python's exceptions: `ValueError` where the command line exits with status 2.

use dolqr_runner::Fault;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, PyResult, Python};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

pyo3::create_exception!(dolqr, ConvergenceError, PyRuntimeError, "A backend stopped short of its tolerance.");

pyo3::create_exception!(
    dolqr,
    PartFailed,
    PyRuntimeError,
    "Carries an exception in a user's code, and its place."
);

pub(crate) fn bad_input(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub(crate) fn failure(error: impl Display) -> PyErr {
    PyRuntimeError::new_err(error.to_string())
}

/// An exception in a user's controller is raised again as it was.
pub(crate) fn of_agent(error: dolqr_agent::Error) -> PyErr {
    let dolqr_agent::Error::Controller(cause) = &error else { return bad_input(error) };
    let raised = cause.downcast_ref::<PyErr>().map(|raised| Python::attach(|py| raised.clone_ref(py)));
    raised.unwrap_or_else(|| bad_input(&error))
}

pub(crate) fn of_run(error: dolqr_runner::Error) -> PyErr {
    match error {
        dolqr_runner::Error::User(fault) => of_part(*fault).unwrap_or_else(|error| error),
        _ if error.is_bad_input() => bad_input(error),
        dolqr_runner::Error::Io { .. } => PyOSError::new_err(error.to_string()),
        dolqr_runner::Error::NotConverging { .. } => ConvergenceError::new_err(error.to_string()),
        _ => failure(error),
    }
}

/// What the engine refused of a part's answers is a `ValueError`.
fn of_part(fault: Fault) -> PyResult<PyErr> {
    let finished = fault.finished.as_ref().map(to_json).transpose()?;
    let error = Python::attach(|py| {
        let raised = fault.cause.downcast_ref::<PyErr>().map(|error| error.clone_ref(py));
        raised.unwrap_or_else(|| bad_input(&fault.cause)).into_value(py)
    });
    let part = format!("{:?}", fault.role).to_lowercase();
    Ok(PartFailed::new_err((error, part, fault.name, fault.trial, fault.agent, fault.step, finished)))
}

/// PyO3 would raise a panic as a `BaseException`, which `except Exception` and executors let through.
pub(crate) fn guard<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(failure(format!("this is a bug in dolqr: {}", cause.unwrap_or("it panicked"))))
    })
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(failure)
}

pub(crate) fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(bad_input)
}
