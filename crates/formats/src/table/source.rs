//! Tables from whatever holds them. Arrays and sheets become grids of cells, so one reader serves all.

use std::{borrow::Cow, path::Path};

use nalgebra::DMatrix;

use super::grid::{CELLS, FORMULA, Grid};
use super::layout::{Layout, commonest};
use super::{Purpose, Table, TableOptions};
use crate::files::{self, File};
use crate::variables::Content;
use crate::workbook::{Sheet, Value};
use crate::{Array, Decimal, Error, Result, error::quote, limits};

/// A number as a cell. The exponent tells it from text, in which `1.234` may have grouped thousands.
fn exact(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < 1e15 { number.to_string() } else { format!("{number:e}") }
}

pub(super) fn read(path: &Path, options: &TableOptions) -> Result<Table> {
    files::read(path, |file, shown| {
        let file = if crate::text::extension(path) == "json" { file.with_documents(path)? } else { file };
        let arrays = match file {
            File::Text(text) => return Table::survey(&text, shown, options, Purpose::Table),
            File::Book(sheets) => return from_book(&sheets, shown, options.decimal),
            File::Named(variables) => match variables.arrays() {
                arrays
                    if arrays.iter().any(|(_, own)| {
                        matches!(own, Content::Numbers(Ok(Array::Vector(_) | Array::Matrix(_))))
                    }) =>
                {
                    arrays
                }
                _ => {
                    return Err(Error::new(format!(
                        "no arrays of numbers were found; {}",
                        variables.listing()
                    )));
                }
            },
            File::Single(array) => vec![("data".into(), Content::Numbers(Ok(array?)))],
            File::Market(market) => vec![("data".into(), Content::Numbers(Ok(market.array()?)))],
        };
        from_arrays(arrays, shown)
    })
}

/// The first sheet that holds a table. One that is hidden serves only if no other has numbers.
fn from_book(sheets: &[Sheet], file: &str, decimal: Option<Decimal>) -> Result<Table> {
    let has_numbers = |sheet: &Sheet| sheet.cells.iter().any(|cell| !matches!(cell.value, Value::Text(_)));
    let may_be_hidden = !sheets.iter().any(|sheet| !sheet.is_hidden && has_numbers(sheet));
    let candidates = || sheets.iter().filter(|sheet| may_be_hidden || !sheet.is_hidden);
    let mut tables = candidates().filter_map(|sheet| Some((sheet, from_sheet(sheet, file, decimal).ok()?)));
    let Some((sheet, mut table)) = tables.next() else {
        return from_sheet(
            candidates().find(|sheet| has_numbers(sheet)).unwrap_or(&sheets[0]),
            file,
            decimal,
        );
    };
    if tables.next().is_some() || (sheet.is_hidden && sheets.len() > 1) {
        table.notes.push(format!("the sheet {} is used; choose another with FILE:SHEET", quote(&sheet.name)));
    }
    Ok(table)
}

fn from_sheet(sheet: &Sheet, file: &str, decimal: Option<Decimal>) -> Result<Table> {
    let width = sheet.cells.iter().map(|cell| cell.column + 1).max().unwrap_or(0);
    let height = sheet.cells.last().map_or(0, |cell| cell.row + 1);
    limits::check(width.saturating_mul(height), limits::MAX_TABLE_CELLS, "cells in a table")?;
    let (mut grid, mut cells) = (Grid::default(), sheet.cells.iter().peekable());
    for row in 0..height {
        grid.push((0..width).map(|column| {
            match cells.next_if(|cell| (cell.row, cell.column) == (row, column)).map(|cell| &cell.value) {
                Some(Value::Number(number)) => Cow::from(exact(*number)),
                Some(Value::Flag(flag)) => if *flag { "1" } else { "0" }.into(),
                Some(Value::Text(text)) => text.into(),
                Some(Value::Uncomputed) => FORMULA.into(),
                None => "".into(),
            }
        }))?;
    }
    let layout = Layout::find(&grid, CELLS, Purpose::Table)?;
    Ok(Table::new(file, grid, layout, Purpose::Table, CELLS, decimal))
}

/// An array with a row for each step.
enum Signal {
    Numbers(DMatrix<f64>),
    Cells(Vec<String>),
}

impl Signal {
    fn nrows(&self) -> usize {
        match self {
            Self::Numbers(matrix) => matrix.nrows(),
            Self::Cells(cells) => cells.len(),
        }
    }

    fn ncols(&self) -> usize {
        if let Self::Numbers(matrix) = self { matrix.ncols() } else { 1 }
    }

    fn cell(&self, row: usize, column: usize) -> Cow<'_, str> {
        match self {
            Self::Numbers(matrix) => exact(matrix.get((row, column)).copied().unwrap_or(f64::NAN)).into(),
            Self::Cells(cells) => cells.get(row).map_or("", String::as_str).into(),
        }
    }
}

/// Steps run along an array's longer side. A matrix `x` gives the columns `x(1)`, `x(2)` and so on.
fn from_arrays(arrays: Vec<(String, Content)>, file: &str) -> Result<Table> {
    let (mut step, mut signals) = (None, Vec::new());
    for (name, content) in arrays {
        let signal = match content {
            Content::Numbers(Ok(Array::Scalar(value))) => {
                step = super::preamble::unit_of_step(&name)
                    .filter(|_| value > 0.0)
                    .map(|unit| unit.to_seconds(value))
                    .or(step);
                continue;
            }
            Content::Numbers(Ok(Array::Vector(list))) => {
                Signal::Numbers(DMatrix::from_vec(list.len(), 1, list))
            }
            Content::Numbers(Ok(Array::Matrix(matrix))) => {
                Signal::Numbers(if matrix.ncols() > matrix.nrows() { matrix.transpose() } else { matrix })
            }
            Content::Cells(cells) => Signal::Cells(cells),
            _ => continue,
        };
        signals.push((name, signal));
    }
    // A workspace also holds small matrices, and inputs are often one step shorter than states.
    let numbers = || signals.iter().filter(|(_, signal)| matches!(signal, Signal::Numbers(_)));
    let lengths = || numbers().map(|(_, signal)| signal.nrows());
    let longest = lengths().max().unwrap_or(0);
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
    let mut grid = Grid::default();
    for row in 0..height {
        grid.push(
            signals.iter().flat_map(|(_, own)| (0..own.ncols()).map(move |column| own.cell(row, column))),
        )?;
    }
    let layout = Layout::of_columns(&grid, names)?;
    let mut table = Table::new(file, grid, layout, Purpose::Table, CELLS, Some(Decimal::Point));
    (table.groups, table.step) = (groups, step);
    table.left_out = others.into_iter().map(|(name, signal)| (name, signal.nrows())).collect();
    Ok(table)
}
