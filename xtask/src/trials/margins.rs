//! The gain margin that an agent reports on a process loop, beside that of its law on the true plant.

use super::runs::{in_parallel, shown};
use super::{Sheet, process};
use anyhow::{Context, Result};
use dolqr_agent::{Agent, Engine};
use dolqr_report::{Cell, Table};
use dolqr_runner::SoloWorld;
use dolqr_scenario::Draft;
use std::ops::Range;

/// A reported margin counts as right within these factors of the true one.
const RIGHT: std::ops::RangeInclusive<f64> = 0.75..=1.33;
/// A true margin below this is thin.
const THIN: f64 = 1.7;

/// The loop's name, the first agent's reported margin unless it has none to report, and its true one.
fn margins(seed: u64, horizon: u64) -> Result<(String, Option<f64>, f64)> {
    let (name, scenario) = process::scenario(seed, horizon, false)?;
    let plant = process::model(&scenario)?;
    let scenario = Draft::from_value(scenario, "").resolve()?;
    let (count, mut engine) = (scenario.design().network().agents(), Engine::new(1, 1)?);
    let mut agents =
        (0..count).map(|agent| scenario.design().agent(agent, 0)).collect::<Result<Vec<_>, _>>()?;
    let mut worlds =
        (0..count).map(|agent| SoloWorld::new(&scenario, 0, agent)).collect::<Result<Vec<_>, _>>()?;
    agents.iter_mut().for_each(Agent::trust_measurements);
    for _ in 0..horizon {
        let messages = Vec::from_iter(agents.iter().map(Agent::message));
        for (agent, world) in agents.iter_mut().zip(&mut worlds) {
            let cost = world.apply(agent.act(world.state())?).context("it diverged")?;
            agent.observe(cost)?;
        }
        engine.update_all(&mut agents, |_, neighbor| messages.get(neighbor))?;
    }
    let snapshot = agents[0].snapshot();
    let reported = snapshot.margins().ok().map(|margins| margins.gain_up);
    Ok((format!("seed {seed}, {name}"), reported, snapshot.law()?.margins(&plant)?.gain_up))
}

pub(super) fn sheet(seeds: Range<u64>, horizon: u64, setting: &str) -> Result<Sheet> {
    let mut runs = in_parallel(&Vec::from_iter(seeds), |seed| {
        margins(*seed, horizon).with_context(|| format!("seed {seed}"))
    })?;
    runs.sort_by(|left, right| left.2.total_cmp(&right.2));
    let is_right = |(_, reported, truth): &&(String, Option<f64>, f64)| {
        reported.is_some_and(|reported| reported == *truth || RIGHT.contains(&(reported / truth)))
    };
    let columns: [(&str, Cell); 6] = [
        ("family", "margins".into()),
        ("runs", runs.len().into()),
        ("reported within 0.75 to 1.33", runs.iter().filter(is_right).count().into()),
        ("truly 1.7 or more", runs.iter().filter(|run| run.2 >= THIN).count().into()),
        ("median", shown(runs[runs.len() / 2].2).into()),
        ("least", shown(runs[0].2).into()),
    ];
    let mut table = Table::new(columns.iter().map(|(heading, _)| *heading));
    table.push(columns.map(|(_, cell)| cell));
    let listed =
        runs.iter().enumerate().filter(|(rank, run)| *rank < super::runs::WORST_SHOWN || !is_right(run));
    let notes = listed.map(|(_, (name, reported, truth))| {
        format!(
            "- {name}: truly {truth:.2}, reported {}",
            reported.map_or("none".into(), |margin| format!("{margin:.2}"))
        )
    });
    Ok(Sheet { title: format!("Census of `margins`: {setting}"), table, notes: notes.collect() })
}
