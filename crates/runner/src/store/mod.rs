//! A run's folder: `run.json` holds its [`Header`], and `trials/N.json` each finished [`Trial`].
//!
//! Files appear by an atomic rename once they are on disk, so whatever stops a run, each is whole
//! or absent. Shards of one run may share a folder.

use crate::aggregate::Aggregate;
use crate::{Error, Header, Result, Results, Trial};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

const HEADER: &str = "run.json";
const TRIALS: &str = "trials";
/// What a run's front end goes on to write. A user's own `gains.csv` must not be taken for one of these.
const OUTPUTS: [&str; 8] = [
    "summary.json",
    "report.html",
    "regret.csv",
    "errors.csv",
    "gains.csv",
    "trends.csv",
    "comparison.json",
    TRIALS,
];
const PARTIAL: &str = ".partial";
/// Far above the largest file that the limits on a scenario allow.
const LARGEST_FILE: u64 = 1 << 30;

fn io(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::Io { path: path.into(), cause }
}

/// Writes `bytes` to a hidden file beside `path`, then lets `publish` give it its name.
fn write_beside(
    path: &Path,
    bytes: &[u8],
    publish: impl FnOnce(&Path) -> std::io::Result<()>,
) -> std::io::Result<()> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let partial = path.with_file_name(format!(
        ".{name}.{}-{}{PARTIAL}",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    ));
    let written =
        File::create(&partial).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()));
    let outcome = written.and_then(|()| publish(&partial));
    // It is already gone if it was renamed.
    let _ = fs::remove_file(&partial);
    outcome
}

/// Replaces the file so that a reader, or a crash, finds either the old contents or the new.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    let path = path.as_ref();
    write_beside(path, bytes, |partial| fs::rename(partial, path)).map_err(io(path))
}

fn to_json(value: &impl Serialize, path: &Path) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|error| io(path)(error.into()))
}

/// `remedy` is added to the error if the file is damaged.
fn read_json<T: DeserializeOwned>(path: &Path, remedy: &str) -> Result<T> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format: u32,
    }
    let refuse = |cause: String| Error::Refused(format!("{} {cause}", path.display()));
    let metadata = fs::metadata(path).map_err(io(path))?;
    if !metadata.is_file() || metadata.len() > LARGEST_FILE {
        return Err(refuse("is not a file of results: it is too large, or not a plain file".into()));
    }
    let bytes = fs::read(path).map_err(io(path))?;
    let damaged = |error: serde_json::Error| refuse(format!("is damaged: {error}{remedy}"));
    match serde_json::from_slice::<Versioned>(&bytes).map_err(damaged)?.format {
        1..=crate::FORMAT => serde_json::from_slice(&bytes).map_err(damaged),
        other => Err(refuse(format!(
            "has format {other}, but this release reads up to {}: upgrade dolqr",
            crate::FORMAT
        ))),
    }
}

fn read_header(folder: &Path) -> Result<Header> {
    let path = folder.join(HEADER);
    if !path.exists() {
        return Err(Error::Refused(format!("{} holds no run: it has no {HEADER}", folder.display())));
    }
    let header: Header = read_json(&path, "")?;
    let sized = (1..=dolqr_core::Network::MAX_AGENTS).contains(&header.agents)
        && header.agents * header.steps.len() <= 4_000_000;
    if !sized
        || header.steps.last() != Some(&header.horizon)
        || header.edges.iter().any(|(i, j, _)| *i.max(j) >= header.agents)
    {
        return Err(Error::Refused(format!("{} is damaged: its sizes disagree", path.display())));
    }
    let named = match &header.names.custom.algorithm {
        Some(name) => dolqr_scenario::Label::suits_a_folder(name),
        None => header.algorithm != dolqr_scenario::Algorithm::Custom,
    };
    if !named {
        let cause = "names an algorithm that this release does not know: it is damaged, or from a later one";
        return Err(Error::Refused(format!("{} {cause}", path.display())));
    }
    Ok(header)
}

fn read_trial(path: &Path, number: usize, header: &Header) -> Result<Trial> {
    let hint = "; delete it, and `--resume` will run that trial again";
    let trial: Trial = read_json(path, hint)?;
    if trial.trial != number || !trial.belongs_to(header) {
        return Err(Error::Refused(format!("{} is not trial {number} of this run{hint}", path.display())));
    }
    Ok(trial)
}

/// The paths in a folder, or none if it does not exist.
fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        entries => {
            entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()).map_err(io(folder))
        }
    }
}

fn saved_trials(folder: &Path) -> Result<BTreeMap<usize, PathBuf>> {
    let number = |path: &Path| path.file_name()?.to_str()?.strip_suffix(".json")?.parse().ok();
    Ok(list(&folder.join(TRIALS))?.into_iter().filter_map(|path| Some((number(&path)?, path))).collect())
}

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

pub(crate) struct Store {
    folder: PathBuf,
    header: Header,
    saved: BTreeMap<usize, PathBuf>,
}

impl Store {
    /// Claims the folder for this run. If the run is already there, `header` becomes the stored one.
    pub(crate) fn open(folder: &Path, header: &mut Header, wanted: &[usize], resume: bool) -> Result<Self> {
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
        let found = read_header(folder)?;
        check_same_run(folder, &found, header, "choose another folder, or delete this one")?;
        let current = std::mem::replace(header, found.clone()).version;
        let saved = saved_trials(folder)?;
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
        Store::open(folder.as_ref(), &mut Header::new(scenario), &wanted, resume).map(Self)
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

/// The one run that these folders hold, and the file of each of its finished trials.
fn gather(folders: &[impl AsRef<Path>]) -> Result<(Header, BTreeMap<usize, PathBuf>)> {
    let first = folders.first().ok_or_else(|| Error::Refused("no folder was given".into()))?.as_ref();
    let (mut header, mut saved) = (read_header(first)?, BTreeMap::new());
    for folder in folders.iter().map(AsRef::as_ref) {
        let other = read_header(folder)?;
        check_same_run(folder, &other, &header, &format!("it cannot be merged with {}", first.display()))?;
        let warning = mixed_releases(&header.version, &other.version);
        if other.version != header.version && !header.warnings.contains(&warning) {
            header.warnings.push(warning);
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
    let store = Store::open(into.as_ref(), &mut header, &[], false)?;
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
