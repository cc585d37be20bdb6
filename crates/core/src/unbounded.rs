//! Saves a limit that may be infinite as the largest finite number, since JSON has no others.

use serde::{Deserialize, Deserializer, Serializer};

fn finite(value: f64) -> f64 {
    value.clamp(f64::MIN, f64::MAX)
}

fn restored(value: f64) -> f64 {
    if value.abs() == f64::MAX { value * f64::INFINITY } else { value }
}

pub(crate) fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(finite(*value))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    f64::deserialize(deserializer).map(restored)
}

pub(crate) mod list {
    use super::{Deserialize, Deserializer, Serializer, finite, restored};

    pub(crate) fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(values.iter().copied().map(finite))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        Ok(Vec::<f64>::deserialize(deserializer)?.into_iter().map(restored).collect())
    }
}
