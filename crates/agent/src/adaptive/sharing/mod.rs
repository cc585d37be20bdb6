//! What a learner tells its neighbours, and what it makes of their messages. `docs/sharing.md` is the manual.

mod report;
mod samples;
mod weights;

use super::costs::rate;
use super::{Learner, MeanCost};
use crate::algorithm::Lesson;
use crate::message::Kind;
use crate::{EventKind, FleetSettings, Incident, Message};
use dolqr_consensus::gossip::RunningSum;
use dolqr_consensus::wire::Label;
use dolqr_core::{Cost, Neighborhood};
use report::Report;
use serde::{Deserialize, Serialize};

/// What it keeps about its neighbours, and what it is to send next.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sharing {
    /// One for each link.
    peers: Vec<Peer>,
    /// The costs that it has given out, and its mean when it last did.
    given: RunningSum,
    told: Vec<f64>,
    /// Whether a neighbour's mean has differed from its own since then.
    is_disputed: bool,
    sends_costs: bool,
    sends_samples: bool,
    /// A running mean of the share of its neighbours that it does not hear in a step.
    loss: f64,
    /// The step until which it sends its samples often, for a newcomer's sake.
    eager_until: u64,
    /// Present if it keeps its costs to itself.
    private: Option<samples::Reviews>,
    /// What a cost on the fleet's sum adds to each diagonal entry of `R` in a plan. Empty if there is none.
    surcharge: Vec<f64>,
    #[serde(skip)]
    surcharged: Option<Cost>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Peer {
    agent: usize,
    /// The costs that have come from it, and the share of the last that counted.
    taken: RunningSum,
    credit: f64,
    /// For how many of its messages in a row those were beyond the spread.
    strikes: u32,
    /// When it was last heard to share its costs.
    heard_at: u64,
}

impl Sharing {
    /// Whether it goes with these costs, as one that was read may not.
    pub(crate) fn fits(&self, costs: &MeanCost) -> bool {
        let lengths = self.peers.iter().map(|peer| peer.taken.sums.len());
        let mut lengths = lengths.chain([self.given.sums.len(), self.told.len()]);
        let is_unused = self.peers.is_empty() && !self.sends_costs;
        (is_unused || lengths.all(|length| length + 1 == costs.shared.len()))
            && [0, costs.inputs].contains(&self.surcharge.len())
    }

    /// Whether a private review has changed the model at this `step`.
    pub(super) fn has_reviewed(&self, step: u64) -> bool {
        self.private.as_ref().is_some_and(|reviews| reviews.last == step)
    }
}

impl Learner {
    /// Takes the user's settings, before the first step.
    pub(crate) fn set_fleet(&mut self, settings: &FleetSettings) {
        self.sharing.surcharge = settings.shared_cost.clone().unwrap_or_default();
        self.sharing.private = (!settings.share.costs).then(Default::default);
        // Else it would centre its samples only if it has a target.
        self.estimator.tracks.iter_mut().for_each(|track| track.is_centered |= !settings.share.costs);
    }

    /// Gives the plan the weights of the coming steps, with the agent's own part of a shared cost. True if they are new.
    pub(super) fn weigh(&mut self, cost: &Cost) -> bool {
        let surcharge = &self.sharing.surcharge;
        if surcharge.is_empty() {
            return self.planning.weigh(cost);
        }
        let whole = self.sharing.surcharged.get_or_insert_with(|| cost.clone());
        whole.assign(cost);
        let diagonal = whole.weights_mut().into_iter().skip(1).flatten().step_by(surcharge.len() + 1);
        diagonal.zip(surcharge).for_each(|(weight, more)| *weight += more);
        self.planning.weigh(whole)
    }

    /// Makes what it keeps of its neighbours follow the links, at this `step`.
    pub(crate) fn follow_links(&mut self, neighborhood: &Neighborhood, step: u64) {
        let (sharing, pool, length) =
            (&mut self.sharing, &mut self.estimator.pool, self.costs.shared.len() - 1);
        let slots = Vec::from_iter(
            neighborhood
                .links
                .iter()
                .map(|link| sharing.peers.iter().position(|peer| peer.agent == link.agent)),
        );
        let was_refused =
            |slot: &Option<usize>| slot.is_some_and(|slot| pool.refused.get(slot) == Some(&true));
        pool.refused = slots.iter().map(was_refused).collect();
        let new =
            |agent| Peer { agent, taken: RunningSum::new(length), credit: 1.0, strikes: 0, heard_at: step };
        let peers = slots.iter().zip(&neighborhood.links);
        sharing.peers = peers
            .map(|(slot, link)| slot.map_or_else(|| new(link.agent), |slot| sharing.peers[slot].clone()))
            .collect();
        sharing.given.sums.resize(length, 0.0);
        sharing.told.resize(length, 0.0);
    }

    /// Averages its costs and its data with its neighbours'.
    pub(super) fn listen(&mut self, lesson: &mut Lesson<'_, '_>) {
        let (links, step) = (&lesson.neighborhood.links, lesson.record.steps);
        if (links.len(), links.len()) != (self.sharing.peers.len(), self.estimator.pool.refused.len()) {
            self.follow_links(lesson.neighborhood, step);
        }
        let (heard, shape, share) = (lesson.heard, self.shape(), lesson.membership.settings.share);
        let reports = |slot: usize| Report::of(heard(slot)?, shape);
        let (mut has_samples, mut youngest, mut lost) = (false, u64::MAX, links.len());
        for (slot, link) in links.iter().enumerate().filter(|(slot, _)| heard(*slot).is_some()) {
            lost -= 1;
            match reports(slot) {
                Some(report) => {
                    (has_samples, youngest) =
                        (has_samples || report.has(Label::Samples), youngest.min(report.step))
                }
                None => lesson.journal.note(step, EventKind::Fleet(Incident::MessageRefused(link.agent))),
            }
        }
        (self.sharing.sends_costs, self.sharing.sends_samples) = (false, false);
        if share.costs && !links.is_empty() {
            self.average_costs(lesson, &reports);
        } else {
            self.costs.advance(lesson.cost, |_| None);
        }
        if share.data && !self.is_told && !links.is_empty() {
            if has_samples {
                self.take_samples(lesson, &reports);
            }
            self.sharing.loss +=
                rate(step as f64 + 1.0) * (lost as f64 / links.len() as f64 - self.sharing.loss);
            self.schedule_samples(lesson, youngest);
        }
        self.review_in_private(lesson);
    }

    pub(super) fn tell(&self, message: &mut Message) -> Kind {
        self.write_report(&mut message.packet);
        Kind::Adaptive
    }

    pub(super) fn understands(&self, message: &Message) -> bool {
        Report::of(message, self.shape()).is_some_and(|report| report.is_usable(self.costs.shared.len() - 1))
    }
}
