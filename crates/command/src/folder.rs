//! Where results go. Nothing here replaces another run's files.

use crate::exit::refuse;
use anyhow::{Context, Result};
use dolqr_runner::{Header, Results, write_atomically};
pub(crate) use dolqr_runner::{compared, has_trials, is_run};
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

const PARENT: &str = "results";

/// `results/NAME` is number 1, `results/NAME-2` the next.
fn numbered(name: &str, number: u64) -> PathBuf {
    Path::new(PARENT).join(if number == 1 { name.into() } else { format!("{name}-{number}") })
}

/// The numbers in use for `name`, the highest first.
fn numbers(name: &str) -> Vec<u64> {
    let number = |entry: fs::DirEntry| match entry.file_name().to_str()?.strip_prefix(name)? {
        "" => Some(1),
        rest => rest.strip_prefix('-')?.parse::<u32>().ok().map(u64::from),
    };
    let mut found: Vec<u64> =
        fs::read_dir(PARENT).into_iter().flatten().flatten().filter_map(number).collect();
    found.sort_unstable_by(|a, b| b.cmp(a));
    found
}

/// Makes a new folder under `results`. Of two processes that race, each gets its own.
pub(crate) fn fresh(name: &str) -> Result<PathBuf> {
    let advice = || format!("cannot make a folder in ./{PARENT}, so give one with --out");
    fs::create_dir_all(PARENT).with_context(advice)?;
    let mut number = numbers(name).first().copied().unwrap_or(0);
    loop {
        number += 1;
        match fs::create_dir(numbered(name, number)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|()| numbered(name, number)).with_context(advice),
        }
    }
}

/// The folder to use: `out`, or else the latest that `resumes` accepts, or else a fresh one.
///
/// `resumes` gives `None` for a folder with no results of this kind. If it accepts none, the latest
/// that it rejects is chosen, so that a changed scenario is refused and not quietly started again.
pub(crate) fn choose(
    out: Option<&Path>,
    name: &str,
    resume: bool,
    resumes: impl Fn(&Path) -> Option<bool>,
) -> Result<PathBuf> {
    if let Some(out) = out {
        return Ok(out.into());
    }
    let earlier = numbers(name).into_iter().filter(|_| resume).map(|number| numbered(name, number));
    let judged = earlier.filter_map(|folder| Some((resumes(&folder)?, folder)));
    judged.min_by_key(|(same, _)| !same).map_or_else(|| fresh(name), |(_, folder)| Ok(folder))
}

/// Whether the run in `folder`, if there is one, is one that `fits`.
pub(crate) fn holds_such(folder: &Path, fits: impl Fn(&Header) -> bool) -> Option<bool> {
    is_run(folder).then(|| Header::read(folder).is_ok_and(|header| fits(&header)))
}

/// Whether the run in `folder`, if there is one, has this fingerprint.
#[cfg(feature = "zenoh")]
pub(crate) fn holds(folder: &Path, fingerprint: &str) -> Option<bool> {
    holds_such(folder, |header| header.fingerprint == fingerprint)
}

/// Whether each run of the comparison in `folder`, if there is one, `fits`.
pub(crate) fn holds_comparison(folder: &Path, fits: impl Fn(&Header) -> bool) -> Option<bool> {
    let same = |name: &String| {
        holds_such(&folder.join(name), |header| header.name() == name && fits(header)) == Some(true)
    };
    Some(compared(folder)).filter(|found| !found.is_empty()).map(|found| found.iter().all(same))
}

/// Refuses a folder in which this comparison would replace, or be mixed with, other results.
pub(crate) fn admit_comparison(folder: &Path, fits: impl Fn(&Header) -> bool) -> Result<()> {
    let has = |name: &&str| folder.join(name).exists();
    let names = ["summary.json", "report.html", "comparison.json", "comparison.csv", "comparison.svg"];
    let fault = match (holds_comparison(folder, fits), names.into_iter().find(has)) {
        _ if folder.is_file() => "is a file".into(),
        _ if is_run(folder) => "holds a single run".into(),
        (Some(false), _) => "holds runs of another scenario, or of changed input files".into(),
        (None, Some(name)) => format!("already holds {name} from something else"),
        _ => return Ok(()),
    };
    Err(refuse(format!("{} {fault}: choose another folder with --out", folder.display())))
}

/// Writes each file atomically, and sweeps away what a killed process left half-written of it.
pub(crate) fn write_files(folder: &Path, files: Vec<(String, String)>, sweep: bool) -> Result<()> {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten().filter(|_| sweep) {
        let found = entry.file_name().to_string_lossy().into_owned();
        if found.ends_with(".partial")
            && files.iter().any(|(name, _)| found.starts_with(&format!(".{name}.")))
        {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(files.iter().try_for_each(|(name, text)| write_atomically(folder.join(name), text.as_bytes()))?)
}

/// Writes a run's summary, tables and report.
pub(crate) fn write_run(folder: &Path, results: &Results) -> Result<()> {
    write_files(folder, dolqr_report::run_files(results), false)
}

/// Writes a run's files for every trial in its folder, even if other shards are adding theirs.
pub(crate) fn render_run(folder: &Path) -> Result<Results> {
    let mut results = dolqr_runner::load(&[folder])?;
    loop {
        write_run(folder, &results)?;
        if results.summary.trials == results.header.trials {
            return Ok(results);
        }
        let latest = dolqr_runner::load(&[folder])?;
        if latest.summary.trials == results.summary.trials {
            return Ok(results);
        }
        results = latest;
    }
}

/// Says on standard error where the results are.
pub(crate) fn announce(folder: &Path) {
    crate::output::note(&format!(
        "Results are in {}: open {}",
        folder.display(),
        folder.join("report.html").display()
    ));
}

/// Writes a file that must not exist yet, and leaves none behind on failure.
pub(crate) fn write_new(path: &Path, text: &str, advice: &str) -> Result<()> {
    let failed = || format!("cannot write {}", path.display());
    path.parent().map_or(Ok(()), fs::create_dir_all).with_context(failed)?;
    let mut file = match fs::File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            return Err(refuse(format!("{} already exists: {advice}", path.display())));
        }
        other => other.with_context(failed)?,
    };
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(fs::remove_file(path))).with_context(failed)
}
