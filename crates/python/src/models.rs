//! The Riccati gain of a model.

use crate::arrays::Numbers;
use crate::errors::{bad_input, guard};
use dolqr_core::{Cost, Dynamics, Time};
use dolqr_scenario::LqrOptions;
use pyo3::prelude::*;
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
