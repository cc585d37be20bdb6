//! TOML and JSON as one kind of tree that remembers its lines.

mod json;
mod toml;

use std::path::Path;

use serde_json::Value;

use crate::{Error, Result, array::not_finite, error::quote, limits, read_text, text, text::extension};

/// A TOML or JSON document. Every number in it is finite, and TOML dates are strings.
#[derive(Debug, Clone)]
pub struct Document {
    name: String,
    value: Value,
    lines: Lines,
}

/// The line of a value, and those of its items in the order in which the value holds them.
#[derive(Debug, Clone)]
struct Lines {
    line: usize,
    items: Vec<Lines>,
}

impl Document {
    /// Reads a file. See [`Document::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&read_text(path)?, &path.display().to_string())
    }

    /// Parses text, which errors will call `name`.
    ///
    /// It is JSON if `name` ends in `.json` or the text starts with `{`, and TOML otherwise.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        let is_json = extension(Path::new(name)) == "json"
            || text.trim_start_matches('\u{feff}').trim_start().starts_with('{');
        match Self::parse_leniently(text, name, is_json)? {
            (document, None) => Ok(document),
            (_, Some(not_finite)) => Err(not_finite.in_file(name)),
        }
    }

    /// Keeps numbers that are not finite as strings, and returns the complaint about the first.
    pub(crate) fn parse_leniently(text: &str, name: &str, is_json: bool) -> Result<(Self, Option<Error>)> {
        let parse = || {
            limits::check(text.len(), limits::MAX_DOCUMENT_BYTES, "bytes of JSON or TOML")?;
            let text = text::normalize(text);
            let mut walk = Walk::new(&text);
            let (value, lines) = if is_json { json::parse(&mut walk) } else { toml::parse(&mut walk) }?;
            Ok((Self { name: name.into(), value, lines }, walk.not_finite))
        };
        parse().map_err(|error: Error| error.in_file(name))
    }

    /// The file's path, or the name given to [`Document::parse`].
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The tree, with keys in the order of the file.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The line, from 1, of the key at `path`. A step into a list is its index from 0, such as `"2"`.
    pub fn line_of(&self, path: &[&str]) -> Option<usize> {
        let (mut value, mut lines) = (&self.value, &self.lines);
        for &step in path {
            let (index, item) = match value {
                Value::Object(map) => (map.keys().position(|key| key == step)?, map.get(step)?),
                Value::Array(items) => {
                    step.parse().ok().and_then(|index: usize| Some((index, items.get(index)?)))?
                }
                _ => return None,
            };
            (value, lines) = (item, lines.items.get(index)?);
        }
        Some(lines.line)
    }

    /// The top-level keys with their values and lines.
    pub(crate) fn members(&self) -> impl Iterator<Item = (&String, &Value, usize)> {
        let members = self.value.as_object().into_iter().flatten();
        members.zip(&self.lines.items).map(|((key, value), lines)| (key, value, lines.line))
    }
}

enum Step {
    Key(String),
    Index(usize),
}

/// What both syntaxes track on the way down the tree. Places are byte offsets into the text.
struct Walk<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    path: Vec<Step>,
    not_finite: Option<Error>,
}

impl<'a> Walk<'a> {
    fn new(text: &'a str) -> Self {
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { text, line_starts, path: Vec::new(), not_finite: None }
    }

    fn line(&self, at: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= at)
    }

    fn locate(&self, error: Error, at: usize) -> Error {
        let line = self.line(at);
        let before = self.text.get(self.line_starts[line - 1]..at).unwrap_or_default();
        error.at_line(line).at_column(before.chars().count() + 1)
    }

    fn enter(&mut self, step: Step, at: usize) -> Result<()> {
        self.path.push(step);
        limits::check(self.path.len(), limits::MAX_NESTING, "levels of nesting")
            .map_err(|e| self.locate(e, at))
    }

    fn float(&mut self, value: f64, at: usize) -> Value {
        if value.is_finite() {
            return value.into();
        }
        if self.not_finite.is_none() {
            let steps = self.path.iter().map(|step| match step {
                Step::Key(key) => format!(".{key}"),
                Step::Index(index) => format!("[{index}]"),
            });
            let key = quote(steps.collect::<String>().trim_start_matches('.'));
            self.not_finite = Some(self.locate(not_finite(&key, value), at));
        }
        value.to_string().into()
    }
}
