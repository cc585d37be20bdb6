//! The planner for a known model.

use crate::arrays::Numbers;
use crate::errors::{bad_input, from_json, guard, to_json};
use crate::models::dynamics;
use crate::objective;
use dolqr_core::{Actuators, Cost, Limits, Matrix, Objective, Part};
use dolqr_formats::Array;
use dolqr_plan::Setup;
use pyo3::buffer::PyBuffer;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyType;
use std::collections::BTreeMap;

/// The keywords that were given, by name.
struct Given(BTreeMap<String, Numbers>);

impl Given {
    fn needed(&mut self, name: &str) -> PyResult<Numbers> {
        self.0.remove(name).ok_or_else(|| bad_input(format!("{name} is missing")))
    }

    /// A list of this length, for which a number stands too.
    fn list(&mut self, name: &str, length: usize) -> PyResult<Option<Vec<f64>>> {
        let Some(given) = self.0.remove(name) else { return Ok(None) };
        let list = if given.shape.is_empty() { given.values.repeat(length) } else { given.vector(name)? };
        if list.len() != length {
            return Err(bad_input(format!(
                "{name} must be a number or {length} of them, but has {}",
                list.len()
            )));
        }
        Ok(Some(list))
    }

    /// A matrix, for which a flat list stands as one column or else as one row.
    fn matrix(&mut self, name: &str, is_column: bool) -> PyResult<Option<Matrix>> {
        let Some(given) = self.0.remove(name) else { return Ok(None) };
        Ok(Some(match given.array(name)? {
            Array::Scalar(value) => Matrix::from_element(1, 1, value),
            Array::Vector(list) if is_column => Matrix::from_vec(list.len(), 1, list),
            Array::Vector(list) => Matrix::from_vec(1, list.len(), list),
            Array::Matrix(matrix) => matrix,
        }))
    }

    fn setup(&mut self, steps: usize) -> PyResult<Setup> {
        let (read, weight) = (self.matrix("C", false)?, self.needed("Q")?);
        let nothing = Numbers { shape: Vec::new(), values: Vec::new() };
        let dynamics =
            dynamics(self.needed("A")?, self.needed("B")?, if read.is_some() { &nothing } else { &weight })?;
        let (outputs, inputs) = (read.as_ref().map_or(dynamics.states(), Matrix::nrows), dynamics.inputs());
        read.iter()
            .try_for_each(|read| dolqr_core::matrix::check("C", read, outputs.max(1), dynamics.states()))
            .map_err(bad_input)?;
        Setup::check_size(steps, outputs, inputs).map_err(bad_input)?;
        let mut cost = Cost::new(weight.square("Q", outputs)?, self.needed("R")?.square("R", inputs)?)
            .map_err(bad_input)?;
        if let Some(moves) = self.0.remove("move") {
            cost = cost.with_move(moves.square("move", inputs)?).map_err(bad_input)?;
        }
        let mut setup = Setup::new(dynamics, cost, steps);
        (setup.outputs, setup.signals) = (read, self.matrix("E", true)?);
        setup.violation_weights = self.list("violation_weights", outputs)?.unwrap_or_default();
        Ok(setup)
    }

    fn actuators(&mut self, inputs: usize) -> PyResult<Actuators> {
        let mut list =
            |name, neutral| self.list(name, inputs).map(|list| list.unwrap_or_else(|| vec![neutral; inputs]));
        let (low, high) = (list("input_min", f64::NEG_INFINITY)?, list("input_max", f64::INFINITY)?);
        let (rates, runs, start) =
            (list("input_rate", f64::INFINITY)?, list("on_off", 0.0)?, list("u0", 0.0)?);
        if let Some(bad) = runs.iter().find(|run| f64::from(**run as u32) != **run) {
            return Err(bad_input(format!("on_off must be a least run time in whole steps, but has {bad}")));
        }
        let build = || {
            dolqr_core::matrix::check("u0", &Matrix::from_column_slice(inputs, 1, &start), inputs, 1)?;
            let mut actuators = Actuators::at(&start);
            actuators.limit(&Limits::new(low, high)?)?;
            actuators.limit_rates(&rates)?;
            actuators.switch(&Vec::from_iter(runs.iter().map(|run| *run as u32))).map(|()| actuators)
        };
        build().map_err(bad_input)
    }
}

