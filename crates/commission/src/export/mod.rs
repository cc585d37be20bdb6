//! A frozen law as source code and as data.

mod code;
mod json;
mod plan;
mod tables;
mod template;

use crate::Snapshot;
use dolqr_core::{Error, Result};
use serde::Deserialize;
use std::path::{Path, PathBuf};

const LONGEST_PREFIX: usize = 24;

/// How to write a law.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Export {
    /// Starts the name of each file and symbol. It is `dolqr` by default.
    pub prefix: String,
    /// Whether the code is in `float` and `REAL`, in place of `double` and `LREAL`.
    pub float: bool,
    /// Whether the law keeps the guard's [`Cap`](crate::Cap), as it does by default.
    pub cap: bool,
}

impl Default for Export {
    fn default() -> Self {
        Self { prefix: "dolqr".into(), float: false, cap: true }
    }
}

impl Export {
    /// Fails unless the prefix makes identifiers in both C and structured text.
    pub fn check(&self) -> Result<()> {
        let prefix = &self.prefix;
        let is_word =
            |word: &str| !word.is_empty() && word.chars().all(|letter| letter.is_ascii_alphanumeric());
        if prefix.starts_with(char::is_alphabetic)
            && prefix.split('_').all(is_word)
            && prefix.len() <= LONGEST_PREFIX
        {
            return Ok(());
        }
        let rule = "letters and digits, which starts with a letter and may have single underscores within";
        Err(Error::invalid(
            "prefix",
            format!("must be a name of at most {LONGEST_PREFIX} {rule}, but is {prefix:?}"),
        ))
    }
}

impl Snapshot {
    /// The name and text of each file: `dolqr_law.c` and `.h`, `.st` in IEC 61131-3 structured text, and `.json`.
    ///
    /// An agent that plans also gives its planner, as `dolqr_plan.c` and `dolqr_qp.c` with their headers.
    pub fn export(&self, options: &Export) -> Result<Vec<(String, String)>> {
        options.check()?;
        let mut law = self.law()?.clone();
        law.check()?;
        self.model.iter().try_for_each(crate::Model::check)?;
        law.settle();
        law.cap = law.cap.filter(|_| options.cap);
        let ((d, k), signals) = (law.shape(), self.model.as_ref().map_or(0, |model| model.shape().2));
        let names = self.names.complete((d, k, signals))?;
        let [source, header] = code::c(&law, &names, options)?;
        let files = [
            ("law.c", source),
            ("law.h", header),
            ("law.st", code::structured_text(&law, &names, options)?),
            ("law.json", json::text(&law, self.model.as_ref(), &names)),
        ];
        let planner = self.plan.as_ref().map(|plan| plan.files(&law, &names, options)).transpose()?;
        Ok(files
            .into_iter()
            .chain(planner.into_iter().flatten())
            .map(|(name, text)| (format!("{}_{name}", options.prefix), text))
            .collect())
    }
}

/// Writes what [`Snapshot::export`] gave into a folder, which is made if need be. Files of the same names are replaced.
pub fn write_files(folder: &Path, files: &[(String, String)]) -> std::io::Result<Vec<PathBuf>> {
    let blame = |path: &Path, error: std::io::Error| {
        std::io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    };
    std::fs::create_dir_all(folder).map_err(|error| blame(folder, error))?;
    let write = |(name, text): &(String, String)| {
        let path = folder.join(name);
        std::fs::write(&path, text).map_err(|error| blame(&path, error)).map(|()| path)
    };
    files.iter().map(write).collect()
}
