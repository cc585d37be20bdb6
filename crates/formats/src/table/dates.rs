//! Columns of dates and times of day, which may stand apart.

use super::Table;
use super::TimeUnit;
use super::cell::{Kind, is_missing};
use super::grid::FORMULA;
use super::serial::compact;
use super::stamp::{CALENDARS, DAY, clock, duration, stamp};
use super::time::{is_time_name, steps};
use crate::number::{Decimal, parse, plain};
use crate::{Error, Result, error::quote};

/// Whether every time that is known is a midnight.
fn are_dates(seconds: &[f64]) -> bool {
    // A zone may move midnight, but moves it for all.
    steps(seconds).iter().all(|step| step % DAY == 0.0)
}

impl Table {
    /// The seconds of a column in which every number is a date such as `2025031408`.
    pub(super) fn compact_dates(&self, column: usize) -> Option<Vec<f64>> {
        // A spreadsheet may have grouped their digits.
        let ungrouped = |cell: &str| match parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma))
        {
            Some(number) if plain(cell).is_none() && number.fract() == 0.0 => number.to_string(),
            _ => cell.to_owned(),
        };
        let cells = || self.rows().map(|row| ungrouped(row.cell(column)));
        let digits = |cell: &str| cell.find(['.', ',']).unwrap_or(cell.len());
        let length = digits(&cells().find(|cell| !is_missing(cell))?);
        let seconds = |(row, cell): (usize, String)| match compact(&cell).filter(|_| digits(&cell) == length)
        {
            None if self.is_faulty(row) || self.may_lack(row, column) => Some(f64::NAN),
            seconds => seconds,
        };
        cells().enumerate().map(seconds).collect()
    }

    /// Adds to dates the times of day, or the hours, in the column after them.
    pub(super) fn add_times_of_day(&self, column: usize, seconds: &mut [f64]) {
        let has_hours = TimeUnit::parse(&self.name(column + 1)) == Some(TimeUnit::HOUR);
        let cells = || self.rows().map(|row| row.cell(column + 1));
        let is_named = is_time_name(&self.name(column + 1)) && self.stated_unit(column + 1).is_none();
        let fraction = |cell: &str| plain(&cell.replace(',', ".")).filter(|own| (0.0..=1.0).contains(own));
        let are_fractions = is_named && cells().all(|cell| is_missing(cell) || fraction(cell).is_some());
        // Their one length, and that all are times, tell the likes of `083000` from counts of seconds.
        let digits = [4, 6].into_iter().find(|length| is_named && cells().all(|cell| cell.len() == *length));
        let time = |cell: &str| {
            let hour = || cell.parse::<u8>().ok().filter(|_| has_hours).map(|hour| f64::from(hour) * 3600.0);
            let share =
                || fraction(cell).filter(|_| are_fractions).map(|share| (share * DAY * 1e3).round() / 1e3);
            let run_together = || digits.and_then(|_| compact(&format!("19700101{cell}")));
            let found =
                clock(cell).or_else(hour).or_else(|| duration(cell)).or_else(share).or_else(run_together);
            found.filter(|time| *time < 2.0 * DAY)
        };
        if digits.is_some() && !cells().all(|cell| time(cell).is_some()) {
            return;
        }
        let times = || cells().map(time);
        if are_dates(seconds) && 2 * times().flatten().count() > seconds.len() {
            seconds.iter_mut().zip(times()).for_each(|(date, time)| *date += time.unwrap_or(f64::NAN));
        }
    }

    pub(super) fn stamps(&self, column: usize, checked: usize) -> Result<Vec<f64>> {
        let mut seconds = self.stamps_alone(column, checked)?;
        let starts_with =
            |at: usize, test: fn(&str) -> bool| self.rows().take(1).all(|row| test(row.cell(at)));
        if !starts_with(column, |cell| clock(cell).or_else(|| duration(cell)).is_some()) {
            self.add_times_of_day(column, &mut seconds);
        } else if self.kind_of(column + 1) == Kind::Stamp
            && starts_with(column + 1, |cell| clock(cell).or_else(|| duration(cell)).is_none())
            && starts_with(column, |cell| clock(cell).is_some())
            && let Ok(dates) = self.stamps_alone(column + 1, checked)
            && are_dates(&dates)
        {
            seconds.iter_mut().zip(dates).for_each(|(time, date)| *time = date + time.rem_euclid(DAY));
        }
        Ok(seconds)
    }

    fn stamps_alone(&self, column: usize, checked: usize) -> Result<Vec<f64>> {
        let read = |calendar| {
            let (mut seconds, mut midnights, mut last) = (Vec::<f64>::new(), 0.0, f64::NAN);
            for (index, row) in self.rows().enumerate() {
                let cell = row.cell(column);
                let Some(time) = stamp(cell, calendar).filter(|_| !self.is_faulty(index)) else {
                    if index < checked && !self.is_faulty(index) && !self.may_lack(index, column) {
                        if cell == FORMULA {
                            return Err(self.refuse_cell(row, column, crate::workbook::UNCOMPUTED));
                        }
                        let message = format!("{} is not a time; write it like the others", quote(cell));
                        return Err(row.error(message).at_column(column + 1).in_file(&self.file));
                    }
                    seconds.push(f64::NAN);
                    continue;
                };
                if clock(cell).is_some() && last - time - midnights > DAY / 2.0 {
                    midnights += DAY;
                }
                last = time + midnights;
                seconds.push(last);
            }
            Ok(seconds)
        };
        // Read the wrong way round, 01/02 and 02/02 lie a month apart.
        let doubt = |times: &[f64]| {
            (
                times.iter().filter(|time| time.is_nan()).count(),
                steps(times).iter().map(|step| step.abs()).sum::<f64>(),
            )
        };
        let better = |best: Result<Vec<f64>>, other: Result<Vec<f64>>| match (best, other) {
            (Ok(best), Ok(other)) if doubt(&other) < doubt(&best) => Ok(other),
            (Ok(seconds), _) | (_, Ok(seconds)) => Ok(seconds),
            (Err(first), Err(second)) => Err(std::cmp::max_by_key(first, second, Error::line)),
        };
        CALENDARS[1..].iter().map(|calendar| read(*calendar)).fold(read(CALENDARS[0]), better)
    }
}
