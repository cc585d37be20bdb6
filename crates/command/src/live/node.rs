//! `dolqr node`.

use super::{Common, admit, print_line, serve_monitor, supervision};
use crate::exit::{self, refuse};
use crate::output::{self, Output, number};
use anyhow::Result;
use dolqr_core::Matrix;
use dolqr_node::{Endpoints, Notice, Report, Settings, Tls, ZenohLink};
use dolqr_scenario::Design;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Plant {
    /// The scenario's plant, simulated
    Sim,
    /// Another program, in JSON lines on standard input and output
    Stdio,
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr node pair.toml --id 0 --listen tcp/127.0.0.1:7447
  dolqr node pair.toml --id 1 --connect tcp/127.0.0.1:7447

With --plant stdio, write {\"state\": [...]} to get {\"action\": [...]}, and then {\"Q\": ..., \"R\": ...}.
A state of null is a step with no measurement.
Lines may also give \"move\", \"target\", \"expect\", \"applied\" and \"mode\". An operator's lines are
{\"ask\": \"status\"}, \"events\" or \"margins\", {\"export\": FOLDER}, {\"join\": J} and {\"leave\": J}.
Each gets one line in reply. docs/fleet.md has the rest.")]
pub(crate) struct Args {
    /// This agent's number, from 0
    #[arg(long, value_name = "I")]
    id: usize,
    /// Where neighbours reach this node, as tcp/HOST:PORT or tls/HOST:PORT [default: a free port of 127.0.0.1]
    #[arg(long, value_name = "ENDPOINT")]
    listen: Vec<String>,
    /// A neighbour to dial. Of two neighbours, at least one must dial the other. May be repeated
    #[arg(long, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// As a newcomer, whose --id is beyond the scenario's network, a member to join. May be repeated
    #[arg(long, value_name = "J")]
    join: Vec<usize>,
    /// With a simulated plant, obey an operator's JSON lines on standard input
    #[arg(long)]
    orders: bool,
    /// What the agent controls
    #[arg(long, value_enum, default_value = "sim")]
    plant: Plant,
    /// Save the node's state here, and go on from it if it exists
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// The time between saves [default: 1]
    #[arg(long, value_name = "SECONDS", value_parser = super::seconds, requires = "state")]
    save_every: Option<Duration>,
    /// A name that tells this fleet from others of the same scenario
    #[arg(long, value_name = "NAME")]
    run: Option<String>,
    /// The trial whose random numbers to use, from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    trial: usize,
    /// For mutual TLS: the certificate of the fleet's authority
    #[arg(long, value_name = "PEM", requires_all = ["tls_cert", "tls_key"])]
    tls_ca: Option<PathBuf>,
    /// This agent's certificate, with the common name agent-I
    #[arg(long, value_name = "PEM", requires = "tls_ca")]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "PEM", requires = "tls_ca")]
    tls_key: Option<PathBuf>,
    /// With TLS, an agent that is no neighbour yet, but may join later. May be repeated
    #[arg(long, value_name = "J", requires = "tls_ca")]
    admit: Vec<usize>,
    /// Take all settings from `dolqr fleet`, on standard input
    #[arg(long, hide = true)]
    supervised: bool,
    #[command(flatten)]
    common: Common,
}

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = self.common.pace.settings(self.id, self.run.as_deref().unwrap_or(""), self.trial);
        (settings.state_file, settings.join) = (self.state.clone(), self.join.clone());
        settings.save_every = self.save_every.unwrap_or(settings.save_every);
        settings
    }

    fn open(&self, design: &Design) -> Result<(Settings, ZenohLink)> {
        let member = self.join.is_empty().then(|| design.agent(self.id, 0));
        let member = member.transpose().map_err(dolqr_node::Error::from)?;
        let known = member.iter().flat_map(|agent| agent.contacts().chain(agent.neighborhood().listeners()));
        let neighbors = BTreeSet::from_iter(known).len() + self.join.len() + self.admit.len();
        // Closing the socket of a frozen neighbour blocks one of Zenoh's two receiving threads for ten seconds.
        #[cfg(target_os = "linux")]
        if neighbors > 1 {
            let threads = format!("(rx: (worker_threads: {}))", neighbors + 1);
            crate::environment::restart_with("ZENOH_RUNTIME", &threads);
        }
        admit(design)?;
        if self.state.is_none() && member.is_some_and(|agent| agent.fleet().shared_max.is_some()) {
            output::warn([
                "without --state, a restart while the neighbours are out of reach can break shared_max: the node would not know what it had lent",
            ]);
        }
        super::descriptors::make_room(neighbors)?;
        let mut endpoints = Endpoints::default();
        (endpoints.timeout, endpoints.admit) = (self.common.pace.timeout, self.admit.clone());
        (endpoints.listen, endpoints.connect) = (self.listen.clone(), self.connect.clone());
        if let (Some(authority), Some(certificate), Some(key)) = (&self.tls_ca, &self.tls_cert, &self.tls_key)
        {
            endpoints.tls = Some(Tls::new(authority, certificate, key));
        }
        output::warn(endpoints.warnings());
        let mut settings = self.settings();
        let link = ZenohLink::for_node(design, &settings, &endpoints)?;
        if let Some(address) = self.common.monitor {
            let served = serve_monitor(address, &mut settings)?;
            output::note(&format!("agent {} can be watched at http://{served}/", self.id));
        }
        link.endpoints()
            .iter()
            .for_each(|place| output::note(&format!("agent {} listens on {place}", self.id)));
        Ok((settings, link))
    }

    fn simulate(&self, output: Output) -> Result<()> {
        if !self.join.is_empty() {
            return Err(refuse("the scenario has no plant for a newcomer, so --join needs --plant stdio"));
        }
        let scenario = self.common.draft()?.resolve()?;
        let (settings, link) = self.open(scenario.design())?;
        if self.orders {
            let (input, replies) = (std::io::stdin(), std::io::stdout());
            let run =
                dolqr_node::run_simulated_with_orders(&scenario, &settings, &link, input, replies, tell);
            return print_line(&run?.0);
        }
        let (report, _) = dolqr_node::run_simulated(&scenario, &settings, &link, tell)?;
        output.print(&report, || text(&report))
    }

    fn serve(&self) -> Result<()> {
        if self.common.pace.period.is_some() {
            return Err(refuse(
                "--period is for a simulated plant: with --plant stdio, the plant sets the pace",
            ));
        }
        let design = self.common.draft()?.design()?;
        let ((settings, link), input, replies) = (self.open(&design)?, std::io::stdin(), std::io::stdout());
        print_line(&dolqr_node::run_stdio(&design, &settings, &link, input, replies, tell)?)
    }
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    match args.plant {
        _ if args.supervised => supervision::obey(args.id),
        Plant::Sim => args.simulate(output),
        // The plant reads lines, so a failure is one line too, with or without `--json`.
        Plant::Stdio => args.serve().or_else(|error| {
            let status = exit::fail(&error, Output { json: false });
            print_line(&serde_json::json!({ "error": format!("{error:#}"), "status": status }))?;
            std::process::exit(status.into())
        }),
    }
}

fn tell(notice: Notice) {
    if notice.is_warning() { output::warn([notice]) } else { output::note(&notice.to_string()) }
}

fn text(report: &Report) -> String {
    let Report { agent, record, gain, law, .. } = report;
    let ending = if report.diverged { ", and then its plant diverged" } else { "" };
    let mut text = format!("Agent {agent} made {} steps{ending}.\n", record.steps);
    for neighbor in &report.neighbors {
        text += &format!(
            "It heard agent {} in {} rounds, and missed it in {}.\n",
            neighbor.agent, neighbor.heard, neighbor.missed
        );
    }
    if let (Some(rate), Some(bytes), Some(time)) =
        (report.rounds_per_second, report.bytes_per_round, report.state_to_action)
    {
        text += &format!(
            "{} rounds a second, {bytes:.0} bytes a round, and 99% of actions within {:.0} us of their state.\n",
            number(rate),
            time.p99_us
        );
    }
    text += &findings(report);
    let show = |title: String, rows: &[Vec<f64>]| {
        output::matrix(&title, &Matrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column]))
    };
    text += &show("K, for u = +K x".into(), gain);
    for (lag, gain) in law.measurements.iter().enumerate().skip(1) {
        text += &show(format!("Its gain on x[t-{lag}]"), gain);
    }
    for (lag, gain) in (1..).zip(&law.actions) {
        text += &show(format!("Its gain on u[t-{lag}]"), gain);
    }
    text.extend(law.fallback_state.iter().map(|gain| show("Its gain on the state of K0".into(), gain)));
    if law.bias.iter().any(|value| *value != 0.0) {
        text += &show("Its bias".into(), std::slice::from_ref(&law.bias));
    }
    text
}

/// A sentence for each thing that the agent found.
fn findings(Report { record, .. }: &Report) -> String {
    let causes = record.fallback_counts.iter();
    let mut found: Vec<_> =
        causes.map(|(cause, count)| format!("It went back to K0 {count} time(s) because {cause}.")).collect();
    if record.steps_at_limits > 0 {
        found.push(format!("{} of its actions were cut to the limits.", record.steps_at_limits));
    }
    if record.rescues > 0 {
        found.push(format!("K0 lost the plant, and it had to rescue it {} time(s).", record.rescues));
    }
    found.extend(record.last_change.map(|step| {
        format!("It noticed {} change(s) of its plant, the last near step {step}.", record.changes)
    }));
    let wary = record.trust.filter(|trust| *trust < 1.0);
    found.extend(wary.map(|trust| format!("It pools data with {:.0}% of its neighbours.", 100.0 * trust)));
    found.iter().map(|sentence| format!("{sentence}\n")).collect()
}
