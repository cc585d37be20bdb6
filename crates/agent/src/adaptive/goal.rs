//! The gain to make for: the best on the model, less what may be chance in its difference from `K0`.

use super::stacked::Stacked;
use super::steady::{RIDGE, Steady};
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, times, transposed};

/// The difference is halved where it is this many times what chance gives on average.
const SKEPTICISM: f64 = 2.0;
/// It counts for at most this share of a step's cost, beyond what the steady gain has of it already.
/// On a slow plant Newton's step promises more than the whole cost, which is no sign that it is real.
/// The share grows from the first value to the second, with the root of the samples in units of `EXPERIENCE` for each state.
const CREDIBLE: [f64; 2] = [0.1, 0.4];
const EXPERIENCE: f64 = 200.0;

/// So a `K0` that is already good is kept until the data show a better gain, in each direction of the action.
///
/// With `M` the ratio of the difference's covariance to `SKEPTICISM` times that of its error, the share
/// `M^2 / (1 + M^2)` of it stays.
pub(super) fn goal(steady: &Steady, plant: &Stacked, anchor: &Matrix) -> Option<Scratch> {
    let best = steady.greedy_gain();
    let gap = steady.action_gap(&best, anchor);
    let experience = plant.samples / (EXPERIENCE * plant.measured as f64);
    let share = (CREDIBLE[0] * (1.0 + experience).sqrt()).min(CREDIBLE[1]);
    let credible = share * steady.average_cost + steady.saving_over(anchor);
    let believed = (credible / gap.dot(&steady.curvature)).min(1.0);
    // A model on which the gain in use is unstable is likelier to be wrong than its own doubt says.
    let doubt = steady.action_doubt(plant).scaled(SKEPTICISM * steady.deepening);

    // In the coordinates that whiten their sum, the two shares are symmetric and commute.
    let factor = gap.scaled(believed).plus(1.0, &doubt).factor(RIDGE)?;
    let chance = Scratch::of(transposed(&doubt.whitened(&factor))).whitened(&factor);
    let real = Scratch::identity(chance.nrows()).plus(-1.0, &chance);
    let kept = times(&real, &real);
    let total = kept.clone().plus_product(1.0, &chance, &chance).symmetric().factor(RIDGE)?;
    let difference = best.plus(-1.0, anchor).whitened(&factor);
    Some(Scratch::of(anchor).plus_product(1.0, &factor, times(kept, difference).solved(&total)))
}
