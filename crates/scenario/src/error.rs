/// What is wrong with a scenario or with a file that it names: where, which key, and why.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(#[from] dolqr_formats::Error);

impl Error {
    /// The line at fault, counted from 1, where known.
    pub fn line(&self) -> Option<usize> {
        self.0.line()
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
