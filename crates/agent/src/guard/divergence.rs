//! Tells exponential growth of the cost from a jump or a ramp.

/// A rung is a rise of the cost by this factor.
const RUNG: f64 = 5.0;
/// This many in a row are a divergence, if none takes a quarter longer than those before. On a quartic, each takes half as long again.
const RUNGS: u32 = 4;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Divergence {
    /// The cost at the last rung, and the steps since.
    pub(crate) cost: f64,
    pub(crate) waited: u64,
    pub(crate) rungs: u32,
    /// How many steps the slowest of those rungs took.
    pub(crate) pace: u64,
}

impl Divergence {
    pub(super) fn from(cost: f64) -> Self {
        Self { cost, ..Self::default() }
    }

    /// Sees a step's cost. True once it has diverged.
    pub(super) fn sees(&mut self, cost: f64) -> bool {
        self.waited += 1;
        if cost > RUNG * self.cost {
            // The wait for the first rung says nothing, as the rise may have begun at any time.
            if self.rungs > 1 && 4 * self.waited > 5 * self.pace + 4 {
                self.rungs = 1;
            }
            self.pace = if self.rungs > 1 { self.pace.max(self.waited) } else { self.waited };
            (self.cost, self.waited, self.rungs) = (cost, 0, self.rungs + 1);
        }
        self.rungs >= RUNGS
    }
}