#[pyclass(module = "dolqr._native")]
pub(crate) struct Planner {
    planner: dolqr_plan::Planner,
    state: Vec<f64>,
    /// An array's memory and its method `copy`, which is the quickest way to a new array.
    action: PyBuffer<f64>,
    copy: Py<PyAny>,
    ndarray: Py<PyType>,
}

impl Planner {
    fn with(py: Python<'_>, planner: dolqr_plan::Planner) -> PyResult<Self> {
        let array = Numbers::from(planner.action()).into_pyobject(py)?;
        Ok(Self {
            state: vec![0.0; planner.setup().dynamics.states()],
            action: PyBuffer::get(&array)?,
            copy: array.getattr(intern!(py, "copy"))?.unbind(),
            ndarray: array.get_type().unbind(),
            planner,
        })
    }

    fn answer(&mut self, py: Python<'_>, state: Option<&[f64]>) -> PyResult<Py<PyAny>> {
        guard(|| {
            let action = self.planner.act(state.unwrap_or(&self.state)).map_err(bad_input)?;
            self.action.copy_from_slice(py, action)?;
            self.copy.call0(py)
        })
    }

    fn rows(&self, values: &[f64]) -> Numbers {
        let steps = self.planner.setup().steps;
        Numbers { shape: vec![steps, values.len() / steps], values: values.to_vec() }
    }
}

#[pymethods]
impl Planner {
    #[new]
    fn new(
        py: Python<'_>,
        given: BTreeMap<String, Numbers>,
        steps: usize,
        iteration_limit: Option<u32>,
    ) -> PyResult<Self> {
        guard(|| {
            let mut given = Given(given);
            let mut setup = given.setup(steps)?;
            setup.iteration_limit = iteration_limit;
            let actuators = given.actuators(setup.dynamics.inputs())?;
            let mut planner = py.detach(|| dolqr_plan::Planner::new(setup)).map_err(bad_input)?;
            *planner.actuators_mut() = actuators;
            let mut made = Self::with(py, planner)?;
            made.expect(given.0.into_iter().collect()).map(|()| made)
        })
    }

    #[staticmethod]
    fn restore(py: Python<'_>, saved: &str) -> PyResult<Self> {
        guard(|| Self::with(py, from_json(saved)?))
    }

    fn save(&self) -> PyResult<String> {
        to_json(&self.planner)
    }

    /// The action, if the state is a plain float64 vector of the right length.
    fn try_act(&mut self, state: &Bound<'_, PyAny>) -> PyResult<Option<Py<PyAny>>> {
        let py = state.py();
        // PyO3 takes a buffer of the other byte order for a native one.
        let read = |buffer: PyBuffer<f64>| {
            buffer.dimensions() == 1
                && buffer.format() == c"d"
                && buffer.copy_to_slice(py, &mut self.state).is_ok()
        };
        if state.get_type().is(&self.ndarray) && PyBuffer::get(state).is_ok_and(read) {
            self.answer(py, None).map(Some)
        } else {
            Ok(None)
        }
    }

    fn act(&mut self, py: Python<'_>, state: Numbers) -> PyResult<Py<PyAny>> {
        self.answer(py, Some(&state.vector("the state")?))
    }

    fn applied(&mut self, action: Numbers) -> PyResult<()> {
        self.planner.applied(&action.vector("the action")?).map_err(bad_input)
    }

    fn expect(&mut self, parts: Vec<(String, Numbers)>) -> PyResult<()> {
        guard(|| {
            let (outputs, inputs, signals) = self.planner.setup().shape();
            if signals == 0 && parts.iter().any(|part| part.0 == Part::Signals.name()) {
                return Err(bad_input("signals were given, but the planner was made without E"));
            }
            let news = objective::read(Objective::new(outputs, inputs, signals), parts)?;
            self.planner.expect(&news).map_err(bad_input)
        })
    }

    /// The status, the iterations and the violation.
    fn report(&self) -> (&'static str, u32, f64) {
        let report = self.planner.report();
        (report.status.name(), report.iterations, report.violation)
    }

    fn inputs(&self) -> Numbers {
        self.rows(self.planner.inputs())
    }

    fn outputs(&self) -> Numbers {
        self.rows(self.planner.outputs())
    }

    /// The header and the source.
    fn to_c(&self, prefix: &str, single: bool) -> PyResult<(String, String)> {
        guard(|| self.planner.to_c(prefix, single).map(|code| (code.header, code.source)).map_err(bad_input))
    }
}
