//! A saved agent: a magic word, the format version, a CRC-32 of the rest, and the agent as CBOR.
//!
//! [`format3`] lists all that is saved, under names of its own, so the working types can change without it.
//! [`format1`] and [`format2`] are frozen, and go through [`migration`]. Whatever is read must then be [`valid`].

mod afresh;
mod form;
mod format1;
mod format2;
mod format3;
mod migration;
mod valid;

use crate::{Agent, Error, Result};
use format3::AgentForm;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MAGIC: &[u8; 8] = b"dolqr-ag";
const FORMAT: u32 = 3;
const UNKNOWN: &str = "has the fields of no known format";

fn refuse(cause: impl Into<String>) -> Error {
    Error::Checkpoint(cause.into())
}

fn decode<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T> {
    ciborium::from_reader(body).map_err(|error| refuse(format!("cannot be read: {error}")))
}

/// Checks the numbers of a form, makes the agent, and checks its sizes.
fn open<F: Serialize>(form: F, load: impl FnOnce(F) -> Result<Agent>) -> Result<Agent> {
    valid::numbers(&form)?;
    let agent = load(form)?;
    valid::agent(&agent).map(|()| agent.after_restart())
}

impl Agent {
    /// The whole state, random streams included. An agent restored from it goes on identically.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        ciborium::into_writer(&Named::of(self)?, &mut body)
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
        match format {
            1 => open(decode(body)?, format1::Agent::migrate),
            _ => decode::<Named>(body)?.open().unwrap_or_else(|| Err(refuse(UNKNOWN))),
        }
    }
}

/// An agent's fields, under the name of their format. Where names are not written, their place tells it.
#[derive(Serialize, Deserialize)]
struct Named {
    format2: Option<format2::Agent>,
    format3: Option<AgentForm>,
}

impl Named {
    fn of(agent: &Agent) -> Result<Self> {
        Ok(Self { format2: None, format3: Some(AgentForm::of(agent)?) })
    }

    fn open(self) -> Option<Result<Agent>> {
        let latest = self.format3.map(|form| open(form, AgentForm::load));
        latest.or_else(|| self.format2.map(|old| open(old, format2::Agent::migrate)))
    }
}

impl Serialize for Agent {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        Named::of(self).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

/// Tells the format by its fields, as an agent that a user serialised directly has no version number.
impl<'de> Deserialize<'de> for Agent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_struct("Agent", &["format2", "format3"], AnyFormat)
    }
}

struct AnyFormat;

impl<'de> Visitor<'de> for AnyFormat {
    type Value = Agent;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("a saved agent")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> std::result::Result<Agent, A::Error> {
        let format2: Option<format2::Agent> = fields.next_element()?.flatten();
        let format3 = if format2.is_none() { fields.next_element()?.flatten() } else { None };
        Named { format2, format3 }.open().unwrap_or_else(|| Err(refuse(UNKNOWN))).map_err(de::Error::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> std::result::Result<Agent, A::Error> {
        #[derive(Deserialize)]
        struct Fields {
            format2: Option<format2::Agent>,
            format3: Option<AgentForm>,
            #[serde(flatten)]
            format1: Option<format1::Agent>,
        }
        let Fields { format1, format2, format3 } =
            Fields::deserialize(de::value::MapAccessDeserializer::new(fields))?;
        let opened = Named { format2, format3 }.open();
        let opened = opened.or_else(|| format1.map(|old| open(old, format1::Agent::migrate)));
        opened.unwrap_or_else(|| Err(refuse(UNKNOWN))).map_err(de::Error::custom)
    }
}
