//! Drafts, checked scenarios and their runs. Values and results cross to Python as JSON.

use crate::agent::Agent;
use crate::errors::{bad_input, from_json, guard, of_agent, of_run, to_json};
use crate::parts::{Algorithm, Backend, Surroundings};
use dolqr_rivals::Rival;
use dolqr_runner::{Experiment, Guarded, Header, Options, Parts, Progress, Results};
use pyo3::prelude::*;
use std::num::NonZeroUsize;
use std::path::PathBuf;

#[pyclass(frozen, module = "dolqr._native")]
pub(crate) struct Draft(pub(crate) dolqr_scenario::Draft);

impl Draft {
    /// With the algorithm comes whether it is to be guarded. Without one, the scenario may name a rival.
    fn running(&self, algorithm: Option<(Algorithm, bool)>) -> PyResult<dolqr_scenario::Draft> {
        let draft = self.0.clone();
        Ok(match algorithm {
            Some((algorithm, true)) => draft.with_controller(Guarded::new(algorithm)),
            Some((algorithm, false)) => draft.with_controller(algorithm),
            None => {
                let rival = Rival::named_in(&draft).map_err(bad_input)?;
                rival.into_iter().fold(draft, dolqr_scenario::Draft::with_controller)
            }
        })
    }
}

#[pymethods]
impl Draft {
    #[new]
    #[pyo3(signature = (value, folder = PathBuf::new()))]
    fn new(value: &str, folder: PathBuf) -> PyResult<Self> {
        Ok(Self(dolqr_scenario::Draft::from_value(from_json(value)?, folder)))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        guard(|| py.detach(|| dolqr_scenario::Draft::read(path)).map(Self).map_err(bad_input))
    }

    fn changed(&self, settings: Vec<(String, String)>) -> PyResult<Self> {
        guard(|| {
            let mut draft = self.0.clone();
            for (key, value) in settings {
                let unreadable = |_| bad_input(format!("{key} holds text that is not valid Unicode"));
                draft.set(&key, serde_json::from_str(&value).map_err(unreadable)?).map_err(bad_input)?;
            }
            Ok(Self(draft))
        })
    }

    fn value(&self) -> PyResult<String> {
        to_json(self.0.value())
    }

    fn folder(&self) -> PathBuf {
        self.0.folder().into()
    }

    /// The same, for a comparison that includes `paper`.
    fn beside_paper(&self) -> Self {
        Self(self.0.clone().beside_paper(true))
    }

    #[pyo3(signature = (algorithm = None, backend = None, environment = None))]
    fn resolve(
        &self,
        py: Python<'_>,
        algorithm: Option<(Algorithm, bool)>,
        backend: Option<Backend>,
        environment: Option<Surroundings>,
    ) -> PyResult<Scenario> {
        let draft = guard(|| self.running(algorithm))?;
        let parts = backend.into_iter().fold(Parts::default(), Parts::backend);
        let parts = environment.into_iter().fold(parts, Parts::environment);
        guard(|| {
            let experiment = py.detach(|| Experiment::new(&draft, &parts)).map_err(of_run)?;
            Ok(Scenario { header: experiment.header(), experiment })
        })
    }

    /// An agent, and the scenario's warnings.
    fn agent(
        &self,
        id: usize,
        trial: usize,
        algorithm: Option<(Algorithm, bool)>,
        is_newcomer: bool,
    ) -> PyResult<(Agent, Vec<String>)> {
        guard(|| {
            let design = self.running(algorithm)?.design().map_err(bad_input)?;
            let algorithm = design.algorithm();
            if algorithm.sees_network_cost() && design.network().agents() > 1 {
                return Err(bad_input(format!(
                    "controller.algorithm is \"{algorithm}\", which sees the network's cost and so runs only in a simulation"
                )));
            }
            let setting = |key: &str| self.0.value()["controller"][key].as_f64();
            let limit = setting("iteration_limit").map(|limit| limit as u32);
            let options = (Some(design.backend().to_string()), setting("tolerance"), limit);
            let last = design.network().agents() - 1;
            if id > last && !is_newcomer {
                return Err(bad_input(format!(
                    "id must be from 0 to {last}, but is {id}: give its network, or newcomer=True if it will join one"
                )));
            }
            let agent = if is_newcomer { design.newcomer(id, trial) } else { design.agent(id, trial) };
            let agent = Agent::with(agent.map_err(of_agent)?, options)?;
            Ok((agent, design.warnings().to_vec()))
        })
    }
}

