use crate::{Cause, Fallible, Fault, Role};
use dolqr_scenario::Labels;
use std::path::PathBuf;

/// Why a run did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request cannot be met as given: a folder holds another run, shards do not fit, and the like.
    #[error("{0}")]
    Refused(String),
    /// An agent cannot be made.
    #[error(transparent)]
    Agent(#[from] dolqr_agent::Error),
    /// The scenario is unusable.
    #[error(transparent)]
    Scenario(#[from] dolqr_scenario::Error),
    /// A user's own part failed. The run's earlier trials are in the fault, and in the folder if there is one.
    #[error(transparent)]
    User(Box<Fault>),
    /// The backend fails on most projections of `paper`, so going on would only waste time.
    #[error(
        "{name} did not converge in {failed} of the first {tried} projections of trial {trial}: use another backend, or raise controller.tolerance or controller.iteration_limit"
    )]
    #[non_exhaustive]
    NotConverging {
        /// The backend.
        backend: dolqr_sdp::Backend,
        /// Its name, be it dolqr's or a user's.
        name: String,
        /// The trial, from 0.
        trial: usize,
        /// Projections that failed.
        failed: u64,
        /// Projections tried.
        tried: u64,
    },
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The caller stopped the run. Trials that had ended are saved, if there is a folder.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Whether the cause lies in what was asked for, not in the machine or the numerics.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::Agent(_) | Self::Scenario(_))
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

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
