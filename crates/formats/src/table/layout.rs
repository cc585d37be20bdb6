//! Telling a table's data from the titles, headings, units and footers around it.

use std::collections::BTreeMap;

use super::Purpose;
use super::cell::{Kind, is_failure, is_summary, is_unit, kind};
use super::grid::{CELLS, Grid, Row, SPACES};
use super::quantity::is_reading;
use crate::number::{has_fraction, is_number};
use crate::{Error, Result, error::quote};

/// How many rows, spread over the file, decide the width and what each column holds.
const SAMPLE_ROWS: usize = 1000;

#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// The rows that may name the columns, the likeliest first.
    pub(super) headings: Vec<Vec<String>>,
    /// The index in the grid of each row of data.
    pub(super) rows: Vec<usize>,
    pub(super) after_gap: Vec<bool>,
    /// What each column mostly holds.
    pub(super) kinds: Vec<Kind>,
    /// The rows of data that cannot be trusted, by their index in the grid.
    pub(super) faults: BTreeMap<usize, Fault>,
}

#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub(super) error: Error,
    /// Whether the row only lacks cells, so that a log can do without it.
    pub(super) is_gap: bool,
}

pub(super) struct Survey<'a> {
    pub(super) grid: &'a Grid,
    pub(super) delimiter: char,
    pub(super) purpose: Purpose,
    pub(super) kinds: Vec<Kind>,
    /// The usual number of cells in a row of data, empty ones included.
    cells: usize,
}

impl Layout {
    pub(super) fn find(grid: &Grid, delimiter: char, purpose: Purpose) -> Result<Self> {
        let filled: Vec<usize> = (0..grid.len()).filter(|&at| is_filled(grid.row(at))).collect();
        let survey = Survey::new(grid, &filled, delimiter, purpose)?;
        let (mut headings, mut start) = match super::preamble::channel_settings(grid, &filled) {
            Some(found) => found,
            None => {
                let start = survey.start(&filled);
                (survey.headings(&filled[..start])?, start)
            }
        };
        let end = survey.end(&filled, start);
        if headings.is_empty() && survey.is_numeric_header(&filled[start..end])? {
            headings.push(survey.names(grid.row(filled[start])));
            start += 1;
        }
        if headings.is_empty() {
            let comments = (0..filled[start]).rev().map(|at| grid.row(at)).filter(|row| row.is_comment());
            let names = comments.filter(|&row| is_label(row)).map(|row| survey.names(row));
            headings.extend(names.filter(|names| names.len() == survey.kinds.len()).take(1));
        }
        let mut layout = Self {
            headings,
            rows: Vec::new(),
            after_gap: Vec::new(),
            kinds: survey.kinds.clone(),
            faults: BTreeMap::new(),
        };
        layout.collect(&survey, &filled[..start], filled[start]..=filled[end - 1])?;
        Ok(layout)
    }

    /// The layout of a grid that holds nothing but data.
    pub(super) fn of_columns(grid: &Grid, names: Vec<String>) -> Result<Self> {
        let rows: Vec<usize> = (0..grid.len()).collect();
        let kinds = Survey::new(grid, &rows, CELLS, Purpose::Table)?.kinds;
        Ok(Self {
            headings: vec![names],
            after_gap: vec![false; rows.len()],
            rows,
            kinds,
            faults: BTreeMap::new(),
        })
    }

    fn collect(
        &mut self,
        survey: &Survey,
        above: &[usize],
        body: std::ops::RangeInclusive<usize>,
    ) -> Result<()> {
        let grid = survey.grid;
        let named = self.headings.iter().map(Vec::len).max().unwrap_or(0);
        let repeats = |row: Row| {
            let is_above = || above.iter().rev().take(20).any(|&at| grid.row(at).cells().eq(row.cells()));
            let is_heading = || self.headings.first().is_some_and(|names| *names == survey.names(row));
            !is_number(row.cell(0)) && (is_above() || (row.is_comment() && is_heading()))
        };
        let (mut gap, mut blanks) = (false, Vec::new());
        for at in body {
            let row = grid.row(at);
            if repeats(row) || (row.is_comment() && row.width() == self.kinds.len() && survey.fits(row)) {
                gap = true;
            } else if is_filled(row) {
                if let Err(error) = survey.check(row, named, gap) {
                    self.faults.insert(at, Fault { error, is_gap: survey.is_short(row) || is_label(row) });
                }
                self.after_gap.push(std::mem::take(&mut gap) && !self.rows.is_empty());
                self.rows.push(at);
            } else if !row.is_comment() {
                gap = true;
                blanks.push(at);
            }
        }
        if let [.., before, last] = self.rows[..]
            && grid.row(last).cell(0).is_empty()
            && !grid.row(before).cell(0).is_empty()
            && (self.kinds[0] == Kind::Stamp || last > before + 1)
        {
            let message =
                "the last row has no first cell and may hold totals; fill the cell in or delete the row";
            self.faults
                .entry(last)
                .or_insert(Fault { error: grid.row(last).error(message).at_column(1), is_gap: true });
        }
        let is_double_spaced = self.rows.len() > 2 && self.rows.windows(2).all(|pair| pair[1] - pair[0] == 2);
        if self.rows.is_empty() {
            return Err(no_numbers());
        } else if is_double_spaced && !blanks.is_empty() {
            self.after_gap.fill(false);
        } else if self.kinds.len() == 1 && !blanks.is_empty() {
            for at in blanks {
                let error =
                    grid.row(at).error("the cell is empty; fill it in or delete the line").at_column(1);
                self.faults.insert(at, Fault { error, is_gap: true });
                self.rows.push(at);
            }
            self.rows.sort_unstable();
            self.after_gap = vec![false; self.rows.len()];
        }
        Ok(())
    }
}

