//! Which column of time belongs to which signal, in a table that has several.

use std::sync::Arc;

use super::cell::{Kind, words};
use super::time::{hardly_falls, hints_at_time, is_time_name};
use super::{Column, Table, TimeColumn, TimeUnit};
use crate::Result;

/// The earliest and the latest time.
fn span(time: &TimeColumn) -> (f64, f64) {
    time.seconds.iter().fold((f64::MAX, f64::MIN), |(first, last), own| (first.min(*own), last.max(*own)))
}

/// Whether two columns cover about the same period, as the clocks of one recording do.
fn overlap(one: &TimeColumn, other: &TimeColumn) -> bool {
    let (one, other) = (span(one), span(other));
    let (shared, shorter) = (one.1.min(other.1) - one.0.max(other.0), (one.1 - one.0).min(other.1 - other.0));
    shared > 0.5 * shorter
}

impl Table {
    /// Whether a heading can only be one of time.
    pub(super) fn names_time(&self, column: usize) -> bool {
        let name = self.name(column);
        let is_calendar =
            |word: &String| ["year", "month", "day", "hour", "minute", "second"].contains(&&**word);
        (is_time_name(&name) && name != "t") || matches!(&words(&name)[..], [only] if is_calendar(only))
    }

    /// Whether a column may be one of time, such as `time u`, `t_x` or `t2`.
    pub(super) fn may_be_time(&self, column: usize) -> bool {
        let name = self.name(column);
        let is_short = name.strip_prefix('t').is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        let starts_with_time = words(&name).first().is_some_and(|first| first != "t" && is_time_name(first));
        self.kind_of(column) == Kind::Stamp
            || is_time_name(&name)
            // LabVIEW's `X_Value` comes first. Elsewhere it is the value of `x`.
            || (hints_at_time(&name) && (column == 0 || words(&name) != ["x", "value"]))
            || is_short
            || starts_with_time
    }

    /// Whether a column's heading is a word for time and the name of a signal, as `time u` is.
    fn is_named_after(&self, column: usize, signal: usize) -> bool {
        let rest = words(&self.name(column)).into_iter().filter(|word| !is_time_name(word));
        rest.eq(words(&self.name(signal)))
    }

    /// The clock of a long table whose times repeat from tag to tag, by the rows of one tag.
    pub(super) fn clock_of_tag(&self, rows: &[usize], unit: Option<TimeUnit>) -> Option<Arc<TimeColumn>> {
        let rises =
            |own: &TimeColumn| hardly_falls(&rows.iter().map(|row| own.seconds[*row]).collect::<Vec<_>>());
        let candidates = (0..self.width()).filter(|at| self.may_be_time(*at));
        candidates.filter_map(|at| self.times_in(at, unit, usize::MAX).ok()).find(rises).map(Arc::new)
    }

    /// The clock of each of these columns, counted from 0. It is the table's one column of time, unless
    /// columns of time stand between them: each then has the one before it, or in a table that starts
    /// with a signal, the one after it.
    pub(super) fn clocks(
        &self,
        signals: &[usize],
        given: Option<&Column>,
        unit: Option<TimeUnit>,
    ) -> Result<Vec<Option<Arc<TimeColumn>>>> {
        let numbers: Vec<usize> = signals.iter().map(|signal| signal + 1).collect();
        let main = self.time(given, unit, &numbers, usize::MAX)?.map(Arc::new);
        let shared = vec![main.clone(); signals.len()];
        let mut candidates: Vec<usize> =
            (0..self.width()).filter(|at| !signals.contains(at) && self.may_be_time(*at)).collect();
        // Of neighbours, such as a date and its time of day, the first stands for all.
        let all = candidates.clone();
        candidates.retain(|at| at.checked_sub(1).is_none_or(|before| !all.contains(&before)));
        if given.is_some() || candidates.len() < 2 {
            return Ok(shared);
        }
        let mut clocks: Vec<Arc<TimeColumn>> = Vec::new();
        for at in candidates {
            let fits = |own: &TimeColumn| {
                let is_named = || {
                    is_time_name(&own.name) || signals.iter().any(|signal| self.is_named_after(at, *signal))
                };
                hardly_falls(&own.seconds)
                    && main
                        .as_ref()
                        .or(clocks.first())
                        .is_none_or(|first| overlap(first, own) || (is_named() && first.scale == own.scale))
            };
            let own = self.times_in(at, unit, usize::MAX).ok().filter(fits);
            clocks.extend(own.map(Arc::new));
        }
        if clocks.len() < 2 {
            return Ok(shared);
        }
        let follow = signals.iter().any(|signal| *signal < clocks[0].column);
        let clock = |signal: &usize| {
            let (before, after) = clocks.split_at(clocks.partition_point(|clock| clock.column <= *signal));
            let (before, after) = (before.last(), after.first());
            if follow { after.or(before) } else { before }.cloned()
        };
        Ok(signals.iter().map(clock).collect())
    }
}
