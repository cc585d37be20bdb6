//! Tells exponential growth of the cost from a jump or a ramp.

/// A rung is a rise of the cost by this factor.
const RUNG: f64 = 5.0;

/// Four rungs are a divergence if the fourth takes less than twice as long as the second. On a quartic it takes longer.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Divergence {
    /// The cost at the last rung, and the steps since.
    pub(crate) cost: f64,
    pub(crate) waited: u64,
    pub(crate) rungs: u64,
    /// How many steps the last rung took, and the one before.
    pub(crate) last: u64,
    pub(crate) before: u64,
}

impl Divergence {
    pub(super) fn from(cost: f64) -> Self {
        Self { cost, ..Self::default() }
    }

    /// Whether it is half way at this `step`, and the next rung is not overdue.
    pub(super) fn is_under_way(&self, step: u64) -> bool {
        self.rungs >= 2 && self.waited <= 2 * self.last.max(self.before) && is_steep(self.last, step)
    }

    /// Sees the cost of this `step`. True once it has diverged. A rise that the controller `may_have_caused` takes twice the rungs.
    pub(super) fn sees(&mut self, cost: f64, step: u64, may_have_caused: bool) -> bool {
        self.waited += 1;
        if cost <= RUNG * self.cost {
            return false;
        }
        let is_even = self.waited < 2 * self.before && is_steep(self.waited, step);
        // The wait for the first rung says nothing, as the rise may have begun at any time.
        // What a step overshoots counts towards the next rung, but no jump climbs more than two.
        let cost = (RUNG * self.cost).max(cost / RUNG);
        *self = Self { cost, waited: 0, rungs: self.rungs + 1, last: self.waited, before: self.last };
        is_even && self.rungs >= if may_have_caused { 8 } else { 4 }
    }
}

/// From rest, the cost rises with a power of the time. A rung in an eighth of that is beyond the twelfth.
fn is_steep(rung: u64, step: u64) -> bool {
    8 * rung <= step
}
