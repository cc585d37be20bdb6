use dolqr_formats::{Column, Decimal, Result, Selection, Table, TableOptions};

use crate::assert_refused;

fn select_with(text: &str, columns: &str, options: &TableOptions) -> Result<Selection> {
    Table::parse(text, "t.csv", options)?.select(&Column::parse_list(columns)?)
}

fn select(text: &str, columns: &str) -> Result<Selection> {
    select_with(text, columns, &TableOptions::default())
}

#[test]
fn ordinary_files_give_the_clean_numbers() {
    for text in [
        "a,b\n1234.5,-2\n0.25,3\n",
        "A ; B ;\n1.234,5;−2;\n0,25;3;\n",
        "sep=|\na|b\n1'234.5|-2\n.25|+3\n",
        "a\tb\n1 234,5\t-2\n0,25\t3\n",
        "\"a\",\"b\"\n\"1,234.5\",\"-2\"\n\"0.25\",\"3\"\n",
        "a,b\n\"1234,5\",-2\n\"0,25\",3\n",
        "Prices, 2024\nRate;10\n\na;b\n[kW];[-]\n1234,5;-2\n0,25;3\n\nSource: meter 7\n",
        "Report;;\nid;a;b\n;kWh;m\nx;1234,5;-2\ny;0,25;3\nTotal;1234,75;1\n",
        "# made by hand\n# a b\n1234.5 -2\n# calm\n0.25 3 # last\n",
        "a (kW)   b [m]\n1234.5   -2\n0.25   3\n",
        "a,note,b\n1234.5,\"two\nlines, \"\"quoted\"\"\",-2\n0.25,,3\n",
        "a,b,note\n1234.5,-2\n0.25,3,late\n",
        "a,\tb\n1234.5,\t-2\n0.25,\t3\n",
        "a b\n1234,5 -2\n0,25 3\n",
        "a, b\n1234.5, -2\n0.25, 3\n",
        "a,b,T1.2\n1234.5,-2,1\n0.25,3,1\n",
        "day,a,b\n,-,-\n2024-01-01,1234.5,-2\n2024-01-02,0.25,3\n",
        "a,b,2024\n1234.5,-2,1\n0.25,3,1\n",
    ] {
        let selection = select(text, "a,b").unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(selection.rows, [[1234.5, -2.0], [0.25, 3.0]], "{text:?}");
        assert_eq!(selection.after_gap, [false, false], "{text:?}");
    }
    assert_eq!(select("price\n1,5\n2\n1.000,25\n", "1").unwrap().rows, [[1.5], [2.0], [1000.25]]);
    assert_eq!(select("a,b\n1,2\n3,\n5,6\n", "1").unwrap().rows, [[1.0], [3.0], [5.0]]);
    assert_eq!(select("a;b\n1.234;0,5\n7;1\n", "a").unwrap().rows, [[1234.0], [7.0]]);
    assert_eq!(select("a,b\n1.234,5\n7,1\n", "a").unwrap().rows, [[1.234], [7.0]]);
    assert_eq!(select("time,101,102\n0,5,6\n1,7,8\n", "\"102\"").unwrap().rows, [[6.0], [8.0]]);
}

#[test]
fn doubtful_files_are_refused() {
    for (text, words) in [
        ("a;b\n1.234;1\n2.345;2\n", "line 2, column 1: `1.234` under `a` is ambiguous"),
        ("a,b\n\"1,234\",1\n", "`delimiter` and `decimal`"),
        ("1,5\n2,5\n", "`delimiter` and `decimal`"),
        ("1 234,5\n2 345,5\n", "`delimiter` and `decimal`"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "2 names stand above 4 columns"),
        ("a,b\n1.5,2\n1,234.5,3\n2.5,4\n", "line 3"),
        ("a,b,note\n1.5,2,\n1,234.5,3,\n2.5,4,\n", "line 3"),
        ("a,b,c\n1,2,3\n4,6\n7,8,9\n", "line 3"),
        ("a;b\n1,5;1\n2.5;2\n", "line 3, column 1"),
        ("a,b\n1.5,1\n,2\n", "line 3, column 1: the cell under `a` is empty"),
        ("a,b\n,\n,1\n2.5,2\n", "line 3, column 1"),
        ("a\n1.5\n\n2.5\n", "line 3, column 1"),
        ("a,b\n1.5,1\n#N/A,2\n2.5,3\n", "line 3, column 1"),
        ("a,b\nn/a,n/a\n2.5,3\n", "line 2, column 1"),
        ("a,b\nerror,error\n2.5,3\n1.5,3\n", "line 2"),
        ("a,b\n1.5,1\n2.5,3\nerror,error\n", "line 4, column 1"),
        ("a\nabout 1.5\n2.5\n", "line 2, column 1"),
        ("１．５\n2.5\n3.5\n", "line 1, column 1"),
        ("1.5x\n2.5\n3.5\n", "line 1, column 1"),
        ("O.5\n2.5\n3.5\n", "line 1, column 1"),
        ("abc,1.5\n2.5,1\n3.5,1\n", "line 1, column 1"),
        ("2023,2024\n1.5,2.5\n3.5,4.5\n5.5,6.5\n", "may number the columns"),
        ("a,b\n1.5,\"x\n2.5,y\n", "line 2, column 2: a quote"),
        ("a,b\n1.5,1\ninf,1\n", "not finite"),
        ("a,b\n1.5,1\n2.5,1\nb,a\n1,3.5\n", "line 4"),
    ] {
        assert_refused(select(text, "1"), words);
    }
    assert_refused(select("day,a\n2024-01-01,-\n2024-01-02,2\n", "a"), "line 2, column 2");
    assert_refused(select("day,a\n2024-01-01,1\n2024-01-02,2\n,3\n", "a"), "line 4");
}

