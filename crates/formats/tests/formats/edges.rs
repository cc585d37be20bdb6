use dolqr_formats::{Edge, read_edges};

use crate::{assert_refused, fixture, with_file};

fn triples(edges: &[Edge]) -> Vec<(usize, usize, Option<f64>)> {
    edges.iter().map(|edge| (edge.from, edge.to, edge.weight)).collect()
}

#[test]
fn lists_from_networkx_and_pandas_are_read() {
    for file in ["networkx.txt", "networkx.csv", "weighted.txt", "pandas.csv"] {
        let edges = read_edges(fixture("edges").join(file)).unwrap();
        assert_eq!(triples(&edges), [(0, 1, None), (1, 2, Some(0.5)), (2, 3, None)], "{file}");
    }
}

#[test]
fn typed_lists_are_read() {
    for (text, line) in
        [("0,1\n1,2\n", 2), ("0, 1\n1, 2\n", 2), ("# ring\ni j\n0 1\n\n1 2\n", 5), ("0e0\t1.0\n1\t2\n", 2)]
    {
        let edges = with_file("e.txt", text, read_edges).unwrap();
        assert_eq!((triples(&edges), edges[1].line), (vec![(0, 1, None), (1, 2, None)], line));
    }
}

#[test]
fn faulty_lists_are_refused() {
    for (text, words) in [
        ("0 1\n1 2.5\n", "line 2, column 2"),
        ("0 1\n-1 2\n", "line 2, column 1"),
        ("0 1\n1 2\n3\n", "line 3, column 2"),
        ("0,1,0,5\n1,2,0,5\n", "too many cells"),
        ("0,1,2\n0,1,0.5\n1,2,0.5\n", "header=False"),
    ] {
        assert_refused(with_file("e.txt", text, read_edges), words);
    }
}
