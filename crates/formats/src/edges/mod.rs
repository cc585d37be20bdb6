//! Graphs, from edge lists and from matrices.

mod named;

use std::path::Path;

use crate::files::{self, File};
use crate::table::{Purpose, parse_matrix};
use crate::workbook::{Sheet, UNCOMPUTED, Value, matrices};
use crate::{Array, Error, Result, Table, TableOptions, limits};

const SOURCES: &[&str] = &["source", "from", "src", "node1", "from_bus", "fbus"];
const TARGETS: &[&str] = &["target", "to", "dst", "node2", "to_bus", "tbus"];
const WEIGHTS: &[&str] = &["weight", "w"];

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

/// A graph as a file gives it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Graph {
    /// The edges, in the order of the file.
    pub edges: Vec<Edge>,
    /// If the nodes have names, these, in the order in which they appear. Edges then count them from 0.
    pub names: Vec<String>,
    /// The number of nodes, if the file is a matrix. Edges then count them from 0.
    pub nodes: Option<usize>,
    /// Whether the first edge is `0,1`, which is also the header that pandas gives unnamed columns.
    pub may_have_header: bool,
    /// The choices made in reading that the user should hear of.
    pub notes: Vec<String>,
}

/// The edges of [`read_graph`].
pub fn read_edges(path: impl AsRef<Path>) -> Result<Vec<Edge>> {
    read_graph(path).map(|graph| graph.edges)
}

/// Reads rows of two nodes and an optional weight, with or without a header, or else a Matrix Market
/// matrix or an adjacency matrix of zeros and ones.
///
/// Nodes are whole numbers or names. The attributes that NetworkX appends, such as `{}` or
/// `{'weight': 0.5}`, are understood. The rows may be in a workbook, or be an array called `edges`.
pub fn read_graph(path: impl AsRef<Path>) -> Result<Graph> {
    let path = path.as_ref();
    files::read(path, |file, shown| {
        let file = if crate::text::extension(path) == "json" { file.with_documents(path)? } else { file };
        // A matrix of zeros and ones also reads as a list of edges between the nodes 0 and 1.
        let either = |text: &str, matrix: &dyn Fn() -> Result<Array>| match parse(text, shown) {
            Ok(graph) if graph.edges.iter().any(|edge| edge.from.max(edge.to) > 1) => Ok(graph),
            listed => matrix().ok().as_ref().and_then(adjacency).map_or(listed, Ok),
        };
        match file {
            File::Text(text) => either(&text, &|| parse_matrix(&text, shown)),
            File::Book(sheets) => {
                let sheet = choose(&sheets)?;
                either(&sheet_as_list(sheet)?, &|| {
                    matrices(std::slice::from_ref(sheet), shown).pick(&sheet.name)
                })
            }
            File::Market(market) if market.shape[0] == market.shape[1] => {
                let entries = market.entries.iter().filter(|entry| entry.value != Some(0.0));
                let edges = entries.map(|entry| Edge {
                    from: entry.row,
                    to: entry.column,
                    weight: entry.value,
                    line: entry.line,
                });
                Ok(Graph { edges: edges.collect(), nodes: Some(market.shape[0]), ..Graph::default() })
            }
            other => from_array(&other.array("edges", shown)?, shown),
        }
    })
}

/// The sheet called `edges`, or else the only visible one that can hold any: notes have one column.
fn choose(sheets: &[Sheet]) -> Result<&Sheet> {
    let has_pairs = |sheet: &&Sheet| {
        let rows = sheet.cells.chunk_by(|one, next| one.row == next.row);
        !sheet.is_hidden && rows.filter(|row| row.len() > 1).count() > 1
    };
    let named = sheets.iter().find(|sheet| sheet.name.eq_ignore_ascii_case("edges"));
    match (named, sheets, &sheets.iter().filter(has_pairs).collect::<Vec<_>>()[..]) {
        (Some(only), ..) | (_, [only], _) | (.., &[only]) => Ok(only),
        _ => Err(Error::new("the workbook has several sheets; choose one with FILE:SHEET")),
    }
}

