//! NumPy's types of entry: numbers, text, times, and records of these.

use jiff::{SignedDuration, Span, civil::date};
use serde_json::Value;

use super::{Budget, Order, Storage, are_extended, complex, damaged, push, string, text};
use crate::{Array, Error, Result, limits, variables::Content};

pub(super) enum Dtype {
    /// With the letter of its kind, its bytes, and for a time its unit, such as `ns` or `15m`.
    Plain { order: Order, kind: char, width: usize, unit: String },
    /// Each field's name, type and shape.
    Record(Vec<(String, Dtype, Vec<usize>)>),
}

impl Dtype {
    /// From a header's `descr`.
    pub(super) fn parse(description: &Value) -> Option<Self> {
        let field = |field: &Value| {
            // A field may have a title before its name.
            let name = field[0].as_str().or(field[0][1].as_str())?;
            let shape = field.get(2).map_or(Some(Vec::new()), self::shape)?;
            Some((name.to_owned(), Self::parse(&field[1])?, shape))
        };
        let Some(code) = description.as_str() else {
            return description.as_array()?.iter().map(field).collect::<Option<_>>().map(Self::Record);
        };
        let order = if code.starts_with('>') { Order::Big } else { Order::Little };
        let mut rest = code.trim_start_matches(['<', '>', '|', '=']).chars();
        let kind = rest.next()?;
        let (count, unit) = rest.as_str().split_once('[').unwrap_or((rest.as_str(), ""));
        let width = count.parse::<usize>().unwrap_or(0).saturating_mul(if kind == 'U' { 4 } else { 1 });
        Some(Self::Plain { order, kind, width, unit: unit.trim_end_matches(']').into() })
    }

    /// The bytes of one entry.
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Plain { width, .. } => *width,
            Self::Record(fields) => {
                fields.iter().fold(0, |sum: usize, (_, own, shape)| sum.saturating_add(own.bytes(shape)))
            }
        }
    }

    fn bytes(&self, shape: &[usize]) -> usize {
        shape.iter().fold(self.width(), |size, side| size.saturating_mul(*side))
    }

    fn has_objects(&self) -> bool {
        match self {
            Self::Plain { kind, .. } => *kind == 'O',
            Self::Record(fields) => fields.iter().any(|(_, own, _)| own.has_objects()),
        }
    }

    /// What an array of this type and shape holds.
    pub(super) fn content(
        &self,
        bytes: &[u8],
        shape: &[usize],
        by_column: bool,
        budget: &mut Budget,
    ) -> Result<Content> {
        if shape.contains(&0) {
            return Ok(Content::EMPTY);
        } else if self.has_objects() {
            return Ok(Content::Other(
                "pickled Python objects; save with .astype(float), or text with .astype(str)",
            ));
        }
        let is_list = shape.iter().filter(|side| **side > 1).count() <= 1 && self.width() > 0;
        let mut entries = || {
            if self.bytes(shape) != bytes.len() {
                return Err(damaged("the data do not match the declared shape"));
            }
            budget.spend(bytes.len())?;
            limits::entries(shape).map(|_| bytes.chunks(self.width()))
        };
        let (order, kind, width, unit) = match self {
            Self::Plain { order, kind, width, unit } => (*order, *kind, *width, unit),
            Self::Record(_) if !is_list => {
                return Ok(Content::Other("a matrix of records; save one list of them"));
            }
            Self::Record(fields) => {
                let (records, mut found, mut start) = (entries()?, Vec::new(), 0);
                for (name, own, inner) in fields {
                    let end = start + own.bytes(inner);
                    // A field with no name is padding.
                    if !name.is_empty() && end > start {
                        let bytes: Vec<u8> =
                            records.clone().flat_map(|record| &record[start..end]).copied().collect();
                        let outer = shape.iter().filter(|side| **side > 1);
                        let shape: Vec<usize> = outer.chain(inner).copied().collect();
                        push(&mut found, name.clone(), own.content(&bytes, &shape, false, budget)?)?;
                    }
                    start = end;
                }
                return Ok(Content::Struct(found));
            }
        };
        let characters = Storage::Unsigned(if kind == 'U' { 4 } else { 1 });
        let count = |entry: &[u8]| order.unsigned(entry) as i64;
        let cells = |cells: Result<Vec<String>>| {
            Ok(cells.map_or_else(|error| Content::Numbers(Err(error)), Content::Cells))
        };
        let storage = match (kind, width) {
            ('f', 2 | 4 | 8) => Storage::Float(width),
            ('f', 12 | 16) if are_extended(bytes.chunks(width).map(|number| order.unsigned(number))) => {
                Storage::Float(width)
            }
            ('f', _) => {
                let cause = "this kind of long double cannot be read; save with .astype(float)";
                return Ok(Content::Numbers(Err(Error::new(cause))));
            }
            ('b', 1) if shape.is_empty() && bytes.len() == 1 => return Ok(Content::Flag(bytes[0] != 0)),
            ('i', 1 | 2 | 4 | 8) => Storage::Signed(width),
            ('u' | 'b', 1 | 2 | 4 | 8) => Storage::Unsigned(width),
            ('c', _) => return Ok(Content::Numbers(Err(complex()))),
            ('U' | 'S', _) if shape.is_empty() => return Ok(string(characters.values(bytes, order))),
            ('U' | 'S', _) if is_list => {
                return cells(
                    entries().map(|all| all.map(|entry| text(characters.values(entry, order))).collect()),
                );
            }
            ('m', 8) if shape.is_empty() && bytes.len() == 8 => {
                let seconds = span(count(bytes), unit).map(|span| Array::Scalar(span.as_secs_f64()));
                return Ok(seconds.map_or(Content::Other("a duration of no fixed length"), |own| {
                    Content::Numbers(Ok(own))
                }));
            }
            ('m' | 'M', 8) if is_list => {
                let show = if kind == 'M' { datetime } else { timedelta };
                return cells(
                    entries()
                        .map(|all| all.map(|entry| show(count(entry), unit).unwrap_or_default()).collect()),
                );
            }
            _ => return Ok(Content::Other("an array of text or dates")),
        };
        Ok(Content::Numbers(storage.array(bytes, order, shape, by_column, budget)))
    }
}

