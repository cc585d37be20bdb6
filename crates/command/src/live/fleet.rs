//! `dolqr fleet`.

use super::supervision::{Brief, Crew};
use super::{Common, admit};
use crate::exit::refuse;
use crate::output::{self, Output};
use crate::progress::{Watcher, with_advice};
use crate::{folder, run, watch};
use anyhow::Result;
use dolqr_node::Report;
use dolqr_runner::{Folder, Summary, Trial};
use dolqr_scenario::{Draft, Scenario};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Each node has about ten threads, and the fleet holds two pipes to it.
const MOST_AGENTS: usize = 256;
/// Room for the sockets of those who watch, in nodes' worth.
const WATCHERS: usize = 32;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr fleet demo.toml --trials 1                   The simulator's results, from real processes
  dolqr fleet demo.toml --trials 1 --mode real-time  A thousand steps a second, never waiting")]
pub(crate) struct Args {
    #[command(flatten)]
    common: Common,
    /// The folder for results [default: a new one under ./results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Keep the trials that are saved, and run the rest
    #[arg(long)]
    resume: bool,
}

#[derive(serde::Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    summary: &'a Summary,
    nodes: Vec<Report>,
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let draft = args.common.draft()?;
    let scenario = draft.resolve()?;
    let (design, name) = (scenario.design(), args.common.scenario.name());
    let agents = design.network().agents();
    if agents > MOST_AGENTS {
        return Err(refuse(format!(
            "a fleet on one host has at most {MOST_AGENTS} agents, not {agents}: use `dolqr run`, or `dolqr node` on several hosts"
        )));
    }
    admit(design)?;
    super::descriptors::make_room(agents + if args.common.monitor.is_some() { WATCHERS } else { 0 })?;
    let resumes = |folder: &Path| folder::holds(folder, scenario.fingerprint());
    let folder = folder::choose(args.out.as_deref(), &format!("{name}-fleet"), args.resume, resumes)?;
    let nodes =
        run_trials(args, &draft, &scenario, &folder, output).map_err(|error| with_advice(error, &folder))?;
    let results = folder::render_run(&folder)?;
    output.print(&Outcome { summary: &results.summary, nodes }, || dolqr_report::summary_text(&results))?;
    run::conclude(&results, design.warnings(), &folder);
    Ok(())
}

/// Saves each trial as it ends, and gives the nodes' reports of the last.
fn run_trials(
    args: &Args,
    draft: &Draft,
    scenario: &Scenario,
    folder: &Path,
    output: Output,
) -> Result<Vec<Report>> {
    let (store, watcher) = (Folder::open(folder, scenario, args.resume)?, Watcher::new(folder, output)?);
    let (network, mut reports) = (scenario.design().network(), Vec::new());
    // Each trial has new nodes, whose monitors the fleet serves as one.
    let monitors = Arc::new(Mutex::new(Vec::new()));
    if let Some(address) = args.common.monitor {
        let (monitors, name) = (Arc::clone(&monitors), args.common.scenario.name().to_owned());
        let served = watch::serve(address, move |detail| {
            let sources = monitors.lock().unwrap_or_else(PoisonError::into_inner).clone();
            let mut nodes = watch::gather(&sources, detail);
            nodes.iter_mut().for_each(|node| node["run"] = name.as_str().into());
            nodes
        })?;
        output::note(&format!("the fleet can be watched at http://{served}/"));
    }
    let watched = |sources: Vec<String>| *monitors.lock().unwrap_or_else(PoisonError::into_inner) = sources;
    for trial in (0..scenario.trials()).filter(|trial| !store.has(*trial)) {
        output::note(&format!(
            "Trial {} of {}, on {} processes",
            trial + 1,
            scenario.trials(),
            network.agents()
        ));
        let stopped = || watcher.is_stopped();
        let mut crew = Crew::start(&args.common.scenario.scenario, network.agents(), &stopped)?;
        // Each node listens on a port that the system picks, and dials its neighbours that already do.
        let (mut endpoints, mut sources) = (Vec::<String>::new(), Vec::new());
        for agent in 0..network.agents() {
            let hears = |one: usize, other: usize| network.links(one).iter().any(|link| link.agent == other);
            let brief = Brief {
                scenario: draft.value().clone(),
                folder: draft.folder().into(),
                fingerprint: scenario.fingerprint().into(),
                run: format!("fleet {}", std::process::id()),
                trial,
                pace: args.common.pace,
                connect: (0..agent)
                    .filter(|other| hears(agent, *other) || hears(*other, agent))
                    .map(|other| endpoints[other].clone())
                    .collect(),
                is_watched: args.common.monitor.is_some(),
            };
            let (endpoint, monitor) = crew.brief(agent, &brief)?;
            endpoints.push(endpoint);
            sources.extend(monitor);
        }
        watched(sources);
        let traces: Vec<_>;
        (reports, traces) = crew.run()?.into_iter().unzip();
        watched(Vec::new());
        store.save(&Trial::assemble(scenario, trial, &traces)?)?;
    }
    Ok(reports)
}
