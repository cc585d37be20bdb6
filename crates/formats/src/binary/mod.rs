//! NumPy and MATLAB files. No size that a header declares is trusted until it has been checked.

mod dtype;
pub(crate) mod mat4;
pub(crate) mod mat5;
pub(crate) mod npy;
pub(crate) mod npz;

use std::{fmt::Display, io::Read};

use crate::variables::{Content, Variable};
use crate::{Array, Error, Result, limits};

fn damaged(what: impl Display) -> Error {
    Error::new(format!("the file is damaged ({what}); save or copy it again"))
}

fn complex() -> Error {
    Error::new("the array is complex; save a real one")
}

/// Splits `count` bytes off the front.
fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8]> {
    bytes.split_off(..count).ok_or_else(|| damaged("it ends early"))
}

/// Reads at most `limit` bytes, growing the buffer only as they come.
fn inflate(reader: impl Read, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit as u64).read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

fn push(variables: &mut Vec<Variable>, name: String, content: Content) -> Result<()> {
    variables.push(Variable { name, line: None, content });
    limits::check(variables.len(), limits::MAX_VARIABLES, "variables in a file")
}

/// The bytes that one file has been unpacked to so far.
#[derive(Default)]
pub(crate) struct Budget(usize);

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        let total = self.0.saturating_add(bytes);
        limits::check(total, limits::MAX_DECOMPRESSED_BYTES, "unpacked bytes in a file")?;
        self.0 = total;
        Ok(())
    }

    /// Pays for an array of this shape, and returns its number of entries.
    fn spend_on(&mut self, shape: &[usize]) -> Result<usize> {
        let count = limits::entries(shape)?;
        self.spend(count * size_of::<f64>()).map(|()| count)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Little,
    Big,
}

impl Order {
    fn unsigned(self, bytes: &[u8]) -> u128 {
        let append = |value: u128, &byte: &u8| value << 8 | u128::from(byte);
        if self == Self::Big { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    /// Takes an unsigned number of at most four bytes off the front.
    fn take(self, bytes: &mut &[u8], width: usize) -> Result<usize> {
        Ok(self.unsigned(take(bytes, width)?) as usize)
    }
}

/// How one number is stored, with its width in bytes.
#[derive(Clone, Copy)]
enum Storage {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Storage {
    fn width(self) -> usize {
        let (Self::Signed(width) | Self::Unsigned(width) | Self::Float(width)) = self;
        width
    }

    fn values(self, bytes: &[u8], order: Order) -> impl ExactSizeIterator<Item = f64> {
        bytes.chunks_exact(self.width()).map(move |bytes| self.value(order.unsigned(bytes)))
    }

    fn value(self, bits: u128) -> f64 {
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(width) => ((bits << (128 - 8 * width)) as i128 >> (128 - 8 * width)) as f64,
            Self::Float(2) => half(bits as u16),
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(8) => f64::from_bits(bits as u64),
            Self::Float(_) => extended(bits),
        }
    }

    /// The array that `bytes` hold, which must be exactly as many as `shape` needs.
    fn array(
        self,
        bytes: &[u8],
        order: Order,
        shape: &[usize],
        by_column: bool,
        budget: &mut Budget,
    ) -> Result<Array> {
        if limits::entries(shape)? * self.width() != bytes.len() {
            return Err(damaged("the data do not match the declared shape"));
        }
        budget.spend_on(shape)?;
        // Simulink logs a vector of n as n by 1 by steps.
        let squeezed: Vec<usize> = shape.iter().copied().filter(|side| *side != 1).collect();
        let is_signal = by_column && shape.len() == 3 && shape[..2].contains(&1);
        Array::with_gaps(
            if is_signal { &squeezed } else { shape },
            self.values(bytes, order).collect(),
            by_column,
        )
    }
}

/// IEEE 754 binary16.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1F), f64::from(bits & 0x3FF));
    let size = match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// The 80-bit float of x86, which NumPy pads to 12 or 16 bytes.
fn extended(bits: u128) -> f64 {
    let exponent = (bits >> 64 & 0x7FFF) as i32 - 16383;
    // Scaled in two steps, as one power of two would underflow for subnormal results.
    let size = (bits as u64) as f64
        * 2_f64.powi(-63)
        * 2_f64.powi(exponent / 2)
        * 2_f64.powi(exponent - exponent / 2);
    if bits >> 79 & 1 == 1 { -size } else { size }
}

/// Whether these are x86 floats, whose leading digit is stored. Other processors put IEEE binary128
/// under the same NumPy type name, and its round numbers look like x86 zeros with stray padding.
fn are_extended(numbers: impl Iterator<Item = u128> + Clone) -> bool {
    let is_usual = |exponent: u128| (exponent & 0x7FFF).abs_diff(16383) < 1100;
    let is_zero = |bits: u128| bits << 49 == 0;
    let is_number = |bits: u128| bits >> 63 & 1 == 1 && is_usual(bits >> 64);
    numbers.clone().all(|bits| is_zero(bits) || is_number(bits))
        && (numbers.clone().any(is_number) || !numbers.clone().any(|bits| is_usual(bits >> 112)))
}

/// A dense matrix from `(row, column, value)` triples, counted from 0.
pub(crate) fn densify(
    shape: &[usize],
    triples: impl Iterator<Item = (f64, f64, f64)>,
    budget: &mut Budget,
) -> Result<Array> {
    let &[rows, columns] = shape else { return Err(damaged("a sparse matrix is not two-dimensional")) };
    let mut values = vec![0.0; budget.spend_on(shape)?];
    for (row, column, value) in triples {
        if !(0.0..rows as f64).contains(&row) || !(0.0..columns as f64).contains(&column) {
            return Err(damaged("an entry lies outside its sparse matrix"));
        }
        values[column as usize * rows + row as usize] += value;
    }
    Array::with_gaps(shape, values, true)
}

/// A text from its character codes, without the zeros that pad it.
fn text(codes: impl Iterator<Item = f64>) -> String {
    let text: String = codes.filter_map(|code| char::from_u32(code as u32)).collect();
    text.trim_end_matches('\0').into()
}

fn string(codes: impl Iterator<Item = f64>) -> Content {
    Content::Value(text(codes).into())
}