/// A count of a unit such as `15m`, as a count of `m`. The least count is `NaT`, which is no time.
fn simplified(count: i64, unit: &str) -> Option<(i64, &str)> {
    let name = unit.trim_start_matches(|c: char| c.is_ascii_digit());
    let factor = unit[..unit.len() - name.len()].parse().unwrap_or(1);
    Some((count.checked_mul(factor).filter(|_| count != i64::MIN)?, name))
}

fn span(count: i64, unit: &str) -> Option<SignedDuration> {
    let (count, unit) = simplified(count, unit)?;
    let seconds = |each: i64| count.checked_mul(each).map(SignedDuration::from_secs);
    match unit {
        "W" => seconds(604_800),
        "D" => seconds(86_400),
        "h" => seconds(3600),
        "m" => seconds(60),
        "s" => seconds(1),
        "ms" => Some(SignedDuration::from_millis(count)),
        "us" => Some(SignedDuration::from_micros(count)),
        "ns" => Some(SignedDuration::from_nanos(count)),
        "ps" => Some(SignedDuration::from_nanos(count / 1000)),
        _ => None,
    }
}

fn timedelta(count: i64, unit: &str) -> Option<String> {
    Some(format!("{:e} s", span(count, unit)?.as_secs_f64()))
}

fn datetime(count: i64, unit: &str) -> Option<String> {
    let epoch = date(1970, 1, 1).at(0, 0, 0, 0);
    let time = match simplified(count, unit)? {
        (years, "Y") => epoch.checked_add(Span::new().try_years(years).ok()?),
        (months, "M") => epoch.checked_add(Span::new().try_months(months).ok()?),
        _ => epoch.checked_add(span(count, unit)?),
    };
    Some(time.ok()?.to_string())
}

pub(super) fn shape(sides: &Value) -> Option<Vec<usize>> {
    sides.as_array()?.iter().take(65).map(|side| side.as_u64()?.try_into().ok()).collect()
}
