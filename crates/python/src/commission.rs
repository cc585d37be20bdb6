//! What an agent or a log has given: a model, a law, and their files.

use crate::agent::Agent;
use crate::arrays::Numbers;
use crate::errors::{bad_input, from_json, guard, to_json};
use dolqr_commission::{Export, StateSpace};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use std::path::{Path, PathBuf};

/// A law that runs on its own.
#[pyclass(module = "dolqr._native")]
pub(crate) struct FrozenLaw(dolqr_commission::FrozenLaw);

#[pymethods]
impl FrozenLaw {
    #[new]
    fn restore(saved: &str) -> PyResult<Self> {
        let law: dolqr_commission::FrozenLaw = from_json(saved)?;
        law.check().map(|()| Self(law)).map_err(bad_input)
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((to_json(&self.0)?,))
    }

    fn describe(&self) -> String {
        self.0.to_json().to_string()
    }

    fn step(&mut self, measured: Numbers, target: Option<Numbers>) -> PyResult<Numbers> {
        guard(|| {
            let target = target.map_or(Ok(self.0.memory.target.clone()), |given| given.vector("target"))?;
            self.0.step(&measured.vector("the measurement")?, &target).map(Numbers::from).map_err(bad_input)
        })
    }

    fn applied(&mut self, action: Numbers) -> PyResult<()> {
        guard(|| self.0.applied(&action.vector("the action")?).map_err(bad_input))
    }

    fn restart(&mut self, action: Numbers) -> PyResult<()> {
        guard(|| self.0.restart(&action.vector("the action")?).map_err(bad_input))
    }
}

#[pyclass(frozen)]
pub(crate) struct Snapshot(dolqr_commission::Snapshot);

fn matrices(system: StateSpace) -> Vec<Numbers> {
    [&system.a, &system.b, &system.c, &system.d].map(Numbers::from).into()
}

fn write(folder: &Path, files: dolqr_core::Result<Vec<(String, String)>>) -> PyResult<Vec<PathBuf>> {
    let written = dolqr_commission::write_files(folder, &files.map_err(bad_input)?);
    written.map_err(|error| PyOSError::new_err(error.to_string()))
}

#[pymethods]
impl Snapshot {
    #[new]
    fn new(agent: &Agent) -> PyResult<Self> {
        guard(|| Ok(Self(agent.agent.snapshot())))
    }

    fn law(&self) -> Option<FrozenLaw> {
        self.0.law.clone().map(FrozenLaw)
    }

    fn margins(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| guard(|| to_json(&self.0.margins().map_err(bad_input)?)))
    }

    fn step_responses(&self, py: Python<'_>, steps: Option<usize>) -> PyResult<String> {
        py.detach(|| guard(|| to_json(&self.0.step_responses(steps).map_err(bad_input)?)))
    }

    /// `A`, `B`, `C` and `D` of the model and of the law, and the sample time.
    fn systems(&self) -> PyResult<(Vec<Numbers>, Vec<Numbers>, Option<f64>)> {
        guard(|| {
            let (model, law) = (self.0.model().map_err(bad_input)?, self.0.law().map_err(bad_input)?);
            let [plant, controller] =
                [model.state_space(), law.state_space()].map(|own| own.map_err(bad_input));
            Ok((matrices(plant?), matrices(controller?), law.sample_time))
        })
    }

    /// Names that are given replace its own.
    fn export(
        &self,
        folder: PathBuf,
        options: &str,
        outputs: Vec<String>,
        inputs: Vec<String>,
    ) -> PyResult<Vec<PathBuf>> {
        guard(|| {
            let mut named = self.0.clone();
            for (own, given) in [(&mut named.names.outputs, outputs), (&mut named.names.inputs, inputs)] {
                if !given.is_empty() {
                    *own = given;
                }
            }
            write(&folder, named.export(&from_json::<Export>(options)?))
        })
    }
}

/// A law from a log.
#[pyclass(frozen)]
pub(crate) struct Tuned(pub(crate) dolqr_tuning::Tuned);

#[pymethods]
impl Tuned {
    fn snapshot(&self) -> Snapshot {
        Snapshot(self.0.snapshot.clone())
    }

    /// Its figures and its fit, as JSON.
    fn summary(&self) -> PyResult<(String, String)> {
        guard(|| Ok((self.0.to_json().to_string(), to_json(&self.0.fit)?)))
    }

    fn text(&self) -> PyResult<String> {
        guard(|| Ok(self.0.to_text()))
    }

    fn save(&self, folder: PathBuf, options: &str) -> PyResult<Vec<PathBuf>> {
        guard(|| write(&folder, self.0.files(&from_json(options)?)))
    }
}
