//! Logs from tables, cut wherever two rows are not one step apart.

mod clock;
mod file;
mod resample;
mod rows;
mod screen;

pub(crate) use clock::usual_step;

use crate::Result;
use dolqr_formats::{Column, Table, TableOptions, TimeUnit};
use dolqr_sysid::Log;
use serde::Serialize;
use std::path::Path;

/// What [`read_logs`] found.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Logs {
    /// The unbroken stretches, for [`dolqr_sysid::identify`].
    pub logs: Vec<Log>,
    /// The headings of the states, as in the first file.
    pub states: Vec<String>,
    /// The headings of the inputs.
    pub inputs: Vec<String>,
    /// The headings of the measured signals.
    pub signals: Vec<String>,
    /// Where a file was cut.
    pub splits: Vec<Split>,
    /// The step of the first file whose step is known, in seconds.
    pub sample_time: Option<f64>,
    /// What was taken for time in each file.
    pub times: Vec<LogTime>,
    /// What the user should know, the first few splits included.
    pub warnings: Vec<String>,
}

/// A row that does not follow from the one before.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Split {
    /// The file.
    pub file: String,
    /// The row's line, from 1.
    pub line: usize,
    /// Why.
    pub cause: String,
}

/// What was taken for time in one file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LogTime {
    /// The file.
    pub file: String,
    /// The heading of its time column, if it has one.
    pub column: Option<String>,
    /// The symbol of that column's unit, if it is known or assumed.
    pub unit: Option<String>,
    /// The same and the step, in words.
    pub description: String,
}

/// The step of an even grid to put logs on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Resample {
    /// The usual step of the slowest state in the first file.
    Auto,
    /// This many seconds.
    Every(f64),
}

impl Resample {
    /// What users give as `auto`, or as a step such as `0.02`, `20ms` or `15 min`.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Option<Self> {
        let amount = text.trim_end_matches(char::is_alphabetic);
        let unit = if amount.len() == text.len() { "s" } else { &text[amount.len()..] };
        let step = || Some(TimeUnit::parse(unit)?.to_seconds(amount.trim().parse().ok()?));
        if text == "auto" { Some(Self::Auto) } else { step().map(Self::Every) }
    }
}

/// What to take as given instead of detecting it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LogOptions {
    /// How cells are parted and written.
    pub table: TableOptions,
    /// The column of time. The name `none`, if no column has it, takes each row as one step.
    pub time: Option<Column>,
    /// The unit of the numbers in that column.
    pub time_unit: Option<TimeUnit>,
    /// Interpolates the states on an even grid, and averages the inputs over its steps.
    pub resample: Option<Resample>,
    /// The inputs whose readings belong to the row before, as means over the past interval do.
    pub shift: Vec<Column>,
    /// Columns that are measured and that no controller sets, such as the weather. Each log has them after its inputs.
    pub signals: Vec<Column>,
    /// Keeps the readings that are flagged as bad, frozen or wild.
    pub keep_all: bool,
}

/// Reads the columns or tags `states` and `inputs` of each file as unbroken stretches.
///
/// A stretch ends at the end of a file, at a missing, flagged or frozen reading, a blank row or other gap, and where the time
/// column goes back, repeats, or steps by half more or less than usual. Files with different sample times
/// are refused. A file that is sorted newest first is read from the bottom up.
pub fn read_logs(
    paths: &[impl AsRef<Path>],
    states: &[Column],
    inputs: &[Column],
    options: &TableOptions,
) -> Result<Logs> {
    LogOptions { table: options.clone(), ..LogOptions::default() }.read(paths, states, inputs)
}

impl LogOptions {
    /// [`read_logs`] with these options.
    pub fn read(&self, paths: &[impl AsRef<Path>], states: &[Column], inputs: &[Column]) -> Result<Logs> {
        let (mut found, mut signals) = (Logs::default(), 0);
        for path in paths {
            let (table, file) =
                (Table::read_with_gaps(path, &self.table)?, path.as_ref().display().to_string());
            signals = file::read(&mut found, self, table, &file, states, inputs)
                .map_err(|error| error.in_file(&file))?;
        }
        found.signals = found.inputs.split_off(found.inputs.len().saturating_sub(signals));
        found.logs = found.logs.into_iter().map(|log| log.with_signals(signals)).collect();
        const SHOWN: usize = 10;
        let follows = |one: &Split, next: &Split| {
            (&one.file, &one.cause) == (&next.file, &next.cause) && one.line.abs_diff(next.line) <= 1
        };
        let mut gaps = found.splits.chunk_by(follows);
        for gap in gaps.by_ref().take(SHOWN) {
            let (Split { file, line, cause }, last) = (&gap[0], gap[gap.len() - 1].line);
            let place = match line.abs_diff(last) {
                0 => format!("line {line}"),
                _ => format!("lines {} to {}", last.min(*line), last.max(*line)),
            };
            found.warnings.push(format!("{file}, {place}: {cause}, so the log is split at this gap"));
        }
        if let more @ 1.. = gaps.count() {
            let hint = if self.resample.is_none() {
                "; if the signals have rates of their own, try --resample auto"
            } else {
                ""
            };
            found.warnings.push(format!("the logs are split at {more} more gaps{hint}"));
        }
        Ok(found)
    }

    fn ignores_time(&self, table: &Table) -> bool {
        self.time == Some(Column::Name("none".into())) && !table.names().iter().any(|name| name == "none")
    }
}
