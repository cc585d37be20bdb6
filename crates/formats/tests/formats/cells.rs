//! Workbooks and record arrays, whose cells have types.

use dolqr_formats::{Column, Reading, Table, read_array, read_edges, read_variables};

use crate::{assert_refused, fixture, matrix, with_file};

fn table(name: &str) -> Table {
    Table::read_with_gaps(fixture(name), &Default::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Every log among the fixtures has these readings.
#[track_caller]
fn assert_log(name: &str, step: f64) {
    let table = table(name);
    let found = table.select(&Column::parse_list("x,u").unwrap()).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(found.rows, [[1.5, 0.0], [2.5, 1.0], [0.5, 1.0], [4.0, 0.0]], "{name}");
    let steps: Vec<f64> = match table.time_column().unwrap() {
        Some(time) => time.seconds.windows(2).map(|pair| pair[1] - pair[0]).collect(),
        None => vec![table.stated_step().unwrap(); 3],
    };
    // Seconds from 1970 resolve a quarter of a microsecond.
    assert!(steps.iter().all(|own| (own - step).abs() < 5e-7), "{name}: {steps:?}");
}

#[test]
fn a_matrix_may_lie_anywhere_on_its_sheet() {
    for name in ["at_a1", "at_b2", "labelled", "pandas", "pandas_no_index"] {
        let variables = read_variables(fixture(&format!("books/{name}.xlsx"))).unwrap();
        assert_eq!(variables.get("A"), Ok(Some(matrix(2, &[0.0, 1.0, 0.0, 0.0]))), "{name}");
        assert_eq!(variables.get("B"), Ok(Some(matrix(2, &[0.0, 0.1]))), "{name}");
    }
}

#[test]
fn a_cell_with_no_number_is_named() {
    let read = |name| read_array(fixture("books/faulty.xlsx"), name);
    assert_refused(read("Q"), "A1 is a formula with no stored value");
    assert_refused(
        read_array(fixture("books/zeros_stored.xlsx"), "Q"),
        "A1 is a formula with no stored value",
    );
    assert_refused(read("R"), "B1 holds the text `#DIV/0!`");
    assert_refused(read("W"), "B1 is empty");
    let log = table("books/logs.xlsx:broken");
    let channels = |name| log.channels(&Column::parse_list(name).unwrap(), Default::default());
    assert_eq!(
        channels("x").unwrap()[0].readings[1],
        Reading::Bad("`#DIV/0!` under `x` is not a reading".into())
    );
    assert_refused(channels("u"), "line 4, column 2: the cell under `u` is a formula with no stored value");
}

#[test]
fn a_sheet_keeps_its_times_and_merged_headings() {
    // The first sheet is hidden, and the second is taken.
    assert_log("books/logs.xlsx", 0.0025);
    for sheet in ["apart", "reversed", "merged"] {
        assert_log(&format!("books/logs.xlsx:{sheet}"), 60.0);
    }
    assert_eq!(
        table("books/logs.xlsx:merged").names(),
        ["time", "x Value", "x Quality", "u Value", "u Quality"]
    );
    assert_eq!(table("books/logs.xlsx:hidden").select(&[Column::Number(1)]).unwrap().rows, [[9.0], [8.0]]);
}

#[test]
fn numpy_s_records_and_times_are_tables() {
    for name in ["records.npy", "records.npz", "datetimes.npz", "timedeltas.npz", "step.npz"] {
        assert_log(&format!("records/{name}"), 60.0);
    }
    assert_eq!(table("records/records.npy").names(), ["when", "x (°C)", "u", "note's", "v(1)", "v(2)"]);
    assert_eq!(table("records/datetimes.npz").names(), ["x", "u", "when"]);
    assert_eq!(table("records/records.npz").stated_step(), None);
    for name in ["records/sampled.npz", "records/sampled.mat", "books/faulty.xlsx"] {
        assert!(read_variables(fixture(name)).unwrap().is_flag("dt"), "{name}");
    }
}

#[test]
fn a_document_s_lists_may_hold_times_switches_and_gaps() {
    let text = r#"{"at": ["08:00", "08:01", "08:02"], "x": [1.5, null, 2.5], "u": [true, false, true]}"#;
    let table = with_file("log.json", text, |path| Table::read_with_gaps(path, &Default::default())).unwrap();
    let found = table.readings(&Column::parse_list("x,u").unwrap(), usize::MAX).unwrap();
    assert_eq!(found.values, [[Some(1.5), None, Some(2.5)], [Some(1.0), Some(0.0), Some(1.0)]]);
    assert_eq!(table.time_column().unwrap().unwrap().seconds, [28_800.0, 28_860.0, 28_920.0]);
}

#[test]
fn notes_beside_an_edge_list_are_passed_over() {
    let edges = read_edges(fixture("books/edges.xlsx")).unwrap();
    assert_eq!(
        edges.iter().map(|edge| (edge.from, edge.to, edge.weight)).collect::<Vec<_>>(),
        [(0, 1, None), (1, 2, None)]
    );
}
