//! What an agent tells its neighbours at each step. It is the state of its books, so none but the newest matters.

use super::bid::Bid;
use super::tie::Tie;
use super::{Escrow, LEASE, Standing};
use crate::wire::{Reader, Writer};

/// At most this many members that stay are spoken of at once.
pub(super) const MOST_STAYERS: usize = 16;
/// The bytes of a bid and of a member that stays, and the most of an entry's line.
const BID: usize = 20;
const STAYER: usize = 12;
const LINE: usize = 40;

/// A neighbour's statement, which is known to be whole.
#[derive(Debug, Clone, Copy)]
pub struct Statement<'a> {
    pub(super) terms: u32,
    pub(super) ticket: u32,
    pub(super) clock: u64,
    pub(super) founders: usize,
    pub(super) fewest_founders: usize,
    pub(super) guests: u64,
    pub(super) inputs: usize,
    pub(super) is_established: bool,
    /// The sender's [`Escrow::exit`] and [`Escrow::is_solvent`], and whether it leaves and has nothing more to pass on.
    pub(super) exit: u64,
    pub(super) is_solvent: bool,
    pub(super) is_spent: bool,
    bids: Reader<'a>,
    stayers: Reader<'a>,
    entries: Reader<'a>,
}

/// The part of a statement that is for one neighbour.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry<'a> {
    member: usize,
    /// The ticket of that neighbour's newest statement, and the guests that it has had.
    pub(super) echo: u32,
    pub(super) guests: u64,
    pub(super) is_settled: bool,
    /// Whether the sender has been told that the neighbour has left, and whether the neighbour may rely on its will.
    pub(super) is_dropped: bool,
    pub(super) is_willed: bool,
    /// Whether the sender counts nothing as lent to the neighbour.
    pub(super) is_clear: bool,
    lines: Reader<'a>,
}

/// The sender's quanta of one input.
pub(super) struct Told {
    pub(super) offer: u64,
    pub(super) held: u64,
    pub(super) willed: u64,
    pub(super) ceded: u64,
    pub(super) bequest: u64,
    pub(super) inherited: u64,
}

impl Escrow {
    /// Appends this step's statement.
    pub fn write(&self, out: &mut Writer<'_>) {
        let now = (self.clock % LEASE) as usize;
        [self.terms(), self.tickets[now]].into_iter().for_each(|word| out.word(word));
        let counts = [
            self.clock,
            self.founders as u64,
            self.guests,
            self.quotas.len() as u64,
            self.stayers.len() as u64,
            self.exit(),
            self.fewest_founders as u64,
        ];
        counts.into_iter().for_each(|count| out.count(count));
        out.flags([
            self.standing == Standing::Established,
            self.is_solvent(),
            self.is_leaving && self.is_spent() && !self.expects_more(),
        ]);
        for Bid { share, need, most, worth, arrears, .. } in self.quotas.iter().map(|quota| quota.bid) {
            [share, need, most, worth, arrears]
                .into_iter()
                .for_each(|value| out.word((value as f32).to_bits()));
        }
        self.stayers
            .iter()
            .flat_map(|([member, dropped], left)| [*member as u32, *dropped as u32, *left as u32])
            .for_each(|word| out.word(word));
        let is_testate = self.is_testate();
        for account in &self.accounts {
            out.count(account.neighbor as u64);
            out.word(account.echo);
            out.count(account.their_guests);
            let is_clear = account.lines.iter().all(|line| line.lent == 0);
            out.flags([
                account.is_settled,
                account.tie != Tie::Open && !self.is_leaving,
                is_testate && !account.is_in_doubt,
                is_clear,
            ]);
            for line in &account.lines {
                [line.offers[now], line.held, line.willed, line.ceded, line.bequest, line.inherited]
                    .into_iter()
                    .for_each(|quanta| out.count(quanta));
            }
        }
    }

    /// No statement of an agent with so many accounts is longer.
    pub fn longest(&self, accounts: usize) -> usize {
        64 + STAYER * MOST_STAYERS + self.quotas.len() * BID + accounts * (20 + self.quotas.len() * LINE)
    }
}

impl<'a> Statement<'a> {
    /// The inverse of [`Escrow::write`].
    pub fn read(mut bytes: Reader<'a>) -> Option<Self> {
        let (terms, ticket, clock, founders) = (bytes.word()?, bytes.word()?, bytes.count()?, bytes.size()?);
        let (guests, inputs, stayers, exit) = (bytes.count()?, bytes.size()?, bytes.size()?, bytes.count()?);
        let (fewest_founders, [is_established, is_solvent, is_spent]) = (bytes.size()?, bytes.flags()?);
        let (bids, stayers) =
            (bytes.take(inputs.checked_mul(BID)?)?, bytes.take(stayers.checked_mul(STAYER)?)?);
        let statement = Self {
            terms,
            ticket,
            clock,
            founders,
            fewest_founders,
            guests,
            inputs,
            is_established,
            exit,
            is_solvent,
            is_spent,
            bids,
            stayers,
            entries: bytes,
        };
        while !bytes.0.is_empty() {
            Entry::read(&mut bytes, inputs)?;
        }
        (founders <= dolqr_core::Network::MAX_AGENTS && statement.bids().count() == inputs)
            .then_some(statement)
    }

    pub(super) fn bids(&self) -> impl Iterator<Item = Bid> {
        let mut bytes = self.bids;
        std::iter::from_fn(move || {
            let mut next =
                || Some(f64::from(f32::from_bits(bytes.word()?))).filter(|value| value.is_finite());
            let (share, need, most, worth, arrears) = (next()?, next()?, next()?, next()?, next()?);
            (share.min(need).min(arrears) >= 0.0).then_some(Bid {
                share,
                need,
                most,
                worth,
                arrears,
                is_on: false,
            })
        })
    }

    pub(super) fn stayers(&self) -> impl Iterator<Item = ([usize; 2], u64)> {
        let mut bytes = self.stayers;
        std::iter::from_fn(move || {
            Some(([bytes.word()? as usize, bytes.word()? as usize], bytes.word()?.into()))
        })
        .take(MOST_STAYERS)
    }

    pub(super) fn entry(&self, member: usize) -> Option<Entry<'a>> {
        let mut bytes = self.entries;
        std::iter::from_fn(|| Entry::read(&mut bytes, self.inputs)).find(|entry| entry.member == member)
    }
}

impl<'a> Entry<'a> {
    fn read(bytes: &mut Reader<'a>, inputs: usize) -> Option<Self> {
        let (member, echo, guests, [is_settled, is_dropped, is_willed, is_clear]) =
            (bytes.size()?, bytes.word()?, bytes.count()?, bytes.flags()?);
        let mut lines = *bytes;
        (0..inputs).try_for_each(|_| Told::read(bytes).map(drop))?;
        let lines = lines.take(lines.0.len() - bytes.0.len())?;
        Some(Self { member, echo, guests, is_settled, is_dropped, is_willed, is_clear, lines })
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = Told> {
        let mut bytes = self.lines;
        std::iter::from_fn(move || Told::read(&mut bytes))
    }
}

impl Told {
    fn read(bytes: &mut Reader<'_>) -> Option<Self> {
        let (offer, held, willed, ceded) = (bytes.count()?, bytes.count()?, bytes.count()?, bytes.count()?);
        Some(Self { offer, held, willed, ceded, bequest: bytes.count()?, inherited: bytes.count()? })
    }
}
