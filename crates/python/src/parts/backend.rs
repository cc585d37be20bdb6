//! A function as a projection backend.

use super::{Named, ask};
use crate::arrays::Numbers;
use dolqr_core::Matrix;
use dolqr_sdp::{Fallible, Problem, Projector, ProjectorFactory, Report, Settings};
use pyo3::prelude::*;

/// Its `make` gives a function of `Y`, `A`, `B`, `W` and `nu`, whose `None` means that it stopped short.
#[derive(FromPyObject)]
pub(crate) struct Backend(Named);

impl ProjectorFactory for Backend {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn version(&self) -> Option<&str> {
        self.0.version.as_deref()
    }

    fn make(&self, _states: usize, _inputs: usize, _settings: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(Box::new(Function(ask(&self.0.make, ())?)))
    }
}

struct Function(Py<PyAny>);

impl Function {
    fn call(&self, problem: &Problem) -> PyResult<Option<Matrix>> {
        let (set, model) = (problem.set(), problem.set().dynamics());
        let [point, a, b, noise] = [problem.point(), model.a(), model.b(), set.noise()].map(Numbers::from);
        let answer: Option<Numbers> = ask(&self.0, (point, a, b, noise, set.trace_bound()))?;
        answer.map(|answer| answer.matrix("the answer")).transpose()
    }
}

impl Projector for Function {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        for problem in problems {
            match self.call(problem) {
                Ok(Some(answer)) => problem.answer(&answer, Report::new(0, 0.0)),
                Ok(None) => problem.stop_short(Report::new(0, f64::INFINITY)),
                Err(error) => problem.fail(error),
            }
        }
    }
}
