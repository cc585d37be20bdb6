//! Readings that are more than a number: `20.5 °C`, or `on`.

use super::grid::FORMULA;
use crate::number::{has_fraction, is_number};

/// The units that take a prefix.
const METRIC: &str = "W Wh VA var VAr V A Ah J N Nm Pa bar barg Hz m g l L K Ω ohm lx rad S t";
const OTHERS: &str = "% %H %RH %rH ‰ ° °C °F °K ℃ ℉ C F deg degC degF RH rpm RPM ppm ppb psi psig mmHg inHg \
    mph gpm cfm lpm ft in lb lbf gal dB dBm pH m2 m² m3 m³ Nm3 Nm³ EUR USD ct";
const PREFIXES: [(&str, i32); 9] =
    [("G", 9), ("M", 6), ("k", 3), ("h", 2), ("c", -2), ("m", -3), ("u", -6), ("µ", -6), ("μ", -6)];

/// A number and the unit after it.
pub(super) struct Quantity<'a> {
    pub(super) amount: &'a str,
    /// Without its prefix.
    pub(super) unit: &'a str,
    /// The power of ten of the prefix.
    pub(super) exponent: i32,
    /// False for the likes of `3 sensors`, which may as well be a title.
    pub(super) is_plain: bool,
}

/// A unit that is not known must follow a space, so that `1.2x` stays a mistyped number.
pub(super) fn quantity(cell: &str) -> Option<Quantity<'_>> {
    if !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.,\u{2212}".contains(c)) {
        return None;
    }
    let starts_unit = |c: char| (c.is_alphabetic() && !matches!(c, 'e' | 'E')) || "%‰°℃℉".contains(c);
    let at = cell.find(starts_unit)?;
    let (amount, unit) = cell.split_at(cell[..at].strip_suffix('E').map_or(at, str::len));
    let is_in =
        |list: &str, unit: &str| list.split(' ').any(|own| own == unit.split('/').next().unwrap_or(unit));
    let prefixed = |(prefix, exponent): (&str, i32)| {
        unit.strip_prefix(prefix).filter(|rest| is_in(METRIC, rest)).map(|rest| (rest, exponent))
    };
    let is_known = is_in(METRIC, unit) || is_in(OTHERS, unit);
    let known = is_known.then_some((unit, 0)).or_else(|| PREFIXES.into_iter().find_map(prefixed));
    let is_word = amount.ends_with(char::is_whitespace)
        && unit.len() <= 12
        && !unit.contains([' ', ',', ';', '\t', '|', ':']);
    let (unit, exponent) = known.or(is_word.then_some((unit, 0)))?;
    let (amount, is_plain) = (amount.trim_end(), known.is_some() || has_fraction(amount));
    is_number(amount).then_some(Quantity { amount, unit, exponent, is_plain })
}

/// Whether the cell is a number, with or without a unit.
pub(super) fn is_reading(cell: &str) -> bool {
    is_number(cell) || cell == FORMULA || quantity(cell).is_some_and(|own| own.is_plain)
}

/// 1 or 0, if the cell names the position of a switch.
pub(super) fn switch(cell: &str) -> Option<f64> {
    const ON: &str =
        "on true yes open opened run running active enabled high start heat heating ein an wahr vrai ja";
    const OFF: &str =
        "off false no closed close stop stopped inactive idle disabled low aus falsch faux nein";
    let is_in = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(cell));
    is_in(ON).then_some(1.0).or_else(|| is_in(OFF).then_some(0.0))
}
