//! The files of a run's folder, read with checks and written whole.

use crate::{Error, Header, Result, Trial};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) const HEADER: &str = "run.json";
pub(super) const TRIALS: &str = "trials";
pub(super) const PARTIAL: &str = ".partial";
/// Far above the largest file that the limits on a scenario allow.
const LARGEST_FILE: u64 = 1 << 30;

pub(super) fn io(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::Io { path: path.into(), cause }
}

/// Writes `bytes` to a hidden file beside `path`, then lets `publish` give it its name.
pub(super) fn write_beside(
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

pub(super) fn to_json(value: &impl Serialize, path: &Path) -> Result<Vec<u8>> {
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

pub(super) fn read_header(folder: &Path) -> Result<Header> {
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
    if !header.names.label.as_deref().is_none_or(dolqr_scenario::Label::suits_a_folder) {
        return Err(Error::Refused(format!("{} is damaged: its label cannot name a folder", path.display())));
    }
    Ok(header)
}

pub(super) fn read_trial(path: &Path, number: usize, header: &Header) -> Result<Trial> {
    let hint = "; delete it, and `--resume` will run that trial again";
    let mut trial: Trial = read_json(path, hint)?;
    if header.former_fingerprints.contains(&trial.fingerprint) {
        trial.fingerprint.clone_from(&header.fingerprint);
    }
    if trial.trial != number || !trial.belongs_to(header) {
        return Err(Error::Refused(format!("{} is not trial {number} of this run{hint}", path.display())));
    }
    Ok(trial)
}

/// The paths in a folder, or none if it does not exist.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        entries => {
            entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()).map_err(io(folder))
        }
    }
}

pub(super) fn saved_trials(folder: &Path) -> Result<BTreeMap<usize, PathBuf>> {
    let number = |path: &Path| path.file_name()?.to_str()?.strip_suffix(".json")?.parse().ok();
    Ok(list(&folder.join(TRIALS))?.into_iter().filter_map(|path| Some((number(&path)?, path))).collect())
}
