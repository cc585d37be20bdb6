//! The columns in which a historian says whether a reading can be trusted.

use std::collections::BTreeMap;

use super::Table;
use super::cell::{Kind, is_failure, is_one_of, words};
use super::quantity::switch;
use crate::number;

/// Words of a heading that can only mean the quality of a reading.
const QUALITY: [&str; 11] = [
    "quality",
    "qual",
    "qc",
    "qualität",
    "qualitaet",
    "valid",
    "validity",
    "good",
    "questionable",
    "statuscode",
    "dataintegrity",
];
/// Words that may as well head the state of a machine.
const STATUS: [&str; 4] = ["status", "flag", "flags", "q"];
const FILLERS: [&str; 7] = ["code", "data", "opc", "is", "value", "tag", "of"];
/// A column of more codes than this is a measurement.
const MOST_CODES: usize = 16;

/// A column of quality flags.
pub(super) struct Flags {
    pub(super) column: usize,
    /// The words of its heading that say whose flags they are.
    subject: Vec<String>,
    /// The cells that mark a reading as bad.
    bad: Vec<String>,
}

impl Flags {
    pub(super) fn rejects(&self, cell: &str) -> bool {
        self.bad.iter().any(|bad| bad == cell)
    }
}

fn starts_with_any(cell: &str, starts: &[&str]) -> bool {
    words(cell).first().is_some_and(|first| is_one_of(first, starts))
}

fn is_good(cell: &str) -> bool {
    starts_with_any(cell, &["good", "gut", "ok", "valid"])
}

fn is_bad(cell: &str) -> bool {
    let starts =
        ["bad", "uncertain", "questionable", "suspect", "doubtful", "stale", "fail", "failed", "schlecht"];
    starts_with_any(cell, &starts) || words(cell).iter().any(|word| is_failure(word))
}

/// The cells that mark bad readings, if these cells, with their counts, are flags at all.
fn verdicts(counts: &BTreeMap<&str, usize>, is_quality: bool, is_status: bool) -> Option<Vec<String>> {
    let those = |test: &dyn Fn(&str) -> bool| {
        Some(counts.keys().filter(|cell| test(cell)).map(|cell| cell.to_string()).collect())
    };
    let any = |test: &dyn Fn(&str) -> bool| counts.keys().any(|cell| test(cell));
    if any(&|cell| starts_with_any(cell, &["good"])) || (is_quality && any(&is_good)) {
        return those(&|cell| !is_good(cell));
    }
    if !is_quality && !is_status {
        return None;
    }
    let code = |cell: &str| match cell.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => number::plain(cell).filter(|code| code.fract() == 0.0).map(|code| code as i64 as u32),
    };
    // OPC DA sets the bits 0xC0 for a good reading, and OPC UA one of the top two for any other.
    if any(&|cell| code(cell).is_some_and(|code| code >> 30 == 0 && (192..=219).contains(&(code & 0xFF)))) {
        return those(&|cell| code(cell).is_none_or(|code| code & 0xC0 != 0xC0));
    }
    if any(&|cell| code(cell).is_some_and(|code| matches!(code >> 28, 4 | 8))) {
        return those(&|cell| code(cell).is_none_or(|code| code >> 30 != 0));
    }
    // PI's status is 0 for a good reading, and the negative number of a system state for any other.
    let is_negative = |cell: &str| cell.starts_with('-') && code(cell).is_some();
    if any(&|cell| cell == "0")
        && counts.keys().all(|cell| *cell == "0" || (is_negative(cell) && cell.len() > 3))
        && counts.len() > 1
    {
        return those(&is_negative);
    }
    // Systems disagree on whether 0 or 1 is good, but most readings are.
    let (usual, count) = counts.iter().max_by_key(|(_, count)| **count)?;
    let is_coded = code(usual).is_some() || switch(usual).is_some() || usual.len() == 1;
    match is_quality && is_coded && 2 * count > counts.values().sum() {
        true => those(&|cell| cell != *usual),
        false => those(&is_bad).filter(|bad: &Vec<String>| !bad.is_empty() || any(&is_good)),
    }
}

impl Table {
    /// The columns of flags. `signals`, counted from 0, are not taken for any.
    pub(super) fn flags(&self, signals: &[usize]) -> Vec<Flags> {
        let flags = |column: usize| {
            let heading = words(self.heading(column).unwrap_or_default());
            let has = |list: &[&str]| heading.iter().any(|word| is_one_of(word, list));
            let (is_quality, is_status) = (has(&QUALITY), has(&STATUS));
            if !is_quality && !is_status && self.kind_of(column) != Kind::Word {
                return None;
            }
            let mut counts = BTreeMap::new();
            for cell in self.rows().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()) {
                *counts.entry(cell).or_default() += 1;
                if counts.len() > MOST_CODES {
                    return None;
                }
            }
            let is_filler = |word: &String| {
                // In `Q quality`, it is a flow.
                ([&QUALITY[..], &STATUS, &FILLERS].iter().any(|list| is_one_of(word, list)) && !(is_quality && word == "q"))
                    // pandas numbers repeated headings, as in `Quality.1`.
                    || (heading.len() == 2 && number::is_digits(word))
            };
            let subject = heading.iter().filter(|word| !is_filler(word)).cloned().collect();
            // Where sound readings have no flag, any flag is a bad sign.
            let are_letters = counts.keys().all(|cell| cell.len() == 1);
            let is_seldom = (is_quality || has(&["flag", "flags"]) || (heading == ["status"] && are_letters))
                && 2 * counts.values().sum::<usize>() < self.layout.rows.len();
            let are_marks =
                is_seldom && counts.keys().all(|cell| !number::is_number(cell) && switch(cell).is_none());
            let marks = || counts.keys().filter(|cell| !is_good(cell)).map(|cell| cell.to_string()).collect();
            let bad = if are_marks { marks() } else { verdicts(&counts, is_quality, is_status)? };
            Some(Flags { column, subject, bad })
        };
        (0..self.width()).filter(|column| !signals.contains(column)).filter_map(flags).collect()
    }

    /// Those of `all` that judge a column: the flags named after it, and of flags that name nothing, the
    /// table's only ones or else the column's neighbours.
    pub(super) fn flags_of<'a>(&self, column: usize, all: &'a [Flags]) -> Vec<&'a Flags> {
        let is_value = |at: &usize| {
            self.kind_of(*at) != Kind::Stamp
                && !self.may_be_time(*at)
                && all.iter().all(|own| own.column != *at)
        };
        let is_named = |flags: &Flags, at: usize| {
            let name = words(&self.name(at));
            name.windows(flags.subject.len()).any(|part| part == flags.subject)
        };
        let values = || (0..self.width()).filter(is_value);
        let unnamed: Vec<usize> =
            all.iter().filter(|flags| flags.subject.is_empty()).map(|flags| flags.column).collect();
        // Flags follow their readings, unless the row ends in a reading and starts with flags.
        let lead = unnamed.first().is_some_and(|first| values().all(|at| at > *first));
        let owner =
            |at: usize| if lead { values().find(|own| *own > at) } else { values().rfind(|own| *own < at) };
        let are_per_column = unnamed.windows(2).any(|pair| owner(pair[0]) != owner(pair[1]));
        let judges = |flags: &&Flags| match flags.subject.is_empty() {
            true => !are_per_column || owner(flags.column) == Some(column),
            // Of `x` and `x set`, the flags `x quality` belong to the shorter.
            false => {
                let named = values().filter(|at| is_named(flags, *at));
                named.min_by_key(|at| words(&self.name(*at)).len()) == Some(column)
            }
        };
        all.iter().filter(judges).collect()
    }
}
