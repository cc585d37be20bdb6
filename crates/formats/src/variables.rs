//! The named contents of a file.

use serde_json::Value;

use crate::{Array, Document, Error, Result, error::quote, suggest::alternatives};

/// The named entries of a JSON, TOML, `.npz` or `.mat` file. An entry is judged only when asked for.
#[derive(Debug, Clone)]
pub struct Variables {
    pub(crate) file: String,
    pub(crate) entries: Vec<Variable>,
}

#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) line: Option<usize>,
    pub(crate) content: Content,
}

#[derive(Debug, Clone)]
pub(crate) enum Content {
    /// Numbers, or why they cannot be used.
    Numbers(Result<Array>),
    /// A value of a document, or a string from a binary file.
    Value(Value),
    /// Something else, with its description.
    Other(&'static str),
}

impl Content {
    fn array(&self) -> Result<Array> {
        match self {
            Self::Numbers(array) => array.clone(),
            Self::Value(value) => Array::from_value(value),
            Self::Other(what) => Err(Error::new(format!("expected numbers, found {what}"))),
        }
    }

    /// Faulty numbers count, or a sound neighbour would be taken in their place.
    fn is_numeric(&self) -> bool {
        match self {
            Self::Numbers(_) | Self::Value(Value::Number(_)) => true,
            Self::Value(Value::Array(items)) => items.iter().any(|item| item.is_number() || item.is_array()),
            Self::Value(Value::String(text)) => text.trim_start().starts_with('['),
            _ => false,
        }
    }
}

impl Variables {
    pub(crate) fn from_document(document: &Document) -> Self {
        let variable = |(name, value, line): (&String, &Value, usize)| Variable {
            name: name.clone(),
            line: Some(line),
            content: Content::Value(value.clone()),
        };
        let entries = document.members().filter(|(_, value, _)| !value.is_null()).map(variable).collect();
        Self { file: document.name().into(), entries }
    }

    /// Every entry's name, in the order of the file.
    pub fn names(&self) -> Vec<&str> {
        self.entries.iter().map(|entry| entry.name.as_str()).collect()
    }

    /// The numbers called `name`, if there is such an entry. Case matters, and JSON's `null` is no entry.
    pub fn get(&self, name: &str) -> Result<Option<Array>> {
        self.convert(name, Content::array)
    }

    /// The string called `name`, if there is such an entry.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.convert(name, |content| match content {
            Content::Value(Value::String(text)) => Ok(text.clone()),
            _ => Err(Error::new("expected a string")),
        })
    }

    /// The truth value called `name`, if there is such an entry: `true`, `false`, 1 or 0.
    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.convert(name, |content| match (content, content.array()) {
            (Content::Value(Value::Bool(flag)), _) => Ok(*flag),
            (_, Ok(Array::Scalar(number))) if number == 0.0 || number == 1.0 => Ok(number == 1.0),
            _ => Err(Error::new("expected true or false")),
        })
    }

    /// The variable `name`, or else the only numeric one.
    pub(crate) fn pick(&self, name: &str) -> Result<Array> {
        let names = self.names();
        let numeric: Vec<_> = self.entries.iter().filter(|entry| entry.content.is_numeric()).collect();
        let chosen = match numeric[..] {
            [only] if !names.contains(&name) => &only.name,
            _ => name,
        };
        self.get(chosen)?.ok_or_else(|| {
            Error::new(format!("no variable {}; {}", quote(name), alternatives(name, &names)))
                .in_file(&self.file)
        })
    }

    fn convert<T>(&self, name: &str, convert: impl Fn(&Content) -> Result<T>) -> Result<Option<T>> {
        // The last one counts, as it does when MATLAB or NumPy loads a file that was appended to.
        let Some(entry) = self.entries.iter().rfind(|entry| entry.name == name) else { return Ok(None) };
        let locate =
            |error: Error| entry.line.into_iter().fold(error.about(name).in_file(&self.file), Error::at_line);
        convert(&entry.content).map(Some).map_err(locate)
    }
}
