//! The pool of samples: whose are taken in, and when its own are sent.

use super::report::{Report, bytes_of};
use crate::adaptive::{Learner, wait};
use crate::algorithm::Lesson;
use crate::{EventKind, Incident, Mode};
use dolqr_consensus::gossip::{average, is_round};
use dolqr_consensus::wire::Label;
use dolqr_core::Neighborhood;
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::Finding;
use serde::{Deserialize, Serialize};

/// Each time that its age doubles, a pool is sent as often as these bytes allow...
const BUDGET: usize = 110_000;
/// ...or as often as takes the bytes of this many of the plant's shortest, and in any case this often.
const USUAL_ROUNDS: usize = 12;
const FEWEST_ROUNDS: usize = 4;
/// A small fleet needs only this many, if they arrive.
const ENOUGH_ROUNDS: usize = 24;
/// For a newcomer's sake, a pool is sent as often as at this age, in so many of its first steps.
const WELCOME: [u64; 2] = [160, 128];

/// When a learner that keeps its costs to itself reviews its data. A review puts samples in the pool, so its usual ones,
/// which its costs can bring on, would give those away.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Reviews {
    pub(super) last: u64,
    upset: u64,
    /// What the last has found, until the learner takes that in the same step.
    #[serde(skip)]
    finding: Option<Finding>,
}

impl Learner {
    /// Takes a new link at this `step`, over which either end may have much to tell.
    pub(crate) fn welcome(&mut self, step: u64) {
        (self.sharing.eager_until, self.estimator.pool.has_restarted) = (step + WELCOME[1], false);
    }

    /// The neighbours whose samples it has not refused.
    pub(crate) fn pools_with<'a>(&'a self, neighborhood: &'a Neighborhood) -> impl Iterator<Item = usize> {
        let refusals = neighborhood.links.iter().zip(&self.estimator.pool.refused);
        refusals.filter(|(_, is_refused)| !**is_refused && !self.is_told).map(|(link, _)| link.agent)
    }

    /// Decides whether the next message has the pool. The `youngest` neighbour that was heard has made that many steps.
    pub(super) fn schedule_samples(&mut self, lesson: &mut Lesson<'_, '_>, youngest: u64) {
        let (neighborhood, step) = (lesson.neighborhood, lesson.record.steps);
        let pool = &mut self.estimator.pool;
        lesson.record.trust = Some(pool.trust());
        pool.age += 1;
        let budget = BUDGET.max(USUAL_ROUNDS * bytes_of(pool.layout_at(0)));
        // Even on a ring, a third of the square of its size in rounds leaves only 1% of a disagreement.
        let useful = (neighborhood.agents.saturating_pow(2) / 3).max(ENOUGH_ROUNDS);
        let useful = (useful as f64 / (1.0 - self.sharing.loss.clamp(0.0, 0.5))) as usize;
        let rounds = (budget / bytes_of(pool.moments.layout)).clamp(FEWEST_ROUNDS, useful) as u64;
        let is_wanted = step < self.sharing.eager_until || youngest < WELCOME[1].min(step / 2);
        // Long sums are too dear to be sent that often.
        let age = if is_wanted { pool.age.min(WELCOME[0]) } else { pool.age };
        self.sharing.sends_samples = !lesson.membership.settings.thin || is_round(step + 1, age, rounds);
    }

    pub(super) fn take_samples<'a>(
        &mut self,
        lesson: &mut Lesson<'_, '_>,
        reports: &impl Fn(usize) -> Option<Report<'a>>,
    ) {
        let (neighborhood, step, estimator) = (lesson.neighborhood, lesson.record.steps, &mut self.estimator);
        let (mut longest, mut must_purge, had_inherited) = (0, false, estimator.pool.has_inherited);
        let mut sums = Scratch::vector(&estimator.pool.moments.sums);
        average(neighborhood, sums.as_mut_slice(), |slot, out| {
            let Some(report) = reports(slot).filter(|report| report.has(Label::Samples)) else {
                return false;
            };
            let (neighbor, was_refused) = (neighborhood.links[slot].agent, estimator.pool.refused[slot]);
            let Some(theirs) = report.samples() else {
                lesson.journal.note(step, EventKind::Fleet(Incident::MessageRefused(neighbor)));
                return false;
            };
            let is_vetted = estimator.vet(
                slot,
                theirs.sums.as_slice(),
                (theirs.reach, theirs.structure),
                neighborhood.agents,
            );
            if estimator.pool.refused[slot] && !was_refused {
                lesson.journal.note(step, EventKind::Fleet(Incident::DataRefused(neighbor)));
                must_purge = true;
            }
            longest = if is_vetted { longest.max(theirs.reach) } else { longest };
            let is_taken = is_vetted && estimator.takes(theirs.sums.as_slice());
            if is_taken {
                out.copy_from_slice(theirs.sums.as_slice());
            }
            is_taken
        });
        estimator.pool.moments.sums.copy_from_slice(sums.as_slice());
        if must_purge {
            estimator.purge();
        }
        estimator.extend(longest);
        if estimator.pool.has_inherited && !had_inherited {
            (self.schedule.due, estimator.is_alarmed) = (0, true);
        }
    }

    pub(super) fn review_in_private(&mut self, lesson: &Lesson<'_, '_>) {
        let Some(reviews) = self.sharing.private.as_mut().filter(|_| !self.is_told) else { return };
        let (step, estimator) = (lesson.record.steps + 1, &mut self.estimator);
        // A plant that has not yet stirred has shown nothing.
        if estimator.is_alarmed || estimator.pool.moments.weight() == 0.0 {
            reviews.upset = step;
        }
        let wait = wait(reviews.last.saturating_sub(reviews.upset), self.target.len());
        let rest = estimator.model.as_ref().map_or(0, |model| model.layout.first_action() as u64 / 8);
        if lesson.mode == Mode::Frozen || step < reviews.last + wait.max(rest) {
            return;
        }
        (reviews.last, reviews.finding) = (step, estimator.review(lesson.neighborhood.agents));
        if matches!(reviews.finding, Some(Finding::Change(_) | Finding::Restart)) {
            reviews.upset = step;
        }
    }

    /// Reviews the data, or gives what a private review has just found.
    pub(in crate::adaptive) fn review_data(&mut self, agents: usize) -> Option<Finding> {
        match &mut self.sharing.private {
            Some(reviews) => reviews.finding.take(),
            None => self.estimator.review(agents),
        }
    }
}
