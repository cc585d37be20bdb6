//! The loop's side of a [`Monitor`].

use super::Monitor;
use super::trend::Point;
use crate::{Attendance, Mode, Node, Settings, Traffic};
use dolqr_agent::{Agent, Event, Phase, Record};
use dolqr_core::Part;
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);
/// The learned model is copied at most this often.
const MODEL_INTERVAL: Duration = Duration::from_secs(1);
const KEPT_POINTS: usize = 1200;

/// A node at one moment. It is cheap to take, and is put into words by whoever reads it.
#[derive(Debug)]
pub(crate) struct Summary {
    identity: Arc<Identity>,
    acted_at: Instant,
    latest: Point,
    ended: bool,
    has_left: bool,
    mode: dolqr_agent::Mode,
    phase: Phase,
    is_guarded: bool,
    record: Record,
    /// For each input: its price, the agent's share of the fleet's limit, and that limit.
    terms: Vec<[Option<f64>; 3]>,
    events: Vec<Event>,
    /// With whether the agent hears each, and whether it is there.
    neighbors: Vec<(Attendance, bool, bool)>,
    traffic: Traffic,
    failed_saves: u64,
}

#[derive(Debug)]
struct Identity {
    agent: usize,
    run: String,
    algorithm: String,
    pace: Mode,
    incarnation: u64,
}

impl Summary {
    /// The status that users read.
    pub(crate) fn with_margins(&self, margins: Result<Value, String>) -> Value {
        let Identity { agent, run, algorithm, pace, incarnation } = &*self.identity;
        let (outputs, inputs) = self.latest.rows.split_at(self.latest.rows.len() - self.terms.len());
        let outputs = (1..).zip(outputs).map(|(number, [value, _, target, min, max])| {
            json!({ "name": format!("y{number}"), "value": value, "target": target, "min": min, "max": max })
        });
        let inputs = (1..).zip(inputs).zip(&self.terms).map(|((number, row), [price, share, limit])| {
            let [value, _, fallback, min, max] = row;
            json!({
                "name": format!("u{number}"), "value": value, "fallback": fallback, "min": min, "max": max,
                "price": price, "share": share, "shared_max": limit,
            })
        });
        let neighbors = self.neighbors.iter().map(|(Attendance { agent, heard, missed }, hears, up)| {
            json!({ "agent": agent, "hears": hears, "up": hears.then_some(up), "heard": heard, "missed": missed })
        });
        let guard = match self.phase {
            _ if !self.is_guarded => "none",
            Phase::Holding => "holding",
            Phase::Rescuing => "rescuing",
            _ => "watching",
        };
        json!({
            "agent": agent, "run": run, "algorithm": algorithm, "pace": pace, "started": incarnation,
            "ended": self.ended, "has_left": self.has_left,
            "idle_seconds": self.acted_at.elapsed().as_secs_f64(),
            "mode": self.mode, "phase": self.phase, "guard": guard,
            "outputs": Value::from_iter(outputs), "inputs": Value::from_iter(inputs),
            "margins": margins.as_ref().ok(), "no_margins": margins.as_ref().err(),
            "events": Vec::from_iter(self.events.iter().map(Event::told)), "record": self.record,
            "neighbors": Value::from_iter(neighbors), "traffic": self.traffic, "failed_saves": self.failed_saves,
        })
    }
}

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
