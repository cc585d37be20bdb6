//! What an operator may ask of a running node, whichever kind of plant it has.

use crate::driver::Driver;
use crate::line::{OF_ADVICE, OF_STEPS, has_any};
use crate::monitor::margins;
use dolqr_agent::{Event, Export, Snapshot, write_files};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const KEYS: [&str; 4] = ["ask", "export", "join", "leave"];

/// The key and the value of a reply, or the cause of a refusal.
pub(crate) type Outcome = Result<(&'static str, Value), String>;

pub(crate) enum Order {
    Events,
    Margins,
    Status,
    Export(PathBuf, Export),
    Join(usize),
    Leave(usize),
}

impl Order {
    /// `None` if the line is no order. Beside a plant's keys these are ignored, as any others are.
    pub(crate) fn parse(line: &Value) -> Option<Result<Self, String>> {
        let mut given = KEYS.into_iter().filter_map(|key| Some((key, line.get(key)?)));
        let (key, value) = given.next().filter(|_| !has_any(line, OF_STEPS))?;
        let agent = || {
            let number = value.as_u64().and_then(|number| u32::try_from(number).ok());
            number.map(|number| number as usize).ok_or(format!("{key} must be an agent's number"))
        };
        Some(match (key, value.as_str()) {
            _ if given.next().is_some() || has_any(line, OF_ADVICE) => {
                Err(format!("{key} must have a line of its own"))
            }
            ("ask", Some("events")) => Ok(Self::Events),
            ("ask", Some("margins")) => Ok(Self::Margins),
            ("ask", Some("status")) => Ok(Self::Status),
            ("ask", _) => Err(r#"ask must be "events", "margins" or "status""#.into()),
            ("export", _) => export(value),
            ("join", _) => agent().map(Self::Join),
            _ => agent().map(Self::Leave),
        })
    }

    pub(crate) fn obey(self, driver: &mut Driver<'_>) -> Outcome {
        let (agent, now) = (driver.node.agent(), driver.now());
        let changed = match self {
            Self::Events => {
                return Ok(("events", json!(Vec::from_iter(agent.events().iter().map(Event::told)))));
            }
            Self::Margins => return Ok(("margins", margins(&agent.snapshot())?)),
            Self::Status => return Ok(("status", driver.status())),
            Self::Export(folder, options) => {
                return Ok(("files", write(&agent.snapshot(), &folder, &options)?));
            }
            Self::Join(other) => driver.link.admit(other).and_then(|()| Ok(driver.node.join(other, now)?)),
            Self::Leave(other) => driver.node.leave(other, now).map_err(Into::into),
        };
        changed.map_err(|error| error.to_string())?;
        driver.must_save = true;
        Ok(("ok", true.into()))
    }
}

/// A folder, or an object with that and the options.
fn export(value: &Value) -> Result<Order, String> {
    let mut options = value.as_object().cloned().unwrap_or_default();
    let folder = options.remove("folder").unwrap_or_else(|| value.clone());
    let folder = folder.as_str().filter(|name| !name.is_empty());
    let folder =
        folder.ok_or(r#"export must be a folder's name, or an object with "folder" and the options"#)?;
    let options =
        serde_json::from_value(options.into()).map_err(|error| format!("export is unusable: {error}"))?;
    Ok(Order::Export(folder.into(), options))
}

fn write(snapshot: &Snapshot, folder: &Path, options: &Export) -> Result<Value, String> {
    let files = snapshot.export(options).map_err(|error| error.to_string())?;
    let paths = write_files(folder, &files).map_err(|error| error.to_string())?;
    Ok(paths.iter().map(|path| path.to_string_lossy()).collect())
}
