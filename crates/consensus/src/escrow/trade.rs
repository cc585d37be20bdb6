//! Lending by the bids.

use super::bid::Bid;
use super::statement::{Entry, Statement};
use super::tie::Tie;
use super::{Escrow, Standing};

impl Escrow {
    /// Moves what the agent means to lend on the account `at`.
    pub(super) fn trade(&mut self, at: usize, statement: &Statement<'_>, entry: &Entry<'_>) {
        let account = &self.accounts[at];
        let may_lend = self.standing == Standing::Established
            && account.tie == Tie::Open
            && !(account.is_owed || account.is_stranger)
            && statement.exit == 0
            && (!account.is_guest || self.are_guests_witnessed());
        let (gain, neighbor) = (1.0 / (2 + self.accounts.len()) as f64, account.neighbor);
        for (input, (mut theirs, told)) in statement.bids().zip(entry.lines()).enumerate() {
            let (quota, line) = (&self.quotas[input], &self.accounts[at].lines[input]);
            let whole = quota.whole() as f64;
            let mut own = Bid { share: self.share(input) as f64 / whole, ..quota.bid };
            // What is on its way counts as there already.
            theirs.share += (line.intent as f64 - told.held as f64) / whole;
            // Of two that have waited alike, the lower number goes first.
            own.arrears *= if self.member < neighbor { 1.001 } else { 0.999 };
            let base = quota.base.max(quota.reserve + self.estate(input)) as f64 / whole;
            let moved = whole * own.towards(&theirs, (base, line.intent as f64 / whole), gain);
            let unpromised = self.unpromised(input) + line.lent.saturating_sub(line.intent);
            // A neighbour that is lending takes its own back first.
            let most = line.intent + if line.offered == 0 { unpromised } else { 0 };
            let intent = if may_lend { ((line.intent as f64 + moved.ceil()) as u64).min(most) } else { 0 };
            self.accounts[at].lines[input].intent = intent;
        }
    }
}
