use crate::error::NOT_FINITE;
use crate::{Error, Result};
use dolqr_consensus::wire::{Label, Reader, Writer};
use dolqr_core::cache::Prefetch;

/// Sums of these stay finite.
const LARGEST: f64 = 1e200;
/// The versions of the format: that of the releases, which `paper` keeps, and the one with sections.
const PLAIN: u8 = 1;
const LABELLED: u8 = 2;

pub(crate) const DAMAGED: &str = "is damaged: its checksum does not match";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Nothing to share yet.
    #[default]
    Silent = 0,
    /// A round of EXTRA.
    Extra = 1,
    /// The paper's `Sigma`; empty if the agent is past EXTRA but has none.
    Iterate = 2,
    /// What `adaptive` sent in release 0.1.0.
    Adaptive1 = 3,
    /// What it sent in release 0.2.0.
    Adaptive2 = 4,
    /// The packet of a user's controller.
    Packet = 6,
    /// The sections of `adaptive`.
    Adaptive = 7,
}

impl Kind {
    const ALL: [Self; 7] = [
        Self::Silent,
        Self::Extra,
        Self::Iterate,
        Self::Adaptive1,
        Self::Adaptive2,
        Self::Packet,
        Self::Adaptive,
    ];
}

/// What an agent tells its neighbours in one step. It holds running means and sums, which are not private.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Message {
    pub(crate) step: u64,
    pub(crate) kind: Kind,
    pub(crate) values: Vec<f64>,
    /// In place of the values, if the kind is `Packet` or `Adaptive`.
    pub(crate) packet: Vec<u8>,
    /// The sections about a shared limit or cost, whatever the algorithm.
    pub(crate) fleet: Vec<u8>,
}

impl Message {
    /// How many steps the sender had completed.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// Whether an earlier release sent it, whose agents cannot learn together with this one's.
    pub fn is_outdated(&self) -> bool {
        matches!(self.kind, Kind::Adaptive1 | Kind::Adaptive2)
    }

    fn is_labelled(&self) -> bool {
        self.kind == Kind::Adaptive || !self.fleet.is_empty()
    }

    /// A version byte, a kind byte, and the step. Then come, all little-endian:
    ///
    /// - in version 1, `f64` values, or the packet of a user's controller;
    /// - in version 2, which `adaptive` and a shared limit need, sections that each have a label and a length, and a CRC-32.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.byte_len());
        let body = |out: &mut Writer<'_>| {
            out.0.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
            out.0.extend(&self.packet);
        };
        if self.is_labelled() {
            bytes.extend([LABELLED, self.kind as u8]);
            Writer(&mut bytes).count(self.step);
            Writer(&mut bytes).section(Label::Algorithm, body);
            bytes.extend(&self.fleet);
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        } else {
            bytes.extend([PLAIN, self.kind as u8]);
            bytes.extend(self.step.to_le_bytes());
            body(&mut Writer(&mut bytes));
        }
        bytes
    }

    /// The length of [`to_bytes`](Self::to_bytes).
    #[inline]
    pub fn byte_len(&self) -> usize {
        let (body, digits) =
            (8 * self.values.len() + self.packet.len(), |count: u64| 1 + count.max(1).ilog2() as usize / 7);
        body + if self.is_labelled() {
            7 + digits(self.step) + digits(body as u64) + self.fleet.len()
        } else {
            10
        }
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). Refuses damaged bytes, and values that are not finite.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        const TRUNCATED: Error = Error::Message("is truncated");
        let ([version, kind], rest) = bytes.split_first_chunk().ok_or(TRUNCATED)?;
        if ![PLAIN, LABELLED].contains(version) {
            return Err(Error::Message("has an unknown version"));
        }
        // The number of `adaptive` is not of the plain version.
        let is_it = |known: &Kind| *known as u8 == *kind && (*version, *known) != (PLAIN, Kind::Adaptive);
        let kind = Kind::ALL.into_iter().find(is_it).ok_or(Error::Message("is of an unknown kind"))?;
        let (step, body, fleet) = if *version == PLAIN {
            let (step, body) = rest.split_first_chunk().ok_or(TRUNCATED)?;
            (u64::from_le_bytes(*step), body, Vec::new())
        } else {
            let (rest, checksum) = rest.split_last_chunk().ok_or(TRUNCATED)?;
            if u32::from_le_bytes(*checksum) != crc32fast::hash(&bytes[..2 + rest.len()]) {
                return Err(Error::Message(DAMAGED));
            }
            let mut rest = Reader(rest);
            let (step, (body, fleet)) = rest.count().zip(rest.split(Label::Algorithm)).ok_or(TRUNCATED)?;
            (step, body.0, fleet.0.to_vec())
        };
        if matches!(kind, Kind::Packet | Kind::Adaptive) {
            return Ok(Self { step, kind, values: Vec::new(), packet: body.to_vec(), fleet });
        }
        let (words, []) = body.as_chunks() else { return Err(TRUNCATED) };
        let values: Vec<f64> = words.iter().map(|word| f64::from_le_bytes(*word)).collect();
        if !values.iter().all(|value| value.abs() <= LARGEST) {
            return Err(Error::Message(NOT_FINITE));
        }
        Ok(Self { step, kind, values, packet: Vec::new(), fleet })
    }

    pub(crate) fn byte_length(values: usize) -> usize {
        10 + 8 * values
    }

    #[inline]
    pub(crate) fn values_of(&self, kind: Kind) -> Option<&[f64]> {
        (self.kind == kind).then_some(&self.values)
    }
}

impl Prefetch for Message {
    #[inline]
    fn prefetch(&self) {
        self.values.prefetch();
        self.packet.prefetch();
    }
}
