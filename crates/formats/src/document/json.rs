//! The structure of JSON. `serde_json` reads the strings and numbers, but it keeps no lines, lets a
//! repeated key win silently and cannot name the key of a `NaN`.

use serde_json::{Map, Value};

use super::{Lines, Step, Walk};
use crate::{Error, Result, error::quote};

pub(super) fn parse(walk: &mut Walk) -> Result<(Value, Lines)> {
    let mut parser = Parser { walk, at: 0 };
    let tree = parser.value()?;
    if parser.rest().is_empty() { Ok(tree) } else { Err(parser.expected("the end of the file")) }
}

struct Parser<'a, 'w> {
    walk: &'w mut Walk<'a>,
    at: usize,
}

impl<'a> Parser<'a, '_> {
    /// Skips white space, and returns what follows.
    fn rest(&mut self) -> &'a str {
        let rest = self.walk.text[self.at..].trim_start();
        self.at = self.walk.text.len() - rest.len();
        rest
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.rest().starts_with(mark);
        self.at += usize::from(found);
        found
    }

    fn expected(&mut self, what: &str) -> Error {
        let rest = self.rest();
        let found = rest.lines().next().map_or("the end of the file".into(), quote);
        let fix = match rest.chars().next() {
            Some('/' | '#') => "; JSON has no comments",
            Some('\'' | '“' | '”' | '„') => "; use straight double quotes",
            Some(']' | '}') if self.walk.text[..self.at].trim_end().ends_with(',') => {
                "; remove the last comma"
            }
            _ => "",
        };
        self.walk.locate(Error::new(format!("invalid JSON: expected {what}, found {found}{fix}")), self.at)
    }

    fn value(&mut self) -> Result<(Value, Lines)> {
        let rest = self.rest();
        let mut lines = Lines { line: self.walk.line(self.at), items: Vec::new() };
        let value = if self.eat('{') {
            self.object(&mut lines.items)?
        } else if self.eat('[') {
            self.list(&mut lines.items)?
        } else if rest.starts_with('"') {
            self.string()?.into()
        } else {
            self.word()?
        };
        Ok((value, lines))
    }

    fn item(&mut self, step: Step) -> Result<(Value, Lines)> {
        self.walk.enter(step, self.at)?;
        let item = self.value();
        self.walk.path.pop();
        item
    }

    /// Steps over the comma before an item, or over the closing mark.
    fn has_more(&mut self, close: char, is_first: bool) -> Result<bool> {
        if self.eat(close) {
            Ok(false)
        } else if is_first || self.eat(',') {
            Ok(true)
        } else {
            Err(self.expected(&format!("`,` or `{close}`")))
        }
    }

    fn list(&mut self, lines: &mut Vec<Lines>) -> Result<Value> {
        let mut values = Vec::new();
        while self.has_more(']', values.is_empty())? {
            let (value, item_lines) = self.item(Step::Index(values.len()))?;
            values.push(value);
            lines.push(item_lines);
        }
        Ok(values.into())
    }

    fn object(&mut self, lines: &mut Vec<Lines>) -> Result<Value> {
        let mut map = Map::new();
        while self.has_more('}', map.is_empty())? {
            if !self.rest().starts_with('"') {
                return Err(self.expected("a key in double quotes"));
            }
            let (at, key) = (self.at, self.string()?);
            if map.contains_key(&key) {
                return Err(self
                    .walk
                    .locate(Error::new(format!("duplicate key {}; keep one", quote(&key))), at));
            }
            if !self.eat(':') {
                return Err(self.expected("`:`"));
            }
            let (value, item_lines) = self.item(Step::Key(key.clone()))?;
            lines.push(Lines { line: self.walk.line(at), ..item_lines });
            map.insert(key, value);
        }
        Ok(map.into())
    }

    fn string(&mut self) -> Result<String> {
        let mut strings = serde_json::Deserializer::from_str(self.rest()).into_iter::<String>();
        let Some(Ok(string)) = strings.next() else {
            return Err(self.expected("a string that ends on its line, with any backslash doubled"));
        };
        self.at += strings.byte_offset();
        Ok(string)
    }

    fn word(&mut self) -> Result<Value> {
        let rest = self.rest();
        let word =
            rest.split(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c)).next().unwrap_or(rest);
        let value = match (serde_json::from_str(word), word.parse::<f64>()) {
            (Ok(value), _) => value,
            (_, Ok(number)) if !number.is_finite() => self.walk.float(number, self.at),
            _ => return Err(self.expected("a value")),
        };
        self.at += word.len();
        Ok(value)
    }
}
