//! A saved agent: a magic word, the format version, a CRC-32 of the rest, and the agent as CBOR.
//!
//! [`format2`] lists all that is saved, under names of its own, so the working types can change
//! without it. Any change to that list, but for a new field with a default, needs a new version.

mod form;
mod format1;
mod format2;

pub(crate) use format2::AlgorithmForm;

use crate::{Agent, Error, Result};
use format2::AgentForm;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MAGIC: &[u8; 8] = b"dolqr-ag";
const FORMAT: u32 = 2;

fn refuse(cause: impl Into<String>) -> Error {
    Error::Checkpoint(cause.into())
}

fn decode<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T> {
    ciborium::from_reader(body).map_err(|error| refuse(format!("cannot be read: {error}")))
}

impl Agent {
    /// The whole state, random streams included. An agent restored from it goes on identically.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        ciborium::into_writer(&Latest { format2: AgentForm::of(self)? }, &mut body)
            .map_err(|error| refuse(format!("cannot be written: {error}")))?;
        Ok([MAGIC, &FORMAT.to_le_bytes()[..], &crc32fast::hash(&body).to_le_bytes(), &body].concat())
    }

    /// The inverse of [`to_bytes`](Self::to_bytes), of this release or an earlier one. Fails on damaged bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| refuse("does not start as one"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(|| refuse("is truncated"))?;
        let (checksum, body) = rest.split_first_chunk().ok_or_else(|| refuse("is truncated"))?;
        let format = u32::from_le_bytes(*format);
        if !(1..=FORMAT).contains(&format) {
            return Err(refuse(format!("has format {format}, but this release reads up to {FORMAT}")));
        }
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(refuse("is damaged: its checksum does not match"));
        }
        if format == 1 { decode::<format1::Agent>(body)?.migrate() } else { decode(body) }
    }
}

/// The latest format's fields, under its name.
#[derive(Serialize)]
struct Latest {
    format2: AgentForm,
}

impl Serialize for Agent {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        Latest { format2: AgentForm::of(self).map_err(serde::ser::Error::custom)? }.serialize(serializer)
    }
}

/// Tells the format by its fields, as an agent that a user serialised directly has no version number.
impl<'de> Deserialize<'de> for Agent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_struct("Agent", &["format2"], AnyFormat)
    }
}

struct AnyFormat;

impl<'de> Visitor<'de> for AnyFormat {
    type Value = Agent;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("a saved agent")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> std::result::Result<Agent, A::Error> {
        fields.next_element()?.map(AgentForm::load).ok_or_else(|| de::Error::missing_field("format2"))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> std::result::Result<Agent, A::Error> {
        #[derive(Deserialize)]
        struct Fields {
            format2: Option<AgentForm>,
            #[serde(flatten)]
            format1: Option<format1::Agent>,
        }
        match Fields::deserialize(de::value::MapAccessDeserializer::new(fields))? {
            Fields { format2: Some(form), .. } => Ok(form.load()),
            Fields { format1: Some(old), .. } => old.migrate().map_err(de::Error::custom),
            _ => Err(de::Error::custom("it has the fields of no known format")),
        }
    }
}
