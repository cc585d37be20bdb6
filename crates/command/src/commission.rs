//! `dolqr commission`.

use crate::learned::CodeArgs;
use crate::logs::LogArgs;
use crate::output::{self, Output};
use anyhow::Result;
use dolqr_scenario::Resample;
use dolqr_tuning::Brief;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr commission log.csv --outputs temperature --inputs heater --input-min 0 --input-max 100
  dolqr commission loop.csv --outputs PV --inputs OP --targets SP --signals feed --out law --float

A list of numbers has one for each input, or one for all. The log needs steps in each input, or in its target.")]
pub(crate) struct Args {
    #[command(flatten)]
    logs: LogArgs,
    /// The columns of the present controller's targets, from which its gains are fitted to compare with
    #[arg(long, value_name = "COLS")]
    targets: Option<String>,
    /// The present controller's gains, for u = kp e + ki (integral of e) + kd de/dt, with e = target - y and t in seconds
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    kp: Vec<f64>,
    /// See --kp
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    ki: Vec<f64>,
    /// See --kp
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    kd: Vec<f64>,
    /// The least value of each input [default: the log's]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    input_min: Vec<f64>,
    /// The greatest value of each input [default: the log's]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    input_max: Vec<f64>,
    /// The most that each input may move in a step of the law
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    input_rate: Vec<f64>,
    /// The law's sample time, such as 5 or 200ms: a whole number of the log's steps [default: chosen]
    #[arg(long, value_name = "STEP", value_parser = seconds)]
    dt: Option<f64>,
    /// The least gain margin
    #[arg(long, value_name = "FACTOR", default_value_t = Brief::default().gain_margin)]
    gain_margin: f64,
    /// The share of its range by which noise may move an input in a step. More gives a quicker law
    #[arg(long, value_name = "SHARE", default_value_t = Brief::default().jitter)]
    jitter: f64,
    #[command(flatten)]
    code: CodeArgs,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    match Resample::parse(text) {
        Some(Resample::Every(step)) => Ok(step),
        _ => Err("give seconds, or a step such as 200ms"),
    }
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let (options, logs) = (args.code.options()?, args.logs.read(args.targets.as_deref())?);
    let mut brief = Brief::default();
    (brief.dt, brief.gain_margin, brief.has_targets) = (args.dt, args.gain_margin, args.targets.is_some());
    [brief.input_min, brief.input_max, brief.input_rate] =
        [&args.input_min, &args.input_max, &args.input_rate].map(Vec::clone);
    brief.jitter = args.jitter;
    brief.pid = [&args.kp, &args.ki, &args.kd].map(Vec::clone);
    let mut tuned = dolqr_tuning::tune(&logs, &brief)?;
    output::warn(&tuned.warnings);
    tuned.warnings.splice(0..0, logs.warnings);
    let mut summary = tuned.to_json();
    summary["files"] = args.code.write(&tuned.files(&options)?)?.into();
    output.print(&summary, || tuned.to_text())
}