#[pyclass(frozen, module = "dolqr._native")]
pub(crate) struct Scenario {
    experiment: Experiment,
    header: Header,
}

#[pymethods]
impl Scenario {
    fn fingerprint(&self) -> &str {
        &self.header.fingerprint
    }

    /// Whether the folder holds this run, with any number of trials.
    fn resumes(&self, folder: PathBuf) -> bool {
        Header::read(folder).is_ok_and(|stored| self.experiment.resumes(&stored))
    }

    fn warnings(&self) -> Vec<String> {
        self.header.warnings.clone()
    }

    /// Runs without the GIL. An exception from a signal handler or from `observer` stops the run.
    fn run(
        &self,
        py: Python<'_>,
        threads: Option<NonZeroUsize>,
        folder: Option<PathBuf>,
        resume: bool,
        observer: Option<Py<PyAny>>,
    ) -> PyResult<String> {
        let mut options = Options::default();
        (options.threads, options.folder, options.resume) = (threads, folder, resume);
        let report = |py: Python<'_>, progress: Progress| {
            py.check_signals()?;
            let Some(observer) = &observer else { return Ok(()) };
            observer.call1(py, (progress.steps, progress.total_steps)).map(drop)
        };
        guard(|| {
            let mut raised = Ok(());
            let outcome = py.detach(|| {
                self.experiment.run(&options, |progress| {
                    raised = Python::attach(|py| report(py, progress));
                    raised.is_ok()
                })
            });
            raised?;
            to_json(&outcome.map_err(of_run)?)
        })
    }

    /// Results of the same fingerprint, made elsewhere, with this scenario's own paths and warnings.
    fn adopt(&self, results: &str) -> PyResult<String> {
        guard(|| {
            let (mut results, header): (Results, _) = (from_json(results)?, self.header.clone());
            let theirs = &results.header;
            if (&theirs.fingerprint, &theirs.version) != (&header.fingerprint, &header.version) {
                return Err(bad_input("the results are those of another scenario or release"));
            }
            let of_run = results.summary.warnings.iter().filter(|note| !theirs.warnings.contains(note));
            results.summary.warnings = header.warnings.iter().chain(of_run).cloned().collect();
            results.header = header;
            to_json(&results)
        })
    }
}

#[pyfunction]
pub(crate) fn write_atomically(py: Python<'_>, path: PathBuf, text: &str) -> PyResult<()> {
    py.detach(|| dolqr_runner::write_atomically(path, text.as_bytes())).map_err(of_run)
}

/// The results in the folder of a run, or in those of its shards.
#[pyfunction]
pub(crate) fn load(py: Python<'_>, folders: Vec<PathBuf>) -> PyResult<String> {
    guard(|| to_json(&py.detach(|| dolqr_runner::load(&folders)).map_err(of_run)?))
}

/// The names of the runs with a finished trial in the folder of a comparison.
#[pyfunction]
pub(crate) fn compared(folder: PathBuf) -> Vec<String> {
    let mut names = dolqr_runner::compared(&folder);
    names.retain(|name| dolqr_runner::has_trials(&folder.join(name)));
    names
}

#[pyfunction]
pub(crate) fn algorithms() -> Vec<&'static str> {
    dolqr_scenario::Algorithm::all().iter().map(|algorithm| algorithm.name()).collect()
}

/// The threads that a run uses by default.
#[pyfunction]
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
