//! Typed access to one table of a draft, with errors that name the key and its line.

use super::keys::KEYS;
use crate::error::{brief, not_among};
use crate::files::shaped;
use crate::{Draft, Error, Result};
use dolqr_core::{Matrix, matrix};
use dolqr_formats::{Array, read_array, suggest};
use serde_json::{Map, Value};
use std::cell::RefCell;
use std::path::PathBuf;

/// What reading a draft accumulates.
#[derive(Default)]
pub(crate) struct Notes {
    /// The scenario with every default, and with matrices in place of their files.
    pub(crate) resolved: Map<String, Value>,
    /// What identifies the run. It leaves out computed values, whose last bits vary between machines.
    pub(crate) identity: std::collections::BTreeMap<String, Value>,
    pub(crate) warnings: Vec<String>,
}

pub(crate) struct Section<'a> {
    draft: &'a Draft,
    notes: &'a RefCell<Notes>,
    /// Empty at the top, else the dotted path with a dot at the end.
    prefix: String,
    table: Option<&'a Map<String, Value>>,
    asked: RefCell<Vec<String>>,
}

impl<'a> Section<'a> {
    pub(crate) fn top(draft: &'a Draft, notes: &'a RefCell<Notes>) -> Result<Self> {
        let table = draft
            .value
            .as_object()
            .ok_or_else(|| draft.error("", "a scenario must be a table of keys".into()))?;
        let top = Self { draft, notes, prefix: String::new(), table: Some(table), asked: RefCell::default() };
        // A later format may have keys that are unknown here, and that is then the cause to report.
        if let Some(format) = top.count("format", 1, u64::MAX)?.filter(|format| *format > crate::FORMAT) {
            return Err(top.error(
                "format",
                format!("is {format}, but this release reads up to {}: upgrade dolqr", crate::FORMAT),
            ));
        }
        top.note("format", crate::FORMAT);
        top.check_keys("")
    }

    /// The table under `key`, which may be absent.
    pub(crate) fn table(&self, key: &str) -> Result<Self> {
        self.inner_table(key, key)
    }

    /// The same, for a table whose keys are listed under `kind`.
    pub(crate) fn inner_table(&self, key: &str, kind: &str) -> Result<Self> {
        self.child(key, self.get(key))?.check_keys(kind)
    }

    /// A table with no keys, under which to record what `key` stands for.
    pub(crate) fn empty_table(&self, key: &str) -> Result<Self> {
        self.child(key, None)
    }

    /// The tables in the list under `key`.
    pub(crate) fn tables(&self, key: &str) -> Result<Vec<Self>> {
        let list = self.require(key, self.typed(key, "a list of tables", Value::as_array)?)?;
        let child =
            |(index, value)| self.child(&format!("{key}.{index}"), Some(value))?.check_keys(&self.name(key));
        list.iter().enumerate().map(child).collect()
    }

    fn child(&self, key: &str, value: Option<&'a Value>) -> Result<Self> {
        let table = value.map(|v| {
            v.as_object().ok_or_else(|| self.error(key, format!("must be a table, but is {}", brief(v))))
        });
        Ok(Self {
            draft: self.draft,
            notes: self.notes,
            prefix: self.name(key) + ".",
            table: table.transpose()?,
            asked: RefCell::default(),
        })
    }

    fn check_keys(self, kind: &str) -> Result<Self> {
        let known: Vec<&str> =
            KEYS.iter().filter(|(table, _)| *table == kind).flat_map(|(_, keys)| keys.split(' ')).collect();
        let Some(key) = self.table.into_iter().flat_map(Map::keys).find(|key| !known.contains(&key.as_str()))
        else {
            return Ok(self);
        };
        let home = KEYS.iter().find(|(_, keys)| keys.split(' ').any(|known| known == key));
        let hint = match (home, suggest(key, known.iter().copied())) {
            (Some(("", _)), _) => "it belongs at the top, before any table".into(),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            (Some((table, _)), _) => format!("it belongs under [{table}]"),
            (None, None) => format!("the keys here are {}", known.join(", ")),
        };
        Err(self.error(key, format!("is an unknown key; {hint}")))
    }

