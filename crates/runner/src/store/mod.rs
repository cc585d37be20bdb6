//! A run's folder: `run.json` holds its [`Header`], and `trials/N.json` each finished [`Trial`].
//!
//! Files appear by an atomic rename once they are on disk, so whatever stops a run, each is whole
//! or absent. Shards of one run may share a folder.

mod files;
mod load;

pub use files::write_atomically;
pub use load::{compared, has_trials, is_run, load, load_comparison, merge};

use crate::{Error, Header, Result, Trial};
use files::{
    HEADER, PARTIAL, TRIALS, io, list, read_header, read_trial, saved_trials, to_json, write_beside,
};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// What a run's front end goes on to write. A user's own `gains.csv` must not be taken for one of these.
const OUTPUTS: [&str; 9] = [
    "summary.json",
    "report.html",
    "regret.csv",
    "errors.csv",
    "gains.csv",
    "quantiles.csv",
    "trends.csv",
    "comparison.json",
    TRIALS,
];
/// Names the first key in which two resolved scenarios differ.
fn difference(old: &serde_json::Value, new: &serde_json::Value) -> Option<String> {
    let (old, new) = (old.as_object()?, new.as_object()?);
    let key = new.keys().chain(old.keys()).find(|key| old.get(*key) != new.get(*key))?;
    let inner = old.get(key).zip(new.get(key)).and_then(|(old, new)| difference(old, new));
    Some(inner.map_or(key.clone(), |inner| format!("{key}.{inner}")))
}

fn check_same_run(folder: &Path, found: &Header, expected: &Header, advice: &str) -> Result<()> {
    if found.fingerprint == expected.fingerprint {
        return Ok(());
    }
    let what = difference(&found.scenario, &expected.scenario)
        .map_or("an input file has changed".into(), |key| format!("{key} differs"));
    let width =
        |header: &Header| Some(header.scenario.pointer("/plant/disturbance/values/0")?.as_array()?.len());
    let note = match width(found).zip(width(expected)) {
        Some((stored, now)) if found.version == "0.2.0" && stored > now => {
            ". Release 0.2.0 took a disturbance's column of time as data, and it is now left out. \
             To finish the run as it began, delete the header of that file"
        }
        _ => "",
    };
    Err(Error::Refused(format!(
        "{} holds a run of another scenario ({what}): {advice}{note}",
        folder.display()
    )))
}

fn mixed_releases(first: &str, second: &str) -> String {
    format!(
        "these trials come from dolqr {first} and {second}, so they may not equal an unbroken run of either"
    )
}

/// Gives the stored run the number of trials of `header`, unless that would leave out the `last` that is saved.
fn resized(
    folder: &Path,
    found: Header,
    header: &Header,
    last: Option<&usize>,
    resume: bool,
) -> Result<Header> {
    let refuse = |advice: &str| {
        let (folder, stored, wanted) = (folder.display(), found.trials, header.trials);
        Err(Error::Refused(format!(
            "{folder} holds this run with {stored} trials, not {wanted}: {advice}, or choose another folder"
        )))
    };
    if let Some(last) = last.filter(|last| **last >= header.trials) {
        return refuse(&format!(
            "no finished trial is dropped, so ask for at least {}",
            last.saturating_add(1)
        ));
    }
    if !resume {
        return refuse("go on with `--resume`");
    }
    let mut resized = Header { version: found.version, ..header.clone() };
    resized.former_fingerprints.extend(found.former_fingerprints.into_iter().chain([found.fingerprint]));
    let path = folder.join(HEADER);
    write_atomically(&path, &to_json(&resized, &path)?).map(|()| resized)
}

pub(crate) struct Store {
    folder: PathBuf,
    header: Header,
    saved: BTreeMap<usize, PathBuf>,
}

