//! The cells of an `.xlsx` workbook.

mod matrix;

use std::{fmt::Display, io::Cursor};

use calamine::{DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

pub(crate) use matrix::matrices;

use crate::{Error, Result, limits};

/// A sheet that has cells.
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) is_hidden: bool,
    /// Those that are not empty, row by row.
    pub(crate) cells: Vec<Cell>,
}

/// A value, with its row and column from 0.
#[derive(Clone)]
pub(crate) struct Cell {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) value: Value,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Flag(bool),
    /// Words, a time as ISO 8601 writes it, or an error such as `#DIV/0!`.
    Text(String),
    /// A formula that no program has worked out.
    Uncomputed,
}

/// What to say of such a formula.
pub(crate) const UNCOMPUTED: &str = "is a formula with no stored value; open the workbook in a spreadsheet \
    program, recalculate and save it, or write values in place of formulas";

fn damaged(cause: impl Display) -> Error {
    Error::new(format!("the workbook is damaged ({cause}); save it again, or save the sheet as CSV"))
}

pub(crate) fn is_match(bytes: &[u8]) -> bool {
    ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| zip.index_for_name("xl/workbook.xml").is_some())
}

/// The sheets, with the hidden ones last.
pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Sheet>> {
    // calamine sets no limit, and the sizes that an archive declares may be false.
    let (mut archive, mut unpacked) = (ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, 0);
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let mut member = std::io::Read::take(member, limits::MAX_DECOMPRESSED_BYTES as u64 + 1);
        unpacked += std::io::copy(&mut member, &mut std::io::sink()).map_err(damaged)? as usize;
        limits::check(unpacked, limits::MAX_DECOMPRESSED_BYTES, "unpacked bytes in a file")?;
    }
    let is_stale = awaits_calculation(&mut archive);
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut size) = (Vec::new(), 0);
    let mut found: Vec<calamine::Sheet> = book.sheets_metadata().into();
    found.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    for calamine::Sheet { name, visible, .. } in found {
        let merged = book.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let (mut reader, mut cells) = (book.worksheet_cells_reader(&name).map_err(damaged)?, Vec::new());
        let mut formulas = Vec::new();
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let Some(value) = value(&cell.value, cell.formula.is_some()) else { continue };
            spend(&value, &mut size)?;
            formulas.extend(cell.formula.map(|_| cells.len()));
            cells.push(Cell { row: cell.pos.0 as usize, column: cell.pos.1 as usize, value });
        }
        if is_stale && formulas.iter().all(|at| cells[*at].value == Value::Number(0.0)) {
            formulas.into_iter().for_each(|at| cells[at].value = Value::Uncomputed);
        }
        sort(&mut cells);
        spread(&merged, &mut cells, &mut size)?;
        if !cells.is_empty() {
            sheets.push(Sheet { name, is_hidden: visible != SheetVisible::Visible, cells });
        }
    }
    sheets.sort_by_key(|sheet| sheet.is_hidden);
    if sheets.is_empty() { Err(Error::new("the workbook has no cells")) } else { Ok(sheets) }
}

/// Whether the writer left the formulas to whoever opens the file. XlsxWriter then stores 0 for each.
fn awaits_calculation(archive: &mut ZipArchive<Cursor<&[u8]>>) -> bool {
    let text =
        archive.by_name("xl/workbook.xml").ok().and_then(|member| std::io::read_to_string(member).ok());
    text.is_some_and(|text| text.contains("fullCalcOnLoad=\"1\""))
}

fn spend(value: &Value, size: &mut usize) -> Result<()> {
    *size += size_of::<f64>() + if let Value::Text(text) = value { text.len() } else { 0 };
    limits::check(*size, limits::MAX_FILE_BYTES, "bytes in a table")
}

fn sort(cells: &mut Vec<Cell>) {
    cells.sort_by_key(|cell| (cell.row, cell.column));
    cells.dedup_by_key(|cell| (cell.row, cell.column));
}

/// Gives the text of merged cells to each of them that lies in a row and a column that are in use.
fn spread(merged: &[Dimensions], cells: &mut Vec<Cell>, size: &mut usize) -> Result<()> {
    let (height, count) = (cells.last().map_or(0, |cell| cell.row), cells.len());
    let width = cells.iter().map(|cell| cell.column).max().unwrap_or(0);
    for Dimensions { start, end } in merged {
        let (top, left) = (start.0 as usize, start.1 as usize);
        let Ok(at) = cells[..count].binary_search_by_key(&(top, left), |cell| (cell.row, cell.column)) else {
            continue;
        };
        let value @ Value::Text(_) = cells[at].value.clone() else { continue };
        // A title across the whole table names no column.
        let is_alone = [at.wrapping_sub(1), at + 1]
            .iter()
            .all(|at| cells[..count].get(*at).is_none_or(|cell| cell.row != top));
        let is_title = is_alone && cells[..count].get(at + 1).is_none_or(|below| below.column >= left);
        for row in (top..=height.min(end.0 as usize)).filter(|_| !is_title) {
            for column in left..=width.min(end.1 as usize) {
                spend(&value, size)?;
                cells.push(Cell { row, column, value: value.clone() });
            }
        }
    }
    sort(cells);
    Ok(())
}

fn value(stored: &DataRef, is_formula: bool) -> Option<Value> {
    let text = |text: &str| {
        let text = text.replace(char::is_control, " ").trim().to_owned();
        (!text.is_empty()).then_some(Value::Text(text))
    };
    match stored {
        DataRef::Int(number) => Some(Value::Number(*number as f64)),
        DataRef::Float(number) => Some(Value::Number(*number)),
        DataRef::Bool(flag) => Some(Value::Flag(*flag)),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::SharedString(own) => text(own),
        DataRef::DateTime(time) => Some(Value::Text(stamp(time))),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::Empty => is_formula.then_some(Value::Uncomputed),
    }
}

/// A date, a time of day or a duration, with all the digits that its count of days resolves.
fn stamp(time: &ExcelDateTime) -> String {
    /// The days to 1927, before which a date is a time that ran past midnight, and to the year 10000.
    const DATES: std::ops::Range<f64> = 10_000.0..2_958_466.0;
    let days = time.as_f64();
    if time.is_duration() || !(0.0..DATES.end).contains(&days) {
        return format!("{} s", (days * 86_400e6).round() / 1e6);
    }
    // With the 15 digits that spreadsheets keep, a date is known to 9 microseconds.
    let grain = if DATES.contains(&days) { 10 } else { 1 };
    let micros = (days.fract() * 86_400e6 / grain as f64).round() as u64 * grain;
    let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
    let clock = format!("{:02}:{:02}:{:02}.{micros:06}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if !DATES.contains(&days) {
        return if days < 1.0 { clock } else { format!("{} days {clock}", days.trunc()) };
    }
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    // calamine rounds to milliseconds, which can carry it into the next day.
    let clock = if hour == 0 && seconds > 86_000 { "00:00:00" } else { &clock };
    format!("{year}-{month:02}-{day:02} {clock}")
}
