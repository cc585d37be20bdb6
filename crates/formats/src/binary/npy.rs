//! NumPy's `.npy` format, versions 1 to 3.

use super::{Budget, Order, Storage, are_extended, complex, damaged, string, take};
use crate::{Error, Result, variables::Content};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) fn parse(mut bytes: &[u8], budget: &mut Budget) -> Result<Content> {
    let length = match take(&mut bytes, 8)?.strip_prefix(MAGIC) {
        Some([1, _]) => Order::Little.take(&mut bytes, 2)?,
        Some([2 | 3, _]) => Order::Little.take(&mut bytes, 4)?,
        _ => return Err(damaged("unknown .npy version")),
    };
    let header = String::from_utf8_lossy(take(&mut bytes, length)?).replace('"', "'");
    if field(&header, "descr").is_some_and(|rest| rest.starts_with('[')) {
        return Ok(Content::Other("a record array; save its fields with numpy.savez"));
    }
    let (dtype, by_column, shape) = parse_header(&header).ok_or_else(|| damaged("unreadable .npy header"))?;
    let order = if dtype.starts_with('>') { Order::Big } else { Order::Little };
    let dtype = dtype.trim_start_matches(['<', '>', '|', '=']);
    let (kind, width) = dtype.split_at_checked(1).unwrap_or_default();
    let width: usize = width.parse().unwrap_or(0);
    // Saving twice to one open file appends, and `numpy.load` gives the first array.
    let size = shape.iter().fold(width, |size, side| size.saturating_mul(*side));
    if kind != "U" && bytes.get(size..).is_some_and(|rest| rest.starts_with(MAGIC)) {
        bytes = &bytes[..size];
    }
    let storage = match (kind, width) {
        _ if shape.contains(&0) => return Ok(Content::EMPTY),
        ("f", width @ (2 | 4 | 8)) => Storage::Float(width),
        ("f", width @ (12 | 16))
            if are_extended(bytes.chunks(width).map(|number| order.unsigned(number))) =>
        {
            Storage::Float(width)
        }
        ("f", _) => {
            return Ok(Content::Numbers(Err(Error::new(
                "this kind of long double cannot be read; save with .astype(float)",
            ))));
        }
        ("i", width @ (1 | 2 | 4 | 8)) => Storage::Signed(width),
        ("u" | "b", width @ (1 | 2 | 4 | 8)) => Storage::Unsigned(width),
        ("c", _) => return Ok(Content::Numbers(Err(complex()))),
        ("U", _) if shape.is_empty() => return Ok(string(Storage::Unsigned(4).values(bytes, order))),
        ("S", _) if shape.is_empty() => return Ok(string(Storage::Unsigned(1).values(bytes, order))),
        ("O", _) => return Ok(Content::Other("pickled Python objects; save with .astype(float)")),
        _ => return Ok(Content::Other("an array of text or dates")),
    };
    Ok(Content::Numbers(storage.array(bytes, order, &shape, by_column, budget)))
}

/// What follows `'key':` in the header, which is a Python dictionary.
fn field<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
}

fn parse_header(header: &str) -> Option<(&str, bool, Vec<usize>)> {
    let dtype = field(header, "descr")?.strip_prefix('\'')?.split_once('\'')?.0;
    let order = field(header, "fortran_order")?;
    let by_column = order.starts_with("True");
    let sides = field(header, "shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    // Python 2 wrote long integers as `3L`.
    let shape = sides.filter(|side| !side.is_empty()).map(|side| side.trim_end_matches('L').parse().ok());
    (by_column || order.starts_with("False")).then_some((
        dtype,
        by_column,
        shape.take(65).collect::<Option<_>>()?,
    ))
}
