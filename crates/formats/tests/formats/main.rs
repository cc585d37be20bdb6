//! Every reader, on files as their writers save them.

mod arrays;
mod cells;
mod documents;
mod edges;
mod instruments;
mod properties;
mod published;
mod tables;

use std::{fmt::Debug, fs, path::Path, path::PathBuf};

use dolqr_formats::{Array, Result, read_array};
use nalgebra::DMatrix;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// Reads `bytes` from a temporary file called `name`.
fn with_file<T>(name: &str, bytes: impl AsRef<[u8]>, read: impl FnOnce(PathBuf) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    read(path)
}

fn array_in(name: &str, bytes: impl AsRef<[u8]>) -> Result<Array> {
    with_file(name, bytes, |path| read_array(path, "A"))
}

fn matrix(rows: usize, entries: &[f64]) -> Array {
    Array::Matrix(DMatrix::from_row_slice(rows, entries.len() / rows, entries))
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// A version 1 `.npy` file of little-endian doubles.
fn npy(shape: &str, values: &[f64]) -> Vec<u8> {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let mut bytes =
        [&b"\x93NUMPY\x01\0"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    bytes
}
