//! What loggers, oscilloscopes and other programs write.

use dolqr_formats::{Array, Column, Table, TableOptions, read_array, read_graph, read_variables};

use crate::{array_in, assert_refused, fixture, matrix, with_file};

fn table(text: &str) -> dolqr_formats::Result<Table> {
    with_file("t.log", text, |path| Table::read_with_gaps(path, &TableOptions::default()))
}

#[test]
fn preambles_are_passed_over_and_give_the_step() {
    let labview = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n\
        Date\t2021/03/04\nTime\t10:11:12,5\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t3\t3\t\n\
        X0\t0,0E+0\t0,0E+0\t\nDelta_X\t0,250000\t0,250000\t\n***End_of_Header***\t\t\t\n\
        X_Value\ta\tb\tComment\n\t1,5\t-2,0\tstart\n\t2,5\t3,0\n\t0,5\t4,0\n";
    let data = "1.5,-2.0\n2.5,3.0\n0.5,4.0\n";
    for (text, step) in [
        (labview.into(), Some(0.25)),
        (labview.replace(',', ".").replace('\t', ","), Some(0.25)),
        ("X,a,b,Start,Increment,\nSequence,Volt,Volt,-3.0e-03,2.0e-06\n0,1.5,-2.0,\n1,2.5,3.0,\n2,0.5,4.0,\n".into(), Some(2e-6)),
        (format!("Model,DPO9000\nSample Interval,4e-07\nRecord Length,3\n\na,b\n{data}"), Some(4e-7)),
        (format!("Sample Interval,5,ms\na,b\nV,V\n{data}"), None),
        (format!("--- Opened /dev/ttyACM0 at 11:02:13.5 ---\n2.4.1\na,b\n{data}"), None),
        (format!("a,b\n== log 2020.01.02 03:04:05 ==\n{data}"), None),
    ] {
        let table = table(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let found = table.select(&Column::parse_list("a,b").unwrap()).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(found.rows, [[1.5, -2.0], [2.5, 3.0], [0.5, 4.0]], "{text}");
        assert_eq!(table.stated_step(), step, "{text}");
    }
}

#[test]
fn times_are_read_as_tools_write_them() {
    let seconds = |first: &str, second: &str| table(&format!("at;x\n{first};1\n{second};2\n"))?.time_column();
    for (first, second, step) in [
        ("0 sec", "0.25 sec", 0.25),
        ("1 min", "1,5 min", 30.0),
        ("-1 days +23:59:59.5", "0 days 00:00:00.250000", 0.75),
        ("23:59:59", "1 day, 0:00:01", 2.0),
        (" 01/31  24:00:00", " 02/01  00:15:00", 900.0),
        (" 02/28  24:00:00", " 02/29  01:00:00", 3600.0),
        ("2024-02-29_23-59-59", "2024-03-01_00-00-01", 2.0),
        ("20240229T235959.5", "20240301T000000", 0.5),
        ("31.03.2024 01:00 - 31.03.2024 02:00", "31.03.2024 02:00 - 31.03.2024 03:00", 3600.0),
        ("2024-03-31 01:30:00 +0100", "2024-03-31 03:00:00 UTC+2", 1800.0),
        ("Tue, 02 Jan 2024 10:00:00 CET", "Wed, 03 Jan 2024 10:00:00 CET", 86_400.0),
        ("[10:00:00:250]", "[10:00:01:000]", 0.75),
        ("09:59.5", "10:00.0", 0.5),
    ] {
        let time = seconds(first, second).unwrap().unwrap_or_else(|| panic!("{first}"));
        assert_eq!(time.seconds[1] - time.seconds[0], step, "{first}");
    }
    for impossible in ["2023-02-29 10:00", "2023-04-31 10:00", "2023-02-28 25:00"] {
        assert_refused(seconds("2023-02-27 10:00", impossible), "line 3, column 1");
    }
    for text in [
        "Tout,x\n20,1\n21,1\n",
        "cycle_time,x\n5,1\n3,1\n4,1\n2,1\n",
        "lag,x\n5 ms,1\n3 ms,1\n3 ms,1\n2 ms,1\n",
    ] {
        assert_eq!(table(text).unwrap().time_column(), Ok(None), "{text}");
    }
}

#[test]
fn matrix_market_is_read_in_each_form() {
    for (form, body, expected) in [
        ("coordinate real general", "% note\n2 2 2\n1 2 0.5\n2 2 -1e1", [0.0, 0.5, 0.0, -10.0]),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", [1.0, 1.0, 1.0, 0.0]),
        ("array real general", "2 2\n1\n2\n3\n4", [1.0, 3.0, 2.0, 4.0]),
        ("array integer symmetric", "2 2\n1\n2\n3", [1.0, 2.0, 2.0, 3.0]),
        ("array real skew-symmetric", "2 2\n5", [0.0, -5.0, 5.0, 0.0]),
    ] {
        assert_eq!(
            array_in("a.txt", format!("%%MatrixMarket matrix {form}\n{body}\n")),
            Ok(matrix(2, &expected))
        );
    }
    for (rest, words) in [
        ("coordinate complex general\n1 1 1\n1 1 1 1", "real"),
        ("coordinate real general\n2 2 2\n1 1 1", "2 entries"),
        ("coordinate real general\n2 2 1\n0 1 1", "line 3"),
        ("coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1", "one triangle"),
        ("coordinate real general\n9000000 9000000 1\n1 1 1", "over the limit"),
    ] {
        assert_refused(array_in("a.mtx", format!("%%MatrixMarket matrix {rest}")), words);
    }
}

#[test]
fn nodes_may_have_names() {
    for text in [
        "a b\nb c 0.5\n",
        "a b {}\nb c {'weight': 0.5}\n",
        "one,other,w\na,b,\nb,c,0.5\n",
        "weight;target;source\n;b;a\n0,5;c;b\n",
        "a b\nb c 0,5\n",
        "sep=;\nOur sites;2024\nfrom;to;w\na;b\nb;c;0,5\n",
        ",source,target,weight\n0,a,b,\n1,b,c,0.5\n",
    ] {
        let graph = with_file("g.txt", text, read_graph).unwrap();
        let edges: Vec<_> = graph.edges.iter().map(|edge| (edge.from, edge.to, edge.weight)).collect();
        assert_eq!(
            (graph.names.concat(), edges),
            ("abc".into(), vec![(0, 1, None), (1, 2, Some(0.5))]),
            "{text}"
        );
    }
    assert_refused(with_file("g.txt", "a b\nb New York\n", read_graph), "quote names with spaces");
    assert_refused(with_file("g.txt", "0 1\n1 2\n2 O\n", read_graph), "line 3");
}

#[test]
fn other_formats_are_refused_by_name() {
    for (file, bytes, name) in [
        ("a.dat", &b"PAR1\x15\x04"[..], "Parquet"),
        ("a.npy", b"\x80\x04\x95", "pickle"),
        ("a.csv", b"\x1F\x8B\x08\0", "gzip"),
        ("a.xls", b"\xD0\xCF\x11\xE0\xA1", "Excel 97"),
        ("a.yaml", b"A: [[1, 2]]\nB: x\n", "YAML"),
        ("a.graphml", b"<?xml version='1.0'?>\n<graphml>", "GraphML"),
        ("a.net", b"*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("a.bag", b"#ROSBAG V2.0\n1,2\n", "ROS bag"),
    ] {
        assert_refused(array_in(file, bytes), name);
        assert_refused(with_file(file, bytes, read_graph), name);
    }
    assert_eq!(array_in("a.xls", "1.5\t2.5\n"), Ok(matrix(1, &[1.5, 2.5])));
}

#[test]
fn a_workbook_s_sheets_are_variables() {
    let variables = read_variables(fixture("logs/log.xlsx")).unwrap();
    assert_eq!(variables.names(), ["notes", "run", "A"]);
    assert_eq!(variables.get("A"), Ok(Some(matrix(2, &[1.234, 0.0, -2.0, 1e-9]))));
    assert_eq!(read_array(fixture("logs/log.xlsx:A"), "B").ok(), variables.get("A").unwrap());
    assert_refused(read_array(fixture("logs/log.xlsx:B"), "B"), "no sheet `B`");
}

#[test]
fn numpy_s_oddities_are_read_or_refused() {
    let first = crate::npy("2,", &[1.0, 2.0]);
    assert_eq!(
        array_in("a.npy", [first, crate::npy("1,", &[3.0])].concat()),
        Ok(Array::Vector(vec![1.0, 2.0]))
    );
    let long = |bits: u128| {
        let header = String::from_utf8_lossy(&crate::npy("1,", &[])[1..]).replace("'<f8', ", "'<f16',");
        array_in("a.npy", [b"\x93", header.as_bytes(), &bits.to_le_bytes()].concat())
    };
    // The number 1 on x86, and in IEEE binary128.
    assert_eq!(long(0x3FFF_8000 << 48), Ok(Array::Vector(vec![1.0])));
    assert_refused(long(0x3FFF << 112), "long double");
}

#[test]
fn a_unit_or_a_date_in_the_headings_shows_the_time() {
    for (text, step) in [
        ("X,CH1\nSecond,Volt\n-0.5,3.5\n-0.25,1.5\n0.0,2.5\n", 0.25),
        ("Date,x\n4.53228333333333e4,3.5\n45322.875,1.5\n45322.9166666667,2.5\n", 3600.0),
    ] {
        let seconds = table(text).unwrap().time_column().unwrap().unwrap().seconds;
        assert_eq!([seconds[1] - seconds[0], seconds[2] - seconds[1]], [step; 2], "{text}");
    }
}

#[test]
fn rare_readings_and_messages_do_not_stop_a_log() {
    let values = |text| {
        table(text).unwrap().readings(&[Column::Number(2)], usize::MAX).map(|found| found.values.concat())
    };
    let daily = "at,hourly,daily\n01/01 23:00:00,1.5\n01/01 24:00:00,2.5,7.0\n01/02 01:00:00,3.5\n";
    assert_eq!(values(daily), Ok(vec![Some(1.5), Some(2.5), Some(3.5)]));
    assert_eq!(
        values("t x\n0 1.5\nlost the link to the sensor\n2 3.5\n"),
        Ok(vec![Some(1.5), None, Some(3.5)])
    );
    assert_refused(values("t,x,note\n0,1.5\n1,1,234.5\n2,3.5\n"), "line 3");
    assert_refused(array_in("a.csv", "1.0 2.0\n3.0,4.0\n5.0,6.0\n7.0,8.0\n"), "line 1");
}

#[test]
fn grids_and_adjacency_matrices_are_graphs() {
    for text in [
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n",
        "0 1 0\n1 0 1\n0 1 0\n",
        ",a,b,c\na,0.0,1.0,0.0\nb,1.0,0.0,1.0\nc,0.0,1.0,0.0\n",
    ] {
        let edges = with_file("g.txt", text, read_graph).unwrap().edges;
        let upper: Vec<_> =
            edges.iter().map(|edge| (edge.from, edge.to)).filter(|(from, to)| from < to).collect();
        assert_eq!(upper, [(0, 1), (1, 2)], "{text}");
    }
}

#[test]
fn a_first_row_that_may_number_the_columns_is_noted() {
    assert!(table("0,1\n1,2.5\n3.5,0.5\n").unwrap().notes()[0].contains("line 1"));
    assert!(table("0,2\n1,2.5\n3.5,0.5\n").unwrap().notes().is_empty());
}
