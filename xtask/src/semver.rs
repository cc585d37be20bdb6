//! `cargo xtask semver` builds `dolqr-released`, which uses every public item of each release.

use crate::bench::forward;
use anyhow::Result;
use std::process::{Command, ExitCode};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Includes Zenoh's items, which takes minutes the first time.
    #[arg(long)]
    zenoh: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<ExitCode> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    // A build, unlike a check, reuses what `cargo test` has compiled.
    cargo.args(["build", "--package", "dolqr-released"]);
    if arguments.zenoh {
        cargo.args(["--features", "zenoh"]);
    }
    let status = forward(&mut cargo)?;
    if status == ExitCode::SUCCESS {
        let but = if arguments.zenoh { "" } else { ", apart from Zenoh's items, which `--zenoh` adds" };
        println!("The public API of 0.1.0 and 0.2.0 was checked and holds{but}.");
    } else {
        eprintln!("An error in tests/released is a break of the API of 0.1.0 or 0.2.0: mend the library.");
    }
    Ok(status)
}
