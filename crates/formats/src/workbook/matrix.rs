//! Each sheet as a matrix. Its cells say what is a number, so nothing is ambiguous as it is in text.

use super::{Cell, Sheet, UNCOMPUTED, Value};
use crate::number::{self, Decimal, evident_mark, is_number};
use crate::variables::{Content, Variable};
use crate::{Array, Error, Result, Variables, error::quote, limits};

/// The rows and columns of a sheet that hold a matrix.
struct Block<'a> {
    sheet: &'a Sheet,
    rows: Vec<usize>,
    columns: std::ops::Range<usize>,
}

/// A variable for each sheet, of its name.
pub(crate) fn matrices(sheets: &[Sheet], file: &str) -> Variables {
    let mut blocks: Vec<Option<Block>> = sheets.iter().map(Block::find).collect();
    // pandas heads every sheet with the numbers of its columns, which shows on a square matrix.
    let found = || blocks.iter().flatten();
    let least = if found().count() > 1 && found().all(Block::counts_columns) { 2 } else { 3 };
    let is_headed = |block: &Block| {
        block.counts_columns() && block.columns.len() >= least && block.rows.len() == block.columns.len() + 1
    };
    let are_headed = least == 2 && found().any(is_headed);
    for block in blocks.iter_mut().flatten().filter(|block| are_headed || is_headed(block)) {
        block.rows.remove(0);
    }
    let variable = |(sheet, block): (&Sheet, Option<Block>)| {
        let content = match (&sheet.cells[..], block) {
            ([Cell { value: Value::Flag(flag), .. }], _) => Content::Flag(*flag),
            (_, Some(block)) => Content::Numbers(block.array()),
            (_, None) => Content::Other("a sheet of text"),
        };
        Variable { name: sheet.name.clone(), line: None, content }
    };
    Variables { file: file.into(), entries: sheets.iter().zip(blocks).map(variable).collect() }
}

/// Whether a value is meant as an entry, be it sound or not.
fn is_entry(value: &Value) -> bool {
    match value {
        Value::Text(text) => is_number(text) || number::is_error_value(text),
        _ => true,
    }
}

impl<'a> Block<'a> {
    /// The least rectangle around the entries, less its blank rows and pandas' labels.
    fn find(sheet: &'a Sheet) -> Option<Self> {
        let entries = || sheet.cells.iter().filter(|cell| is_entry(&cell.value));
        let (top, bottom) = (entries().next()?.row, entries().next_back()?.row);
        let columns = entries().map(|cell| cell.column).min()?..entries().map(|cell| cell.column).max()? + 1;
        let inside = sheet.cells.iter().filter(|cell| (top..=bottom).contains(&cell.row));
        let mut rows: Vec<usize> = inside.map(|cell| cell.row).collect();
        rows.dedup();
        let mut block = Self { sheet, rows, columns };
        let (left, is_wide) = (block.columns.start, block.columns.len() > 1);
        let count_from = |first, rows: &[usize]| block.counts(first, rows.iter().map(|row| (*row, left)));
        let text = |column: usize| match block.value(top.checked_sub(1)?, column) {
            Some(Value::Text(text)) => Some(text.to_lowercase()),
            _ => None,
        };
        let is_index = match text(left) {
            Some(heading) => ["index", "row", "unnamed: 0"].contains(&heading.as_str()),
            None => text(left + 1).is_some() && (0..2).any(|first| count_from(first, &block.rows)),
        };
        // Numbers of the columns have a gap or a word above the labels of the rows.
        let corner_is_empty = block.value(top, left).is_none_or(|corner| !is_entry(corner));
        let numbers_both = |first| {
            count_from(first, &block.rows[1..])
                && block.counts(first, block.columns.clone().skip(1).map(|at| (top, at)))
        };
        let has_labels = left > 0
            && block.value(top, left - 1).is_none()
            && block.rows[1..].iter().all(|row| block.value(*row, left - 1).is_some());
        if is_wide && corner_is_empty && block.rows.len() > 1 && (0..2).any(numbers_both) {
            block.rows.remove(0);
            block.columns.start += 1;
        } else if is_wide && is_index {
            block.columns.start += 1;
        } else if has_labels && block.rows.len() > 2 && block.counts_columns() {
            block.rows.remove(0);
        }
        Some(block)
    }

    fn value(&self, row: usize, column: usize) -> Option<&'a Value> {
        let cells = &self.sheet.cells;
        cells
            .binary_search_by_key(&(row, column), |cell| (cell.row, cell.column))
            .ok()
            .map(|at| &cells[at].value)
    }

    fn counts(&self, first: u32, places: impl Iterator<Item = (usize, usize)>) -> bool {
        places
            .zip(first..)
            .all(|((row, column), count)| self.value(row, column) == Some(&Value::Number(count.into())))
    }

    /// Whether the first of several rows is 0, 1, 2 and so on.
    fn counts_columns(&self) -> bool {
        self.rows.len() > 1 && self.counts(0, self.columns.clone().map(|column| (self.rows[0], column)))
    }

    fn array(&self) -> Result<Array> {
        let shape = [self.rows.len(), self.columns.len()];
        limits::entries(&shape)?;
        let mark = self.sheet.cells.iter().find_map(|cell| match &cell.value {
            Value::Text(text) => evident_mark(text),
            _ => None,
        });
        let entry = |(row, column): (usize, usize)| {
            let fault = |cause: &str| {
                let error = Error::new(format!("the cell {} {cause}", address(row, column)));
                Err(error.at_line(row + 1).at_column(column + 1))
            };
            match self.value(row, column) {
                Some(Value::Number(number)) => Ok(*number),
                Some(Value::Flag(flag)) => Ok(f64::from(*flag)),
                Some(Value::Text(text)) => {
                    let mark =
                        evident_mark(text).or(mark).or((!text.contains(',')).then_some(Decimal::Point));
                    let cause = format!("holds the text {}; enter a number", quote(text));
                    mark.and_then(|mark| number::parse(text, mark)).map_or_else(|| fault(&cause), Ok)
                }
                Some(Value::Uncomputed) => fault(UNCOMPUTED),
                None => {
                    fault("is empty, but numbers lie in its row and column; fill it in, or move them away")
                }
            }
        };
        let places = self.rows.iter().flat_map(|row| self.columns.clone().map(|column| (*row, column)));
        Array::from_shape(&shape, places.map(entry).collect::<Result<_>>()?, false).map(Array::unwrap_single)
    }
}

/// A cell's name, such as `B2`.
fn address(row: usize, column: usize) -> String {
    let places = std::iter::successors(Some(column), |place| (place / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|place| char::from(b'A' + (place % 26) as u8)).collect();
    format!("{}{}", letters.into_iter().rev().collect::<String>(), row + 1)
}
