//! Columns of time.

use super::Table;
use super::cell::{Kind, fold, is_one_of};
use crate::number::is_digits;
use crate::{Result, error::quote};
use std::cmp::Ordering;

const DAY: f64 = 86_400.0;

/// A table's column of time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TimeColumn {
    /// Its heading.
    pub name: String,
    /// Its number, from 1.
    pub column: usize,
    /// The time of each row of data, from an arbitrary origin. Numbers with no unit count as seconds.
    pub seconds: Vec<f64>,
}

impl Table {
    /// The first column that is plainly time: timestamps, or mostly rising or only falling numbers under
    /// a heading such as `Time (min)`. A date column and a time-of-day column after it count as one.
    ///
    /// A timestamp without an offset is taken as written, so a change of the clocks shows as a jump.
    /// An unreadable cell in such a column is an error.
    pub fn time_column(&self) -> Result<Option<TimeColumn>> {
        for (column, kind) in self.layout.kinds.iter().enumerate() {
            let name = self.name(column);
            let seconds = match (kind, seconds_per_unit(&name)) {
                (Kind::Stamp, _) => self.stamps(column)?,
                (Kind::Number, Some(unit)) => {
                    let values = self.numbers(column)?;
                    let count =
                        |order| values.windows(2).filter(|pair| pair[1].total_cmp(&pair[0]) == order).count();
                    // A table sorted newest first must be found out, and noise falls half of the time.
                    let (rising, falling) = (count(Ordering::Greater), count(Ordering::Less));
                    if rising * 2 < values.len() - 1 && falling < values.len() - 1 {
                        continue;
                    }
                    // The unit may stand in a row of its own.
                    let below = self
                        .layout
                        .headings
                        .iter()
                        .skip(1)
                        .find_map(|row| time_unit(&fold(row.get(column)?)));
                    values.iter().map(|value| value * below.unwrap_or(unit)).collect()
                }
                _ => continue,
            };
            return Ok(Some(TimeColumn { name, column: column + 1, seconds }));
        }
        Ok(None)
    }

    fn stamps(&self, column: usize) -> Result<Vec<f64>> {
        let read = |day_first| {
            let (mut seconds, mut midnights) = (Vec::<f64>::new(), 0.0);
            for row in self.rows() {
                let (cell, next) = (row.cell(column), row.cell(column + 1));
                let unreadable = || {
                    let message = format!("{} is not a time; write it like the others", quote(cell));
                    row.error(message).at_column(column + 1).in_file(&self.file)
                };
                let mut time = stamp(cell, day_first).ok_or_else(unreadable)?;
                if !cell.contains(':') {
                    time += clock(next).unwrap_or(0.0);
                } else if clock(cell).is_some()
                    && seconds.last().is_some_and(|last| last - time - midnights > DAY / 2.0)
                {
                    midnights += DAY;
                }
                seconds.push(time + midnights);
            }
            Ok(seconds)
        };
        // Read the wrong way round, 01/02 and 02/02 lie a month apart.
        let travel = |times: &[f64]| times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
        match (read(true), read(false)) {
            (Ok(day_first), Ok(month_first)) if travel(&month_first) < travel(&day_first) => Ok(month_first),
            (Ok(seconds), _) | (_, Ok(seconds)) => Ok(seconds),
            (Err(first), Err(second)) => Err(std::cmp::max_by_key(first, second, crate::Error::line)),
        }
    }
}

pub(super) fn is_time_name(heading: &str) -> bool {
    seconds_per_unit(heading).is_some()
}

fn seconds_per_unit(heading: &str) -> Option<f64> {
    const NAMES: [&str; 9] =
        ["time", "t", "timestamp", "elapsed", "zeit", "temps", "tiempo", "tempo", "tijd"];
    let folded = fold(heading);
    let mut words =
        folded.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && *word != "in");
    let first = words.next()?;
    match words.find(|word| !NAMES.contains(word)) {
        Some(unit) => time_unit(unit).filter(|_| NAMES.contains(&first)),
        None if is_one_of(first, &["seconds", "minutes", "hours", "millis"]) => time_unit(first),
        // A bare capital T is more often a temperature.
        None => (NAMES.contains(&first) && heading != "T").then_some(1.0),
    }
}

