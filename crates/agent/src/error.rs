/// Why an agent refused a call. Its state is as good as before.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a cost is unusable.
    #[error(transparent)]
    Invalid(#[from] dolqr_core::Error),
    /// The projection backend cannot be used.
    #[error(transparent)]
    Projection(#[from] dolqr_sdp::Error),
    /// A measured state is unusable. The agent learns nothing from it, nor across it.
    #[error("the state {0}")]
    Measurement(String),
    /// A call came out of turn.
    #[error("{0}")]
    OutOfTurn(&'static str),
    /// Bytes are not a message.
    #[error("the message {0}")]
    Message(&'static str),
    /// Bytes are not a saved agent that this release can read.
    #[error("the saved agent {0}")]
    Checkpoint(String),
    /// A user's controller returned this error, or something unusable. Its own state may have changed.
    #[error("the controller failed: {0}")]
    Controller(dolqr_sdp::Cause),
}

pub(crate) const NOT_FINITE: &str = "holds a value that is not finite, or too large";

impl Error {
    /// What a user's controller returned. An error that it passes on from a controller inside it stays as it is.
    #[doc(hidden)]
    pub fn of_controller(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        match error.downcast_ref() {
            Some(Self::Controller(cause)) => Self::Controller(cause.clone()),
            _ => Self::Controller(error.into()),
        }
    }

    /// Whether this is a message that was whole, but held a value that is not finite or is too large.
    #[doc(hidden)]
    pub fn is_non_finite_message(&self) -> bool {
        *self == Self::Message(NOT_FINITE)
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
