//! What instruments write above their data.

use super::cell::{Kind, kind, words};
use super::grid::Grid;
use crate::number::{self, Decimal};

/// How many lines from the top may hold settings.
const LINES: usize = 200;

/// Whether a setting of this name is the time between samples.
pub(super) fn names_step(name: &str) -> bool {
    const NAMES: [&str; 10] = [
        "dt",
        "ts",
        "delta x",
        "delta t",
        "increment",
        "sample interval",
        "sampling interval",
        "sample time",
        "sampling period",
        "sample period",
    ];
    let words = words(name);
    NAMES.contains(&words.join(" ").trim_end_matches(" s"))
}

/// The seconds between samples, if a setting above `first_line` gives them beside or below its name.
pub(super) fn step(text: &str, delimiter: char, first_line: usize) -> Option<f64> {
    let mut grid = Grid::default();
    grid.split(text, delimiter, LINES.min(first_line - 1)).ok()?;
    let value = |cell| number::parse(cell, Decimal::Point).or_else(|| number::parse(cell, Decimal::Comma));
    (0..grid.len()).find_map(|at| {
        let row = grid.row(at);
        let column = row.cells().position(names_step)?;
        let below = || value((at + 1 < grid.len()).then(|| grid.row(at + 1).cell(column))?);
        // A word after the number may be another unit.
        let is_seconds =
            matches!(row.cell(column + 2), "s" | "S") || kind(row.cell(column + 2)) != Kind::Word;
        value(row.cell(column + 1)).filter(|_| is_seconds).or_else(below).filter(|step| *step > 0.0)
    })
}

/// A LabVIEW measurement file's delimiter, and its text with the settings of every segment blanked.
/// They stand in the data's own columns, and would pass for data.
pub(super) fn labview(text: &str) -> Option<(char, String)> {
    let settings = text.strip_prefix("LabVIEW Measurement")?;
    let delimiter = settings.chars().take(LINES).find(|c| matches!(c, '\t' | ',' | ';'))?;
    let is_kept = |line: &str| {
        line.starts_with("X_Value") || !line.starts_with(|c: char| c.is_alphabetic() || c == '*')
    };
    Some((
        delimiter,
        text.split_inclusive('\n').map(|line| if is_kept(line) { line } else { "\n" }).collect(),
    ))
}