/// A line for each row of a sheet, from its first column in use, as NetworkX's attributes are read from text.
fn sheet_as_list(sheet: &Sheet) -> Result<String> {
    let left = sheet.cells.iter().map(|cell| cell.column).min().unwrap_or(0);
    let (mut text, mut row, mut column) = (String::new(), 0, left);
    for cell in &sheet.cells {
        if cell.row > row {
            text += &"\n".repeat(limits::MAX_TABLE_ROWS.min(cell.row - row));
            (row, column) = (cell.row, left);
        }
        text += &",".repeat(limits::MAX_TABLE_COLUMNS.min(cell.column - column));
        column = cell.column;
        text += &match &cell.value {
            Value::Number(number) => number.to_string(),
            Value::Flag(flag) => u8::from(*flag).to_string(),
            Value::Text(words) => format!("\"{}\"", words.replace('"', "\"\"")),
            Value::Uncomputed => {
                return Err(Error::new(format!("the cell {UNCOMPUTED}"))
                    .at_line(row + 1)
                    .at_column(column + 1));
            }
        };
        limits::check(text.len(), limits::MAX_FILE_BYTES, "bytes in a table")?;
    }
    Ok(text + "\n")
}

fn from_array(array: &Array, file: &str) -> Result<Graph> {
    match (adjacency(array), array) {
        (Some(graph), _) => Ok(graph),
        (_, Array::Matrix(rows)) if (2..=3).contains(&rows.ncols()) => {
            let line = |row: Vec<String>| row.join(" ") + "\n";
            let lines =
                rows.row_iter().map(|row| line(row.iter().map(|value| format!("{value:e}")).collect()));
            parse(&lines.collect::<String>(), file)
        }
        _ => Err(Error::new("an edge list has a row for each edge, with two nodes and at most a weight")),
    }
}

/// The graph of a square matrix of zeros and ones. As a list, its rows could only repeat one edge.
fn adjacency(array: &Array) -> Option<Graph> {
    let Array::Matrix(matrix) = array else { return None };
    let (size, is_mark) = (matrix.nrows(), |entry: &f64| *entry == 0.0 || *entry == 1.0);
    if size < 3 || !matrix.is_square() || !matrix.iter().all(is_mark) {
        return None;
    }
    let places = (0..size).flat_map(|from| (0..size).map(move |to| (from, to)));
    let edges = places.filter(|place| matrix[*place] == 1.0).map(|(from, to)| Edge {
        from,
        to,
        weight: None,
        line: from + 1,
    });
    let note = (*matrix != matrix.transpose())
        .then(|| "the matrix is not symmetric, and each of its links is taken to go both ways".into());
    Some(Graph {
        edges: edges.collect(),
        nodes: Some(size),
        notes: note.into_iter().collect(),
        ..Graph::default()
    })
}

fn place_of(names: &[String], words: &[&str]) -> Option<usize> {
    names.iter().position(|name| words.contains(&name.to_lowercase().as_str()))
}

fn parse(text: &str, file: &str) -> Result<Graph> {
    let text: String =
        text.lines().flat_map(|line| without_attributes(line).into_iter().chain(["\n"])).collect();
    match (numbered(&text, file), named::parse(&text)) {
        // To the reader of numbers, rows of names may pass for titles or notes.
        (Ok(numbered), Some(Ok(named))) if named.edges.len() > numbered.edges.len() => Ok(named),
        (Err(_), Some(named)) => named,
        (numbered, _) => numbered,
    }
}

fn numbered(text: &str, file: &str) -> Result<Graph> {
    let table = Table::parse_for(text, file, &TableOptions::default(), Purpose::Edges)?;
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
    let edges = table.lines().enumerate().map(edge).collect::<Result<_>>()?;
    let may_have_header = ["0,1\n", "0;1\n", "0\t1\n"].iter().any(|header| text.starts_with(header));
    Ok(Graph { edges, may_have_header, ..Graph::default() })
}

/// The columns of the two nodes and the weight: by name if the header has the usual names, else in order.
fn columns(table: &Table) -> Result<[usize; 3]> {
    let names = table.names();
    let named = (place_of(&names, SOURCES), place_of(&names, TARGETS), place_of(&names, WEIGHTS));
    // pandas leaves the heading of its index empty.
    let first = usize::from(table.heading(0) == Some(""));
    let (columns, width) = match named {
        (Some(from), Some(to), Some(weight)) => ([from, to, weight], names.len()),
        (.., Some(weight)) if weight == first => ([first + 1, first + 2, first], first + 3),
        (Some(from), Some(to), None) if from.max(to) > first + 1 || table.holds_words(first + 2) => {
            ([from, to, names.len()], names.len())
        }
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
