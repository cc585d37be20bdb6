//! From one file's tags over time to its unbroken stretches.

use super::clock::Clock;
use super::rows::{Rows, has_own_rows, places, share_rows, sort_by_time};
use super::{LogOptions, LogTime, Logs, Resample, Split, resample, screen};
use dolqr_core::Matrix;
use dolqr_formats::{Channel, ChannelOptions, Column, Error, Reading, Result, Table};
use dolqr_sysid::{Log, Source};
use std::sync::Arc;

/// Files whose steps differ by more than this factor are not samples of one discrete model.
const SAME_STEP: f64 = 1.1;

/// Adds one file to what has been `found`, with its measured signals as its last inputs. Gives the number of those.
pub(super) fn read(
    found: &mut Logs,
    options: &LogOptions,
    mut table: Table,
    file: &str,
    states: &[Column],
    inputs: &[Column],
) -> Result<usize> {
    let [states, inputs, signals] = [states, inputs, &options.signals].map(|columns| table.expand(columns));
    let (d, measured, asked) = (states.len(), signals.len(), [states, inputs, signals].concat());
    let given = ChannelOptions {
        time: options.time.as_ref(),
        unit: options.time_unit,
        ignores_time: options.ignores_time(&table),
        ignores_flags: options.keep_all,
    };
    let mut channels = table.channels(&asked, given)?;
    // The rows of a tag are sorted later, whatever their order.
    let clock = channels.first().filter(|first| first.rows.is_none()).and_then(|first| first.clock.clone());
    if let Some(clock) = clock.filter(|clock| clock.is_newest_first(options.time.is_some())) {
        found.warnings.push(format!(
            "{file}: {:?} runs backwards, so the rows are read from the bottom up",
            clock.name
        ));
        table.reverse();
        channels = table.channels(&asked, given)?;
    }
    Reader { found, options, table: &table, file }.read(channels, &asked, d).map(|()| measured)
}

struct Reader<'a> {
    found: &'a mut Logs,
    options: &'a LogOptions,
    table: &'a Table,
    file: &'a str,
}

