//! The options of reading logs, which `identify` and `commission` share.

use anyhow::{Context, Result};
use dolqr_formats::{Column, Decimal, TableOptions, TimeUnit};
use dolqr_scenario::{LogOptions, Logs, Resample};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct LogArgs {
    /// Tables with a row for each step, or for each tag and time: text, .xlsx, .mat, .npz or .npy. FILE:NAME picks a sheet or variable
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The columns or tags of what is measured: names, or numbers counted from 1, with commas between
    #[arg(long, visible_alias = "outputs", value_name = "COLS")]
    states: String,
    /// The columns of u
    #[arg(long, value_name = "COLS")]
    inputs: String,
    /// The columns of measured signals that no controller sets, such as the weather
    #[arg(long, value_name = "COLS")]
    signals: Option<String>,
    /// The column of time, or `none` to take each row as one step [default: detected]
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// The unit of that column: ns, us, ms, s, min, h or d [default: detected]
    #[arg(long, value_name = "UNIT", value_parser = |text: &str| TimeUnit::parse(text).ok_or("give ns, us, ms, s, min, h or d"))]
    time_unit: Option<TimeUnit>,
    /// Put jittered or mixed-rate logs on an even grid: a step such as 0.02 or 20ms, or `auto`
    #[arg(long, value_name = "STEP", value_parser = |text: &str| Resample::parse(text).ok_or("give seconds, a step such as 20ms, or `auto`"))]
    resample: Option<Resample>,
    /// Inputs that belong to the row before, as a mean over the interval that ends at a row does
    #[arg(long, value_name = "COLS")]
    shift: Option<String>,
    /// Keep the readings that are flagged as bad, frozen or wild
    #[arg(long)]
    keep_all: bool,
    /// What parts the cells: one character, `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = |text: &str| TableOptions::parse_delimiter(text).ok_or("give one character, `tab` or `space`"))]
    delimiter: Option<char>,
    /// The decimal mark: `point` or `comma` [default: detected]
    #[arg(long, value_name = "MARK", value_parser = |text: &str| Decimal::parse(text).ok_or("give `point` or `comma`"))]
    decimal: Option<Decimal>,
}

impl LogArgs {
    /// Reads them, and prints the warnings. The columns of `targets` follow the signals.
    pub(crate) fn read(&self, targets: Option<&str>) -> Result<Logs> {
        let list = |given: Option<&str>, flag: &'static str| {
            given.map_or(Ok(Vec::new()), Column::parse_list).context(flag)
        };
        let (states, inputs) = (list(Some(&self.states), "--states")?, list(Some(&self.inputs), "--inputs")?);
        let mut options = LogOptions::default();
        (options.table.delimiter, options.table.decimal) = (self.delimiter, self.decimal);
        options.time = self.time.as_deref().map(Column::parse).transpose().context("--time")?;
        (options.time_unit, options.resample) = (self.time_unit, self.resample);
        (options.shift, options.keep_all) = (list(self.shift.as_deref(), "--shift")?, self.keep_all);
        let targets = list(targets, "--targets")?;
        if !targets.is_empty() && targets.len() != inputs.len() {
            return Err(crate::exit::refuse("--targets must name a column for each input"));
        }
        options.signals = [list(self.signals.as_deref(), "--signals")?, targets].concat();
        let logs = options.read(&self.logs, &states, &inputs)?;
        crate::output::warn(&logs.warnings);
        Ok(logs)
    }
}
