//! Numbers as people write them.

/// The mark between a number's whole part and its fraction. The other one may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl Decimal {
    /// The mark that users call `.`, `point`, `,` or `comma`.
    pub fn parse(name: &str) -> Option<Self> {
        match name {
            "." | "point" => Some(Self::Point),
            "," | "comma" => Some(Self::Comma),
            _ => None,
        }
    }
}

const MINUS: [char; 4] = ['-', '\u{2212}', '\u{2013}', '\u{2011}'];
const CURRENCY: [char; 4] = ['€', '$', '£', '¥'];
const GROUPING: [char; 8] = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// Parses a number with a decimal point and no grouping. It may be NaN or infinite.
pub(crate) fn plain(text: &str) -> Option<f64> {
    // Fortran, and MATLAB on input, mark the exponent with a D.
    text.parse().ok().or_else(|| text.replace(MINUS, "-").replace(['d', 'D'], "e").parse().ok())
}

/// Parses a finite number that may have grouped thousands and a currency sign.
pub(crate) fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let quick = if mark == '.' || !text.contains('.') { text.parse().ok() } else { None };
    quick.or_else(|| formatted(text, mark)).filter(|value: &f64| value.is_finite())
}

fn formatted(text: &str, mark: char) -> Option<f64> {
    let text = text.trim_matches(CURRENCY).trim();
    let digits =
        text.strip_prefix(MINUS).or(text.strip_prefix('+')).unwrap_or(text).trim_start_matches(CURRENCY);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) || digits.ends_with(',') {
        return None;
    }
    let (whole, rest) = digits.split_at(digits.find([mark, 'e', 'E', 'd', 'D']).unwrap_or(digits.len()));
    if let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) {
        let mut groups = whole.split(separator);
        let leads = groups.next().is_some_and(|first| first.len() <= 3 && !first.starts_with('0'));
        let has_exponent = rest.contains(char::is_alphabetic);
        let are_triples = groups.all(|group| group.len() == 3 && is_digits(group));
        if !(GROUPING.contains(&separator) && leads && are_triples) || has_exponent {
            return None;
        }
    }
    let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
    let size = plain(&(whole + &rest.replacen(mark, ".", 1)))?;
    Some(if text.starts_with(MINUS) { -size } else { size })
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the text is a number with either decimal mark.
pub(crate) fn is_number(text: &str) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

/// The decimal mark, if the text is a number with one mark and not with the other.
pub(crate) fn evident_mark(text: &str) -> Option<Decimal> {
    match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Whether a cell such as `05` or `-0` looks like half of a number that was cut at its decimal comma.
pub(crate) fn is_fragment(text: &str) -> bool {
    text == "-0" || (text.len() > 1 && text.starts_with('0') && is_digits(text))
}

/// Whether the cell is a spreadsheet's error, such as `#DIV/0!`.
pub(crate) fn is_error_value(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|name| {
        let is_shouted = name.ends_with(['!', '?']) && !name.contains(|c: char| c.is_lowercase() || c == ' ');
        is_shouted || ["N/A", "NV", "N/D", "N/B"].contains(&name)
    })
}

pub(crate) fn has_fraction(cell: &str) -> bool {
    cell.as_bytes().windows(2).any(|pair| b".,".contains(&pair[0]) && pair[1].is_ascii_digit())
}
