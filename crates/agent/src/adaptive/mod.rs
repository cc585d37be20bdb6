//! The adaptive algorithm. `docs/adaptive.md` gives it as equations.
//!
//! At every step an agent plays its law with [`excitation`], and averages its data and its [`costs`] with its neighbours'.
//! Now and then it reviews its model, and makes a new [`design`]. It knows nothing of the guard but what that did.

mod algorithm;
mod bias;
mod comparison;
mod costs;
mod design;
mod evaluation;
mod excitation;
mod feedback;
mod margin;
mod planning;
mod review;
mod sharing;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use costs::{MeanCost, Trend};
pub(crate) use excitation::Excitation;
pub(crate) use feedback::{Feedback, Stack};
pub(crate) use planning::Planning;
pub(crate) use sharing::Sharing;

use crate::algorithm::{Lesson, Turn};
use crate::{EventKind, Failure, Guard, Mode, Phase};
use dolqr_core::{Compensator, Cost, Objective, Part, Stream};
use dolqr_sysid::online::{Estimator, Model};

/// A review comes when the time since the last upset has grown by this share of itself, and a design when the model's information has moved by as much.
const GROWTH: f64 = 0.1;
/// A review comes after this many steps at the latest, as a slight change is found only then.
const LONGEST_WAIT: u64 = 250;
/// With data of age `t`, the future is discounted at the rate `LOOK_AHEAD / t`. Nothing slower can have been measured.
const LOOK_AHEAD: f64 = 0.2;

/// The steps until the next review, this many after the last upset.
///
/// A review costs the cube of the number of `outputs`, so from 6 to 12 of them the wait doubles. That costs under 1%.
fn wait(calm: u64, outputs: usize) -> u64 {
    ((GROWTH * (outputs as f64 / 6.0).clamp(1.0, 2.0) * calm as f64) as u64).clamp(1, LONGEST_WAIT)
}

#[derive(Debug, Clone)]
pub(crate) struct Learner {
    pub(crate) fallback: Compensator,
    /// Whether the fallback is believed to hold the plant.
    pub(crate) has_fallback: bool,
    pub(crate) target: Vec<f64>,
    pub(crate) estimator: Estimator,
    /// The baseline `known` is told its model, and neither learns nor excites.
    pub(crate) is_told: bool,
    pub(crate) costs: MeanCost,
    /// Their mean at the last review.
    pub(crate) cost: Cost,
    pub(crate) excitation: Excitation,
    /// The law that it offers, and the Riccati gain that the next design starts from.
    pub(crate) feedback: Feedback,
    pub(crate) optimum: Feedback,
    /// The discount under which the law is stable on the model.
    pub(crate) discount: f64,
    /// Whether the model's constant is in use, as it is if the data show one or there is a target.
    pub(crate) has_offset: bool,
    pub(crate) phase: Phase,
    pub(crate) schedule: Schedule,
    pub(crate) sharing: Sharing,
    pub(crate) planning: Planning,
    /// The user's least gain margin.
    pub(crate) gain_margin: Option<f64>,
}

/// The steps of the last review and the next, of the last upset, and of the plant's last change or first motion.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Schedule {
    pub(crate) reviewed: u64,
    pub(crate) due: u64,
    pub(crate) upset: u64,
    pub(crate) origin: u64,
    /// That of the model of the last design; `None` if the next review must make one.
    pub(crate) information: Option<f64>,
}

impl Learner {
    pub(crate) fn new(fallback: &Compensator, told: Option<Model>, probes: Stream) -> Self {
        let ((k, d), is_told) = (fallback.d().shape(), told.is_some());
        let mut estimator = Estimator { model: told, ..Estimator::new(d, k, probes) };
        estimator.tracks[0].is_centered = fallback.rest().is_some();
        Self {
            fallback: fallback.clone(),
            has_fallback: true,
            target: vec![0.0; d],
            is_told,
            estimator,
            costs: MeanCost::new(d, k),
            cost: Cost::zero(d, k),
            excitation: Excitation::new(k),
            feedback: Feedback::of(fallback),
            optimum: Feedback::of(fallback),
            discount: LOOK_AHEAD,
            has_offset: false,
            phase: Phase::Exploring,
            schedule: Schedule::default(),
            sharing: Sharing::default(),
            planning: Planning::default(),
            gain_margin: None,
        }
    }

    /// Makes a review and a design due.
    pub(crate) fn reconsider(&mut self) {
        (self.schedule.due, self.schedule.information) = (0, None);
    }

    pub(crate) fn aim(&mut self, target: &[f64]) {
        if self.target != target {
            if !self.is_aimed() {
                self.estimator.tracks.iter_mut().for_each(|track| track.is_centered = true);
                self.reconsider();
            }
            self.target.copy_from_slice(target);
        }
    }

