//! The adaptive algorithm, and the baselines that share its parts.
//!
//! At every step an agent plays its law, with [`excitation`] and behind a [`Guard`], and averages its
//! data and its [`costs`] with its neighbours'. Now and then it refits its model and makes an [`update`].

mod advice;
mod algorithm;
mod anchor;
mod bias;
mod certificate;
mod costs;
mod excitation;
mod feedback;
mod goal;
mod pace;
mod search;
mod seek;
mod source;
mod stacked;
mod steady;
mod timing;
mod update;
mod watch;

pub(crate) use {costs::MeanCost, excitation::Excitation, feedback::Feedback};
pub(crate) use {search::Search, source::Source, timing::Timing, watch::Trace, watch::Watch};

use crate::message::Kind;
use crate::station::Station;
use crate::{Fallback, Guard, Law, Message, Method, Phase, Record, Result};
use dolqr_core::{Cost, Limits, Matrix, Neighborhood, Purpose, Seed, matrix};
use dolqr_sdp::Problem;
use dolqr_sysid::online::{Evidence, Finding, History, Layout, Model};
use pace::Pace;

/// What the learner keeps of each plant that it drives.
#[derive(Debug, Clone)]
pub(crate) struct Loop {
    pub(crate) history: History,
    /// An agent that is told the plant has nothing to be guarded against, and one with no gain yet nothing to fall back on.
    pub(crate) guard: Option<Guard>,
}

#[derive(Debug, Clone)]
pub(crate) struct Adaptive {
    pub(crate) layout: Layout,
    pub(crate) initial_gain: Matrix,
    pub(crate) target: Vec<f64>,
    pub(crate) source: Source,
    pub(crate) search: Search,
    pub(crate) costs: MeanCost,
    pub(crate) feedback: Feedback,
    /// An agent that is told the plant needs none.
    pub(crate) excitation: Option<Excitation>,
    pub(crate) loops: Vec<Loop>,
    /// Whether the feedback is `K0`, and why.
    pub(crate) phase: Phase,
    pub(crate) timing: Timing,
    /// Only between the two halves of an update.
    pub(crate) plan: Option<update::Plan>,
}

impl Adaptive {
    pub(crate) fn new(method: &Method, initial_gain: &Matrix, seed: Seed) -> Result<Self> {
        let layout = Layout::new(initial_gain.ncols(), initial_gain.nrows());
        let source = match method {
            Method::Known(plant) => {
                matrix::check("K0", initial_gain, plant.dynamics().inputs(), plant.dynamics().states())?;
                let unusable = || dolqr_core::Error::invalid("W", "has no Cholesky factor");
                Source::Told(Model::certain(plant.dynamics(), plant.covariance()).ok_or_else(unusable)?)
            }
            _ => Source::Data(Evidence::new(layout, seed.stream(Purpose::Internal))),
        };
        let search = if *method == Method::Riccati { Search::Newton } else { Search::Descent(None) };
        Self::with_parts(source, search, initial_gain)
    }

    pub(crate) fn with_parts(source: Source, search: Search, initial_gain: &Matrix) -> Result<Self> {
        let (k, d) = initial_gain.shape();
        let (layout, learns) = (Layout::new(d, k), source.evidence().is_some());
        let guard = learns.then(|| advice::guard_for(initial_gain)).transpose()?;
        Ok(Self {
            layout,
            initial_gain: initial_gain.clone(),
            target: vec![0.0; d],
            source,
            search,
            costs: MeanCost::new(d, k),
            feedback: Feedback::plain(&layout, initial_gain),
            excitation: learns.then(|| Excitation::new(k)),
            loops: vec![Loop { history: History::new(&layout), guard }],
            phase: Phase::Exploring,
            timing: Timing::default(),
            plan: None,
        })
    }

    /// A new plant starts with what the guard knows of the first.
    pub(crate) fn add_plant(&mut self) {
        self.loops.push(Loop { history: History::new(&self.layout), guard: self.loops[0].guard.clone() });
    }

