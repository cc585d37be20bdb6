//! Dates that are written as one number: a spreadsheet's count of days, or `2025031408`.

use super::stamp::{CALENDARS, DAY, stamp};

/// The days from 1900 to the years 1982 and 2091.
pub(super) const SERIAL_DATES: std::ops::Range<f64> = 30_000.0..70_000.0;

/// Whether a step is a usual one in days, and so an odd one in seconds, as 0.000694 is.
pub(super) fn is_step_of_days(step: f64) -> bool {
    const USUAL: [f64; 17] =
        [1., 2., 3., 4., 5., 6., 10., 15., 20., 30., 60., 120., 300., 600., 900., 1800., 3600.];
    (step > 0.0 && step * DAY < 0.8) || USUAL.iter().any(|usual| (step * DAY / usual - 1.0).abs() < 0.007)
}

/// Turns serial dates into seconds, rounded to what their decimals resolve.
pub(super) fn to_seconds(days: &mut [f64]) {
    let has = |decimals: &i32| {
        let scale = 10f64.powi(*decimals);
        days.iter().all(|day| day.is_nan() || ((day * scale).round() / scale - day).abs() < 2e-11)
    };
    // A unit of the fifth decimal is 0.864 s.
    let per_second = 10f64.powi((5..10).find(has).unwrap_or(10) - 5);
    days.iter_mut().for_each(|day| *day = (*day * DAY * per_second).round() / per_second);
}

/// Seconds for the digits of a date, and perhaps those of its hour, minute, second and millisecond.
pub(super) fn compact(cell: &str) -> Option<f64> {
    let (digits, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, "0"));
    let (date, time) = digits.split_at_checked(8).filter(|_| crate::number::is_digits(digits))?;
    let is_whole = fraction.bytes().all(|digit| digit == b'0');
    let (time, fraction) = match time.len() {
        0 | 2 | 4 if is_whole => (format!("{time:0<6}"), "0"),
        6 => (time.to_owned(), fraction),
        9 if is_whole => (time[..6].to_owned(), &time[6..]),
        _ => return None,
    };
    let is_recent = ("1970".."2100").contains(&&date[..4]);
    stamp(&format!("{date}T{time}.{fraction}"), CALENDARS[0]).filter(|_| is_recent)
}
