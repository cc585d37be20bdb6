//! The loop's side of a [`Monitor`].

use crate::monitor::{Identity, Point, Summary};
use crate::{Monitor, Node, Settings};
use dolqr_agent::Agent;
use dolqr_core::Part;
use std::sync::Arc;
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);
/// The learned model is copied at most this often.
const MODEL_INTERVAL: Duration = Duration::from_secs(1);
const KEPT_POINTS: usize = 1200;

pub(crate) struct Recorder {
    monitor: Option<Monitor>,
    identity: Arc<Identity>,
    acted_at: Instant,
    latest: Point,
    /// The steps that have ended since the last update of the monitor.
    pending: Option<Point>,
    due: Duration,
    /// When the model may next be copied, and the step at which it last was.
    model_due: Duration,
    model_step: Option<u64>,
}

impl Recorder {
    pub(crate) fn new(agent: &Agent, settings: &Settings, algorithm: String, incarnation: u64) -> Self {
        let (run, pace) = (settings.run.clone(), settings.mode);
        Self {
            monitor: settings.monitor.clone(),
            identity: Arc::new(Identity { agent: settings.agent, run, algorithm, pace, incarnation }),
            acted_at: Instant::now(),
            latest: Point::blank(agent),
            pending: None,
            due: Duration::ZERO,
            model_due: Duration::ZERO,
            model_step: None,
        }
    }

    pub(crate) fn acted(&mut self, agent: &Agent, measurement: Option<&[f64]>, action: &[f64]) {
        self.latest.begin(agent, measurement, action);
        self.acted_at = Instant::now();
    }

    pub(crate) fn applied(&mut self, action: &[f64]) {
        self.latest.amend(action);
    }

    pub(crate) fn end_step(&mut self) {
        match &mut self.pending {
            Some(point) => point.extend(&self.latest),
            None => self.pending = Some(self.latest.clone()),
        }
    }

    /// When the monitor is next to be updated, if there is one.
    pub(crate) fn due(&self) -> Option<Duration> {
        self.monitor.as_ref().map(|_| self.due)
    }

    pub(crate) fn summary(&self, node: &Node, failed_saves: u64) -> Summary {
        let agent = node.agent();
        let price = agent.objective().and_then(|objective| objective.row(Part::Price, 0));
        let lists = [price, agent.allowance(), agent.fleet().shared_max.as_deref()];
        Summary {
            identity: Arc::clone(&self.identity),
            acted_at: self.acted_at,
            latest: self.latest.clone(),
            ended: node.has_ended(),
            // One that never had a neighbour has not left.
            has_left: agent.has_left() && !node.attendance().is_empty(),
            mode: agent.mode(),
            phase: agent.phase(),
            is_guarded: agent.fallback_action().is_some(),
            record: *agent.record(),
            terms: (0..agent.shape().1).map(|input| lists.map(|list| Some(list?[input]))).collect(),
            events: agent.events().to_vec(),
            neighbors: node.presence().collect(),
            traffic: *node.traffic(),
            failed_saves,
        }
    }

    /// Updates the monitor, unless a reader has it. A node that has ended has no loop to hold up, and waits.
    pub(crate) fn publish(&mut self, now: Duration, node: &Node, failed_saves: u64) {
        let Some(Monitor(shared)) = &self.monitor else { return };
        self.due = now + INTERVAL;
        let board = if node.has_ended() { shared.board.lock().ok() } else { shared.board.try_lock().ok() };
        let Some(mut board) = board else { return };
        if (now >= self.model_due || node.has_ended()) && self.model_step != Some(node.round()) {
            board.snapshot = Some(Arc::new(node.agent().snapshot()));
            (self.model_due, self.model_step) = (now + MODEL_INTERVAL, Some(node.round()));
        }
        board.summary = Some(Arc::new(self.summary(node, failed_saves)));
        board.trend.extend(self.pending.take().map(Arc::new));
        if board.trend.len() > KEPT_POINTS {
            board.trend.pop_front();
        }
    }
}
