//! The names of a user's parts in results.
//!
//! [`Algorithm`] and [`Backend`] can only say `Custom`. In JSON the keys `algorithm` and `backend`
//! hold the user's names all the same, and the key `custom` says which names are a user's.

use dolqr_scenario::{Algorithm, Label, Labels, Outline};
use dolqr_sdp::Backend;
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Custom {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) algorithm: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) backend: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) environment: Option<String>,
}

/// It is flattened into a header or a summary, and adds no key to one without a user's part or a label.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub(crate) struct Names {
    #[serde(default)]
    pub(crate) custom: Custom,
    #[serde(default)]
    pub(crate) label: Option<String>,
}

impl Names {
    pub(crate) fn new(outline: &Outline) -> Self {
        let name = |label: &Option<Label>| label.as_ref().map(|label| label.name.clone());
        let Labels { controller, backend, environment } = &outline.labels;
        Self {
            label: outline.label.clone(),
            custom: Custom {
                algorithm: name(controller),
                backend: name(backend),
                environment: name(environment),
            },
        }
    }
}

impl Serialize for Names {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (key, name) in
            [("algorithm", &self.custom.algorithm), ("backend", &self.custom.backend), ("label", &self.label)]
        {
            name.iter().try_for_each(|name| map.serialize_entry(key, name))?;
        }
        if self.custom != Custom::default() {
            map.serialize_entry("custom", &self.custom)?;
        }
        map.end()
    }
}

pub(crate) fn is_custom_algorithm(algorithm: &Algorithm) -> bool {
    *algorithm == Algorithm::Custom
}

pub(crate) fn is_custom_backend(backend: &Backend) -> bool {
    *backend == Backend::Custom
}

pub(crate) fn algorithm<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Algorithm, D::Error> {
    Ok(String::deserialize(deserializer)?.parse().unwrap_or(Algorithm::Custom))
}

pub(crate) fn backend<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Backend, D::Error> {
    Ok(String::deserialize(deserializer)?.parse().unwrap_or(Backend::Custom))
}
