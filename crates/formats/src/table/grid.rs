//! Cutting text into rows of cells. The `csv` crate drops blank lines, which mark gaps here, and lets
//! an unclosed quote swallow the rest of the file.

use crate::{Error, Result, limits, number, number::is_error_value};

/// The delimiter that stands for any run of spaces and tabs.
pub(super) const SPACES: char = ' ';
/// The delimiter of a table with one column.
pub(super) const NONE: char = '\n';

/// Stands for the delimiter of a sheet or of arrays, whose cells were never text and cannot slip.
pub(super) const CELLS: char = '\0';

/// Trimmed, unquoted cells, stored end to end.
#[derive(Debug, Clone, Default)]
pub(super) struct Grid {
    text: String,
    cell_ends: Vec<u32>,
    rows: Vec<Span>,
}

#[derive(Debug, Clone)]
struct Span {
    line: u32,
    first_cell: u32,
    cells: u32,
    is_comment: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    grid: &'a Grid,
    span: &'a Span,
}

impl<'a> Row<'a> {
    pub(super) fn line(self) -> usize {
        self.span.line as usize
    }

    pub(super) fn is_comment(self) -> bool {
        self.span.is_comment
    }

    /// The number of cells, empty ones included.
    pub(super) fn len(self) -> usize {
        self.span.cells as usize
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn width(self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// The cell in `column`, counted from 0; empty past the end of the row.
    pub(super) fn cell(self, column: usize) -> &'a str {
        if column >= self.len() {
            return "";
        }
        let (index, ends) = (self.span.first_cell as usize + column, &self.grid.cell_ends);
        let start = index.checked_sub(1).map_or(0, |before| ends[before]);
        &self.grid.text[start as usize..ends[index] as usize]
    }

    pub(super) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        Error::new(message).at_line(self.line())
    }
}

impl Grid {
    pub(super) fn row(&self, index: usize) -> Row<'_> {
        Row { grid: self, span: &self.rows[index] }
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|index| self.row(index))
    }

    /// Appends a row of these cells, as the line after the last.
    pub(super) fn push<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) -> Result<()> {
        let first_cell = self.cell_ends.len() as u32;
        for cell in cells {
            self.text += cell.as_ref().trim_matches(is_blank);
            limits::check(self.text.len(), 4 * limits::MAX_DECOMPRESSED_BYTES, "bytes in a table")?;
            self.cell_ends.push(self.text.len() as u32);
        }
        let cells = self.cell_ends.len() as u32 - first_cell;
        self.rows.push(Span { line: self.len() as u32 + 1, first_cell, cells, is_comment: false });
        limits::check(self.len(), limits::MAX_TABLE_ROWS, "lines in a table")?;
        limits::check(self.cell_ends.len(), limits::MAX_TABLE_CELLS, "cells in a table")
    }

    /// Appends the rows of `text`, until there are `most_rows`. On an error the rows before it remain.
    pub(super) fn split(&mut self, mut text: &str, delimiter: char, most_rows: usize) -> Result<()> {
        let mut line = 1;
        while !text.is_empty() && self.len() < most_rows {
            let first_cell = self.cell_ends.len() as u32;
            let (first_line, later_lines) = text.split_once('\n').unwrap_or((text, ""));
            let comment = comment(first_line, delimiter);
            let rest = match comment {
                // A comment is cut too, as it may be the header. Its quotes need not pair up.
                Some(comment) => {
                    self.split_row(comment, delimiter).map(|_| later_lines).unwrap_or(later_lines)
                }
                None => self.split_row(text, delimiter).map_err(|error| error.at_line(line))?,
            };
            let cells = self.cell_ends.len() as u32 - first_cell;
            self.rows.push(Span { line: line as u32, first_cell, cells, is_comment: comment.is_some() });
            limits::check(self.len(), limits::MAX_TABLE_ROWS, "lines in a table")?;
            limits::check(self.cell_ends.len(), limits::MAX_TABLE_CELLS, "cells in a table")?;
            line += text[..text.len() - rest.len()].matches('\n').count();
            text = rest;
        }
        Ok(())
    }

    /// Appends the cells of the first row, and returns the text after it.
    fn split_row<'t>(&mut self, mut text: &'t str, delimiter: char) -> Result<&'t str> {
        let ends_cell = |c: char| c == '\n' || c == delimiter || (delimiter == SPACES && c == '\t');
        let is_padding = |c: char| is_blank(c) && c != '\n' && (delimiter == SPACES || c != delimiter);
        let mut column = 0;
        loop {
            column += 1;
            limits::check(column, limits::MAX_TABLE_COLUMNS, "cells in a row")?;
            text = text.trim_start_matches(is_padding);
            if delimiter == SPACES && text.starts_with("# ") {
                text = &text[text.find('\n').unwrap_or(text.len())..];
            }
            // Spreadsheets keep a number as text when it is written ="1.5".
            let quoted = text.strip_prefix('"').or(text.strip_prefix("=\""));
            let (inside, after) = match quoted {
                Some(quoted) => close_quote(quoted).map_err(|error| error.at_column(column))?,
                None => ("", text),
            };
            let (bare, rest) = after.split_at(after.find(ends_cell).unwrap_or(after.len()));
            if inside.contains('\n') && !bare.trim().is_empty() {
                return Err(unclosed().at_column(column));
            }
            if quoted.is_none() {
                self.text += bare.trim_end_matches(is_blank);
            } else if bare.trim().is_empty() {
                self.text += inside.replace("\"\"", "\"").trim_matches(is_blank);
            } else {
                // The quotes stay, so that "1"2 is not taken for 12.
                self.text += &text[..text.len() - rest.len()];
            }
            self.cell_ends.push(self.text.len() as u32);
            let mut rest = rest.chars();
            if matches!(rest.next(), None | Some('\n')) {
                return Ok(rest.as_str());
            }
            text = rest.as_str();
        }
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
}

fn unclosed() -> Error {
    Error::new("a quote opens here and is not closed where its cell ends; close or remove it")
}

/// Splits at the quote that closes a cell; a doubled quote does not.
fn close_quote(text: &str) -> Result<(&str, &str)> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"').ok_or_else(unclosed)?;
        if !text[at + 1..].starts_with('"') {
            return Ok((&text[..at], &text[at + 1..]));
        }
        from = at + 2;
    }
}

/// The text of a comment line. A spreadsheet's error value, such as `#N/A` or `#DIV/0!`, is no comment.
fn comment(line: &str, delimiter: char) -> Option<&str> {
    let line = line.trim_start_matches(|c| is_blank(c) && (c != delimiter || c == SPACES));
    let text = line.strip_prefix(['#', '%']).or(line.strip_prefix("//"))?;
    let first = line.split(delimiter).next().unwrap_or(line).trim();
    let is_overflow =
        first.bytes().all(|b| b == b'#') && first.len() > 2 && line.split(delimiter).any(number::is_number);
    (!is_error_value(first) && !is_overflow).then_some(text)
}

/// The cell of a formula with no stored value. It looks like a number, so that its column is one of data.
pub(super) const FORMULA: &str = "=?";
