//! Members that come and go.

use super::account::{Account, Line};
use super::statement::MOST_STAYERS;
use super::tie::Tie;
use super::{Escrow, LEASE, News, PATIENCE, Standing};

impl Escrow {
    /// Those with which it has, or has had, an account.
    pub fn contacts(&self) -> impl Iterator<Item = usize> {
        self.accounts.iter().map(|account| account.neighbor)
    }

    /// Whether the agent has an input that needs a part of a base, but would have none in a fleet.
    pub fn lacks_reserve(&self) -> bool {
        self.founders == 1 && self.member > 0 && self.quotas.iter().any(|quota| quota.reserve > 0)
    }

    /// Gives up its base, as that was counted for another fleet.
    pub(super) fn renounce(&mut self) {
        self.founders = 0;
        self.quotas.iter_mut().for_each(|quota| (quota.base, quota.reserve) = (0, 0));
        for account in &mut self.accounts {
            (account.is_stranger, account.is_in_doubt) =
                (!account.is_joined, account.is_in_doubt && account.is_joined);
            account.lines.iter_mut().for_each(|line| line.intent = 0);
        }
    }

    /// An agent that restarts may have forgotten a guest, so its other neighbours must know that there is one before that gets anything.
    pub(super) fn are_guests_witnessed(&self) -> bool {
        let mut witnesses =
            self.accounts.iter().filter(|other| !other.is_guest && other.is_in_touch(self.clock));
        witnesses.all(|witness| witness.witnessed >= self.guests)
    }

    /// Opens an account. Of agents that were alone, only number 0 brings the limit with it.
    pub fn join(&mut self, neighbor: usize) {
        if self.founders == 1 && self.member > 0 {
            self.renounce();
        }
        if self.standing == Standing::New || self.accounts.is_empty() || self.clock == self.started {
            // The fleet may have gone on without it.
            (self.standing, self.started) = (Standing::Returning, self.clock);
        }
        if self.parting.is_some() {
            // Its former neighbours may be about to inherit.
            self.part();
        }
        self.is_leaving = false;
        let at = self.accounts.iter().position(|account| account.neighbor == neighbor);
        let was_open = at.is_some_and(|at| self.accounts[at].tie == Tie::Open);
        let at = at.unwrap_or_else(|| {
            self.accounts.push(Account::new(neighbor, self.quotas.len(), true));
            self.accounts.len() - 1
        });
        let account = &mut self.accounts[at];
        (account.tie, account.is_heir, account.barrier) = (Tie::Open, false, self.clock + 1);
        (account.is_joined, account.is_stranger) = (true, false);
        if was_open {
            account.expiry = 0;
            self.doubt(|account| account.neighbor == neighbor);
        } else {
            (account.is_guest, self.guests) = (true, self.guests + 1);
        }
        if self.standing == Standing::Returning {
            self.doubt(Account::is_awaited);
        }
        self.recount();
    }

    /// Takes the word that a neighbour has left. An agent that drops its last link, to one that is alive, is itself the one that leaves.
    pub fn leave(&mut self, neighbor: usize) {
        let (clock, is_open) = (self.clock, |account: &Account| account.tie == Tie::Open);
        let is_last = self.accounts.iter().filter(|account| is_open(account)).count() == 1;
        let is_left_behind = self.is_left_behind();
        let found = self
            .accounts
            .iter_mut()
            .find(|account| account.neighbor == neighbor && account.tie != Tie::Closed);
        let Some(account) = found else { return };
        let is_parting = is_last && is_open(account) && account.is_in_touch(clock);
        account.close(clock, !is_parting);
        if is_parting && !is_left_behind && self.founders > 2 {
            self.parting = Some(clock + LEASE / 4);
            self.stayers.retain(|([member, _], _)| *member != self.member);
        } else {
            self.pass_on([self.member, neighbor], LEASE);
        }
        self.recount();
    }

    /// Whether every neighbour that is in touch has said that it leaves.
    pub(super) fn is_left_behind(&self) -> bool {
        self.accounts.iter().all(|account| account.their_exit > 0 || !account.is_in_touch(self.clock))
    }

