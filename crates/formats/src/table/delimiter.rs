//! Finding the delimiter, by trying each on the start of the file.

use super::Purpose;
use super::cell::{Kind, kind};
use super::grid::{Grid, NONE, Row, SPACES};
use super::quantity::is_reading;
use crate::number::{is_fragment, is_number};
use crate::{Error, Result};

const SAMPLE_ROWS: usize = 2000;

/// The delimiter that a first line such as `sep=;` declares, and the text from the end of that line.
pub(super) fn declared(text: &str) -> Option<(char, &str)> {
    let (line, rest) = text.split_at(text.find('\n')?);
    let (key, value) = line.trim_start_matches('"').split_at_checked(4)?;
    Some((value.chars().next().filter(|_| key.eq_ignore_ascii_case("sep="))?, rest))
}

struct Trial {
    delimiter: char,
    grid: Grid,
    /// The rows that this delimiter cuts into something like data.
    data: Vec<usize>,
    /// Why the cutting stopped early. A wrong delimiter often does.
    failure: Option<Error>,
}

impl Trial {
    fn new(text: &str, delimiter: char) -> Self {
        let mut grid = Grid::default();
        let failure = grid.split(text, delimiter, SAMPLE_ROWS).err();
        let is_data = |row: Row| {
            let is_stray = |cell: &str| cell.ends_with([',', ';']) || cell.starts_with([',', ';']);
            let is_cut = match delimiter {
                NONE => true,
                '\t' => row.cells().filter(|cell| !cell.is_empty()).count() > 1 && !row.cells().any(is_stray),
                SPACES => {
                    row.width() > 1 && row.cells().all(|cell| !cell.contains([',', ';']) || is_number(cell))
                }
                _ => row.len() > 1,
            };
            !row.is_comment() && is_cut && row.cells().any(is_reading)
        };
        let data = (0..grid.len()).filter(|&index| is_data(grid.row(index))).collect();
        Self { delimiter, grid, data, failure }
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.data.iter().map(|&index| self.grid.row(index))
    }

    /// Whether a row of names above the data is as wide as the data.
    fn has_header(&self) -> bool {
        let Some(&middle) = self.data.get(self.data.len() / 2) else { return false };
        let is_names = |row: Row| row.cells().all(|cell| matches!(kind(cell), Kind::Word | Kind::Empty));
        // The last cell of the row that stands for the data may be empty.
        let widths = [self.grid.row(middle).width(), self.grid.row(middle).len()];
        self.grid.rows().take(middle).any(|row| widths.contains(&row.width()) && is_names(row))
    }

    fn is_all_numbers(&self) -> bool {
        self.rows().all(|row| row.cells().all(is_number))
    }

    fn ambiguous(&self, other_reading: &str, purpose: Purpose) -> Error {
        let parted = if self.delimiter == ',' { "commas" } else { "spaces" };
        let fix = match purpose {
            Purpose::Table => "set the options `delimiter` and `decimal`",
            _ => "write the numbers with a decimal point, such as 2.0, and no thousands separator",
        };
        let error = Error::new(format!("ambiguous: columns parted by {parted}, or {other_reading}; {fix}"));
        self.rows().next().map(Row::line).into_iter().fold(error, Error::at_line)
    }
}

pub(super) fn detect(text: &str, purpose: Purpose, has_decimal_point: Option<bool>) -> Result<char> {
    let [tab, semicolon, bar, comma, spaces, none] =
        ['\t', ';', '|', ',', SPACES, NONE].map(|d| Trial::new(text, d));
    let best =
        [&tab, &semicolon, &bar, &comma, &spaces, &none].map(|trial| trial.data.len()).into_iter().max();
    if let Some(failure) = [&tab, &semicolon, &comma].into_iter().find_map(|trial| trial.failure.clone())
        && best == Some(0)
    {
        return Err(failure);
    }
    let is_likely = |trial: &Trial| !trial.data.is_empty() && Some(2 * trial.data.len()) >= best;
    // These never occur within a number, so they leave no doubt.
    if let Some(trial) = [&tab, &semicolon, &bar].into_iter().find(|trial| is_likely(trial)) {
        return Ok(trial.delimiter);
    }
    let commas_cut = is_likely(&comma) && has_decimal_point != Some(false);
    let cut = match (commas_cut, is_likely(&spaces)) {
        (false, false) => return Ok(NONE),
        (true, false) => &comma,
        (false, true) => &spaces,
        (true, true) => match (comma.has_header(), spaces.has_header()) {
            (true, false) => &comma,
            (false, true) => &spaces,
            _ if spaces.is_all_numbers() && !comma.is_all_numbers() => &spaces,
            _ if is_likely(&none) && none.has_header() => return Ok(NONE),
            _ => return Err(comma.ambiguous("by spaces, or numbers that hold these marks", purpose)),
        },
    };
    let is_one_number =
        |row: Row| none.data.binary_search_by_key(&row.line(), |&at| none.grid.row(at).line()).is_ok();
    let has_several_numbers = |row: &Row| row.cells().filter(|cell| is_number(cell)).count() > 1;
    let may_be_one_column = is_likely(&none) && cut.rows().filter(has_several_numbers).all(is_one_number);
    if purpose == Purpose::Edges || !may_be_one_column {
        return Ok(cut.delimiter);
    }
    one_column_or(cut, &none, purpose, has_decimal_point)
}

/// Decides for a file in which every line, such as `1,5` or `1 234`, is also one number.
fn one_column_or(
    cut: &Trial,
    none: &Trial,
    purpose: Purpose,
    has_decimal_point: Option<bool>,
) -> Result<char> {
    let is_clean = none.data.len() <= cut.data.len() && !cut.rows().any(|row| row.cells().any(is_fragment));
    let has_header = cut.has_header();
    if cut.delimiter == ',' && is_clean {
        // Whole-number matrices such as "1,0" over "0,1" are common, and a column of fractions has
        // no "1,0", rarely just two entries, and often a zero before every comma.
        let has_zero = cut.rows().any(|row| row.cell(1) == "0");
        let is_small = cut.data.len() <= 2 && cut.rows().any(|row| row.cell(0) != "0");
        let has_no_grouping = has_decimal_point == Some(true) && cut.rows().any(|row| row.cell(1).len() != 3);
        if has_header || has_no_grouping || (purpose == Purpose::Matrix && (has_zero || is_small)) {
            return Ok(',');
        }
    }
    let is_named_column = none.has_header() && !has_header && (purpose == Purpose::Table || !is_clean);
    if is_named_column || (has_decimal_point == Some(false) && !has_header && !is_clean) {
        return Ok(NONE);
    }
    Err(cut.ambiguous("one column of numbers with a decimal comma or grouped thousands", purpose))
}
