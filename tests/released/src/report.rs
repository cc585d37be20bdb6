//! `dolqr-report` as released.

use crate::AutoTraits;
use dolqr_report::{
    Cell, Chart, Paired, Scale, Series, Table, comparison_files, comparison_html, comparison_json,
    comparison_text, run_files, run_html, side_by_side, summary_html, summary_text,
};
use dolqr_runner::Results;
use serde_json::Value;
use std::cmp::Ordering;
use std::fmt::Debug;

fn cell_type() {
    implements!(Cell: AutoTraits, Clone, Debug, From<String>, From<f64>, From<u64>, From<usize>, PartialEq);
    let _: fn(&str) -> Cell = |text| From::from(text);
    fn _from<T: Into<Cell>>(value: Option<T>) -> Cell {
        From::from(value)
    }
    let _: fn(Option<f64>, Option<f64>) -> Cell = Cell::estimate;
}

fn chart_type() {
    implements!(Chart: AutoTraits, Clone, Debug);
    let _: fn(Chart, Scale) -> Chart = Chart::x_scale;
    let _: fn(Chart, Scale) -> Chart = Chart::y_scale;
    let _: fn(Chart, Series) -> Chart = Chart::series;
    let _: fn(Chart, u32, u32) -> Chart = Chart::size;
    let _: fn(&Chart) -> String = Chart::to_svg;
    fn _new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Chart {
        Chart::new(title, x_label, y_label)
    }
    fn _reference(it: Chart, value: f64, name: impl Into<String>) -> Chart {
        Chart::reference(it, value, name)
    }
}

fn paired_type() {
    implements!(Paired: AutoTraits, Clone, Copy, Debug, PartialEq);
    let _: fn(Paired) -> f64 = |it| it.mean;
    let _: fn(Paired) -> Option<f64> = |it| it.stderr;
    let _: fn(Paired) -> usize = |it| it.pairs;
    let _: fn(&Results, &Results) -> Option<Paired> = Paired::difference;
    let _: fn(&Paired) -> Option<Ordering> = Paired::sign;
}

fn scale_type() {
    implements!(Scale: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Scale::Linear as isize == 0);
    const _: () = assert!(Scale::Log as isize == 1);
    const _: () = assert!(Scale::Wide as isize == 2);
}

fn series_type() {
    implements!(Series: AutoTraits, Clone, Debug);
    let _: fn(Series) -> Series = Series::markers;
    let _: fn(Series) -> Series = Series::dashed;
    let _: fn(Series) -> Series = Series::faint;
    let _: fn(Series, usize) -> Series = Series::color;
    fn _line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        Series::line(name, points)
    }
    fn _points(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        Series::points(name, points)
    }
    fn _errors(it: Series, half_widths: impl IntoIterator<Item = f64>) -> Series {
        Series::errors(it, half_widths)
    }
}

fn table_type() {
    implements!(Table: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(&Table) -> String = Table::to_text;
    let _: fn(&Table) -> String = Table::to_markdown;
    let _: fn(&Table) -> String = Table::to_csv;
    let _: fn(&Table) -> String = Table::to_html;
    fn _new(columns: impl IntoIterator<Item = impl Into<String>>) -> Table {
        Table::new(columns)
    }
    fn _push(it: &mut Table, row: impl IntoIterator<Item = Cell>) {
        Table::push(it, row)
    }
}

fn free_items() {
    let _: fn(&[Results]) -> Vec<(String, String)> = comparison_files;
    let _: fn(&[Results]) -> String = comparison_html;
    let _: fn(&[Results]) -> Value = comparison_json;
    let _: fn(&[Results]) -> String = comparison_text;
    let _: fn(&Results) -> Vec<(String, String)> = run_files;
    let _: fn(&Results) -> String = run_html;
    let _: fn(&[Chart]) -> String = side_by_side;
    let _: fn(&Results) -> String = summary_html;
    let _: fn(&Results) -> String = summary_text;
}