fn no_numbers() -> Error {
    Error::new("no rows of numbers were found; check the file and its `delimiter`")
}

fn is_prose(cell: &str) -> bool {
    cell.contains(' ') && cell.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 2)
}

fn is_filled(row: Row) -> bool {
    !row.is_comment() && row.width() > 0
}

/// Whether the row holds words and no data. A dash may stand for "no unit".
pub(super) fn is_label(row: Row) -> bool {
    let is_data = |cell| cell != "-" && !matches!(kind(cell), Kind::Word | Kind::Empty);
    !row.cells().any(is_data) && row.cells().any(|cell| kind(cell) == Kind::Word)
}

/// The commonest value, and of equally common ones the first.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut counts = BTreeMap::new();
    for (at, value) in values.enumerate() {
        counts.entry(value).or_insert((0, std::cmp::Reverse(at))).0 += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(value, _)| value)
}

impl<'a> Survey<'a> {
    fn new(grid: &'a Grid, filled: &[usize], delimiter: char, purpose: Purpose) -> Result<Self> {
        let spread = filled.iter().step_by(filled.len() / SAMPLE_ROWS + 1).map(|&at| grid.row(at));
        let mut sample: Vec<Row> = spread.filter(|row| row.cells().any(is_reading)).collect();
        // Lines such as "Sample rate;10" must not outvote a short table.
        let is_unlabelled = |row: &Row| !matches!(kind(row.cell(0)), Kind::Word | Kind::Empty);
        if sample.iter().filter(|row| is_unlabelled(row)).count() > 1 {
            sample.retain(is_unlabelled);
        }
        if sample.is_empty() {
            return Err(no_numbers());
        }
        let width = commonest(sample.iter().map(|row| row.width()));
        let column_kind = |column| {
            let count = |wanted| sample.iter().filter(|row| kind(row.cell(column)) == wanted).count();
            let (numbers, stamps, words) = (count(Kind::Number), count(Kind::Stamp), count(Kind::Word));
            match numbers.max(stamps) {
                most if most == 0 || most < words => Kind::Word,
                most if most == numbers => Kind::Number,
                _ => Kind::Stamp,
            }
        };
        let cells = commonest(sample.iter().map(|row| row.len()));
        Ok(Self { grid, delimiter, purpose, kinds: (0..width).map(column_kind).collect(), cells })
    }

