//! Dates, times of day and durations, as tools write them.

use jiff::civil::{Date, date};

use super::TimeUnit;
use crate::number::{self, Decimal, is_digits};

pub(super) const DAY: f64 = 86_400.0;

/// What a date leaves open.
#[derive(Clone, Copy)]
pub(super) struct Calendar {
    day_first: bool,
    /// For dates that give none, as EnergyPlus's.
    year: i16,
}

pub(super) const CALENDARS: [Calendar; 4] = [
    Calendar { day_first: true, year: 2001 },
    Calendar { day_first: false, year: 2001 },
    Calendar { day_first: true, year: 2000 },
    Calendar { day_first: false, year: 2000 },
];

pub(super) fn is_stamp(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && CALENDARS.iter().any(|calendar| stamp(cell, *calendar).is_some())
}

/// Seconds for a duration such as `0.5 sec`.
pub(super) fn duration(cell: &str) -> Option<f64> {
    let (amount, unit) = cell.split_once(' ')?;
    let unit = TimeUnit::parse(unit)?;
    Some(
        unit.to_seconds(
            number::parse(amount, Decimal::Point).or_else(|| number::parse(amount, Decimal::Comma))?,
        ),
    )
}

/// Seconds for a duration, a date, a time of day, or a date or a count of days and then a time.
/// A period such as `00:00 - 01:00` stands for its start.
pub(super) fn stamp(cell: &str, calendar: Calendar) -> Option<f64> {
    let cell =
        cell.split_once(" - ").filter(|(start, _)| start.contains(':')).map_or(cell, |(start, _)| start);
    let cell = cell.strip_prefix('[').and_then(|inside| inside.strip_suffix(']')).unwrap_or(cell);
    let Some((before_colon, _)) = cell.split_once(':') else {
        return duration(cell)
            .or_else(|| day(cell, calendar, false))
            .or_else(|| without_colons(cell, calendar));
    };
    let (start, time) = cell.split_at(before_colon.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    if start.is_empty() {
        return clock(time);
    }
    let start = start.trim_end_matches(['T', ' ', '/', '_', '-', ',', '+']);
    // C's ctime puts the year last.
    if let Some((time, year)) = time.rsplit_once(' ').filter(|(_, year)| year.len() == 4 && is_digits(year)) {
        return Some(day(&format!("{start} {year}"), calendar, false)? + clock(time)?);
    }
    let is_within_day = time.split(':').next()?.parse::<u8>().ok()? < 24 || time.starts_with("24:00");
    let time = clock(time).filter(|_| is_within_day)?;
    Some(duration(start).or_else(|| day(start, calendar, true))? + time)
}

/// `2024-01-31_23-00-00`, `31.01.2024 23.00.00` and `20240131T230000`.
fn without_colons(cell: &str, calendar: Calendar) -> Option<f64> {
    let (start, time) = cell.rsplit_once(['T', '_', ' '])?;
    let time = match time.split_at_checked(6).filter(|(digits, _)| is_digits(digits)) {
        Some((digits, rest)) => format!("{}:{}:{}{rest}", &digits[..2], &digits[2..4], &digits[4..]),
        None => time.replacen(['-', '.'], ":", 2),
    };
    let seconds = clock(&time).filter(|seconds| *seconds <= DAY && time.matches(':').count() >= 2)?;
    Some(day(start, calendar, false)? + seconds)
}

/// The place, from 1, of a name in a list, given in full or cut short.
fn place_in(names: &str, name: &str) -> Option<i16> {
    let is_named = |own: &str| {
        name.len() >= 3 && own.get(..name.len()).is_some_and(|own| own.eq_ignore_ascii_case(name))
    };
    names.split(' ').zip(1..).find_map(|(own, place)| is_named(own).then_some(place))
}

fn whole(text: &str) -> Option<i16> {
    text.parse().ok().filter(|_| is_digits(text) && text.len() <= 4)
}

/// Seconds from 1970 to the start of a date.
fn day(text: &str, calendar: Calendar, may_lack_year: bool) -> Option<f64> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    const GERMAN: &str = "januar februar märz april mai juni juli august september oktober november dezember";
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    let text = text.trim_end_matches([',', ' ']);
    let is_spelled = text.contains(char::is_alphabetic);
    let parts = text.split(|c| "-/.".contains(c) || (is_spelled && ", ".contains(c)));
    let parts = parts.filter(|part| !is_spelled || !(part.is_empty() || place_in(WEEKDAYS, part).is_some()));
    let in_order = |one, other| if calendar.day_first { (other, one) } else { (one, other) };
    let (year, (month, day)) = match parts.take(4).collect::<Vec<_>>()[..] {
        [all] if all.len() == 8 && is_digits(all) => (whole(&all[..4])?, (&all[4..6], &all[6..])),
        [year, month, day] if year.len() == 4 && is_digits(year) => (whole(year)?, (month, day)),
        [one, other, year] if year.len() == 4 => (whole(year)?, in_order(one, other)),
        [one, other, year] if year.len() == 2 => (2000 + whole(year)?, in_order(one, other)),
        [one, other] if may_lack_year => (calendar.year, in_order(one, other)),
        _ => return None,
    };
    let month =
        whole(month).or_else(|| [MONTHS, GERMAN].into_iter().find_map(|names| place_in(names, month)))?;
    let found = Date::new(year, month.try_into().ok()?, whole(day)?.try_into().ok()?).ok()?;
    Some(found.duration_since(date(1970, 1, 1)).as_secs_f64())
}

