//! Tags over time, as the rows of one table.

use super::clock::{is_regular, usual_step};
use dolqr_formats::{Channel, Error, Reading, Result, Table, limits};

/// The states and then the inputs of one file, column by column.
pub(super) struct Rows {
    pub(super) values: Vec<Vec<Reading>>,
    pub(super) lines: Vec<usize>,
    pub(super) after_gap: Vec<bool>,
}

/// The time and the line of each of a channel's readings.
pub(super) fn places<'a>(
    channel: &'a Channel,
    lines: &'a [usize],
) -> impl Iterator<Item = (f64, usize)> + 'a {
    let rows = (0..channel.readings.len()).map(|at| channel.rows.as_ref().map_or(at, |rows| rows[at]));
    rows.map(|row| (channel.clock.as_ref().map_or(f64::NAN, |clock| clock.seconds[row]), lines[row]))
}

/// Puts a tag's readings in order. In a long table each row stands alone, so any order is sound.
pub(super) fn sort_by_time(channel: &mut Channel) {
    let (Some(rows), Some(clock)) = (&mut channel.rows, &channel.clock) else { return };
    let mut pairs: Vec<(usize, Reading)> = rows.drain(..).zip(channel.readings.drain(..)).collect();
    pairs.sort_by(|one, other| clock.seconds[one.0].total_cmp(&clock.seconds[other.0]));
    (*rows, channel.readings) = pairs.into_iter().unzip();
}

/// Whether a row of the table is one time for all the channels.
pub(super) fn share_rows(channels: &[Channel]) -> bool {
    let bits = |channel: &'_ Channel| {
        channel
            .clock
            .as_ref()
            .map(|clock| clock.seconds.iter().map(|time| time.to_bits()).collect::<Vec<_>>())
    };
    let column = |channel: &Channel| channel.clock.as_ref().map(|clock| clock.column);
    channels.iter().all(|own| {
        own.rows.is_none() && (column(own) == column(&channels[0]) || bits(own) == bits(&channels[0]))
    })
}

/// Whether a state is logged at a steady rate of its own, with other signals' rows between its readings.
pub(super) fn has_own_rows(channels: &[Channel], states: usize, table: &Table) -> bool {
    let Some(times) = channels.first().and_then(|own| own.clock.as_ref()).map(|clock| &clock.seconds) else {
        return false;
    };
    let has_own_rate = |state: &Channel| {
        let logged = times.iter().zip(&state.readings).filter(|(_, reading)| **reading != Reading::Absent);
        let own: Vec<f64> = logged.map(|(time, _)| *time).collect();
        // With the table's own step, it has only lost readings.
        let step = usual_step(&own);
        let is_between = |pair: &&[f64]| pair[1] - pair[0] < 0.75 * step;
        let has_rows_between = 10 * times.windows(2).filter(is_between).count() > times.len();
        10 * own.len() < 9 * times.len()
            && has_rows_between
            && own.is_sorted_by(|one, next| one < next)
            && is_regular(&own)
    };
    times.is_sorted() && !table.after_gap().contains(&true) && channels[..states].iter().any(has_own_rate)
}

impl Rows {
    /// The table's own rows.
    pub(super) fn shared(channels: Vec<Channel>, table: &Table) -> Self {
        let values = channels.into_iter().map(|channel| channel.readings).collect();
        Self { values, lines: table.lines().collect(), after_gap: table.after_gap().into() }
    }

    /// A row for each time at which any channel has a reading, in order, and those times. A row has the line
    /// of its first reading.
    pub(super) fn merged(channels: &[Channel], lines: &[usize]) -> Result<(Self, Vec<f64>)> {
        let mut events: Vec<(f64, usize, usize, &Reading)> = Vec::new();
        for (column, channel) in channels.iter().enumerate() {
            let own = places(channel, lines).zip(&channel.readings).filter(|((time, _), _)| !time.is_nan());
            events.extend(own.map(|((time, line), reading)| (time, column, line, reading)));
        }
        events.sort_by(|one, other| one.0.total_cmp(&other.0));
        let instants = || events.chunk_by(|one, next| one.0 == next.0);
        let count = instants().count();
        if count.saturating_mul(channels.len()) > limits::MAX_TABLE_CELLS {
            return Err(Error::new(
                "the signals have too many different times; choose fewer, or a shorter log",
            ));
        }
        let mut values = vec![vec![Reading::Absent; count]; channels.len()];
        for (row, instant) in instants().enumerate() {
            for &(_, column, line, reading) in instant {
                let cell = &mut values[column][row];
                match (&*cell, reading) {
                    (Reading::Value(one), Reading::Value(other)) if one != other => {
                        let name = &channels[column].name;
                        *cell = Reading::Bad(
                            format!("{name:?} has another reading for this time, on line {line}").into(),
                        );
                    }
                    (Reading::Bad(_), _) | (_, Reading::Absent) => {}
                    _ => *cell = reading.clone(),
                }
            }
        }
        let lines = instants().map(|instant| instant[0].2).collect();
        Ok((
            Self { values, lines, after_gap: vec![false; count] },
            instants().map(|instant| instant[0].0).collect(),
        ))
    }

