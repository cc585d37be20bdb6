use crate::{HOSTILE, text_of};
use dolqr_report::{Cell, Table};

#[test]
fn each_form_is_as_expected() {
    let mut table = Table::new(["name", "value"]);
    table.push(["a|b".into(), (-1.0 / 3.0).into()]);
    table.push(["c".into(), f64::NAN.into()]);
    table.push(["d".into(), Cell::estimate(Some(2e20), Some(0.123))]);
    assert_eq!(table.to_csv(), "name,value\na|b,-0.3333333333333333\nc,\nd,2e20\n");
    assert_eq!(
        table.to_text(),
        "name        value\n----  -----------\na|b      -0.33333\nc               -\nd     2e20 ± 0.12\n"
    );
    assert!(table.to_markdown().contains("| ---- | ----------: |\n| a\\|b |    -0.33333 |\n"));
}

#[test]
fn text_never_becomes_a_formula_or_markup() {
    for (text, field) in [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "' =1"),
        ("a\r\n=1", "a  =1"),
        ("a;=1", "\"a;'=1\""),
        ("a,\"b\"", "\"a,\"\"b\"\"\""),
    ] {
        let mut table = Table::new([text]);
        table.push([text.into()]);
        assert_eq!(table.to_csv(), format!("{field}\n{field}\n"));
    }
    let mut table = Table::new([HOSTILE]);
    table.push([HOSTILE.into()]);
    assert_eq!(text_of(&table.to_html()).matches("<script>").count(), 2);
    assert!(!table.to_markdown().contains("<script>") && !table.to_text().contains('\u{1b}'));
}
