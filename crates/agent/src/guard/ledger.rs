//! The learner's account, in steps of the fallback: Page's cumulative sum of what it has saved.

use super::baseline::Price;

/// At step `t` a learner can have at most `CREDIT + ROOT sqrt(t)` steps in hand, and it is granted the growth of that.
/// The root pays for learning, whose regret grows so.
const CREDIT: f64 = 40.0;
const ROOT: f64 = 6.0;
/// A baseline from `n` steps counts for `1 / (1 + ERROR sqrt(ln(t / n) / n))` of itself, as it may be too high by chance.
/// The longer it has served, the more is at stake.
const ERROR: f64 = 1.0;
/// A jump in the error that is not the learner's doing is granted this many steps at its cost, to die away.
pub(super) const TRANSIENT: f64 = 100.0;
/// A step is far out if it costs this many of the fallback's. A learner that lowers the error may spend that much on its actions.
pub(super) const FAR: f64 = 10.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Ledger {
    /// By the agent's own cost, and by its error.
    pub(crate) by_cost: f64,
    pub(crate) by_error: f64,
}

fn limit(step: u64) -> f64 {
    CREDIT + ROOT * (step as f64).sqrt()
}

impl Ledger {
    /// For a turn that begins at `step`. It starts with half of what it may hold.
    pub(super) fn open(step: u64) -> Self {
        let balance = CREDIT.max(0.5 * limit(step));
        Self { by_cost: balance, by_error: balance }
    }

    /// Books a step that cost `paid`, where the fallback's cost `usual` over this many `measured` steps.
    pub(super) fn book(&mut self, paid: Price, usual: Price, measured: f64, step: u64) {
        let doubt = ERROR * ((step as f64 / measured).ln().max(1.0) / measured).sqrt();
        let income = (1.0 + doubt).recip() + 0.5 * ROOT / (step as f64).sqrt();
        let by_cost = paid.total / usual.total;
        let by_error = (paid.error / usual.error).max(by_cost / FAR);
        for (balance, spent) in [(&mut self.by_cost, by_cost), (&mut self.by_error, by_error)] {
            // What was granted beyond the limit fades as its transient should.
            let most = limit(step).max(*balance * (1.0 - TRANSIENT.recip()));
            *balance = (*balance + income - spent).clamp(-limit(step), most);
        }
    }

    /// Grants a jump that costs this many steps of the fallback. Smaller ones than far are part of the baseline.
    pub(super) fn grant(&mut self, jump: f64) {
        let granted = TRANSIENT * (jump - FAR).max(0.0);
        *self = Self { by_cost: self.by_cost + granted, by_error: self.by_error + granted };
    }

    /// A learner that serves another cost than the agent's own may be dearer by that, if it does not raise the error.
    pub(super) fn is_overdrawn(self, serves_other_cost: bool) -> bool {
        !(self.by_cost >= 0.0 || (serves_other_cost && self.by_error >= 0.0))
    }
}