    pub(crate) fn scale_inputs(&mut self, scale: &[f64], step: u64) {
        self.excitation.iter_mut().for_each(|excitation| excitation.scale(scale));
        self.guards().for_each(Guard::allow_excitation);
        self.timing.hurry(step, &self.layout);
    }

    /// Says that `K0` is only a placeholder, which may not hold the plant.
    pub(crate) fn give_up_anchor(&mut self) {
        self.loops.iter_mut().for_each(|each| each.guard = None);
    }

    /// Lets `tell` add to the evidence, and makes an update due.
    pub(crate) fn inform(&mut self, tell: impl FnOnce(&mut Evidence), step: u64) {
        self.source.evidence_mut().map(tell);
        self.timing.due = 0;
        self.timing.hurry(step, &self.layout);
    }

    fn pace(&self, step: u64) -> Pace {
        if self.excitation.is_some() && self.guard().is_none() {
            Pace::Seeking
        } else if step < self.timing.hurried_until {
            Pace::Hurried
        } else {
            Pace::Careful
        }
    }

    pub(crate) fn aim(&mut self, target: &[f64], step: u64) {
        if self.target != target {
            self.target.copy_from_slice(target);
            self.timing.target_moved(step);
            self.guards().for_each(|guard| guard.move_target(target));
        }
    }

    pub(crate) fn act(
        &mut self,
        plant: usize,
        station: &mut Station,
        limits: Option<&Limits>,
        record: &mut Record,
    ) {
        let (Loop { history, guard }, follows) = (&mut self.loops[plant], station.follows());
        let (state, stream, action) = station.decision();
        history.measure(&self.layout, state, follows);
        if record.steps == 0 && state.iter().all(|value| *value == 0.0) {
            history.rest(&self.layout);
        }
        self.feedback.act(&self.layout, history, &self.target, action);
        let Some(excitation) = &mut self.excitation else { return };
        let Some(guard) = guard else { return excitation.add_to(action, stream) };
        if !follows {
            guard.interrupt();
        }
        if !guard.holds() {
            guard.note_intent(state, action);
            excitation.add_to(action, stream);
        }
        // The guard judges the action that the plant would get.
        let clipped = limits.is_some_and(|limits| limits.clip(action));
        let trip = guard.screen(state, action);
        if guard.holds() && guard.is_excited {
            excitation.add_to(action, stream);
        }
        station.limited = clipped && !guard.holds();
        record.guarded_steps += u64::from(guard.holds());
        if let Some(cause) = trip {
            if cause == Fallback::Runaway {
                excitation.retreat();
                self.fall_back(cause, record);
                self.timing.due = 0;
            } else {
                record.fall_back(cause);
            }
        }
    }

