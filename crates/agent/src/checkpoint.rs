//! A saved agent: a magic word, the format version, a CRC-32 of the rest, and the agent as CBOR.
//!
//! CBOR names every field, so a later release can add one with a default. Renaming or removing a
//! field of any type inside [`Agent`] needs a new version and a migration; `tests/fixtures` holds
//! a saved agent of each method to prove that.

use crate::{Agent, Error, Result};

const MAGIC: &[u8; 8] = b"dolqr-ag";
const FORMAT: u32 = 1;

impl Agent {
    /// The whole state, random streams included. An agent restored from it goes on identically.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        ciborium::into_writer(self, &mut body)
            .map_err(|error| Error::Checkpoint(format!("cannot be written: {error}")))?;
        Ok([MAGIC, &FORMAT.to_le_bytes()[..], &crc32fast::hash(&body).to_le_bytes(), &body].concat())
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). Fails on damaged bytes, and on a later format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let refuse = |cause: &str| Error::Checkpoint(cause.into());
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| refuse("does not start as one"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(|| refuse("is truncated"))?;
        let (checksum, body) = rest.split_first_chunk().ok_or_else(|| refuse("is truncated"))?;
        let format = u32::from_le_bytes(*format);
        if format != FORMAT {
            return Err(refuse(&format!("has format {format}, but this release reads format {FORMAT}")));
        }
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(refuse("is damaged: its checksum does not match"));
        }
        ciborium::from_reader(body).map_err(|error| refuse(&format!("cannot be read: {error}")))
    }
}
