//! The table of backends, by workload and size.

use crate::arguments::Arguments;
use crate::record::Record;
use anyhow::Result;
use dolqr_bench::contest::{self, Row};
use dolqr_bench::workload::{Workload, settle};
use dolqr_bench::{scenarios, system};
use dolqr_scenario::Draft;
use dolqr_sdp::Simd;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::time::Duration;

/// What was measured on one workload.
#[derive(Serialize, Deserialize)]
struct Cell {
    rows: Vec<Row>,
    agent_step: Option<f64>,
    exported: Option<Value>,
}

pub(crate) fn compare(arguments: &Arguments, record: &mut Record<'_>) -> Result<()> {
    let mut add = |name: &str, workload: &mut dyn FnMut() -> dolqr_bench::Result<Workload>| {
        let measure = || measure(arguments, &workload()?);
        record.add(name, measure, |findings, cell: Cell| {
            findings.rows.extend(cell.rows);
            findings.agent_step = findings.agent_step.or(cell.agent_step);
            findings.workloads.extend(cell.exported);
        })
    };
    if let Some(path) = &arguments.scenario {
        let own = Workload::record("scenario", Draft::read(path)?, 200)?;
        add("scenario", &mut || Ok(own.clone()))?;
        return add("cold", &mut || Ok(own.cold("cold")));
    }
    for &size in arguments.sizes() {
        // Three workloads share one recording, which a resumed run may not need.
        let mut recording: Option<Workload> = None;
        let mut paper = || match &recording {
            Some(paper) => Ok(paper.clone()),
            None => recorded("paper", size, scenarios::paper).map(|paper| recording.insert(paper).clone()),
        };
        for name in
            ["paper", "cold", "far", "trace", "springs"].into_iter().filter(|name| arguments.wants(name))
        {
            add(&format!("{name}, n = {size}"), &mut || match name {
                "paper" => paper(),
                "cold" => Ok(paper()?.cold(name)),
                "far" => paper()?.far(name),
                "trace" => recorded(name, size, scenarios::trace_bound),
                _ => recorded(name, size, scenarios::springs),
            })?;
        }
    }
    if arguments.wants("cart-pole") {
        add("cart-pole", &mut || Workload::record("cart-pole", scenarios::cart_pole()?, 300))?;
    }
    Ok(())
}

fn recorded(
    name: &str,
    size: usize,
    scenario: fn(usize) -> dolqr_bench::Result<Draft>,
) -> dolqr_bench::Result<Workload> {
    let mut draft = scenario(size)?;
    if size > 20 {
        // There are no lanes to fill at these sizes, and recording is slow.
        draft.set("network.agents", 3.into())?;
        draft.set("controller.identify_steps", 100.into())?;
    }
    Workload::record(name, draft, (20_000 / (size * size)).clamp(12, 300))
}

fn measure(arguments: &Arguments, workload: &Workload) -> Result<Cell> {
    let with_clarabel = arguments.wants_clarabel(&workload.name, workload.size());
    let mut entrants = contest::entrants();
    entrants.retain(|entrant| with_clarabel || !entrant.name.starts_with("clarabel"));
    let is_papers = (workload.name.as_str(), workload.size()) == ("paper", 6);
    if is_papers && Simd::available().contains(&Simd::Avx512) {
        entrants.push(contest::AVX2);
    }
    let paper = is_papers.then(|| anyhow::Ok(scenarios::paper(6)?.resolve()?)).transpose()?;
    let (mut run, mut steps) = (paper.as_ref().map(settle).transpose()?, Vec::new());
    let budget = Duration::from_millis(if arguments.quick { 100 } else { 400 });
    let rows = contest::measure(&entrants, workload, budget, || {
        run.iter_mut().try_for_each(|run| system::agent_steps(run, 400).map(|times| steps.extend(times)))
    })?;
    let agent_step = is_papers.then(|| contest::quantile(&mut steps, 0.5));
    Ok(Cell { rows, agent_step, exported: (!workload.cold).then(|| workload.to_json()) })
}
