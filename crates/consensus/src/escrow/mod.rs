//! A limit on the sum of a fleet's inputs, kept by escrow. `docs/sharing.md` gives the argument.
//!
//! Each founder owns an equal *base*, which passes on as an estate. An agent may lend what it owns to its neighbours.
//! It counts a loan as out from the moment that it offers it, until the borrower reports that it holds less.
//! Nothing that was borrowed is lent on, so every right is known to its owner or to a neighbour of that, and an agent that has
//! forgotten all need only ask its neighbours.
//!
//! Rights are whole quanta, each a power of two, so their sums are exact in floating point in any order.

mod account;
mod bid;
mod books;
mod estate;
mod roster;
mod statement;
mod tie;
mod trade;

pub use bid::Demand;
pub use statement::Statement;

use account::Account;
use bid::Bid;
use serde::{Deserialize, Serialize};
use tie::Tie;

/// A loan may be used for this many steps after the borrower wrote the message that its offer answers.
pub const LEASE: u64 = 32;
/// After this many steps of silence every lease has ended, even at half the pace.
pub const PATIENCE: u64 = 2 * LEASE;
/// A limit has from `2^BITS` to twice that many quanta.
const BITS: i16 = 30;

/// What an agent knows of the loans that it made before it started.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Standing {
    /// Nothing. It waits for its neighbours to tell, or for their leases to end.
    New,
    /// It may even have been given up for dead, so only its neighbours can tell.
    Returning,
    Established,
}

/// One input's limit. Amounts are in quanta.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Quota {
    input: usize,
    limit: f64,
    base: u64,
    /// What the input needs at its lowest, which never leaves the agent.
    reserve: u64,
    /// The part of the estate that may have passed to a neighbour which is in doubt.
    withheld: u64,
    /// The most that the next action may be.
    cap: u64,
    bid: Bid,
}

impl Quota {
    fn quantum(&self) -> f64 {
        crate::wire::power_of_two((self.limit.to_bits() >> 52) as i16 - 1023 - BITS)
    }

    fn whole(&self) -> u64 {
        (self.limit / self.quantum()) as u64
    }

    /// The quanta that cover an action.
    fn covering(&self, action: f64) -> u64 {
        ((action / self.quantum()).ceil() as u64).min(self.whole())
    }
}

/// What an update has shown of a neighbour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum News {
    /// It has another limit, or counts other founders.
    Differs,
    /// Its answer is overdue, and the agent cannot use its base without it.
    Awaited,
    /// The agent has inherited from it.
    Inherited,
    /// It is the agent itself, which has dropped its last link and so leaves.
    Retired,
}

/// One agent's part in the limit. A step is [`write`](Self::write), an action within the [`caps`](Self::caps), and [`update`](Self::update).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Escrow {
    member: usize,
    /// How many own a base, if this agent is one of them, and else zero.
    founders: usize,
    /// The fewest founders that it has heard of, or zero. No member with that number or a higher one is a founder.
    fewest_founders: usize,
    quotas: Vec<Quota>,
    accounts: Vec<Account>,
    standing: Standing,
    is_leaving: bool,
    /// The step at which it leaves, unless the last neighbour that it dropped turns out to be the one that does.
    parting: Option<u64>,
    /// Its steps so far, and the one at which it last started.
    clock: u64,
    started: u64,
    /// A hash of all that it has seen, and what that was at each recent step. An answer that quotes one of those tickets was
    /// written after it, and is to this life of the agent. Zero is none.
    digest: u32,
    tickets: Vec<u32>,
    /// How many neighbours have joined it, and the most that the others remember it to have said.
    guests: u64,
    rumored_guests: u64,
    /// Members that stay in the fleet, each with a neighbour that it has dropped, and the steps for which that is still passed on.
    stayers: Vec<([usize; 2], u64)>,
}

impl Escrow {
    /// The range of limits.
    pub const LIMITS: std::ops::RangeInclusive<f64> = 1e-50..=1e50;