    /// Begins to hand back what it has borrowed, and its estate to its heirs. It still waits for what the dead have left it.
    pub fn retire(&mut self) {
        if self.parting.take().is_some() {
            return self.part();
        }
        self.is_leaving = true;
        self.stayers.retain(|([member, _], _)| *member != self.member);
        for account in self.accounts.iter_mut().filter(|account| !account.is_mourned()) {
            (account.is_owed, account.is_heir, account.barrier) = (true, false, self.clock + 1);
            account.lines.iter_mut().for_each(|line| line.bequest = line.inherited);
            if account.tie != Tie::Closed {
                account.close(self.clock, false);
            }
        }
    }

    /// Retires after dropping its last link. The neighbours that it has dropped have then not left.
    pub(super) fn part(&mut self) {
        self.parting = None;
        for account in self.accounts.iter_mut().filter(|account| account.is_mourned()) {
            account.close(self.clock, false);
        }
        self.retire();
    }

    /// Whether it has handed over all that it can, and the neighbours that still answer know that.
    pub fn has_left(&self) -> bool {
        let is_done = |account: &Account| {
            let is_open = |line: &Line| line.claim() > 0 || line.bequest > line.inherited;
            let is_paid = account.is_acknowledged && account.lines.iter().all(|line| line.held == 0);
            (is_paid || account.is_stranger || self.clock > account.heard_at + LEASE)
                && !(account.is_mourned() && account.lines.iter().any(is_open))
        };
        self.is_leaving
            && self.quotas.iter().all(|quota| quota.cap <= quota.reserve)
            && self.is_spent()
            && self.accounts.iter().all(is_done)
    }

    /// Notes that a member has dropped a `link` but stays in the fleet, and tells the neighbours so for this many steps.
    pub(super) fn pass_on(&mut self, link: [usize; 2], steps: u64) {
        let has_room = self.stayers.len() < MOST_STAYERS;
        match self.stayers.iter_mut().find(|(known, _)| *known == link) {
            Some((_, left)) => *left = steps.max(*left),
            None if has_room => self.stayers.push((link, steps)),
            None => {}
        }
    }

    /// Acts on the silence of the account `at`.
    pub(super) fn watch(&mut self, at: usize) -> Option<News> {
        let (clock, account) = (self.clock, &mut self.accounts[at]);
        if !account.is_in_touch(clock) {
            account.lines.iter_mut().for_each(|line| line.intent = 0);
        }
        let Tie::Closing { may_inherit } = &mut account.tie else {
            let is_overdue = self.standing != Standing::Established && clock > self.started + LEASE / 2;
            return (is_overdue && self.founders > 0 && account.is_awaited()).then_some(News::Awaited);
        };
        *may_inherit &= self.stayers.iter().all(|(link, _)| *link != [account.neighbor, self.member]);
        if clock < account.heard_at + PATIENCE {
            return None;
        }
        // What the neighbour had lent to others has lapsed by now, so its will is all that is left of its estate.
        let (may_inherit, mut has_inherited) = (*may_inherit && account.is_heir, false);
        account.tie = Tie::Closed;
        for line in &mut account.lines {
            has_inherited |= may_inherit && line.inherit(line.bequest);
            (line.lent, line.bequest) = (0, line.inherited);
            if !account.is_owed {
                (line.willed, line.claimed) = (0, 0);
            }
        }
        has_inherited.then_some(News::Inherited)
    }
}

impl Account {
    /// Whether the agent is to inherit from the neighbour, if that stays silent.
    fn is_mourned(&self) -> bool {
        self.tie == Tie::Closing { may_inherit: true }
    }

    fn close(&mut self, clock: u64, may_inherit: bool) {
        (self.tie, self.heard_at, self.is_acknowledged) = (Tie::Closing { may_inherit }, clock, false);
        self.lines.iter_mut().for_each(|line| line.intent = 0);
    }
}
