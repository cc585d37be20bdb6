//! Results, given as JSON, in the words and pictures of the command line.

use crate::errors::{from_json, guard};
use dolqr_report::{Cell, Table};
use dolqr_runner::Results;
use pyo3::prelude::*;

fn all(runs: &[String]) -> PyResult<Vec<Results>> {
    runs.iter().map(|run| from_json(run)).collect()
}

#[pyfunction]
pub(crate) fn summary_text(results: &str) -> PyResult<String> {
    guard(|| Ok(dolqr_report::summary_text(&from_json(results)?)))
}

#[pyfunction]
pub(crate) fn summary_html(results: &str) -> PyResult<String> {
    guard(|| Ok(dolqr_report::summary_html(&from_json(results)?)))
}

#[pyfunction]
pub(crate) fn run_files(results: &str) -> PyResult<Vec<(String, String)>> {
    guard(|| Ok(dolqr_report::run_files(&from_json(results)?)))
}

#[pyfunction]
pub(crate) fn comparison_text(runs: Vec<String>) -> PyResult<String> {
    guard(|| Ok(dolqr_report::comparison_text(&all(&runs)?)))
}

#[pyfunction]
pub(crate) fn comparison_files(runs: Vec<String>) -> PyResult<Vec<(String, String)>> {
    guard(|| Ok(dolqr_report::comparison_files(&all(&runs)?)))
}

/// A row for each point, which is a label and its results.
#[pyfunction]
pub(crate) fn sweep_table(points: Vec<(String, String)>, html: bool) -> PyResult<String> {
    guard(|| {
        let mut table =
            Table::new(["point", "cost ratio", "regret per step", "its median", "fallbacks", "diverged"]);
        for (label, results) in points {
            let summary = from_json::<Results>(&results)?.summary;
            table.push([
                label.into(),
                summary.cost_ratio.into(),
                Cell::estimate(summary.average_regret.mean, summary.average_regret.stderr),
                summary.statistics.get("average_regret").map(|over| over.median).into(),
                summary.fallbacks.into(),
                summary.diverged_trials.into(),
            ]);
        }
        Ok(if html { table.to_html() } else { table.to_text() })
    })
}
