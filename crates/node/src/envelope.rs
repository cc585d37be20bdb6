//! A frame is an envelope and then the agent's message, which carries its own round, or a probe or a tick.
//!
//! | Bytes | Field, little-endian |
//! | --- | --- |
//! | 1 | The version |
//! | 1 | The sender's status |
//! | 1 | Flags: 1 if it keeps the round before its current one, 2 if it releases the receiver |
//! | 8 | The scenario's digest |
//! | 4 | The digest of the run's name, the trial and the mode |
//! | 4 | The sender |
//! | 4 | The agent that it gave up on, and in any other status a [`Receipt`] |
//! | 8 | Its incarnation |
//! | 8 | Its current round |

use crate::Settings;
use dolqr_scenario::Design;

const VERSION: u8 = 1;
pub(crate) const LENGTH: usize = 39;

/// What the frames of one fleet have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) scenario: u64,
    pub(crate) run: u32,
}

impl Stamp {
    pub(crate) fn new(design: &Design, settings: &Settings) -> Self {
        let digits = design.fingerprint().chars().filter_map(|digit| digit.to_digit(16));
        let run = format!("{} {} {}", settings.mode as u8, settings.trial, settings.run);
        Self {
            scenario: digits.take(16).fold(0, |word, digit| word << 4 | u64::from(digit)),
            run: crc32fast::hash(run.as_bytes()),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// It is acting, or waiting for its plant.
    Running,
    /// It is waiting for a neighbour, and has a time-out of its own running.
    Waiting,
    /// It will send no later round.
    Finished,
    /// It stopped, because this agent's message did not come.
    GaveUp(usize),
    /// It runs on, but no longer has the receiver as a neighbour.
    Parted,
}

impl Status {
    pub(crate) fn has_ended(self) -> bool {
        matches!(self, Self::Finished | Self::GaveUp(_))
    }
}

/// The latest round of the receiver's that the sender has had a frame of.
///
/// The top bit is set, and the others are the low bits of that round plus one. Release 0.1.0 sends zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Receipt(u32);

impl Receipt {
    const PRESENT: u32 = 1 << 31;

    pub(crate) fn new(heard: Option<u64>) -> Self {
        Self(Self::PRESENT | heard.map_or(0, |round| round + 1) as u32)
    }

    /// The round that it is for, given the receiver's current one. `None` if that cannot have been sent.
    pub(crate) fn heard(self, round: u64) -> Option<u64> {
        round.checked_sub(u64::from(Self::new(Some(round)).0.wrapping_sub(self.0) & !Self::PRESENT))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub(crate) stamp: Stamp,
    pub(crate) sender: usize,
    /// Grows with each restart of the sender, whose rounds may then go back.
    pub(crate) incarnation: u64,
    pub(crate) status: Status,
    /// The sender's current round, and the earliest that it can still send: that one or the one before.
    pub(crate) newest: u64,
    pub(crate) oldest: u64,
    /// The sender knows that the receiver has finished, and needs nothing more from it.
    pub(crate) releases: bool,
    pub(crate) receipt: Option<Receipt>,
}

impl Envelope {
    pub(crate) fn seal(&self, message: &[u8]) -> Vec<u8> {
        let receipt = self.receipt.map_or(0, |receipt| receipt.0);
        let (status, detail) = match self.status {
            Status::Running => (0, receipt),
            Status::Waiting => (1, receipt),
            Status::Finished => (2, receipt),
            Status::GaveUp(missing) => (3, missing as u32),
            Status::Parted => (4, receipt),
        };
        let flags = u8::from(self.oldest < self.newest) | u8::from(self.releases) << 1;
        [
            &[VERSION, status, flags][..],
            &self.stamp.scenario.to_le_bytes(),
            &self.stamp.run.to_le_bytes(),
            &(self.sender as u32).to_le_bytes(),
            &detail.to_le_bytes(),
            &self.incarnation.to_le_bytes(),
            &self.newest.to_le_bytes(),
            message,
        ]
        .concat()
    }

    /// The envelope and the message's bytes, unless the frame is truncated or of another version.
    pub(crate) fn open(mut frame: &[u8]) -> Option<(Self, &[u8])> {
        let rest = &mut frame;
        let [VERSION, status, flags @ 0..4] = take(rest)? else { return None };
        let stamp = Stamp { scenario: u64::from_le_bytes(take(rest)?), run: u32::from_le_bytes(take(rest)?) };
        let sender = u32::from_le_bytes(take(rest)?) as usize;
        let detail = u32::from_le_bytes(take(rest)?);
        let incarnation = u64::from_le_bytes(take(rest)?);
        let newest = u64::from_le_bytes(take(rest)?);
        let statuses = [
            Status::Running,
            Status::Waiting,
            Status::Finished,
            Status::GaveUp(detail as usize),
            Status::Parted,
        ];
        let status = *statuses.get(usize::from(status))?;
        let oldest = newest.checked_sub(u64::from(flags & 1))?;
        let (releases, receipt) = (flags & 2 != 0, (detail >= Receipt::PRESENT).then_some(Receipt(detail)));
        Some((Self { stamp, sender, incarnation, status, newest, oldest, releases, receipt }, frame))
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layout_is_the_documented_one() {
        let envelope = Envelope {
            stamp: Stamp { scenario: 0x0102, run: 3 },
            sender: 4,
            incarnation: 6,
            status: Status::GaveUp(5),
            newest: 7,
            oldest: 6,
            releases: true,
            receipt: None,
        };
        let frame = envelope.seal(b"!");
        let expected = b"\x01\x03\x03\x02\x01\0\0\0\0\0\0\x03\0\0\0\x04\0\0\0\x05\0\0\0\x06\0\0\0\0\0\0\0\x07\0\0\0\0\0\0\0!";
        assert_eq!((&frame[..], frame.len()), (&expected[..], LENGTH + 1));
        assert_eq!(Envelope::open(&frame), Some((envelope, &b"!"[..])));
    }

    #[test]
    fn a_receipt_names_its_round_however_long_the_run() {
        for heard in [0, 7, (1 << 31) - 2, (1 << 31) - 1, 1 << 32, 1 << 40] {
            assert_eq!([0, 9].map(|age| Receipt::new(Some(heard)).heard(heard + age)), [Some(heard); 2]);
        }
        assert_eq!([None, Some(6)].map(|heard| Receipt::new(heard).heard(5)), [None; 2]);
    }
}