fn time_unit(word: &str) -> Option<f64> {
    Some(match word.trim_matches(['(', ')', '[', ']']) {
        "ns" => 1e-9,
        "us" | "µs" | "μs" => 1e-6,
        "ms" | "msec" | "millis" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "seconds" => 1.0,
        "min" | "minutes" => 60.0,
        "h" | "hr" | "hours" => 3600.0,
        "d" | "days" => DAY,
        _ => return None,
    })
}

pub(super) fn is_stamp(cell: &str) -> bool {
    stamp(cell, true).or_else(|| stamp(cell, false)).is_some()
}

/// Seconds for a date, a time of day, or a date and then a time.
fn stamp(cell: &str, day_first: bool) -> Option<f64> {
    let Some((before_colon, _)) = cell.split_once(':') else { return date(cell, day_first) };
    clock(cell).or_else(|| {
        let (day, _) = before_colon.rsplit_once(['T', ' '])?;
        Some(date(day, day_first)? + clock(&cell[day.len() + 1..])?)
    })
}

/// The number of a month from its English name, in full or cut short.
fn month_named(name: &str) -> Option<i32> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    let is_named = |month: &str| {
        name.len() >= 3 && month.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
    };
    MONTHS.split(' ').zip(1..).find_map(|(month, number)| is_named(month).then_some(number))
}

fn whole(text: &str) -> Option<i32> {
    text.parse().ok().filter(|_| is_digits(text) && text.len() <= 4)
}

fn date(text: &str, day_first: bool) -> Option<f64> {
    let text = text.trim_end_matches([',', ' ']);
    let is_spelled = text.contains(char::is_alphabetic);
    let parts = text.split(|c| "-/.".contains(c) || (is_spelled && ", ".contains(c)));
    let mut parts = parts.filter(|part| !is_spelled || !part.is_empty());
    let (first, second, third) = (parts.next()?, parts.next()?, parts.next()?);
    let (year, month, day) = match (first.len(), third.len()) {
        (4, _) if is_digits(first) => (first, second, third),
        (_, 2 | 4) if day_first => (third, second, first),
        (_, 2 | 4) => (third, first, second),
        _ => return None,
    };
    let (year, month, day) = (whole(year)?, whole(month).or_else(|| month_named(month))?, whole(day)?);
    if parts.next().is_some() || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // Years are counted from March, which puts the leap day last.
    let year = year + if year < 100 { 2000 } else { 0 } - i32::from(month < 3);
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 9) % 12) + 2) / 5 + day;
    const FIRST_OF_1970: i32 = 719_469;
    Some(f64::from(days - FIRST_OF_1970) * DAY)
}

/// Seconds for `h:mm`, with optional seconds, AM or PM, and an offset from UTC.
fn clock(text: &str) -> Option<f64> {
    let (time, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let mut parts = time.splitn(3, ':');
    let (mut hours, minutes) = (whole(parts.next()?)?, whole(parts.next()?).filter(|&minutes| minutes < 60)?);
    let seconds = parts.next().map_or(Some(0.0), |seconds| seconds.replace(',', ".").parse().ok())?;
    let mut offset = 0;
    match suffix.trim().to_ascii_uppercase().as_str() {
        "" | "Z" | "UTC" | "GMT" => {}
        "AM" => hours %= 12,
        "PM" => hours = hours % 12 + 12,
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let size = whole(&digits)? * if digits.len() <= 2 { 100 } else { 1 };
            offset = (size / 100 * 60 + size % 100) * if zone.starts_with('-') { -1 } else { 1 };
        }
    }
    (seconds < 61.0).then(|| f64::from((hours * 60 + minutes - offset) * 60) + seconds)
}
