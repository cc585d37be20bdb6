//! Both ends of the pipes between `dolqr fleet` and its nodes.
//!
//! A node reads a [`Brief`], says where it listens, and starts at the next line. It exits as soon as
//! its input closes, which the system does however the fleet ends.

use super::{Pace, print_line, serve_monitor};
use crate::exit::{is_bad_input, refuse};
use crate::output;
use anyhow::{Context, Result, anyhow, bail, ensure};
use dolqr_node::{Endpoints, Notice, Report, ZenohLink};
use dolqr_runner::Trace;
use dolqr_scenario::Draft;
use serde::{Deserialize, Serialize};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

#[derive(Serialize, Deserialize)]
pub(super) struct Brief {
    /// The scenario with its overrides, and the folder that its paths are relative to.
    pub(super) scenario: serde_json::Value,
    pub(super) folder: PathBuf,
    pub(super) fingerprint: String,
    pub(super) run: String,
    pub(super) trial: usize,
    pub(super) pace: Pace,
    pub(super) connect: Vec<String>,
    pub(super) is_watched: bool,
}

#[derive(Serialize, Deserialize)]
enum Event {
    /// For its neighbours, and for whoever watches it.
    Listening(String, Option<String>),
    Warning(String),
    Note(String),
    Done(Box<(Report, Trace)>),
    Failed {
        cause: String,
        bad_input: bool,
    },
}

/// The node's end. The fleet tells the user of any failure.
pub(super) fn obey(agent: usize) -> Result<()> {
    let (sender, orders) = channel();
    std::thread::Builder::new().spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).for_each(|line| drop(sender.send(line)));
        std::process::exit(1)
    })?;
    work(agent, &orders).or_else(|error| {
        print_line(&Event::Failed { cause: format!("{error:#}"), bad_input: is_bad_input(&error) })
    })
}

fn work(agent: usize, orders: &Receiver<String>) -> Result<()> {
    let brief: Brief = serde_json::from_str(&orders.recv()?)?;
    let scenario =
        crate::overrides::with_rival(Draft::from_value(brief.scenario, brief.folder))?.resolve()?;
    ensure!(scenario.fingerprint() == brief.fingerprint, "an input file changed while the fleet ran");
    let mut endpoints = Endpoints::default();
    (endpoints.connect, endpoints.timeout) = (brief.connect, brief.pace.timeout);
    let link = ZenohLink::open(scenario.design(), agent, &endpoints)?;
    let mut settings = brief.pace.settings(agent, &brief.run, brief.trial);
    let monitor =
        brief.is_watched.then(|| serve_monitor(crate::watch::ANY_PORT, &mut settings)).transpose()?;
    let endpoint = link.endpoints().pop().context("Zenoh listens nowhere")?;
    print_line(&Event::Listening(endpoint, monitor.map(|address| address.to_string())))?;
    orders.recv()?;
    let forward = |notice: Notice| {
        if notice.is_warning() {
            let _ = print_line(&Event::Warning(notice.to_string()));
        } else if let Notice::Back(_) = notice {
            let _ = print_line(&Event::Note(notice.to_string()));
        }
    };
    print_line(&Event::Done(Box::new(dolqr_node::run_simulated(&scenario, &settings, &link, forward)?)))
}

/// The fleet's end: the nodes of one trial. Dropping it kills them.
pub(super) struct Crew<'a> {
    nodes: Vec<Child>,
    /// `None` if a node's output ended, or made no sense, before it was done.
    events: Receiver<(usize, Option<Event>)>,
    stopped: &'a dyn Fn() -> bool,
}

impl<'a> Crew<'a> {
    /// `scenario` is only there to be seen in the list of processes.
    pub(super) fn start(scenario: &Path, agents: usize, stopped: &'a dyn Fn() -> bool) -> Result<Self> {
        let program = std::env::current_exe().context("cannot find this program, to start its nodes")?;
        let (sender, events) = channel();
        let mut crew = Self { nodes: Vec::new(), events, stopped };
        for agent in 0..agents {
            let failed = || format!("cannot start agent {agent}");
            let mut command = Command::new(&program);
            command.args(["node", "--supervised", "--id", &agent.to_string(), "--"]).arg(scenario);
            crew.nodes
                .push(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().with_context(failed)?);
            let mut lines = BufReader::new(crew.nodes[agent].stdout.take().with_context(failed)?).lines();
            let sender = sender.clone();
            let relay = move || loop {
                let event = lines.next().and_then(|line| serde_json::from_str(&line.ok()?).ok());
                let last = matches!(event, None | Some(Event::Done(_)));
                if sender.send((agent, event)).is_err() || last {
                    break;
                }
            };
            std::thread::Builder::new().spawn(relay).with_context(failed)?;
        }
        Ok(crew)
    }

    /// Gives a node its settings, and returns where it listens and where its monitor does.
    pub(super) fn brief(&mut self, agent: usize, brief: &Brief) -> Result<(String, Option<String>)> {
        self.tell(agent, &serde_json::to_string(brief)?);
        match self.next()? {
            (_, Event::Listening(endpoint, monitor)) => Ok((endpoint, monitor)),
            (agent, _) => bail!("agent {agent} spoke out of turn"),
        }
    }

    /// Starts the nodes, and gives what each ended with.
    pub(super) fn run(mut self) -> Result<Vec<(Report, Trace)>> {
        (0..self.nodes.len()).for_each(|agent| self.tell(agent, "start"));
        let mut outcomes = Vec::new();
        while outcomes.len() < self.nodes.len() {
            match self.next()? {
                (_, Event::Done(outcome)) => outcomes.push(*outcome),
                (agent, Event::Warning(text)) => output::warn([format!("agent {agent}: {text}")]),
                (agent, Event::Note(text)) => output::note(&format!("agent {agent}: {text}")),
                (agent, _) => bail!("agent {agent} spoke out of turn"),
            }
        }
        outcomes.sort_by_key(|(report, _)| report.agent);
        Ok(outcomes)
    }

    fn tell(&mut self, agent: usize, line: &str) {
        // If the node has died, the end of its output will say so.
        let _ = self.nodes[agent].stdin.as_mut().map(|input| input.write_all(format!("{line}\n").as_bytes()));
    }

    /// The next event. A failure, a death or Ctrl-C is an error.
    fn next(&mut self) -> Result<(usize, Event)> {
        loop {
            let event = self.events.recv_timeout(Duration::from_millis(50));
            // First, because Ctrl-C kills the nodes too.
            ensure!(!(self.stopped)(), dolqr_runner::Error::Interrupted);
            match event {
                Ok((agent, Some(Event::Failed { cause, bad_input }))) => {
                    let message = format!("agent {agent}: {cause}");
                    return Err(if bad_input { refuse(message) } else { anyhow!(message) });
                }
                Ok((agent, Some(event))) => return Ok((agent, event)),
                Ok((agent, None)) => {
                    bail!("agent {agent} ended before its trial did ({})", self.nodes[agent].wait()?)
                }
                Err(_) => {}
            }
        }
    }
}

impl Drop for Crew<'_> {
    fn drop(&mut self) {
        // All are killed before any is awaited, so that none has time to report the others' deaths.
        self.nodes.iter_mut().for_each(|node| drop(node.kill()));
        self.nodes.iter_mut().for_each(|node| drop(node.wait()));
    }
}
