//! Errors in a user's code, and where they arose.

use crate::{Cause, Fallible, Results};

/// A kind of part that a user can write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A [`Controller`](crate::Controller).
    Controller,
    /// A [`System`](crate::System).
    Plant,
    /// A [`CostProcess`](crate::CostProcess).
    Costs,
    /// A [`Comparator`](crate::Comparator).
    Comparator,
    /// A [`Projector`](dolqr_sdp::Projector).
    Backend,
}

/// A user's code returned an error, or something unusable.
#[derive(thiserror::Error)]
#[error("{} in trial {trial}, agent {agent}, {}: {cause}", self.what(), self.when())]
#[non_exhaustive]
pub struct Fault {
    /// The kind of part.
    pub role: Role,
    /// Its name, or its environment's.
    pub name: String,
    /// The trial, from 0.
    pub trial: usize,
    /// The agent, from 0.
    pub agent: usize,
    /// The step, from 1; 0 while the trial is set up.
    pub step: u64,
    /// The error as it was returned.
    #[source]
    pub cause: Cause,
    /// The results of the run's earlier trials, if there were any.
    pub finished: Option<Results>,
}

impl Fault {
    fn what(&self) -> String {
        let part = match self.role {
            Role::Controller => "the controller",
            Role::Plant => "the plant of",
            Role::Costs => "the costs of",
            Role::Comparator => "the comparator of",
            Role::Backend => "the backend",
        };
        format!("{part} {} failed", self.name)
    }

    fn when(&self) -> String {
        if self.step == 0 { "before the first step".into() } else { format!("step {}", self.step) }
    }
}

/// Without the finished trials, which would bury the cause when `main` returns this.
impl std::fmt::Debug for Fault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Fault").field(&self.to_string()).finish()
    }
}

/// Refuses an action with a NaN. One that is merely huge is a divergence.
pub(crate) fn check_action(action: &[f64]) -> Fallible<()> {
    match action.iter().position(|value| value.is_nan()) {
        Some(at) => Err(format!("entry {} of its action is NaN", at + 1).into()),
        None => Ok(()),
    }
}
