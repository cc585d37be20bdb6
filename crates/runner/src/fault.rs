//! Errors in a user's code, and where they arose.

use crate::{Cause, Error, Fallible, Result, Results};
use dolqr_scenario::Labels;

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

impl Role {
    /// A fault of this part, which the simulation will [`locate`](Error::locate).
    #[cold]
    pub(crate) fn fault(self, agent: usize, cause: Cause) -> Error {
        let (name, trial, step, finished) = Default::default();
        Error::User(Box::new(Fault { role: self, name, trial, agent, step, cause, finished }))
    }

    /// Takes what a call to this part returned.
    #[inline]
    pub(crate) fn said<T>(self, agent: usize, returned: Fallible<T>) -> Result<T> {
        returned.map_err(|cause| self.fault(agent, cause.into()))
    }
}

impl Error {
    /// An error of the agent round a user's controller, which holds that controller's own if it failed.
    #[cold]
    pub(crate) fn of_controller(agent: usize, error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        match error.downcast_ref() {
            Some(dolqr_agent::Error::Controller(cause)) => Role::Controller.fault(agent, cause.clone()),
            _ => Role::Controller.fault(agent, error.into()),
        }
    }

    /// Tells a fault its trial, its step and the name of its part, unless it knows them.
    #[cold]
    pub(crate) fn locate(mut self, labels: &Labels, trial: usize, step: u64) -> Self {
        if let Self::User(fault) = &mut self
            && fault.name.is_empty()
        {
            let label = match fault.role {
                Role::Controller => &labels.controller,
                Role::Backend => &labels.backend,
                Role::Plant | Role::Costs | Role::Comparator => &labels.environment,
            };
            fault.name = label.as_ref().map_or("the scenario", |label| &label.name).into();
            (fault.trial, fault.step) = (trial, step);
        }
        self
    }
}

/// Refuses an action with a NaN. One that is merely huge is a divergence.
pub(crate) fn check_action(action: &[f64]) -> Fallible<()> {
    match action.iter().position(|value| value.is_nan()) {
        Some(at) => Err(format!("entry {} of its action is NaN", at + 1).into()),
        None => Ok(()),
    }
}
