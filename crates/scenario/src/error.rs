use dolqr_formats::suggest;
use serde_json::Value;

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

pub(crate) fn not_among(word: &str, choices: &[&str]) -> String {
    let hint = suggest(word, choices.iter().copied())
        .map_or(String::new(), |near| format!("; did you mean \"{near}\"?"));
    format!("must be one of {}, but is {}{hint}", choices.join(", "), brief(&word.into()))
}

pub(crate) fn brief(value: &Value) -> String {
    let text = value.to_string();
    if text.chars().count() > 50 { text.chars().take(50).chain("...".chars()).collect() } else { text }
}
