//! Measurements of the whole simulator on the paper's instance.

use crate::contest::quantile;
use crate::{Result, scenarios};
use dolqr_runner::{Options, Simulation, run};
use dolqr_scenario::Draft;
use std::num::NonZeroUsize;
use std::time::Instant;

/// The seconds that each of the next steps takes for one agent: plant, costs, action, mixing,
/// projection, policy, benchmark and accounting.
pub fn agent_steps(simulation: &mut Simulation<'_>, steps: usize) -> Result<Vec<f64>> {
    let mut times = Vec::new();
    while times.len() < steps {
        let start = Instant::now();
        if !simulation.step()? {
            break;
        }
        times.push(start.elapsed().as_secs_f64() / simulation.agents().len() as f64);
    }
    Ok(times)
}

/// The seconds that a scenario takes from its text to its results.
fn whole_run(draft: &Draft, threads: usize) -> Result<f64> {
    let mut options = Options::default();
    options.threads = NonZeroUsize::new(threads);
    let start = Instant::now();
    run(&draft.resolve()?, &options, |_| true)?;
    Ok(start.elapsed().as_secs_f64())
}

/// How many times faster two threads are than one: the median of seven pairs of runs.
pub fn thread_speedup(trials: usize) -> Result<f64> {
    let mut draft = scenarios::paper(6)?;
    draft.set("trials", trials.into())?;
    let mut ratios =
        (0..7).map(|_| Ok(whole_run(&draft, 1)? / whole_run(&draft, 2)?)).collect::<Result<Vec<_>>>()?;
    Ok(quantile(&mut ratios, 0.5))
}

/// The seconds for one agent step on a ring of each size: of three pairs of runs, the one with the median ratio.
pub fn steps_on_rings([few, many]: [usize; 2], horizon: u64) -> Result<[f64; 2]> {
    let pair = |_| Ok([step_on_ring(few, many, horizon)?, step_on_ring(many, many, horizon)?]);
    let mut pairs = (0..3).map(pair).collect::<Result<Vec<_>>>()?;
    pairs.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    Ok(pairs[1])
}

/// The seconds for one agent step on a ring, set-up and `beta` included, over `agents * trials = total`.
///
/// On a long ring EXTRA would need more rounds than there are steps, so the phases have fixed lengths.
fn step_on_ring(agents: usize, total: usize, horizon: u64) -> Result<f64> {
    let mut draft = scenarios::paper(6)?;
    let trials = total.div_ceil(agents);
    draft.set("network.agents", agents.into())?;
    draft.set("trials", trials.into())?;
    draft.set("horizon", horizon.into())?;
    draft.set("controller.explore_steps", (horizon / 10).into())?;
    draft.set("controller.identify_steps", 10.into())?;
    draft.set("output.points", 20.into())?;
    Ok(whole_run(&draft, 1)? / (agents * trials) as f64 / horizon as f64)
}

/// Runs one trial, and gives this process's peak resident memory in bytes, where Linux reports it.
pub fn peak_memory(horizon: u64) -> Result<Option<u64>> {
    let mut draft = scenarios::paper(6)?;
    draft.set("trials", 1.into())?;
    draft.set("horizon", horizon.into())?;
    whole_run(&draft, 1)?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<u64>().ok());
    Ok(kibibytes.map(|size| 1024 * size))
}
