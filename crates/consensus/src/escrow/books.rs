//! What an agent may use, and what it can spare. Nothing leaves it before its action has come down to what is left.

use super::account::{Account, Line};
use super::{Demand, Escrow, LEASE, Standing};

impl Escrow {
    /// Each account, with its line for the quota `at`.
    fn lines(&self, at: usize) -> impl Iterator<Item = (&Account, &Line)> {
        self.accounts.iter().filter_map(move |account| Some((account, account.lines.get(at)?)))
    }

    /// What is left of the base beyond the reserve, once each account has what `out` says.
    fn left(&self, at: usize, out: impl Fn(&Account, &Line) -> (u64, bool)) -> u64 {
        let quota = &self.quotas[at];
        let taken = self.lines(at).map(|(account, line)| {
            let (loan, is_gone) = out(account, line);
            loan + if is_gone || account.is_ceded || (account.is_in_doubt && account.is_heir) {
                quota.slice
            } else {
                0
            }
        });
        if self.standing == Standing::Established {
            (quota.base - quota.reserve).saturating_sub(taken.sum())
        } else {
            0
        }
    }

    /// The part of the base that nobody else may be using.
    fn free(&self, at: usize) -> u64 {
        self.left(at, |_, line| (line.lent, false))
    }

    /// The part that it does not mean to part with either.
    pub(super) fn unpromised(&self, at: usize) -> u64 {
        self.left(at, |account, line| (line.lent.max(line.intent), account.is_owed))
    }

    /// All that the agent may use.
    fn rights(&self, at: usize) -> u64 {
        let theirs = self
            .lines(at)
            .map(|(account, line)| line.inherited + if self.clock < account.expiry { line.held } else { 0 });
        (self.quotas[at].reserve + self.free(at) + theirs.sum::<u64>()).min(self.quotas[at].whole())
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
        let theirs = self.lines(at).map(|(account, line)| line.inherited + self.kept(account, line));
        self.quotas[at].reserve + if self.is_leaving { 0 } else { self.unpromised(at) + theirs.sum::<u64>() }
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
        let room = |escrow: &Self, at: usize| spare(escrow, at).unwrap_or(0).min(escrow.free(at));
        for account in 0..self.accounts.len() {
            let can_cede =
                |(at, line): (usize, &Line)| line.lent == 0 && room(self, at) >= self.quotas[at].slice;
            let Account { is_owed, is_settled, lines, .. } = &self.accounts[account];
            let cedes = *is_owed && *is_settled && lines.iter().enumerate().all(can_cede);
            self.accounts[account].is_ceded |= cedes;
        }
        for at in 0..self.quotas.len() {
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
    }
}
