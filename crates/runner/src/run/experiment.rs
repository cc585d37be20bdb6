//! Runs and comparisons with a user's own parts.

use crate::{Error, Header, Options, Parts, Progress, Result, Results};
use dolqr_scenario::{Design, Draft, Outline};

/// A checked scenario with a user's [`Parts`], ready to run. With none, it is the scenario itself.
#[derive(Debug, Clone)]
pub struct Experiment {
    outline: Outline,
    parts: Parts,
}

impl Experiment {
    /// Checks the scenario, and the names of the parts, which enter its fingerprint with their versions.
    pub fn new(draft: &Draft, parts: &Parts) -> Result<Self> {
        Ok(Self { outline: parts.outline(draft)?, parts: parts.clone() })
    }

    /// The agents' side of the scenario, and its warnings.
    pub fn design(&self) -> &Design {
        &self.outline.design
    }

    /// What its results will say of it: names, fingerprint, and the scenario with every default.
    pub fn header(&self) -> Header {
        Header::of(&self.outline)
    }

    /// Whether a stored run is this one, but perhaps for its number of trials, so that it can be resumed.
    pub fn resumes(&self, stored: &Header) -> bool {
        stored.is_of(&self.outline)
    }

    /// As [`run`](crate::run()).
    pub fn run(&self, options: &Options, observe: impl FnMut(Progress) -> bool) -> Result<Results> {
        crate::run::run_trials(&self.outline, &self.parts, options, &|_, _| Ok(()), observe)
    }
}

/// Runs the scenario with each entrant's parts, on the same random numbers. All are checked before any runs.
///
/// With [`Options::folder`], each run is kept in a subfolder named for its [label](Parts::label) or else its algorithm, as
/// `dolqr compare` does. `observe` is as for [`run`](crate::run()), and follows each run in turn.
pub fn compare(
    draft: &Draft,
    entrants: &[Parts],
    options: &Options,
    mut observe: impl FnMut(Progress) -> bool,
) -> Result<Vec<Results>> {
    let mut planned: Vec<(Experiment, Options)> = Vec::new();
    let runs_paper = |parts: &Parts| parts.runs_paper(draft);
    let mut draft = draft.clone().beside_paper(entrants.iter().any(runs_paper));
    draft.set("label", serde_json::Value::Null)?;
    for parts in entrants {
        let (experiment, mut own) = (Experiment::new(&draft, parts)?, options.clone());
        let name = experiment.header().name().to_owned();
        own.folder = options.folder.as_ref().map(|folder| folder.join(&name));
        if own.folder.is_some() && planned.iter().any(|(_, earlier)| earlier.folder == own.folder) {
            return Err(Error::Refused(format!(
                "two entrants run {name}, and would share a folder: give each a label, or compare without a folder"
            )));
        }
        planned.push((experiment, own));
    }
    planned.iter().map(|(experiment, options)| experiment.run(options, &mut observe)).collect()
}
