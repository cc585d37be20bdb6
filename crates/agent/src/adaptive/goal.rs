//! The gain to make for: the best on the model, less what may be chance in its difference from `K0`.

use super::pace::Pace;
use super::stacked::Stacked;
use super::steady::{RIDGE, Steady};
use dolqr_core::scratch::{Scratch, times, transposed};
use dolqr_core::{Cost, Matrix};

/// The difference is halved where it is this many times what chance gives on average.
const SKEPTICISM: f64 = 2.0;
/// The more a mistake would cost, the rarer it must be. So once chance would cost the share `STAKE` of a
/// step, a careful agent's skepticism grows by `CAUTION` times the logarithm of that cost.
const STAKE: f64 = 0.05;
const CAUTION: f64 = 0.4;
/// A gain is at the goal if the rest of the way is worth less than this share of a step.
const ARRIVED: f64 = 0.02;
const MOST_LEAPS: usize = 8;

/// So a `K0` that is already good is kept until the data show a better gain, in each direction of the action.
///
/// With `M` the ratio of the difference's covariance to the skepticism times that of its error, the share
/// `M^4 / (1 + M^4)` of it stays.
pub(super) fn goal(steady: &Steady, plant: &Stacked, anchor: &Matrix, pace: Pace) -> Option<Scratch> {
    let (best, error) = (steady.greedy_gain(), steady.action_doubt(plant));
    let stakes = error.dot(&steady.curvature) / (STAKE * steady.average_cost);
    let skepticism = match pace {
        Pace::Seeking => return Some(best),
        Pace::Hurried => SKEPTICISM,
        // A model on which the gain in use is unstable is likelier to be wrong than its own doubt says.
        Pace::Careful => SKEPTICISM * steady.deepening * (1.0 + CAUTION * stakes.ln_1p()),
    };
    let doubt = error.scaled(skepticism);

    // In the coordinates that whiten their sum, the two shares are symmetric and commute.
    let factor = steady.action_gap(&best, anchor).plus(1.0, &doubt).factor(RIDGE)?;
    let chance = Scratch::of(transposed(&doubt.whitened(&factor))).whitened(&factor);
    let real = Scratch::identity(chance.nrows()).plus(-1.0, &chance);
    let [kept, dropped] =
        [real, chance].map(|share| times(&share, &share)).map(|square| times(&square, &square));
    let total = dropped.plus(1.0, &kept).symmetric().factor(RIDGE)?;
    let difference = best.plus(-1.0, anchor).whitened(&factor);
    Some(Scratch::of(anchor).plus_product(1.0, &factor, times(kept, difference).solved(&total)))
}

pub(super) fn has_arrived(steady: &Steady, gain: &Matrix, goal: &Matrix) -> bool {
    steady.action_gap(gain, goal).dot(&steady.curvature) < ARRIVED * steady.average_cost
}

/// Whether `gain` is further from the best than chance explains, so that a few more data may move it.
pub(super) fn holds_back(steady: &Steady, plant: &Stacked, gain: &Matrix) -> bool {
    let beyond_chance = steady.action_gap(&steady.greedy_gain(), gain).plus(-1.0, steady.action_doubt(plant));
    beyond_chance.dot(&steady.curvature) > ARRIVED * steady.average_cost
}

/// The steady state that going straight to the goal, again and again, ends in.
pub(super) fn leap(
    mut steady: Steady,
    plant: &Stacked,
    anchor: &Matrix,
    pace: Pace,
    cost: &Cost,
    step: u64,
) -> Option<Steady> {
    for _ in 0..MOST_LEAPS {
        let goal = goal(&steady, plant, anchor, pace)?;
        if has_arrived(&steady, &steady.gain, &goal) {
            break;
        }
        steady = Steady::of(plant, goal, cost, step)?;
    }
    Some(steady)
}
