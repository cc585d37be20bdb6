//! The `dolqr` command. It has no public API: the package `dolqr` has the program, and the library.

mod check;
mod commission;
mod compare;
mod entrant;
#[cfg(all(any(feature = "clarabel", feature = "zenoh"), target_os = "linux"))]
mod environment;
mod exit;
mod folder;
mod identify;
mod init;
mod learned;
#[cfg(feature = "zenoh")]
mod live;
mod logs;
mod output;
mod overrides;
mod progress;
mod report;
mod run;
mod solve;
mod watch;

use clap::{CommandFactory, Parser, Subcommand};
use output::Output;
use std::process::ExitCode;
#[cfg(not(feature = "zenoh"))]
use {Ignored as FleetArgs, Ignored as NodeArgs};
#[cfg(feature = "zenoh")]
use {live::fleet::Args as FleetArgs, live::node::Args as NodeArgs};

/// Distributed online LQR: a network of agents learns to control one kind of linear plant.
#[derive(Parser)]
#[command(
    name = "dolqr",
    bin_name = "dolqr",
    version,
    after_help = "\
Examples:
  dolqr init demo.toml      Write a scenario
  dolqr check demo.toml     Explain it
  dolqr run demo.toml       Simulate it, and write results/demo/report.html

Every gain is for the law u = +K x. MATLAB and python-control use u = -K x.
Exit status: 0 done, 2 bad input or usage, 1 anything else."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print exactly one JSON object on standard output
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write a commented scenario that runs in seconds
    Init(init::Args),
    /// Validate and explain a scenario without running it
    Check(check::Args),
    /// Simulate a scenario, and write its results and report
    Run(run::Args),
    /// Simulate several algorithms on the same random numbers
    Compare(compare::Args),
    /// Merge shards, or write the report of a run or a comparison again
    Report(report::Args),
    /// Fit a plant to logs by least squares
    Identify(identify::Args),
    /// Design a law from a plant's log, and write its report and its code
    Commission(Box<commission::Args>),
    /// Show a saved agent's model, and the margins of its law
    Margins(learned::MarginsArgs),
    /// Write a saved agent's law as C, structured text and JSON
    Export(learned::ExportArgs),
    /// Solve the Riccati equation for the optimal gain
    Lqr(solve::LqrArgs),
    /// Project a point on the feasible set of the LQR semidefinite program
    Project(solve::ProjectArgs),
    /// Run one agent as a process on a network (needs the feature `zenoh`)
    Node(Box<NodeArgs>),
    /// Run one node process for each agent, on loopback (needs the feature `zenoh`)
    Fleet(Box<FleetArgs>),
    /// Serve a live, read-only page for running nodes or a fleet
    Watch(watch::Args),
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  dolqr completions bash > ~/.local/share/bash-completion/completions/dolqr
  dolqr completions fish > ~/.config/fish/completions/dolqr.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The arguments of a command that this build lacks, so that the refusal names the true cause.
#[cfg(not(feature = "zenoh"))]
#[derive(clap::Args)]
struct Ignored {
    #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<std::ffi::OsString>,
}

impl Command {
    fn execute(self, output: Output) -> anyhow::Result<()> {
        match self {
            Self::Init(args) => init::execute(&args, output),
            Self::Check(args) => check::execute(&args, output),
            Self::Run(args) => run::execute(&args, output),
            Self::Compare(args) => compare::execute(&args, output),
            Self::Report(args) => report::execute(&args, output),
            Self::Identify(args) => identify::execute(&args, output),
            Self::Commission(args) => commission::execute(&args, output),
            Self::Margins(args) => learned::margins(&args, output),
            Self::Export(args) => learned::export(&args, output),
            Self::Lqr(args) => solve::lqr(&args, output),
            Self::Project(args) => solve::project(&args, output),
            #[cfg(feature = "zenoh")]
            Self::Node(args) => live::node::execute(&args, output),
            #[cfg(feature = "zenoh")]
            Self::Fleet(args) => live::fleet::execute(&args, output),
            #[cfg(not(feature = "zenoh"))]
            Self::Node(_) | Self::Fleet(_) => Err(exit::refuse(
                "`node` and `fleet` need the feature `zenoh`, which is not in this build: rebuild with `--features zenoh`",
            )),
            Self::Watch(args) => watch::execute(&args, output),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "dolqr", &mut script);
                let script = String::from_utf8(script)?;
                output.print(&serde_json::json!({ "script": script }), || script.clone())
            }
        }
    }
}

/// Runs the command line of this process.
#[doc(hidden)]
pub fn main() -> ExitCode {
    // The last digits of OpenBLAS's sums depend on its number of threads.
    #[cfg(all(feature = "clarabel", target_os = "linux"))]
    environment::restart_with("OPENBLAS_NUM_THREADS", "1");
    // A command line that is refused must still honour `--json`.
    let asked = Output { json: std::env::args_os().any(|argument| argument == "--json") };
    match Cli::try_parse() {
        Ok(Cli { command, json }) => {
            let outcome = progress::survive_file_size_limit().and_then(|()| command.execute(Output { json }));
            outcome.map_or_else(|error| exit::fail(&error, asked).into(), |()| ExitCode::SUCCESS)
        }
        Err(error) => exit::usage(&error, asked).into(),
    }
}
