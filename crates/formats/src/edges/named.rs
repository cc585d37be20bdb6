//! Edge lists whose nodes have names.

use std::collections::HashMap;

use super::{Edge, Graph, SOURCES, TARGETS, WEIGHTS, place_of};
use crate::number::{self, Decimal, is_number};
use crate::{Error, Result, error::quote, table};

/// The graph, or `None` if most of the list's nodes are numbers.
pub(super) fn parse(text: &str) -> Option<Result<Graph>> {
    // NetworkX names the nodes of a grid by their coordinates, as in `(0, 1)`.
    let quoted = text.starts_with('(').then(|| text.replace('(', "\"(").replace(')', ")\""));
    let text = quoted.as_deref().unwrap_or(text);
    let after_node = quoted.as_ref().and_then(|text| text.split_once(")\"")?.1.chars().next());
    let mut rows = after_node.into_iter().chain(['\t', ';', '|', ',', ' ']).find_map(|delimiter| {
        let rows = table::cut(text, delimiter).ok()?;
        // In `a b 0,5` the comma parts nothing.
        let is_cut = |cells: &[String]| matches!(cells, [one, other, ..] if !(one.contains(' ') && number::is_digits(other)));
        (2 * rows.iter().filter(|(_, cells)| is_cut(cells)).count() > rows.len()).then_some(rows)
    })?;
    // What stands above the usual header is a title.
    let is_header =
        |(_, cells): &(usize, Vec<String>)| place_of(cells, SOURCES).and(place_of(cells, TARGETS)).is_some();
    rows.drain(..rows.iter().position(is_header).unwrap_or(0));
    let first = &rows[0].1;
    // pandas leaves the heading of its index empty.
    let index = usize::from(first[0].is_empty());
    let headed = place_of(first, SOURCES).zip(place_of(first, TARGETS));
    let (from, to) = headed.unwrap_or((index, index + 1));
    let is_name = |cell: &String| {
        !is_number(cell)
            && (cell.contains(|c: char| c.is_alphabetic() || c == '(') || cell.matches('.').count() > 1)
    };
    let has_name =
        |(_, cells): &&(usize, Vec<String>)| [from, to].iter().filter_map(|at| cells.get(*at)).any(is_name);
    let below = &rows[usize::from(rows.len() > 1 || headed.is_some())..];
    if 2 * below.iter().filter(has_name).count() <= below.len() {
        return None;
    }
    // An edge that shares no node with the others would not belong to a connected graph.
    let recurs = |name: &String| {
        below.iter().any(|(_, cells)| cells.iter().skip(index).take(2).any(|cell| cell == name))
    };
    let has_header = headed.is_some() || index == 1 || !first.iter().take(2).any(recurs);
    let weight = if headed.is_some() { place_of(first, WEIGHTS) } else { Some(index + 2) };
    let width = if has_header { first.len().max(index + 2) } else { 3 };
    let mut graph = Graph::default();
    if has_header && headed.is_none() {
        graph.notes.push(format!("line {} is taken for a header, as no edge has its names", rows[0].0));
    }
    let mut numbers = HashMap::new();
    let edge = |(line, cells): &(usize, Vec<String>)| {
        let fault = |message: String, column: usize| Error::new(message).at_line(*line).at_column(column + 1);
        let cell = |at: usize| cells.get(at).filter(|cell| !cell.is_empty());
        if cells.len() > width {
            return Err(fault(
                "too many cells; give two nodes and at most a weight, and quote names with spaces".into(),
                width,
            ));
        }
        let mut node = |at: usize| {
            // A colon marks YAML, or a list of each node's neighbours.
            let name = cell(at).filter(|name| !name.ends_with(':'));
            let name =
                name.ok_or_else(|| fault("expected a node; give each edge a row of its own".into(), at))?;
            Ok::<_, Error>(*numbers.entry(name.clone()).or_insert_with(|| {
                graph.names.push(name.clone());
                graph.names.len() - 1
            }))
        };
        let (from, to) = (node(from)?, node(to)?);
        let weight = weight.and_then(|at| Some((at, cell(at)?))).map(|(at, cell)| {
            let value = number::parse(cell, Decimal::Point).or_else(|| number::parse(cell, Decimal::Comma));
            value.ok_or_else(|| {
                fault(
                    format!(
                        "{} is not a weight; give a finite number, and quote names with spaces",
                        quote(cell)
                    ),
                    at,
                )
            })
        });
        Ok(Edge { from, to, weight: weight.transpose()?, line: *line })
    };
    let edges = rows[usize::from(has_header)..].iter().map(edge).collect::<Result<_>>();
    Some(edges.map(|edges| Graph { edges, ..graph }))
}
