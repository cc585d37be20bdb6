//! `dolqr-formats` as released.

use crate::AutoTraits;
use dolqr_formats::{
    Array, Column, Decimal, Document, Edge, Error, Result, Selection, Table, TableOptions, TimeColumn,
    Variables, limits, parse_literal, read_array, read_bytes, read_edges, read_text, read_variables, suggest,
};
use nalgebra::DMatrix;
use serde_json::Value;
use std::fmt::{Debug, Display};
use std::path::Path;

fn array_type() {
    implements!(Array: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(f64) -> Array = Array::Scalar;
    let _: fn(Vec<f64>) -> Array = Array::Vector;
    let _: fn(DMatrix<f64>) -> Array = Array::Matrix;
    let _ = |(Array::Scalar(..) | Array::Vector(..) | Array::Matrix(..)): Array| ();
    let _: fn(&Value) -> Result<Array> = Array::from_value;
}

fn column_type() {
    implements!(Column: AutoTraits, Clone, Debug, Eq, PartialEq);
    let _: fn(String) -> Column = Column::Name;
    let _: fn(usize) -> Column = Column::Number;
    let _ = |(Column::Name(..) | Column::Number(..)): Column| ();
    let _: fn(&str) -> Result<Vec<Column>> = Column::parse_list;
}

fn decimal_type() {
    implements!(Decimal: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Decimal::Point as isize == 0);
    const _: () = assert!(Decimal::Comma as isize == 1);
    let _ = |(Decimal::Point | Decimal::Comma): Decimal| ();
    let _: fn(&str) -> Option<Decimal> = Decimal::parse;
}

fn document_type() {
    implements!(Document: AutoTraits, Clone, Debug);
    let _: fn(&str, &str) -> Result<Document> = Document::parse;
    let _: fn(&Document) -> &str = Document::name;
    let _: fn(&Document) -> &Value = Document::value;
    let _: fn(&Document, &[&str]) -> Option<usize> = Document::line_of;
    fn _read(path: impl AsRef<Path>) -> Result<Document> {
        Document::read(path)
    }
}

fn edge_type() {
    implements!(Edge: AutoTraits, Clone, Copy, Debug, PartialEq);
    let _: fn(Edge) -> usize = |it| it.from;
    let _: fn(Edge) -> usize = |it| it.to;
    let _: fn(Edge) -> Option<f64> = |it| it.weight;
    let _: fn(Edge) -> usize = |it| it.line;
}

fn error_type() {
    implements!(Error: AutoTraits, Clone, Debug, Display, Eq, PartialEq, std::error::Error);
    let _: fn(Error, usize) -> Error = Error::at_line;
    let _: fn(Error, usize) -> Error = Error::at_column;
    let _: fn(&Error) -> Option<usize> = Error::line;
    let _: fn(&Error) -> Option<usize> = Error::column;
    let _: fn(&Error) -> &str = Error::message;
    fn _new(message: impl Into<String>) -> Error {
        Error::new(message)
    }
    fn _in_file(it: Error, file: impl Display) -> Error {
        Error::in_file(it, file)
    }
}

fn selection_type() {
    implements!(Selection: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Selection) -> Vec<String> = |it| it.names;
    let _: fn(Selection) -> Vec<usize> = |it| it.columns;
    let _: fn(Selection) -> Vec<Vec<f64>> = |it| it.rows;
    let _: fn(Selection) -> Vec<usize> = |it| it.lines;
    let _: fn(Selection) -> Vec<bool> = |it| it.after_gap;
}

fn table_type() {
    implements!(Table: AutoTraits, Clone, Debug);
    let _: fn(&Table, &[Column]) -> Result<Selection> = Table::select;
    let _: fn(&Table) -> Result<Option<TimeColumn>> = Table::time_column;
    let _: fn(&str, &str, &TableOptions) -> Result<Table> = Table::parse;
    let _: fn(&Table) -> Vec<String> = Table::names;
    fn _read(path: impl AsRef<Path>, options: &TableOptions) -> Result<Table> {
        Table::read(path, options)
    }
}

fn table_options_type() {
    implements!(TableOptions: AutoTraits, Clone, Debug, Default, Eq, PartialEq);
    let _: fn(TableOptions) -> Option<char> = |it| it.delimiter;
    let _: fn(TableOptions) -> Option<Decimal> = |it| it.decimal;
    let _: fn(&str) -> Option<char> = TableOptions::parse_delimiter;
}

fn time_column_type() {
    implements!(TimeColumn: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(TimeColumn) -> String = |it| it.name;
    let _: fn(TimeColumn) -> usize = |it| it.column;
    let _: fn(TimeColumn) -> Vec<f64> = |it| it.seconds;
}

fn variables_type() {
    implements!(Variables: AutoTraits, Clone, Debug);
    let _: fn(&Variables) -> Vec<&str> = Variables::names;
    let _: fn(&Variables, &str) -> Result<Option<Array>> = Variables::get;
    let _: fn(&Variables, &str) -> Result<Option<String>> = Variables::text;
    let _: fn(&Variables, &str) -> Result<Option<bool>> = Variables::flag;
}

fn free_items() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    let _: fn(Result<u8, i8>) -> std::result::Result<u8, i8> = |it| it;
    const _: usize = limits::MAX_DECOMPRESSED_BYTES;
    const _: usize = limits::MAX_DOCUMENT_BYTES;
    const _: usize = limits::MAX_FILE_BYTES;
    const _: usize = limits::MAX_MATRIX_ENTRIES;
    const _: usize = limits::MAX_NESTING;
    const _: usize = limits::MAX_TABLE_CELLS;
    const _: usize = limits::MAX_TABLE_COLUMNS;
    const _: usize = limits::MAX_TABLE_ROWS;
    const _: usize = limits::MAX_VARIABLES;
    let _: fn(&str) -> Result<DMatrix<f64>> = parse_literal;
    fn _read_array(path: impl AsRef<Path>, name: &str) -> Result<Array> {
        read_array(path, name)
    }
    fn _read_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>> {
        read_bytes(path)
    }
    fn _read_edges(path: impl AsRef<Path>) -> Result<Vec<Edge>> {
        read_edges(path)
    }
    fn _read_text(path: impl AsRef<Path>) -> Result<String> {
        read_text(path)
    }
    fn _read_variables(path: impl AsRef<Path>) -> Result<Variables> {
        read_variables(path)
    }
    fn _suggest<'a, S>(word: &str, candidates: impl IntoIterator<Item = &'a S>) -> Option<&'a str>
    where
        S: AsRef<str> + ?Sized + 'a,
    {
        suggest(word, candidates)
    }
}
