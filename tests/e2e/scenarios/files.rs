//! Graphs and series as people have them.

use super::edited;
use crate::support::{Desk, number};
use serde_json::json;

#[test]
fn a_star_is_the_same_however_it_is_saved() {
    let desk = Desk::new();
    let star = desk.json("check s.toml --set network.topology=star");
    for (keys, text, warning) in [
        ("edges = 'g'", "hub a\nhub b\nc hub\n", "\"hub\" is agent 0"),
        ("file = 'g'", "from;to\nNew York;Oslo\nNew York;Lima\nNew York;Rome\n", "\"Oslo\" is agent 1"),
        ("edges = 'g'", "30 10\n30 20\n30 4000\n", "30 is agent 2"),
        ("edges = 'g'", "1,2,1.0\n1,3,1.0\n1,4,1.0\n", ""),
        ("edges = 'g'\nweighted = false", "0 1 35.5\n0 2 12\n0 3 7\n1 2 0\n", ""),
        (
            "edges = 'g'",
            "%%MatrixMarket matrix coordinate integer symmetric\n4 4 3\n2 1 1\n3 1 1\n4 1 1\n",
            "",
        ),
        ("matrix = 'g'", "0 1 1 1\n1 0 0 0\n1 0 0 0\n1 0 0 0\n", ""),
        ("matrix = 'g'", "1 1 1 1\n0 1 0 0\n0 0 1 0\n0 0 0 1\n", ""),
        ("matrix = 'g'", "0 1 1 0\n1 0 0 0\n1 0 0 0\n1 0 0 0\n", "both ways"),
    ] {
        desk.write("g", text);
        desk.write("t.toml", edited(&[(8, ""), (9, keys)]));
        let outcome = desk.run("check t.toml --json").ends(0, &[warning]);
        assert_eq!(outcome.stderr.is_empty(), warning.is_empty(), "{outcome:?}");
        let found = outcome.json();
        assert!(
            found["agents"] == 4 && (number(&found["beta"]) - number(&star["beta"])).abs() < 1e-9,
            "{text}"
        );
        desk.write("resolved.json", found["scenario"].to_string());
        assert_eq!(desk.json("check resolved.json")["beta"], found["beta"]);
    }
    desk.write("t.toml", edited(&[(8, ""), (9, "edges = 'g'")]));
    desk.write("g", "0,1\n1,2\n2,3\n3,1\n");
    desk.run("check t.toml").ends(0, &["line 1 is ambiguous"]);
    desk.write("g", "0 1 35.5\n0 2 12\n");
    desk.run("check t.toml").ends(2, &["network.weighted = false"]);
}

#[test]
fn a_series_is_checked_as_far_as_the_horizon_and_filled_on_request() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        edited(&[(1, "horizon = 6"), (11, "kind = 'series'\nfile = 'p.csv'\ncolumns = 'b'")]),
    );
    let cost = |table: &str, options: &str| {
        desk.write("p.csv", table);
        number(&desk.json(&format!("check s.toml {options}"))["initial_cost"])
    };
    let [linear, held] = ["b\n2\n2\n4\n6\n8\n9\n", "b\n2\n2\n2\n2\n8\n9\n"].map(|table| cost(table, ""));
    assert_eq!(cost("a,b\n1,2\n2,2\n3,4\n4,6\n5,8\n6,9\n7,oops1\n8,1,2,3\n9", ""), linear);
    for table in [
        "a,b\n1,\n2,2\n3,n/e\n4\n5,8\n6,9\n",
        "b\nNaN\n2\n\n-\n8\n9\n",
        "time,b\n00:00,2\n01:00,2\n04:00,8\n05:00,9\n",
    ] {
        assert_eq!(cost(table, "--set costs.fill=linear"), linear, "{table}");
        assert_eq!(cost(table, "--set costs.fill=previous"), held, "{table}");
        desk.run("check s.toml").ends(2, &["p.csv, line"]);
    }
    desk.run("check s.toml --horizon 4").ends(0, &["line 4", "skips 2 steps"]);
    for (day, warnings) in [("2024-10-27", 0), ("2024-10-26", 1)] {
        let rows = [0, 1, 2, 2, 3, 4].map(|hour| format!("{day} 0{hour}:00,1\n"));
        desk.write("p.csv", format!("local,b\n{}", rows.concat()));
        assert_eq!(json!(desk.json("check s.toml")["warnings"].as_array().unwrap().len()), warnings);
    }
}