#[test]
fn options_settle_doubts() {
    for (text, delimiter, decimal, expected) in [
        ("a;b\n1.234;1\n", None, Some(Decimal::Point), 1.234),
        ("a;b\n1.234;1\n", None, Some(Decimal::Comma), 1234.0),
        ("1,5\n2,5\n", Some(','), None, 1.0),
        ("1,5\n2,5\n", None, Some(Decimal::Comma), 1.5),
        ("1 234,5\n", Some(';'), None, 1234.5),
    ] {
        let mut options = TableOptions::default();
        (options.delimiter, options.decimal) = (delimiter, decimal);
        assert_eq!(select_with(text, "1", &options).unwrap().rows[0], [expected], "{text:?}");
    }
}

#[test]
fn columns_are_found_by_name() {
    let text = "T (degC),T (K),u,U,Italien (Nord) [€/MWh] roh\n1,2,3,4,5\n";
    assert_eq!(select(text, "t (k), u,U,1,italien (nord),Italien").unwrap().columns, [2, 3, 4, 1, 5, 5]);
    assert_refused(select(text, "T"), "both column 1 and column 2");
    assert_refused(select(text, "Italein (Nord)"), "did you mean `Italien (Nord)`?");
    assert_refused(select(text, "6"), "1 to 5");
    assert_refused(select(text, "0"), "from 1");
}

#[test]
fn gaps_are_marked() {
    let selection = select("a,b\n\n1,1\n2,1\n,\n3,1\na,b\n4,1\n#5,1\n6,1\n7,1\n\n", "a").unwrap();
    assert_eq!(selection.lines, [3, 4, 6, 8, 10, 11]);
    assert_eq!(selection.after_gap, [false, false, true, true, true, false]);
    assert_eq!(select("a,b\n\n1,1\n\n2,1\n\n3,1\n", "a").unwrap().after_gap, [false; 3]);
}

#[test]
fn time_is_given_in_seconds() {
    let seconds = |text: &str| {
        let table = Table::parse(text, "t.csv", &TableOptions::default()).unwrap();
        table.time_column().unwrap().map(|time| time.seconds)
    };
    assert_eq!(seconds("x,at\n1,2024-03-01T01:00:00.5+01:00\n"), Some(vec![1_709_251_200.5]));
    assert_eq!(seconds("T,x\n20,1\n21,1\n"), None);
    assert_eq!(seconds("t (degC),x\n20,1\n21,1\n"), None);
    for (text, step) in [
        ("Time (min),x\n0,5\n2,5\n", 120.0),
        ("time,x\nms,V\n0,5\n2000,5\n", 2.0),
        ("at,x\n31 Jan 2024 23:00,5\n01-Feb-2024 00:00:00,5\n", 3600.0),
        ("at;x\nJune 30, 2024;5\nJul 1, 2024;5\n", 86_400.0),
        ("at,x\n23:59:30,5\n00:00:10,5\n", 40.0),
        ("at,x\n01/02/2024,5\n01/03/2024,5\n", 86_400.0),
        ("at,x\n1/31/2024 11:00 PM,5\n2/1/2024 12:00 AM,5\n", 3600.0),
        ("Datum;Uhr;x\n28.02.2024;23:00;5\n01.03.2024;00:00;5\n", 25.0 * 3600.0),
    ] {
        assert_eq!(seconds(text).map(|times| times[1] - times[0]), Some(step), "{text:?}");
    }
}
