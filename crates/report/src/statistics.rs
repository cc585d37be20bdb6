//! How a run's figures vary over its trials.

use crate::{Cell, Table, page};
use dolqr_runner::{Statistics, Summary};

/// What columns call the quantiles.
pub(crate) const QUANTILES: [&str; 5] = ["q05", "q25", "median", "q75", "q95"];

pub(crate) fn quantiles(figure: Option<&Statistics>) -> [Cell; 5] {
    cells(figure.map(|figure| [figure.q05, figure.q25, figure.median, figure.q75, figure.q95]))
}

pub(crate) fn cells(quantiles: Option<[f64; 5]>) -> [Cell; 5] {
    std::array::from_fn(|at| quantiles.map(|values| values[at]).into())
}

/// A row for each figure. Nothing if there is only one trial.
pub(crate) fn html(summary: &Summary) -> String {
    if summary.trials < 2 || summary.statistics.is_empty() {
        return String::new();
    }
    let mut table =
        Table::new(["in one trial", "mean", "least", "5%", "25%", "median", "75%", "95%", "most", "trials"]);
    for (name, figure) in &summary.statistics {
        let start =
            [name.as_str().into(), Cell::estimate(Some(figure.mean), figure.stderr), figure.min.into()];
        table.push(
            start.into_iter().chain(quantiles(Some(figure))).chain([figure.max.into(), figure.trials.into()]),
        );
    }
    page::wide(&table)
        + &page::note(
            "After ± stands one standard error of the mean. The other columns are quantiles over the trials.",
        )
}
