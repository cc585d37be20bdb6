//! Edge lists.

use std::path::Path;

use crate::table::Purpose;
use crate::{Error, Result, Table, TableOptions, read_text};

/// One row of an edge list. Nodes are numbered as in the file, which may count from 0 or from 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The first node.
    pub from: usize,
    /// The second node.
    pub to: usize,
    /// The weight, if the row has one. It is finite, and may be negative.
    pub weight: Option<f64>,
    /// The line in the file, from 1.
    pub line: usize,
}

/// Reads rows of two whole numbers and an optional weight, with or without a header.
///
/// The attributes that NetworkX appends, such as `{}` or `{'weight': 0.5}`, are understood.
pub fn read_edges(path: impl AsRef<Path>) -> Result<Vec<Edge>> {
    let file = path.as_ref().display().to_string();
    parse(&read_text(path)?, &file).map_err(|error| error.in_file(file))
}

fn parse(text: &str, file: &str) -> Result<Vec<Edge>> {
    let text: String =
        text.lines().flat_map(|line| without_attributes(line).into_iter().chain(["\n"])).collect();
    let table = Table::parse_for(&text, file, &TableOptions::default(), Purpose::Edges)?;
    let [from, to, weight] = columns(&table)?;
    let (starts, ends) = (table.optional_numbers(from)?, table.optional_numbers(to)?);
    let weights = table.optional_numbers(weight)?;
    let edge = |(row, line): (usize, usize)| {
        let node = |value: Option<f64>, column: usize| match value {
            Some(node) if node.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(&node) => Ok(node as usize),
            _ => Err(Error::new("expected a node: a whole number, 0 or more")
                .at_line(line)
                .at_column(column + 1)),
        };
        Ok(Edge { from: node(starts[row], from)?, to: node(ends[row], to)?, weight: weights[row], line })
    };
    table.lines().enumerate().map(edge).collect()
}

/// The columns of the two nodes and the weight: by name if the header has the usual names, else in order.
fn columns(table: &Table) -> Result<[usize; 3]> {
    let names = table.names();
    let find = |words: &[&str]| names.iter().position(|name| words.contains(&name.to_lowercase().as_str()));
    let named = (find(&["source", "from"]), find(&["target", "to"]), find(&["weight", "w"]));
    // pandas leaves the heading of its index empty.
    let first = usize::from(table.heading(0) == Some(""));
    let (columns, width) = match named {
        (Some(from), Some(to), Some(weight)) => ([from, to, weight], names.len()),
        (.., Some(weight)) if weight == first => ([first + 1, first + 2, first], first + 3),
        (Some(from), Some(to), None) if from.max(to) > first + 1 => ([from, to, names.len()], names.len()),
        _ => ([first, first + 1, first + 2], first + 3),
    };
    let named_width = if table.heading(first + 1).is_some() {
        (0..).take_while(|&at| table.heading(at).is_some()).count()
    } else {
        width
    };
    let width = width.min(named_width);
    match table.first_wider_than(width) {
        Some(line) => {
            let message = "too many cells; give two nodes and at most a weight, with a decimal point";
            Err(Error::new(message).at_line(line).at_column(width + 1))
        }
        None => Ok(columns),
    }
}

/// The line up to NetworkX's dictionary of attributes, and the weight in that dictionary.
fn without_attributes(line: &str) -> [&str; 2] {
    let attributes = line.split_once('{').filter(|(_, rest)| rest.contains('}'));
    let Some((nodes, attributes)) = attributes else { return [line, ""] };
    let weight =
        ["'weight':", "\"weight\":", "\"weight\"\":"].iter().find_map(|key| attributes.split_once(key));
    let weight = weight.and_then(|(_, rest)| rest.split([',', '}']).next()).unwrap_or_default().trim();
    // NumPy 2 shows a number as np.float64(0.5).
    let wrapped = weight.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    let is_quoted = nodes.matches('"').count() % 2 == 1;
    [if is_quoted { nodes.trim_end_matches('"') } else { nodes }, wrapped.unwrap_or(weight)]
}
