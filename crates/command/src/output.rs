//! Results go to standard output, and all else to standard error.

use anyhow::{Context, Result};
use std::io::{ErrorKind, Write};

/// The form of standard output.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints a command's one result: `value` as JSON, or else `text`. A reader may stop early.
    pub(crate) fn print(self, value: &impl serde::Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text = if self.json { serde_json::to_string_pretty(value)? + "\n" } else { printable(&text()) };
        let mut stream = std::io::stdout().lock();
        match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.context("cannot write to standard output"),
        }
    }
}

/// Names from users' files must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', " ")
}

/// Writes a line to standard error, which may be closed.
pub(crate) fn note(line: &str) {
    let _ = std::io::stderr().write_all((printable(line) + "\n").as_bytes());
}

/// Writes each warning to standard error.
pub(crate) fn warn(warnings: impl IntoIterator<Item = impl std::fmt::Display>) {
    warnings.into_iter().for_each(|warning| note(&format!("warning: {warning}")));
}

/// Six significant digits.
pub(crate) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A matrix under its title, in aligned columns.
pub(crate) fn matrix(title: &str, matrix: &dolqr_core::Matrix) -> String {
    let width = matrix.iter().map(|value| number(*value).len()).max().unwrap_or(0) + 2;
    let line = |row: &Vec<f64>| row.iter().map(|value| format!("{:>width$}", number(*value))).collect();
    let lines: Vec<String> = dolqr_core::matrix::to_rows(matrix).iter().map(line).collect();
    format!("{title}\n{}\n", lines.join("\n"))
}
