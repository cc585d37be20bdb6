//! A review: the model is fitted again, and the law designed again if that has moved.

use super::design::{Brief, Design};
use super::system::System;
use super::{Feedback, GROWTH, LOOK_AHEAD, Learner, bias, wait};
use crate::algorithm::Lesson;
use crate::event::Journal;
use crate::{EventKind, Failure, Fallback, Phase, Record};
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::{Finding, Model};

impl Learner {
    pub(super) fn review(&mut self, fallback_state: &[f64], lesson: &mut Lesson<'_, '_>) {
        let (agents, record, journal) =
            (lesson.neighborhood.agents, &mut *lesson.record, &mut *lesson.journal);
        let (step, before) =
            (record.steps + 1, self.estimator.model.as_ref().map(|model| model.layout.structure));
        let finding = if self.is_told { None } else { self.review_data(agents) };
        if let Some(Finding::Change(age)) = finding {
            self.schedule.origin = step.saturating_sub(age);
            record.note_change(self.schedule.origin);
        }
        if finding == Some(Finding::Shift) {
            journal.note(record.steps, EventKind::LoadShifted);
        }
        let is_restarted = matches!(finding, Some(Finding::Change(_) | Finding::Restart));
        let (schedule, outputs) = (&mut self.schedule, self.target.len());
        schedule.upset = if is_restarted { step } else { schedule.upset };
        (schedule.reviewed, schedule.due) = (step, step + wait(step.saturating_sub(schedule.upset), outputs));
        let is_outdated = self.costs.is_outdated();
        if !self.costs.write(&mut self.cost) {
            return;
        }

        self.planning.stand_in(&mut self.cost, &self.fallback);

        let (age, inputs) = (self.age(step) + self.estimator.pool.seniority(), self.feedback.stack.inputs);
        let whole = self.estimator.model.take();
        // A linear law takes measured signals for part of the load.
        let reduced = whole
            .as_ref()
            .filter(|model| model.layout.inputs > inputs)
            .map(|model| model.with_inputs(inputs));
        let model = reduced.as_ref().or(whole.as_ref());
        let is_shown = |input: usize| model.is_some_and(|model| self.is_told || model.shows_effect(input));
        let shown = Scratch::from_fn(inputs, 1, |input, _| f64::from(is_shown(input)));
        match model {
            Some(model) if shown.sum() > 0.0 || !self.has_fallback => {
                let system = System::new(
                    model,
                    &self.fallback,
                    &self.cost,
                    &self.excitation.effort,
                    self.excitation.cost,
                );
                let is_stale = self
                    .schedule
                    .information
                    .is_none_or(|before| (model.information() - before).abs() > GROWTH)
                    || system.stack != self.optimum.stack;
                if is_stale || is_outdated || is_restarted || before != Some(model.layout.structure) {
                    let age = if self.is_told { u64::from(u32::MAX) } else { age };
                    let design = self.design(&system, age, record);
                    if finding.is_none() && !is_outdated && self.outdoes(&system, design.as_ref()) {
                        self.schedule.information = None;
                    } else {
                        self.adopt(design, (&system, model.samples), age, record, journal);
                        self.schedule.information = Some(model.information());
                    }
                }
                if self.schedule.information.is_some() {
                    self.set_bias(&system, model, fallback_state, record, journal);
                }
            }
            _ => self.give_up(record),
        }
        if is_outdated {
            self.costs.note_design();
        }
        if let Some(model) = model {
            let structure = model.layout.structure;
            (record.past_measurements, record.past_actions) =
                (structure.measurements - 1, structure.past_actions());
        }
        self.estimator.model = whole;
        for input in (0..inputs).filter(|input| shown[*input] == 0.0) {
            self.excitation.probe(
                input,
                &self.cost,
                age,
                self.fallback.order() == 0 && self.fallback.d().amax() == 0.0,
            );
        }
        self.excitation.keep_within_limits();
    }