impl Store {
    /// Claims the folder for this run. If the run is already there, `header` becomes the stored one.
    ///
    /// `is_kin` says whether a stored run is this one with another number of trials.
    pub(crate) fn open(
        folder: &Path,
        header: &mut Header,
        wanted: &[usize],
        resume: bool,
        is_kin: &dyn Fn(&Header) -> bool,
    ) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::Refused(format!("{} is a file, not a folder for results", folder.display())));
        }
        let path = folder.join(HEADER);
        // Looked for first, because a shard that started meanwhile writes its header before these.
        let stray = OUTPUTS.into_iter().find(|name| folder.join(name).exists());
        if !path.exists() {
            if let Some(name) = stray {
                return Err(Error::Refused(format!(
                    "{} already holds {name} from something else: choose another folder",
                    folder.display()
                )));
            }
            let unmade = |cause: std::io::Error| {
                std::io::Error::new(cause.kind(), format!("cannot make the folder: {cause}"))
            };
            fs::create_dir_all(folder).map_err(unmade).map_err(io(folder))?;
            // A link, unlike a rename, cannot replace the header of a run that started a moment ago.
            let publish = |partial: &Path| {
                fs::hard_link(partial, &path)
                    .or_else(|_| if path.exists() { Ok(()) } else { fs::rename(partial, &path) })
            };
            write_beside(&path, &to_json(header, &path)?, publish).map_err(io(&path))?;
        }
        let (mut found, saved) = (read_header(folder)?, saved_trials(folder)?);
        if found.fingerprint != header.fingerprint && is_kin(&found) {
            found = resized(folder, found, header, saved.keys().next_back(), resume || wanted.is_empty())?;
        }
        check_same_run(folder, &found, header, "choose another folder, or delete this one")?;
        let current = std::mem::replace(header, found.clone()).version;
        if current != found.version && !wanted.iter().all(|trial| saved.contains_key(trial)) {
            header.warnings.push(mixed_releases(&found.version, &current));
        }
        if !resume && wanted.iter().any(|trial| saved.contains_key(trial)) {
            return Err(Error::Refused(format!(
                "{} already holds results of this run: go on with `--resume`, or choose another folder",
                folder.display()
            )));
        }
        fs::create_dir_all(folder.join(TRIALS)).map_err(io(folder))?;
        let store = Self { folder: folder.into(), header: found, saved };
        if resume {
            store.sweep(wanted)?;
        }
        Ok(store)
    }

    /// Removes what a killed run left half-written, but not what another shard is writing now.
    fn sweep(&self, wanted: &[usize]) -> Result<()> {
        let whole_run = wanted.len() == self.header.trials;
        for path in list(&self.folder)?.into_iter().chain(list(&self.folder.join(TRIALS))?) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let Some(target) = name.strip_prefix('.').filter(|name| name.ends_with(PARTIAL)) else {
                continue;
            };
            let trial = target.split('.').next().and_then(|number| number.parse().ok());
            if whole_run || trial.is_some_and(|trial| wanted.binary_search(&trial).is_ok()) {
                let _ = fs::remove_file(&path);
            }
        }
        Ok(())
    }

    pub(crate) fn has(&self, trial: usize) -> bool {
        self.saved.contains_key(&trial)
    }

    pub(crate) fn read(&self, trial: usize) -> Result<Trial> {
        read_trial(&self.saved[&trial], trial, &self.header)
    }

    pub(crate) fn write(&self, trial: &Trial) -> Result<()> {
        let path = self.folder.join(TRIALS).join(format!("{:06}.json", trial.trial));
        write_atomically(&path, &to_json(trial, &path)?)
    }
}

/// A run's folder, claimed for trials that are made elsewhere, such as by a fleet of processes.
pub struct Folder(Store);

impl Folder {
    /// Claims `folder` by the rules of [`Options::folder`](crate::Options::folder) and [`Options::resume`](crate::Options::resume).
    pub fn open(folder: impl AsRef<Path>, scenario: &dolqr_scenario::Scenario, resume: bool) -> Result<Self> {
        let wanted: Vec<usize> = (0..scenario.trials()).collect();
        Store::open(folder.as_ref(), &mut Header::new(scenario), &wanted, resume, &|found| {
            found.is_of(scenario.outline())
        })
        .map(Self)
    }

    /// Whether this trial was already saved when the folder was opened.
    pub fn has(&self, trial: usize) -> bool {
        self.0.has(trial)
    }

    /// Saves a trial of the run.
    pub fn save(&self, trial: &Trial) -> Result<()> {
        if !trial.belongs_to(&self.0.header) {
            return Err(Error::Refused(format!("trial {} belongs to another run", trial.trial)));
        }
        self.0.write(trial)
    }
}

impl Header {
    /// Reads the header of the run in `folder`.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        read_header(folder.as_ref())
    }
}
