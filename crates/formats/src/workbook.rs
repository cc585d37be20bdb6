//! The sheets of an `.xlsx` workbook, as comma-separated text for the reader of tables.

use std::{fmt::Display, io::Cursor};

use calamine::{DataRef, Reader, Xlsx};
use zip::ZipArchive;

use crate::{Error, Result, limits, number::is_number, table::quoted};

/// A sheet that has cells.
pub(crate) struct Sheet {
    pub(crate) name: String,
    /// A line for each row of the sheet, from its first.
    pub(crate) text: String,
    /// False for a sheet of notes.
    pub(crate) has_numbers: bool,
}

fn damaged(cause: impl Display) -> Error {
    Error::new(format!("the workbook is damaged ({cause}); save it again, or save the sheet as CSV"))
}

pub(crate) fn is_match(bytes: &[u8]) -> bool {
    ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| zip.index_for_name("xl/workbook.xml").is_some())
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Sheet>> {
    // calamine sets no limit, and the sizes that an archive declares may be false.
    let (mut archive, mut unpacked) = (ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, 0);
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let mut member = std::io::Read::take(member, limits::MAX_DECOMPRESSED_BYTES as u64 + 1);
        unpacked += std::io::copy(&mut member, &mut std::io::sink()).map_err(damaged)? as usize;
        limits::check(unpacked, limits::MAX_DECOMPRESSED_BYTES, "unpacked bytes in a file")?;
    }
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut size) = (Vec::new(), 0);
    let is_grid = |sheet: &&calamine::Sheet| sheet.typ == calamine::SheetType::WorkSheet;
    let names: Vec<String> =
        book.sheets_metadata().iter().filter(is_grid).map(|sheet| sheet.name.clone()).collect();
    for name in names {
        let (mut reader, mut cells) = (book.worksheet_cells_reader(&name).map_err(damaged)?, Vec::new());
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let (text, (row, column)) = (show(cell.get_value()), cell.get_position());
            size += text.len();
            limits::check(size, limits::MAX_FILE_BYTES, "bytes in a table")?;
            cells.extend((!text.is_empty()).then_some((row as usize, column as usize, text)));
        }
        if !cells.is_empty() {
            let has_numbers = cells.iter().any(|(.., text)| is_number(text.trim_matches('"')));
            let text = lay_out(cells)?;
            size += text.len();
            sheets.push(Sheet { name, text, has_numbers });
        }
    }
    if sheets.is_empty() { Err(Error::new("the workbook has no cells")) } else { Ok(sheets) }
}

fn lay_out(mut cells: Vec<(usize, usize, String)>) -> Result<String> {
    cells.sort_by_key(|&(row, column, _)| (row, column));
    cells.dedup_by_key(|&mut (row, column, _)| (row, column));
    let width = cells.iter().map(|(_, column, _)| column + 1).max().unwrap_or(0);
    let height = cells.last().map_or(0, |(row, ..)| row + 1);
    limits::check(width.saturating_mul(height), limits::MAX_TABLE_CELLS, "cells in a table")?;
    let (mut text, mut cells) = (String::new(), cells.into_iter().peekable());
    for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column))) {
        text.extend(cells.next_if(|cell| (cell.0, cell.1) == (row, column)).map(|cell| cell.2));
        text.push(if column + 1 == width { '\n' } else { ',' });
    }
    Ok(text)
}

fn show(value: &DataRef) -> String {
    /// The last day that a workbook can hold, 31 December 9999.
    const LAST_DAY: f64 = 2_958_465.0;
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
        // With an exponent, so that 1.234 cannot pass for grouped thousands.
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(flag) => u8::from(*flag).to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::DateTime(time) if time.is_duration() || !(1.0..LAST_DAY).contains(&time.as_f64()) => {
            format!("{} s", (time.as_f64() * 86_400e6).round() / 1e6)
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}
