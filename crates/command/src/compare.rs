//! `dolqr compare`.

use crate::entrant::{self, Entrant};
use crate::exit::refuse;
use crate::folder;
use crate::output::{self, Output};
use crate::overrides::ScenarioArgs;
use crate::progress::Watcher;
use crate::run::Job;
use anyhow::Result;
use dolqr_runner::{Experiment, Header, Parts, Results};
use dolqr_scenario::Algorithm;
use std::path::Path;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr compare demo.toml
  dolqr compare demo.toml --algorithms adaptive,isolated,fixed --trials 50
  dolqr compare demo.toml --algorithms adaptive,certainty,thompson --set rivals.thompson.spread=1
  dolqr compare demo.toml --algorithms usual=thompson,wide=thompson --set wide:rivals.thompson.spread=2")]
pub(crate) struct Args {
    /// Which to run, each as NAME or LABEL=NAME, whose own keys `--set LABEL:KEY=VALUE` changes; the others are measured against the first [default: all of dolqr's own that can run]
    #[arg(long, alias = "algorithm", value_name = "A,B,...", value_delimiter = ',', value_parser = entrant::Parser)]
    algorithms: Vec<Entrant>,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    job: Job,
}

impl Args {
    fn entrants(&self) -> Result<Vec<Entrant>> {
        let own = || Algorithm::all().iter().map(|algorithm| Entrant::plain(algorithm.name())).collect();
        let wanted: Vec<Entrant> = if self.algorithms.is_empty() { own() } else { self.algorithms.clone() };
        let names: Vec<&str> = wanted.iter().map(Entrant::name).collect();
        if let Some(at) = (0..names.len()).find(|at| names[..*at].contains(&names[*at])) {
            let Entrant { algorithm, .. } = &wanted[at];
            return Err(refuse(format!(
                "two runs are named {}: label each, as in `--algorithms a={algorithm},b={algorithm} --set b:KEY=VALUE`",
                names[at]
            )));
        }
        if let Some(stranger) = self.scenario.addressees().find(|name| !names.contains(name)) {
            return Err(refuse(format!(
                "`--set {stranger}:...` names no run: they are {}",
                names.join(", ")
            )));
        }
        Ok(wanted)
    }

    fn experiment(&self, entrant: &Entrant, is_beside_paper: bool) -> Result<Experiment> {
        let draft = self.scenario.changed(Some(&entrant.algorithm), Some(entrant))?;
        Ok(Experiment::new(&draft.beside_paper(is_beside_paper), &Parts::default())?)
    }

    /// Whether a run in the folder belongs in one comparison with these `scenarios`.
    fn admits(&self, scenarios: &[Experiment], stored: &Header) -> bool {
        let resumes = |scenario: &Experiment| scenario.resumes(stored);
        if let Some(own) = scenarios.iter().find(|scenario| scenario.header().name() == stored.name()) {
            return resumes(own);
        }
        if stored.name() == stored.algorithm_name() {
            return self.experiment(&Entrant::plain(stored.name()), false).is_ok_and(|own| resumes(&own));
        }
        // The settings behind another command's label are not known here, but what it ran on is.
        let keys = ["horizon", "seed", "plant", "network", "costs", "objective"];
        scenarios
            .iter()
            .map(Experiment::header)
            .any(|own| keys.iter().all(|key| own.scenario.get(key) == stored.scenario.get(key)))
    }

    /// The scenario of each entrant, all checked before any runs.
    fn scenarios(&self) -> Result<Vec<Experiment>> {
        let wanted = self.entrants()?;
        let has_paper = wanted.iter().any(|entrant| entrant.algorithm == Algorithm::Paper.name());
        let (mut scenarios, mut refused) = (Vec::new(), Vec::new());
        for entrant in &wanted {
            match self.experiment(entrant, has_paper) {
                Ok(scenario) => scenarios.push(scenario),
                Err(error) if !self.algorithms.is_empty() => return Err(error),
                Err(error) => refused.push((entrant.name(), error)),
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
            let algorithm = scenario.header().name().to_owned();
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
    let fits = |stored: &Header| args.admits(&scenarios, stored);
    let (folder, runs) = args.job.in_folder(
        &args.scenario.name(),
        |folder| folder::holds_comparison(folder, fits),
        |folder| folder::admit_comparison(folder, fits).and_then(|()| args.run(&scenarios, folder, output)),
    )?;
    present(&runs, &folder, output)
}

/// Writes the comparison of `runs` and of any other algorithm that the folder already has.
pub(crate) fn write(folder: &Path, runs: &[Results], sweep: bool) -> Result<()> {
    let mut all = runs.to_vec();
    for name in folder::compared(folder) {
        let own = folder.join(&name);
        if folder::has_trials(&own) && runs.iter().all(|run| run.header.name() != name) {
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
        output::warn(own.map(|warning| format!("{}: {warning}", summary.name())));
    }
    folder::announce(folder);
    Ok(())
}
