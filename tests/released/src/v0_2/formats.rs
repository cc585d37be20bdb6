//! What 0.2.0 added to `dolqr-formats`.

use crate::AutoTraits;
use dolqr_formats::{Edge, Graph, Result, TimeColumn, TimeUnit};
use std::fmt::{Debug, Display};
use std::path::Path;

fn graph_type() {
    implements!(Graph: AutoTraits, Clone, Debug, Default, PartialEq);
    let _: fn(Graph) -> Vec<Edge> = |it| it.edges;
    let _: fn(Graph) -> Vec<String> = |it| it.names;
    let _: fn(Graph) -> Option<usize> = |it| it.nodes;
    let _: fn(Graph) -> bool = |it| it.may_have_header;
    let _: fn(Graph) -> Vec<String> = |it| it.notes;
}

fn time_column_type() {
    // The field is documented, but its type is hidden.
    let _ = |it: TimeColumn| it.scale;
}

fn time_unit_type() {
    implements!(TimeUnit: AutoTraits, Clone, Copy, Debug, Display, Eq, PartialEq);
    let _: fn(&str) -> Option<TimeUnit> = TimeUnit::parse;
}

fn free_items() {
    fn _read_graph(path: impl AsRef<Path>) -> Result<Graph> {
        dolqr_formats::read_graph(path)
    }
}
