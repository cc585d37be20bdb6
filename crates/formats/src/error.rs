//! The error that every reader returns.

use std::fmt::Display;

/// The result of reading.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why input was refused, and where. Displays as `FILE, line L, column C: cause; fix`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", self.place())]
pub struct Error {
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    message: String,
}

impl Error {
    /// An error with no place yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self { file: None, line: None, column: None, message: message.into() }
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Sets the line, counted from 1.
    #[must_use]
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// Sets the column, counted from 1: a cell in a table, a character in a document.
    #[must_use]
    pub fn at_column(self, column: usize) -> Self {
        Self { column: Some(column), ..self }
    }

    /// The line, counted from 1, where known.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The column, counted from 1, where known.
    pub fn column(&self) -> Option<usize> {
        self.column
    }

    /// The cause and the fix, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn about(self, variable: &str) -> Self {
        Self { message: format!("{}: {}", quote(variable), self.message), ..self }
    }

    fn place(&self) -> String {
        let line = self.line.map(|line| format!("line {line}"));
        let column = self.column.map(|column| format!("column {column}"));
        let parts: Vec<String> = [self.file.clone(), line, column].into_iter().flatten().collect();
        if parts.is_empty() { String::new() } else { parts.join(", ") + ": " }
    }
}

/// Text from a file, made short and safe to show on a terminal.
pub(crate) fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}
