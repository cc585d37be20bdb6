//! Choosing columns, and reading their numbers.

use super::cell::{Kind, fold, stems};
use super::grid::FORMULA;
use super::grid::{CELLS, Row, SPACES};
use super::quantity::quantity;
use super::{Purpose, Table};
use crate::number::{self, Decimal, evident_mark, is_digits, is_fragment};
use crate::{Error, Result, error::quote, limits, suggest::alternatives};

/// A column of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Column {
    /// By heading. An exact match comes first, then one in another case, then one that leaves out a
    /// trailing unit in brackets and what follows it. It must be the only match of its kind.
    Name(String),
    /// By position, counted from 1.
    Number(usize),
}

impl Column {
    /// Parses one entry of such a list as [`Column::parse_list`] takes.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Result<Self> {
        match &Self::parse_list(text)?[..] {
            [only] => Ok(only.clone()),
            _ => {
                Err(Error::new(format!("{} must be one column; quote a name that has a comma", quote(text))))
            }
        }
    }

    /// Parses a list such as `a,b,3`. Whole numbers are positions; a comma within brackets parts nothing,
    /// and a name in double quotes is always a name.
    pub fn parse_list(list: &str) -> Result<Vec<Self>> {
        let (mut depth, mut is_quoted) = (0_usize, false);
        let items = list.split(|c| {
            match c {
                '"' => is_quoted = !is_quoted,
                '(' | '[' if !is_quoted => depth += 1,
                ')' | ']' if !is_quoted => depth = depth.saturating_sub(1),
                _ => {}
            }
            c == ',' && depth == 0 && !is_quoted
        });
        let column = |item: &str| match item.parse() {
            _ if item.is_empty() => {
                Err(Error::new(format!("a column is missing in the list {}", quote(list))))
            }
            Ok(0) => Err(Error::new("there is no column 0; columns are counted from 1")),
            Ok(number) if is_digits(item) => Ok(Self::Number(number)),
            _ => Ok(Self::Name(item.trim_matches('"').into())),
        };
        items.map(str::trim).map(column).collect()
    }
}

/// The numbers in some columns of a table. There is at least one row, and every number is finite.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// Each column's heading, or `column N` if it has none.
    pub names: Vec<String>,
    /// Each column's number in the file, from 1.
    pub columns: Vec<usize>,
    /// The numbers, row by row.
    pub rows: Vec<Vec<f64>>,
    /// Each row's line in the file, from 1.
    pub lines: Vec<usize>,
    /// Whether each row follows a blank row, a repeated header or a commented-out row. The first never does.
    pub after_gap: Vec<bool>,
}

impl Table {
    /// Reads these columns. An empty or non-numeric cell in one of them is an error.
    pub fn select(&self, columns: &[Column]) -> Result<Selection> {
        let count = self.layout.rows.len();
        self.check_rows()?;
        let found = self.find_all(columns)?;
        let values = found.iter().map(|&column| self.numbers(column)).collect::<Result<Vec<_>>>()?;
        Ok(Selection {
            names: found.iter().map(|&column| self.name(column)).collect(),
            columns: found.iter().map(|column| column + 1).collect(),
            rows: (0..count).map(|row| values.iter().map(|column| column[row]).collect()).collect(),
            lines: self.rows().map(|row| row.line()).collect(),
            after_gap: self.layout.after_gap.clone(),
        })
    }

    pub(super) fn find_all(&self, columns: &[Column]) -> Result<Vec<usize>> {
        let cells = self.layout.rows.len().saturating_mul(columns.len());
        limits::check(cells, limits::MAX_TABLE_CELLS, "selected cells")
            .and_then(|()| columns.iter().map(|column| self.find(column)).collect())
            .map_err(|error| error.in_file(&self.file))
    }

    /// The index from 0 of a column.
    fn find(&self, column: &Column) -> Result<usize> {
        let name = match *column {
            Column::Number(number) if (1..=self.width()).contains(&number) => return Ok(number - 1),
            Column::Number(number) => {
                let width = self.width();
                return Err(Error::new(format!("there is no column {number}; the columns are 1 to {width}")));
            }
            Column::Name(ref name) => name.trim(),
        };
        let folded = fold(name);
        let tests: [&dyn Fn(&str) -> bool; 3] =
            [&|heading| heading == name, &|heading| fold(heading) == folded, &|heading| {
                stems(&fold(heading)).any(|stem| stem == folded)
            }];
        let mut ambiguity = None;
        for (headings, test) in self.layout.headings.iter().flat_map(|row| tests.map(|test| (row, test))) {
            match (0..headings.len()).filter(|&at| test(&headings[at])).collect::<Vec<_>>()[..] {
                [] => {}
                [only] if ambiguity.is_none() => return Ok(only),
                [_] => {}
                [first, second, ..] => {
                    let (name, first, second) = (quote(name), first + 1, second + 1);
                    ambiguity.get_or_insert(Error::new(format!(
                        "{name} matches both column {first} and column {second}; give the full name or the number"
                    )));
                }
            }
        }
        if let Some(error) = ambiguity {
            return self.value_under(&folded).ok_or(error);
        }
        if let Some((_, rows)) = self.left_out.iter().find(|(own, _)| own == name) {
            let (name, usual) = (quote(name), self.layout.rows.len());
            return Err(Error::new(format!(
                "{name} has {rows} steps, and the file's other arrays have {usual}"
            )));
        }
        let hint = match self.layout.headings.first() {
            Some(_) if !self.groups.is_empty() => {
                alternatives(name, &self.groups.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>())
            }
            Some(headings) => {
                let short: Vec<&str> =
                    headings.iter().map(|name| stems(name).last().unwrap_or(name)).collect();
                alternatives(name, &short)
            }
            None => "the file has no header with one name for each column, so give column numbers".into(),
        };
        Err(Error::new(format!("no column {}; {hint}", quote(name))))
    }

