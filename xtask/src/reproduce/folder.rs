//! The output folder, in which nothing but this command's own output is ever replaced.

use crate::Refusal;
use anyhow::{Context, Result, bail};
use dolqr_runner::{Results, write_atomically};
use dolqr_scenario::Scenario;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const LEDGER: &str = ".reproduce.json";
const FORMAT: u32 = 1;

/// The digests of the files that were written here. A file that was edited since has another.
#[derive(Serialize, Deserialize)]
struct Ledger {
    format: u32,
    digests: BTreeSet<String>,
}

fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

fn foreign(path: &Path) -> Refusal {
    let path = path.display();
    Refusal(format!(
        "{path} is not as this command wrote it, and will not be replaced: move it, or give another --out"
    ))
}

/// The contents of a plain file, or `None` if nothing is there.
fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    let bytes = match fs::symlink_metadata(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        Ok(metadata) if !metadata.is_file() => bail!(foreign(path)),
        _ => fs::read(path),
    };
    bytes.map(Some).with_context(|| format!("cannot read {}", path.display()))
}

pub(super) struct Folder(PathBuf);

impl Folder {
    /// Makes the folder, and checks that `names` can be written, before any time is spent.
    pub(super) fn open(path: &Path, names: &[&str]) -> Result<Self> {
        fs::create_dir_all(path)
            .map_err(|error| Refusal(format!("cannot make the folder {}: {error}", path.display())))?;
        let folder = Self(path.into());
        folder.record(folder.replaceable(names)?)?;
        Ok(folder)
    }

    /// The digests of those of `names` that exist. Fails if one is not in the ledger.
    fn replaceable(&self, names: &[&str]) -> Result<BTreeSet<String>> {
        let path = self.0.join(LEDGER);
        let known = match read(&path)?.map(|bytes| serde_json::from_slice(&bytes)) {
            None => BTreeSet::new(),
            Some(Ok(Ledger { format: FORMAT, digests })) => digests,
            Some(_) => bail!(foreign(&path)),
        };
        let mut present = BTreeSet::new();
        for path in names.iter().map(|name| self.0.join(name)) {
            match read(&path)?.map(|bytes| digest(&bytes)) {
                Some(digest) if !known.contains(&digest) => bail!(foreign(&path)),
                digest => present.extend(digest),
            }
        }
        Ok(present)
    }

    fn record(&self, digests: BTreeSet<String>) -> Result<()> {
        Ok(write_atomically(self.0.join(LEDGER), &serde_json::to_vec(&Ledger { format: FORMAT, digests })?)?)
    }

    pub(super) fn write(&self, files: &[(&str, String)]) -> Result<()> {
        let mut digests = self.replaceable(&files.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
        // Old and new are both recorded first, so that an interruption leaves no file unaccounted for.
        digests.extend(files.iter().map(|(_, text)| digest(text.as_bytes())));
        self.record(digests)?;
        Ok(files.iter().try_for_each(|(name, text)| write_atomically(self.0.join(name), text.as_bytes()))?)
    }

    fn point(&self, fingerprint: &str) -> PathBuf {
        self.0.join("points").join(format!("{}-{fingerprint}.json", env!("CARGO_PKG_VERSION")))
    }

    /// The results that this version saved for the scenario, if it did.
    pub(super) fn recall(&self, scenario: &Scenario) -> Result<Option<Results>> {
        let path = self.point(scenario.fingerprint());
        let Some(bytes) = read(&path)? else { return Ok(None) };
        let fits = |saved: &Results| {
            (saved.header.format, saved.header.fingerprint.as_str())
                == (dolqr_runner::FORMAT, scenario.fingerprint())
                && saved.curves.agent_regret.len() == scenario.design().network().agents()
        };
        Ok(Some(serde_json::from_slice(&bytes).ok().filter(fits).ok_or_else(|| foreign(&path))?))
    }

    pub(super) fn keep(&self, results: &Results) -> Result<()> {
        let points = self.0.join("points");
        fs::create_dir_all(&points).with_context(|| format!("cannot make {}", points.display()))?;
        Ok(write_atomically(self.point(&results.header.fingerprint), &serde_json::to_vec(results)?)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replaces_its_own_output_and_nothing_else() {
        let place = tempfile::tempdir().unwrap();
        let write = |name, text: &str| Folder::open(place.path(), &[name])?.write(&[(name, text.into())]);
        let content = |name| fs::read_to_string(place.path().join(name)).unwrap();
        write("table.md", "first").unwrap();
        write("table.md", "second").unwrap();
        assert_eq!(content("table.md"), "second");

        for name in ["table.md", "other.md", LEDGER] {
            fs::write(place.path().join(name), "mine").unwrap();
            let error = write(name, "third").unwrap_err();
            assert!(error.is::<Refusal>() && error.to_string().contains(name), "{error}");
            assert_eq!(content(name), "mine");
        }
    }
}