    /// The first half of a step's end: averages, takes in the step, and begins an update if one is due.
    pub(crate) fn learn<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a Message>,
        stations: &[Station],
        cost: Option<&Cost>,
        record: &mut Record,
    ) {
        let (step, length, split) = (record.steps + 1, self.message_length(), self.costs.message_length());
        let values =
            |slot: usize| heard(slot)?.values_of(Kind::Adaptive).filter(|values| values.len() == length);
        let data = |slot: usize| Some(&values(slot)?[split..]);
        let spent = |slot: usize| heard(slot)?.values_of(Kind::Spent).filter(|values| values.len() == length);
        let latest = |slot: usize| data(slot).or_else(|| Some(&spent(slot)?[split..]));
        self.costs.advance(neighborhood, |slot| Some(&values(slot)?[..split]), cost);
        if let Some(evidence) = self.source.evidence_mut() {
            let on_time = |slot: usize| heard(slot).is_some_and(|message| message.step == record.steps);
            evidence.listen(neighborhood, data, (0..neighborhood.links.len()).all(on_time));
            evidence.note_trust(neighborhood, latest);
            record.trust = (!neighborhood.links.is_empty()).then_some(evidence.trust);
        }
        self.take_in(stations, step);
        let moved = self.costs.has_moved();
        if moved || step >= self.timing.due || self.source.evidence().is_some_and(|evidence| evidence.alarmed)
        {
            if let Some(Finding::Changed(age)) = self.source.review(neighborhood, latest, self.is_aimed()) {
                self.timing.changed_at = step.saturating_sub(age / stations.len() as u64);
                record.note_change(self.timing.changed_at);
            }
            self.source.model().into_iter().for_each(|model| record.note_structure(model.structure));
            self.timing.schedule(step);
            self.costs.note_update();
            self.plan = self.begin_update(step, moved);
        }
    }

    /// Gives this step's samples to the evidence, and its costs to the guards.
    fn take_in(&mut self, stations: &[Station], step: u64) {
        for (Loop { history, guard }, station) in
            self.loops.iter_mut().zip(stations).filter(|(_, station)| station.acted)
        {
            let (state, action) = station.current();
            history.apply(&self.layout, action);
            if let (Some(evidence), Some(sample)) = (self.source.evidence_mut(), history.sample(&self.layout))
            {
                evidence.record(sample);
            }
            let (Some(excitation), cost) = (&mut self.excitation, self.costs.mean()) else { continue };
            let charge = cost.charge_about(Some(&self.target), state, action);
            excitation.note_cost(charge, step);
            let Some(guard) = guard else { continue };
            guard.account(state, action, cost, charge);
            if !excitation.has_started() && !guard.holds() {
                excitation.start(&guard.yardstick.spread, self.costs.mean());
            }
        }
    }

    pub(crate) fn staged(&mut self) -> Option<&mut Problem> {
        self.plan.as_ref().filter(|plan| plan.needs_projection()).and(self.search.problem_mut())
    }

    /// The second half of a step's end.
    pub(crate) fn finish(&mut self, record: &mut Record) {
        if let Some(plan) = self.plan.take() {
            self.finish_update(plan, record);
        }
    }

    fn fall_back(&mut self, cause: Fallback, record: &mut Record) {
        record.fall_back(cause);
        (self.feedback, self.phase) = (Feedback::plain(&self.layout, self.anchor()), Phase::Holding);
    }

    fn guards(&mut self) -> impl Iterator<Item = &mut Guard> {
        self.loops.iter_mut().filter_map(|each| each.guard.as_mut())
    }

    fn guard(&self) -> Option<&Guard> {
        self.loops[0].guard.as_ref()
    }

    /// `K0`, or as much of it as the guard has found the plant to bear.
    fn anchor(&self) -> &Matrix {
        self.guard().map_or(&self.initial_gain, |guard| &guard.gain)
    }

    fn level(&self) -> f64 {
        self.guard().map_or(0.0, Guard::level)
    }

    fn is_held(&self) -> bool {
        self.guard().is_some_and(Guard::holds)
    }

    fn is_aimed(&self) -> bool {
        self.target.iter().any(|value| *value != 0.0)
    }

    pub(crate) fn message_length(&self) -> usize {
        self.costs.message_length() + self.source.evidence().map_or(0, Evidence::message_length)
    }

    pub(crate) fn write_message(&self, values: &mut Vec<f64>) -> Kind {
        self.costs.write_message(values);
        self.source.evidence().into_iter().for_each(|evidence| evidence.write_message(values));
        Kind::Adaptive
    }

    pub(crate) fn accepts(&self, message: &Message) -> bool {
        message.kind == Kind::Adaptive && message.values.len() == self.message_length()
    }

    pub(crate) fn gain(&self) -> &Matrix {
        if self.is_held() { self.anchor() } else { self.feedback.newest() }
    }

    pub(crate) fn law(&self) -> Law {
        if self.is_held() {
            Law::plain(self.anchor(), &self.target)
        } else {
            self.feedback.law(&self.layout, &self.target)
        }
    }

    pub(crate) fn model(&self) -> Option<&Model> {
        self.source.model()
    }

    pub(crate) fn problem(&self) -> Option<&Problem> {
        self.search.problem()
    }

    pub(crate) fn phase(&self) -> Phase {
        if self.is_held() && self.phase == Phase::Learning { Phase::Holding } else { self.phase }
    }
}
