//! One run of a comparison, as `--algorithms` names it.

use clap::builder::{PossibleValue, TypedValueParser};
use dolqr_rivals::Rival;
use dolqr_scenario::Algorithm;
use std::ffi::OsStr;

/// `ALGORITHM` or `LABEL=ALGORITHM`.
#[derive(Clone)]
pub(crate) struct Entrant {
    pub(crate) label: Option<String>,
    pub(crate) algorithm: String,
}

impl Entrant {
    pub(crate) fn plain(algorithm: &str) -> Self {
        Self { label: None, algorithm: algorithm.into() }
    }

    pub(crate) fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.algorithm)
    }
}

/// Accepts the name of one of dolqr's algorithms or of a rival, and lists them in help and completions.
pub(crate) fn algorithm() -> clap::builder::PossibleValuesParser {
    names().collect::<Vec<_>>().into()
}

fn names() -> impl Iterator<Item = &'static str> {
    Algorithm::all().iter().map(|algorithm| algorithm.name()).chain(Rival::names())
}

/// As [`algorithm`], with a label before it or none.
#[derive(Clone)]
pub(crate) struct Parser;

impl TypedValueParser for Parser {
    type Value = Entrant;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<Entrant, clap::Error> {
        let (label, name) = match value.to_str().and_then(|text| text.rsplit_once('=')) {
            Some((label, name)) => (Some(label.into()), name.as_ref()),
            None => (None, value),
        };
        Ok(Entrant { label, algorithm: algorithm().parse_ref(command, flag, name)? })
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(names().map(PossibleValue::new)))
    }
}
