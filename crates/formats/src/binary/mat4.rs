//! MATLAB's level 4 MAT-files: a run of matrices, each after a header of five numbers.

use super::{Budget, Order, Storage, complex, damaged, densify, push, string, take};
use crate::variables::{Content, Variable};
use crate::{Array, Result};

pub(crate) fn parse(mut bytes: &[u8]) -> Result<Vec<Variable>> {
    let (mut variables, mut budget) = (Vec::new(), Budget::default());
    while !bytes.is_empty() {
        // The decimal digits of the first number give the byte order, a zero, the storage and the kind.
        let code = take(&mut bytes, 4)?;
        let (order, code) = match (Order::Little.unsigned(code), Order::Big.unsigned(code)) {
            (code @ 0..100, _) => (Order::Little, code),
            (_, code @ 1000..1100) => (Order::Big, code - 1000),
            _ => return Err(damaged("no MAT-file header")),
        };
        let storage = match code / 10 {
            0 => Storage::Float(8),
            1 => Storage::Float(4),
            2 => Storage::Signed(4),
            3 => Storage::Signed(2),
            4 => Storage::Unsigned(2),
            5 => Storage::Unsigned(1),
            _ => return Err(damaged("unknown number type")),
        };
        let mut next = || order.take(&mut bytes, 4);
        let (rows, columns, is_complex, name_length) = (next()?, next()?, next()? != 0, next()?);
        let name = String::from_utf8_lossy(take(&mut bytes, name_length)?).trim_end_matches('\0').to_owned();
        let size = rows.saturating_mul(columns).saturating_mul(storage.width() << usize::from(is_complex));
        let data = take(&mut bytes, size)?;
        let mut dense = || storage.array(data, order, &[rows, columns], true, &mut budget);
        let content = match code % 10 {
            _ if is_complex => Content::Numbers(Err(complex())),
            0 if size == 0 => Content::EMPTY,
            0 => Content::Numbers(dense().map(Array::unwrap_single)),
            1 if rows <= 1 => string(storage.values(data, order)),
            1 => Content::Other("several rows of text"),
            2 => Content::Numbers(dense().and_then(|triples| sparse(&triples, &mut budget))),
            _ => return Err(damaged("unknown matrix type")),
        };
        push(&mut variables, name, content)?;
    }
    Ok(variables)
}

/// Each row is `row, column, value`, counted from 1, and the last row gives the shape.
fn sparse(triples: &Array, budget: &mut Budget) -> Result<Array> {
    match triples {
        Array::Matrix(triples) if triples.ncols() == 3 => {
            let last = triples.nrows() - 1;
            let entries = triples.row_iter().take(last).map(|row| (row[0] - 1.0, row[1] - 1.0, row[2]));
            densify(&[triples[(last, 0)] as usize, triples[(last, 1)] as usize], entries, budget)
        }
        _ => Err(complex()),
    }
}
