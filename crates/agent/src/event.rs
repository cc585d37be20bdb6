//! What has happened to an agent, and why.

use crate::{Fallback, Incident, Mode, Record};
use serde::{Deserialize, Serialize};
use std::fmt;

/// An agent keeps this many of its latest events.
const KEPT: usize = 64;
/// A limit that binds for this many steps in a row is reported, and a condition that comes back within as many is one event.
const LONG: u64 = 100;

/// Which part of an update failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Failure {
    /// No gain could be designed on the model.
    Design,
    /// The model has no steady state to aim for.
    SteadyState,
    /// No plan could be made on the model.
    Plan,
    /// A projection did not converge.
    Projection,
}

/// What an [`Event`] is. It displays as the reason. Inputs and outputs are numbered from 0 here, and from 1 there.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The agent went back to its fallback.
    Fallback(Fallback),
    /// The fallback lost the plant, and the learner took over.
    Rescue,
    /// The plant changed, at about this step.
    PlantChanged(u64),
    /// The load on the plant shifted.
    LoadShifted,
    /// A step had no measurement.
    SensorLost,
    /// This input has been at a limit for long.
    LimitBinds(usize),
    /// No plan keeps this output within its limits.
    BandImpossible(usize),
    /// The planner stopped at its cap on iterations.
    PlanUnfinished,
    /// An update failed, and the agent went on without it.
    UpdateFailed(Failure),
    /// The user set this mode.
    Mode(Mode),
    /// Something about a neighbour or the fleet.
    Fleet(Incident),
}

impl EventKind {
    /// Its name in JSON and in Python.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Fallback(_) => "fallback",
            Self::Rescue => "rescue",
            Self::PlantChanged(_) => "plant_changed",
            Self::LoadShifted => "load_shifted",
            Self::SensorLost => "sensor_lost",
            Self::LimitBinds(_) => "limit_binds",
            Self::BandImpossible(_) => "band_impossible",
            Self::PlanUnfinished => "plan_unfinished",
            Self::UpdateFailed(_) => "update_failed",
            Self::Mode(_) => "mode",
            Self::Fleet(incident) => incident.name(),
        }
    }

    /// Whether it is a condition that may last or come back, so that it would crowd out the others.
    fn recurs(&self) -> bool {
        match self {
            Self::Fallback(cause) => *cause == Fallback::Uncertified,
            Self::Fleet(incident) => incident.recurs(),
            Self::Rescue | Self::PlantChanged(_) | Self::Mode(_) => false,
            _ => true,
        }
    }
}

impl fmt::Display for EventKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fallback(cause) => write!(out, "went back to the fallback: {cause}"),
            Self::Rescue => {
                out.write_str("the cost grew exponentially under the fallback, so the learner took over")
            }
            Self::PlantChanged(at) => {
                write!(out, "the plant changed: the data since about step {at} contradict the model")
            }
            Self::LoadShifted => out.write_str("the load shifted: the model's errors have another mean"),
            Self::SensorLost => out.write_str("the sensor was lost: a step had no measurement"),
            Self::LimitBinds(input) => {
                write!(out, "input {} has been at a limit for {LONG} steps in a row", input + 1)
            }
            Self::BandImpossible(output) => {
                write!(
                    out,
                    "no plan keeps output {} within its limits, so it plans for the least violation",
                    output + 1
                )
            }
            Self::PlanUnfinished => {
                out.write_str("the planner reached its cap on iterations, and played its last iterate")
            }
            Self::UpdateFailed(failure) => out.write_str(match failure {
                Failure::Design => {
                    "an update failed: no gain could be designed on the model, so it plays the fallback"
                }
                Failure::SteadyState => {
                    "an update failed: the model has no steady state, so the gain acts on the error alone"
                }
                Failure::Plan => {
                    "an update failed: no plan could be made on the model, so it plays its linear law"
                }
                Failure::Projection => "an update failed: a projection did not converge",
            }),
            Self::Mode(mode) => write!(out, "the user set the mode to {mode}"),
            Self::Fleet(incident) => incident.fmt(out),
        }
    }
}

/// Something that happened to an agent.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// How many steps the agent had completed.
    pub step: u64,
    /// What happened, which displays as the reason.
    pub kind: EventKind,
    /// How often it has happened from then on, with no long pause.
    pub count: u64,
    /// When it last did.
    pub last_step: u64,
}

impl Event {
    /// It as users read it in JSON.
    #[doc(hidden)]
    pub fn told(&self) -> impl Serialize + use<> {
        #[derive(Serialize)]
        struct Told {
            step: u64,
            kind: &'static str,
            reason: String,
            count: u64,
            last_step: u64,
            neighbor: Option<usize>,
        }
        let Self { step, kind, count, last_step } = *self;
        let neighbor = if let EventKind::Fleet(incident) = kind { Some(incident.neighbor()) } else { None };
        Told { step, kind: kind.name(), reason: kind.to_string(), count, last_step, neighbor }
    }
}

/// The latest events, and what is needed to notice new ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Journal {
    pub(crate) events: Vec<Event>,
    /// The counts of the record that have been reported.
    reported: [u64; 5],
    /// The steps in a row at which an input has been at a limit.
    at_limit: u64,
}

impl Journal {
    /// For an agent whose record so far is not news.
    pub(crate) fn after(record: &Record) -> Self {
        Self { reported: Self::counts(record), ..Self::default() }
    }

    /// Takes all the memory that it will need.
    pub(crate) fn reserve(&mut self) {
        self.events.reserve_exact(KEPT);
    }

    #[inline]
    fn counts(record: &Record) -> [u64; 5] {
        [record.fallbacks, record.rescues, record.changes, record.missed_steps, record.failed_projections]
    }

    pub(crate) fn note(&mut self, step: u64, kind: EventKind) {
        let is_same = |event: &&mut Event| event.kind == kind && step <= event.last_step + LONG;
        if let Some(event) = self.events.iter_mut().rfind(is_same).filter(|_| kind.recurs()) {
            (event.count, event.last_step) = (event.count + 1, step);
            return;
        }
        if self.events.len() >= KEPT {
            self.events.remove(0);
        }
        self.events.push(Event { step, kind, count: 1, last_step: step });
    }

    /// Notes what the record has counted since the last call, whichever controller counted it.
    #[inline]
    pub(crate) fn follow(&mut self, step: u64, record: &Record) {
        #[cold]
        fn note_news(journal: &mut Journal, step: u64, record: &Record) {
            let kinds = [
                record.last_fallback.map(EventKind::Fallback),
                Some(EventKind::Rescue),
                record.last_change.map(EventKind::PlantChanged),
                Some(EventKind::SensorLost),
                Some(EventKind::UpdateFailed(Failure::Projection)),
            ];
            let before = std::mem::replace(&mut journal.reported, Journal::counts(record));
            for ((kind, before), now) in kinds.into_iter().zip(before).zip(journal.reported) {
                kind.into_iter().filter(|_| now > before).for_each(|kind| journal.note(step, kind));
            }
        }
        // Comparing the arrays would call `memcmp`.
        if self.reported.iter().zip(Self::counts(record)).any(|(before, now)| *before != now) {
            note_news(self, step, record);
        }
    }

    /// Sees which input, if any, is at a limit in this step.
    pub(crate) fn watch_limits(&mut self, step: u64, binding: Option<usize>) {
        self.at_limit = if binding.is_some() { self.at_limit + 1 } else { 0 };
        if let Some(input) = binding.filter(|_| self.at_limit >= LONG) {
            self.note(step, EventKind::LimitBinds(input));
        }
    }
}
