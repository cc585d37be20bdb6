//! A scenario file, with the changes that the command line makes to it.

use crate::entrant::Entrant;
use crate::exit::refuse;
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dolqr_rivals::Rival;
use dolqr_runner::{Experiment, Parts};
use dolqr_scenario::Draft;
use dolqr_sdp::Backend;
use serde_json::Value;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct ScenarioArgs {
    /// The scenario, in TOML or JSON
    pub(crate) scenario: PathBuf,
    /// What projects
    #[arg(long, value_name = "NAME", value_parser = backend())]
    backend: Option<Backend>,
    /// The steps in each trial
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    horizon: Option<String>,
    /// How many trials
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    trials: Option<String>,
    /// The seed of all random numbers
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    seed: Option<String>,
    /// Change any key of the scenario; `null` removes it. May be repeated
    #[arg(long, value_name = "TABLE.KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, Value)>,
    /// Test the first trial's gains for sequential strong stability
    #[arg(long)]
    certify: bool,
}

impl ScenarioArgs {
    /// The scenario as changed, with `algorithm` in place of its own if there is one.
    pub(crate) fn draft(&self, algorithm: Option<&str>) -> Result<Draft> {
        self.changed(algorithm, None)
    }

    /// The names before the colons of `--set NAME:KEY=VALUE`.
    pub(crate) fn addressees(&self) -> impl Iterator<Item = &str> {
        self.set.iter().filter_map(|(key, _)| Some(key.split_once(':')?.0))
    }

    /// The same for an `entrant` of a comparison, which has its label and its own settings too.
    pub(crate) fn changed(&self, algorithm: Option<&str>, entrant: Option<&Entrant>) -> Result<Draft> {
        let named = [
            ("label", entrant.map(|entrant| entrant.label.clone().into())),
            ("horizon", self.horizon.as_deref().map(value)),
            ("trials", self.trials.as_deref().map(value)),
            ("seed", self.seed.as_deref().map(value)),
            ("controller.algorithm", algorithm.map(Into::into)),
            ("controller.backend", self.backend.map(|backend| backend.name().into())),
            ("output.certify", self.certify.then_some(true.into())),
        ];
        let mut draft = Draft::read(&self.scenario)?;
        if let Some(name) = self.addressees().next().filter(|_| entrant.is_none()) {
            return Err(refuse(format!("`--set {name}:...` is for one run of `dolqr compare`")));
        }
        let all = || self.set.iter().map(|(key, value)| (key.as_str(), value.clone()));
        let general = all().filter(|(key, _)| !key.contains(':'));
        let own = all()
            .filter_map(|(key, value)| Some((key.strip_prefix(entrant?.name())?.strip_prefix(':')?, value)));
        let named = named.into_iter().filter_map(|(key, value)| Some((key, value?)));
        for (key, value) in general.chain(named).chain(own) {
            draft.set(key, value)?;
        }
        with_rival(draft)
    }

    pub(crate) fn experiment(&self, name: Option<&str>) -> Result<Experiment> {
        Ok(Experiment::new(&self.draft(name)?, &Parts::default())?)
    }

    /// The file's name without its extension, which names the folder of results.
    pub(crate) fn name(&self) -> String {
        let stem = self.scenario.file_stem().unwrap_or_default().to_string_lossy();
        Some(stem.trim_start_matches('.')).filter(|stem| !stem.is_empty()).unwrap_or("run").into()
    }
}

/// The scenario, with the rival that it names if it names one.
pub(crate) fn with_rival(draft: Draft) -> Result<Draft> {
    Ok(Rival::named_in(&draft)?.into_iter().fold(draft, Draft::with_controller))
}

/// Parses a backend's name. One that is not in this build is refused later, with its feature.
pub(crate) fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new([Backend::Newton, Backend::Dykstra, Backend::Clarabel].map(Backend::name))
        .try_map(|name| name.parse::<Backend>())
}

fn assignment(text: &str) -> Result<(String, Value), &'static str> {
    let (key, text) = text.split_once('=').ok_or("write it like network.agents=8")?;
    Ok((key.trim().into(), value(text.trim())))
}

/// A JSON or TOML value, or else a bare string.
fn value(text: &str) -> Value {
    let parse = |document: String, name| {
        dolqr_formats::Document::parse(&document, name).ok().map(|document| document.value()["v"].clone())
    };
    parse(format!("{{\"v\": {text}}}"), "value.json")
        .or_else(|| parse(format!("v = {text}"), "value.toml"))
        .or_else(|| serde_json::Number::from_f64(text.parse().ok()?).map(Value::Number))
        .unwrap_or_else(|| text.into())
}