/// Seconds for `h:mm`, with optional seconds, AM or PM, and a zone; or for `m:ss.f`.
pub(super) fn clock(text: &str) -> Option<f64> {
    let (time, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let mut parts = time.splitn(3, ':');
    let (first, second, third) = (parts.next()?, parts.next()?, parts.next());
    let (hours, minutes, seconds) = match third {
        None if second.contains(['.', ',']) => ("0", first, second),
        _ => (first, second, third.unwrap_or("0")),
    };
    let (mut hours, minutes) =
        (i32::from(whole(hours)?), i32::from(whole(minutes).filter(|minutes| *minutes < 60)?));
    // Some loggers put a colon before three digits of milliseconds.
    let is_fraction = seconds.split_once(':').is_none_or(|(_, fraction)| fraction.len() >= 3);
    let seconds: f64 = seconds.replace([',', ':'], ".").parse().ok().filter(|_| is_fraction)?;
    let suffix = suffix.trim().to_ascii_uppercase();
    let (half, zone) =
        suffix.split_at(if suffix.starts_with("AM") || suffix.starts_with("PM") { 2 } else { 0 });
    if !half.is_empty() {
        hours = hours % 12 + if half == "PM" { 12 } else { 0 };
    }
    let offset = offset(zone.trim())?;
    (seconds < 61.0).then(|| f64::from((hours * 60 + minutes - offset) * 60) + seconds)
}

/// The minutes by which a zone, in capitals, is ahead: `+0100`, `UTC+1`, `+01:00[EUROPE/BERLIN]` or `MEZ`.
fn offset(zone: &str) -> Option<i32> {
    const SUMMER: [&str; 7] = ["CEST", "EEST", "WEST", "BST", "MESZ", "OESZ", "WESZ"];
    let (zone, name) = zone.split_at(zone.find(['[', '(', ' ']).unwrap_or(zone.len()));
    let is_name = |name: &str| {
        let is_place = name.contains('/') && name.starts_with(char::is_alphabetic);
        is_place || ((3..=5).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_uppercase()))
    };
    let name = name.trim();
    if !(name.is_empty() || is_name(name) || name.ends_with([']', ')'])) {
        // As in `UTC +01:00`.
        return offset(name).filter(|_| name.starts_with(['+', '-']) && !name.contains(' ') && is_name(zone));
    }
    match zone.trim_start_matches("UTC").trim_start_matches("GMT") {
        "" | "Z" => Some(0),
        // A name may stand for several zones, so only the hour of summer time is known.
        name if is_name(name) => Some(if name.ends_with("DT") || SUMMER.contains(&name) { 60 } else { 0 }),
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let size = i32::from(whole(&digits)?) * if digits.len() <= 2 { 100 } else { 1 };
            Some((size / 100 * 60 + size % 100) * if zone.starts_with('-') { -1 } else { 1 })
        }
    }
}