    fn design(&self, system: &System, age: u64, record: &Record) -> Option<Design> {
        let brief = Brief {
            discount: LOOK_AHEAD / age as f64,
            has_fallback: self.has_fallback,
            has_changed: record.changes > 0,
            stake: self.costs.stake(),
            // A plan keeps no margin, so the law that stands for it claims none.
            margin: if self.planning.steps.is_some() { Some(1.0) } else { self.gain_margin },
        };
        Design::new(system, &self.optimum.gain_on(system.stack), &brief)
    }

    /// Whether the law in use stays for one more review, as it was measured to cost less than this design promises.
    ///
    /// Chance can put a nearly cancelled mode where it spoils one design.
    fn outdoes(&self, system: &System, design: Option<&Design>) -> bool {
        let is_in_use = self.phase == Phase::Learning && self.schedule.information.is_some();
        is_in_use
            && system.has_slow_modes()
            && design.is_some_and(|design| design.cost > self.excitation.cost)
    }

    fn adopt(
        &mut self,
        design: Option<Design>,
        (system, samples): (&System, f64),
        age: u64,
        record: &mut Record,
        journal: &mut Journal,
    ) {
        let Some(design) = design else {
            self.optimum = Feedback::of(&self.fallback);
            journal.note(record.steps, EventKind::UpdateFailed(Failure::Design));
            return self.give_up(record);
        };
        self.excitation.balance(&design, age, system.has_slow_modes());
        // What a plan gains by forecasts does not show beside the fallback, so it is enough that the data place its cost.
        self.planning.discount =
            (design.is_placed && self.planning.has_seen_enough(samples)).then_some(design.discount);
        let gain = if self.planning.discount.is_some() { Some(design.optimum.clone()) } else { design.gain };
        self.optimum = Feedback::about_target(system.stack, design.optimum);
        self.discount = LOOK_AHEAD / age as f64;
        match gain {
            Some(gain) => {
                (self.feedback, self.phase) = (Feedback::about_target(system.stack, gain), Phase::Learning)
            }
            None => self.fall_back(record),
        }
    }

    /// For a model that is good for neither a law nor a plan.
    fn give_up(&mut self, record: &mut Record) {
        self.planning.discount = None;
        self.fall_back(record);
    }

    fn fall_back(&mut self, record: &mut Record) {
        if self.phase == Phase::Learning {
            record.fall_back(Fallback::Uncertified);
            self.phase = Phase::Holding;
        }
        self.feedback = Feedback::of(&self.fallback);
    }

    fn set_bias(
        &mut self,
        system: &System,
        model: &Model,
        fallback_state: &[f64],
        record: &mut Record,
        journal: &mut Journal,
    ) {
        let track = &self.estimator.tracks[0];
        let reduced = (track.level.layout.inputs > model.layout.inputs)
            .then(|| track.level.with_inputs(model.layout.inputs));
        let level = reduced.as_ref().unwrap_or(&track.level);
        let (constant, is_shown) = model.constant(level);
        record.offset = !self.is_told && (self.is_aimed() || is_shown);
        self.has_offset = record.offset;
        let gain = self.feedback.gain_on(system.stack);
        let constant = if reduced.is_some() { &constant } else { &track.constant };
        let point = bias::OperatingPoint { level, constant, fallback_state };
        let bias = (record.offset || self.is_aimed()).then(|| {
            let discounts = std::iter::successors(Some(self.discount), |discount| Some(4.0 * discount));
            let mut discounts = discounts.take(u16::BITS as usize);
            discounts.find_map(|discount| {
                bias::cheapest(system, (model, &self.fallback, &self.cost), &point, &gain, discount)
            })
        });
        if bias == Some(None) {
            journal.note(record.steps, EventKind::UpdateFailed(Failure::SteadyState));
        }
        self.feedback = match bias.flatten() {
            Some(bias) => Feedback::new(system.stack, gain, bias),
            None => Feedback::about_target(system.stack, gain),
        };
    }
}
