//! What an agent and one neighbour owe each other.

use super::statement::{Entry, Statement, Told};
use super::tie::Tie;
use super::{LEASE, Quota};
use serde::{Deserialize, Serialize};

/// No total over the life of a link is greater, so that no sum of them overflows.
const MOST_TOTAL: u64 = 1 << 44;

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
    /// Totals: what the agent wills to the neighbour, what that says it would inherit, and what has passed to it for good.
    pub(super) willed: u64,
    pub(super) claimed: u64,
    pub(super) ceded: u64,
    /// Totals: what the agent would inherit from the neighbour, and what it has.
    pub(super) bequest: u64,
    pub(super) inherited: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Account {
    pub(super) neighbor: usize,
    pub(super) tie: Tie,
    /// Whether the link was made while running, and whether the neighbour has confirmed its bequest since the agent started.
    pub(super) is_guest: bool,
    pub(super) is_heir: bool,
    /// Whether the user has joined the two, and whether the link is only that of a larger fleet that the agent was made for.
    /// Such a stranger may not know of the agent, and gets nothing.
    pub(super) is_joined: bool,
    pub(super) is_stranger: bool,
    /// Whether the neighbour has reported what it holds, since the agent started.
    pub(super) is_settled: bool,
    /// Whether some of the estate may have passed to the neighbour unknown to the agent, and whether its claim is now due.
    pub(super) is_in_doubt: bool,
    pub(super) is_owed: bool,
    /// Whether the neighbour has been told that the agent has left, and the neighbour's [`exit`](super::Escrow::exit).
    is_dropped: bool,
    pub(super) their_exit: u64,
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
    pub(super) barrier: u64,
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
            is_heir: false,
            is_joined: false,
            is_stranger: false,
            is_settled: false,
            is_in_doubt: false,
            is_owed: false,
            is_dropped: false,
            their_exit: 0,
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
        // Had the agent been given up since the save, the neighbour would have willed its part to another.
        (self.is_heir, self.is_acknowledged) = (false, false);
        (self.is_settled, self.echo, self.answered_at, self.heard_at, self.expiry) =
            (false, 0, None, clock, 0);
        for line in &mut self.lines {
            let Line { willed, ceded, bequest, inherited, .. } = *line;
            *line = Line { willed, ceded, bequest, inherited, ..Line::default() };
        }
    }

    /// Whether the neighbour may hold or claim more than the agent knows.
    pub(super) fn is_unknown(&self) -> bool {
        !self.is_settled && !self.is_stranger && self.tie != Tie::Closed
    }

    pub(super) fn is_awaited(&self) -> bool {
        self.is_unknown() && self.tie == Tie::Open
    }

    /// Whether neither has dropped the other, and the neighbour stays.
    pub(super) fn is_partner(&self) -> bool {
        self.tie == Tie::Open && !self.is_dropped && !self.is_owed && self.their_exit == 0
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
        (statement, entry): (&Statement<'_>, &Entry<'_>),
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
            let most = if self.is_settled { line.lent } else { quota.whole() };
            line.lent = later.fold(told.held, u64::max).min(most);
            let most = if self.is_settled { line.ceded + line.claim() } else { MOST_TOTAL };
            (line.claimed, line.ceded) = (told.bequest.min(most), line.ceded.max(told.inherited.min(most)));
            if statement.exit > 0 || (entry.is_dropped && !self.is_settled) {
                // Such a neighbour takes no larger bequest than it has.
                line.willed = if statement.exit > 0 { 0 } else { line.claimed };
            }
            if is_current {
                line.offered = told.offer.min(quota.whole());
                line.held = line.offered.max(if clock < self.expiry { line.held } else { 0 });
                has_inherited |= line.inherit(told.ceded.min(MOST_TOTAL));
                let most = if entry.is_willed && !is_leaving { MOST_TOTAL } else { line.bequest };
                line.bequest = told.willed.min(most).max(line.inherited);
            }
        }
        if is_current {
            self.expiry = self.expiry.max(quoted + LEASE);
            self.is_heir = !entry.is_dropped && (self.is_heir || entry.is_willed);
        }
        match &mut self.tie {
            // Each has dropped the other, so neither has left.
            Tie::Closing { may_inherit } if entry.is_dropped && !is_leaving => *may_inherit = false,
            Tie::Open if entry.is_dropped => self.is_owed = true,
            _ => {}
        }
        (self.is_dropped, self.their_exit) = (entry.is_dropped, statement.exit.min(LEASE));
        self.is_owed &= statement.exit == 0 || is_leaving;
        let is_paid = |(told, line): (Told, &Line)| told.inherited >= line.ceded;
        // One that leaves too may have to pass its estate through the agent.
        self.is_acknowledged = is_current
            && entry.is_clear
            && entry.lines().zip(&self.lines).all(is_paid)
            && (statement.exit == 0 || statement.is_spent);
        (self.is_settled, self.witnessed) = (true, entry.guests);
        has_inherited
    }

    pub(super) fn fits(&self, quotas: &[Quota]) -> bool {
        let is_sound = |(line, quota): (&Line, &Quota)| {
            let loans = [line.intent, line.lent, line.offered, line.held];
            let totals = [line.willed, line.claimed, line.ceded, line.bequest, line.inherited];
            loans.iter().chain(&line.offers).all(|amount| *amount <= quota.whole())
                && totals.iter().all(|total| *total <= 2 * MOST_TOTAL)
        };
        self.their_exit <= LEASE
            && self.lines.len() == quotas.len()
            && self.lines.iter().zip(quotas).all(is_sound)
    }
}

impl Line {
    /// The most that the neighbour may yet inherit.
    pub(super) fn claim(&self) -> u64 {
        self.willed.max(self.claimed).saturating_sub(self.ceded)
    }

    /// Takes over what it lacks of this `total`. True if that is anything.
    pub(super) fn inherit(&mut self, total: u64) -> bool {
        let before = self.inherited;
        (self.inherited, self.bequest) = (before.max(total), self.bequest.max(total));
        total > before
    }
}
