//! Matrices and named variables, from a file of any format.

use std::path::Path;

use crate::files::{File, read};
use crate::workbook::{Sheet, matrices};
use crate::{Array, Error, Result, Variables, table};

/// Reads one matrix from JSON, TOML, CSV or whitespace text, Matrix Market, `.npy`, `.npz`, `.mat` or `.xlsx`.
///
/// In a file of named variables or sheets, `name` picks one; if there is no such name and only one numeric
/// variable, that one is taken. A path of the form `FILE:PART` picks `PART` instead.
pub fn read_array(path: impl AsRef<Path>, name: &str) -> Result<Array> {
    read(path.as_ref(), |file, shown| file.with_documents(path.as_ref())?.array(name, shown))
}

/// Reads the named entries of a JSON, TOML, `.npz` or `.mat` file, or the sheets of a workbook.
/// A path of the form `FILE:PART` gives the fields of that struct or object.
pub fn read_variables(path: impl AsRef<Path>) -> Result<Variables> {
    read(path.as_ref(), |file, shown| match file.with_documents(path.as_ref())? {
        File::Named(variables) => Ok(variables),
        File::Book(sheets) => Ok(matrices(&sheets, shown)),
        _ => Err(Error::new("this file has no named variables; use a JSON object, TOML, .npz or .mat")),
    })
}

impl File {
    pub(crate) fn array(self, name: &str, shown: &str) -> Result<Array> {
        match self {
            Self::Named(variables) => variables.pick(name),
            Self::Single(array) => array.and_then(Array::finite).map_err(|error| error.about(name)),
            Self::Market(market) => market.array(),
            Self::Book(mut sheets) => {
                let is_wanted = |sheet: &Sheet| !sheet.is_hidden || sheet.name == name;
                if sheets.iter().any(is_wanted) {
                    sheets.retain(is_wanted);
                }
                matrices(&sheets, shown).pick(name)
            }
            Self::Text(text) => table::parse_matrix(&text, shown),
        }
    }
}
