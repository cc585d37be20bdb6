//! Who should have the limit. Nothing here bears on whether it holds.

use serde::{Deserialize, Serialize};

/// The running means of a bid span about this many steps.
const MEMORY: f64 = 8.0;
/// Between two that know its worth, at most this share of a base moves in a step.
const PACE: f64 = 1.0 / 16.0;
/// An idle agent counts as needing this share of a base, so that it has some when it wakes.
const IDLE: f64 = 1.0 / 16.0;
/// Whatever a neighbour bids, an agent keeps this share of its base, if it needs it.
const FLOOR: f64 = 0.25;
/// At that floor, it takes back this share of each loan in a step.
const FADE: f64 = 1.0 / 64.0;
/// An input that comes on gains this many steps' arrears, until it goes off.
const TURN: f64 = 12.0;

/// What one input does and wants, in its own unit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Demand {
    /// What the plant is getting.
    pub action: f64,
    /// The least that its rate and its run time let it be next, and the most that it can ever be.
    pub least: f64,
    pub most: f64,
    /// What it would be with no limit, or its mean over a plan.
    pub wish: f64,
    /// What a unit more, all through the plan, would save.
    pub worth: Option<f64>,
    /// Whether it is on or off, so that less than its `most` is of no use.
    pub is_lumpy: bool,
}

/// What an agent tells its neighbours of that, with the limit as the unit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Bid {
    pub(super) share: f64,
    pub(super) need: f64,
    /// Negative if it is lumpy.
    pub(super) most: f64,
    /// Negative if it is not known.
    pub(super) worth: f64,
    /// A fading sum of what it has gone without.
    pub(super) arrears: f64,
    /// Whether it is lumpy and on. That is not sent.
    pub(super) is_on: bool,
}

impl Bid {
    #[allow(clippy::manual_clamp, reason = "`clamp` would pass on a NaN")]
    pub(super) fn follow(&mut self, demand: &Demand, limit: f64, base: f64) {
        let [action, most, wish] =
            [demand.action, demand.most, demand.wish].map(|value| (value / limit).max(0.0).min(4.0));
        self.need += (wish - self.need) / MEMORY;
        self.most = if demand.is_lumpy && most > base { -most } else { most };
        self.worth = demand.worth.map_or(-1.0, |worth| (worth * limit).max(0.0).min(1e30));
        // A turn takes some steps to hand over, so one that has begun counts as a claim too.
        let is_on = self.most < 0.0 && action > 0.5 * most;
        let turn = TURN * most * (f64::from(is_on) - f64::from(std::mem::replace(&mut self.is_on, is_on)));
        self.arrears = (self.arrears * (1.0 - 0.25 / MEMORY) + wish.min(most) - action + turn).max(0.0);
    }

    /// How much should move from this one to the `other`, which has this `loan` from it. This one owns `base`.
    pub(super) fn towards(&self, other: &Self, (base, loan): (f64, f64), gain: f64) -> f64 {
        let surplus = self.share - if self.most < 0.0 { 0.0 } else { self.need.min(FLOOR * base) };
        // Loans from an agent that has no more to spare fade, so that a late borrower gets its part.
        let mut most = gain * surplus - FADE * loan;
        let wanted = if self.most.min(other.most) < 0.0 && self.arrears + other.arrears > 0.0 {
            // They take turns, and the one that has waited longer gets all that it can use.
            most = surplus;
            base.copysign(other.arrears - self.arrears)
        } else if self.worth.min(other.worth) >= 0.0 && self.worth + other.worth > 0.0 {
            PACE * base * (other.worth - self.worth) / (other.worth + self.worth)
        } else {
            // Shares in proportion to needs.
            let [own, theirs] = [self, other].map(|bid| bid.need + IDLE * base);
            gain * (theirs * self.share - own * other.share) / (own + theirs)
        };
        wanted.max(self.share - self.most.abs()).min(other.most.abs() - other.share).min(most)
    }
}
