//! `dolqr identify`.

use crate::exit::refuse;
use crate::logs::LogArgs;
use crate::output::{self, Output, number};
use anyhow::Result;
use dolqr_core::Matrix;
use dolqr_scenario::{LogTime, Split};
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
    #[command(flatten)]
    logs: LogArgs,
    /// Also fit the constant c of x' = A x + B u + c + w, for logs that are not centred
    #[arg(long)]
    intercept: bool,
    /// Also fit this many past steps, for a delay or hidden states; `auto` lets the data choose
    #[arg(long, value_name = "N", default_value = "0", value_parser = |text: &str| Lags::parse(text).ok_or("give a whole number or `auto`"))]
    lags: Lags,
    /// The plant file to write: .json or .toml
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "out")]
    force: bool,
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
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    signal_names: &'a [String],
    #[serde(flatten)]
    model: &'a Identified,
    splits: &'a [Split],
    warnings: &'a [String],
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let logs = args.logs.read(None)?;
    let model = dolqr_sysid::identify_with_lags(&logs.logs, args.intercept, args.lags)?;
    output::warn(&model.warnings);
    let file = PlantFile {
        format: dolqr_scenario::FORMAT,
        continuous: false,
        dt: logs.sample_time,
        time: &logs.times,
        state_names: &model.state_names(&logs.states, &[&logs.inputs[..], &logs.signals].concat()),
        input_names: &logs.inputs,
        signal_names: &logs.signals,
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
    if model.initial_gain.is_none() {
        output::note(
            "For a law that holds a target, try `dolqr commission`, which also chooses the sample time",
        );
    }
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
        let signals = if self.signal_names.is_empty() { "" } else { " + E s" };
        let offset = if errors.intercept.is_some() { " + c" } else { "" };
        let mut parts = vec![
            self.time.iter().map(|time| format!("{}: {}\n", time.file, time.description)).collect(),
            format!(
                "x' = A x + B u{signals}{offset} + w, from {} transitions\nx: {}\nu: {}\n",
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
        if !self.signal_names.is_empty() {
            parts.insert(
                4,
                estimate(&format!("E, for s: {}", self.signal_names.join(", ")), &model.e, &errors.e),
            );
        }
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
