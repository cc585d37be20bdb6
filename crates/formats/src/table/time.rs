//! Finding the column of time, and its unit.

use jiff::{SignedDuration, civil::Weekday, civil::date};

use super::cell::{Kind, is_one_of, words};
use super::serial::{self, SERIAL_DATES};
use super::stamp::duration;
use super::{Column, Table, TimeUnit};
use crate::{Error, Result};

/// How the cells of a column of time became seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub enum TimeScale {
    /// They are dates, times of day or durations.
    Stamps,
    /// The user or the headings gave their unit.
    Stated(TimeUnit),
    /// They are as large as a recent date counted in this unit from 1970.
    Epoch(TimeUnit),
    /// They are a spreadsheet's dates, which count days.
    SerialDates,
    /// They have no unit, and their steps are usual ones for seconds.
    AssumedSeconds,
    /// They have no unit, and look like the ticks of a faster clock. They are left as they are.
    Unknown,
}

/// A table's column of time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TimeColumn {
    /// Its heading.
    pub name: String,
    /// Its number, from 1.
    pub column: usize,
    /// The time of each row of data, from an arbitrary origin. Numbers of no known unit count as seconds.
    /// From [`Table::time`], a missing time is NaN.
    pub seconds: Vec<f64>,
    /// Where the unit comes from.
    pub scale: TimeScale,
}

impl TimeColumn {
    /// Whether the rows are sorted newest first. Unless the user chose the column, plain numbers must be
    /// headed as time and nothing else, because a countdown falls too.
    #[doc(hidden)]
    pub fn is_newest_first(&self, is_chosen: bool) -> bool {
        let (rising, falling, _) = trend(&self.seconds);
        let is_date = matches!(self.scale, TimeScale::Stamps | TimeScale::Epoch(_) | TimeScale::SerialDates);
        falling > 4 * rising && (is_chosen || is_date || (is_time_name(&self.name) && self.name != "t"))
    }

    /// Whether `row` lies an hour off its `usual` step early on a Sunday in spring or autumn, as local
    /// times do when the clocks change.
    #[doc(hidden)]
    pub fn clocks_change_at(&self, row: usize, usual: f64) -> bool {
        let Some(&[before, after]) = self.seconds.get(row.saturating_sub(1)..row + 1) else { return false };
        let when = || {
            date(1970, 1, 1).at(0, 0, 0, 0).checked_add(SignedDuration::try_from_secs_f64(after).ok()?).ok()
        };
        self.scale == TimeScale::Stamps
            && ((after - before - usual).abs() - 3600.0).abs() < 0.5
            && when().is_some_and(|when| {
                when.weekday() == Weekday::Sunday && when.hour() < 5 && matches!(when.month(), 3 | 4 | 9..=11)
            })
    }
}

const NAMES: [&str; 10] =
    ["time", "t", "timestamp", "elapsed", "tout", "zeit", "temps", "tiempo", "tempo", "tijd"];

/// Whether the heading says "time" and at most a unit.
pub(super) fn is_time_name(heading: &str) -> bool {
    let words = words(heading);
    let mut words = words.iter().map(String::as_str).filter(|word| *word != "in");
    let Some(first) = words.next() else { return false };
    match words.find(|word| !NAMES.contains(word)) {
        Some(unit) => TimeUnit::parse(unit).is_some() && NAMES.contains(&first),
        None if is_one_of(first, &["seconds", "minutes", "hours", "millis"]) => true,
        // A bare capital T, or Tout, is more often a temperature.
        None => NAMES.contains(&first) && heading != "T" && heading != "Tout",
    }
}

fn names_date(heading: &str) -> bool {
    words(heading).iter().any(|word| is_one_of(word, &["date", "datetime", "datum"]))
}

/// Whether the heading may be one of time, such as `sim_time`, `header.stamp`, `Second` or `X_Value`.
pub(super) fn hints_at_time(heading: &str) -> bool {
    let words = words(heading);
    let is_time =
        |word: &String| word.contains("time") || word == "stamp" || word == "epoch" || word.ends_with("zeit");
    let is_unit =
        |word: &str| (word.len() > 2 || word == "ms") && word != "min" && TimeUnit::parse(word).is_some();
    let whole = words.join(" ");
    let is_field = heading.rsplit_once('.').is_some_and(|(_, field)| is_time_name(field));
    let is_update = whole.starts_with("last updated") || whole.starts_with("last changed");
    is_field
        || is_update
        || words.iter().any(is_time)
        || is_unit(&whole)
        || whole == "x value"
        || whole == "x axis"
}

