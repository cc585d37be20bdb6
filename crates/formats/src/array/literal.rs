//! MATLAB matrix literals.

use nalgebra::DMatrix;

use crate::{Error, Result, array::from_rows, error::quote, limits, number};

/// Parses a MATLAB literal such as `[1 0.1; 0 1]`.
///
/// Spaces or commas part the entries, and semicolons or line ends part the rows. `%` starts a comment,
/// `...` continues a row, and a final `'` transposes. Expressions are refused.
pub fn parse_literal(text: &str) -> Result<DMatrix<f64>> {
    limits::check(text.len(), limits::MAX_DOCUMENT_BYTES, "bytes in a matrix literal")?;
    let mut code = String::new();
    for line in text.lines() {
        let line = line.split('%').next().unwrap_or_default();
        code.extend(line.split_once("...").map_or([line, "\n"], |(start, _)| [start, " "]));
    }
    let code = code.trim().trim_end_matches(';').trim_end();
    let untransposed = code.strip_suffix(".'").or(code.strip_suffix('\''));
    let bracketed = untransposed.unwrap_or(code);
    let inside = match bracketed.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(inside) => inside,
        None if number::plain(bracketed).is_some() => bracketed,
        None => {
            return Err(Error::new(format!("{} is not a matrix; write one like [1 0.1; 0 1]", quote(text))));
        }
    };
    let rows = inside.split([';', '\n']).map(str::trim).filter(|row| !row.is_empty());
    let rows = rows.enumerate().map(|(index, row)| parse_row(row, index + 1)).collect::<Result<Vec<_>>>()?;
    let matrix = from_rows(&rows)?;
    Ok(if untransposed.is_some() { matrix.transpose() } else { matrix })
}

fn parse_row(row: &str, place: usize) -> Result<Vec<f64>> {
    let fault = |cause: String| Error::new(format!("row {place}: {cause}"));
    // MATLAB would read "0,5 1,5" as four entries, which its writer hardly meant.
    let words = || row.split_whitespace();
    if words().count() > 1 && words().all(number::is_number) && row.contains(',') && !row.contains('.') {
        return Err(fault(format!("{} seems to have decimal commas; write decimal points", quote(row))));
    }
    let mut entries = Vec::new();
    for part in row.strip_suffix(',').unwrap_or(row).split(',') {
        if part.trim().is_empty() {
            return Err(fault("an entry is missing before a comma".into()));
        }
        for word in part.split_whitespace() {
            let unreadable =
                || fault(format!("{} is not a number; write out each entry's value", quote(word)));
            entries.push(number::plain(word).ok_or_else(unreadable)?);
        }
    }
    Ok(entries)
}
