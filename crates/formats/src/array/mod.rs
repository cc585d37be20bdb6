//! A number, a flat list or a matrix.

mod literal;

pub use literal::parse_literal;

use nalgebra::DMatrix;
use serde_json::Value;

use crate::{Error, Result, error::quote, limits, number};

/// Finite numbers, in the form in which they were given. Never empty.
#[derive(Debug, Clone, PartialEq)]
pub enum Array {
    /// One number. A 1 by 1 matrix in a `.mat` file or a table counts as one, as these have no other form.
    Scalar(f64),
    /// A flat list, which is neither a row nor a column.
    Vector(Vec<f64>),
    /// Rows and columns.
    Matrix(DMatrix<f64>),
}

impl Array {
    /// Reads a number, a flat list, a list of rows, or a string that holds a MATLAB literal.
    pub fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::String(text) if number::plain(text.trim()).is_none() => {
                parse_literal(text).map(Self::Matrix)
            }
            Value::Array(rows) if rows.iter().any(Value::is_array) => {
                let row = |(index, row): (usize, &Value)| match row {
                    Value::Array(entries) => numbers(entries, &format!("row {}, column", index + 1)),
                    _ => {
                        Err(Error::new(format!("row {} is not a list; put every row in brackets", index + 1)))
                    }
                };
                from_rows(&rows.iter().enumerate().map(row).collect::<Result<Vec<_>>>()?).map(Self::Matrix)
            }
            Value::Array(entries) => Self::from_shape(&[entries.len()], numbers(entries, "entry")?, false),
            _ => match as_number(value) {
                Some(number) => Self::from_shape(&[], vec![number], false),
                None => Err(Error::new(format!(
                    "expected a number, a list of numbers or a list of rows, found {}",
                    quote(&value.to_string())
                ))),
            },
        }
    }

    /// Shapes `values`, which must be as many as `shape` says, and checks that they are finite.
    pub(crate) fn from_shape(shape: &[usize], values: Vec<f64>, by_column: bool) -> Result<Self> {
        Self::with_gaps(shape, values, by_column)?.finite()
    }

    /// The same without the check, as a log marks a missing reading by NaN.
    pub(crate) fn with_gaps(shape: &[usize], values: Vec<f64>, by_column: bool) -> Result<Self> {
        let count = limits::entries(shape)?;
        if count != values.len() {
            return Err(Error::new(format!("damaged: {} entries stored, {count} declared", values.len())));
        }
        match *shape {
            [] => Ok(Self::Scalar(values[0])),
            [_] => Ok(Self::Vector(values)),
            [rows, columns] if by_column => Ok(Self::Matrix(DMatrix::from_vec(rows, columns, values))),
            [rows, columns] => Ok(Self::Matrix(DMatrix::from_row_slice(rows, columns, &values))),
            _ => Err(Error::new(format!(
                "the array has {} dimensions; save a two-dimensional one",
                shape.len()
            ))),
        }
    }

    pub(crate) fn finite(self) -> Result<Self> {
        match self {
            Self::Scalar(value) if !value.is_finite() => Err(not_finite("the value", value)),
            Self::Scalar(_) => Ok(self),
            Self::Vector(values) => match values.iter().position(|value| !value.is_finite()) {
                Some(index) => Err(not_finite(&format!("entry {}", index + 1), values[index])),
                None => Ok(Self::Vector(values)),
            },
            Self::Matrix(matrix) => finite(matrix).map(Self::Matrix),
        }
    }

    /// For formats in which a number can only be stored as a 1 by 1 matrix.
    pub(crate) fn unwrap_single(self) -> Self {
        match self {
            Self::Matrix(matrix) if matrix.len() == 1 => Self::Scalar(matrix[0]),
            other => other,
        }
    }
}

fn as_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| number::plain(value.as_str()?.trim()))
}

fn numbers(entries: &[Value], place: &str) -> Result<Vec<f64>> {
    let number = |(index, entry): (usize, &Value)| {
        as_number(entry).ok_or_else(|| {
            Error::new(format!("{place} {} is {}, not a number", index + 1, quote(&entry.to_string())))
        })
    };
    entries.iter().enumerate().map(number).collect()
}

pub(crate) fn from_rows(rows: &[Vec<f64>]) -> Result<DMatrix<f64>> {
    let width = rows.first().map_or(0, Vec::len);
    if let Some(index) = rows.iter().position(|row| row.len() != width) {
        let (row, length) = (index + 1, rows[index].len());
        return Err(Error::new(format!("row {row} has {length} entries, but row 1 has {width}")));
    }
    limits::entries(&[rows.len(), width])?;
    finite(DMatrix::from_fn(rows.len(), width, |row, column| rows[row][column]))
}

fn finite(matrix: DMatrix<f64>) -> Result<DMatrix<f64>> {
    let Some(index) = matrix.iter().position(|value| !value.is_finite()) else { return Ok(matrix) };
    let (row, column) = (index % matrix.nrows() + 1, index / matrix.nrows() + 1);
    Err(not_finite(&format!("row {row}, column {column}"), matrix[index]))
}

pub(crate) fn not_finite(place: &str, value: f64) -> Error {
    Error::new(format!("{place} is not finite ({value}); give a finite number"))
}
