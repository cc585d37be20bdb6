use crate::error::NOT_FINITE;
use crate::{Error, Result};
use dolqr_core::cache::Prefetch;

/// Sums of these stay finite.
const LARGEST: f64 = 1e200;
const VERSION: u8 = 1;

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
    /// The mean cost, the reach, and at some steps the pooled moments.
    Adaptive = 7,
}

/// What an agent tells its neighbours in one step. It holds running means and sums, which are not private.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Message {
    pub(crate) step: u64,
    pub(crate) kind: Kind,
    pub(crate) values: Vec<f64>,
    /// In place of the values, if the kind is `Packet`.
    pub(crate) packet: Vec<u8>,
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

    /// A version byte, a kind byte, the step as a `u64`, and then `f64` values, all little-endian.
    /// A user's controller has its packet in place of the values.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::byte_length(self.values.len()));
        bytes.extend([VERSION, self.kind as u8]);
        bytes.extend(self.step.to_le_bytes());
        bytes.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
        bytes.extend(&self.packet);
        bytes
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). Refuses values that are not finite.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let truncated = Error::Message("is truncated");
        let ([version, kind], rest) = bytes.split_first_chunk().ok_or(truncated.clone())?;
        if *version != VERSION {
            return Err(Error::Message("has an unknown version"));
        }
        let kinds = [
            Kind::Silent,
            Kind::Extra,
            Kind::Iterate,
            Kind::Adaptive1,
            Kind::Adaptive2,
            Kind::Packet,
            Kind::Adaptive,
        ];
        let kind = kinds
            .into_iter()
            .find(|known| *known as u8 == *kind)
            .ok_or(Error::Message("is of an unknown kind"))?;
        let (step, rest) = rest.split_first_chunk().ok_or(truncated.clone())?;
        let step = u64::from_le_bytes(*step);
        if kind == Kind::Packet {
            return Ok(Self { step, kind, values: Vec::new(), packet: rest.to_vec() });
        }
        let (words, []) = rest.as_chunks() else { return Err(truncated) };
        let values: Vec<f64> = words.iter().map(|word| f64::from_le_bytes(*word)).collect();
        if !values.iter().all(|value| value.abs() <= LARGEST) {
            return Err(Error::Message(NOT_FINITE));
        }
        Ok(Self { step, kind, values, packet: Vec::new() })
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
    }
}
