//! The results of an unfinished run, kept so that it can go on.

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

const FILE: &str = "bench.unfinished.json";
const REMEDY: &str = "pass --fresh to discard it, or choose another --out";

/// All that a result depends on, by the name that an error gives it.
pub(crate) type Conditions = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
struct Contents {
    format: u32,
    conditions: Conditions,
    results: BTreeMap<String, Value>,
}

pub(crate) struct Journal {
    path: PathBuf,
    contents: Contents,
}

impl Journal {
    /// Takes up the unfinished run in `folder`, unless told to start `fresh`. One of other conditions is refused.
    pub(crate) fn open(folder: &Path, conditions: Conditions, fresh: bool) -> Result<Self> {
        let path = folder.join(FILE);
        let mut contents = Contents { format: 1, conditions, results: BTreeMap::new() };
        if !fresh && let Some(found) = read(&path)? {
            let differs = |name: &&String| found.conditions.get(*name) != contents.conditions.get(*name);
            if let Some(name) = contents.conditions.keys().chain(found.conditions.keys()).find(differs) {
                let [then, now] = [&found, &contents]
                    .map(|run| run.conditions.get(name).map_or("not given", String::as_str));
                bail!(
                    "{} holds an unfinished run whose {name} was {then}, but now it is {now}: {REMEDY}",
                    path.display()
                );
            }
            eprintln!("resuming, with the results in {} ({})", path.display(), found.results.len());
            contents = found;
        }
        Ok(Self { path, contents })
    }

    /// The result of this name, if it was measured before.
    pub(crate) fn recall<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let found = self.contents.results.get(name).map(T::deserialize).transpose();
        found.with_context(|| damaged(&self.path))
    }

    pub(crate) fn keep(&mut self, name: &str, result: &impl Serialize) -> Result<()> {
        self.contents.results.insert(name.into(), serde_json::to_value(result)?);
        Ok(dolqr_runner::write_atomically(&self.path, &serde_json::to_vec(&self.contents)?)?)
    }

    /// Ends the run, so that the next one measures anew.
    pub(crate) fn close(self) -> Result<()> {
        match std::fs::remove_file(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.with_context(|| format!("cannot remove {}", self.path.display())),
        }
    }
}

fn read(path: &Path) -> Result<Option<Contents>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes.with_context(|| format!("cannot read {}", path.display()))?,
    };
    serde_json::from_slice(&bytes).map(Some).with_context(|| damaged(path))
}

fn damaged(path: &Path) -> String {
    format!("{} is damaged ({REMEDY})", path.display())
}
