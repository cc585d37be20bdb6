//! What a running node shows to other threads.

mod summary;
mod trend;

pub(crate) use summary::{Identity, Summary, margins};
pub(crate) use trend::Point;

use dolqr_agent::Snapshot;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Margins are worked out again only after this many times as long as that last took.
const THRIFT: u32 = 50;

/// A read-only view of a running node. Put a clone of it in [`Settings::monitor`](crate::Settings::monitor).
///
/// The node updates it up to ten times a second, and skips an update sooner than wait for a reader.
#[derive(Debug, Clone, Default)]
pub struct Monitor(pub(crate) Arc<Shared>);

#[derive(Debug, Default)]
pub(crate) struct Shared {
    pub(crate) board: Mutex<Board>,
    /// Only readers lock it. It holds the last margins, and when they may be worked out again.
    margins: Mutex<Option<(Instant, Result<Value, String>)>>,
}

/// All is behind an `Arc`, so that a reader holds the lock only to count references.
#[derive(Debug, Default, Clone)]
pub(crate) struct Board {
    pub(crate) summary: Option<Arc<Summary>>,
    pub(crate) snapshot: Option<Arc<Snapshot>>,
    pub(crate) trend: VecDeque<Arc<Point>>,
}

impl PartialEq for Monitor {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Monitor {
    /// The node's status as JSON, once it has started. `dolqr watch --help` lists the keys.
    ///
    /// With `trend_from`, it has the points of the trends from that step on. Margins are worked out on the caller's thread.
    pub fn status(&self, trend_from: Option<u64>) -> Option<Value> {
        let Board { summary, snapshot, trend } = lock(&self.0.board).clone();
        let mut cached = lock(&self.0.margins);
        let began = Instant::now();
        if cached.as_ref().is_none_or(|(due, _)| *due <= began) {
            let found = margins(&*snapshot?);
            *cached = Some((began + THRIFT * began.elapsed(), found));
        }
        let mut status = summary?.with_margins(cached.as_ref()?.1.clone());
        if let Some(from) = trend_from {
            status["trend"] = json!(Vec::from_iter(trend.iter().filter(|point| point.step >= from)));
        }
        Some(status)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Link, Mode, Settings, run_simulated};
    use std::sync::mpsc::{Sender, channel};
    use std::time::Duration;

    /// Hears nothing, and tells each time that the node listens, as it does in every step.
    struct Listening(Sender<()>);

    impl Link for Listening {
        fn send(&self, _: Vec<(usize, Vec<u8>)>) {}

        fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
            self.0.send(()).unwrap();
            Vec::new()
        }
    }

    #[test]
    fn the_loop_goes_on_while_a_reader_holds_every_lock() {
        let text = "horizon = 500
            plant = { A = 0.9, B = 1 }
            network = { agents = 1 }
            costs = { kind = 'scaled' }
            controller = { K0 = 0 }";
        let scenario = dolqr_scenario::Draft::parse(text, "test.toml").unwrap().resolve().unwrap();
        let (monitor, mut settings, (sender, steps)) = (Monitor::default(), Settings::new(0), channel());
        (settings.mode, settings.period) = (Mode::RealTime, Some(Duration::ZERO));
        settings.monitor = Some(monitor.clone());
        let held = (lock(&monitor.0.board), lock(&monitor.0.margins));
        let node = std::thread::spawn(move || {
            run_simulated(&scenario, &settings, &Listening(sender), |_| {}).is_ok()
        });
        // The limit only turns a hang into a failure.
        (0..499).for_each(|_| steps.recv_timeout(Duration::from_secs(120)).unwrap());
        drop(held);
        assert!(node.join().unwrap() && monitor.status(None).unwrap()["ended"] == true);
    }
}
