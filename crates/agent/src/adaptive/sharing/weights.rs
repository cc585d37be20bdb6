//! The network's mean cost, by push-sum.

use super::report::Report;
use crate::adaptive::{Learner, MeanCost};
use crate::algorithm::Lesson;
use crate::{EventKind, Incident};
use dolqr_consensus::gossip::is_round;
use dolqr_consensus::wire::Label;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::Scratch;

/// Each time that the mean's age doubles, it is sent this often if there is news, and this often if not...
const ROUNDS: [u64; 2] = [256, 16];
/// ...but news waits this many steps at most.
const LONGEST_GAP: u64 = 4;
/// A neighbour that is silent for this long gets no share.
const SILENCE: u64 = 64;
/// Costs that are beyond the spread in this many messages in a row are no accident of a young mean.
const STRIKES: u32 = 8;

impl Learner {
    pub(super) fn average_costs<'a>(
        &mut self,
        lesson: &mut Lesson<'_, '_>,
        reports: &impl Fn(usize) -> Option<Report<'a>>,
    ) {
        let (sharing, settings, step) = (&mut self.sharing, &lesson.membership.settings, lesson.record.steps);
        self.costs.advance(lesson.cost, |costs: &MeanCost| {
            let mut mass = Scratch::zeros(costs.shared.len() - 1, 1);
            let (mut restarts, mut total) = (costs.shared[0], mass.clone());
            for (slot, peer) in sharing.peers.iter_mut().enumerate() {
                let Some(report) = reports(slot).filter(|report| report.shares_costs) else { continue };
                peer.heard_at = step;
                let mut note = |incident: Incident| lesson.journal.note(step, EventKind::Fleet(incident));
                let Some(epoch) = report.costs(mass.as_mut_slice()) else {
                    if report.has(Label::Costs) {
                        note(Incident::MessageRefused(peer.agent));
                    }
                    continue;
                };
                if !peer.taken.pull(epoch, mass.as_mut_slice()) {
                    continue;
                }
                let excess = costs.temper(mass.as_mut_slice(), settings.cost_spread).unwrap_or(f64::MAX);
                (peer.credit, peer.strikes) =
                    (excess.powi(-2), if excess > 1.01 { peer.strikes.saturating_add(1) } else { 0 });
                if peer.strikes >= STRIKES {
                    note(Incident::CostsLimited(peer.agent));
                }
                // One whose costs hardly count may not restart the mean either.
                if epoch as f64 > restarts && excess < 2.0 {
                    (restarts, total) = (epoch as f64, total.scaled(0.0));
                }
                if epoch as f64 >= restarts && peer.credit > 0.0 {
                    add_scaled(total.as_mut_slice(), 1.0, mass.as_slice());
                    sharing.is_disputed |= excess < 2.0 && costs.differs_from(mass.as_slice());
                }
            }
            Some((restarts, total))
        });

        let (costs, next) = (&mut self.costs, step + 1);
        if sharing.given.epoch != costs.shared[0] as u64 {
            sharing.given.restart(costs.shared[0] as u64);
        }
        let (age, has_news) = (costs.count as u64, sharing.is_disputed || costs.differs_from(&sharing.told));
        let is_urgent = has_news && is_round(next, age.min(LONGEST_GAP * ROUNDS[0]), ROUNDS[0]);
        sharing.sends_costs = !settings.thin || is_urgent || is_round(next, age, ROUNDS[1]);
        if sharing.sends_costs {
            // What a neighbour would not give back in kind is not set aside for it.
            let claim =
                |listener: usize| match sharing.peers.binary_search_by_key(&listener, |peer| peer.agent) {
                    Ok(slot) if step > sharing.peers[slot].heard_at + SILENCE => 0.0,
                    Ok(slot) => sharing.peers[slot].credit,
                    Err(_) => 1.0,
                };
            let listeners = lesson.neighborhood.listeners().map(claim).sum();
            sharing.given.push(&mut costs.shared[1..], listeners);
            sharing.told.copy_from_slice(&costs.shared[1..]);
            sharing.is_disputed = false;
        }
    }
}
