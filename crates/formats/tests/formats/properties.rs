use std::fs;

use dolqr_formats::{Array, Column, Document, Table, parse_literal, read_array, read_edges};
use proptest::{collection::vec, prelude::*, sample::Index, sample::select, test_runner::RngSeed};
use serde_json::json;

use crate::{array_in, fixture, matrix, npy, with_file};

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn rows_of<T: std::fmt::Debug>(cell: impl Strategy<Value = T> + Clone) -> impl Strategy<Value = Vec<Vec<T>>> {
    (1..5_usize).prop_flat_map(move |width| vec(vec(cell.clone(), width), 1..7))
}

fn write<T>(rows: &[Vec<T>], cell: impl Fn(&T) -> String, between: &str, end: &str) -> String {
    rows.iter().map(|row| row.iter().map(&cell).collect::<Vec<_>>().join(between) + end).collect()
}

/// Thousandths with these marks, such as `1.234,567`, and with no fraction when whole.
fn localized(thousandths: i64, mark: &str, group: &str) -> String {
    let (sign, whole, fraction) =
        (if thousandths < 0 { "-" } else { "" }, thousandths.abs() / 1000, thousandths.abs() % 1000);
    let whole =
        if whole < 1000 { whole.to_string() } else { format!("{}{group}{:03}", whole / 1000, whole % 1000) };
    if fraction == 0 {
        format!("{sign}{whole}")
    } else {
        format!("{sign}{whole}{mark}{}", format!("{fraction:03}").trim_end_matches('0'))
    }
}

fn is_sound(array: &Array) -> bool {
    let entries = match array {
        Array::Scalar(number) => std::slice::from_ref(number),
        Array::Vector(entries) => entries,
        Array::Matrix(matrix) => matrix.as_slice(),
    };
    !entries.is_empty() && entries.iter().all(|entry| entry.is_finite())
}

/// A file's first column, as a log.
fn read_log(path: &std::path::Path) -> dolqr_formats::Result<Vec<Option<f64>>> {
    let table = Table::read_with_gaps(path, &Default::default())?;
    let _ = (
        table.time(None, None, &[], usize::MAX),
        table.channels(&[Column::Name("1".into()), Column::Number(2)], Default::default()),
    );
    let values = table.readings(&[Column::Number(1)], usize::MAX)?.values.remove(0);
    assert!(values.iter().flatten().all(|value| value.is_finite()));
    Ok(values)
}

fn fixtures() -> Vec<std::path::PathBuf> {
    let folders = ["plant", "types", "edges", "logs", "books", "records"]
        .map(|folder| fs::read_dir(fixture(folder)).unwrap());
    let mut paths: Vec<_> = folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.file_name().unwrap().to_string_lossy().starts_with(['B', 'Q', 'R']));
    paths.sort();
    paths
}