impl Reader<'_> {
    /// The first `d` of the channels are states.
    fn read(&mut self, mut channels: Vec<Channel>, asked: &[Column], d: usize) -> Result<()> {
        let (table, options) = (self.table, self.options);
        self.screen(&mut channels, asked, d)?;
        let names: Vec<String> = channels.iter().map(|channel| channel.name.clone()).collect();
        let columns: Vec<usize> = channels.iter().map(|channel| channel.column).collect();
        for input in self.shifted(&channels[d..])? {
            // The last reading also stays where it is, and leads nowhere.
            let readings = &mut channels[d + input].readings;
            (1..readings.len()).for_each(|at| readings[at - 1] = readings[at].clone());
        }
        self.check_names(&names, d);
        let is_merged =
            !share_rows(&channels) || (options.resample.is_none() && has_own_rows(&channels, d, table));
        let (mut rows, mut clock) = if is_merged { self.merge(&channels)? } else { self.share(channels)? };
        let held = self.hold(&mut rows, &names, d, clock.as_ref(), is_merged);

        let is_regridded = is_merged || options.resample.is_some();
        let step = match (options.resample, &mut clock) {
            (Some(resample), clock) => {
                let step = self.resample(&mut rows, &held, d, clock.as_ref(), resample)?;
                *clock = None;
                Some(step)
            }
            (None, Some(own)) if is_merged => {
                let times;
                (rows, times) = resample::align(&rows, &own.times, &held, d);
                *own = own.clone().with_times(times);
                self.check_clock(Some(own))?
            }
            (None, clock) => self.check_clock(clock.as_ref())?,
        };
        let absent = |row: usize, column: usize| match is_regridded {
            true => format!("{:?} has no reading near this time", names[column]),
            false => table.why_missing(row, columns[column]).message().to_owned(),
        };
        let gap = |row: usize| match rows.after_gap[row] {
            true if is_regridded => Some("time breaks off or goes back".into()),
            true => Some("a blank or skipped row comes before".into()),
            false => clock.as_ref()?.fault(row),
        };
        let source =
            Source { file: self.file.into(), lines: rows.lines.clone(), step, is_trusted: options.keep_all };
        self.cut(&rows, &names, d, Arc::new(source), absent, gap);
        Ok(())
    }

    fn warn(&mut self, warning: impl std::fmt::Display) {
        self.found.warnings.push(format!("{}: {warning}", self.file));
    }

    /// Puts each channel in order, and marks the readings that no sensor took.
    fn screen(&mut self, channels: &mut [Channel], asked: &[Column], d: usize) -> Result<()> {
        let (table, options, headings) = (self.table, self.options, self.table.names());
        table.notes().iter().for_each(|note| self.warn(note));
        for (at, (channel, asked)) in channels.iter_mut().zip(asked).enumerate() {
            sort_by_time(channel);
            if channel.readings.iter().all(|reading| reading.value().is_none()) {
                let why = channel
                    .readings
                    .iter()
                    .find_map(|own| if let Reading::Bad(why) = own { Some(why) } else { None });
                let why = why.map_or(String::new(), |why| format!(": {why}"));
                return Err(
                    Error::new(format!("{:?} holds no numbers{why}", channel.name)).at_column(channel.column)
                );
            }
            if let Column::Number(number) = asked
                && headings.contains(&number.to_string())
                && channel.rows.is_none()
                && channel.name != number.to_string()
            {
                let name = &channel.name;
                self.warn(format!(
                    "column {number} is {name:?}; for the column named {number}, write '\"{number}\"'"
                ));
            }
            if !options.keep_all {
                screen::sentinels(channel);
                if at < d {
                    screen::frozen(channel);
                }
            }
        }
        Ok(())
    }

    /// The places among the inputs of those that are to be shifted.
    fn shifted(&self, inputs: &[Channel]) -> Result<Vec<usize>> {
        if self.options.shift.is_empty() {
            return Ok(Vec::new());
        }
        let given = ChannelOptions { ignores_time: true, ..ChannelOptions::default() };
        let asked = self.table.channels(&self.table.expand(&self.options.shift), given)?;
        let is_same = |one: &Channel, other: &Channel| (&one.name, one.column) == (&other.name, other.column);
        if let Some(stray) = asked.iter().find(|own| !inputs.iter().any(|input| is_same(own, input))) {
            return Err(Error::new(format!("--shift names {:?}, which is not among the inputs", stray.name)));
        }
        Ok((0..inputs.len()).filter(|at| asked.iter().any(|own| is_same(own, &inputs[*at]))).collect())
    }

    fn share(&mut self, channels: Vec<Channel>) -> Result<(Rows, Option<Clock>)> {
        let clock = Clock::find(self.table, &channels, self.options)?;
        let mut rows = Rows::shared(channels, self.table);
        let Some(own) = &clock else { return Ok((rows, clock)) };
        if own.share(|step| step < 0.0) > 0.5 {
            return Err(Error::new(format!(
                "{:?} runs backwards; if the rows are newest first, name it with --time, or else give --time none",
                own.name
            )));
        }
        for (row, reading) in rows.values.iter_mut().take(1).flatten().enumerate() {
            if own.times[row].is_nan() {
                *reading = Reading::Bad(self.table.why_missing(row, own.column).message().into());
            }
        }
        Ok((rows, clock))
    }

    fn merge(&mut self, channels: &[Channel]) -> Result<(Rows, Option<Clock>)> {
        let needs = || Error::new("a table with a row for each tag needs a time column; name it with --time");
        let first = channels[0].clock.as_deref().ok_or_else(needs)?;
        let lines: Vec<usize> = self.table.lines().collect();
        let (rows, times) = Rows::merged(channels, &lines)?;
        for channel in channels {
            let readings = places(channel, &lines).zip(&channel.readings);
            let mut untimed =
                readings.filter(|((time, _), reading)| time.is_nan() && reading.value().is_some());
            if let Some(((_, line), _)) = untimed.next() {
                let (name, count) = (&channel.name, 1 + untimed.count());
                self.warn(format!(
                    "{count} readings of {name:?} have no time and are left out, the first on line {line}"
                ));
            }
        }
        let mut clock = Clock::of(first).with_times(times);
        let others = channels.iter().filter_map(|own| Some((&own.name, own.clock.as_deref()?)));
        let others = others.filter(|(_, own)| own.column != first.column);
        clock.others =
            others.map(|(name, own)| format!(", and for {name:?} it is column {}", own.column)).collect();
        Ok((rows, Some(clock)))
    }

    /// Holds each input that is logged when it changes, and says which columns those are.
    fn hold(
        &mut self,
        rows: &mut Rows,
        names: &[String],
        d: usize,
        clock: Option<&Clock>,
        is_merged: bool,
    ) -> Vec<bool> {
        let times = clock.filter(|_| is_merged).map(|clock| &clock.times[..]);
        let step = times.map(|times| (0..d).map(|state| rows.step_of(state, times)).fold(0.0, f64::max));
        let is_held = |column: usize| match times.zip(step) {
            _ if column < d => false,
            Some((times, step)) => rows.is_seldom(column, times, step),
            None => rows.is_sparse(column, d),
        };
        let (held, gaps): (Vec<bool>, _) = ((0..names.len()).map(is_held).collect(), rows.after_gap.clone());
        // Where rows come at uneven times, a longer step is no gap.
        let clock = clock.filter(|clock| !is_merged && clock.is_regular());
        let breaks = |row: usize| gaps[row] || clock.is_some_and(|clock| clock.fault(row).is_some());
        for column in (0..names.len()).filter(|column| held[*column]) {
            if rows.hold(column, breaks) > 0 {
                self.warn(format!(
                    "{:?} is taken to be logged when it changes, so each reading holds until the next",
                    names[column]
                ));
            }
        }
        held
    }

    fn check_names(&mut self, names: &[String], d: usize) {
        let mut pairs = self.found.states.iter().chain(&self.found.inputs).zip(names);
        if self.found.times.is_empty() {
            (self.found.states, self.found.inputs) = (names[..d].to_vec(), names[d..].to_vec());
        } else if let Some((first, own)) =
            pairs.find(|(first, own)| first.to_lowercase() != own.to_lowercase())
        {
            self.warn(format!("{own:?} is taken for the first log's {first:?}"));
        }
    }

    /// Records what time is, and gives the file's step in seconds if it is known.
    fn check_clock(&mut self, clock: Option<&Clock>) -> Result<Option<f64>> {
        let own = clock.filter(|clock| clock.tells_time() && !clock.coarse && clock.usual > 0.0);
        let step = own.map(|clock| clock.usual).or(self.table.stated_step());
        self.found.times.push(LogTime::new(self.file, clock, step));
        if let Some(clock @ Clock { name, usual, .. }) = clock {
            if clock.coarse {
                self.warn(format!("{name:?} is too coarse to show a single missing row"));
            } else if clock.share(|step| (step / usual - 1.0).abs() > SAME_STEP - 1.0) > 0.25 {
                self.warn(format!("the steps of {name:?} are uneven; --resample auto evens them"));
            }
            if clock.lacks_unit() && step.is_none() {
                self.warn(format!(
                    "{name:?} steps by {usual} in an unknown unit, so there is no dt; give it with --time-unit, such as us or ms"
                ));
            }
        }
        let Some(step) = step else { return Ok(None) };
        let first = *self.found.sample_time.get_or_insert(step);
        if step.max(first) > SAME_STEP * step.min(first) {
            return Err(Error::new(format!(
                "its step is {step:.4} s and an earlier log's is {first:.4} s; one model has one sample time, so give one with --resample"
            )));
        }
        Ok(Some(step))
    }

    /// Puts the rows on an even grid, and gives its step.
    fn resample(
        &mut self,
        rows: &mut Rows,
        held: &[bool],
        d: usize,
        clock: Option<&Clock>,
        resample: Resample,
    ) -> Result<f64> {
        let needs =
            || Error::new("resampling needs a time column of known unit; give --time and --time-unit");
        let clock = clock.filter(|clock| clock.tells_time()).ok_or_else(needs)?;
        (0..d).for_each(|state| rows.thin(state));
        let step = resample.step(rows, &clock.times, d)?;
        let step = *self.found.sample_time.get_or_insert(step);
        let mut time = LogTime::new(self.file, Some(clock), Some(step));
        time.description += ", by resampling";
        self.found.times.push(time);
        if let Some(slow) = (0..d).find(|state| rows.step_of(*state, &clock.times) > 1.5 * step) {
            let name = self.found.states.get(slow).map_or("a state", String::as_str);
            self.warn(format!(
                "{name:?} is logged less often than every {step} s, so the fit rests on interpolated values"
            ));
        }
        *rows = resample::resample(rows, &clock.times, held, d, step)?;
        Ok(step)
    }

    /// Adds the stretches of `rows`. `absent` says why a row's column has no reading, and `gap` why a row
    /// does not follow the one before. A row that lacks only inputs still ends a stretch.
    fn cut(
        &mut self,
        rows: &Rows,
        names: &[String],
        d: usize,
        source: Arc<Source>,
        absent: impl Fn(usize, usize) -> String,
        gap: impl Fn(usize) -> Option<String>,
    ) {
        let Logs { logs, splits, .. } = &mut *self.found;
        let mut keep = |start: usize, end: usize| {
            let value = |row: usize, column: usize| rows.values[column][start + row].value().unwrap_or(0.0);
            let part = |first: usize, count| Matrix::from_fn(end - start, count, |i, j| value(i, first + j));
            let log = || Log::new(part(0, d), part(d, names.len() - d)).with_names(names.to_vec());
            logs.extend((end > start).then(|| log().with_source(Arc::clone(&source), start)));
        };
        let mut start = 0;
        for (row, line) in rows.lines.iter().enumerate() {
            let mut split = |cause| splits.push(Split { file: self.file.into(), line: *line, cause });
            let missing = rows.values.iter().position(|values| values[row].value().is_none());
            let has_states = missing.is_none_or(|column| column >= d);
            if let Some(cause) = (row > start && has_states).then(|| gap(row)).flatten() {
                split(cause);
                keep(std::mem::replace(&mut start, row), row);
            }
            if let Some(column) = missing {
                split(match &rows.values[column][row] {
                    Reading::Bad(cause) => cause.to_string(),
                    _ => absent(row, column),
                });
                keep(std::mem::replace(&mut start, row + 1), row + usize::from(has_states));
            }
        }
        keep(start, rows.lines.len());
    }
}
