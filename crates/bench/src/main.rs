//! `cargo xtask bench`: compares the projection backends, and measures how the simulator scales.

mod arguments;
mod backends;
mod findings;
mod journal;
mod learner;
mod record;
mod render;

use anyhow::Result;
use arguments::Arguments;
use clap::Parser;
use dolqr_bench::{scenarios, system};
use record::Record;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    match compare(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            let is_bad_input = error.is::<dolqr_scenario::Error>()
                || matches!(error.downcast_ref(), Some(dolqr_bench::Error::Scenario(_)));
            ExitCode::from(if is_bad_input { 2 } else { 1 })
        }
    }
}

fn compare(arguments: &Arguments) -> Result<()> {
    if let Some(horizon) = arguments.peak_memory {
        system::peak_memory(horizon)?.inspect(|bytes| println!("{bytes}"));
        return Ok(());
    }
    let mut record = Record::open(arguments)?;
    if !arguments.adaptive {
        backends::compare(arguments, &mut record)?;
    }
    if !arguments.names_workloads() {
        if !arguments.no_adaptive {
            measure_adaptive(arguments, &mut record)?;
        }
        if !arguments.quick && !arguments.adaptive {
            measure_scaling(&mut record)?;
        }
    }
    record.finish()
}

fn measure_adaptive(arguments: &Arguments, record: &mut Record<'_>) -> Result<()> {
    let (rounds, delay) = (if arguments.quick { 1 } else { 5 }, arguments.dead_time);
    for &states in arguments.states() {
        record.add(
            &format!("adaptive, d = {states}"),
            || learner::measure(&scenarios::chain(states)?.resolve()?, rounds, true),
            |findings, row| findings.adaptive.push(row),
        )?;
    }
    if delay > 0 {
        record.add(
            &format!("adaptive, with a dead time of {delay}"),
            || learner::measure(&scenarios::process_loop(delay)?.resolve()?, rounds, false),
            |findings, row| findings.adaptive_dead_time = Some((delay, row)),
        )?;
    }
    if !arguments.quick {
        let fleets = [20, 2000];
        record.add(
            "adaptive, by the number of agents",
            || learner::steps_on_rings(fleets),
            |findings, times| findings.adaptive_ring.extend(fleets.into_iter().zip(times)),
        )?;
    }
    Ok(())
}

fn measure_scaling(record: &mut Record<'_>) -> Result<()> {
    record.add(
        "threads",
        || Ok(system::thread_speedup(8)?),
        |findings, ratio| findings.thread_speedup = Some(ratio),
    )?;
    let fleets = [100, 10_000];
    record.add(
        "agents",
        || Ok(system::steps_on_rings(fleets, 1000)?),
        |findings, times| findings.ring.extend(fleets.into_iter().zip(times)),
    )?;
    for horizon in [60_000, 600_000] {
        record.add(
            &format!("memory, T = {horizon}"),
            || peak_memory(horizon),
            |findings, bytes| findings.memory.extend(bytes.map(|bytes| (horizon, bytes))),
        )?;
    }
    Ok(())
}

fn peak_memory(horizon: u64) -> Result<Option<u64>> {
    let child = Command::new(std::env::current_exe()?).arg(format!("--peak-memory={horizon}")).output()?;
    Ok(String::from_utf8_lossy(&child.stdout).trim().parse().ok())
}
