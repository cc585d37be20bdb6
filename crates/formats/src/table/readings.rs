//! Columns that may have gaps, as logs and series do.

use std::collections::BTreeMap;

use super::cell::is_missing;
use super::layout::Fault;
use super::{Column, Reading, Table};
use crate::{Error, Result, error::quote};

/// The numbers in some columns of a table, with their gaps.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Readings {
    /// Each column's heading, or `column N` if it has none.
    pub names: Vec<String>,
    /// Each column's number in the file, from 1.
    pub columns: Vec<usize>,
    /// The finite numbers, column by column, with `None` where a reading is missing.
    pub values: Vec<Vec<Option<f64>>>,
    /// Each row's line in the file, from 1.
    pub lines: Vec<usize>,
    /// Whether each row follows a blank row, a repeated header or a commented-out row. The first never does.
    pub after_gap: Vec<bool>,
    /// Why a reading is bad, by the place of its column in `values` and its row.
    pub causes: BTreeMap<(usize, usize), String>,
}

impl Table {
    /// Reads these columns. A reading is missing if its cell is empty, holds a mark such as `NaN` or `N/A`,
    /// is flagged as bad, or is in a row that ends early. Any other fault is an error in the first `checked` rows, and a
    /// missing reading after them.
    #[doc(hidden)]
    pub fn readings(&self, columns: &[Column], checked: usize) -> Result<Readings> {
        let found = self.find_all(columns)?;
        self.check_rows_within(checked)?;
        let (flags, mut causes) = (self.flags(&found), BTreeMap::new());
        let values = |(place, &column): (usize, &usize)| {
            let readings = self.read_column(column, None, &self.name(column), &flags, checked)?;
            for (row, reading) in readings.iter().enumerate().take(checked) {
                if let Reading::Bad(cause) = reading {
                    causes.insert((place, row), cause.to_string());
                }
            }
            Ok(readings.iter().map(Reading::value).collect())
        };
        Ok(Readings {
            names: found.iter().map(|&column| self.name(column)).collect(),
            columns: found.iter().map(|column| column + 1).collect(),
            values: found.iter().enumerate().map(values).collect::<Result<_>>()?,
            lines: self.lines().collect(),
            after_gap: self.layout.after_gap.clone(),
            causes,
        })
    }

    /// Refuses the first of these rows whose cells may be in the wrong columns.
    pub(super) fn check_rows_within(&self, checked: usize) -> Result<()> {
        let mut faults = self.layout.rows.iter().take(checked).filter_map(|at| self.layout.faults.get(at));
        faults
            .find(|fault| !fault.is_gap)
            .map_or(Ok(()), |fault| Err(fault.error.clone().in_file(&self.file)))
    }

    pub(super) fn numbers_with_gaps(&self, column: usize, checked: usize) -> Result<Vec<Option<f64>>> {
        let read = |(row, number): (usize, Result<Option<f64>>)| match number {
            _ if self.is_faulty(row) => Ok(None),
            Err(_) if row >= checked || self.may_lack(row, column) => Ok(None),
            number => number,
        };
        self.cells_as_numbers(column).enumerate().map(read).collect()
    }

    pub(super) fn is_faulty(&self, row: usize) -> bool {
        self.layout.faults.contains_key(&self.layout.rows[row])
    }

    /// Whether a cell that cannot be read stands for no reading, or was cut off by the end of the file.
    pub(super) fn may_lack(&self, row: usize, column: usize) -> bool {
        let cells = self.grid.row(self.layout.rows[row]);
        is_missing(cells.cell(column)) || (self.ends_abruptly_in(row) && column + 1 == cells.len())
    }

    fn ends_abruptly_in(&self, row: usize) -> bool {
        self.is_unfinished && self.layout.rows[row] + 1 == self.grid.len()
    }

    /// Why the reading in `row`, counted from 0, and `column`, counted from 1, is missing, and where.
    #[doc(hidden)]
    pub fn why_missing(&self, row: usize, column: usize) -> Error {
        let Some(cells) = self.layout.rows.get(row).map(|&at| self.grid.row(at)) else {
            return Error::new("the table has no such row").in_file(&self.file);
        };
        let index = column.saturating_sub(1);
        let name = quote(&self.name(index));
        let cause = match cells.cell(index) {
            _ if self.is_faulty(row) && cells.width() > 0 => "the row is incomplete".into(),
            "" => format!("the cell under {name} is empty"),
            cell => format!("{} under {name} is not a reading", quote(cell)),
        };
        cells.error(cause).at_column(column).in_file(&self.file)
    }

    /// The column, counted from 1, whose last number seems cut: the file ends in it with no line end,
    /// and it has fewer decimals than any above it.
    pub(super) fn cut_column(&self) -> Option<usize> {
        let last = self.rows().last().filter(|_| self.ends_abruptly_in(self.layout.rows.len() - 1))?;
        let column = last.len().checked_sub(1)?;
        let decimals = |cell: &str| cell.rfind(['.', ',']).map_or(0, |mark| cell.len() - mark);
        let above = self.rows().take(self.layout.rows.len() - 1).map(|row| row.cell(column));
        let fewest =
            above.filter(|cell| !is_missing(cell) && !is_missing(last.cell(column))).map(decimals).min()?;
        (decimals(last.cell(column)) < fewest).then_some(column + 1)
    }

    /// Turns the rows of data upside down. Each keeps its line.
    #[doc(hidden)]
    pub fn reverse(&mut self) {
        if let (Some(_), Some(&last)) = (self.cut_column(), self.layout.rows.last()) {
            let error = self.grid.row(last).error("the last line seems cut".to_owned());
            self.layout.faults.entry(last).or_insert(Fault { error, is_gap: true });
        }
        self.layout.rows.reverse();
        self.layout.after_gap.get_mut(1..).unwrap_or_default().reverse();
    }

    /// These columns, with the name of a matrix in a file of arrays replaced by all of its columns.
    #[doc(hidden)]
    pub fn expand(&self, columns: &[Column]) -> Vec<Column> {
        let expand = |column: &Column| {
            let group =
                self.groups.iter().find(|(name, _)| matches!(column, Column::Name(own) if own == name));
            group.map_or(vec![column.clone()], |(_, range)| {
                range.clone().map(|at| Column::Number(at + 1)).collect()
            })
        };
        columns.iter().flat_map(expand).collect()
    }
}
