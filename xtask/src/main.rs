//! The workspace's own tasks, run by `cargo xtask`.

mod bench;
mod install;
mod race;
mod reproduce;
mod scripts;
mod semver;
mod sheet;
mod trials;

use clap::Parser;
use std::process::{Command, ExitCode};

/// The workspace's own tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Runs the paper's experiment, and writes its Table I and its three figures.
    Reproduce(reproduce::Arguments),
    /// Runs `adaptive` on published and random plants, with delay, noise, offsets, limits and change.
    Trials(trials::Arguments),
    /// Judges `adaptive` by its worst runs on generated process loops, random plants and upsets.
    Census(trials::census::Arguments),
    /// Races dolqr's algorithms against published ones, over the first steps.
    Race(race::Arguments),
    /// Compares the projection backends, and measures how the simulator scales.
    Bench(bench::Arguments),
    /// Times the planner from Python, beside DAQP and OSQP.
    PlanBench(scripts::Arguments),
    /// Heats OCHRE's simulated house with an agent and with thermostats.
    Ochre(scripts::Arguments),
    /// Holds the public Rust API to that of each release.
    Semver(semver::Arguments),
    /// Installs dolqr in each way that the docs give, and runs it outside the checkout.
    Install(install::Arguments),
    /// Runs everything that continuous integration does.
    Ci,
}

/// A fault in what was asked for, which exits with status 2.
#[derive(Debug)]
struct Refusal(String);

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments).map(|()| ExitCode::SUCCESS),
        Task::Trials(arguments) => trials::run(&arguments).map(|()| ExitCode::SUCCESS),
        Task::Census(arguments) => trials::census::run(&arguments).map(|()| ExitCode::SUCCESS),
        Task::Race(arguments) => race::run(&arguments).map(|()| ExitCode::SUCCESS),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::PlanBench(arguments) => scripts::PLANNER.run(&arguments),
        Task::Ochre(arguments) => scripts::OCHRE.run(&arguments),
        Task::Semver(arguments) => semver::run(&arguments),
        Task::Install(arguments) => install::run(&arguments).map(|()| ExitCode::SUCCESS),
        Task::Ci => {
            bench::forward(Command::new("bash").arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/run")))
        }
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(if error.is::<Refusal>() { 2 } else { 1 })
    })
}