    /// The times at which something was logged of a column.
    pub(super) fn times_of(&self, column: usize, times: &[f64]) -> Vec<f64> {
        let logged =
            times.iter().zip(&self.values[column]).filter(|(_, reading)| **reading != Reading::Absent);
        logged.map(|(time, _)| *time).collect()
    }

    /// The usual step between a column's own readings.
    pub(super) fn step_of(&self, column: usize, times: &[f64]) -> f64 {
        usual_step(&self.times_of(column, times))
    }

    /// Whether an input with a clock of its own is logged when it changes, rather than at each `step`.
    pub(super) fn is_seldom(&self, column: usize, times: &[f64], step: f64) -> bool {
        let own = self.times_of(column, times);
        own.len() < 3 || usual_step(&own) > 1.5 * step || !is_regular(&own) || self.switches(column)
    }

    /// Whether the empty cells of an input say that it has not changed, rather than that readings are lost.
    pub(super) fn is_sparse(&self, column: usize, states: usize) -> bool {
        let steps = || {
            (0..self.lines.len())
                .filter(|row| self.values[..states].iter().all(|own| own[*row] != Reading::Absent))
        };
        let is_empty = |row: &usize| self.values[column][*row] == Reading::Absent;
        let absent = self.values[column].iter().filter(|own| **own == Reading::Absent).count();
        // One long outage, or a column that starts late, is no habit.
        let stretches =
            self.values[column].chunk_by(|one, next| (*one == Reading::Absent) == (*next == Reading::Absent));
        let is_habit = stretches.count() >= 6 || 2 * absent > self.lines.len();
        let readings = || self.values[column].iter().filter_map(Reading::value);
        let longest =
            self.values[column].split(|own| *own == Reading::Absent).map(<[_]>::len).max().unwrap_or(0);
        let is_scattered = 2 * longest <= readings().count().max(4);
        steps().any(|row| is_empty(&row))
            && ((3 * absent >= self.lines.len() && is_habit && is_scattered) || self.switches(column))
    }

    /// Whether a column has few levels, and yet never the same twice running.
    fn switches(&self, column: usize) -> bool {
        let mut values: Vec<f64> = self.values[column].iter().filter_map(Reading::value).collect();
        let (count, never_repeats) = (values.len(), values.windows(2).all(|pair| pair[0] != pair[1]));
        values.sort_by(f64::total_cmp);
        values.dedup();
        never_repeats && count >= 10 && count >= 5 * values.len()
    }

    /// Gives a column's empty cells the reading above them. A change may have been lost in a gap, so no
    /// reading is held into a row for which `breaks` is true. Returns how many cells were filled.
    pub(super) fn hold(&mut self, column: usize, breaks: impl Fn(usize) -> bool) -> usize {
        let (values, mut filled) = (&mut self.values[column], 0);
        for row in 1..values.len() {
            if values[row] == Reading::Absent && values[row - 1] != Reading::Absent && !breaks(row) {
                (values[row], filled) = (values[row - 1].clone(), filled + 1);
            }
        }
        filled
    }

    /// Keeps only the first of each run of equal readings, if a state is logged faster than it is measured.
    pub(super) fn thin(&mut self, column: usize) {
        let values: Vec<f64> = self.values[column].iter().filter_map(Reading::value).collect();
        let Some(rows) = dolqr_sysid::rows_per_reading([&values[..]]) else { return };
        // The log may start in the middle of a run.
        let first = values.iter().take_while(|value| **value == values[0]).count();
        let mut age = (rows.floor() as usize).saturating_sub(first);
        let mut last = Some(values[0]).filter(|_| age > 0);
        for reading in self.values[column].iter_mut().filter(|reading| reading.value().is_some()) {
            if reading.value() == last && (age as f64) < rows {
                (*reading, age) = (Reading::Absent, age + 1);
            } else {
                (last, age) = (reading.value(), 1);
            }
        }
    }
}
