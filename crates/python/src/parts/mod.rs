//! Controllers, plants and backends that are written in Python.
//!
//! The objects here are the adapters of `python/dolqr`, which call the user's code and check its
//! shapes. Each call takes the GIL, on whichever thread runs the trial.

mod backend;
mod controller;
mod environment;

pub(crate) use {backend::Backend, controller::Algorithm, environment::Surroundings};

use crate::arrays::Numbers;
use dolqr_core::Stream;
use dolqr_runner::Fallible;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

/// An adapter, with what results call it.
#[derive(FromPyObject)]
pub(crate) struct Named {
    name: String,
    version: Option<String>,
    make: Py<PyAny>,
}

/// Calls a method that the user may not have written. If so, it does not take the GIL.
fn tell(method: &Option<Py<PyAny>>, arguments: impl for<'py> PyCallArgs<'py>) -> Fallible<()> {
    let Some(method) = method else { return Ok(()) };
    Ok(Python::attach(|py| method.call1(py, arguments).map(drop))?)
}

fn ask<T: for<'py> FromPyObjectOwned<'py>>(
    method: &Py<PyAny>,
    arguments: impl for<'py> PyCallArgs<'py>,
) -> PyResult<T> {
    Python::attach(|py| method.call1(py, arguments)?.extract(py).map_err(Into::into))
}

/// Copies a vector that an adapter gave.
fn fill(place: &mut [f64], given: &Numbers) -> Fallible<()> {
    if given.values.len() != place.len() {
        return Err(format!("it gave {} numbers where {} belong", given.values.len(), place.len()).into());
    }
    place.copy_from_slice(&given.values);
    Ok(())
}

/// The seed of a NumPy generator.
fn entropy(stream: &mut Stream) -> [u64; 2] {
    [stream.bits(), stream.bits()]
}
