//! All that an agent has learned, at one step.

use crate::{FrozenLaw, Margins, Model, Plan, StepResponse};
use dolqr_core::{Error, Result};

/// What a user's files call the outputs, inputs and signals. Any that are left out are `y1`, `u1`, `s1` and so on.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Names {
    /// Of `y`.
    pub outputs: Vec<String>,
    /// Of `u`.
    pub inputs: Vec<String>,
    /// Of the measured signals.
    pub signals: Vec<String>,
    /// The unit of the sample time, or empty.
    pub time: String,
}

impl Names {
    /// A name for each of this many outputs, inputs and signals. Fails if a list that is given has another length.
    pub fn complete(&self, (outputs, inputs, signals): (usize, usize, usize)) -> Result<Self> {
        let list = |given: &[String], count: usize, (noun, letter): (&str, char)| match given.len() {
            0 => Ok((1..=count).map(|number| format!("{letter}{number}")).collect()),
            found if found == count => Ok(given.to_vec()),
            found => Err(Error::invalid(noun, format!("must have {count} names, but has {found}"))),
        };
        Ok(Self {
            outputs: list(&self.outputs, outputs, ("outputs", 'y'))?,
            inputs: list(&self.inputs, inputs, ("inputs", 'u'))?,
            signals: list(&self.signals, signals, ("signals", 's'))?,
            time: self.time.clone(),
        })
    }
}

/// A model and a law, as plain data that another thread can work on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// `None` until one is learned.
    pub model: Option<Model>,
    /// `None` for a user's controller.
    pub law: Option<FrozenLaw>,
    /// For exported files and reports.
    pub names: Names,
    #[doc(hidden)]
    pub plan: Option<Plan>,
}

impl Snapshot {
    /// One with no names.
    pub fn new(model: Option<Model>, law: Option<FrozenLaw>) -> Self {
        Self { model, law, names: Names::default(), plan: None }
    }

    /// Whether the agent plans. Its `law` is then only the linear one that it plays when a plan fails, and margins are that law's.
    pub fn plans(&self) -> bool {
        self.plan.is_some()
    }

    /// The model, or why there is none.
    pub fn model(&self) -> Result<&Model> {
        let cause = "has not been learned yet, or this algorithm learns none";
        self.model.as_ref().ok_or_else(|| Error::invalid("a model", cause))
    }

    /// The law, or why there is none.
    pub fn law(&self) -> Result<&FrozenLaw> {
        let cause = "of a user's controller is not known: only dolqr's own algorithms give theirs";
        self.law.as_ref().ok_or_else(|| Error::invalid("the whole law", cause))
    }

    /// See [`FrozenLaw::margins`].
    pub fn margins(&self) -> Result<Margins> {
        self.law()?.margins(self.model()?)
    }

    /// See [`Model::step_responses`].
    pub fn step_responses(&self, steps: Option<usize>) -> Result<Vec<StepResponse>> {
        self.model()?.step_responses(steps)
    }
}