const PIECES: [&str; 32] = [
    "\n",
    "\n",
    "\n",
    "\n",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "#",
    "0",
    "1",
    "2",
    "1.5",
    "234",
    ".",
    "-",
    "e",
    "a",
    "time",
    "é",
    "[",
    "]",
    "{",
    "}",
    ":",
    "=",
    "sep=",
    "2024-01-02",
    "NaN",
    "Total",
];

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn matrices_round_trip(rows in rows_of(proptest::num::f64::NORMAL | proptest::num::f64::SUBNORMAL | proptest::num::f64::POSITIVE | proptest::num::f64::NEGATIVE)) {
        let expected = matrix(rows.len(), &rows.concat());
        let text = |between, end| write(&rows, |value| format!("{value:.17e}"), between, end);
        prop_assert_eq!(&Array::Matrix(parse_literal(&format!("[{}]", text(" ", ";")))?), &expected);
        prop_assert_eq!(&array_in("a.json", json!({"A": rows}).to_string())?, &expected);
        prop_assert_eq!(&array_in("a.toml", format!("A = {}", json!(rows)))?, &expected);
        let shape = format!("{}, {}", rows.len(), rows[0].len());
        prop_assert_eq!(&array_in("a.npy", npy(&shape, &rows.concat()))?, &expected);
        for between in [",", ";", "\t", "  "].into_iter().filter(|_| rows.concat().len() > 1) {
            prop_assert_eq!(&array_in("a.csv", text(between, "\r\n"))?, &expected);
        }
    }

    #[test]
    fn json_strings_round_trip(members in vec((any::<String>(), any::<String>()), 0..4)) {
        let value: serde_json::Value = members.into_iter().collect();
        let document = Document::parse(&format!("{value:#}"), "a.json")?;
        prop_assert_eq!(document.value(), &value);
    }

    #[test]
    fn matrix_market_round_trips(rows in rows_of(prop_oneof![Just(0.0), -1e9..1e9])) {
        let (height, width) = (rows.len(), rows[0].len());
        let places = || (0..width).flat_map(|j| (0..height).map(move |i| (i, j)));
        let dense: String = places().map(|(i, j)| format!("{:e}\n", rows[i][j])).collect();
        let sparse: Vec<_> = places().filter(|(i, j)| rows[*i][*j] != 0.0).map(|(i, j)| format!("{} {} {}\n", i + 1, j + 1, rows[i][j])).collect();
        let expected = if height * width == 1 { Array::Scalar(rows[0][0]) } else { matrix(height, &rows.concat()) };
        for (form, body) in [("array", format!("\n{dense}")), ("coordinate", format!(" {}\n{}", sparse.len(), sparse.concat()))] {
            let text = format!("%%MatrixMarket matrix {form} real general\n{height} {width}{body}");
            prop_assert_eq!(&array_in("a.mtx", text)?, &expected);
        }
    }

    #[test]
    fn named_trees_round_trip(parents in vec(any::<Index>(), 1..9), stem in "[A-Zé][a-z_]{0,5}", between in select(&[",", " ", ";", "\t"][..])) {
        let pairs: Vec<Vec<usize>> = parents.iter().zip(1..).map(|(parent, node)| vec![parent.index(node), node]).collect();
        let edges = with_file("e.txt", write(&pairs, |node| format!("{stem}{node}"), between, "\n"), read_edges)?;
        prop_assert_eq!(edges.iter().map(|edge| vec![edge.from, edge.to]).collect::<Vec<_>>(), pairs);
    }

    #[test]
    fn gaps_stay_where_they_are(
        cells in vec(proptest::option::weighted(0.7, -1e6..1e6_f64), 0..12),
        (between, mark) in select(&[(",", "."), (";", ","), ("\t", ".")][..]),
        missing in select(&["", "NaN", "n/a", "-", "#N/A", "null"][..]),
    ) {
        let cells = [cells, vec![Some(0.5)]].concat();
        let line = |(cell, time): (&Option<f64>, usize)| {
            format!("{}{between}{time}\n", cell.map_or(missing.into(), |value| format!("{value:e}").replace('.', mark)))
        };
        let text = format!("x{between}t\n{}", cells.iter().zip(100..).map(line).collect::<String>());
        prop_assert_eq!(with_file("log.csv", &text, |path| read_log(&path))?, cells, "{}", text);
    }

    #[test]
    fn timestamps_keep_their_steps(
        start in 1_000_000_000..2_000_000_000_i64,
        step in select(&[1, 60, 900, 3600_i64][..]),
        format in select(&["%FT%TZ", "%d.%m.%Y %T", "%m/%d/%Y %I:%M:%S %p", "%Y/%m/%d/%T", "%d-%b-%Y %T", "%a %b %e %T %Y", "%Y%m%d_%H%M%S"][..]),
    ) {
        let line = |row: i64| format!("{};1\n", jiff::Timestamp::from_second(start + row * step).unwrap().strftime(format));
        let text = format!("at;x\n{}", (0..30).map(line).collect::<String>());
        let seconds = Table::parse(&text, "t", &Default::default())?.time_column()?.unwrap().seconds;
        prop_assert!(seconds.windows(2).all(|pair| pair[1] - pair[0] == step as f64), "{text}");
    }

    #[test]
    fn edges_round_trip(pairs in vec(vec(0..2000_usize, 2), 1..9), between in select(&[",", " ", ";", "\t"][..])) {
        let edges = with_file("e.txt", write(&pairs, usize::to_string, between, "\n"), read_edges)?;
        prop_assert_eq!(edges.iter().map(|edge| vec![edge.from, edge.to]).collect::<Vec<_>>(), pairs);
    }
}

proptest! {
    #![proptest_config(config(4000))]

    #[test]
    fn tables_in_any_locale_are_right_or_ambiguous(
        rows in rows_of(prop_oneof![-9999..9999_i64, -99_999_999..99_999_999_i64, (-9999..9999_i64).prop_map(|whole| whole * 1000)]),
        (between, mark, group) in select(&[
            (",", ".", ""), (" ", ".", ""), (";", ".", ""), (";", ",", "."), (";", ",", " "), (";", ".", "'"),
            ("\t", ",", ""), ("\t", ".", ","), ("\t", ",", "."), (" ", ",", ""),
        ][..]),
    ) {
        let names = &["a", "b", "c", "d"][..rows[0].len()];
        let text = names.join(between) + "\n" + &write(&rows, |&value| localized(value, mark, group), between, "\n");
        let columns = Column::parse_list(&names.join(","))?;
        match Table::parse(&text, "t", &Default::default()).and_then(|table| table.select(&columns)) {
            Ok(selection) => {
                let expected: Vec<f64> = rows.concat().iter().map(|&value| value as f64 / 1000.0).collect();
                prop_assert_eq!(selection.rows.concat(), expected, "{}", text);
            }
            Err(error) => prop_assert!(error.message().contains("ambiguous"), "{text}{error}"),
        }
    }

    #[test]
    fn damaged_files_never_panic(
        path in select(fixtures()),
        edits in vec((any::<Index>(), prop_oneof![any::<u8>(), 0..20_u8, Just(255)]), 0..4),
        cut in proptest::option::weighted(0.3, any::<Index>()),
    ) {
        let mut bytes = fs::read(&path)?;
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        let read = |path: std::path::PathBuf| (read_array(&path, "A"), read_log(&path));
        let (array, _) = with_file(&path.file_name().unwrap().to_string_lossy(), bytes, read);
        prop_assert!(array.iter().all(is_sound));
    }

    #[test]
    fn scrambled_text_never_panics(pieces in vec(select(&PIECES[..]), 0..24)) {
        let text = pieces.concat();
        if let Ok(table) = Table::parse(&text, "t", &Default::default()) {
            let _ = table.time_column();
            if let Ok(selection) = table.select(&[Column::Number(1)]) {
                prop_assert!(is_sound(&Array::Vector(selection.rows.concat())));
            }
        }
        let _ = (Document::parse(&text, "a.json"), Document::parse(&text, "a.toml"), parse_literal(&text));
        let (array, _) = with_file("a.txt", &text, |path| (read_array(&path, "A"), (read_edges(&path), read_log(&path))));
        prop_assert!(array.iter().all(is_sound));
    }
}
