//! What an agent owns, and how that passes on when it goes.
//!
//! Its *estate* is its base beyond the reserve, with all that it has inherited, less all that it has ceded. It wills every part
//! of that to one neighbour, who takes the part when it is ceded, or once the agent is given up and silent.
//! Each amount is a total over the life of the link, so nothing is counted twice however often it is told.

use super::account::{Account, Line};
use super::{Escrow, LEASE, Standing};

impl Escrow {
    /// The estate in the quota `at`. `None` if it has ceded more than it remembers having had.
    fn worth(&self, at: usize) -> Option<u64> {
        let quota = &self.quotas[at];
        (quota.base - quota.reserve + self.total(at, |_, line| line.inherited))
            .checked_sub(self.total(at, |_, line| line.ceded))
    }

    /// The part of the estate that it is sure of.
    pub(super) fn estate(&self, at: usize) -> u64 {
        let worth = self.worth(at).filter(|_| self.standing == Standing::Established);
        worth.unwrap_or(0).saturating_sub(self.quotas[at].withheld)
    }

    /// The part of that on which no neighbour has a claim. `None` if their claims come to more than there is.
    fn unwilled(&self, at: usize) -> Option<u64> {
        let claims = self.total(at, |account, line| if account.is_in_doubt { 0 } else { line.claim() });
        self.estate(at).checked_sub(claims)
    }

    /// Whether every neighbour that may have a claim has stated it.
    fn knows_claims(&self) -> bool {
        self.standing == Standing::Established && !self.accounts.iter().any(Account::is_unknown)
    }

    /// Whether it has lent, willed and ceded no more than it remembers owning. If so, it has passed on no inheritance that it has forgotten.
    pub(super) fn is_solvent(&self) -> bool {
        let covers = |at: usize| {
            let out = self.total(at, |_, line| line.lent).max(self.total(at, |_, line| line.claim()));
            self.worth(at).is_some_and(|worth| out <= worth)
        };
        self.knows_claims() && (0..self.quotas.len()).all(covers)
    }

    /// Whether heirs may rely on its will, as no part of the estate is in it twice.
    pub(super) fn is_testate(&self) -> bool {
        self.knows_claims() && (0..self.quotas.len()).all(|at| self.unwilled(at).is_some())
    }

    /// Takes it that the agent may have been given up, so that a neighbour which cannot say otherwise may have its estate.
    pub(super) fn doubt(&mut self, concerns: impl Fn(&Account) -> bool) {
        self.accounts
            .iter_mut()
            .for_each(|account| account.is_in_doubt |= concerns(account) && !account.is_stranger);
        self.quotas.iter_mut().for_each(|quota| quota.withheld = quota.whole());
    }

    /// While a neighbour is in doubt, the agent is sure only of what the others still hold in its will.
    pub(super) fn withhold(&mut self) {
        if self.standing != Standing::Established {
            return;
        }
        let has_doubts = self.accounts.iter().any(|account| account.is_in_doubt);
        for at in 0..self.quotas.len() {
            let vouched = self.total(at, |account, line| {
                if account.is_in_doubt { 0 } else { line.willed.min(line.claimed).saturating_sub(line.ceded) }
            });
            let at_risk = if has_doubts { self.worth(at).unwrap_or(0).saturating_sub(vouched) } else { 0 };
            self.quotas[at].withheld = self.quotas[at].withheld.min(at_risk);
        }
    }

    /// The fewest links from the agent to a member that stays, through others that leave. [`LEASE`] if it knows of none.
    pub(super) fn exit(&self) -> u64 {
        let routes = self.accounts.iter().filter(|account| account.is_in_touch(self.clock));
        let nearest = routes.map(|account| account.their_exit + 1).fold(LEASE, u64::min);
        if self.is_leaving { nearest } else { 0 }
    }

    /// Whether it has ceded all that it can.
    pub(super) fn is_spent(&self) -> bool {
        let is_left = |at: usize| {
            let owed = self.total(at, |account, line| if account.is_owed { line.claim() } else { 0 });
            let unwilled = self.unwilled(at).filter(|_| self.is_testate() && self.exit() < LEASE);
            owed.min(self.estate(at)) + unwilled.unwrap_or(0) > 0
        };
        !(0..self.quotas.len()).any(is_left)
    }

    /// Whether a neighbour that leaves too, and is farther from a member that stays, may yet pass something through the agent.
    pub(super) fn expects_more(&self) -> bool {
        let exit = self.exit();
        let farther = |account: &&Account| account.their_exit > exit && account.is_in_touch(self.clock);
        self.accounts.iter().filter(farther).any(|account| !account.is_acknowledged)
    }

    /// Wills what is not yet willed, in equal parts.
    pub(super) fn make_will(&mut self) {
        if !self.is_testate() {
            return self.trim_will();
        }
        let (clock, exit, is_witnessed) = (self.clock, self.exit(), self.are_guests_witnessed());
        let is_heir = |account: &Account| {
            let is_next = if exit > 0 { account.their_exit < exit } else { account.is_partner() };
            is_next
                && account.is_in_touch(clock)
                && !(account.is_in_doubt || account.is_stranger)
                && (is_witnessed || !account.is_guest)
        };
        let heirs = self.accounts.iter().filter(|account| is_heir(account)).count() as u64;
        for at in 0..self.quotas.len() {
            let mut rest = self.unwilled(at).unwrap_or(0);
            let chosen = self.accounts.iter_mut().filter(|account| is_heir(account));
            for (account, left) in chosen.zip((1..=heirs).rev()) {
                let (line, part) = (&mut account.lines[at], rest / left);
                if part > 0 {
                    (line.willed, rest) = (line.ceded + line.claim() + part, rest - part);
                    account.is_owed |= exit > 0;
                }
            }
        }
    }

    /// A will from an old save may name more than is left. It then keeps only what the heirs still hold, or failing that nothing.
    fn trim_will(&mut self) {
        for at in 0..self.quotas.len() {
            let excess = |escrow: &Self| {
                let willed = escrow.total(at, |account, line| {
                    if account.is_in_doubt { 0 } else { line.willed.saturating_sub(line.ceded) }
                });
                escrow.knows_claims() && willed > escrow.estate(at)
            };
            for kept in [|line: &Line| line.willed.min(line.claimed), |_: &Line| 0] {
                let is_excessive = excess(self);
                for account in self.accounts.iter_mut().filter(|account| is_excessive && !account.is_owed) {
                    account.lines[at].willed = kept(&account.lines[at]);
                }
            }
        }
    }
}
