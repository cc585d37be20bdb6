//! Matrices from the looser forms in which users write them.

use dolqr_core::{Dynamics, Matrix, matrix};
use dolqr_formats::Array;

/// The matrices that may be given by their diagonal.
const SYMMETRIC: [&str; 7] = ["Q", "R", "move", "W", "sensor_noise", "load_noise", "second_moment"];

/// A number is that multiple of the identity, and a flat list is the one row or column that fits.
/// For a weight or a covariance, which is symmetric, a flat list is the diagonal.
#[doc(hidden)]
pub fn shaped(name: &str, array: Array, rows: usize, columns: usize) -> dolqr_core::Result<Matrix> {
    let wrong = |found: String| {
        dolqr_core::Error::invalid(name, format!("must be {rows} x {columns}, but is {found}"))
    };
    let matrix = match array {
        Array::Scalar(value) if rows == columns || value == 0.0 => {
            Matrix::from_diagonal_element(rows, columns, value)
        }
        Array::Scalar(_) => return Err(wrong("a number, which stands for a square matrix".into())),
        Array::Vector(list) if rows.min(columns) == 1 && list.len() == rows * columns => {
            Matrix::from_column_slice(rows, columns, list.as_slice())
        }
        Array::Vector(list) if SYMMETRIC.contains(&name) && (rows, columns) == (list.len(), list.len()) => {
            Matrix::from_diagonal(&list.into())
        }
        Array::Vector(list) => return Err(wrong(format!("a flat list of {}", list.len()))),
        Array::Matrix(matrix) => matrix,
    };
    matrix::check(name, &matrix, rows, columns).map(|()| matrix)
}

/// The numbers of states and inputs that `A` and `B` imply, given hints for when they are mere numbers.
pub(crate) fn dimensions(
    a: Option<&Array>,
    b: Option<&Array>,
    states: Option<usize>,
    inputs: Option<usize>,
) -> (usize, usize) {
    let states = a.and_then(rows_of).or(states).or(b.and_then(rows_of)).unwrap_or(1);
    let inputs = match b {
        Some(Array::Matrix(b)) => b.ncols(),
        Some(Array::Vector(b)) if states == 1 => b.len(),
        Some(Array::Vector(_)) => 1,
        _ => inputs.unwrap_or(states),
    };
    (states, inputs)
}

pub(crate) fn rows_of(array: &Array) -> Option<usize> {
    match array {
        Array::Scalar(_) => None,
        Array::Vector(list) => Some(list.len()),
        Array::Matrix(matrix) => Some(matrix.nrows()),
    }
}

/// Refuses a size before a matrix of that size is made.
pub(crate) fn check_dimensions(states: usize, inputs: usize) -> dolqr_core::Result<()> {
    for (name, count, what) in [("A", states, "states"), ("B", inputs, "inputs")] {
        if !(1..=Dynamics::MAX_DIMENSION).contains(&count) {
            let cause = format!("gives {count} {what}, but the limit is 1 to {}", Dynamics::MAX_DIMENSION);
            return Err(dolqr_core::Error::invalid(name, cause));
        }
    }
    Ok(())
}

/// `A` and `B` in any of the forms that files allow. `states` gives the size if both are mere numbers.
#[doc(hidden)]
pub fn shaped_dynamics(a: Array, b: Array, states: Option<usize>) -> dolqr_core::Result<Dynamics> {
    let (d, k) = dimensions(Some(&a), Some(&b), rows_of(&b).or(states), None);
    check_dimensions(d, k)?;
    Dynamics::new(shaped("A", a, d, d)?, shaped("B", b, d, k)?)
}
