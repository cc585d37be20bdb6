use dolqr_sdp::Cause;

/// Why there is no comparison.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request cannot be met as given.
    #[error("{0}")]
    Refused(String),
    /// The scenario is unusable.
    #[error(transparent)]
    Scenario(#[from] dolqr_scenario::Error),
    /// The run to record from failed.
    #[error(transparent)]
    Run(#[from] dolqr_runner::Error),
    /// A reference projection failed.
    #[error(transparent)]
    Projection(#[from] dolqr_sdp::Error),
    /// A backend could not make a projector.
    #[error("the backend {name} cannot be set up: {cause}")]
    #[non_exhaustive]
    Backend {
        /// Its name.
        name: String,
        /// Its error.
        #[source]
        cause: Cause,
    },
}

impl From<dolqr_core::Error> for Error {
    fn from(error: dolqr_core::Error) -> Self {
        Self::Projection(error.into())
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
