//! The tables on plants that meet the paper's assumptions.

use super::plants::Plant;
use super::runs::{Costs, Job, median_and_worst, run_all, shown};
use super::{Arguments, Sheet, random};
use crate::Refusal;
use anyhow::Result;
use dolqr_report::{Cell, Table};
use dolqr_scenario::Draft;
use serde_json::{Value, json};
use std::ops::Range;

/// How many of the random plants are listed.
const WORST_SHOWN: usize = 8;

pub(super) fn seeds_in_words(seeds: &Range<u64>) -> String {
    match (seeds.start, seeds.end - 1) {
        (first, last) if first == last => format!("seed {first}"),
        (first, last) => format!("seeds {first} to {last}"),
    }
}

fn job(name: String, scenario: Value) -> Job {
    Job { name, draft: Draft::from_value(scenario, ""), first_counted: 0 }
}

fn cells<const N: usize>(ratios: [f64; N]) -> [Cell; N] {
    ratios.map(|ratio| shown(ratio).into())
}

/// 20 agents with `scaled` costs, against the best fixed gain.
pub(super) fn plain(arguments: &Arguments, plants: &[Plant]) -> Result<Sheet> {
    let (seeds, horizon) = (arguments.seeds(3), arguments.horizon.unwrap_or(20_000));
    let mut jobs = Vec::new();
    for (plant, drop_rate) in plants.iter().flat_map(|plant| [(plant, 0.0), (plant, 0.2)]) {
        jobs.extend(seeds.clone().map(|seed| {
            let scenario = json!({
                "horizon": horizon, "trials": 1, "seed": seed, "plant": plant.table,
                "network": { "agents": 20, "drop_rate": drop_rate }, "costs": { "kind": "scaled" },
            });
            job(format!("{}, seed {seed}", plant.name), scenario)
        }));
    }
    let (costs, count) = (run_all(arguments.algorithm, &jobs)?, seeds.clone().count());
    let mut table = Table::new(["plant", "d", "k", "cost ratio", "worst seed", "with 20% of messages lost"]);
    let mut means = Vec::new();
    for (plant, runs) in plants.iter().zip(costs.chunks(2 * count)) {
        let [mean, lossy] = [&runs[..count], &runs[count..]].map(|runs| Costs::mean(runs).over_benchmark());
        let worst = median_and_worst(runs[..count].iter().map(Costs::over_benchmark))[1];
        let sizes = [plant.name.as_str().into(), plant.input.nrows().into(), plant.input.ncols().into()];
        table.push(sizes.into_iter().chain(cells([mean, worst, lossy])));
        means.push(mean);
    }
    let (algorithm, seeds) = (arguments.algorithm, seeds_in_words(&seeds));
    Ok(Sheet {
        title: format!(
            "Cost over the best fixed gain's, with 20 agents: `{algorithm}`, T = {horizon}, {seeds}"
        ),
        table,
        notes: vec![format!("The median is {}.", shown(median_and_worst(means)[0]))],
    })
}

pub(super) fn random(arguments: &Arguments) -> Result<Sheet> {
    let (seeds, horizon) = (arguments.seeds(100), arguments.horizon.unwrap_or(5000));
    let make = |seed| Ok(job(format!("random plant {seed}"), random::scenario(seed, horizon)?));
    let jobs = seeds.clone().map(make).collect::<Result<Vec<_>>>()?;
    let costs = run_all(arguments.algorithm, &jobs)?;
    let mut ranked: Vec<_> = jobs.iter().map(|job| job.draft.value()).zip(&costs).collect();
    ranked.sort_by(|(_, left), (_, right)| right.over_initial_gain().total_cmp(&left.over_initial_gain()));
    let mut table = Table::new(["seed", "d", "k", "agents", "over K0", "over the optimum"]);
    for (scenario, costs) in ranked.into_iter().take(WORST_SHOWN) {
        let rows = |key: &str| Cell::from(scenario["plant"][key].as_array().map(Vec::len));
        let [seed, agents] =
            [&scenario["seed"], &scenario["network"]["agents"]].map(|n| Cell::from(n.as_u64()));
        let ratios = cells([costs.over_initial_gain(), costs.over_benchmark()]);
        table.push([seed, rows("Q"), rows("R"), agents].into_iter().chain(ratios));
    }
    let over = |bound: f64| costs.iter().filter(|costs| costs.over_initial_gain() > bound + 1e-9).count();
    let [median, worst] = median_and_worst(costs.iter().map(Costs::over_benchmark)).map(shown);
    let (algorithm, seeds, count) = (arguments.algorithm, seeds_in_words(&seeds), costs.len());
    Ok(Sheet {
        title: format!("The random plants that cost most beside K0: `{algorithm}`, T = {horizon}, {seeds}"),
        table,
        notes: vec![
            format!(
                "{} of {count} cost over 1.1 times K0, {} over 1.25 times, and {} more than K0 at all.",
                over(1.1),
                over(1.25),
                over(1.0)
            ),
            format!("The median is {median} of the optimum, and the worst {worst}."),
        ],
    })
}

pub(super) fn burst(arguments: &Arguments) -> Result<Sheet> {
    let (seeds, path) = (arguments.seeds(20), arguments.data()?.join("faults/control/burst.toml"));
    let mut written = Draft::read(&path).map_err(|error| Refusal(error.to_string()))?;
    arguments.horizon.map_or(Ok(()), |horizon| written.set("horizon", horizon.into()))?;
    let make = |seed: u64| {
        let mut draft = written.clone();
        draft.set("seed", seed.into())?;
        Ok(Job { name: format!("{}, seed {seed}", path.display()), draft, first_counted: 0 })
    };
    let costs = run_all(arguments.algorithm, &seeds.clone().map(make).collect::<Result<Vec<_>>>()?)?;
    let mut table = Table::new(["seed", "over K0", "over the optimum"]);
    for (seed, costs) in seeds.zip(&costs) {
        table.push(
            [seed.into()].into_iter().chain(cells([costs.over_initial_gain(), costs.over_benchmark()])),
        );
    }
    let [median, worst] = median_and_worst(costs.iter().map(Costs::over_initial_gain)).map(shown);
    Ok(Sheet {
        title: format!("`burst.toml`: `{}`", arguments.algorithm),
        table,
        notes: vec![format!("The median is {median} of K0's cost, and the worst {worst}.")],
    })
}
