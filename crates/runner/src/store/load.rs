//! Results from the folders of runs, shards and comparisons.

use super::files::{HEADER, read_header, read_trial, saved_trials};
use super::{Store, check_same_run, mixed_releases};
use crate::aggregate::Aggregate;
use crate::{Error, Header, Result, Results};
use dolqr_scenario::Algorithm;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The one run that these folders hold, and the file of each of its finished trials.
fn gather(folders: &[impl AsRef<Path>]) -> Result<(Header, BTreeMap<usize, PathBuf>)> {
    let first = folders.first().ok_or_else(|| Error::Refused("no folder was given".into()))?.as_ref();
    let (mut header, mut saved) = (read_header(first)?, BTreeMap::new());
    for folder in folders.iter().map(AsRef::as_ref) {
        let other = read_header(folder)?;
        let is_kin = header.former_fingerprints.contains(&other.fingerprint)
            || other.former_fingerprints.contains(&header.fingerprint);
        if !is_kin {
            check_same_run(
                folder,
                &other,
                &header,
                &format!("it cannot be merged with {}", first.display()),
            )?;
        }
        let warning = mixed_releases(&header.version, &other.version);
        if other.version != header.version && !header.warnings.contains(&warning) {
            header.warnings.push(warning);
        }
        header.former_fingerprints.extend(other.former_fingerprints.iter().cloned());
        if other.trials > header.trials {
            let Header { version, warnings, mut former_fingerprints, fingerprint, .. } = header;
            former_fingerprints.insert(fingerprint);
            header = Header { version, warnings, former_fingerprints, ..other };
        }
        saved.append(&mut saved_trials(folder)?);
    }
    if saved.is_empty() {
        return Err(Error::Refused(format!("{} holds no finished trial yet", first.display())));
    }
    Ok((header, saved))
}

/// Copies the trials in these folders to `into`, which must be new or hold the same run.
pub fn merge(folders: &[impl AsRef<Path>], into: impl AsRef<Path>) -> Result<()> {
    let (mut header, saved) = gather(folders)?;
    let former = header.former_fingerprints.clone();
    let was_this_run = |found: &Header| former.contains(&found.fingerprint);
    let store = Store::open(into.as_ref(), &mut header, &[], false, &was_this_run)?;
    let mut absent = saved.iter().filter(|(number, _)| !store.has(**number));
    absent.try_for_each(|(number, path)| store.write(&read_trial(path, *number, &header)?))
}

/// The results of the trials saved in these folders, which must all hold one run or shards of it.
///
/// A trial found twice counts once. If some are missing, the summary's warnings say so.
pub fn load(folders: &[impl AsRef<Path>]) -> Result<Results> {
    let (header, saved) = gather(folders)?;
    let mut total = Aggregate::new(header.clone());
    saved.iter().try_for_each(|(number, path)| total.add(read_trial(path, *number, &header)?))?;
    Ok(total.finish())
}

/// Whether `folder` holds a single run.
pub fn is_run(folder: &Path) -> bool {
    folder.join(HEADER).exists()
}

/// Whether the run in `folder` has a finished trial.
pub fn has_trials(folder: &Path) -> bool {
    saved_trials(folder).is_ok_and(|saved| !saved.is_empty())
}

/// The names of the runs that have a subfolder in a comparison, in the order of its last report.
pub fn compared(folder: &Path) -> Vec<String> {
    let listed = fs::read(folder.join("comparison.json")).ok();
    let listed: serde_json::Value =
        listed.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
    let is_named = |summary: &serde_json::Value, name: &str| {
        summary.get("label").unwrap_or(&summary["algorithm"]) == name
    };
    let place = |name: &str| listed["results"].as_array()?.iter().position(|summary| is_named(summary, name));
    let rank = |name: &str| Algorithm::all().iter().position(|algorithm| algorithm.name() == name);
    // A damaged run of one of dolqr's algorithms counts, so that it is reported and not passed over.
    let named = |entry: fs::DirEntry| {
        let (name, path) = (entry.file_name().into_string().ok()?, entry.path());
        let fits = rank(&name).is_some() || read_header(&path).is_ok_and(|header| header.name() == name);
        (fits && is_run(&path)).then_some(name)
    };
    let mut found: Vec<String> =
        fs::read_dir(folder).into_iter().flatten().flatten().filter_map(named).collect();
    found.sort_by_cached_key(|name| {
        ([place(name), rank(name)].map(|at| at.unwrap_or(usize::MAX)), name.clone())
    });
    found
}

/// The runs of the comparison in `folder` that have a finished trial, in the order of its report.
pub fn load_comparison(folder: impl AsRef<Path>) -> Result<Vec<Results>> {
    let folder = folder.as_ref();
    let runs = compared(folder).into_iter().map(|name| folder.join(name)).filter(|run| has_trials(run));
    let runs = runs.map(|run| load(&[run])).collect::<Result<Vec<_>>>()?;
    if runs.is_empty() {
        return Err(Error::Refused(format!(
            "{} holds no comparison with a finished trial",
            folder.display()
        )));
    }
    Ok(runs)
}
