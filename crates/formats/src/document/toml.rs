//! From the `toml` crate's spanned tree to a document.

use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue};

use super::{Lines, Step, Walk};
use crate::{Error, Result, error::quote};

pub(super) fn parse(walk: &mut Walk) -> Result<(Value, Lines)> {
    let table = DeTable::parse(walk.text).map_err(|error| {
        let Some(span) = error.span() else {
            return Error::new(format!("invalid TOML: {}", error.message()));
        };
        let line = walk.text.lines().nth(walk.line(span.start) - 1).unwrap_or_default();
        let fix = if line.contains('\\') {
            "; put a Windows path in single quotes"
        } else if line.contains('[') && line.contains(';') && !line.contains('"') {
            "; put a MATLAB literal in quotes"
        } else if line.contains(['“', '”', '„', '‘', '’']) {
            "; use straight quotes"
        } else {
            ""
        };
        let message = format!("invalid TOML in {}: {}{fix}", quote(line.trim()), error.message());
        walk.locate(Error::new(message), span.start)
    })?;
    convert(walk, &DeValue::Table(table.into_inner()), 0)
}

fn convert(walk: &mut Walk, value: &DeValue, at: usize) -> Result<(Value, Lines)> {
    let mut lines = Lines { line: walk.line(at), items: Vec::new() };
    let mut item = |walk: &mut Walk, step, value, at| {
        walk.enter(step, at)?;
        let (value, item_lines) = convert(walk, value, at)?;
        walk.path.pop();
        lines.items.push(item_lines);
        Ok::<_, Error>(value)
    };
    let value = match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Boolean(flag) => (*flag).into(),
        DeValue::Datetime(date) => date.to_string().into(),
        DeValue::Float(float) => walk.float(float.as_str().parse().unwrap_or(f64::NAN), at),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
            .map(Value::from)
            .or_else(|_| u64::from_str_radix(integer.as_str(), integer.radix()).map(Value::from))
            .map_err(|_| walk.locate(Error::new("the whole number does not fit in 64 bits"), at))?,
        DeValue::Array(values) => {
            let values = values.iter().enumerate();
            values
                .map(|(index, value)| item(walk, Step::Index(index), value.get_ref(), value.span().start))
                .collect::<Result<_>>()?
        }
        DeValue::Table(table) => {
            let mut members: Vec<_> = table.iter().collect();
            members.sort_by_key(|(key, _)| key.span().start);
            let mut map = Map::new();
            for (key, value) in members {
                let name = key.get_ref().to_string();
                map.insert(name.clone(), item(walk, Step::Key(name), value.get_ref(), key.span().start)?);
            }
            map.into()
        }
    };
    Ok((value, lines))
}
