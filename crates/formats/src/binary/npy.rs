//! NumPy's `.npy` format, versions 1 to 3.

use serde_json::Value;

use super::dtype::{Dtype, shape};
use super::{Budget, Order, damaged, take};
use crate::{Result, variables::Content};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) fn parse(mut bytes: &[u8], budget: &mut Budget) -> Result<Content> {
    let (version, length) = match take(&mut bytes, 8)?.strip_prefix(MAGIC) {
        Some([1, _]) => (1, Order::Little.take(&mut bytes, 2)?),
        Some(&[version @ (2 | 3), _]) => (version, Order::Little.take(&mut bytes, 4)?),
        _ => return Err(damaged("unknown .npy version")),
    };
    let header: String = match take(&mut bytes, length)? {
        header if version == 3 => String::from_utf8_lossy(header).into(),
        latin => latin.iter().copied().map(char::from).collect(),
    };
    let fields = |header: Value| {
        Some((Dtype::parse(&header["descr"])?, header["fortran_order"].as_bool()?, shape(&header["shape"])?))
    };
    let (dtype, by_column, shape) =
        literal(&header).and_then(fields).ok_or_else(|| damaged("unreadable .npy header"))?;
    // Saving twice to one open file appends, and `numpy.load` gives the first array.
    let size = shape.iter().fold(dtype.width(), |size, side| size.saturating_mul(*side));
    if bytes.get(size..).is_some_and(|rest| rest.starts_with(MAGIC)) {
        bytes = &bytes[..size];
    }
    dtype.content(bytes, &shape, by_column, budget)
}

/// The header, which is a Python dictionary, with its tuples as lists.
fn literal(header: &str) -> Option<Value> {
    crate::limits::check(header.len(), crate::limits::MAX_DOCUMENT_BYTES, "bytes").ok()?;
    let (mut json, mut rest) = (String::new(), header.chars());
    while let Some(next) = rest.next() {
        match next {
            '\'' | '"' => {
                let mut text = String::new();
                while let Some(own) = Some(rest.next()?).filter(|own| *own != next) {
                    text.push(if own == '\\' { rest.next()? } else { own });
                }
                json += &Value::from(text).to_string();
            }
            '(' => json.push('['),
            ')' | ']' | '}' => {
                json.truncate(json.trim_end_matches(',').len());
                json.push(if next == '}' { next } else { ']' });
            }
            // Python 2 wrote long integers as `3L`, and some strings as `u'x'`.
            'L' | ' ' => {}
            'u' if rest.as_str().starts_with('\'') => {}
            _ => json.push(next.to_ascii_lowercase()),
        }
    }
    serde_json::from_str(json.trim_end_matches('\0')).ok()
}