    /// Whether it works about another point than zero.
    fn is_aimed(&self) -> bool {
        self.target.iter().any(|value| *value != 0.0) || self.fallback.rest().is_some()
    }

    fn age(&self, step: u64) -> u64 {
        step.saturating_sub(self.schedule.origin).max(1)
    }

    /// Writes the action on one plant, whose measurement may be missing.
    pub(crate) fn choose(&mut self, Turn { plant, station, objective, mode, record, journal, .. }: Turn<'_>) {
        let (half, guard, step) = (station.history.len() / 2, station.guard.as_deref(), record.steps);
        let (measured, action) = station.history[half..].split_at_mut(station.states);
        let measured = (!station.missed).then_some(&*measured);
        if mode == Mode::Frozen {
            self.estimator.watch(plant, measured, station.chained);
        } else if self.estimator.measure(plant, measured, station.chained) && !self.is_told {
            (self.schedule.upset, self.schedule.due) = (step, 0);
        }
        // While the guard measures the fallback, only excitation may be added to that.
        let held = guard.is_some_and(Guard::holds).then(|| Feedback::of(&self.fallback));
        let (history, state) =
            (&self.estimator.tracks[plant].history, guard.map_or(&[][..], |guard| &guard.fallback_state));
        held.as_ref().unwrap_or(&self.feedback).act(history, state, &self.target, action);
        let learned = self.estimator.model.as_ref().zip(self.estimator.tracks.get(plant));
        let terms =
            objective.zip(station.actuators.as_ref()).filter(|_| held.is_none() && mode != Mode::Manual);
        let is_planned = learned
            .zip(terms)
            .is_some_and(|(learned, terms)| self.planning.act(learned, terms, action, (step, journal)));
        self.planning.is_played = if plant == 0 { is_planned } else { self.planning.is_played };
        if mode != Mode::Auto {
            return;
        }
        match (plant, &held) {
            (0, None) => self.excitation.embolden(!self.has_fallback),
            (0, Some(_)) => self.excitation.rest(),
            _ => {}
        }
        if !self.is_told {
            let outputs = [&self.target[..], history.step(history.steps - 1).0];
            let room =
                objective.and_then(|objective| excitation::room(objective, self.fallback.d(), outputs));
            let rate = costs::rate(self.age(step + 1) as f64);
            self.excitation.add_to(action, &mut station.stream, rate, room.as_deref());
        }
    }

    /// Takes the action that a plant got in this `step`.
    pub(crate) fn apply(
        &mut self,
        (plant, step): (usize, u64),
        action: &[f64],
        objective: Option<&Objective>,
    ) {
        let rate = costs::rate(self.age(step + 1) as f64);
        let track = &mut self.estimator.tracks[plant];
        track.apply(action);
        if let Some(signals) = objective.and_then(|objective| objective.row(Part::Signals, 0)) {
            track.history.step_mut(track.history.steps - 1).1[action.len()..].copy_from_slice(signals);
        }
        let charge =
            self.cost.charge_about(Some(&self.target), track.history.step(track.history.steps - 1).0, action);
        excitation::follow(&mut self.excitation.cost, charge, rate);
        // A plant that has not yet stirred has shown nothing.
        if self.excitation.cost == 0.0 && self.estimator.pool.own.is_none() {
            (self.schedule.origin, self.schedule.upset) = (step, step);
        }
    }

    /// Ends a step: averages with the neighbours, and reviews the model if that is due.
    pub(crate) fn end_step(&mut self, fallback_state: &[f64], lesson: &mut Lesson<'_, '_>) {
        self.listen(lesson);
        let step = lesson.record.steps + 1;
        // A review costs the cube of the model's size, and a step its square.
        let is_rested = step >= self.schedule.reviewed + self.feedback.stack.length() as u64 / 8;
        if lesson.mode == Mode::Frozen {
            return;
        }
        let is_due = self.sharing.has_reviewed(step)
            || (is_rested && (step >= self.schedule.due || self.costs.is_outdated()));
        let is_reweighted = lesson.cost.is_some_and(|cost| self.weigh(cost));
        if is_due {
            self.review(fallback_state, lesson);
        }
        if (is_due || is_reweighted) && !self.planning.rebuild(self.estimator.model.as_ref()) {
            lesson.journal.note(step - 1, EventKind::UpdateFailed(Failure::Plan));
        }
    }

    /// The plan that this step's action on the first plant came from, if it came from one.
    pub(crate) fn plan(&self) -> Option<&dolqr_plan::Planner> {
        self.planning.planner.as_deref().filter(|_| self.planning.is_played)
    }
}
