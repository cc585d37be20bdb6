//! A node's state file: a magic word, a CRC-32 of the rest, a header as CBOR, and the saved agent.

use crate::mailbox::Mailbox;
use crate::{Error, Result};
use dolqr_agent::Agent;
use dolqr_runner::{SavedWorld, write_atomically};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::thread::JoinHandle;

/// The last byte is the format's version.
const MAGIC: &[u8; 12] = b"dolqr-node \x01";
const LARGEST_FILE: u64 = 1 << 30;

/// Whose state it is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub(crate) agent: usize,
    pub(crate) run: String,
    pub(crate) trial: usize,
    /// The whole scenario's fingerprint if the plant is simulated, and otherwise the design's.
    pub(crate) scenario: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) owner: Owner,
    pub(crate) incarnation: u64,
    pub(crate) world: Option<SavedWorld>,
}

#[derive(Debug)]
pub(crate) struct State {
    pub(crate) header: Header,
    pub(crate) agent: Agent,
}

impl State {
    /// `None` if there is no such file. Any other file than `owner`'s state is refused and left alone.
    ///
    /// `fresh` is the agent that the scenario gives the owner.
    pub(crate) fn read(path: &Path, owner: &Owner, fresh: &Agent) -> Result<Option<Self>> {
        let refuse = |cause: &str| {
            Error::Refused(format!("{} {cause}: name another state file, or delete this one", path.display()))
        };
        if fs::metadata(path).is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return Ok(None);
        }
        let (header, agent) = Self::open(path, refuse)?;
        match &header.owner {
            found if found.agent != owner.agent => Err(refuse(&format!("is agent {}'s state", found.agent))),
            found if found.scenario != owner.scenario => {
                Err(refuse("is from another scenario or kind of plant"))
            }
            found if found != owner => Err(refuse("is from another run or trial")),
            _ => match Agent::from_bytes(&agent)? {
                agent if outline(&agent) == outline(fresh) => Ok(Some(Self { header, agent })),
                _ => Err(refuse("holds an agent for another plant or place in the network")),
            },
        }
    }

    /// The header, and the bytes of the agent.
    fn open(path: &Path, refuse: impl Fn(&str) -> Error) -> Result<(Header, Vec<u8>)> {
        let metadata = fs::metadata(path).map_err(Error::io(path.display()))?;
        let foreign = || refuse("is not a node's state");
        if !metadata.is_file() || metadata.len() > LARGEST_FILE {
            return Err(foreign());
        }
        let bytes = fs::read(path).map_err(Error::io(path.display()))?;
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            let later = bytes.len() >= MAGIC.len() && bytes.starts_with(&MAGIC[..MAGIC.len() - 1]);
            return Err(if later { refuse("has a format that this release cannot read") } else { foreign() });
        };
        let (_, mut body) = rest
            .split_first_chunk()
            .filter(|(checksum, body)| u32::from_le_bytes(**checksum) == crc32fast::hash(body))
            .ok_or_else(|| refuse("is damaged"))?;
        let header: Header =
            ciborium::from_reader(&mut body).map_err(|error| refuse(&format!("cannot be read ({error})")))?;
        Ok((header, body.to_vec()))
    }

    fn write(&self, path: &Path) -> Result<()> {
        let mut body = Vec::new();
        ciborium::into_writer(&self.header, &mut body)
            .map_err(|error| Error::io(path.display())(std::io::Error::other(error)))?;
        body.extend(self.agent.to_bytes()?);
        write_atomically(path, &[MAGIC, &crc32fast::hash(&body).to_le_bytes()[..], &body].concat())?;
        // The new name outlasts a power cut only once its folder is written. Not every system can ask for that.
        let _ = fs::File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

/// The agent in a node's state file, whosever it is. The node may be running.
pub fn saved_agent(path: &Path) -> Result<Agent> {
    let refuse = |cause: &str| Error::Refused(format!("{} {cause}", path.display()));
    let (_, agent) = State::open(path, refuse)?;
    Agent::from_bytes(&agent).map_err(|error| refuse(&format!("cannot be used: {error}")))
}

/// An agent's shape and its number. Its neighbours may change.
fn outline(agent: &Agent) -> ((usize, usize), usize) {
    (agent.shape(), agent.neighborhood().agent)
}

/// Writes states on a thread of its own, so that a slow disk holds up no action.
#[derive(Debug)]
pub(crate) struct Saver {
    pending: Arc<Mailbox<State>>,
    failures: Receiver<Error>,
    thread: Option<JoinHandle<()>>,
}

impl Saver {
    /// Writes `first` at once, so that a path that cannot be written is known before the run.
    pub(crate) fn start(path: &Path, first: &State) -> Result<Self> {
        first.write(path).map_err(|error| match error {
            Error::Agent(error) => Error::Refused(format!("there can be no state file, because {error}")),
            other => Error::Refused(format!("cannot write the state file {other}")),
        })?;
        remove_partial_files(path);
        let (pending, (failed, failures)) = (Arc::new(Mailbox::new(1, 1)), channel());
        let (states, target) = (Arc::clone(&pending), path.to_owned());
        let save = move |state: State| {
            if let Err(error) = state.write(&target) {
                let _ = failed.send(error);
            }
        };
        let thread = std::thread::Builder::new()
            .spawn(move || states.serve(save))
            .map_err(Error::io("a new thread"))?;
        Ok(Self { pending, failures, thread: Some(thread) })
    }

    /// Replaces any state that is still waiting to be written.
    pub(crate) fn save(&self, state: State) {
        self.pending.post([(0, state)]);
    }

    /// The saves that have failed since the last call.
    pub(crate) fn failures(&self) -> impl Iterator<Item = Error> {
        self.failures.try_iter()
    }

    /// Waits until the last state is written.
    pub(crate) fn flush(&mut self) {
        self.pending.close();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        self.flush();
    }
}

/// A process that is killed inside [`write_atomically`] leaves `.NAME.PID-N.partial` beside the file.
fn remove_partial_files(path: &Path) {
    let prefix = format!(".{}.", path.file_name().unwrap_or_default().to_string_lossy());
    for entry in fs::read_dir(path.with_file_name(".")).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let middle = name.to_str().and_then(|name| name.strip_prefix(&prefix)?.strip_suffix(".partial"));
        if middle.is_some_and(|middle| middle.contains('-') && !middle.contains('.')) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
