//! What an agent and one neighbour owe each other.

use super::statement::{Entry, Statement, Told};
use super::{LEASE, Quota};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Tie {
    Open,
    /// The neighbour is said to have left. Its silence has yet to bear that out.
    Closing {
        may_inherit: bool,
    },
    Closed,
}

/// The quanta of one input.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Line {
    /// What the agent means to lend, what it has offered at each recent step, and the most that the neighbour may be using.
    pub(super) intent: u64,
    pub(super) offers: [u64; LEASE as usize],
    pub(super) lent: u64,
    /// What the neighbour last offered, and what the agent still holds of its offers.
    pub(super) offered: u64,
    pub(super) held: u64,
    /// What the agent would inherit from the neighbour, and what it has.
    pub(super) bequest: u64,
    pub(super) inherited: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Account {
    pub(super) neighbor: usize,
    pub(super) tie: Tie,
    /// Whether the link was made while running, and whether the neighbour inherits a slice of the agent's base.
    pub(super) is_guest: bool,
    pub(super) is_heir: bool,
    /// Whether the neighbour has reported what it holds, since the agent started.
    pub(super) is_settled: bool,
    /// Whether its slice may have passed to the neighbour, is to pass, or has passed for good.
    pub(super) is_in_doubt: bool,
    pub(super) is_owed: bool,
    pub(super) is_ceded: bool,
    /// Whether the neighbour has all that it is owed.
    pub(super) is_acknowledged: bool,
    /// The ticket and the clock of the neighbour's newest statement.
    pub(super) echo: u32,
    their_clock: u64,
    /// The steps at which the agent took that, last took one that quoted a ticket, and last heard anything.
    taken_at: u64,
    answered_at: Option<u64>,
    pub(super) heard_at: u64,
    /// An offer that quotes an earlier step may be from a former life of the neighbour.
    barrier: u64,
    /// The first step at which what is held may not be used.
    pub(super) expiry: u64,
    /// How many guests the neighbour has had, and how many it knows the agent to have had.
    pub(super) their_guests: u64,
    pub(super) witnessed: u64,
    pub(super) lines: Vec<Line>,
}

impl Account {
    pub(super) fn new(neighbor: usize, inputs: usize, is_guest: bool) -> Self {
        Self {
            neighbor,
            tie: Tie::Open,
            is_guest,
            is_heir: !is_guest,
            is_settled: false,
            is_in_doubt: false,
            is_owed: false,
            is_ceded: false,
            is_acknowledged: false,
            echo: 0,
            their_clock: 0,
            taken_at: 0,
            answered_at: None,
            heard_at: 0,
            barrier: 0,
            expiry: 0,
            their_guests: 0,
            witnessed: 0,
            lines: vec![Line::default(); inputs],
        }
    }

    pub(super) fn restart(&mut self, clock: u64) {
        if let Tie::Closing { may_inherit } = &mut self.tie {
            // The neighbour may have come back since the save.
            *may_inherit = false;
            self.is_in_doubt = true;
        }
        (self.is_settled, self.echo, self.answered_at, self.heard_at, self.expiry) =
            (false, 0, None, clock, 0);
        for line in &mut self.lines {
            *line = Line { bequest: line.bequest, inherited: line.inherited, ..Line::default() };
        }
    }

    pub(super) fn is_awaited(&self) -> bool {
        !self.is_settled && self.tie == Tie::Open
    }

    /// Whether the neighbour has answered within half a lease.
    pub(super) fn is_in_touch(&self, clock: u64) -> bool {
        self.answered_at.is_some_and(|then| clock <= then + LEASE / 2)
    }

    /// Whether a statement is the newest so far, and an answer to what the agent wrote at the step `quoted`.
    pub(super) fn receive(&mut self, statement: &Statement<'_>, quoted: Option<u64>, clock: u64) -> bool {
        self.heard_at = clock;
        match quoted {
            // A neighbour that has restarted has an earlier clock, but answers a later ticket.
            Some(quoted) if statement.clock > self.their_clock || quoted > self.taken_at => {
                self.answered_at = Some(clock)
            }
            // To get in touch, a statement of any age is echoed. What it may have overtaken is then out of date.
            None if self.answered_at.is_none_or(|then| clock > then + 2) => self.barrier = clock + 1,
            _ => return false,
        }
        (self.echo, self.their_clock, self.taken_at) = (statement.ticket, statement.clock, clock);
        self.their_guests = self.their_guests.max(statement.guests);
        quoted.is_some()
    }

    /// Takes in an entry that was [received](Self::receive). True if it brings an inheritance.
    pub(super) fn book(
        &mut self,
        entry: &Entry<'_>,
        (quoted, clock): (u64, u64),
        quotas: &[Quota],
        is_leaving: bool,
    ) -> bool {
        if !entry.is_settled {
            // The agent's next report settles the neighbour's books, so nothing from before it may count.
            self.barrier = clock + 1;
        }
        let (is_current, mut has_inherited) = (quoted >= self.barrier, false);
        for ((line, told), quota) in self.lines.iter_mut().zip(entry.lines()).zip(quotas) {
            let later = (quoted + 1..=clock).map(|step| line.offers[(step % LEASE) as usize]);
            let most = if self.is_settled { line.lent } else { quota.base };
            line.lent = later.fold(told.held, u64::max).min(most);
            self.is_ceded |= told.inherited > 0 && quota.slice > 0;
            if is_current {
                // No founder has more than this, unless it was alone.
                let base = if quota.base > 0 && !self.is_guest { quota.base } else { quota.whole() };
                (line.offered, line.bequest) = (told.offer.min(base), told.bequest.min(base));
                line.held = line.offered.max(if clock < self.expiry { line.held } else { 0 });
                has_inherited |= entry.is_ceded && line.inherit();
            }
        }
        if is_current {
            self.expiry = self.expiry.max(quoted + LEASE);
        }
        match &mut self.tie {
            // Each has dropped the other, so neither has left.
            Tie::Closing { may_inherit } if entry.is_dropped && !is_leaving => *may_inherit = false,
            Tie::Open if entry.is_dropped => self.is_owed |= self.is_heir,
            _ => {}
        }
        let is_paid = |(told, quota): (Told, &Quota)| !self.is_heir || told.inherited >= quota.slice;
        self.is_acknowledged = entry.is_clear && entry.lines().zip(quotas).all(is_paid);
        (self.is_settled, self.witnessed) = (true, entry.guests);
        has_inherited
    }

    pub(super) fn fits(&self, quotas: &[Quota]) -> bool {
        let is_sound = |(line, quota): (&Line, &Quota)| {
            let amounts = [line.intent, line.lent, line.offered, line.held, line.bequest, line.inherited];
            amounts.iter().chain(&line.offers).all(|amount| *amount <= quota.whole())
        };
        self.lines.len() == quotas.len() && self.lines.iter().zip(quotas).all(is_sound)
    }
}

impl Line {
    /// True if that is news.
    pub(super) fn inherit(&mut self) -> bool {
        let before = self.inherited;
        self.inherited = before.max(self.bequest);
        self.inherited > before
    }
}
