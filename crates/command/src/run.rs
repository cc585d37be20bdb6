//! `dolqr run`.

use crate::folder;
use crate::output::{self, Output};
use crate::overrides::ScenarioArgs;
use crate::progress::{Watcher, with_advice};
use anyhow::Result;
use dolqr_runner::{Experiment, Options, Results, Shard};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr run demo.toml
  dolqr run demo.toml --algorithm paper --horizon 50000 --set network.topology=star
  dolqr run demo.toml --resume                  Go on after Ctrl-C or a crash
  dolqr run demo.toml --resume --trials 50      Add trials to a finished run
  dolqr run demo.toml --shard 2/3 --out part2   Then: dolqr report part1 part2 part3")]
pub(crate) struct Args {
    /// What controls the fleet
    #[arg(long, value_name = "NAME", value_parser = crate::entrant::algorithm())]
    algorithm: Option<String>,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    job: Job,
}

/// Where and how trials run. None of it changes a trial's result.
#[derive(clap::Args)]
pub(crate) struct Job {
    /// The folder for results [default: a new one under ./results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many trials run at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Keep the trials that are saved, and run the rest, which may be more than at first
    #[arg(long)]
    resume: bool,
    /// Run only part I of N of the trials, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(Shard, String)>,
}

/// A shard, and what it adds to the name of a folder.
fn shard(text: &str) -> dolqr_runner::Result<(Shard, String)> {
    Ok((text.parse()?, format!("-shard-{}", text.replace(' ', "").replace('/', "of"))))
}

impl Job {
    /// Chooses the folder, and does `work` in it. `resumes` is as for [`folder::choose`].
    pub(crate) fn in_folder<T>(
        &self,
        name: &str,
        resumes: impl Fn(&Path) -> Option<bool>,
        work: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<(PathBuf, T)> {
        let name = name.to_owned() + self.shard.as_ref().map_or("", |(_, suffix)| suffix);
        let folder = folder::choose(self.out.as_deref(), &name, self.resume, resumes)?;
        match work(&folder) {
            Ok(done) => Ok((folder, done)),
            Err(error) => {
                if self.out.is_none() {
                    // Only an empty folder is removed.
                    let _ = std::fs::remove_dir(&folder);
                }
                Err(with_advice(error, &folder))
            }
        }
    }

    /// Runs the trials, and writes the run's files for all that `folder` then holds.
    pub(crate) fn run(
        &self,
        experiment: &Experiment,
        folder: &Path,
        watcher: &Watcher<'_>,
    ) -> Result<Results> {
        let mut options = Options::default();
        (options.threads, options.resume) = (self.threads, self.resume);
        (options.folder, options.shard) = (Some(folder.into()), self.shard.as_ref().map(|(shard, _)| *shard));
        let results = watcher.run(experiment, &options)?;
        match self.shard {
            Some(_) => folder::render_run(folder),
            None => folder::write_run(folder, &results).map(|()| results),
        }
    }

    /// Whether this process may take half-written files for those of one that was killed.
    pub(crate) fn resumes_alone(&self) -> bool {
        self.resume && self.shard.is_none()
    }
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let experiment = args.scenario.experiment(args.algorithm.as_deref())?;
    let foreseen = experiment.design().warnings();
    output::warn(foreseen);
    let (folder, results) = args.job.in_folder(
        &args.scenario.name(),
        |folder| folder::holds_such(folder, |stored| experiment.resumes(stored)),
        |folder| args.job.run(&experiment, folder, &Watcher::new(folder, output)?),
    )?;
    present(&results, foreseen, &folder, output)
}

/// Prints a run's summary, its warnings but for those already `told`, and where it is.
pub(crate) fn present(results: &Results, told: &[String], folder: &Path, output: Output) -> Result<()> {
    output.print(&results.summary, || dolqr_report::summary_text(results))?;
    conclude(results, told, folder);
    Ok(())
}

/// The part of [`present`] that goes to standard error.
pub(crate) fn conclude(results: &Results, told: &[String], folder: &Path) {
    output::warn(results.summary.warnings.iter().filter(|warning| !told.contains(warning)));
    folder::announce(folder);
}