    /// The columns of numbers or timestamps in which this row has a cell of kind `found`.
    pub(super) fn misfits(&self, row: Row, found: Kind) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(move |&at| self.kinds[at] != Kind::Word && kind(row.cell(at)) == found)
    }

    fn fits(&self, row: Row) -> bool {
        let has = |found| self.misfits(row, found).next().is_some();
        row.cells().any(is_reading) && !has(Kind::Word) && !has(Kind::Empty)
    }

    /// Where in `filled` the data start: after the last title or heading above the first sound row.
    fn start(&self, filled: &[usize]) -> usize {
        let rows = || filled.iter().map(|&at| self.grid.row(at));
        let is_lone = |row: Row| row.width() == 1 && row.len() != self.cells && self.kinds.len() > 1;
        // Dashes with no timestamp say "no unit". With one, they are missing readings.
        let is_unitless =
            |row: Row| self.kinds[0] == Kind::Stamp && row.cells().all(|cell| matches!(cell, "" | "-"));
        let is_banner =
            |row: Row| is_lone(row) && (kind(row.cell(0)) == Kind::Stamp || is_prose(row.cell(0)));
        // An oscilloscope puts its settings to the right of its units.
        let is_units = |row: Row| {
            row.width() > self.kinds.len()
                && row.cells().take(self.kinds.len()).all(|cell| kind(cell) == Kind::Word)
        };
        let is_title = |row: Row| is_label(row) || is_unitless(row) || is_banner(row) || is_units(row);
        let is_data = |row: Row| {
            let is_text = self.is_short(row) || self.misfits(row, Kind::Word).next().is_some();
            !is_title(row) && !is_text && !matches!(kind(row.cell(0)), Kind::Word | Kind::Empty)
        };
        let anchor = rows().position(|row| self.fits(row) || is_data(row));
        let anchor = anchor.or_else(|| rows().position(|row| !is_title(row))).unwrap_or(0);
        // Under a header, a row of bad readings must not pass for a row of units.
        let is_bad_reading = |index: usize| {
            let row = self.grid.row(filled[index]);
            let is_under_header =
                index > 0 && filled[index - 1] + 1 == filled[index] && row.width() == self.kinds.len();
            is_under_header
                && row.cells().all(|cell| is_failure(cell) || (has_fraction(cell) && !is_unit(cell)))
        };
        let is_above = |&index: &usize| is_title(self.grid.row(filled[index])) && !is_bad_reading(index);
        (0..anchor).rfind(is_above).map_or(0, |title| title + 1)
    }

    /// Where in `filled` the footer starts.
    fn end(&self, filled: &[usize], start: usize) -> usize {
        // On a sheet, a table may have empty columns to its left.
        let first = filled
            .get(start)
            .and_then(|at| self.grid.row(*at).cells().position(|cell| !cell.is_empty()))
            .unwrap_or(0);
        let is_footer = |index: usize| {
            let row = self.grid.row(filled[index]);
            let is_apart = filled[index] > filled[index - 1] + 1;
            let is_other_width = row.width() != self.kinds.len();
            let starts_with_word = self.misfits(row, Kind::Word).next() == Some(0);
            (self.purpose == Purpose::Table && (0..=first).any(|at| is_summary(row.cell(at))))
                || (is_label(row) && (is_apart || (is_other_width && (starts_with_word || row.len() == 1))))
                || (starts_with_word && is_apart && is_other_width)
        };
        (start + 1..filled.len()).rfind(|&index| !is_footer(index)).unwrap_or(start) + 1
    }

    /// The number of cells up to the last column of numbers or timestamps.
    fn needed(&self) -> usize {
        self.kinds.iter().rposition(|&kind| kind != Kind::Word).map_or(0, |last| last + 1)
    }

    fn is_short(&self, row: Row) -> bool {
        if self.delimiter == SPACES { row.width() < self.kinds.len() } else { row.len() < self.needed() }
    }

    /// Refuses a row whose cells may have slipped into other columns, or that sums up other rows.
    fn check(&self, row: Row, named: usize, follows_gap: bool) -> Result<()> {
        let width = self.kinds.len();
        if self.purpose == Purpose::Edges {
            return Ok(());
        }
        let (needed, is_short) = (self.needed(), self.is_short(row));
        // A number that was cut at a comma leaves a part with no point. Without one, the row merely has
        // readings that are logged less often.
        let has_whole_number = || row.cells().any(|cell| is_number(cell) && !cell.contains('.'));
        // A channel with a clock of its own may end before the others do.
        let has_more_channels = row.len() == named && named >= self.cells + 2;
        let has_slipped = !has_more_channels
            && row.len() != self.cells
            && row.cells().skip(needed).any(is_number)
            && has_whole_number();
        if self.delimiter != CELLS && (is_short || has_slipped || row.width() > width.max(named)) {
            let found = if is_short { row.width() } else { row.width().max(row.len().min(self.cells + 1)) };
            let message = format!(
                "this row has {found} cells where others have {width}; mend it, or, if the numbers hold commas \
                 or spaces, quote them or set the options `delimiter` and `decimal`"
            );
            return Err(row.error(message).at_column(found.min(width) + 1));
        }
        let is_labelled = self.misfits(row, Kind::Word).next() == Some(0) && row.cells().any(is_number);
        if is_labelled && (follows_gap || is_summary(row.cell(0)) || self.kinds[0] == Kind::Stamp) {
            let message = format!(
                "{} seems to label a summary, not data; delete the row or mend the cell",
                quote(row.cell(0))
            );
            return Err(row.error(message).at_column(1));
        }
        Ok(())
    }
}
