use std::time::Duration;

/// Why a node stopped before its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, an endpoint or a state file cannot be used.
    #[error("{0}")]
    Refused(String),
    /// In lock-step, a neighbour's message did not come in time.
    #[error("gave up on agent {neighbor} after waiting {} s for its round {round}: {hint}", waited.as_secs_f64())]
    TimedOut {
        /// The neighbour.
        neighbor: usize,
        /// The round whose message is missing.
        round: u64,
        /// The time-out.
        waited: Duration,
        /// The likeliest cause.
        hint: &'static str,
    },
    /// In lock-step, a neighbour stopped because of a time-out, its own or another's.
    #[error("agent {neighbor} stopped, because the fleet gave up on agent {missing}")]
    Abandoned {
        /// The neighbour that stopped.
        neighbor: usize,
        /// The agent whose message did not come.
        missing: usize,
    },
    /// The network cannot be opened.
    #[error("{0}")]
    Network(String),
    /// A file, a pipe or a thread cannot be used.
    #[error("{what}: {cause}")]
    Io {
        /// What was being used.
        what: String,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The agent cannot be made, or refused a call.
    #[error(transparent)]
    Agent(#[from] dolqr_agent::Error),
    /// The simulated plant cannot be made, or the state file cannot be written.
    #[error(transparent)]
    Runner(#[from] dolqr_runner::Error),
}

impl Error {
    /// Whether the cause lies in what was asked for, not in the machine or the network.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Refused(_) | Self::Agent(_) => true,
            Self::Runner(error) => error.is_bad_input(),
            _ => false,
        }
    }

    pub(crate) fn io(what: impl std::fmt::Display) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Io { what: what.to_string(), cause }
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
