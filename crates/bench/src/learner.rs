//! Times `adaptive` by size, beside one Riccati solve in SciPy.

use anyhow::{Context, Result, ensure};
use dolqr_bench::contest::quantile;
use dolqr_bench::scenarios;
use dolqr_core::matrix::to_rows;
use dolqr_runner::Simulation;
use dolqr_scenario::Scenario;
use serde::{Deserialize, Serialize};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Times are in seconds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub(crate) states: usize,
    pub(crate) inputs: usize,
    pub(crate) agent_step: f64,
    /// `None` if Python has no SciPy, or it was not asked.
    pub(crate) riccati: Option<f64>,
    /// The cost over that of the best fixed gain, and the same for holding `K0`.
    pub(crate) cost_ratio: Option<f64>,
    pub(crate) initial_gain_ratio: Option<f64>,
}

/// Each time is the median of this many `rounds`, in which `adaptive` and its peer take turns.
pub(crate) fn measure(scenario: &Scenario, rounds: usize, with_peer: bool) -> Result<Row> {
    let (states, inputs) = scenario.design().shape();
    let (mut steps, mut solves) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        steps.push(agent_step(scenario)?);
        if with_peer {
            solves.extend(scipy_riccati(scenario).inspect_err(|error| eprintln!("warning: {error:#}")));
        }
    }
    let summary = dolqr_runner::run(scenario, &Default::default(), |_| true)?.summary;
    Ok(Row {
        states,
        inputs,
        agent_step: quantile(&mut steps, 0.5),
        riccati: (solves.len() == rounds).then(|| quantile(&mut solves, 0.5)),
        cost_ratio: summary.cost_ratio,
        initial_gain_ratio: summary
            .cost_ratio
            .zip(summary.initial_gain_cost_ratio)
            .map(|(own, over)| own / over),
    })
}

/// The seconds for an agent step at `d = 4`, over 400 steps, on a ring of each size: of three pairs, the one with the median ratio.
///
/// The small ring runs as many trials as make the same number of agent steps.
pub(crate) fn steps_on_rings(sizes: [usize; 2]) -> Result<[f64; 2]> {
    let on_ring = |agents: usize| -> Result<f64> {
        let (mut draft, trials) = (scenarios::chain(4)?, sizes[1].div_ceil(agents));
        draft.set("network.agents", agents.into())?;
        draft.set("trials", trials.into())?;
        draft.set("horizon", 400.into())?;
        agent_step(&draft.resolve()?)
    };
    let mut pairs =
        (0..3).map(|_| Ok([on_ring(sizes[0])?, on_ring(sizes[1])?])).collect::<Result<Vec<_>>>()?;
    pairs.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    Ok(pairs[1])
}

/// The mean over whole trials, with their set-up, the plants and the accounting.
fn agent_step(scenario: &Scenario) -> Result<f64> {
    let (start, mut steps) = (Instant::now(), 0);
    for trial in 0..scenario.trials() {
        let mut simulation = Simulation::new(scenario, trial)?;
        while simulation.step()? {
            steps += simulation.agents().len();
        }
    }
    Ok(start.elapsed().as_secs_f64() / steps as f64)
}

fn scipy_riccati(scenario: &Scenario) -> Result<f64> {
    let dynamics = scenario.plant().dynamics();
    let mut python = Command::new("python3")
        .args(["-c", include_str!("../riccati.py")])
        .env("OPENBLAS_NUM_THREADS", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .context("cannot start python3, so SciPy is not timed")?;
    // If Python has ended early, its status says so.
    let _ = python
        .stdin
        .take()
        .map(|input| serde_json::to_writer(input, &[dynamics.a(), dynamics.b()].map(to_rows)));
    let output = python.wait_with_output()?;
    ensure!(output.status.success(), "python3 could not time SciPy; try `pip install scipy`");
    Ok(serde_json::from_slice(&output.stdout)?)
}
