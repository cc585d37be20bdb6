//! Numbers for people, and users' strings made inert.

/// What stands for an undefined value where people read it.
pub(crate) const UNDEFINED: &str = "-";

/// Five significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    significant(value, 5)
}

pub(crate) fn significant(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return UNDEFINED.into();
    }
    let rounded = format!("{value:.*e}", digits - 1).parse().ok().filter(|rounded: &f64| rounded.is_finite());
    shortest(rounded.unwrap_or(value), 1e-3..1e6)
}

/// The shortest text that reads back as `value`, with an exponent if its size is outside `plain`.
pub(crate) fn shortest(value: f64, plain: std::ops::Range<f64>) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if plain.contains(&size) => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// `mean ± stderr`, as far as they are defined.
pub(crate) fn estimate(mean: Option<f64>, stderr: Option<f64>) -> String {
    match (mean, stderr) {
        (Some(mean), Some(stderr)) if stderr > 0.0 => {
            // The mean ends where its error's two digits end, but keeps its units.
            let decade = |value: f64| value.abs().log10().floor();
            let digits = (decade(mean) + 1.0 - (decade(stderr) - 1.0).min(0.0)).clamp(2.0, 5.0);
            format!("{} ± {}", significant(mean, digits as usize), significant(stderr, 2))
        }
        (Some(mean), Some(_)) => format!("{} ± 0", number(mean)),
        (Some(mean), None) => number(mean),
        (None, _) => UNDEFINED.into(),
    }
}

/// A network's `beta`, with enough digits to tell it from 1.
pub(crate) fn beta(beta: f64) -> String {
    significant(beta, (2.0 - (1.0 - beta).log10().floor()).clamp(5.0, 16.0) as usize)
}

/// `1 agent`, `2 agents`.
pub(crate) fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// One line, without the characters that XML forbids or that a terminal obeys.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// One line of text for HTML or SVG, in an element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")]
        .iter()
        .fold(printable(text), |text, (raw, entity)| text.replace(raw, entity))
}

/// A CSV field that a spreadsheet shows as text.
pub(crate) fn csv_field(text: &str) -> String {
    // A spreadsheet set to split on semicolons starts a cell after each, whatever the quotes say.
    let inert = |part: &str| {
        let formula = part
            .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(['=', '+', '-', '@']);
        format!("{}{part}", if formula { "'" } else { "" })
    };
    let text = printable(text).split(';').map(inert).collect::<Vec<_>>().join(";");
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// Text that Markdown shows as it is, inside a table.
pub(crate) fn markdown(text: &str) -> String {
    let guarded = |c: char| "\\`*_[]<>|&~$".contains(c).then_some('\\').into_iter().chain([c]);
    printable(text).chars().flat_map(guarded).collect()
}
