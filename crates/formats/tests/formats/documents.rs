use dolqr_formats::{Document, read_text};
use serde_json::json;

use crate::{assert_refused, with_file};

#[test]
fn both_syntaxes_give_one_tree_with_lines() {
    let toml = "z = 1_000\n[plant]\nA = [\n  [0x10, -1_0.5],\n]\n";
    let json = "{\"z\": 1000,\n\"plant\": {\n\"A\": [\n[16, -10.5]\n]}}";
    for (text, name) in [(toml, "s.toml"), (json, "s.json"), (json, "s")] {
        let document = Document::parse(text, name).unwrap();
        assert_eq!(document.value(), &json!({"z": 1000, "plant": {"A": [[16, -10.5]]}}));
        let paths: [&[&str]; 5] =
            [&["z"], &["plant"], &["plant", "A"], &["plant", "A", "0", "1"], &["plant", "B"]];
        assert_eq!(paths.map(|path| document.line_of(path)), [Some(1), Some(2), Some(3), Some(4), None]);
    }
}

#[test]
fn faults_are_placed() {
    for (name, text, words) in [
        ("s.toml", "a = 1\nb = \n", "s.toml, line 2"),
        ("s.toml", "a = 1\na = 2\n", "line 2"),
        ("s.toml", "A = [1 0; 0 1]\n", "MATLAB literal in quotes"),
        ("s.toml", "[p]\nA = [1, -inf]\n", "line 2, column 9: `p.A[1]` is not finite"),
        ("s.json", "{\"p\": {\n\"W\": NaN}}", "line 2, column 6: `p.W` is not finite"),
        ("s.json", "{\"W\": -Infinity}", "`W` is not finite"),
        ("s.json", "{\"W\": 1e999}", "`W` is not finite"),
        ("s.json", "{\"a\": 1,\n\"a\": 2}", "line 2, column 1: duplicate key `a`"),
        ("s.json", "{\"a\": [1,]}", "remove the last comma"),
        ("s.json", "{\"a\": 1} x", "the end of the file"),
    ] {
        assert_refused(Document::parse(text, name), words);
    }
}

#[test]
fn nesting_is_limited() {
    assert_refused(Document::parse(&"[".repeat(100_000), "s.json"), "nesting");
    assert_refused(
        Document::parse(&format!("a = {}{}", "[".repeat(70), "]".repeat(70)), "s.toml"),
        "nesting",
    );
    for text in [format!("a = {}", "[".repeat(100_000)), format!("{}a = 1", "a.".repeat(100_000))] {
        assert_refused(Document::parse(&text, "s.toml"), "invalid TOML");
    }
}

#[test]
fn encodings_and_line_ends_are_unified() {
    let text = "Preis €;°C\r\n1;2\r3;4\r\r\n";
    let marked = format!("\u{feff}{text}");
    let mut files = vec![marked.clone().into_bytes(), b"Preis \x80;\xB0C\n1;2\n3;4\n\x1a".to_vec()];
    for text in [text, &marked] {
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    files.push(marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect());
    for bytes in files {
        assert_eq!(with_file("t.csv", bytes, read_text).unwrap(), "Preis €;°C\n1;2\n3;4\n");
    }
    assert_refused(with_file("t.xlsx", b"PK\x03\x04", read_text), "CSV");
    assert_refused(with_file("t.csv", b"1,2\n3,\x004\n", read_text), "line 2");
}
