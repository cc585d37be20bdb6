//! Tells exponential growth of the cost from a jump or a ramp.

/// A rung is a rise of the cost by this factor.
const RUNG: f64 = 5.0;
/// This many in a row are a divergence, if none takes much longer than the quickest, as they would on a polynomial.
const RUNGS: u32 = 4;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Divergence {
    /// The cost at the last rung, and the steps since.
    pub(crate) cost: f64,
    pub(crate) waited: u64,
    pub(crate) rungs: u32,
    /// How many steps the quickest of those rungs took.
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
            if self.rungs == 0 || 2 * self.waited > 3 * self.pace + 2 {
                (self.rungs, self.pace) = (0, self.waited);
            }
            self.pace = self.pace.min(self.waited);
            (self.cost, self.waited, self.rungs) = (cost, 0, self.rungs + 1);
        }
        self.rungs >= RUNGS
    }
}
