//! What a cell or a heading looks like.

use super::{grid::FORMULA, quantity::quantity, stamp::is_stamp};
use crate::number::{self, has_fraction, is_error_value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    Number,
    /// A date, a time of day, or both.
    Stamp,
    /// A mark for a missing value, or a mistyped number: bad data, and never a name.
    Faulty,
    Word,
}

pub(super) fn kind(cell: &str) -> Kind {
    const MISSING: [&str; 9] = ["-", "--", "–", "—", "?", "na", "n/a", "null", "none"];
    if cell.is_empty() {
        Kind::Empty
    } else if number::is_number(cell) || cell == FORMULA {
        Kind::Number
    } else if is_stamp(cell) {
        Kind::Stamp
    } else if quantity(cell).is_some_and(|own| own.is_plain) {
        Kind::Number
    } else if is_one_of(cell, &MISSING) || is_error_value(cell) || resembles_number(cell) {
        Kind::Faulty
    } else {
        Kind::Word
    }
}

/// Whether a cell that is no number stands for no reading, as `NaN`, `n/e`, `-1.#IND` and `Error 12` do,
/// rather than for a mistyped one.
pub(super) fn is_missing(cell: &str) -> bool {
    let is_message = || {
        cell.starts_with(|c: char| c.is_alphabetic() || c == '[')
            && cell
                .split(|c: char| !c.is_alphabetic())
                .any(|word| is_failure(word) || is_one_of(word, &["no", "failed", "failure"]))
    };
    (!cell.contains(char::is_numeric) || cell.contains('#') || is_message()) && cell != FORMULA
}

/// The words of a heading, in lower case: `TimeUS` and `time_us` both give `time` and `us`.
pub(super) fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut run) = (String::new(), 0);
    for c in heading.chars() {
        // One small letter before a capital is a prefix, as in `mS`.
        spaced.extend((run > 1 && c.is_uppercase()).then_some(' ').into_iter().chain(c.to_lowercase()));
        run = if c.is_lowercase() { run + 1 } else { 0 };
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

pub(super) fn is_one_of(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// True of `1.2x`, `O.5` and `NaN`; false of `x1`, `T1.2`, `1st floor` and `1/s`.
fn resembles_number(cell: &str) -> bool {
    let letters = cell.chars().filter(|c| c.is_alphabetic()).count();
    let starts_like_one = !cell.starts_with(|c: char| c.is_alphabetic() || c == '[');
    let is_mostly_digits = letters <= 1 && cell.contains(char::is_numeric) && !cell.contains('/');
    let has_letter_for_digit = letters == 1 && cell.starts_with(['O', 'o', 'l', 'I']);
    number::plain(cell).is_some()
        || (starts_like_one && is_mostly_digits)
        || ((starts_like_one || has_letter_for_digit) && has_fraction(cell))
}

/// Whether the cell is what a logger writes in place of a reading.
pub(super) fn is_failure(cell: &str) -> bool {
    is_one_of(cell, &["error", "err", "missing", "fault", "offline", "invalid", "bad", "timeout", "fehler"])
}

/// Whether the cell labels a row of totals.
pub(super) fn is_summary(cell: &str) -> bool {
    const WORDS: [&str; 17] = [
        "total",
        "totals",
        "subtotal",
        "grand total",
        "sum",
        "mean",
        "average",
        "avg",
        "median",
        "min",
        "max",
        "count",
        "summe",
        "gesamt",
        "mittelwert",
        "somme",
        "moyenne",
    ];
    is_one_of(cell.trim_end_matches(':'), &WORDS)
}

/// Whether the cell is a unit in brackets, or a common bare one.
pub(super) fn is_unit(cell: &str) -> bool {
    cell.starts_with(['(', '[', '°'])
        || is_one_of(cell, &["s", "sec", "ms", "%", "-", "degC", "kW", "EUR/MWh"])
}

/// Lower case, with runs of white space as one space.
pub(super) fn fold(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Each way to cut a heading before a bracket: `a (b) [c] d` gives `a` and `a (b)`.
pub(super) fn stems(heading: &str) -> impl Iterator<Item = &str> {
    heading
        .match_indices(['(', '[', '（'])
        .map(|(at, _)| heading[..at].trim_end())
        .filter(|stem| !stem.is_empty())
}

/// Whether the cells are `first`, `first + 1` and so on, written as whole numbers.
pub(super) fn counts_from<'a>(first: usize, cells: impl IntoIterator<Item = &'a str>) -> bool {
    cells.into_iter().zip(first..).all(|(cell, count)| cell.parse() == Ok(count))
}

pub(super) fn has_mark(cell: &str) -> bool {
    cell.contains(['.', ',', 'e'])
}
