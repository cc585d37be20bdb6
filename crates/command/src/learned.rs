//! `dolqr margins` and `dolqr export`, on what an agent has learned.

use crate::exit::refuse;
use crate::output::{self, Output};
use anyhow::Result;
use dolqr_agent::{Agent, Export, Snapshot};
use serde_json::json;
use std::io::Read;
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 1 << 30;
const PLANS: &str =
    "this agent plans, so its linear law and those margins are only for the steps at which a plan fails";

#[derive(clap::Args)]
struct Saved {
    /// A node's state file, or an agent that was saved with `to_bytes`
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Names for the outputs, with commas between
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    outputs: Vec<String>,
    /// Names for the inputs
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    inputs: Vec<String>,
}

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  dolqr margins oven.state --outputs temperature --inputs heater

A running node keeps its --state file whole, so it need not stop.")]
pub(crate) struct MarginsArgs {
    #[command(flatten)]
    saved: Saved,
}

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  dolqr export oven.state --out firmware --prefix oven --float")]
pub(crate) struct ExportArgs {
    #[command(flatten)]
    saved: Saved,
    #[command(flatten)]
    code: CodeArgs,
    /// Leave out the guard's cap on the distance from the fallback's action
    #[arg(long)]
    no_cap: bool,
}

/// Where and how to write a law.
#[derive(clap::Args)]
pub(crate) struct CodeArgs {
    /// The folder to write
    #[arg(long, value_name = "DIR", default_value = "law")]
    out: PathBuf,
    /// Replace files of the same names there
    #[arg(long)]
    force: bool,
    /// Starts the name of each symbol, and of each file of code
    #[arg(long, value_name = "NAME", default_value = "dolqr")]
    prefix: String,
    /// Compute in `float` and REAL, in place of `double` and LREAL
    #[arg(long)]
    float: bool,
}

impl CodeArgs {
    pub(crate) fn options(&self) -> Result<Export> {
        let mut options = Export::default();
        (options.prefix, options.float) = (self.prefix.clone(), self.float);
        Ok(options.check().map(|()| options)?)
    }

    /// Gives the paths.
    pub(crate) fn write(&self, files: &[(String, String)]) -> Result<Vec<String>> {
        let mut paths = files.iter().map(|(name, _)| self.out.join(name));
        if let Some(taken) = paths.find(|path| !self.force && path.exists()) {
            let advice = "give another --out, or replace it with --force";
            return Err(refuse(format!("{} already exists: {advice}", taken.display())));
        }
        let written = dolqr_agent::write_files(&self.out, files)?;
        let written: Vec<String> = written.iter().map(|path| path.display().to_string()).collect();
        output::note(&format!("Wrote {}", written.join(", ")));
        Ok(written)
    }
}

fn agent(path: &Path) -> Result<Agent> {
    let blame = |cause: &dyn std::fmt::Display| refuse(format!("{}: {cause}", path.display()));
    if !path.metadata().map_err(|error| blame(&error))?.is_file() {
        return Err(blame(&"is not a file"));
    }
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes));
    read.map_err(|error| blame(&error))?;
    if bytes.starts_with(b"dolqr-node") {
        return dolqr_node::saved_agent(path).map_err(|error| refuse(error.to_string()));
    }
    Agent::from_bytes(&bytes).map_err(|error| blame(&error))
}

impl Saved {
    fn snapshot(&self) -> Result<Snapshot> {
        let mut snapshot = agent(&self.file)?.snapshot();
        (snapshot.names.outputs, snapshot.names.inputs) = (self.outputs.clone(), self.inputs.clone());
        Ok(snapshot)
    }
}

pub(crate) fn margins(args: &MarginsArgs, output: Output) -> Result<()> {
    let snapshot = args.saved.snapshot()?;
    let names = snapshot.names.complete(snapshot.model()?.shape())?;
    let (margins, responses) = (snapshot.margins()?, snapshot.step_responses(None)?);
    output::warn(snapshot.plans().then_some(PLANS));
    let all = json!({ "margins": margins, "responses": responses, "dt": snapshot.law()?.sample_time });
    output.print(&all, || dolqr_tuning::describe(&margins, &responses, &names))
}

pub(crate) fn export(args: &ExportArgs, output: Output) -> Result<()> {
    let (mut options, snapshot) = (args.code.options()?, args.saved.snapshot()?);
    options.cap = !args.no_cap;
    let files = args.code.write(&snapshot.export(&options)?)?;
    output::warn(snapshot.plans().then_some(PLANS));
    let margins = snapshot.model.as_ref().map(|_| snapshot.margins()).transpose()?;
    match &margins {
        None => output::warn(["the agent has no model, so this law is only its fallback"]),
        Some(margins) if !margins.stable => output::warn(["this law is unstable on the agent's own model"]),
        Some(margins) if !margins.determined => {
            output::warn(["an input has shown no effect yet, so this law's margins are not known"])
        }
        Some(_) => {}
    }
    output.print(&json!({ "files": files, "margins": margins }), String::new)
}
