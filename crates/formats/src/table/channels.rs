//! A table as tags over time, however its rows and columns are arranged.

use std::sync::Arc;

use super::cell::{Kind, is_one_of};
use super::quality::Flags;
use super::quantity::{quantity, switch};
use super::{Column, Table, TimeColumn, TimeUnit};
use crate::number::{self, evident_mark, is_number};
use crate::{Error, Result, error::quote, limits};

/// What a table holds of one signal at one time.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub enum Reading {
    /// A finite number.
    Value(f64),
    /// Nothing was logged, so the signal may not have changed.
    Absent,
    /// Something was logged that cannot be used, for this reason.
    Bad(Box<str>),
}

impl Reading {
    /// The number, if there is one.
    pub fn value(&self) -> Option<f64> {
        if let Self::Value(value) = self { Some(*value) } else { None }
    }
}

/// One signal's readings.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Channel {
    /// Its heading or its tag.
    pub name: String,
    /// The column of its readings, from 1.
    pub column: usize,
    /// In the order of the file.
    pub readings: Vec<Reading>,
    /// The row of data of each reading, from 0. `None` if it has one in every row.
    pub rows: Option<Vec<usize>>,
    /// Its column of time, which has an entry for every row of data.
    pub clock: Option<Arc<TimeColumn>>,
}

/// What to take as given in reading channels.
#[derive(Debug, Clone, Copy, Default)]
#[doc(hidden)]
pub struct ChannelOptions<'a> {
    /// The one column of time.
    pub time: Option<&'a Column>,
    /// The unit of its numbers.
    pub unit: Option<TimeUnit>,
    /// Whether no column is taken for time.
    pub ignores_time: bool,
    /// Whether readings are kept whatever their quality flags say.
    pub ignores_flags: bool,
}

impl Table {
    /// The signals that `columns` name: columns of the table, or else tags in one of its columns.
    #[doc(hidden)]
    pub fn channels(&self, columns: &[Column], options: ChannelOptions<'_>) -> Result<Vec<Channel>> {
        self.check_rows_within(usize::MAX)?;
        let signals: Vec<(String, usize, Option<Vec<usize>>)> = match self.find_all(columns) {
            Ok(found) => found.into_iter().map(|column| (self.name(column), column, None)).collect(),
            Err(error) => {
                limits::check(columns.len(), limits::MAX_TABLE_COLUMNS, "selected columns")?;
                let tags = self.tags(columns).unwrap_or_else(|| Err(self.with_tags(error, columns)))?;
                tags.into_iter().map(|tag| (tag.name, tag.column, Some(tag.rows))).collect()
            }
        };
        let found: Vec<usize> = signals.iter().map(|(_, column, _)| *column).collect();
        let mut clocks = match options.ignores_time {
            true => vec![None; found.len()],
            false => self.clocks(&found, options.time, options.unit)?,
        };
        if let (Some((.., Some(rows))), [None, ..], false) =
            (signals.first(), &clocks[..], options.ignores_time)
        {
            clocks.fill(self.clock_of_tag(rows, options.unit));
        }
        let flags = if options.ignores_flags { Vec::new() } else { self.flags(&found) };
        let cut = self.cut_column();
        let channel = |((name, column, rows), clock): ((String, usize, Option<Vec<usize>>), _)| {
            let mut readings = self.read_column(column, rows.as_deref(), &name, &flags, usize::MAX)?;
            let is_last = rows.as_ref().is_none_or(|rows| rows.last() == Some(&(self.layout.rows.len() - 1)));
            if let Some(last) = readings.last_mut().filter(|_| is_last && cut == Some(column + 1)) {
                *last = Reading::Bad("the last line seems cut".into());
            }
            let channel = Channel { name, column: column + 1, readings, rows, clock };
            self.check_one_series(&channel).map(|()| channel)
        };
        signals.into_iter().zip(clocks).map(channel).collect()
    }

    fn with_tags(&self, error: Error, columns: &[Column]) -> Error {
        let hint = match columns.first() {
            Some(first @ Column::Name(name)) if self.find_all(std::slice::from_ref(first)).is_err() => {
                self.hint_at_tags(name)
            }
            _ => None,
        };
        hint.map_or(error.clone(), |hint| Error::new(format!("{}{hint}", error.message())))
    }

