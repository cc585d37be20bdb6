//! Telling a file's format, by its first bytes where they show it and by its extension otherwise.

use std::path::{Path, PathBuf};

use crate::binary::{mat4, mat5, npy, npz};
use crate::market::{self, Market};
use crate::variables::Content;
use crate::workbook::{self, Sheet};
use crate::{
    Array, Document, Error, Result, Variables, error::quote, foreign, parse_literal, read_bytes, text,
    text::extension,
};

pub(crate) enum File {
    Named(Variables),
    /// One array, which may hold NaN.
    Single(Result<Array>),
    Market(Market),
    Book(Vec<Sheet>),
    Text(String),
}

/// Splits `FILE:PART`, which names a variable or a sheet. A path that exists has no part.
#[doc(hidden)]
pub fn split_part(path: &Path) -> (PathBuf, Option<String>) {
    let parts = path.to_str().filter(|_| !path.exists()).and_then(|text| text.rsplit_once(':'));
    match parts.filter(|(file, _)| Path::new(file).is_file()) {
        Some((file, part)) => (file.into(), Some(part.into())),
        None => (path.into(), None),
    }
}

/// Opens a file or its part, and hands it to `take` with the name that errors give it.
pub(crate) fn read<T>(path: &Path, take: impl FnOnce(File, &str) -> Result<T>) -> Result<T> {
    let ((whole, part), shown) = (split_part(path), path.display().to_string());
    let bytes = read_bytes(&whole)?;
    let file = open(&bytes, &extension(&whole), &shown).and_then(|file| match part {
        Some(part) => file.with_documents(&whole)?.part(&part),
        None => Ok(file),
    });
    drop(bytes);
    file.and_then(|file| take(file, &shown))
        .map_err(|error| foreign::explain(&extension(&whole), error).in_file(shown))
}

fn open(bytes: &[u8], extension: &str, file: &str) -> Result<File> {
    let entries = if bytes.starts_with(npy::MAGIC) {
        return match npy::parse(bytes, &mut Default::default())? {
            Content::Numbers(array) => Ok(File::Single(array)),
            Content::Flag(flag) => Ok(File::Single(Ok(Array::Scalar(flag.into())))),
            Content::Struct(entries) => Ok(File::Named(Variables { file: file.into(), entries })),
            Content::Other(what) => Err(Error::new(format!("expected numbers, found {what}"))),
            _ => Err(Error::new("the array holds text or dates; save it with .astype(float)")),
        };
    } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        if workbook::is_match(bytes) {
            return workbook::parse(bytes).map(File::Book);
        }
        npz::parse(bytes)?
    } else if mat5::is_match(bytes) {
        mat5::parse(bytes)?
    } else if extension == "mat" && bytes.iter().take(4).any(|&byte| byte == 0) {
        mat4::parse(bytes)?
    } else if extension == "npy" || extension == "npz" {
        foreign::check(bytes)?;
        return Err(Error::new("this is not a NumPy file; write it with numpy.save or numpy.savez"));
    } else {
        let text = text::decode(bytes)?;
        return match market::is_match(&text) {
            true => Market::parse(&text).map(File::Market),
            false if extension == "mtx" => Err(Error::new("the first line must start with %%MatrixMarket")),
            false => Ok(File::Text(text)),
        };
    };
    Ok(File::Named(Variables { file: file.into(), entries }))
}

impl File {
    /// Reads text as JSON, TOML or a MATLAB literal, if it is one.
    pub(crate) fn with_documents(self, path: &Path) -> Result<Self> {
        let Self::Text(text) = self else { return Ok(self) };
        let (start, extension) = (text.trim_start(), extension(path));
        let is_bracketed =
            start.starts_with('[') && start.trim_end().trim_end_matches([';', '\'']).ends_with(']');
        let is_document = extension == "json" || extension == "toml";
        if !is_document && !start.starts_with('{') && !is_bracketed {
            return Ok(Self::Text(text));
        }
        match Document::parse_leniently(&text, &path.display().to_string(), extension != "toml") {
            Ok((document, _)) if document.value().is_object() => {
                Ok(Self::Named(Variables::from_document(&document)))
            }
            Ok((document, _)) => Ok(Self::Single(Array::from_value(document.value()))),
            Err(_) if is_bracketed && !is_document => {
                Ok(Self::Single(parse_literal(&text).map(Array::Matrix)))
            }
            Err(error) => Err(error),
        }
    }

    fn part(self, part: &str) -> Result<Self> {
        match self {
            Self::Named(variables) => variables.part(part).map(Self::Named),
            Self::Book(mut sheets) => match sheets.iter().position(|sheet| sheet.name == part) {
                Some(at) => Ok(Self::Book(vec![sheets.swap_remove(at)])),
                None => {
                    let names: Vec<String> = sheets.iter().map(|sheet| quote(&sheet.name)).collect();
                    Err(Error::new(format!("no sheet {}; the file has {}", quote(part), names.join(", "))))
                }
            },
            _ => Err(Error::new(format!("this file has no variables or sheets, so no {}", quote(part)))),
        }
    }
}
