//! Starts the heuristics of a learner or a guard from what it has learned, so that its law goes on without a break.

use crate::adaptive::Learner;
use crate::guard::Mode;
use crate::{Guard, Phase, Record};
use dolqr_core::Cost;

/// `own` is the last cost that the agent was shown.
pub(super) fn learner(learner: &mut Learner, own: &Cost, record: &Record) {
    learner.optimum = learner.feedback.clone();
    if learner.phase != Phase::Exploring {
        learner.excitation.boldness = 1.0;
    }
    let origin = record.last_change.unwrap_or(0);
    (learner.schedule.origin, learner.schedule.upset) = (origin, origin);
    let weights = diagonal(own).zip(diagonal(&learner.cost));
    for (trend, (own, mean)) in learner.costs.trends.iter_mut().zip(weights) {
        (trend.mean, trend.designed) = (own, mean);
    }
}

/// That of `Q`, of `R`, and of `S` or zero.
fn diagonal(cost: &Cost) -> impl Iterator<Item = f64> {
    let weights = [Some(cost.state()), Some(cost.input()), cost.move_weight()].into_iter().flatten();
    weights.flat_map(|weights| (0..weights.nrows()).map(|i| weights[(i, i)])).chain(std::iter::repeat(0.0))
}

/// The turn or the dwell that it was in begins again, with the cap at its ceiling.
pub(super) fn guard(guard: &mut Guard) {
    guard.cap.now.copy_from_slice(&guard.cap.ceiling);
    match guard.mode {
        Mode::Turn => {
            guard.release();
            // What the controller had saved is not known, so it gets the most that it can have.
            guard.ledger.grant(1.0);
        }
        Mode::Dwell if guard.baseline.steps > 0.0 => guard.trip(0.0),
        Mode::Dwell | Mode::Rescue => {}
    }
}
