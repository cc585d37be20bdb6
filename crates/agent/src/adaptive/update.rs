//! One update of the adaptive algorithm, in order. The projection comes between its two halves.

use super::anchor::{far_better, is_refuted, is_unstable};
use super::certificate::Certificate;
use super::excitation::Budget;
use super::goal::{goal, has_arrived, holds_back, leap};
use super::pace::Pace;
use super::search::{Step, between};
use super::seek::least_bad;
use super::stacked::Stacked;
use super::steady::Steady;
use super::{Adaptive, Feedback, bias};
use crate::{Fallback, Guard, Phase, Record};
use dolqr_core::Matrix;
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::Model;

/// If a gain is not certified, the agent tries this share of the way to it.
const PART_OF_THE_WAY: f64 = 0.3;

/// What the first half leaves for the second.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    plant: Stacked,
    steady: Steady,
    /// `K0`, and the gain in use, on the plant's stack.
    anchor: Scratch,
    in_use: Scratch,
    goal: Scratch,
    search: Step,
    probing: bool,
    outdated: bool,
    refuted: bool,
    pace: Pace,
}

impl Plan {
    pub(super) fn needs_projection(&self) -> bool {
        matches!(self.search, Step::Staged)
    }
}

impl Adaptive {
    /// From a fresh model to a staged step. `None` until there are a model and a cost.
    ///
    /// If the costs have `moved`, or the agent is in a hurry, the step starts from the goal itself.
    pub(super) fn begin_update(&mut self, step: u64, moved: bool) -> Option<Plan> {
        let (model, cost) = (self.source.model()?, self.costs.mean());
        // 1. The model's past steps become states.
        let plant = Stacked::new(model, &self.layout);
        let anchor = self.on_stack(self.anchor(), model);
        let in_use = self.feedback.gain_for(&self.layout, model.structure);
        // 2. The steady state of the gain in use gives every scale, unless the step starts further on.
        let mut steady = Steady::near(&plant, in_use.clone(), cost, step)?;
        let recent_cost = self.excitation.as_ref().map_or(0.0, |excitation| excitation.recent_cost);
        let changed = self.timing.changed_at > 0;
        if (changed || self.source.evidence().is_some_and(|evidence| evidence.trust < 1.0))
            && let Some(best) = far_better(&steady, &plant, &anchor, cost, recent_cost, step)
        {
            steady = best;
            self.timing.hurry(step, &self.layout);
        }
        let disproved = self.guard().is_some_and(Guard::has_braked)
            && is_unstable(&plant, &self.on_stack(&self.initial_gain, model), step);
        if disproved && self.phase != Phase::Learning {
            self.timing.hurry(step, &self.layout);
        }
        let pace = self.pace(step);
        if moved || pace != Pace::Careful {
            steady = leap(steady, &plant, &anchor, pace, cost, step)?;
        }
        // 3. The excitation costs as much as the model's error does.
        let outdated = changed && is_unstable(&plant, &anchor, step);
        let refuted = pace == Pace::Seeking || outdated || disproved || is_refuted(&steady, &anchor, step);
        let saving = if refuted {
            steady.average_cost
        } else {
            steady.action_gap(&in_use, &anchor).dot(&steady.curvature)
        };
        let budget = Budget { level: self.level(), saving, step };
        let probing = self
            .excitation
            .as_mut()
            .is_some_and(|excitation| excitation.resize(&plant, &steady, cost, budget));
        // 4. The goal is the best gain, less what may be chance in its difference from `K0`.
        let goal = if refuted { steady.greedy_gain() } else { goal(&steady, &plant, &anchor, pace)? };
        // 5. A gradient step on the SDP goes towards it.
        let search = self.search.begin(&plant, &steady, &goal)?;
        Some(Plan { plant, steady, anchor, in_use, goal, search, probing, outdated, refuted, pace })
    }

    /// From the projected step to the law that is played.
    pub(super) fn finish_update(&mut self, plan: Plan, record: &mut Record) -> Option<()> {
        let Plan { plant, steady, anchor, in_use, goal, search, probing, outdated, refuted, pace } = plan;
        let Some(proposal) = self.search.finish(search, &steady, record) else {
            self.fall_back(Fallback::ProjectionFailed, record);
            return None;
        };
        // 6. The first gain that the certificate admits is played.
        let mut certificate = Certificate::new(&plant, &anchor, record.steps, pace);
        let nearer = between(&in_use, &proposal, PART_OF_THE_WAY);
        let admitted = [proposal.clone(), nearer].into_iter().find(|gain| certificate.admits(gain));
        let on_its_way = admitted.as_ref().map_or(refuted, |gain| !has_arrived(&steady, gain, &goal));
        if !on_its_way {
            let expectant = probing || holds_back(&steady, &plant, admitted.as_ref().unwrap_or(&in_use));
            self.timing.relax(record.steps, &self.layout, expectant);
        }
        let gain = match admitted {
            Some(gain) => {
                self.phase = Phase::Learning;
                gain
            }
            None if self.phase == Phase::Learning && certificate.keeps(&in_use) => in_use,
            None if pace == Pace::Seeking => {
                self.phase = Phase::Exploring;
                least_bad(&plant, &anchor, self.costs.mean(), record.steps).unwrap_or(in_use)
            }
            None if outdated => proposal,
            None if self.phase != Phase::Learning => anchor.clone(),
            None => {
                self.fall_back(Fallback::Uncertified, record);
                anchor.clone()
            }
        };
        self.advise_guards(&plant, &certificate, refuted, record.steps);
        if pace == Pace::Seeking {
            self.adopt_if_sure(&gain, &certificate, record.steps);
        }
        // 7. The bias gives that gain its cheapest steady state.
        let model = self.source.model()?;
        let affine = model.structure.constant || self.is_aimed();
        let bias =
            affine.then(|| bias::cheapest(model, &plant, &gain, self.costs.mean(), record.steps)).flatten();
        self.feedback = Feedback::new(&self.layout, model.structure, gain, bias);
        Some(())
    }

    /// A gain on the newest measurement, as one on the model's stack.
    pub(super) fn on_stack(&self, gain: &Matrix, model: &Model) -> Scratch {
        Feedback::plain(&self.layout, gain).gain_for(&self.layout, model.structure)
    }
}
