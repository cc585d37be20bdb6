//! What instruments write above their data.

use super::TimeUnit;
use super::cell::{Kind, kind, words};
use super::grid::{Grid, Row};
use crate::number::{self, Decimal};

/// How many lines from the top may hold settings.
const LINES: usize = 200;

/// The unit of a setting, if its name is that of the time between samples.
pub(super) fn unit_of_step(name: &str) -> Option<TimeUnit> {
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
    let mut words = words(name);
    let unit = words.last().and_then(|last| TimeUnit::parse(last)).inspect(|_| drop(words.pop()));
    NAMES.contains(&words.join(" ").as_str()).then_some(unit.unwrap_or(TimeUnit::SECOND))
}

/// The seconds between samples, if a setting above `first_line` gives them beside or below its name.
pub(super) fn step(text: &str, delimiter: char, first_line: usize) -> Option<f64> {
    let mut grid = Grid::default();
    grid.split(text, delimiter, LINES.min(first_line - 1)).ok()?;
    step_in(&grid, first_line)
}

pub(super) fn step_in(grid: &Grid, first_line: usize) -> Option<f64> {
    let value = |cell| number::parse(cell, Decimal::Point).or_else(|| number::parse(cell, Decimal::Comma));
    let count = grid.rows().take(LINES).take_while(|row| row.line() < first_line).count();
    (0..count).find_map(|at| {
        let row = grid.row(at);
        let (column, unit) =
            row.cells().enumerate().find_map(|(at, cell)| Some((at, unit_of_step(cell)?)))?;
        let below = || value((at + 1 < count).then(|| grid.row(at + 1).cell(column))?);
        // A word after the number may be another unit.
        let after = row.cell(column + 2);
        let has_no_other =
            matches!(after, "s" | "S") || kind(after) != Kind::Word || after == row.cell(column);
        let step = value(row.cell(column + 1)).filter(|_| has_no_other).or_else(below);
        step.filter(|step| *step > 0.0).map(|step| unit.to_seconds(step))
    })
}

/// The headings of a file that lists each channel's settings above it, as TwinCAT's scope does, and the
/// place in `filled` where its data start. The settings' names stand above each channel's time.
pub(super) fn channel_settings(grid: &Grid, filled: &[usize]) -> Option<(Vec<Vec<String>>, usize)> {
    let rows = || filled.iter().take(LINES).map(|&at| grid.row(at));
    let start = rows().position(|row| kind(row.cell(0)) == Kind::Number)?;
    let setting = |name: &str| rows().take(start).rfind(|row| row.cell(0) == name);
    let unit = rows().take(start).find_map(|row| row.cell(0).strip_prefix("SampleTime"))?;
    // The time may instead be Windows' count of 100 ns since 1601.
    let time =
        if grid.row(filled[start]).cell(0).len() < 17 { format!("time {unit}") } else { "time".into() };
    let names = |row: Row| {
        row.cells().map(|cell| if cell == row.cell(0) { time.clone() } else { cell.into() }).collect()
    };
    Some(([setting("Name")?].into_iter().chain(setting("SymbolName")).map(names).collect(), start))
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
