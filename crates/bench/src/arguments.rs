//! The command line, and the conditions that results hold under.

use crate::journal::Conditions;
use anyhow::{Context, Result};
use clap::Parser;
use dolqr_scenario::Draft;
use std::hash::{DefaultHasher, Hasher};
use std::path::PathBuf;

const WORKLOADS: [&str; 6] = ["paper", "cold", "trace", "springs", "cart-pole", "far"];

/// Compares the projection backends on one thread. Run it with nothing else running.
///
/// Each result is saved as it comes. If the run is stopped, the same command resumes it.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
pub(crate) struct Arguments {
    /// Compare on projections recorded from this scenario, under the paper's algorithm
    #[arg(long, value_name = "FILE", conflicts_with_all = ["sizes", "workloads"])]
    pub(crate) scenario: Option<PathBuf>,
    /// The sizes n = d + k, which are even [default: 2,6,12,16,32,64]
    #[arg(long, value_delimiter = ',', value_parser = size)]
    sizes: Vec<usize>,
    /// The workloads [default: all, but above n = 32 Clarabel runs only on paper]
    #[arg(long, value_delimiter = ',', value_parser = WORKLOADS)]
    workloads: Vec<String>,
    /// Sizes up to 16 and short timings, and no scaling measurements
    #[arg(long)]
    pub(crate) quick: bool,
    /// Time only `adaptive`: by size, with a dead time, and by the number of agents
    #[arg(long, conflicts_with_all = ["scenario", "sizes", "workloads"])]
    pub(crate) adaptive: bool,
    /// Leave `adaptive` out
    #[arg(long, conflicts_with_all = ["adaptive", "states", "dead_time"])]
    pub(crate) no_adaptive: bool,
    /// The numbers of states d for `adaptive`, which are even [default: 4,8,12,16,24,32,48,64]
    #[arg(long, value_delimiter = ',', value_parser = size, conflicts_with_all = ["scenario", "workloads"])]
    states: Vec<usize>,
    /// The steps of dead time in the process loop for `adaptive`; 0 leaves that loop out
    #[arg(long, value_name = "STEPS", default_value_t = 70, conflicts_with_all = ["scenario", "workloads"])]
    #[arg(value_parser = clap::value_parser!(u32).range(..=512))]
    pub(crate) dead_time: u32,
    /// Leave Clarabel out, and with it the need for a system BLAS
    #[arg(long)]
    no_clarabel: bool,
    /// Where to save the table, the plot and the workloads; those of a finished run there are replaced
    #[arg(long, value_name = "DIR", default_value = "results/bench")]
    pub(crate) out: PathBuf,
    /// Discard an unfinished run in that folder, instead of resuming it
    #[arg(long)]
    pub(crate) fresh: bool,
    /// Memory is measured in a fresh process, which this flag makes of this one
    #[arg(long, hide = true)]
    pub(crate) peak_memory: Option<u64>,
}

impl Arguments {
    pub(crate) fn sizes(&self) -> &[usize] {
        given_or(&self.sizes, &[2, 6, 12, 16, 32, 64][..if self.quick { 4 } else { 6 }])
    }

    pub(crate) fn states(&self) -> &[usize] {
        given_or(&self.states, &[4, 8, 12, 16, 24, 32, 48, 64][..if self.quick { 3 } else { 8 }])
    }

    /// Whether it names what to project, and so wants nothing else.
    pub(crate) fn names_workloads(&self) -> bool {
        self.scenario.is_some() || !self.workloads.is_empty()
    }

    pub(crate) fn wants(&self, workload: &str) -> bool {
        self.workloads.is_empty() || self.workloads.iter().any(|asked| asked == workload)
    }

    /// At the largest size one of its projections can take minutes.
    pub(crate) fn wants_clarabel(&self, workload: &str, size: usize) -> bool {
        !self.no_clarabel && (self.names_workloads() || size <= 32 || workload == "paper")
    }

    pub(crate) fn conditions(&self) -> Result<Conditions> {
        let program = std::env::current_exe().and_then(std::fs::read).context("cannot read this program")?;
        let mut build = DefaultHasher::new();
        build.write(&program);
        let scenario = match &self.scenario {
            Some(path) => dolqr_bench::workload::under_paper(Draft::read(path)?)?.fingerprint().into(),
            None => "not given".into(),
        };
        let switch = |is_on: bool| if is_on { "on" } else { "off" }.to_owned();
        let conditions = [
            ("build", format!("{:016x}", build.finish())),
            ("machine", machine()),
            ("OPENBLAS_NUM_THREADS", std::env::var("OPENBLAS_NUM_THREADS").unwrap_or("not set".into())),
            ("--scenario", scenario),
            ("--sizes", format!("{:?}", self.sizes())),
            ("--workloads", format!("[{}]", self.workloads.join(", "))),
            ("--quick", switch(self.quick)),
            ("--adaptive", switch(self.adaptive)),
            ("--no-adaptive", switch(self.no_adaptive)),
            ("--states", format!("{:?}", self.states())),
            ("--dead-time", self.dead_time.to_string()),
            ("--no-clarabel", switch(self.no_clarabel)),
        ];
        Ok(conditions.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}

fn given_or<'a>(given: &'a [usize], usual: &'a [usize]) -> &'a [usize] {
    if given.is_empty() { usual } else { given }
}

fn size(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|size| (2..=80).contains(size) && size % 2 == 0)
        .ok_or("a size is an even number from 2 to 80")
}

pub(crate) fn machine() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split(':').nth(1))
        .unwrap_or(std::env::consts::ARCH);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores, {:?}", model.trim(), dolqr_sdp::Simd::available()[0])
}
