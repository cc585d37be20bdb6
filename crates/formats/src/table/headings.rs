//! The rows that name a table's columns.

use super::Purpose;
use super::TimeUnit;
use super::cell::{Kind, counts_from, has_mark, is_unit, kind};
use super::grid::{CELLS, Row, SPACES};
use super::layout::{Survey, is_label};
use super::time::{hints_at_time, is_time_name};
use crate::number::is_digits;
use crate::{Result, error::quote};

/// Whether `row` numbers its channels, as `x-axis,1,2` does, and the row below it gives their units.
fn numbers_channels(row: Row, below: Row) -> bool {
    let is_name = |cell| is_digits(cell) || kind(cell) == Kind::Word;
    let has_units = TimeUnit::parse(below.cell(0)).is_some() || below.cells().all(is_unit);
    let is_setting = row.width() == 2 && !is_time_name(row.cell(0)) && !hints_at_time(row.cell(0));
    row.line() + 1 == below.line()
        && row.width() == below.width()
        && kind(row.cell(0)) == Kind::Word
        && row.cells().all(is_name)
        && has_units
        && !is_setting
}

/// One name for each column, from rows of headings of which the first has some merged across columns.
fn joined(rows: &[Vec<String>]) -> Option<Vec<String>> {
    let [upper, lower, ..] = rows else { return None };
    let is_merged = upper.windows(2).any(|pair| !pair[0].is_empty() && pair[0] == pair[1]);
    let name = |at: usize| {
        let [upper, lower] = [upper, lower].map(|row| row.get(at).map_or("", String::as_str));
        if upper == lower { upper.into() } else { format!("{upper} {lower}").trim().to_owned() }
    };
    is_merged.then(|| (0..upper.len().max(lower.len())).map(name).collect())
}

impl Survey<'_> {
    /// A row's cells as names. Between spaces, a unit in brackets belongs to the word before it.
    pub(super) fn names(&self, row: Row) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        let may_join = self.delimiter == SPACES && !is_unit(row.cell(0));
        for cell in row.cells() {
            match names.last_mut() {
                Some(name) if may_join && cell.starts_with(['(', '[']) => name.extend([" ", cell]),
                _ => names.push(cell.into()),
            }
        }
        names
    }

    pub(super) fn headings(&self, above: &[usize]) -> Result<Vec<Vec<String>>> {
        let width = self.kinds.len();
        let rows: Vec<Row> = above.iter().rev().take(20).map(|&at| self.grid.row(at)).collect();
        let has_note = |row: Row| {
            row.cell(width).is_empty()
                && row.cells().take(width).all(|cell| kind(cell) == Kind::Word)
                && row.width() > width
        };
        let is_heading = |(at, row): &(usize, &Row)| {
            row.width() >= width.min(2)
                && (is_label(**row) || has_note(**row) || (*at == 1 && numbers_channels(**row, rows[0])))
        };
        let labels: Vec<Row> = rows.iter().enumerate().filter(is_heading).map(|(_, row)| *row).collect();
        let spans = |row: &Row| match self.delimiter {
            SPACES => self.names(*row).len() == width,
            _ => row.len() >= width,
        };
        let mut headings: Vec<Row> = labels.iter().copied().filter(spans).collect();
        if let Some(row) = labels.first().filter(|row| headings.is_empty() && self.names(**row).len() < width)
        {
            return Err(row.error(format!(
                "{} names stand above {width} columns; name every column, put # before a title, or, if the \
                 numbers hold commas or spaces, quote them or set the options `delimiter` and `decimal`",
                self.names(*row).len()
            )));
        }
        // The header is the top row of the lowest block that is not just units.
        let is_units = |row: &Row| row.cells().filter(|cell| is_unit(cell)).count() * 2 >= row.width();
        headings.sort_by_key(is_units);
        let is_stacked =
            |pair: &&[Row]| pair[1].line() + 1 == pair[0].line() && pair[1].width() >= pair[0].width();
        let top = headings
            .windows(2)
            .take_while(|pair| width > 1 && is_stacked(pair) && !is_units(&pair[1]))
            .count();
        if top > 0 {
            headings[..=top].reverse();
        }
        let mut names: Vec<Vec<String>> = headings.into_iter().map(|row| self.names(row)).collect();
        if let Some(joined) = joined(&names).filter(|_| top > 0) {
            names.insert(0, joined);
        }
        Ok(names)
    }

    /// Whether the first row of `body` is a header in spite of its numbers. An error if it may be either.
    pub(super) fn is_numeric_header(&self, body: &[usize]) -> Result<bool> {
        let (first, width) = (self.grid.row(body[0]), self.kinds.len());
        let below = || body[1..].iter().map(|&at| self.grid.row(at));
        if body.len() == 1 {
            return Ok(false);
        }
        let words: Vec<usize> = self.misfits(first, Kind::Word).collect();
        if let Some(&column) = words.first() {
            if words.len() > 1 || self.kinds[column] == Kind::Stamp || is_time_name(first.cell(column)) {
                return Ok(true);
            }
            let message = format!(
                "{} stands among numbers, so this line may be a header or mistyped data; mend the number, or \
                 start every column's name with a letter",
                quote(first.cell(column))
            );
            return Err(first.error(message).at_column(column + 1));
        }
        // pandas numbers the columns from 0, and leaves the cell above its index empty.
        let has_index = below().any(|row| !row.cell(0).is_empty())
            && (self.kinds[0] != Kind::Number || counts_from(0, below().map(|row| row.cell(0))));
        if first.cell(0).is_empty() && has_index && counts_from(0, first.cells().skip(1)) {
            return Ok(true);
        }
        let skipped = usize::from(self.kinds[0] != Kind::Number || first.cell(0).is_empty());
        let names: Option<Vec<usize>> = first.cells().skip(skipped).map(|cell| cell.parse().ok()).collect();
        let Some(names) = names.filter(|names| !names.is_empty() && names.is_sorted_by(|a, b| a < b)) else {
            return Ok(false);
        };
        let cells = || below().flat_map(|row| row.cells().skip(skipped));
        let (is_count, are_floats) = (names.iter().copied().eq(0..names.len()), cells().all(has_mark));
        // Only a writer that keeps ".0" would have marked the first row too, had it been data.
        let keeps_zeros = cells().any(|cell| cell.ends_with(".0"));
        let is_square = width > 2 && body.len() == width + 1;
        let is_doubtful = match self.purpose {
            Purpose::Edges => {
                is_count && width == 3 && below().all(|row| has_mark(row.cell(2)) && !has_mark(row.cell(0)))
            }
            _ if is_count && are_floats && width > 1 && body.len() > 2 && (keeps_zeros || is_square) => {
                return Ok(true);
            }
            Purpose::Matrix if is_count => are_floats || width > 2 || (width == 2 && body.len() > 2),
            _ if is_count => {
                are_floats || (width > 2 && counts_from(0, below().take(2).map(|row| row.cell(0))))
            }
            _ => are_floats && names.len() > 1 && body.len() > 3,
        };
        // A sheet cannot write 1.0 for 1, so there the row is data, and the table notes the doubt.
        if is_doubtful && self.delimiter != CELLS {
            return Err(first.error(
                "this line may be data or may number the columns; if it is data, write its numbers with a \
                 decimal mark, such as 1.0, and if not, delete it (in pandas, header=False)",
            ));
        }
        Ok(false)
    }
}
