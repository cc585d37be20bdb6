//! The [`Link`] over Zenoh, in peer mode. Agent `j` publishes for agent `i` on the key `dolqr/i/j`.

mod config;
mod tls;

pub use config::Endpoints;
pub use tls::Tls;

use crate::mailbox::Mailbox;
use crate::node::longest_frame;
use crate::{Error, Link, Result, Settings};
use dolqr_scenario::Design;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io::Read;
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::JoinHandle;
use std::time::Duration;
use zenoh::qos::CongestionControl;
use zenoh::sample::Sample;
use zenoh::{Session, Wait};

/// Frames that may wait for each neighbour, in each direction. Only the newest two are ever needed.
const QUEUE: usize = 8;
/// How long dropping a link waits for its connections to close.
const CLOSING: Duration = Duration::from_secs(1);

type Frames = Mailbox<(usize, Vec<u8>)>;

/// The agents that have a queue of their own. All others share the queue 0.
#[derive(Debug)]
struct Lanes(RwLock<Vec<usize>>);

impl Lanes {
    fn find(&self, agent: usize) -> Option<usize> {
        let agents = self.0.read().unwrap_or_else(PoisonError::into_inner);
        agents.iter().position(|known| *known == agent).map(|at| at + 1)
    }

    fn find_or_add(&self, agent: usize) -> usize {
        self.find(agent).unwrap_or_else(|| {
            let mut agents = self.0.write().unwrap_or_else(PoisonError::into_inner);
            agents.push(agent);
            agents.len()
        })
    }
}

fn key(to: usize, from: impl std::fmt::Display) -> String {
    format!("dolqr/{to}/{from}")
}

/// Zenoh ends its messages with the place in its source that they come from.
fn plain(error: &zenoh::Error) -> String {
    let text = error.to_string();
    let place = text.find(".rs:").and_then(|end| text[..end].rfind(" at "));
    text[..place.unwrap_or(text.len())].trim_end_matches(['.', '!']).into()
}

/// One agent's Zenoh session. Dropping it sends what is still queued, and closes it.
#[derive(Debug)]
pub struct ZenohLink {
    session: Session,
    lanes: Arc<Lanes>,
    /// With TLS, the only agents that it serves.
    certified: Option<Vec<usize>>,
    inbox: Arc<Frames>,
    outbox: Arc<Frames>,
    sender: Option<JoinHandle<()>>,
}

impl ZenohLink {
    /// Listens, and keeps dialling in the background. It does not wait for any neighbour.
    ///
    /// On Linux, each neighbour that freezes blocks one of Zenoh's two receiving threads for ten seconds.
    /// For more, start the process with the variable `ZENOH_RUNTIME` set to `(rx: (worker_threads: N))`.
    pub fn open(design: &Design, agent: usize, endpoints: &Endpoints) -> Result<Self> {
        Self::for_node(design, &Settings::new(agent), endpoints)
    }

    /// As [`open`](Self::open), for a node that may be [a newcomer](Settings::join).
    pub fn for_node(design: &Design, settings: &Settings, endpoints: &Endpoints) -> Result<Self> {
        let (agent, sample) = (settings.agent, settings.first_agent(design)?);
        let known = sample.contacts().chain(sample.neighborhood().listeners());
        let mut neighbors = Vec::from_iter(known.chain(endpoints.admit.iter().copied()));
        neighbors.sort_unstable();
        neighbors.dedup();
        let longest = longest_frame(&sample);
        let session = zenoh::open(endpoints.config(agent, &neighbors, longest)?).wait().map_err(|error| {
            Error::Network(format!(
                "cannot listen on {}: {}",
                endpoints.listening().join(", "),
                plain(&error)
            ))
        })?;
        let failed = |error: zenoh::Error| Error::Network(format!("Zenoh failed: {}", plain(&error)));

        let lanes = Arc::new(Lanes(RwLock::new(neighbors.clone())));
        let inbox = Arc::new(Frames::new(neighbors.len() + 1, QUEUE));
        let (arrivals, senders) = (Arc::clone(&inbox), Arc::clone(&lanes));
        let deliver = move |sample: Sample| {
            let from = sample.key_expr().rsplit('/').next().and_then(|name| name.parse().ok());
            let from = from.unwrap_or(usize::MAX);
            // One byte too many is enough for the node to count the frame as oversized.
            let mut frame = vec![0; sample.payload().len().min(longest + 1)];
            if sample.payload().reader().read_exact(&mut frame).is_ok() {
                arrivals.post([(senders.find(from).unwrap_or(0), (from, frame))]);
            }
        };
        session.declare_subscriber(key(agent, "*")).callback(deliver).background().wait().map_err(failed)?;

        let publishing = session.clone();
        let publisher = move |to: usize| {
            let builder = publishing.declare_publisher(key(to, agent));
            builder.congestion_control(CongestionControl::Drop).express(true).wait()
        };
        let declared = neighbors.iter().map(|to| Ok((*to, publisher(*to)?)));
        let mut publishers = declared.collect::<zenoh::Result<HashMap<_, _>>>().map_err(failed)?;
        // A `put` can wait for a congested link, so it is made on a thread of its own.
        let outbox = Arc::new(Frames::new(neighbors.len(), QUEUE));
        let departures = Arc::clone(&outbox);
        let mut put = move |to: usize, frame: Vec<u8>| match publishers.entry(to) {
            Entry::Occupied(known) => known.get().put(frame).wait(),
            Entry::Vacant(new) => new.insert(publisher(to)?).put(frame).wait(),
        };
        // A frame that cannot be sent is a lost frame, which the protocol allows for.
        let publish = move || departures.serve(|(to, frame)| drop(put(to, frame)));
        let sender = std::thread::Builder::new().spawn(publish).map_err(Error::io("a new thread"))?;
        let certified = endpoints.tls.is_some().then_some(neighbors);
        Ok(Self { session, lanes, certified, inbox, outbox, sender: Some(sender) })
    }

    /// Where others can connect to it, with any port 0 replaced by the one that the system chose.
    pub fn endpoints(&self) -> Vec<String> {
        self.session.info().locators().wait().iter().map(ToString::to_string).collect()
    }
}

impl Link for ZenohLink {
    fn send(&self, frames: Vec<(usize, Vec<u8>)>) {
        self.outbox.post(frames.into_iter().map(|(to, frame)| (self.lanes.find_or_add(to), (to, frame))));
    }

    fn admit(&self, agent: usize) -> Result<()> {
        if self.certified.as_ref().is_some_and(|served| !served.contains(&agent)) {
            return Err(Error::Refused(format!(
                "TLS shuts agent {agent} out: start this node with --admit {agent}, which may then join"
            )));
        }
        Ok(())
    }

    fn receive(&self, wait: Duration) -> Vec<(usize, Vec<u8>)> {
        self.inbox.collect(wait).unwrap_or_default()
    }

    fn overflowed(&self) -> u64 {
        self.inbox.overflowed() + self.outbox.overflowed()
    }
}

impl Drop for ZenohLink {
    fn drop(&mut self) {
        self.outbox.close();
        if let Some(sender) = self.sender.take() {
            let _ = sender.join();
        }
        // Closing a socket waits up to ten seconds for a neighbour that takes no more data.
        let (session, (closed, done)) = (self.session.clone(), std::sync::mpsc::channel());
        let _ = std::thread::Builder::new().spawn(move || closed.send(session.close().wait().is_ok()));
        let _ = done.recv_timeout(CLOSING);
    }
}
