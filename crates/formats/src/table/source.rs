//! Tables from whatever holds them. Arrays and sheets become text, so one reader serves all.

use std::{fmt::Write, path::Path};

use nalgebra::DMatrix;

use super::layout::commonest;
use super::{Purpose, Table, TableOptions};
use crate::files::{self, File};
use crate::workbook::Sheet;
use crate::{Array, Decimal, Error, Result, error::quote, limits};

/// A text as one cell of one line.
pub(crate) fn quoted(text: &str) -> String {
    let text = text.trim().replace(char::is_control, " ").replace('"', "\"\"");
    if text.is_empty() { text } else { format!("\"{text}\"") }
}

pub(super) fn read(path: &Path, options: &TableOptions) -> Result<Table> {
    files::read(path, |file, shown| {
        let parse = |text: &str, options: &TableOptions| Table::survey(text, shown, options, Purpose::Table);
        let file = if files::extension(path) == "json" { file.with_documents(path)? } else { file };
        let arrays = match file {
            File::Text(text) => return parse(&text, options),
            File::Book(sheets) => {
                let options = TableOptions { delimiter: Some(','), ..options.clone() };
                let parsed = |sheet: &Sheet| Some((sheet.name.clone(), parse(&sheet.text, &options).ok()?));
                let mut tables = sheets.iter().filter_map(parsed);
                let Some((name, mut table)) = tables.next() else { return parse(&sheets[0].text, &options) };
                if tables.next().is_some() {
                    table
                        .notes
                        .push(format!("the sheet {} is used; choose another with FILE:SHEET", quote(&name)));
                }
                return Ok(table);
            }
            File::Named(variables) => match variables.arrays() {
                arrays if arrays.iter().any(|(_, array)| !matches!(array, Array::Scalar(_))) => arrays,
                _ => {
                    return Err(Error::new(format!(
                        "no arrays of numbers were found; {}",
                        variables.listing()
                    )));
                }
            },
            File::Single(array) => vec![("data".into(), array?)],
            File::Market(market) => vec![("data".into(), market.array()?)],
        };
        from_arrays(arrays, shown)
    })
}

/// Steps run along an array's longer side. A matrix `x` gives the columns `x(1)`, `x(2)` and so on.
fn from_arrays(arrays: Vec<(String, Array)>, file: &str) -> Result<Table> {
    let (mut step, mut signals) = (None, Vec::new());
    for (name, array) in arrays {
        match array {
            Array::Scalar(value) if super::preamble::names_step(&name) && value > 0.0 => step = Some(value),
            Array::Scalar(_) => {}
            Array::Vector(list) => signals.push((name, DMatrix::from_vec(list.len(), 1, list))),
            Array::Matrix(matrix) if matrix.ncols() > matrix.nrows() => {
                signals.push((name, matrix.transpose()))
            }
            Array::Matrix(matrix) => signals.push((name, matrix)),
        }
    }
    // A workspace also holds small matrices, and inputs are often one step shorter than states.
    let longest = signals.iter().map(|(_, signal)| signal.nrows()).max().unwrap_or(0);
    let lengths = || signals.iter().map(|(_, signal)| signal.nrows());
    let usual = commonest(lengths().filter(|rows| rows * rows > longest));
    let height = if lengths().any(|rows| rows == usual + 1) { usual + 1 } else { usual };
    let (signals, others): (Vec<_>, Vec<_>) = signals
        .into_iter()
        .partition(|(_, signal)| (height.saturating_sub(1)..=height).contains(&signal.nrows()));

    let (mut names, mut groups) = (Vec::new(), Vec::new());
    for (name, signal) in &signals {
        groups.push((name.clone(), names.len()..names.len() + signal.ncols()));
        let heading = |at| if signal.ncols() == 1 { name.clone() } else { format!("{name}({at})") };
        names.extend((1..=signal.ncols()).map(heading));
    }
    limits::check(height.saturating_mul(names.len()), limits::MAX_TABLE_CELLS, "cells in a table")?;
    let mut text = String::new();
    for row in 0..height {
        for column in signals.iter().flat_map(|(_, signal)| signal.column_iter()) {
            let _ = write!(text, "{:e},", column.get(row).copied().unwrap_or(f64::NAN));
        }
        text.pop();
        text.push('\n');
    }
    let options = TableOptions { delimiter: Some(','), decimal: Some(Decimal::Point) };
    let mut table = Table::survey(&text, file, &options, Purpose::Table)?;
    (table.layout.headings, table.groups, table.step) = (vec![names], groups, step);
    table.left_out = others.into_iter().map(|(name, signal)| (name, signal.nrows())).collect();
    Ok(table)
}
