//! `cargo xtask bench`: compares the projection backends, and measures how the simulator scales.

mod learner;
mod render;

use anyhow::{Context, Result};
use clap::Parser;
use dolqr_bench::contest::{self, Row};
use dolqr_bench::workload::{Workload, settle};
use dolqr_bench::{scenarios, system};
use dolqr_scenario::Draft;
use serde::Serialize;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::time::Duration;

const WORKLOADS: [&str; 6] = ["paper", "cold", "trace", "springs", "cart-pole", "far"];

/// Compares the projection backends on one thread. Run it with nothing else running.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Arguments {
    /// Compare on projections recorded from this scenario, under the paper's algorithm
    #[arg(long, value_name = "FILE", conflicts_with_all = ["sizes", "workloads"])]
    scenario: Option<PathBuf>,
    /// The sizes n = d + k, which are even [default: 2,6,12,16,32,64]
    #[arg(long, value_delimiter = ',', value_parser = size)]
    sizes: Vec<usize>,
    /// The workloads [default: all, but above n = 32 Clarabel runs only on paper]
    #[arg(long, value_delimiter = ',', value_parser = WORKLOADS)]
    workloads: Vec<String>,
    /// Sizes up to 16 and short timings, and no scaling measurements
    #[arg(long)]
    quick: bool,
    /// Time only `adaptive`, by size and by the number of agents
    #[arg(long, conflicts_with_all = ["scenario", "sizes", "workloads"])]
    adaptive: bool,
    /// Leave Clarabel out, and with it the need for a system BLAS
    #[arg(long)]
    no_clarabel: bool,
    /// Where to save the table, the plot and the workloads; earlier ones there are replaced
    #[arg(long, value_name = "DIR", default_value = "results/bench")]
    out: PathBuf,
    /// Memory is measured in a fresh process, which this flag makes of this one
    #[arg(long, hide = true)]
    peak_memory: Option<u64>,
}

impl Arguments {
    /// At the largest size one of its projections can take minutes.
    fn wants_clarabel(&self, workload: &Workload) -> bool {
        let asked = self.scenario.is_some() || !self.workloads.is_empty();
        !self.no_clarabel && (asked || workload.size() <= 32 || workload.name == "paper")
    }
}

fn size(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|size| (2..=80).contains(size) && size % 2 == 0)
        .ok_or("a size is an even number from 2 to 80")
}

/// Times are in seconds.
#[derive(Default, Serialize)]
struct Findings {
    format: u32,
    machine: String,
    rows: Vec<Row>,
    agent_step: Option<f64>,
    thread_speedup: Option<f64>,
    /// Agents, and the time of an agent step.
    ring: Vec<(usize, f64)>,
    /// The horizon, and the peak resident bytes.
    memory: Vec<(u64, u64)>,
    adaptive: Vec<learner::Row>,
    /// As `ring`, under `adaptive`.
    adaptive_ring: Vec<(usize, f64)>,
}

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
    std::fs::create_dir_all(&arguments.out)
        .with_context(|| format!("cannot make {}", arguments.out.display()))?;
    let mut findings = Findings { format: 1, machine: machine(), ..Findings::default() };
    let (mut exported, paper) = (Vec::new(), scenarios::paper(6)?.resolve()?);
    let budget = Duration::from_millis(if arguments.quick { 100 } else { 400 });
    for_each_workload(arguments, &mut |workload| {
        eprintln!("{}, n = {}", workload.name, workload.size());
        let with_clarabel = arguments.wants_clarabel(workload);
        let mut entrants = contest::entrants();
        entrants.retain(|entrant| with_clarabel || !entrant.name.starts_with("clarabel"));
        let is_papers = (workload.name.as_str(), workload.size()) == ("paper", 6);
        let (mut run, mut steps) = (is_papers.then(|| settle(&paper)).transpose()?, Vec::new());
        findings.rows.extend(contest::measure(&entrants, workload, budget, || {
            run.iter_mut().try_for_each(|run| system::agent_steps(run, 400).map(|times| steps.extend(times)))
        })?);
        if is_papers {
            findings.agent_step = Some(contest::quantile(&mut steps, 0.5));
        }
        exported.extend((!workload.cold).then(|| workload.to_json()));
        Ok(())
    })?;
    if arguments.scenario.is_none() && arguments.workloads.is_empty() {
        measure_adaptive(arguments.quick, &mut findings)?;
        if !arguments.quick && !arguments.adaptive {
            measure_scaling(&mut findings)?;
        }
    }

    print!("{}", render::text(&findings));
    for (name, contents) in [
        ("bench.md", render::markdown(&findings)),
        ("bench.svg", render::plot(&findings)),
        ("bench.json", serde_json::to_string_pretty(&findings)?),
        ("workloads.json", serde_json::json!({ "format": 1, "workloads": exported }).to_string()),
    ] {
        dolqr_runner::write_atomically(arguments.out.join(name), contents.as_bytes())?;
    }
    eprintln!("saved in {}", arguments.out.display());
    Ok(())
}

