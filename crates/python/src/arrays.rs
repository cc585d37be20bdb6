//! Arrays in and out through the buffer protocol.
//!
//! The `numpy` crate would change the features of crates under faer and nalgebra, and so double the build.

use crate::errors::bad_input;
use dolqr_core::Matrix;
use dolqr_formats::Array;
use pyo3::buffer::PyBuffer;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyTuple};

/// A float64 NumPy array: its shape, and its entries with the last axis running fastest.
pub(crate) struct Numbers {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

impl FromPyObject<'_, '_> for Numbers {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let shape: Vec<usize> = array.getattr(intern!(array.py(), "shape"))?.extract()?;
        // A buffer with no axes has no shape, which `PyBuffer` refuses.
        let values = match shape[..] {
            [] => vec![array.extract()?],
            _ => PyBuffer::get(&array)?.to_vec(array.py())?,
        };
        Ok(Self { shape, values })
    }
}

impl<'py> IntoPyObject<'py> for Numbers {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static NDARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let memory = PyByteArray::new_with(py, size_of_val(&self.values[..]), |bytes| {
            for (word, value) in bytes.as_chunks_mut().0.iter_mut().zip(&self.values) {
                *word = value.to_ne_bytes();
            }
            Ok(())
        })?;
        NDARRAY.import(py, "numpy", "ndarray")?.call1((
            PyTuple::new(py, self.shape)?,
            intern!(py, "d"),
            memory,
        ))
    }
}

impl From<&Matrix> for Numbers {
    fn from(matrix: &Matrix) -> Self {
        Self { shape: vec![matrix.nrows(), matrix.ncols()], values: matrix.transpose().data.into() }
    }
}

impl From<&[f64]> for Numbers {
    fn from(list: &[f64]) -> Self {
        Self { shape: vec![list.len()], values: list.to_vec() }
    }
}

impl Numbers {
    /// The number, flat list or matrix that the input `name` is.
    pub(crate) fn array(self, name: &str) -> PyResult<Array> {
        match self.shape[..] {
            [] => Ok(Array::Scalar(self.values[0])),
            [_] => Ok(Array::Vector(self.values)),
            [rows, columns] => Ok(Array::Matrix(Matrix::from_row_slice(rows, columns, &self.values))),
            _ => Err(bad_input(format!("{name} must be a matrix, but has {} dimensions", self.shape.len()))),
        }
    }

    /// The input `name`, which may be a row or a column.
    pub(crate) fn vector(self, name: &str) -> PyResult<Vec<f64>> {
        if self.shape.iter().filter(|length| **length > 1).count() > 1 {
            return Err(bad_input(format!("{name} must be a vector, but has the shape {:?}", self.shape)));
        }
        Ok(self.values)
    }

    /// The input `name`, which must have two axes.
    pub(crate) fn matrix(self, name: &str) -> PyResult<Matrix> {
        match self.shape[..] {
            [rows, columns] => Ok(Matrix::from_row_slice(rows, columns, &self.values)),
            _ => Err(bad_input(format!("{name} must be a matrix, but has the shape {:?}", self.shape))),
        }
    }

    /// The input `name` as a square matrix, by the rules of scenarios.
    pub(crate) fn square(self, name: &str, size: usize) -> PyResult<Matrix> {
        dolqr_scenario::shaped(name, self.array(name)?, size, size).map_err(bad_input)
    }
}
