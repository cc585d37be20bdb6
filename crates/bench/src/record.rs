//! The folder that keeps a run's findings, each saved as it comes.

use crate::arguments::{Arguments, machine};
use crate::findings::Findings;
use crate::journal::Journal;
use crate::render;
use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use std::path::Path;

pub(crate) struct Record<'a> {
    findings: Findings,
    journal: Journal,
    folder: &'a Path,
}

impl<'a> Record<'a> {
    pub(crate) fn open(arguments: &'a Arguments) -> Result<Self> {
        let (folder, conditions) = (&arguments.out, arguments.conditions()?);
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let findings = Findings { format: 1, machine: machine(), ..Findings::default() };
        Ok(Self { findings, journal: Journal::open(folder, conditions, arguments.fresh)?, folder })
    }

    /// Adds a result to the findings. It is measured and saved, unless it was before.
    pub(crate) fn add<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        measure: impl FnOnce() -> Result<T>,
        enter: impl FnOnce(&mut Findings, T),
    ) -> Result<()> {
        if let Some(result) = self.journal.recall(name)? {
            enter(&mut self.findings, result);
            return Ok(());
        }
        eprintln!("{name}");
        let result = measure()?;
        self.journal.keep(name, &result)?;
        enter(&mut self.findings, result);
        self.save()
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.findings.finished = true;
        print!("{}", render::text(&self.findings));
        self.save()?;
        eprintln!("saved in {}", self.folder.display());
        self.journal.close()
    }

    fn save(&self) -> Result<()> {
        let findings = &self.findings;
        for (name, contents) in [
            ("bench.json", serde_json::to_string_pretty(findings)?),
            ("bench.md", render::markdown(findings)),
            ("bench.svg", render::plot(findings)),
            ("workloads.json", json!({ "format": 1, "workloads": findings.workloads }).to_string()),
        ] {
            dolqr_runner::write_atomically(self.folder.join(name), contents.as_bytes())?;
        }
        Ok(())
    }
}