/// How many of the steps between known times rise, how many fall, and how many there are.
fn trend(times: &[f64]) -> (usize, usize, usize) {
    let steps = steps(times);
    (
        steps.iter().filter(|step| **step > 0.0).count(),
        steps.iter().filter(|step| **step < 0.0).count(),
        steps.len(),
    )
}

pub(super) fn steps(times: &[f64]) -> Vec<f64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| !step.is_nan()).collect()
}

/// A table sorted newest first must be found out, and noise falls half of the time.
fn mostly_rises(times: &[f64]) -> bool {
    let (rising, falling, all) = trend(times);
    rising * 2 >= all || falling == all
}

/// Whether a column that is headed as time behaves so. A bare `t` may be a temperature, which wanders.
fn runs_as_time(time: &TimeColumn) -> bool {
    let (_, falling, all) = trend(&time.seconds);
    mostly_rises(&time.seconds) && (time.name != "t" || 4 * falling <= all || falling == all)
}

/// Stricter, for a column that may be something else. The hour of the day does not pass.
pub(super) fn hardly_falls(times: &[f64]) -> bool {
    let (rising, falling, all) = trend(times);
    all > 0 && ((rising * 2 > all && falling <= 1.max(all / 50) && falling * 4 < all) || falling == all)
}

impl Table {
    /// The first column that is plainly time: timestamps, or mostly rising or only falling numbers under
    /// a heading such as `Time (min)`. Failing that, it is one that rises under a heading that mentions
    /// time. A date column and a time-of-day column after it count as one.
    ///
    /// A timestamp without an offset is taken as written, so a change of the clocks shows as a jump.
    /// An unreadable cell in such a column is an error.
    pub fn time_column(&self) -> Result<Option<TimeColumn>> {
        let Some(time) = self.time(None, None, &[], usize::MAX)? else { return Ok(None) };
        match time.seconds.iter().position(|seconds| seconds.is_nan()) {
            Some(row) => Err(self.why_missing(row, time.column)),
            None => Ok(Some(time)),
        }
    }

    /// As [`Table::time_column`], but times may be missing, and only the first `checked` rows must be readable.
    /// `column` and `unit` replace what is detected. `signals`, counted from 1, are not taken for time.
    #[doc(hidden)]
    pub fn time(
        &self,
        column: Option<&Column>,
        unit: Option<TimeUnit>,
        signals: &[usize],
        checked: usize,
    ) -> Result<Option<TimeColumn>> {
        if let Some(column) = column {
            return self.times_in(self.find_all(std::slice::from_ref(column))?[0], unit, checked).map(Some);
        }
        let columns = || self.layout.kinds.iter().enumerate().filter(|(at, _)| !signals.contains(&(at + 1)));
        let is_duration = |at: usize| self.rows().take(1).any(|row| duration(row.cell(at)).is_some());
        let is_date = |at: usize| {
            let first = || self.cells_as_numbers(at).flatten().flatten().next();
            names_date(&self.name(at))
                && (first().is_some_and(|first| SERIAL_DATES.contains(&first))
                    || self.compact_dates(at).is_some())
        };
        // A stamp that never changes, such as the start of a query, serves only if nothing else does.
        let mut still = None;
        for (at, kind) in columns() {
            if *kind == Kind::Stamp || (*kind == Kind::Number && is_time_name(&self.name(at))) {
                let time = self.times_in(at, unit, checked)?;
                let (is_stamp, (rising, falling, _)) =
                    (*kind == Kind::Stamp && !is_duration(at), trend(&time.seconds));
                if is_stamp && rising + falling == 0 {
                    still.get_or_insert(time);
                } else if is_stamp || runs_as_time(&time) {
                    return Ok(Some(time));
                }
            } else if *kind == Kind::Number
                && is_date(at)
                && let Some(time) =
                    self.times_in(at, unit, checked).ok().filter(|time| hardly_falls(&time.seconds))
            {
                return Ok(Some(time));
            }
        }
        let is_hinted = |at: usize| hints_at_time(&self.name(at)) || self.unit_below(at).is_some();
        let hinted = columns().filter(|(at, kind)| **kind == Kind::Number && is_hinted(*at));
        Ok(hinted
            .filter_map(|(at, _)| self.times_in(at, unit, checked).ok())
            .find(|time| hardly_falls(&time.seconds))
            .or(still))
    }

