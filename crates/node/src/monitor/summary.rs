//! A node's status.

use super::Point;
use crate::{Attendance, Mode, Traffic};
use dolqr_agent::{Event, Phase, Record, Snapshot};
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::Instant;

/// A node at one moment. It is cheap to take, and is put into words by whoever reads it.
#[derive(Debug)]
pub(crate) struct Summary {
    pub(crate) identity: Arc<Identity>,
    pub(crate) acted_at: Instant,
    pub(crate) latest: Point,
    pub(crate) ended: bool,
    pub(crate) has_left: bool,
    pub(crate) mode: dolqr_agent::Mode,
    pub(crate) phase: Phase,
    pub(crate) is_guarded: bool,
    pub(crate) record: Record,
    /// For each input: its price, the agent's share of the fleet's limit, and that limit.
    pub(crate) terms: Vec<[Option<f64>; 3]>,
    pub(crate) events: Vec<Event>,
    /// With whether the agent hears each, and whether it is there.
    pub(crate) neighbors: Vec<(Attendance, bool, bool)>,
    pub(crate) traffic: Traffic,
    pub(crate) failed_saves: u64,
}

#[derive(Debug)]
pub(crate) struct Identity {
    pub(crate) agent: usize,
    pub(crate) run: String,
    pub(crate) algorithm: String,
    pub(crate) pace: Mode,
    pub(crate) incarnation: u64,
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

pub(crate) fn margins(snapshot: &Snapshot) -> Result<Value, String> {
    snapshot.margins().map(|margins| json!(margins)).map_err(|error| error.to_string())
}
