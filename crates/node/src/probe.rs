//! What follows the envelope in a frame that has no message.
//!
//! | Bytes | Field, little-endian |
//! | --- | --- |
//! | 1 | Zero, with which no message starts |
//! | 1 | 1 if the sender asks for something, and otherwise 0 |
//! | 4 | The mark |
//! | 4 | The echo |

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Probe {
    /// In lock-step, the sender lacks the receiver's message of the sender's round. In real-time, it wants a receipt.
    pub(crate) asks: bool,
    /// How many messages lock-step has sent to the receiver, copies included.
    pub(crate) mark: u32,
    /// The last mark that came from the receiver.
    pub(crate) echo: u32,
}

impl Probe {
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        [&[0, u8::from(self.asks)][..], &self.mark.to_le_bytes(), &self.echo.to_le_bytes()].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [0, asks @ (0 | 1), words @ ..] = bytes else { return None };
        let (&[mark, echo], []) = words.as_chunks() else { return None };
        Some(Self { asks: *asks == 1, mark: u32::from_le_bytes(mark), echo: u32::from_le_bytes(echo) })
    }
}

/// What lock-step sends in place of a round's message to a neighbour that does not hear it. Two bytes, 0 and 2, and the round.
///
/// It keeps the sender on a one-way link from running ahead of the receiver.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tick(pub(crate) u64);

impl Tick {
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        [&[0, 2][..], &self.0.to_le_bytes()].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Some(Self(u64::from_le_bytes(bytes.strip_prefix(&[0, 2])?.try_into().ok()?)))
    }
}
