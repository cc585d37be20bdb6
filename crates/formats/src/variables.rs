//! The named contents of a file.

use std::{borrow::Cow, collections::HashSet};

use serde_json::Value;

use crate::{Array, Document, Error, Result, error::quote, suggest};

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
    /// Numbers, which may not be finite, or why they cannot be used.
    Numbers(Result<Array>),
    /// One truth value from a binary file, which is also the number 1 or 0.
    Flag(bool),
    /// A list of texts or times, which only a table can use.
    Cells(Vec<String>),
    /// A value of a document, or a string from a binary file.
    Value(Value),
    /// The fields of a MATLAB struct or a NumPy record array.
    Struct(Vec<Variable>),
    /// Something else, with its description.
    Other(&'static str),
}

impl Content {
    pub(crate) const EMPTY: Self = Self::Other("an empty matrix");

    /// The members of a struct or of an object.
    fn fields(&self) -> Option<Cow<'_, [Variable]>> {
        let field = |(name, value): (&String, &Value)| Variable {
            name: name.clone(),
            line: None,
            content: Self::Value(value.clone()),
        };
        match self {
            Self::Struct(fields) => Some(fields.into()),
            Self::Value(Value::Object(members)) => {
                Some(members.iter().filter(|(_, value)| !value.is_null()).map(field).collect())
            }
            _ => None,
        }
    }

    fn array(&self) -> Result<Array> {
        match self {
            Self::Numbers(array) => array.clone()?.finite(),
            Self::Flag(flag) => Ok(Array::Scalar((*flag).into())),
            Self::Cells(_) => Err(Error::new("expected numbers, found an array of text or dates")),
            Self::Struct(_) => {
                Err(Error::new("expected numbers, found a struct; name one of its fields, as in sys.A"))
            }
            Self::Value(value) => Array::from_value(value),
            Self::Other(what) => Err(Error::new(format!("expected numbers, found {what}"))),
        }
    }

    /// A document's flat list that has more than numbers: nulls, which are missing, switches, or text.
    fn list(&self) -> Option<Self> {
        let Self::Value(Value::Array(items)) = self else { return None };
        let number = |item: &Value| {
            item.as_f64().or(item.as_bool().map(f64::from)).or(item.is_null().then_some(f64::NAN))
        };
        let cell = |item: &Value| match item {
            Value::Array(_) | Value::Object(_) => None,
            Value::String(text) => Some(text.clone()),
            other => Some(if other.is_null() { String::new() } else { other.to_string() }),
        };
        match items.iter().map(number).collect::<Option<Vec<_>>>() {
            Some(numbers) => {
                Some(Self::Numbers(Ok(Array::with_gaps(&[numbers.len()], numbers, false).ok()?)))
            }
            None => items.iter().map(cell).collect::<Option<_>>().map(Self::Cells),
        }
    }

    /// Faulty numbers count, or a sound neighbour would be taken in their place.
    fn is_numeric(&self) -> bool {
        match self {
            Self::Numbers(_) | Self::Flag(_) | Self::Value(Value::Number(_)) => true,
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
    /// `sys.A` is the field `A` of the struct or object `sys`.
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

    /// Whether `name` is an entry of numbers, be they sound or not. Python's `None` and MATLAB's `[]` are not.
    #[doc(hidden)]
    pub fn holds_numbers(&self, name: &str) -> bool {
        find(&self.entries, name).is_some_and(|entry| entry.content.is_numeric())
    }

    /// Whether `name` is `true` or `false`, rather than a number.
    #[doc(hidden)]
    pub fn is_flag(&self, name: &str) -> bool {
        find(&self.entries, name)
            .is_some_and(|entry| matches!(entry.content, Content::Flag(_) | Content::Value(Value::Bool(_))))
    }

    /// "the file has ...", with each entry's shape or kind, for a message about one that is missing.
    #[doc(hidden)]
    pub fn listing(&self) -> String {
        const SHOWN: usize = 30;
        let mut all = Vec::new();
        visit(&self.entries, "", &mut |name, content| {
            let kind = match content {
                _ if all.len() > SHOWN => return,
                Content::Other(what) => format!(" ({what})"),
                Content::Cells(_) => " (text or dates)".into(),
                _ => match content.array() {
                    Ok(Array::Matrix(matrix)) => format!(" ({} x {})", matrix.nrows(), matrix.ncols()),
                    _ => String::new(),
                },
            };
            all.push(quote(&name) + &kind);
        });
        match all.len() {
            0 => "the file has none".into(),
            count => format!(
                "the file has {}{}",
                all[..count.min(SHOWN)].join(", "),
                if count > SHOWN { " and more" } else { "" }
            ),
        }
    }

    /// Every array, as `Numbers` that may not be finite or as `Cells`. Those in structs have their full names.
    pub(crate) fn arrays(&self) -> Vec<(String, Content)> {
        let (mut all, mut lists, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        // The fields of a lone struct are also listed on their own, before it.
        let names: HashSet<&str> = self.names().into_iter().collect();
        let is_spread = |entry: &&Variable| matches!(&entry.content, Content::Struct(fields) if fields.iter().all(|field| names.contains(&*field.name)));
        for entry in self
            .entries
            .iter()
            .rev()
            .filter(|entry| !is_spread(entry) && seen.insert(&entry.name))
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            visit(std::slice::from_ref(entry), "", &mut |name, content| {
                let array = match content {
                    Content::Numbers(Ok(_)) | Content::Cells(_) => Some(content.clone()),
                    Content::Flag(_) => None,
                    _ => content.array().ok().map(|array| Content::Numbers(Ok(array))),
                };
                match array {
                    Some(array) => all.push((name, array)),
                    None => lists.extend(content.list().map(|list| (name, list))),
                }
            });
        }
        [all, lists].concat()
    }

    /// The fields of the struct `name`, or else that variable alone.
    pub(crate) fn part(&self, name: &str) -> Result<Self> {
        let entry = find(&self.entries, name).ok_or_else(|| self.lacks(name))?;
        let entries = entry.content.fields().map_or_else(|| vec![entry.as_ref().clone()], Cow::into_owned);
        Ok(Self { file: self.file.clone(), entries })
    }

    /// The variable `name`, or else the only numeric one.
    pub(crate) fn pick(&self, name: &str) -> Result<Array> {
        let numeric: Vec<_> = self.entries.iter().filter(|entry| entry.content.is_numeric()).collect();
        let chosen = match numeric[..] {
            [only] if !self.names().contains(&name) => &only.name,
            _ => name,
        };
        self.get(chosen)?.ok_or_else(|| self.lacks(name))
    }

    fn lacks(&self, name: &str) -> Error {
        let near = suggest(name, self.names())
            .map_or(String::new(), |near| format!(" (did you mean {}?)", quote(near)));
        let message =
            format!("no variable {}{near}; {}; choose one with FILE:NAME", quote(name), self.listing());
        Error::new(message).in_file(&self.file)
    }

    fn convert<T>(&self, name: &str, convert: impl Fn(&Content) -> Result<T>) -> Result<Option<T>> {
        let Some(entry) = find(&self.entries, name) else { return Ok(None) };
        let locate =
            |error: Error| entry.line.into_iter().fold(error.about(name).in_file(&self.file), Error::at_line);
        convert(&entry.content).map(Some).map_err(locate)
    }
}

fn find<'a>(entries: &'a [Variable], name: &str) -> Option<Cow<'a, Variable>> {
    // The last one counts, as it does when MATLAB or NumPy loads a file that was appended to.
    let own = |name: &str| entries.iter().rfind(|entry| entry.name == name);
    own(name).map(Cow::Borrowed).or_else(|| {
        let (owner, field) = name.split_once('.')?;
        Some(Cow::Owned(find(&own(owner)?.content.fields()?, field)?.into_owned()))
    })
}

/// Calls `each` on every entry that is no struct, with its full name.
fn visit(entries: &[Variable], prefix: &str, each: &mut impl FnMut(String, &Content)) {
    for Variable { name, content, .. } in entries {
        match content.fields() {
            Some(fields) => visit(&fields, &format!("{prefix}{name}."), each),
            None => each(format!("{prefix}{name}"), content),
        }
    }
}