fn for_each_workload(arguments: &Arguments, visit: &mut dyn FnMut(&Workload) -> Result<()>) -> Result<()> {
    if arguments.adaptive {
        return Ok(());
    }
    if let Some(path) = &arguments.scenario {
        let own = Workload::record("scenario", Draft::read(path)?, 200)?;
        return visit(&own).and_then(|()| visit(&own.cold("cold")));
    }
    let wanted =
        |name: &str| arguments.workloads.is_empty() || arguments.workloads.iter().any(|asked| asked == name);
    let usual = [2, 6, 12, 16, 32, 64];
    let sizes = if arguments.sizes.is_empty() {
        &usual[..if arguments.quick { 4 } else { 6 }]
    } else {
        &arguments.sizes
    };
    for &size in sizes {
        let record = |name: &str, mut draft: Draft| {
            if size > 20 {
                // There are no lanes to fill at these sizes, and recording is slow.
                draft.set("network.agents", 3.into())?;
                draft.set("controller.identify_steps", 100.into())?;
            }
            Workload::record(name, draft, (20_000 / (size * size)).clamp(12, 300))
        };
        if ["paper", "cold", "far"].into_iter().any(wanted) {
            let paper = record("paper", scenarios::paper(size)?)?;
            wanted("paper").then(|| visit(&paper)).transpose()?;
            wanted("cold").then(|| visit(&paper.cold("cold"))).transpose()?;
            wanted("far").then(|| visit(&paper.far("far")?)).transpose()?;
        }
        wanted("trace").then(|| visit(&record("trace", scenarios::trace_bound(size)?)?)).transpose()?;
        wanted("springs").then(|| visit(&record("springs", scenarios::springs(size)?)?)).transpose()?;
    }
    wanted("cart-pole")
        .then(|| visit(&Workload::record("cart-pole", scenarios::cart_pole()?, 300)?))
        .transpose()
        .map(drop)
}

fn measure_adaptive(quick: bool, findings: &mut Findings) -> Result<()> {
    for states in [4, 8, 12, 16, 24, 32, 48, 64].into_iter().filter(|states| !quick || *states <= 12) {
        eprintln!("adaptive, d = {states}");
        findings.adaptive.push(learner::measure(states)?);
    }
    if !quick {
        eprintln!("adaptive, by the number of agents");
        let fleets = [20, 2000];
        findings.adaptive_ring.extend(fleets.into_iter().zip(learner::steps_on_rings(fleets)?));
    }
    Ok(())
}

fn measure_scaling(findings: &mut Findings) -> Result<()> {
    eprintln!("threads, agents and memory");
    findings.thread_speedup = Some(system::thread_speedup(8)?);
    let fleets = [20, 10_000];
    findings.ring.extend(fleets.into_iter().zip(system::steps_on_rings(fleets, 1000)?));
    for horizon in [60_000, 600_000] {
        let child =
            Command::new(std::env::current_exe()?).arg(format!("--peak-memory={horizon}")).output()?;
        findings
            .memory
            .extend(String::from_utf8_lossy(&child.stdout).trim().parse().ok().map(|bytes| (horizon, bytes)));
    }
    Ok(())
}

fn machine() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split(':').nth(1))
        .unwrap_or(std::env::consts::ARCH);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores, {:?}", model.trim(), dolqr_sdp::Simd::available()[0])
}
