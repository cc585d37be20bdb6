//! What an agent may use, and what it can spare. Nothing leaves it before its action has come down to what is left.

use super::account::{Account, Line};
use super::{Demand, Escrow, LEASE};

impl Escrow {
    /// The sum over the accounts of an `amount` of the quota `at`.
    pub(super) fn total(&self, at: usize, amount: impl Fn(&Account, &Line) -> u64) -> u64 {
        self.accounts.iter().map(|account| amount(account, &account.lines[at])).sum()
    }

    /// The part of the estate that nobody else may be using.
    fn free(&self, at: usize) -> u64 {
        self.estate(at).saturating_sub(self.total(at, |_, line| line.lent))
    }

    /// The part that it does not mean to part with either.
    pub(super) fn unpromised(&self, at: usize) -> u64 {
        let promised = |account: &Account, line: &Line| {
            line.lent.max(line.intent) + if account.is_owed { line.claim() } else { 0 }
        };
        self.estate(at).saturating_sub(self.total(at, promised))
    }

    /// All that the agent may use.
    fn rights(&self, at: usize) -> u64 {
        let held = self.total(at, |account, line| if self.clock < account.expiry { line.held } else { 0 });
        (self.quotas[at].reserve + self.free(at) + held).min(self.quotas[at].whole())
    }

    /// What it means to keep of a loan. It lets go of one well before the lease ends, so that no rate has to be broken.
    fn kept(&self, account: &Account, line: &Line) -> u64 {
        if self.clock + LEASE / 2 <= account.expiry && !self.is_leaving {
            line.held.min(line.offered)
        } else {
            0
        }
    }

    /// All that it means to keep.
    pub(super) fn share(&self, at: usize) -> u64 {
        let kept = self.total(at, |account, line| self.kept(account, line));
        self.quotas[at].reserve + if self.is_leaving { 0 } else { self.unpromised(at) + kept }
    }

    /// Sets the caps between two steps.
    pub(super) fn recount(&mut self) {
        self.establish();
        for at in 0..self.quotas.len() {
            self.quotas[at].cap = self.share(at).min(self.rights(at));
        }
    }

    /// Hands over what the present action leaves unused, and sets the offers and the caps of the next step.
    pub(super) fn close_books(&mut self, demand: impl Fn(usize) -> Demand) {
        let spare = |escrow: &Self, at: usize| {
            let quota = &escrow.quotas[at];
            escrow.rights(at).checked_sub(quota.covering(demand(quota.input).action))
        };
        self.make_will();
        for at in 0..self.quotas.len() {
            let mut room = spare(self, at).unwrap_or(0).min(self.free(at));
            for account in self.accounts.iter_mut().filter(|account| account.is_owed) {
                let line = &mut account.lines[at];
                let paid = line.claim().min(room);
                (line.ceded, room) = (line.ceded + paid, room - paid);
                account.is_acknowledged &= paid == 0;
            }
            let (mut spare, mut free) = (spare(self, at), self.free(at));
            for index in 0..self.accounts.len() {
                let kept = self.kept(&self.accounts[index], &self.accounts[index].lines[at]);
                let account = &mut self.accounts[index];
                let line = &mut account.lines[at];
                if let Some(spare) = &mut spare {
                    let is_usable = self.clock < account.expiry;
                    let returned = if is_usable { (line.held - kept).min(*spare) } else { 0 };
                    let more = line.intent.saturating_sub(line.lent).min(free).min(*spare - returned);
                    (line.held, line.lent) =
                        (if is_usable { line.held - returned } else { 0 }, line.lent + more);
                    (*spare, free) = (*spare - returned - more, free - more);
                }
                line.offers[(self.clock % LEASE) as usize] = line.intent.min(line.lent);
            }
            let (share, rights, quota) = (self.share(at), self.rights(at), &mut self.quotas[at]);
            quota.cap = share.max(quota.covering(demand(quota.input).least)).min(rights);
            quota.bid.share = share as f64 / quota.whole() as f64;
        }
        for account in &mut self.accounts {
            account.is_owed &= account.lines.iter().any(|line| line.claim() > 0);
        }
    }
}
