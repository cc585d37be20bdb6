//! `cargo xtask bench` hands over to `dolqr-bench`, so that only this task needs a BLAS.

use anyhow::{Context, Result};
use std::ffi::OsString;
use std::process::{Command, ExitCode};

/// The arguments of `dolqr-bench`, which `--help` lists.
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub(crate) struct Arguments {
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    forwarded: Vec<OsString>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<ExitCode> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(["run", "--release", "--package", "dolqr-bench"]);
    if !arguments.forwarded.iter().any(|argument| argument == "--no-clarabel") {
        cargo.args(["--features", "clarabel"]);
    }
    // OpenBLAS reads this before `main`, so the benchmark cannot set it itself.
    cargo.env("OPENBLAS_NUM_THREADS", "1").arg("--").args(&arguments.forwarded);
    forward(&mut cargo)
}

/// Runs a command to its end, and takes over its exit status.
pub(crate) fn forward(command: &mut Command) -> Result<ExitCode> {
    let status =
        command.status().with_context(|| format!("cannot start {}", command.get_program().display()))?;
    Ok(ExitCode::from(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1)))
}
