//! `dolqr report`.

use crate::exit::refuse;
use crate::output::{self, Output};
use crate::{compare, folder, run};
use anyhow::Result;
use dolqr_runner::{Header, Results};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr report results/demo                   Write its report again
  dolqr report part1 part2 part3 --out whole  Merge shards
  dolqr report with-paper with-adaptive       Compare two algorithms' runs")]
pub(crate) struct Args {
    /// Folders of runs, shards or comparisons
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself if there is one, else a new one under ./results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// The folders that hold one run's trials.
struct Group {
    header: Header,
    folders: Vec<PathBuf>,
}

impl Group {
    fn merge(&self, into: &Path) -> Result<Results> {
        dolqr_runner::merge(&self.folders, into)?;
        folder::render_run(into)
    }
}

/// The runs in a folder: itself, or those of its comparison that have a finished trial.
fn runs_in(given: &Path) -> Result<Vec<PathBuf>> {
    let compared = folder::compared(given);
    if folder::is_run(given) || compared.is_empty() {
        return Ok(vec![given.into()]);
    }
    let (started, empty): (Vec<_>, Vec<_>) =
        compared.iter().map(|name| given.join(name)).partition(|run| folder::has_trials(run));
    if started.is_empty() {
        return Err(refuse(format!("{} holds no finished trial yet", given.display())));
    }
    output::warn(
        empty.iter().map(|run| format!("{} holds no finished trial, and is left out", run.display())),
    );
    Ok(started)
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let mut groups: Vec<Group> = Vec::new();
    for run in args.folders.iter().map(|given| runs_in(given)).collect::<Result<Vec<_>>>()?.concat() {
        let header = Header::read(&run)?;
        match groups.iter_mut().find(|group| group.header.name() == header.name()) {
            Some(group) => group.folders.push(run),
            None => groups.push(Group { header, folders: vec![run] }),
        }
    }
    // Shards that do not fit are refused before anything is written.
    groups.iter().try_for_each(|group| dolqr_runner::load(&group.folders).map(drop))?;
    let single = groups.len() == 1 && args.folders.iter().all(|given| folder::is_run(given));
    let into = match (&args.out, &args.folders[..]) {
        (Some(into), _) | (None, [into]) => into.clone(),
        _ => folder::fresh(if single { "merged" } else { "comparison" })?,
    };
    if single {
        return run::present(&groups[0].merge(&into)?, &[], &into, output);
    }
    if !args.folders.contains(&into) || folder::is_run(&into) {
        let fits =
            |stored: &Header| groups.iter().any(|group| group.header.fingerprint == stored.fingerprint);
        folder::admit_comparison(&into, fits)?;
    }
    let merged = groups.iter().map(|group| group.merge(&into.join(group.header.name())));
    let runs = merged.collect::<Result<Vec<_>>>()?;
    compare::write(&into, &runs, false)?;
    compare::present(&runs, &into, output)
}
