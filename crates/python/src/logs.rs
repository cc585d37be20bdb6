//! Logs, and the model that fits them.

use crate::arrays::Numbers;
use crate::commission::Tuned;
use crate::errors::{bad_input, failure, guard, to_json};
use dolqr_core::Matrix;
use dolqr_formats::{Column, Decimal, TableOptions, TimeUnit};
use dolqr_scenario::{LogOptions, Resample};
use dolqr_sysid::{Lags, Log, Source};
use pyo3::prelude::*;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// Does `work` on a thread of its own, so that Ctrl-C need not wait for it. The thread then ends unheard.
fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || drop(sender.send(guard(work)))).map_err(failure)?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Err(mpsc::RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                outcome => return outcome.map_err(failure)?,
            }
        }
    })
}

/// Unbroken stretches, with what was found in reading them.
#[pyclass(frozen)]
pub(crate) struct Logs(Arc<dolqr_scenario::Logs>);

#[pymethods]
impl Logs {
    /// From the states and the inputs of each.
    #[new]
    fn new(logs: Vec<(Numbers, Numbers)>, keep_all: bool) -> PyResult<Self> {
        let by_step = |name: &str, log: Numbers| match log.shape[..] {
            [steps] => Ok(Matrix::from_vec(steps, 1, log.values)),
            [steps, columns] => Ok(Matrix::from_row_slice(steps, columns, &log.values)),
            _ => Err(bad_input(format!(
                "{name} must have a row for each step, but has the shape {:?}",
                log.shape
            ))),
        };
        let source = Arc::new(Source { is_trusted: keep_all, ..Source::default() });
        let log = |(states, inputs)| {
            Ok(Log::new(by_step("states", states)?, by_step("inputs", inputs)?)
                .with_source(source.clone(), 0))
        };
        let mut found = dolqr_scenario::Logs::default();
        found.logs = guard(|| logs.into_iter().map(log).collect())?;
        Ok(Self(found.into()))
    }

    /// From files, with options as the command line writes them.
    #[staticmethod]
    fn read(
        paths: Vec<PathBuf>,
        states: &Bound<'_, PyAny>,
        inputs: &Bound<'_, PyAny>,
        options: HashMap<String, String>,
    ) -> PyResult<Self> {
        let (py, states, inputs, options) =
            (states.py(), columns(states)?, columns(inputs)?, log_options(&options)?);
        interruptible(py, move || Ok(Self(options.read(&paths, &states, &inputs).map_err(bad_input)?.into())))
    }

    /// The states and the inputs of each stretch, and the warnings.
    fn stretches(&self) -> (Vec<(Numbers, Numbers)>, Vec<String>) {
        let parts =
            self.0.logs.iter().map(Log::matrices).map(|(states, inputs)| (states.into(), inputs.into()));
        (parts.collect(), self.0.warnings.clone())
    }

    /// The same, with the last inputs as measured signals.
    fn with_signals(&self, count: usize) -> Self {
        let mut found = dolqr_scenario::Logs::clone(&self.0);
        found.signals = found.inputs.split_off(found.inputs.len().saturating_sub(count));
        found.logs = found.logs.into_iter().map(|log| log.with_signals(count)).collect();
        Self(found.into())
    }

    fn sample_time(&self) -> Option<f64> {
        self.0.sample_time
    }

    /// `limits` are the least values, the greatest and the rates.
    fn tune(
        &self,
        py: Python<'_>,
        dt: Option<f64>,
        limits: [Vec<f64>; 3],
        margin_and_jitter: (f64, f64),
        pid: [Vec<f64>; 3],
        has_targets: bool,
    ) -> PyResult<Tuned> {
        let (logs, mut brief) = (Arc::clone(&self.0), dolqr_tuning::Brief::default());
        [brief.input_min, brief.input_max, brief.input_rate] = limits;
        (brief.dt, brief.pid, brief.has_targets) = (dt, pid, has_targets);
        (brief.gain_margin, brief.jitter) = margin_and_jitter;
        interruptible(py, move || {
            let mut tuned = dolqr_tuning::tune(&logs, &brief).map_err(|error| refusal(&error, &logs))?;
            tuned.warnings.splice(0..0, logs.warnings.iter().cloned());
            Ok(Tuned(tuned))
        })
    }

    /// The model as JSON, with what was found in reading its logs.
    fn identify(&self, py: Python<'_>, intercept: bool, lags: &str) -> PyResult<String> {
        let lags = Lags::parse(lags).ok_or_else(|| bad_input("lags must be a whole number or \"auto\""))?;
        let logs = Arc::clone(&self.0);
        interruptible(py, move || {
            let reading = &logs.warnings[..];
            let model = dolqr_sysid::identify_with_lags(&logs.logs, intercept, lags)
                .map_err(|error| refusal(&error, &logs))?;
            to_json(&serde_json::json!({
                "model": model,
                "dt": logs.sample_time,
                "time": logs.times,
                "splits": logs.splits,
                "state_names": model.state_names(&logs.states, &[&logs.inputs[..], &logs.signals].concat()),
                "input_names": logs.inputs,
                "signal_names": logs.signals,
                "warnings": ([reading, &model.warnings].concat()),
            }))
        })
    }
}

/// Gaps in the logs may be why they are refused.
fn refusal(error: &dolqr_core::Error, logs: &dolqr_scenario::Logs) -> PyErr {
    bad_input([&[error.to_string()], &logs.warnings[..]].concat().join("\nwarning: "))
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
    options.shift =
        parsed(given, "shift", "a list of inputs", |text| Column::parse_list(text).ok())?.unwrap_or_default();
    options.signals = parsed(given, "signals", "a list of columns", |text| Column::parse_list(text).ok())?
        .unwrap_or_default();
    options.keep_all = given.contains_key("keep_all");
    Ok(options)
}
