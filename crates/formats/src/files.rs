//! Telling a file's format, by its first bytes where they show it and by its extension otherwise.

use std::path::Path;

use crate::binary::{mat4, mat5, npy, npz};
use crate::variables::Content;
use crate::{Array, Document, Error, Result, Variables, parse_literal, read_bytes, table, text};

enum File {
    Named(Variables),
    Single(Result<Array>),
    Table(String),
}

/// Reads one matrix from JSON, TOML, CSV or whitespace text, `.npy`, `.npz` or `.mat`.
///
/// In a file of named variables, `name` picks one; if there is no such name and only one numeric
/// variable, that one is taken.
pub fn read_array(path: impl AsRef<Path>, name: &str) -> Result<Array> {
    let path = path.as_ref();
    let array = open(path).and_then(|file| match file {
        File::Named(variables) => variables.pick(name),
        File::Single(array) => array.map_err(|error| error.about(name)),
        File::Table(text) => table::parse_matrix(&text, &path.display().to_string()),
    });
    array.map_err(|error| error.in_file(path.display()))
}

/// Reads the named entries of a JSON, TOML, `.npz` or `.mat` file.
pub fn read_variables(path: impl AsRef<Path>) -> Result<Variables> {
    let path = path.as_ref();
    let variables = open(path).and_then(|file| match file {
        File::Named(variables) => Ok(variables),
        _ => Err(Error::new("this file has no named variables; use a JSON object, TOML, .npz or .mat")),
    });
    variables.map_err(|error| error.in_file(path.display()))
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn open(path: &Path) -> Result<File> {
    let (bytes, extension, file) = (read_bytes(path)?, extension(path), path.display().to_string());
    let entries = if bytes.starts_with(npy::MAGIC) {
        return match npy::parse(&bytes, &mut Default::default())? {
            Content::Numbers(array) => Ok(File::Single(array)),
            _ => Err(Error::new("the array holds objects, records or text; save it with .astype(float)")),
        };
    } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        npz::parse(&bytes)?
    } else if mat5::is_match(&bytes) {
        mat5::parse(&bytes)?
    } else if bytes.starts_with(b"\x89HDF") || bytes.starts_with(b"# Created by Octave") {
        return Err(Error::new(
            "HDF5 and Octave's own format cannot be read; save with save('-v7', 'FILE.mat')",
        ));
    } else if extension == "mat" && bytes.iter().take(4).any(|&byte| byte == 0) {
        mat4::parse(&bytes)?
    } else if extension == "npy" || extension == "npz" {
        return Err(Error::new("this is not a NumPy file; write it with numpy.save or numpy.savez"));
    } else {
        return open_text(text::decode(&bytes)?, &extension, &file);
    };
    Ok(File::Named(Variables { file, entries }))
}

fn open_text(text: String, extension: &str, file: &str) -> Result<File> {
    let start = text.trim_start();
    let is_bracketed =
        start.starts_with('[') && start.trim_end().trim_end_matches([';', '\'']).ends_with(']');
    if extension != "json" && extension != "toml" && !start.starts_with('{') && !is_bracketed {
        return Ok(File::Table(text));
    }
    match Document::parse_leniently(&text, file, extension != "toml") {
        Ok((document, _)) if document.value().is_object() => {
            Ok(File::Named(Variables::from_document(&document)))
        }
        Ok((document, _)) => Ok(File::Single(Array::from_value(document.value()))),
        Err(_) if is_bracketed && extension != "json" && extension != "toml" => {
            Ok(File::Single(parse_literal(&text).map(Array::Matrix)))
        }
        Err(error) => Err(error),
    }
}
