//! Logs from tables, cut wherever two rows are not one step apart.

use crate::Result;
use dolqr_core::Matrix;
use dolqr_formats::{Column, Error, Selection, Table, TableOptions};
use dolqr_sysid::Log;
use serde::Serialize;
use std::path::Path;

/// Headings of a column that counts the steps, which stands in for a time column.
const COUNTERS: [&str; 4] = ["step", "sample", "index", "k"];
/// Files whose steps differ by more than this factor are not samples of one discrete model.
const SAME_STEP: f64 = 1.1;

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
    /// Where a file was cut.
    pub splits: Vec<Split>,
    /// The median step of the first time column, in seconds.
    pub sample_time: Option<f64>,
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

/// The steps of a column that says when each row was taken.
struct Clock {
    name: String,
    steps: Vec<f64>,
    /// The median of the forward steps.
    usual: f64,
    /// Whether most rows share their time with the one before.
    coarse: bool,
}

impl Clock {
    fn new(name: String, times: &[f64]) -> Self {
        let steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mut forward: Vec<f64> = steps.iter().copied().filter(|step| *step > 0.0).collect();
        forward.sort_by(f64::total_cmp);
        let usual = forward.get(forward.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        let coarse = 2 * steps.iter().filter(|step| **step == 0.0).count() >= steps.len();
        Self { name, steps, usual, coarse }
    }

    /// A column that the model uses is a signal, whatever its heading.
    fn find(table: &Table, used: &Selection) -> Result<Option<(Self, bool)>> {
        if let Some(time) = table.time_column()?.filter(|time| !used.columns.contains(&time.column)) {
            return Ok(Some((Self::new(time.name, &time.seconds), true)));
        }
        let counter = |name: &str| {
            let found = table.select(&[Column::Name(name.into())]).ok()?;
            let clock = Self::new(found.names[0].clone(), &found.rows.concat());
            let counts = 2 * clock.steps.iter().filter(|step| step.abs() == 1.0).count() > clock.steps.len();
            (counts && !used.columns.contains(&found.columns[0])).then_some((clock, false))
        };
        Ok(COUNTERS.into_iter().find_map(counter))
    }

    /// Why `row` is not one step after the row before. Jitter of under half a step is let pass.
    fn fault(&self, row: usize) -> Option<String> {
        let step = self.steps[row - 1];
        let what = match step {
            ..0.0 => "goes back".into(),
            0.0 if self.coarse => return None,
            0.0 => "repeats".into(),
            _ if (step / self.usual - 1.0).abs() < 0.5 => return None,
            _ => format!("jumps by {:.2} times its usual step", step / self.usual),
        };
        Some(format!("{:?} {what}", self.name))
    }
}

/// Reads the columns `states` and `inputs` of each file as unbroken stretches.
///
/// A stretch ends at the end of a file, at a blank row or other gap, and where the time column goes
/// back, repeats, or steps by half more or less than usual. Files with different sample times are refused.
pub fn read_logs(
    paths: &[impl AsRef<Path>],
    states: &[Column],
    inputs: &[Column],
    options: &TableOptions,
) -> Result<Logs> {
    let (mut found, d) = (Logs::default(), states.len());
    for (index, path) in paths.iter().enumerate() {
        let file = path.as_ref().display().to_string();
        let table = Table::read(path, options)?;
        let used = table.select(&[states, inputs].concat())?;
        let names: Vec<String> = found.states.iter().chain(&found.inputs).cloned().collect();
        if index == 0 {
            (found.states, found.inputs) = (used.names[..d].to_vec(), used.names[d..].to_vec());
        } else if let Some((first, own)) =
            names.iter().zip(&used.names).find(|(first, own)| first.to_lowercase() != own.to_lowercase())
        {
            found.warnings.push(format!("{file}: {own:?} is taken for the first log's {first:?}"));
        }
        let clock = Clock::find(&table, &used)?;
        if let Some((clock, is_time)) = clock.as_ref().filter(|(clock, _)| !clock.steps.is_empty()) {
            found.check_clock(clock, *is_time, &file).map_err(|error| error.in_file(&file))?;
        }
        let mut start = 0;
        for row in 1..=used.rows.len() {
            if row < used.rows.len() {
                let gap = used.after_gap[row].then(|| "a blank or skipped row comes before".into());
                let Some(cause) = gap.or_else(|| clock.as_ref()?.0.fault(row)) else { continue };
                found.splits.push(Split { file: file.clone(), line: used.lines[row], cause });
            }
            let part =
                |first, count| Matrix::from_fn(row - start, count, |i, j| used.rows[start + i][first + j]);
            found.logs.push(Log::new(part(0, d), part(d, inputs.len())).with_names(used.names.clone()));
            start = row;
        }
    }
    const SHOWN: usize = 10;
    for Split { file, line, cause } in found.splits.iter().take(SHOWN) {
        found.warnings.push(format!("{file}, line {line}: {cause}, so the log is split at this gap"));
    }
    if found.splits.len() > SHOWN {
        found.warnings.push(format!("the logs are split at {} more gaps", found.splits.len() - SHOWN));
    }
    Ok(found)
}

impl Logs {
    fn check_clock(&mut self, clock: &Clock, is_time: bool, file: &str) -> dolqr_formats::Result<()> {
        let Clock { name, steps, usual, coarse } = clock;
        if 2 * steps.iter().filter(|step| **step < 0.0).count() > steps.len() {
            return Err(Error::new(format!("{name:?} runs backwards; sort the rows oldest first")));
        }
        if *coarse {
            self.warnings.push(format!("{file}: {name:?} is too coarse to show a single missing row"));
        } else if is_time {
            let first = *self.sample_time.get_or_insert(*usual);
            if usual.max(first) > SAME_STEP * usual.min(first) {
                return Err(Error::new(format!(
                    "its step is {usual:.4} s and an earlier log's is {first:.4} s; one model has one sample time"
                )));
            }
        }
        Ok(())
    }
}
