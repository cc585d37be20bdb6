//! A matrix saved as a table.

use super::cell::{Kind, counts_from, has_mark, is_one_of, kind};
use super::{Purpose, Table, TableOptions};
use crate::{Array, Error, Result, limits};

pub(crate) fn parse_matrix(text: &str, file: &str) -> Result<Array> {
    let table = Table::parse_for(text, file, &TableOptions::default(), Purpose::Matrix)?;
    let is_margin = |&column: &usize| table.rows().all(|row| row.cell(column).is_empty());
    let margin = (0..table.width()).take_while(is_margin).count();
    let first = margin + usize::from(is_index(&table, margin)?);
    let columns = first..table.width();
    let shape = [table.layout.rows.len(), columns.len()];
    limits::entries(&shape)?;
    let values = columns.map(|column| table.numbers(column)).collect::<Result<Vec<_>>>()?;
    Array::from_shape(&shape, values.concat(), true).map(Array::unwrap_single)
}

/// Whether the column labels the rows. An error if it may as well hold entries.
fn is_index(table: &Table, column: usize) -> Result<bool> {
    let (height, width) = (table.layout.rows.len(), table.width() - column);
    let labels = || table.rows().map(|row| row.cell(column));
    let heading = table.layout.headings.first().and_then(|names| names.get(column));
    if width < 2 {
        return Ok(false);
    }
    let are_words = labels().all(|label| kind(label) == Kind::Word) && (height > 1 || heading.is_some());
    if are_words || heading.is_some_and(|name| is_one_of(name, &["", "Unnamed: 0", "index", "row"])) {
        return Ok(true);
    }
    let counts = counts_from(0, labels()) || (counts_from(1, labels()) && (heading.is_some() || height > 2));
    let are_floats = table.rows().all(|row| row.cells().skip(column + 1).all(has_mark));
    if counts && height > 1 && (are_floats || width == height + 1) {
        let error = Error::new(
            "this column may hold entries or may number the rows; if it holds entries, write them with a \
             decimal mark, such as 1.0, and if not, delete it (in pandas, index=False)",
        );
        return Err(table.lines().take(1).fold(error, Error::at_line).at_column(column + 1));
    }
    Ok(false)
}
