//! The learner's account, in steps of the fallback: Page's cumulative sum of what it has cost beyond that.

use super::baseline::Price;

/// Over `m` steps a learner may cost `CREDIT + CHANCE sigma sqrt(m)` steps more than the fallback, whose own cost
/// varies by `sigma sqrt(m)`. The root also pays for learning, whose regret grows so.
const CREDIT: f64 = 40.0;
const CHANCE: f64 = 4.0;
/// A jump in the error that is not the learner's doing is granted this many steps at its cost, to die away.
pub(super) const TRANSIENT: f64 = 100.0;
/// A step is far out if it costs this many of the fallback's. A learner that lowers the error may spend that much on its actions.
pub(super) const FAR: f64 = 10.0;

/// The excess of the cost since the learner was last ahead, the steps since, and what it has saved in the whole turn.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Excursion {
    pub(crate) excess: f64,
    pub(crate) steps: f64,
    pub(crate) saved: f64,
    /// The same excess against the fallback's cost as it was measured, and not against a lower bound on that.
    pub(crate) arrears: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Ledger {
    /// By the agent's own cost, and by its error.
    pub(crate) by_cost: Excursion,
    pub(crate) by_error: Excursion,
    /// The long-run standard deviation of the fallback's cost, over its mean.
    pub(crate) sigma: f64,
    /// The steps since the last jump.
    pub(crate) quiet: f64,
}

impl Ledger {
    pub(super) fn open(sigma: f64) -> Self {
        // That of the square of white noise is the least that is believed, and stands in if there was no cost to measure.
        Self { sigma: sigma.max(std::f64::consts::SQRT_2), quiet: TRANSIENT, ..Self::default() }
    }

    /// Books a step that cost `paid`, where the fallback's cost `usual` over this many `measured` steps.
    ///
    /// That may be off by chance, and the longer it has served, the more is at stake. So a lower confidence bound counts.
    /// While the turn as a whole is ahead of that by more than its credit, its savings pay for steps up to the upper bound.
    pub(super) fn book(&mut self, paid: Price, usual: Price, measured: f64, step: u64) {
        let doubt = self.sigma * ((step as f64 / measured).ln().max(1.0) / measured).sqrt();
        let income = (1.0 + doubt).recip();
        self.quiet += 1.0;
        let by_cost = paid.total / usual.total;
        // A fallback that keeps within the limits may have no error to compare with, but it has a bill.
        let by_error = (paid.error / (usual.error + usual.bill)).max(income * by_cost / FAR);
        for (account, spent) in [(&mut self.by_cost, by_cost), (&mut self.by_error, by_error)] {
            let saved = account.saved + income - spent;
            let income = if saved > CREDIT { spent.min(1.0 + doubt).max(income) } else { income };
            // Grants, and what is saved towards an excess, fade as a transient does.
            let faded = |sum: f64| sum.max(sum * (1.0 - TRANSIENT.recip()));
            let excess = faded(account.excess) + spent - income;
            let steps = if excess > 0.0 { account.steps + 1.0 } else { 0.0 };
            *account = Excursion { excess, steps, saved, arrears: faded(account.arrears) + spent - 1.0 };
        }
    }

    /// The mean cost of a step since the learner was last ahead, over the fallback's. `None` if it is ahead.
    pub(super) fn charge(self) -> Option<f64> {
        (self.by_cost.steps > 0.0).then(|| 1.0 + self.by_cost.excess / self.by_cost.steps)
    }

    /// Grants a jump that costs this many steps of the fallback. Small ones that come often are part of the baseline.
    pub(crate) fn grant(&mut self, jump: f64) {
        let granted = (TRANSIENT * (jump - FAR)).max(std::mem::take(&mut self.quiet).min(TRANSIENT) * jump);
        for account in [&mut self.by_cost, &mut self.by_error] {
            account.excess -= granted;
            account.arrears -= granted;
        }
    }

    pub(super) fn is_overdrawn(self, serves_other_cost: bool) -> bool {
        !self.is_sound(serves_other_cost, |account| {
            account.excess <= CREDIT + CHANCE * self.sigma * account.steps.sqrt()
        })
    }

    /// Whether the learner is within its credit of the fallback's cost as it was measured. Chance keeps a turn going, but earns no room.
    pub(super) fn keeps_up(self, serves_other_cost: bool) -> bool {
        self.is_sound(serves_other_cost, |account| account.arrears <= CREDIT)
    }

    /// A learner that serves another cost than the agent's own may be dearer by that, if it does not raise the error.
    fn is_sound(self, serves_other_cost: bool, passes: impl Fn(Excursion) -> bool) -> bool {
        passes(self.by_cost) || (serves_other_cost && passes(self.by_error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_time_within_chance_earns_no_room_for_a_sudden_rise() {
        let price = |total: f64| Price { total, error: total, bill: 0.0 };
        let mut ledger = Ledger::open(10.0);
        (1000..4000).for_each(|step| ledger.book(price(0.9), price(1.0), 100.0, step));
        assert!(ledger.by_cost.steps == 3000.0 && ledger.keeps_up(false));
        (4000..4010).for_each(|step| ledger.book(price(10.0), price(1.0), 100.0, step));
        assert!(!ledger.keeps_up(false) && !ledger.is_overdrawn(false));
    }
}
