//! `dolqr identify`.

use crate::exit::refuse;
use crate::output::{self, Output, number};
use anyhow::{Context, Result};
use dolqr_core::Matrix;
use dolqr_formats::{Column, Decimal, TableOptions, TimeUnit};
use dolqr_scenario::{LogOptions, LogTime, Resample, Split};
use dolqr_sysid::{Identified, Lags};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr identify log.csv --states 'Temperature 1,Temperature 2' --inputs 2,3 --intercept
  dolqr identify monday.csv tuesday.csv --states x,v --inputs force --out plant.json
  dolqr identify flight.csv --states p,q --inputs 4,5 --time-unit us --resample 20ms --lags auto

A scenario simulates the result with `file = \"plant.json\"` under [plant]. Its agents start from
it with `prior = \"plant.json\"` under [controller].")]
pub(crate) struct Args {
    /// Tables with a row for each step, or for each tag and time: text, .xlsx, .mat, .npz or .npy. FILE:NAME picks a sheet or variable
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The columns or tags of x: names, or numbers counted from 1, with commas between
    #[arg(long, value_name = "COLS")]
    states: String,
    /// The columns of u
    #[arg(long, value_name = "COLS")]
    inputs: String,
    /// Also fit the constant c of x' = A x + B u + c + w, for logs that are not centred
    #[arg(long)]
    intercept: bool,
    /// Also fit this many past steps, for a delay or hidden states; `auto` lets the data choose
    #[arg(long, value_name = "N", default_value = "0", value_parser = |text: &str| Lags::parse(text).ok_or("give a whole number or `auto`"))]
    lags: Lags,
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
    /// The plant file to write: .json or .toml
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "out")]
    force: bool,
    /// What parts the cells: one character, `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = |text: &str| TableOptions::parse_delimiter(text).ok_or("give one character, `tab` or `space`"))]
    delimiter: Option<char>,
    /// The decimal mark: `point` or `comma` [default: detected]
    #[arg(long, value_name = "MARK", value_parser = |text: &str| Decimal::parse(text).ok_or("give `point` or `comma`"))]
    decimal: Option<Decimal>,
}

#[derive(serde::Serialize)]
struct PlantFile<'a> {
    format: u64,
    continuous: bool,
    /// It only records how the logs were sampled.
    dt: Option<f64>,
    time: &'a [LogTime],
    state_names: &'a [String],
    input_names: &'a [String],
    #[serde(flatten)]
    model: &'a Identified,
    splits: &'a [Split],
    warnings: &'a [String],
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let states = Column::parse_list(&args.states).context("--states")?;
    let inputs = Column::parse_list(&args.inputs).context("--inputs")?;
    let mut options = LogOptions::default();
    (options.table.delimiter, options.table.decimal) = (args.delimiter, args.decimal);
    options.time = args.time.as_deref().map(Column::parse).transpose().context("--time")?;
    (options.time_unit, options.resample) = (args.time_unit, args.resample);
    options.shift = args.shift.as_deref().map_or(Ok(Vec::new()), Column::parse_list).context("--shift")?;
    options.keep_all = args.keep_all;
    let logs = options.read(&args.logs, &states, &inputs)?;
    output::warn(&logs.warnings);
    let model = dolqr_sysid::identify_with_lags(&logs.logs, args.intercept, args.lags)?;
    output::warn(&model.warnings);
    let file = PlantFile {
        format: dolqr_scenario::FORMAT,
        continuous: false,
        dt: logs.sample_time,
        time: &logs.times,
        state_names: &model.state_names(&logs.states, &logs.inputs),
        input_names: &logs.inputs,
        model: &model,
        splits: &logs.splits,
        warnings: &[&logs.warnings[..], &model.warnings].concat(),
    };
    args.out.as_ref().map_or(Ok(()), |path| file.save(path, args.force))?;
    output.print(&file, || file.describe())?;
    output::note(
        &args.out.as_ref().map_or("To keep this as a plant file, add --out plant.json".into(), |path| {
            format!("Wrote {}", path.display())
        }),
    );
    Ok(())
}

impl PlantFile<'_> {
    fn save(&self, path: &Path, force: bool) -> Result<()> {
        let text = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "json" => serde_json::to_string_pretty(self)? + "\n",
            "toml" => toml::to_string(self)?,
            _ => return Err(refuse(format!("--out must end in .json or .toml, but is {}", path.display()))),
        };
        if force && path.exists() {
            return Ok(dolqr_runner::write_atomically(path, text.as_bytes())?);
        }
        crate::folder::write_new(path, &text, "give another name, or replace it with --force")
    }

    fn describe(&self) -> String {
        let (model, errors) = (self.model, &self.model.standard_errors);
        let row = |values: &[f64]| Matrix::from_row_slice(1, values.len(), values);
        let estimate = |name: &str, value: &Matrix, error: &Matrix| {
            output::matrix(name, value) + &output::matrix("with standard errors", error)
        };
        let offset = if errors.intercept.is_some() { " + c" } else { "" };
        let mut parts = vec![
            self.time.iter().map(|time| format!("{}: {}\n", time.file, time.description)).collect(),
            format!(
                "x' = A x + B u{offset} + w, from {} transitions\nx: {}\nu: {}\n",
                model.transitions,
                self.state_names.join(", "),
                self.input_names.join(", ")
            ),
            estimate("A", &model.a, &errors.a),
            estimate("B", &model.b, &errors.b),
            errors.intercept.as_ref().map_or(
                "No intercept was fitted. If the logs are not centred on an equilibrium, add --intercept.\n"
                    .into(),
                |error| estimate("c, which a simulation leaves out", &row(&model.intercept), &row(error)),
            ),
            output::matrix("W", &model.noise),
        ];
        parts.extend(model.initial_gain.as_ref().map(|gain| output::matrix("K0, for u = +K0 x", gain)));
        parts.push(output::matrix("Q, by the range of each state in the logs", &model.state_cost));
        parts.push(output::matrix("R, by the range of each input", &model.input_cost));
        parts.push(model.held_out.as_ref().map_or(
            "The logs are too short or too flat for a held-out fit.\n".into(),
            |fit| {
                let errors = self.state_names.iter().zip(fit.rms_error.iter().zip(&fit.no_change_rms_error));
                let lines: String = errors
                    .map(|(name, (own, plain))| {
                        format!(
                            "  {name}: {}, against {} for predicting no change\n",
                            number(*own),
                            number(*plain)
                        )
                    })
                    .collect();
                format!(
                    "Held-out fit: one-step RMS error on the last {} transitions\n{lines}",
                    fit.transitions
                )
            },
        ));
        parts.join("\n")
    }
}