    pub(super) fn times_in(
        &self,
        column: usize,
        unit: Option<TimeUnit>,
        checked: usize,
    ) -> Result<TimeColumn> {
        let found =
            |seconds, scale| TimeColumn { name: self.name(column), column: column + 1, seconds, scale };
        if self.kind_of(column) == Kind::Stamp {
            return Ok(found(self.stamps(column, checked)?, TimeScale::Stamps));
        }
        let stated = unit.or_else(|| self.stated_unit(column));
        if let Some(mut seconds) = stated.is_none().then(|| self.compact_dates(column)).flatten() {
            self.add_times_of_day(column, &mut seconds);
            return Ok(found(seconds, TimeScale::Stamps));
        }
        let numbers = |at| {
            Ok::<Vec<f64>, Error>(
                self.numbers_with_gaps(at, checked)?.iter().map(|v| v.unwrap_or(f64::NAN)).collect(),
            )
        };
        let mut values = numbers(column)?;
        let scale = stated.map_or_else(|| self.likely_scale(column, &values), TimeScale::Stated);
        if let TimeScale::Stated(unit) | TimeScale::Epoch(unit) = scale {
            values.iter_mut().for_each(|value| *value = unit.to_seconds(*value));
        } else if scale == TimeScale::SerialDates {
            serial::to_seconds(&mut values);
            self.add_times_of_day(column, &mut values);
        }
        // ROS keeps the seconds and the nanoseconds of a stamp apart.
        let last_unit = |at| TimeUnit::parse(words(&self.name(at)).last()?);
        let stem = |at| words(&self.name(at)).split_last().map(|(_, stem)| stem.to_vec());
        if (last_unit(column), last_unit(column + 1)) == (Some(TimeUnit::SECOND), Some(TimeUnit::NANOSECOND))
            && stem(column) == stem(column + 1)
        {
            let parts = numbers(column + 1)?;
            if !parts.iter().any(|part| *part >= 1e9) && !values.iter().any(|value| value.fract() > 0.0) {
                values.iter_mut().zip(parts).for_each(|(value, part)| *value += part / 1e9);
            }
        }
        Ok(found(values, scale))
    }

    /// The unit of time in a row of units.
    fn unit_below(&self, column: usize) -> Option<TimeUnit> {
        self.layout.headings.iter().skip(1).find_map(|row| TimeUnit::parse(row.get(column)?))
    }

    pub(super) fn stated_unit(&self, column: usize) -> Option<TimeUnit> {
        let below = self.unit_below(column);
        let own = words(&self.name(column));
        let has = |start: &str| self.names().iter().any(|name| name.starts_with(start));
        below.or_else(|| own.iter().rev().find_map(|word| TimeUnit::parse(word))).or(
            match own.join(" ").as_str() {
                "tout" | "x value" => Some(TimeUnit::SECOND),
                // `rostopic echo -p` and PX4's `ulog2csv`, which their other headings give away.
                "time" if has("field.") => Some(TimeUnit::NANOSECOND),
                "timestamp" if has("timestamp_sample") => Some(TimeUnit::MICROSECOND),
                _ => None,
            },
        )
    }

    fn likely_scale(&self, column: usize, values: &[f64]) -> TimeScale {
        /// The seconds from 1970 to the years 2001 and 2096.
        const RECENT: std::ops::Range<f64> = 1e9..4e9;
        let mut steps = steps(values);
        steps.retain(|step| *step > 0.0);
        steps.sort_by(f64::total_cmp);
        let usual = steps.get(steps.len() / 2).copied().unwrap_or(0.0);
        let first = values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        if SERIAL_DATES.contains(&first) && (names_date(&self.name(column)) || serial::is_step_of_days(usual))
        {
            return TimeScale::SerialDates;
        }
        let are_whole = !values.iter().any(|value| value.fract().abs() > 0.0);
        // People who sample this slowly choose whole minutes.
        let are_ticks = are_whole && usual >= 100.0 && usual % 60.0 != 0.0;
        match (0..4).map(TimeUnit).find(|unit| RECENT.contains(&unit.to_seconds(first))) {
            Some(unit) if unit != TimeUnit::SECOND || !are_ticks => TimeScale::Epoch(unit),
            _ if are_ticks
                || (are_whole && usual > 1.0 && words(&self.name(column)).concat().contains("stamp")) =>
            {
                TimeScale::Unknown
            }
            _ => TimeScale::AssumedSeconds,
        }
    }
}