    /// The readings in some rows of a column, or in all. A cell that is mistyped is an error in the first
    /// `checked` rows, and a bad reading after them.
    pub(super) fn read_column(
        &self,
        column: usize,
        rows: Option<&[usize]>,
        name: &str,
        flags: &[Flags],
        checked: usize,
    ) -> Result<Vec<Reading>> {
        let count = rows.map_or(self.layout.rows.len(), <[usize]>::len);
        let indices = || (0..count).map(|at| rows.map_or(at, |rows| rows[at]));
        let cells = || indices().map(|index| self.row(index).cell(column));
        // Among numbers, `open` is a broken sensor and `5%` a slip of the hand.
        let sample = || cells().filter(|cell| !cell.is_empty()).take(1000);
        let numbers = sample().filter(|cell| is_number(cell)).count();
        let are_switches = sample().filter(|cell| switch(cell).is_some()).count() > numbers
            || sample().filter(|cell| is_number(cell)).all(|cell| matches!(cell, "0" | "1"));
        let mut quantities = sample().filter_map(quantity).peekable();
        let unit = quantities
            .peek()
            .map(|first| (first.unit, first.exponent))
            .filter(|_| quantities.count() > numbers);
        let amount = |cell| quantity(cell).filter(|own| unit.is_some_and(|(unit, _)| unit == own.unit));
        let mark = self.decimal.or_else(|| {
            let typed = cells().filter(|cell| !self.is_exact(cell));
            typed.map(|cell| amount(cell).map_or(cell, |own| own.amount)).find_map(evident_mark)
        });
        let flags = self.flags_of(column, flags);
        let is_blank = |cell: &str| cell.is_empty() || is_one_of(cell, &["nan"]);
        // A tag's row with no value says that the reading was lost, unless such rows are the table's habit.
        let are_blanks_losses = rows.is_some() && 4 * cells().filter(|cell| is_blank(cell)).count() < count;
        let read = |index: usize| {
            let (row, bad) = (self.row(index), |cause: &str| Ok(Reading::Bad(cause.into())));
            let cell = row.cell(column);
            if let Some(flags) = flags.iter().find(|flags| flags.rejects(row.cell(flags.column))) {
                let (flag, heading) = (quote(row.cell(flags.column)), quote(&self.name(flags.column)));
                return bad(&format!("{} is flagged {flag} under {heading}", quote(name)));
            }
            let value = match (amount(cell), switch(cell).filter(|_| are_switches)) {
                _ if self.is_faulty(index) => return bad(self.why_missing(index, column + 1).message()),
                _ if is_blank(cell) && are_blanks_losses => {
                    return bad(&format!("{} has no value", quote(name)));
                }
                _ if is_blank(cell) => return Ok(Reading::Absent),
                (Some(own), _) => {
                    let power = own.exponent - unit.map_or(0, |(_, exponent)| exponent);
                    self.number(own.amount, mark).map(|value| value * 10f64.powi(power)).and_then(|value| {
                        value.is_finite().then_some(value).ok_or_else(|| "is too large".to_owned())
                    })
                }
                (_, Some(position)) => Ok(position),
                _ => self.number(cell, mark),
            };
            match value {
                Ok(value) => Ok(Reading::Value(value)),
                Err(_) if index >= checked || self.may_lack(index, column) => {
                    bad(&format!("{} under {} is not a reading", quote(cell), quote(name)))
                }
                Err(_) if unit.is_some() && quantity(cell).is_some() => Err(self.refuse_cell(
                    row,
                    column,
                    "has another unit than the cells above; use one throughout",
                )),
                Err(cause) => Err(self.refuse_cell(row, column, &cause)),
            }
        };
        indices().map(read).collect()
    }

    /// The columns that hold data: numbers, but no time, no count of the rows and no flags.
    #[doc(hidden)]
    pub fn data_columns(&self, time: Option<&TimeColumn>) -> Vec<Column> {
        let flags = self.flags(&[]);
        let is_data = |at: &usize| {
            let is_switch = || self.rows().take(1).any(|row| switch(row.cell(*at)).is_some());
            (self.kind_of(*at) == Kind::Number || is_switch())
                && time.is_none_or(|time| time.column != at + 1)
                && !self.names_time(*at)
                && !self.is_counter(*at)
                && flags.iter().all(|flags| flags.column != *at)
        };
        (0..self.width()).filter(is_data).map(|at| Column::Number(at + 1)).collect()
    }

    /// Whether the column numbers the rows, under a heading that says so or says nothing.
    pub(super) fn is_counter(&self, column: usize) -> bool {
        const NAMES: [&str; 12] =
            ["", "unnamed: 0", "step", "sample", "index", "row", "k", "n", "id", "no", "nr", "#"];
        let counts = || self.rows().filter_map(|row| number::plain(row.cell(column)));
        self.heading(column).is_some_and(|name| is_one_of(name.trim_end_matches('.'), &NAMES))
            && counts().next().is_some()
            && counts().all(|count| count.fract() == 0.0)
            && counts().is_sorted_by(|one, next| one < next)
    }
}
