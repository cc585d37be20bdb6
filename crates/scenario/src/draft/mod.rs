//! A scenario as written, and typed access to its keys.

mod keys;
pub(crate) mod section;

use crate::{Error, Label, Labels, Result};
use dolqr_agent::ControllerFactory;
use dolqr_formats::Document;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A scenario as written, which may still be changed and has not been checked.
#[derive(Debug, Clone)]
pub struct Draft {
    pub(crate) value: Value,
    /// Paths in the scenario are relative to this.
    pub(crate) folder: PathBuf,
    source: Option<Arc<Document>>,
    /// Keys whose lines in the source no longer apply.
    overridden: Vec<String>,
    pub(crate) factory: Option<Factory>,
    /// Whether `paper` runs on the same scenario, and so has a use for the keys of the projection.
    pub(crate) is_beside_paper: bool,
}

/// What makes a user's controllers.
#[derive(Clone)]
pub(crate) struct Factory(pub(crate) Arc<dyn ControllerFactory>);

// It is only ever read, and the types that hold it may cross `catch_unwind`.
impl UnwindSafe for Factory {}
impl RefUnwindSafe for Factory {}

impl std::fmt::Debug for Factory {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Factory").field(&self.0.name()).finish()
    }
}

impl Draft {
    /// Reads a TOML or JSON file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let folder = path.as_ref().parent().unwrap_or(Path::new(""));
        Ok(Self::from_document(Document::read(&path)?, folder))
    }

    /// Parses TOML or JSON text. Errors call it `name`, and its paths are relative to the working folder.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        Ok(Self::from_document(Document::parse(text, name)?, Path::new("")))
    }

    /// Takes a JSON value of the scenario's shape, whose paths are relative to `folder`.
    pub fn from_value(value: Value, folder: impl Into<PathBuf>) -> Self {
        Self {
            value,
            folder: folder.into(),
            source: None,
            overridden: Vec::new(),
            factory: None,
            is_beside_paper: false,
        }
    }

    fn from_document(document: Document, folder: &Path) -> Self {
        let plain = Self::from_value(document.value().clone(), folder);
        Self { source: Some(Arc::new(document)), ..plain }
    }

    /// Puts your controller in place of `controller.algorithm`, whatever that key says, now or later.
    ///
    /// [`Design::agent`](crate::Design::agent) then makes agents that run it, so it runs on a node as dolqr's own
    /// algorithms do. Its name and version enter the fingerprint, which the nodes of a fleet must share.
    #[must_use]
    pub fn with_controller(self, factory: impl ControllerFactory + 'static) -> Self {
        Self { factory: Some(Factory(Arc::new(factory))), ..self }
    }

    /// Lets `controller.algorithm` count again.
    #[doc(hidden)]
    #[must_use]
    pub fn without_controller(self) -> Self {
        Self { factory: None, ..self }
    }

    /// Says whether it is for a comparison that includes `paper`.
    #[doc(hidden)]
    #[must_use]
    pub fn beside_paper(self, is_beside_paper: bool) -> Self {
        Self { is_beside_paper, ..self }
    }

    /// `labels`, with the draft's own controller unless they name another.
    pub(crate) fn labelled(&self, labels: &Labels) -> Labels {
        let own = |Factory(factory): &Factory| Label {
            name: factory.name().into(),
            version: factory.version().map(Into::into),
        };
        Labels {
            controller: labels.controller.clone().or_else(|| self.factory.as_ref().map(own)),
            ..labels.clone()
        }
    }

    /// The scenario as it stands.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The folder that its paths are relative to.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Sets a key, such as `horizon` or `controller.algorithm`. Null stands for leaving it out.
    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        if key.split('.').count()
            > if key.starts_with("rivals.") || key.starts_with("objective.") { 3 } else { 2 }
        {
            return Err(self.error(key, format!("{key} is not a key: write `key` or `table.key`")));
        }
        let mut place = &mut self.value;
        for part in key.split('.') {
            if place.is_null() {
                *place = Value::Object(Map::new());
            }
            let Value::Object(table) = place else {
                return Err(dolqr_formats::Error::new(format!(
                    "{key} cannot be set, because what holds it is not a table"
                ))
                .into());
            };
            place = table.entry(part).or_insert(Value::Null);
        }
        *place = value;
        self.overridden.push(key.into());
        Ok(())
    }

    /// An error at the line of `key`, or of the nearest table that holds it.
    #[doc(hidden)]
    pub fn error(&self, key: &str, message: String) -> Error {
        let error = dolqr_formats::Error::new(message);
        let overridden = self.overridden.iter().any(|set| key == set || key.starts_with(&format!("{set}.")));
        let Some(source) = self.source.as_ref().filter(|_| !overridden) else { return error.into() };
        let path: Vec<&str> = key.split('.').collect();
        let error = error.in_file(source.name());
        match (1..=path.len()).rev().find_map(|length| source.line_of(&path[..length])) {
            Some(line) => error.at_line(line).into(),
            None => error.into(),
        }
    }
}

pub(crate) fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
