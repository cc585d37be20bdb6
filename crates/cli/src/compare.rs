//! `dolqr compare`.

use crate::folder;
use crate::output::{self, Output};
use crate::overrides::{self, ScenarioArgs};
use crate::progress::Watcher;
use crate::run::Job;
use anyhow::Result;
use dolqr_runner::{Experiment, Parts, Results};
use dolqr_scenario::Algorithm;
use std::path::Path;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr compare demo.toml
  dolqr compare demo.toml --algorithms adaptive,isolated,fixed --trials 50
  dolqr compare demo.toml --algorithms adaptive,certainty,thompson --set rivals.thompson.spread=1")]
pub(crate) struct Args {
    /// Which to run; the others are measured against the first [default: all of dolqr's own that can run]
    #[arg(long, alias = "algorithm", value_name = "A,B,...", value_delimiter = ',', value_parser = overrides::entrant())]
    algorithms: Vec<String>,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    job: Job,
}

impl Args {
    /// The scenario of each algorithm, all checked before any runs.
    fn scenarios(&self) -> Result<Vec<Experiment>> {
        let named = !self.algorithms.is_empty();
        let own = || Algorithm::all().iter().map(ToString::to_string).collect();
        let wanted = if named { self.algorithms.clone() } else { own() };
        let has_paper = wanted.iter().any(|name| name == Algorithm::Paper.name());
        let (mut scenarios, mut refused) = (Vec::new(), Vec::new());
        for (_, algorithm) in wanted.iter().enumerate().filter(|(at, one)| !wanted[..*at].contains(one)) {
            let draft = self.scenario.draft(Some(algorithm)).map(|draft| draft.beside_paper(has_paper));
            match draft.and_then(|draft| Ok(Experiment::new(&draft, &Parts::default())?)) {
                Ok(scenario) => scenarios.push(scenario),
                Err(error) if named => return Err(error),
                Err(error) => refused.push((algorithm, error)),
            }
        }
        if scenarios.is_empty() {
            return Err(refused.swap_remove(0).1);
        }
        output::warn(refused.iter().map(|(algorithm, error)| format!("{algorithm} is skipped: {error}")));
        Ok(scenarios)
    }

    fn run(&self, scenarios: &[Experiment], folder: &Path, output: Output) -> Result<Vec<Results>> {
        let (watcher, mut runs) = (Watcher::new(folder, output)?, Vec::new());
        for scenario in scenarios {
            let algorithm = scenario.header().algorithm_name().to_owned();
            match self.job.run(scenario, &folder.join(&algorithm), &watcher) {
                Ok(results) => runs.push(results),
                Err(error)
                    if self.algorithms.is_empty()
                        && !runs.is_empty()
                        && matches!(
                            error.downcast_ref(),
                            Some(dolqr_runner::Error::NotConverging { .. })
                        ) =>
                {
                    output::warn([format!("{algorithm} is skipped: {error}")]);
                }
                Err(error) => return Err(error),
            }
        }
        write(folder, &runs, self.job.resumes_alone())?;
        Ok(runs)
    }
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let scenarios = args.scenarios()?;
    let expected = |name: &str| Some(args.scenario.experiment(Some(name)).ok()?.header().fingerprint);
    let (folder, runs) = args.job.in_folder(
        &args.scenario.name(),
        |folder| folder::holds_comparison(folder, expected),
        |folder| {
            folder::admit_comparison(folder, expected).and_then(|()| args.run(&scenarios, folder, output))
        },
    )?;
    present(&runs, &folder, output)
}

/// Writes the comparison of `runs` and of any other algorithm that the folder already has.
pub(crate) fn write(folder: &Path, runs: &[Results], sweep: bool) -> Result<()> {
    let mut all = runs.to_vec();
    for name in folder::compared(folder) {
        let own = folder.join(&name);
        if folder::has_trials(&own) && runs.iter().all(|run| run.header.algorithm_name() != name) {
            all.push(dolqr_runner::load(&[own])?);
        }
    }
    folder::write_files(folder, dolqr_report::comparison_files(&all), sweep)
}

/// Prints a comparison, its warnings and where it is.
pub(crate) fn present(runs: &[Results], folder: &Path, output: Output) -> Result<()> {
    output.print(&dolqr_report::comparison_json(runs), || dolqr_report::comparison_text(runs))?;
    let is_common = |warning: &&String| runs.iter().all(|run| run.summary.warnings.contains(warning));
    output::warn(runs.iter().take(1).flat_map(|run| &run.summary.warnings).filter(is_common));
    for Results { summary, .. } in runs {
        let own = summary.warnings.iter().filter(|warning| !is_common(warning));
        output::warn(own.map(|warning| format!("{}: {warning}", summary.algorithm_name())));
    }
    folder::announce(folder);
    Ok(())
}
