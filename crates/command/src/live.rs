//! `dolqr node` and `dolqr fleet`, which need the feature `zenoh`.

mod descriptors;
pub(crate) mod fleet;
pub(crate) mod node;
mod supervision;

use crate::overrides::ScenarioArgs;
use crate::watch::{self, Detail};
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dolqr_node::{Mode, Monitor, Settings};
use dolqr_scenario::{Design, Draft};
use serde::{Deserialize, Serialize};
use std::net::SocketAddr;
use std::time::Duration;

/// What both commands take.
#[derive(clap::Args)]
struct Common {
    /// What controls the fleet
    #[arg(long, value_name = "NAME", value_parser = crate::entrant::algorithm())]
    algorithm: Option<String>,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    pace: Pace,
    /// Serve the live view, for `dolqr watch`, and Prometheus metrics at HOST:PORT, or at a port of 127.0.0.1
    #[arg(long, value_name = "ADDRESS", value_parser = watch::address)]
    monitor: Option<SocketAddr>,
}

impl Common {
    fn draft(&self) -> Result<Draft> {
        self.scenario.draft(self.algorithm.as_deref())
    }
}

#[derive(clap::Args, Clone, Copy, Serialize, Deserialize)]
struct Pace {
    /// Whether each round waits for every neighbour, or never waits
    #[arg(long, default_value = "lock-step", value_parser = mode())]
    mode: Mode,
    /// The time between a simulated plant's steps [default: 0.001 in real-time, none in lock-step]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    period: Option<Duration>,
    /// How long lock-step waits for a neighbour; one that is silent for a quarter of it is reported as lost [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
}

impl Pace {
    fn settings(self, agent: usize, run: &str, trial: usize) -> Settings {
        let mut settings = Settings::new(agent);
        (settings.run, settings.trial) = (run.into(), trial);
        (settings.mode, settings.period) = (self.mode, self.period);
        settings.timeout = self.timeout.unwrap_or(settings.timeout);
        settings
    }
}

fn mode() -> impl TypedValueParser<Value = Mode> {
    PossibleValuesParser::new(["lock-step", "real-time"])
        .try_map(|name| serde_json::from_value::<Mode>(name.into()))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0 to 1e9, such as 0.001")
}

/// Refuses a scenario that processes cannot run, and prints the warnings about one that they can.
fn admit(design: &Design) -> Result<()> {
    let ignored = dolqr_node::check(design)?;
    crate::output::warn(design.warnings().iter().chain(&ignored));
    Ok(())
}

/// Gives a node a monitor, and serves that. Returns the address with its port.
fn serve_monitor(address: SocketAddr, settings: &mut Settings) -> Result<SocketAddr> {
    let (monitor, agent) = (settings.monitor.insert(Monitor::default()).clone(), settings.agent);
    watch::serve(address, move |detail: Option<Detail>| {
        let from = detail.filter(|detail| detail.agent == agent).map(|detail| detail.from);
        let Some(mut status) = monitor.status(from) else { return Vec::new() };
        if let Some(events) = status["events"].as_array_mut().filter(|_| detail.is_some() && from.is_none()) {
            events.drain(..events.len().saturating_sub(1));
        }
        vec![status]
    })
}

/// Prints one line of JSON, for a program that reads lines. It may have stopped reading.
fn print_line(value: &impl Serialize) -> Result<()> {
    let line = serde_json::to_string(value)? + "\n";
    crate::output::Output { json: false }.print(&(), || line)
}