    /// For one of so many `founders`, with these two-way neighbours. An input whose limit is beyond [`LIMITS`](Self::LIMITS) has none.
    pub fn new(member: usize, founders: usize, neighbors: &[usize], limits: &[f64]) -> Self {
        let quota = |(input, limit): (usize, &f64)| {
            let none =
                Quota { input, limit: *limit, base: 0, reserve: 0, withheld: 0, cap: 0, bid: Bid::default() };
            Quota { base: none.whole() / founders as u64, ..none }
        };
        let limited = limits.iter().enumerate().filter(|(_, limit)| Self::LIMITS.contains(limit));
        let quotas: Vec<_> = limited.map(quota).collect();
        let mut escrow = Self {
            member,
            founders,
            fewest_founders: 0,
            accounts: neighbors.iter().map(|neighbor| Account::new(*neighbor, quotas.len(), false)).collect(),
            quotas,
            standing: Standing::New,
            is_leaving: false,
            parting: None,
            clock: 0,
            started: 0,
            digest: member as u32,
            tickets: vec![0; LEASE as usize],
            guests: 0,
            rumored_guests: 0,
            stayers: Vec::new(),
        };
        escrow.recount();
        escrow
    }

    /// Keeps back what each input needs at its `least`. Fails with an input that needs more than it can be sure of, and that amount.
    ///
    /// A reserve can rise only before the first step.
    pub fn reserve(&mut self, least: &[f64]) -> Result<(), (usize, f64)> {
        let sure =
            |quota: &Quota| quota.quantum() * if self.clock == 0 { quota.base } else { quota.reserve } as f64;
        if let Some(quota) = self.quotas.iter().find(|quota| least[quota.input] > sure(quota)) {
            return Err((quota.input, sure(quota)));
        }
        if self.clock == 0 {
            self.quotas.iter_mut().for_each(|quota| quota.reserve = quota.covering(least[quota.input]));
            self.recount();
        }
        Ok(())
    }

    /// Each input that has a limit, and the most that it may be on each of so many `plants` in the next action.
    pub fn caps(&self, plants: usize) -> impl Iterator<Item = (usize, f64)> {
        self.quotas
            .iter()
            .map(move |quota| (quota.input, (quota.cap / plants as u64) as f64 * quota.quantum()))
    }

    /// Makes its later tickets depend on something that it has seen.
    pub fn stir(&mut self, seen: u64) {
        let mixed = (seen ^ u64::from(self.digest).rotate_left(17))
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.digest = ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32;
    }

    /// Forgets all that may have changed since it was saved.
    pub fn restart(&mut self) {
        (self.standing, self.started) = (Standing::Returning, self.clock);
        self.tickets.fill(0);
        self.accounts.iter_mut().for_each(|account| account.restart(self.clock));
        self.doubt(|account| account.tie != Tie::Closed);
        self.recount();
    }

