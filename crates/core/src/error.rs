/// Why a plant, cost, network or equation was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A named input is unusable.
    #[error("{name} {cause}")]
    Invalid {
        /// The input, under the name that scenario files give it.
        name: String,
        /// What is wrong, as the rest of a sentence that starts with the name.
        cause: String,
    },
    /// A matrix that must be stable is not.
    #[error("the closed loop is not stable: its spectral radius is {radius:.6}")]
    Unstable {
        /// The largest modulus of an eigenvalue.
        radius: f64,
    },
    /// No gain makes `A + B K` stable.
    #[error("(A, B) is not stabilisable: B cannot move a mode of A on or outside the unit circle")]
    NotStabilizable,
    /// The plant is stabilisable, but no stabilising gain attains the least cost.
    #[error(
        "the Riccati equation has no stabilising solution: \
         the cost ignores a mode on the unit circle, or the data are too ill-conditioned"
    )]
    NoStabilizingSolution,
}

impl Error {
    /// An [`Error::Invalid`] that reads "`name` `cause`".
    pub fn invalid(name: impl Into<String>, cause: impl Into<String>) -> Self {
        Self::Invalid { name: name.into(), cause: cause.into() }
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