    pub(crate) fn is_present(&self) -> bool {
        self.table.is_some()
    }

    pub(crate) fn name(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// "`table.key` `cause`", at the key's line.
    pub(crate) fn error(&self, key: &str, cause: impl std::fmt::Display) -> Error {
        self.draft.error(&self.name(key), format!("{} {cause}", self.name(key).escape_debug()))
    }

    /// An error of the mathematics, which names its input as this table does.
    pub(crate) fn blame(&self, error: dolqr_core::Error) -> Error {
        match error {
            dolqr_core::Error::Invalid { name, cause } => self.error(&name, cause),
            other => self.draft.error(self.prefix.trim_end_matches('.'), other.to_string()),
        }
    }

    pub(crate) fn require<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.error(key, "is missing"))
    }

    pub(crate) fn warn(&self, warning: String) {
        let warnings = &mut self.notes.borrow_mut().warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Warns of the keys that are present but that nothing has asked for.
    pub(crate) fn warn_of_unused(&self, because: &str) {
        for (key, _) in self
            .table
            .into_iter()
            .flatten()
            .filter(|(key, value)| !value.is_null() && !self.asked.borrow().contains(key))
        {
            self.warn(format!("{} has no effect with {because}", self.name(key)));
        }
    }

    /// Records a value that was given, or a constant default.
    pub(crate) fn note(&self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        self.identify(key, value.clone());
        self.show(key, value);
    }

    /// Records a value for the run's identity alone.
    pub(crate) fn identify(&self, key: &str, value: impl Into<Value>) {
        self.notes.borrow_mut().identity.insert(self.name(key), value.into());
    }

    /// Records a value for the resolved scenario alone. Entries of lists are shown by their owner.
    pub(crate) fn show(&self, key: &str, value: impl Into<Value>) {
        let resolved = &mut self.notes.borrow_mut().resolved;
        match self.prefix.split_terminator('.').collect::<Vec<_>>()[..] {
            [] => drop(resolved.insert(key.into(), value.into())),
            [table] => resolved.entry(table).or_insert(Value::Null)[key] = value.into(),
            _ => {}
        }
    }

    /// What has been noted in this table, for its owner to show.
    pub(crate) fn as_noted(&self) -> Value {
        let (notes, mut table) = (self.notes.borrow(), Value::Object(Map::new()));
        for (name, value) in notes.identity.range(self.prefix.clone()..) {
            let Some(path) = name.strip_prefix(&self.prefix) else { break };
            *path.split('.').fold(&mut table, |place, key| &mut place[key]) = value.clone();
        }
        table
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.given(key).is_some()
    }

    /// python-control writes `dt = true` for a sample time that is not given.
    fn given(&self, key: &str) -> Option<&'a Value> {
        self.table?.get(key).filter(|value| !value.is_null() && (key != "dt" || **value != Value::Bool(true)))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&'a Value> {
        self.asked.borrow_mut().push(key.into());
        self.given(key)
    }

    pub(crate) fn typed<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = |value| self.error(key, format!("must be {expected}, but is {}", brief(value)));
        self.get(key).map(|value| convert(value).ok_or_else(|| wrong(value))).transpose()
    }

    fn noted<T: Clone + Into<Value>>(&self, key: &str, value: Option<T>) -> Option<T> {
        value.inspect(|value| self.note(key, value.clone()))
    }

    /// `value`, or else `default`, which is then recorded.
    pub(crate) fn or<T: Clone + Into<Value>>(&self, key: &str, value: Option<T>, default: T) -> T {
        value.unwrap_or_else(|| {
            self.note(key, default.clone());
            default
        })
    }

    pub(crate) fn number(&self, key: &str) -> Result<Option<f64>> {
        Ok(self.noted(key, self.typed(key, "a number", Value::as_f64)?))
    }

    pub(crate) fn flag(&self, key: &str) -> Result<Option<bool>> {
        Ok(self.noted(key, self.typed(key, "true or false", Value::as_bool)?))
    }

    pub(crate) fn count(&self, key: &str, least: u64, most: u64) -> Result<Option<u64>> {
        let expected = if most == u64::MAX {
            format!("a whole number of at least {least}")
        } else {
            format!("a whole number from {least} to {most}")
        };
        Ok(self.noted(
            key,
            self.typed(key, &expected, |value| whole(value).filter(|n| (least..=most).contains(n)))?,
        ))
    }

    pub(crate) fn choice(&self, key: &str, choices: &[&'static str]) -> Result<Option<&'static str>> {
        let Some(word) = self.typed(key, &format!("one of {}", choices.join(", ")), Value::as_str)? else {
            return Ok(None);
        };
        let found = choices.iter().copied().find(|choice| *choice == word);
        Ok(self.noted(key, Some(found.ok_or_else(|| self.error(key, not_among(word, choices)))?)))
    }

    pub(crate) fn path(&self, key: &str) -> Result<Option<PathBuf>> {
        Ok(self.typed(key, "a path", Value::as_str)?.map(|path| self.draft.folder.join(path)))
    }

    /// An error from a file, under the key that names the file.
    pub(crate) fn unreadable(&self, key: &str, error: dolqr_formats::Error) -> Error {
        self.draft.error(&self.name(key), format!("{}: {error}", self.name(key)))
    }

    /// A number, a list, rows, a MATLAB literal, or a path to a file that holds `variable`.
    pub(crate) fn array_named(&self, key: &str, variable: &str) -> Result<Option<Array>> {
        let read = |value: &Value| match value.as_str() {
            Some(path) if !path.trim_start().starts_with('[') && path.trim().parse::<f64>().is_err() => {
                read_array(self.draft.folder.join(path), variable)
            }
            _ => Array::from_value(value),
        };
        self.get(key).map(|value| read(value).map_err(|error| self.unreadable(key, error))).transpose()
    }

    pub(crate) fn array(&self, key: &str) -> Result<Option<Array>> {
        self.array_named(key, key)
    }

    /// A column of `length` numbers, which is recorded. One number stands for them all.
    pub(crate) fn vector(&self, key: &str, length: usize) -> Result<Option<Matrix>> {
        let list = match self.array(key)? {
            None => return Ok(None),
            Some(Array::Scalar(value)) => vec![value; length],
            Some(Array::Vector(list)) => list,
            Some(Array::Matrix(line)) if line.nrows().min(line.ncols()) == 1 => line.as_slice().to_vec(),
            Some(Array::Matrix(_)) => {
                return Err(self.error(key, "must be a list of numbers, but is a matrix"));
            }
        };
        if list.len() != length {
            let cause = format!("must be one number or a list of {length}, but has {}", list.len());
            return Err(self.error(key, cause));
        }
        let column = Matrix::from_column_slice(length, 1, &list);
        matrix::check(key, &column, length, 1).map_err(|error| self.blame(error))?;
        self.note(key, list);
        Ok(Some(column))
    }

    /// Gives an array its shape, and records it.
    pub(crate) fn matrix(&self, key: &str, array: Array, rows: usize, columns: usize) -> Result<Matrix> {
        let matrix = shaped(key, array, rows, columns).map_err(|error| self.blame(error))?;
        self.note(key, matrix::to_rows(&matrix));
        Ok(matrix)
    }
}

/// A whole number, which may be written as `2e4`.
pub(crate) fn whole(value: &Value) -> Option<u64> {
    value
        .as_u64()
        .or_else(|| value.as_f64().filter(|v| v.fract() == 0.0 && (0.0..9e15).contains(v)).map(|v| v as u64))
}

/// JSON has no infinity, so a limit of this size is none.
const NO_LIMIT: f64 = 1e50;

/// Infinity, with its sign, for a limit that is none.
pub(crate) fn unbounded(limit: f64) -> f64 {
    if limit.abs() >= NO_LIMIT { f64::INFINITY.copysign(limit) } else { limit }
}
