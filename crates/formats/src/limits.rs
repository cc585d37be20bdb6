//! Limits on input, well above real use. Each is checked before the memory is allocated.

use crate::{Error, Result};

/// The largest file, in bytes (256 MiB).
pub const MAX_FILE_BYTES: usize = 256 << 20;
/// The largest JSON or TOML text, in bytes (32 MiB). Its tree takes many times as much memory.
pub const MAX_DOCUMENT_BYTES: usize = 32 << 20;
/// The most that the variables of one `.npz` or `.mat` file may unpack to, in bytes (512 MiB).
pub const MAX_DECOMPRESSED_BYTES: usize = 512 << 20;
/// The most entries in one matrix (4096 by 4096).
pub const MAX_MATRIX_ENTRIES: usize = 1 << 24;
/// The most variables in one `.npz` or `.mat` file.
pub const MAX_VARIABLES: usize = 1 << 16;
/// The most lines in a table.
pub const MAX_TABLE_ROWS: usize = 10_000_000;
/// The most cells in one row of a table.
pub const MAX_TABLE_COLUMNS: usize = 1 << 16;
/// The most cells in a table.
pub const MAX_TABLE_CELLS: usize = 50_000_000;
/// The deepest nesting of lists and tables in JSON or TOML.
pub const MAX_NESTING: usize = 64;

/// Refuses `amount` of `what` when it is past `limit`.
pub(crate) fn check(amount: usize, limit: usize, what: &str) -> Result<()> {
    if amount > limit {
        return Err(Error::new(format!("over the limit of {limit} {what}; keep only what is needed")));
    }
    Ok(())
}

/// The number of entries of an array of this shape, if it is allowed.
pub(crate) fn entries(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().fold(1_usize, |count, &side| count.saturating_mul(side));
    if count == 0 {
        return Err(Error::new("the matrix is empty"));
    }
    check(count, MAX_MATRIX_ENTRIES, "entries in a matrix").map(|()| count)
}
