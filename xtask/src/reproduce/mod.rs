//! `cargo xtask reproduce`: Section IV of Chang and Shahrampour, arXiv:2105.07310.

mod experiment;
mod figures;
mod folder;
mod tables;

use anyhow::Result;
use experiment::{NETWORKS, Plan, Point};
use folder::Folder;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::BTreeSet;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Keep Table I's horizons, but run 2 trials instead of 50.
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// Run every horizon from 1K to 60K. If interrupted, the same command goes on where it was.
    #[arg(long)]
    full: bool,
    /// Where to write. Only this command's own earlier output is replaced.
    #[arg(long, value_name = "DIR", default_value = "results/reproduce")]
    out: PathBuf,
}

type Render = fn(&[Point]) -> String;

const FILES: [(&str, Render); 9] = [
    ("table1.json", tables::table1_json),
    ("table1.md", tables::markdown),
    ("individual_regret.csv", |points| tables::agents_csv(points, false)),
    ("averaged_regret.csv", |points| tables::agents_csv(points, true)),
    ("networks.csv", tables::networks_csv),
    ("individual_regret.svg", |points| figures::individual(points).to_svg()),
    ("averaged_regret.svg", |points| figures::averaged(points).to_svg()),
    ("networks.svg", figures::networks),
    ("overview.svg", figures::overview),
];

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let plan = match (arguments.quick, arguments.full) {
        (true, _) => Plan::quick(),
        (_, true) => Plan::full(),
        _ => Plan::standard(),
    };
    let folder = Folder::open(&arguments.out, &FILES.map(|(name, _)| name))?;
    let points = simulate(&plan, arguments.full.then_some(&folder))?;
    remarks(&points).iter().for_each(|remark| eprintln!("{remark}"));
    // The figures are shown even if they cannot be saved, and saved even if nobody reads them.
    let shown = std::io::stdout().write_all(tables::text(&points).as_bytes());
    folder.write(&FILES.map(|(name, render)| (name, render(&points))))?;
    eprintln!("Wrote the table and the figures to {}", arguments.out.display());
    Ok(shown?)
}

/// Runs every point of the plan that `store` does not hold yet.
fn simulate(plan: &Plan, store: Option<&Folder>) -> Result<Vec<Point>> {
    let total = plan.horizons.iter().sum::<u64>() * plan.trials * NETWORKS.len() as u64;
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left")?;
    let bar = ProgressBar::new(total).with_style(style);
    let (mut points, longest) = (Vec::new(), plan.longest()?);
    let series = dolqr_runner::Series::new(&longest)?;
    for (at, &horizon) in plan.horizons.iter().enumerate() {
        if !std::io::stderr().is_terminal() {
            eprintln!("T = {horizon} ({} of {})", at + 1, plan.horizons.len());
        }
        points.push(Point::measure(horizon, plan.trials, |network, scenario| {
            bar.set_message(format!("T = {horizon}, network {network}"));
            let (start, steps) = (bar.position(), horizon * plan.trials);
            if let Some(results) = store.map(|store| store.recall(scenario)).transpose()?.flatten() {
                bar.inc(steps);
                bar.reset_eta();
                return Ok(results);
            }
            let results = series.run(scenario, |progress| {
                bar.set_position(start + progress.steps);
                true
            })?;
            bar.set_position(start + steps);
            store.map(|store| store.keep(&results)).transpose()?;
            Ok(results)
        })?);
    }
    bar.finish_and_clear();
    Ok(points)
}

/// The warnings of runs in which something went wrong. A note each stands for what the paper's
/// exploration does by design: it uses up short horizons, and costs more than `K0` over longer ones.
fn remarks(points: &[Point]) -> Vec<String> {
    let horizons = |chosen: fn(&Point) -> bool| {
        let found: BTreeSet<_> =
            points.iter().filter(|point| chosen(point)).map(|point| point.horizon).collect();
        (!found.is_empty()).then(|| found.iter().map(u64::to_string).collect::<Vec<_>>().join(", "))
    };
    let used_up = horizons(Point::is_used_up).map(|listed| {
        format!("note: exploration and EXTRA use up T = {listed}, so agents there may never learn")
    });
    let costly = horizons(|point| {
        !point.is_used_up() && point.runs.iter().any(|run| run.summary.initial_gain_cost_ratio > Some(1.0))
    })
    .map(|listed| format!("note: at T = {listed}, learning has not yet paid, and holding K0 costs less"));
    let mut remarks = Vec::from_iter(used_up.into_iter().chain(costly));
    for point in points {
        for (network, run) in NETWORKS.iter().zip(&point.runs) {
            let summary = &run.summary;
            let troubled = summary.diverged_trials + summary.unstable_agents > 0
                || summary.failed_projections + summary.fallbacks > 0;
            if troubled {
                let place = format!("warning: T = {}, network {network}", point.horizon);
                remarks.extend(summary.warnings.iter().map(|warning| format!("{place}: {warning}")));
            }
        }
    }
    remarks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saved_points_are_read_back_instead_of_run_again() {
        let place = tempfile::tempdir().unwrap();
        let folder = Folder::open(place.path(), &[]).unwrap();
        let plan = Plan { horizons: vec![200, 300], trials: 2 };
        let first = simulate(&plan, Some(&folder)).unwrap();
        let remarks = remarks(&first);
        assert!(remarks.len() == 1 && remarks[0].contains("T = 200, 300"), "{remarks:?}");

        let mut saved: Vec<_> =
            place.path().join("points").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        assert_eq!(saved.len(), 6);
        std::fs::remove_file(saved.pop().unwrap()).unwrap();
        let resumed = simulate(&plan, Some(&folder)).unwrap();
        for (name, render) in FILES {
            assert_eq!(render(&first), render(&resumed), "{name}");
        }

        let mut marked = first[0].runs[0].clone();
        marked.summary.projections = 12345;
        folder.keep(&marked).unwrap();
        assert_eq!(simulate(&plan, Some(&folder)).unwrap()[0].runs[0], marked);
        std::fs::write(&saved[0], "{").unwrap();
        assert!(simulate(&plan, Some(&folder)).is_err_and(|error| error.is::<crate::Refusal>()));
    }
}
