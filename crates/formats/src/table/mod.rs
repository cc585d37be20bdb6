//! The one reader of tables: logs, series, matrices as text and edge lists.

mod cell;
mod channels;
mod clocks;
mod dates;
mod delimiter;
mod grid;
mod headings;
mod layout;
mod matrix;
mod preamble;
mod quality;
mod quantity;
mod readings;
mod select;
mod serial;
mod source;
mod stamp;
mod tags;
mod time;
mod unit;

use std::{ops::Range, path::Path, sync::OnceLock};

pub use channels::{Channel, ChannelOptions, Reading};
pub(crate) use matrix::parse_matrix;
pub use readings::Readings;
pub use select::{Column, Selection};
pub use time::{TimeColumn, TimeScale};
pub use unit::TimeUnit;

use crate::{Decimal, Error, Result, limits, text::normalize};
use cell::Kind;
use grid::{CELLS, Grid, Row};
use layout::Layout;

/// What to take as given instead of detecting it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableOptions {
    /// The character between cells. A space stands for any run of spaces and tabs. For a file of one
    /// column, give a character that is not in it, such as `;`.
    pub delimiter: Option<char>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
}

impl TableOptions {
    /// The delimiter that users give as one character, or call `tab` or `space`.
    pub fn parse_delimiter(name: &str) -> Option<char> {
        match name {
            "tab" | "\\t" => Some('\t'),
            "space" => Some(' '),
            _ => name.parse().ok(),
        }
    }
}

/// What the table is to be, which rules out some readings of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Table,
    Matrix,
    Edges,
}

/// Rows of cells, with the header and the data found. Cells become numbers in [`Table::select`].
#[derive(Debug, Clone)]
pub struct Table {
    file: String,
    grid: Grid,
    layout: Layout,
    purpose: Purpose,
    delimiter: char,
    decimal: Option<Decimal>,
    /// Whether some column shows a decimal point, and whether one shows a decimal comma.
    marks: OnceLock<(bool, bool)>,
    /// Whether the text stops with no line end.
    is_unfinished: bool,
    step: Option<f64>,
    notes: Vec<String>,
    /// In a file of arrays, the columns of each.
    groups: Vec<(String, Range<usize>)>,
    /// The arrays that have another length than the table, with theirs.
    left_out: Vec<(String, usize)>,
}

/// The line and the cells of each row that is neither blank nor a comment.
pub(crate) fn cut(text: &str, delimiter: char) -> Result<Vec<(usize, Vec<String>)>> {
    let mut grid = Grid::default();
    grid.split(delimiter::declared(text).map_or(text, |(_, rest)| rest), delimiter, usize::MAX)?;
    let rows = grid.rows().filter(|row| !row.is_comment() && row.width() > 0);
    Ok(rows.map(|row| (row.line(), row.cells().map(String::from).collect())).collect())
}

impl Table {
    /// Reads delimited text, a sheet of an `.xlsx` workbook, or the arrays of a `.mat`, `.npz`, `.npy` or
    /// JSON file. A path of the form `FILE:PART` picks a sheet or a variable.
    pub fn read(path: impl AsRef<Path>, options: &TableOptions) -> Result<Self> {
        Self::read_with_gaps(path, options)?.sound()
    }

    /// The same, but a faulty row is left for [`Table::readings`] to judge.
    #[doc(hidden)]
    pub fn read_with_gaps(path: impl AsRef<Path>, options: &TableOptions) -> Result<Self> {
        source::read(path.as_ref(), options)
    }

    /// The seconds between rows, if the file states them, as oscilloscopes and LabVIEW do.
    #[doc(hidden)]
    pub fn stated_step(&self) -> Option<f64> {
        self.step
    }

    /// The choices made in reading that the user should hear of.
    #[doc(hidden)]
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    fn sound(self) -> Result<Self> {
        self.check_rows().map(|()| self)
    }

    fn check_rows(&self) -> Result<()> {
        self.layout
            .faults
            .values()
            .next()
            .map_or(Ok(()), |fault| Err(fault.error.clone().in_file(&self.file)))
    }

    /// Parses text, which errors will call `name`.
    pub fn parse(text: &str, name: &str, options: &TableOptions) -> Result<Self> {
        limits::check(text.len(), limits::MAX_FILE_BYTES, "bytes in a table").map_err(|e| e.in_file(name))?;
        Self::parse_for(&normalize(text), name, options, Purpose::Table)
    }

