//! Plants by departures.

use super::cases::Case;
use super::plants::Plant;
use super::runs::{Costs, Job, median_and_worst, run_all, shown};
use super::tables::seeds_in_words;
use super::{Arguments, Sheet};
use anyhow::Result;
use dolqr_report::{Cell, Table};
use dolqr_scenario::Draft;

/// One plant under one case.
struct Entry<'a> {
    plant: &'a Plant,
    case: &'a Case,
    /// By seed, and their mean.
    runs: &'a [Costs],
    mean: Costs,
}

impl Entry<'_> {
    fn is_held(&self) -> bool {
        self.mean.benchmark.is_finite()
    }

    fn name(&self) -> String {
        format!("{} ({})", self.plant.name, self.case.name)
    }
}

/// The cost over the informed controller's, that over `K0`'s, and a summary of both.
pub(super) fn sheets(arguments: &Arguments, plants: &[Plant], cases: &[Case]) -> Result<Vec<Sheet>> {
    let (seeds, horizon) = (arguments.seeds(3), arguments.horizon.unwrap_or(20_000));
    let pairs = || plants.iter().flat_map(|plant| cases.iter().map(move |case| (plant, case)));
    let job = |plant: &Plant, case: &Case, seed| Job {
        name: format!("{}, {}, seed {seed}", plant.name, case.name),
        draft: Draft::from_value(case.scenario(plant, horizon, seed), ""),
        first_counted: case.first_counted(),
    };
    let jobs = pairs().flat_map(|(plant, case)| seeds.clone().map(move |seed| job(plant, case, seed)));
    let costs = run_all(arguments.algorithm, &jobs.collect::<Vec<_>>())?;
    let entries: Vec<_> = pairs()
        .zip(costs.chunks(seeds.clone().count()))
        .map(|((plant, case), runs)| Entry { plant, case, runs, mean: Costs::mean(runs) })
        .collect();

    let setting = format!("`{}`, T = {horizon}, {}", arguments.algorithm, seeds_in_words(&seeds));
    let sheet = |what: &str, table, notes| Sheet { title: format!("{what}: {setting}"), table, notes };
    let listed = |words: &str, test: fn(&Entry<'_>) -> bool| {
        let names: Vec<_> = entries.iter().filter(|entry| test(entry)).map(Entry::name).collect();
        Vec::from_iter((!names.is_empty()).then(|| format!("{words}: {}.", names.join(", "))))
    };
    let left_out = listed("Left out, as the informed controller cannot hold", |entry| !entry.is_held());
    let unheld = listed("0 stands where K0 diverges", |entry| {
        entry.is_held() && entry.mean.initial_gain.is_infinite()
    });
    Ok(vec![
        sheet(
            "Cost over the informed controller's",
            matrix(&entries, cases, Costs::over_benchmark),
            left_out,
        ),
        sheet("Cost over K0's", matrix(&entries, cases, Costs::over_initial_gain), unheld),
        sheet("Over the plants", summary(&entries, cases), Vec::new()),
    ])
}

fn matrix(entries: &[Entry<'_>], cases: &[Case], ratio: fn(&Costs) -> f64) -> Table {
    let mut table = Table::new(["plant"].into_iter().chain(cases.iter().map(|case| case.name.as_str())));
    for row in entries.chunks(cases.len()) {
        let cells = row.iter().map(|entry| Cell::from(entry.is_held().then(|| shown(ratio(&entry.mean)))));
        table.push([row[0].plant.name.as_str().into()].into_iter().chain(cells));
    }
    table
}

fn summary(entries: &[Entry<'_>], cases: &[Case]) -> Table {
    let mut table = Table::new([
        "departure",
        "cases",
        "median over informed",
        "worst over informed",
        "worst over K0",
        "worst seed over K0",
        "runs that diverged",
    ]);
    let mut push = |name: &str, chosen: &dyn Fn(&Case) -> bool| {
        let held: Vec<_> = entries.iter().filter(|entry| entry.is_held() && chosen(entry.case)).collect();
        let runs = || held.iter().flat_map(|entry| entry.runs);
        let [median, worst] = median_and_worst(held.iter().map(|entry| entry.mean.over_benchmark()));
        let harm = median_and_worst(held.iter().map(|entry| entry.mean.over_initial_gain()))[1];
        let by_seed = median_and_worst(runs().map(Costs::over_initial_gain))[1];
        let ratios = [median, worst, harm, by_seed].map(|ratio| Cell::from(shown(ratio)));
        let diverged = runs().filter(|run| run.own.is_infinite()).count();
        table.push([name.into(), held.len().into()].into_iter().chain(ratios).chain([diverged.into()]));
    };
    cases.iter().for_each(|case| push(&case.name, &|other| other.name == case.name));
    push("all departures", &|case| !case.is_plain());
    table
}
