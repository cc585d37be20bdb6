//! The Matrix Market exchange format.

use crate::binary::{Budget, densify};
use crate::{Array, Error, Result, error::quote, limits, number};

/// An entry as the file stores it, with its row and column counted from 0.
pub(crate) struct Entry {
    pub(crate) row: usize,
    pub(crate) column: usize,
    /// `None` in a file that gives only the pattern.
    pub(crate) value: Option<f64>,
    pub(crate) line: usize,
}

pub(crate) struct Market {
    pub(crate) shape: [usize; 2],
    pub(crate) entries: Vec<Entry>,
    /// What an entry is multiplied by across the diagonal, if only one triangle is stored.
    mirror: Option<f64>,
}

pub(crate) fn is_match(text: &str) -> bool {
    let banner = text.trim_start().strip_prefix('%').map(|rest| rest.trim_start_matches(['%', ' ']));
    banner.and_then(|rest| rest.get(..12)).is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

impl Market {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
        let banner = lines.next().map_or(String::new(), |(banner, _)| banner.to_lowercase());
        let has = |word: &str| banner.split_whitespace().any(|own| own == word);
        if has("complex") || !has("matrix") || has("coordinate") == has("array") {
            let message =
                "this Matrix Market file must hold a real `matrix`, in `coordinate` or `array` form";
            return Err(Error::new(message).at_line(1));
        }
        let mirror = if has("skew-symmetric") {
            Some(-1.0)
        } else {
            (has("symmetric") || has("hermitian")).then_some(1.0)
        };
        let (is_sparse, is_pattern) = (has("coordinate"), has("pattern"));
        let mut lines = lines.filter(|(line, _)| !line.starts_with('%'));
        let (sizes, line) = lines.next().ok_or_else(|| Error::new("the line with the sizes is missing"))?;
        let sizes = numbers(sizes, 2 + usize::from(is_sparse), line)?;
        let whole = |value: f64, least: usize, most: usize, line: usize| {
            let fits = value.fract() == 0.0 && (least as f64..=most as f64).contains(&value);
            let wrong = || Error::new(format!("{value} must be a whole number from {least} to {most}"));
            fits.then_some(value as usize).ok_or_else(|| wrong().at_line(line))
        };
        let side = |at: usize| whole(sizes[at], 1, limits::MAX_MATRIX_ENTRIES, line);
        let shape @ [rows, columns] = [side(0)?, side(1)?];
        if mirror.is_some() && rows != columns {
            return Err(Error::new("a symmetric matrix must be square").at_line(line));
        }
        // An array goes column by column, and leaves out what its symmetry implies.
        let top = move |column: usize| mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
        let mut places = (0..columns).flat_map(|column| (top(column)..rows).map(move |row| (row, column)));
        let count = match is_sparse {
            true => whole(sizes[2], 0, limits::MAX_MATRIX_ENTRIES, line)?,
            false => limits::entries(&shape).map(|_| (0..columns).map(|column| rows - top(column)).sum())?,
        };
        let miscounted =
            |line| Error::new(format!("the file must have {count} entries, as its sizes say")).at_line(line);
        let mut entries = Vec::new();
        for (text, line) in lines {
            let found = numbers(text, if is_sparse { 3 - usize::from(is_pattern) } else { 1 }, line)?;
            let (row, column) = match is_sparse {
                _ if entries.len() == count => return Err(miscounted(line)),
                true => (whole(found[0], 1, rows, line)? - 1, whole(found[1], 1, columns, line)? - 1),
                false => places.next().ok_or_else(|| miscounted(line))?,
            };
            entries.push(Entry { row, column, value: found.get(2 * usize::from(is_sparse)).copied(), line });
        }
        if entries.len() < count {
            return Err(miscounted(line));
        }
        if mirror.is_some()
            && entries.iter().any(|entry| entry.row > entry.column)
            && let Some(above) = entries.iter().find(|entry| entry.row < entry.column)
        {
            let message = "a symmetric file stores one triangle, and this one has both; call it `general`";
            return Err(Error::new(message).at_line(above.line));
        }
        Ok(Self { shape, entries, mirror })
    }

    pub(crate) fn array(&self) -> Result<Array> {
        let triples = self.entries.iter().flat_map(|entry| {
            let (row, column, value) = (entry.row as f64, entry.column as f64, entry.value.unwrap_or(1.0));
            let image = self.mirror.filter(|_| row != column).map(|sign| (column, row, sign * value));
            [(row, column, value)].into_iter().chain(image)
        });
        densify(&self.shape, triples, &mut Budget::default())?.finite().map(Array::unwrap_single)
    }
}

fn numbers(text: &str, count: usize, line: usize) -> Result<Vec<f64>> {
    let finite = |word| number::plain(word).filter(|value| value.is_finite());
    let found: Option<Vec<f64>> = text.split_whitespace().take(count + 1).map(finite).collect();
    let wrong =
        || Error::new(format!("expected {count} finite numbers, but found {}", quote(text))).at_line(line);
    found.filter(|found| found.len() == count).ok_or_else(wrong)
}