    /// Ends a step. `heard(neighbor)` is that neighbour's statement, and `demand(input)` what the agent does and wants.
    pub fn update<'a>(
        &mut self,
        heard: impl Fn(usize) -> Option<Statement<'a>>,
        demand: impl Fn(usize) -> Demand,
        mut report: impl FnMut(usize, News),
    ) {
        for quota in &mut self.quotas {
            let base = quota.base as f64 / quota.whole() as f64;
            quota.bid.follow(&demand(quota.input), quota.limit, base);
        }
        self.stayers.retain_mut(|(_, left)| std::mem::replace(left, left.saturating_sub(1)) > 1);
        for at in 0..self.accounts.len() {
            let neighbor = self.accounts[at].neighbor;
            let news = heard(neighbor).and_then(|statement| self.hear(at, &statement));
            news.or_else(|| self.watch(at)).into_iter().for_each(|news| report(neighbor, news));
        }
        if self.parting.is_some_and(|step| self.clock >= step) {
            self.part();
            report(self.member, News::Retired);
        }
        self.clock += 1;
        self.tickets[(self.clock % LEASE) as usize] = self.digest | 1;
        self.stir(self.clock);
        self.establish();
        self.close_books(demand);
    }

    /// Takes in the statement for the account `at`.
    fn hear(&mut self, at: usize, statement: &Statement<'_>) -> Option<News> {
        self.stir(statement.clock << 32 ^ u64::from(statement.ticket));
        if statement.terms != self.terms() || statement.inputs != self.quotas.len() {
            return Some(News::Differs);
        }
        statement.stayers().for_each(|(link, left)| self.pass_on(link, left.min(LEASE).saturating_sub(1)));
        let entry = statement.entry(self.member);
        let ticket = |clock: &u64| self.tickets[(clock % LEASE) as usize];
        let mut recent = (self.clock + 1).saturating_sub(LEASE)..=self.clock;
        let quoted = entry
            .filter(|entry| entry.echo != 0)
            .and_then(|entry| recent.find(|clock| ticket(clock) == entry.echo));
        let (entry, quoted) =
            self.accounts[at].receive(statement, quoted, self.clock).then_some(entry.zip(quoted))??;
        if self.founders * statement.founders > 0 && self.founders != statement.founders {
            // A newcomer may have been made as a founder of the larger fleet. Only the one that was there first has bases.
            let is_later = statement.is_established && self.standing != Standing::Established;
            if !is_later && !(2..=self.member).contains(&statement.founders) {
                return Some(News::Differs);
            }
            self.renounce();
        }
        let counts = [self.fewest_founders, statement.fewest_founders, statement.founders];
        self.fewest_founders = counts.into_iter().filter(|count| *count > 0).min().unwrap_or(0);
        if self.founders > 0 && (1..=self.member).contains(&self.fewest_founders) {
            self.renounce();
        }
        self.rumored_guests = self.rumored_guests.max(entry.guests);
        let account = &mut self.accounts[at];
        let has_inherited =
            account.book((statement, &entry), (quoted, self.clock), &self.quotas, self.is_leaving);
        // A founder's first neighbours are founders, so beside one that is not, the agent may itself be such a newcomer.
        let is_odd = self.founders > 0 && statement.founders == 0 && !account.is_guest;
        account.is_in_doubt &= is_odd || !statement.is_solvent;
        if self.is_left_behind() {
            self.parting = None;
        }
        self.trade(at, statement, &entry);
        has_inherited.then_some(News::Inherited)
    }

    /// A digest of the limits.
    fn terms(&self) -> u32 {
        let bits = self.quotas.iter().map(|quota| quota.limit.to_bits() ^ quota.input as u64);
        (bits.fold(0u64, |all, bits| (all ^ bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)) >> 32)
            as u32
    }

    /// The agent may use its base once it knows what is lent of it.
    fn establish(&mut self) {
        let has_waited = self.clock >= self.started + PATIENCE;
        if has_waited {
            self.guests = self.guests.max(self.rumored_guests);
        }
        // A guest that it has forgotten cannot be asked, so that lease has to end.
        // Nor need one that is said to have left have stopped yet.
        let is_unknown = |account: &Account| account.is_awaited() || (account.is_unknown() && !has_waited);
        let is_told = !self.accounts.iter().any(is_unknown) && self.guests >= self.rumored_guests;
        if is_told || (has_waited && self.standing == Standing::New) {
            self.standing = Standing::Established;
        }
        self.withhold();
    }

    /// Whether it is for this member and this many inputs, and in order, as one that was read may not be.
    pub fn fits(&self, member: usize, inputs: usize) -> bool {
        let is_sound = |quota: &Quota| {
            quota.input < inputs
                && Self::LIMITS.contains(&quota.limit)
                && quota.reserve <= quota.base
                && quota.base.max(quota.cap) <= quota.whole()
        };
        (self.member, self.tickets.len()) == (member, LEASE as usize)
            && self.founders <= dolqr_core::Network::MAX_AGENTS
            && self.quotas.iter().all(is_sound)
            && self.accounts.iter().all(|account| account.fits(&self.quotas))
    }
}
