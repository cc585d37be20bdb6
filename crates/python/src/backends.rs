//! The conformance suite and the backend comparison, on any backend.

use crate::errors::{bad_input, failure, guard, to_json};
use crate::parts;
use crate::scenario::Draft;
use dolqr_sdp::{Backend, ProjectorFactory};
use pyo3::prelude::*;
use std::time::Duration;

#[derive(FromPyObject)]
pub(crate) enum AnyBackend {
    Ours(String),
    Users(parts::Backend),
}

/// Each property that fails, with its case.
#[pyfunction]
pub(crate) fn conformance(
    py: Python<'_>,
    backend: AnyBackend,
    accuracy: f64,
) -> PyResult<Vec<(String, String)>> {
    guard(|| {
        let backend: Box<dyn ProjectorFactory> = match backend {
            AnyBackend::Ours(name) => {
                let backend: Backend = name.parse().map_err(bad_input)?;
                backend.projector(1, 1).map_err(bad_input)?;
                Box::new(backend)
            }
            AnyBackend::Users(backend) => Box::new(backend),
        };
        let found = py.detach(|| dolqr_sdp::conformance(&*backend, accuracy));
        Ok(found.findings.into_iter().map(|found| (format!("{:?}", found.property), found.detail)).collect())
    })
}

/// The rows as JSON, and the table.
#[pyfunction]
pub(crate) fn compare_backends(
    py: Python<'_>,
    backends: Vec<parts::Backend>,
    scenario: Option<&Draft>,
    seconds: f64,
) -> PyResult<(String, String)> {
    guard(|| {
        let mut options = dolqr_bench::Options::default();
        options.scenario = scenario.map(|draft| draft.0.clone());
        options.budget = Duration::try_from_secs_f64(seconds).map_err(bad_input)?;
        let backends: Vec<_> = backends.iter().map(|backend| backend as &dyn ProjectorFactory).collect();
        let standings = py.detach(|| dolqr_bench::compare(&backends, &options));
        let standings = standings.map_err(|error| match error {
            dolqr_bench::Error::Backend { .. } => failure(error),
            _ => bad_input(error),
        })?;
        Ok((to_json(&standings.rows)?, standings.to_string()))
    })
}