    pub(crate) fn parse_for(
        text: &str,
        file: &str,
        options: &TableOptions,
        purpose: Purpose,
    ) -> Result<Self> {
        Self::survey(text, file, options, purpose)?.sound()
    }

    fn survey(text: &str, file: &str, options: &TableOptions, purpose: Purpose) -> Result<Self> {
        let parse = || {
            let (declared, text) =
                delimiter::declared(text).map_or((None, text), |(mark, rest)| (Some(mark), rest));
            let (decimal, whole, labview) = (options.decimal, text, preamble::labview(text));
            let (declared, text) =
                labview.as_ref().map_or((declared, text), |(mark, text)| (Some(*mark), text));
            let delimiter = match options.delimiter.or(declared) {
                Some(mark) if mark.is_alphanumeric() || "\".+-".contains(mark) => {
                    return Err(Error::new(format!(
                        "`{mark}` cannot be the `delimiter`, as cells may hold it"
                    )));
                }
                Some(mark) => mark,
                None => delimiter::detect(text, purpose, decimal.map(|mark| mark == Decimal::Point))?,
            };
            let mut grid = Grid::default();
            grid.split(text, delimiter, usize::MAX)?;
            let layout = Layout::find(&grid, delimiter, purpose)?;
            let step = preamble::step(whole, delimiter, grid.row(layout.rows[0]).line());
            let table = Self::new(file, grid, layout, purpose, delimiter, decimal);
            Ok(Self { step, is_unfinished: !text.ends_with('\n'), ..table })
        };
        parse().map_err(|error| error.in_file(file))
    }

    fn new(
        file: &str,
        grid: Grid,
        layout: Layout,
        purpose: Purpose,
        delimiter: char,
        decimal: Option<Decimal>,
    ) -> Self {
        let first = grid.row(layout.rows[0]);
        let may_be_header =
            layout.headings.is_empty() && first.width() > 1 && cell::counts_from(0, first.cells());
        let note = may_be_header.then(|| {
            format!(
                "line {} is taken for data, but may number the columns, as pandas does; if so, delete it",
                first.line()
            )
        });
        Self {
            step: preamble::step_in(&grid, first.line()).filter(|_| delimiter == CELLS),
            is_unfinished: false,
            file: file.into(),
            grid,
            layout,
            purpose,
            delimiter,
            decimal,
            marks: OnceLock::new(),
            notes: note.into_iter().collect(),
            groups: Vec::new(),
            left_out: Vec::new(),
        }
    }

    /// Each column's heading, or `column N` if it has none.
    pub fn names(&self) -> Vec<String> {
        (0..self.width()).map(|column| self.name(column)).collect()
    }

    fn name(&self, column: usize) -> String {
        let heading = self.heading(column).filter(|name| !name.is_empty());
        heading.map_or_else(|| format!("column {}", column + 1), String::from)
    }

    pub(crate) fn heading(&self, column: usize) -> Option<&str> {
        self.layout.headings.first()?.get(column).map(String::as_str)
    }

    fn width(&self) -> usize {
        self.layout.kinds.len().max(self.layout.headings.first().map_or(0, Vec::len))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.layout.rows.iter().map(|&index| self.grid.row(index))
    }

    /// A row of data, counted from 0.
    fn row(&self, index: usize) -> Row<'_> {
        self.grid.row(self.layout.rows[index])
    }

    /// What a column mostly holds, or if most rows stop short of it, what its first cell is.
    fn kind_of(&self, column: usize) -> Kind {
        let first = || self.rows().map(|row| cell::kind(row.cell(column))).find(|kind| *kind != Kind::Empty);
        self.layout.kinds.get(column).copied().or_else(first).unwrap_or(Kind::Empty)
    }

    /// Whether a column, counted from 0, has a heading and words under it, as remarks do.
    pub(crate) fn holds_words(&self, column: usize) -> bool {
        self.heading(column).is_some() && self.kind_of(column) == Kind::Word
    }

    /// The line of each row of data.
    #[doc(hidden)]
    pub fn lines(&self) -> impl Iterator<Item = usize> {
        self.rows().map(Row::line)
    }

    /// Whether each row of data follows a blank row, a repeated header or a commented-out row.
    #[doc(hidden)]
    pub fn after_gap(&self) -> &[bool] {
        &self.layout.after_gap
    }

    /// The line of the first row of data with more than `width` cells.
    pub(crate) fn first_wider_than(&self, width: usize) -> Option<usize> {
        self.rows().find(|row| row.width() > width).map(Row::line)
    }
}