    /// Of the columns under one merged heading, such as a tag's time, value and quality, that of its value.
    fn value_under(&self, folded: &str) -> Option<usize> {
        let flags = self.flags(&[]);
        let is_value = |at: &usize| {
            self.kind_of(*at) == Kind::Number
                && !self.may_be_time(*at)
                && flags.iter().all(|own| own.column != *at)
        };
        let row =
            self.layout.headings.iter().skip(1).find(|row| row.iter().any(|name| fold(name) == folded))?;
        let mut values = (0..row.len()).filter(|at| fold(&row[*at]) == folded).filter(is_value);
        values.next().filter(|_| values.next().is_none())
    }

    pub(super) fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let cells = self.optional_numbers(column)?.into_iter().zip(self.rows());
        let empty =
            || format!("the cell under {} is empty; fill it in or delete the row", quote(&self.name(column)));
        cells
            .map(|(value, row)| {
                value.ok_or_else(|| row.error(empty()).at_column(column + 1).in_file(&self.file))
            })
            .collect()
    }

    /// The numbers in a column, counted from 0, with `None` for an empty cell.
    pub(crate) fn optional_numbers(&self, column: usize) -> Result<Vec<Option<f64>>> {
        self.cells_as_numbers(column).collect()
    }

    pub(super) fn cells_as_numbers(&self, column: usize) -> impl Iterator<Item = Result<Option<f64>>> {
        let mark = self.decimal.or_else(|| self.mark_in(column));
        self.rows().map(move |row| match row.cell(column) {
            "" => Ok(None),
            cell => self.number(cell, mark).map(Some).map_err(|cause| self.refuse_cell(row, column, &cause)),
        })
    }

    pub(super) fn refuse_cell(&self, row: Row<'_>, column: usize, cause: &str) -> Error {
        let cell = if row.cell(column) == FORMULA { "the cell".into() } else { quote(row.cell(column)) };
        let message = format!("{cell} under {} {cause}", quote(&self.name(column)));
        row.error(message).at_column(column + 1).in_file(&self.file)
    }

    /// Whether the cell was a number in its file, and so has no decimal mark to doubt or to show.
    pub(super) fn is_exact(&self, cell: &str) -> bool {
        self.delimiter == CELLS && cell.contains('e') && cell.parse().is_ok_and(f64::is_finite)
    }

    /// The decimal mark that the first telling number in a column has.
    fn mark_in(&self, column: usize) -> Option<Decimal> {
        let cells = self.rows().map(|row| row.cell(column)).filter(|cell| !self.is_exact(cell));
        cells.map(|cell| quantity(cell).map_or(cell, |own| own.amount)).find_map(evident_mark)
    }

    /// The decimal mark for a cell such as `1.234` whose own column does not tell.
    fn mark_elsewhere(&self, cell: &str) -> Option<Decimal> {
        let &(point, comma) = self.marks.get_or_init(|| {
            let numeric =
                (0..self.layout.kinds.len()).filter(|&column| self.layout.kinds[column] == Kind::Number);
            let marks: Vec<Decimal> = numeric.filter_map(|column| self.mark_in(column)).collect();
            (marks.contains(&Decimal::Point), marks.contains(&Decimal::Comma))
        });
        // Programs that part columns so, or that write matrices, do not group thousands with points.
        let is_usual = matches!(self.delimiter, ',' | SPACES | CELLS)
            || (self.purpose != Purpose::Table && self.delimiter != ';');
        let expects_point = is_usual && cell.contains('.');
        match (point || expects_point, comma) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// A cell's number, or the rest of a sentence about what is wrong with it.
    pub(super) fn number(&self, cell: &str, mark: Option<Decimal>) -> Result<f64, String> {
        if cell == FORMULA {
            return Err(crate::workbook::UNCOMPUTED.into());
        }
        let mark = if self.is_exact(cell) { Some(Decimal::Point) } else { mark };
        let fix = match self.purpose {
            Purpose::Table => "set the options `delimiter` and `decimal`",
            _ => "write decimal points, no thousands separators, and commas between the numbers",
        };
        let is_guess = self.delimiter == ',' && self.decimal.is_none() && self.layout.headings.is_empty();
        if is_guess && cell != "-0" && is_fragment(cell) {
            return Err(format!(
                "looks like the end of a number with a decimal comma; quote such numbers, or {fix}"
            ));
        }
        if let Some(value) = mark.and_then(|mark| number::parse(cell, mark)) {
            return Ok(value);
        }
        match (number::parse(cell, Decimal::Point), number::parse(cell, Decimal::Comma)) {
            (None, None) if number::plain(cell).is_some() => {
                Err("is not finite; give a finite number".into())
            }
            (None, None) => Err("is not a number; mend the cell or delete the row".into()),
            (Some(point), Some(comma)) if point == comma => Ok(point),
            (Some(point), Some(comma)) => match self.mark_elsewhere(cell) {
                Some(Decimal::Point) => Ok(point),
                Some(Decimal::Comma) => Ok(comma),
                None => Err(format!("is ambiguous: it may be {point} or {comma}; {fix}")),
            },
            _ => {
                let expected = if mark == Some(Decimal::Comma) { "comma" } else { "point" };
                Err(format!(
                    "does not fit the column's `decimal` mark, a {expected}; use one mark throughout"
                ))
            }
        }
    }
}
