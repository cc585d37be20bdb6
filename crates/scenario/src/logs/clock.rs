//! When a log's rows were taken.

use super::{LogOptions, LogTime};
use dolqr_formats::{Channel, Column, Error, Result, Table, TimeColumn, TimeScale};

/// Headings of a column that counts the steps, which stands in for a time column.
const COUNTERS: [&str; 4] = ["step", "sample", "index", "k"];

/// The median of the forward steps, without the digits that the size of the times has rounded.
pub(crate) fn usual_step(times: &[f64]) -> f64 {
    let mut forward: Vec<f64> =
        times.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| *step > 0.0).collect();
    forward.sort_by(f64::total_cmp);
    let median = forward.get(forward.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    let rounding = 2.0 * f64::EPSILON * times.iter().fold(0.0, |largest, time| time.abs().max(largest));
    let shortened = |digits| format!("{median:.digits$e}").parse::<f64>().ok();
    (0..17).filter_map(shortened).find(|step| (step - median).abs() <= rounding).unwrap_or(median)
}

/// Whether nearly all steps are about the usual one.
pub(super) fn is_regular(times: &[f64]) -> bool {
    Clock::new(String::new(), 0, times.into(), None).is_regular()
}

/// A column that says when each row was taken.
#[derive(Clone)]
pub(super) struct Clock {
    pub(super) name: String,
    /// NaN where a row has none.
    pub(super) times: Vec<f64>,
    pub(super) usual: f64,
    /// `None` for a column that only counts.
    scale: Option<TimeScale>,
    /// Whether most rows share their time with the one before.
    pub(super) coarse: bool,
    /// Its number, from 1.
    pub(super) column: usize,
    /// The signals that have other clocks, in words.
    pub(super) others: String,
}

impl Clock {
    fn new(name: String, column: usize, times: Vec<f64>, scale: Option<TimeScale>) -> Self {
        Self { name, column, usual: 0.0, times: Vec::new(), scale, coarse: false, others: String::new() }
            .with_times(times)
    }

    pub(super) fn of(time: &TimeColumn) -> Self {
        Self::new(time.name.clone(), time.column, time.seconds.clone(), Some(time.scale))
    }

    pub(super) fn with_times(mut self, times: Vec<f64>) -> Self {
        (self.usual, self.times) = (usual_step(&times), times);
        self.coarse = self.share(|step| step == 0.0) >= 0.5;
        self
    }

    pub(super) fn is_regular(&self) -> bool {
        self.share(|step| self.is_one_step(step)) >= 0.8
    }

    /// The share of the known steps that pass `test`.
    pub(super) fn share(&self, test: impl Fn(f64) -> bool) -> f64 {
        let steps = || self.times.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| !step.is_nan());
        steps().filter(|step| test(*step)).count() as f64 / steps().count().max(1) as f64
    }

    /// The clock of channels that share their rows. A column that the model uses is a signal, whatever its heading.
    pub(super) fn find(table: &Table, channels: &[Channel], options: &LogOptions) -> Result<Option<Self>> {
        if options.ignores_time(table) {
            return Ok(None);
        }
        if let Some(time) = channels.first().and_then(|channel| channel.clock.as_deref()) {
            return Ok(Some(Self::of(time)));
        }
        let signals: Vec<usize> = channels.iter().map(|channel| channel.column).collect();
        let counter = |column: Column| {
            let found = table
                .readings(&[column], usize::MAX)
                .ok()
                .filter(|found| !signals.contains(&found.columns[0]))?;
            let times = found.values[0].iter().map(|value| value.unwrap_or(f64::NAN)).collect();
            Some(Self::new(found.names[0].clone(), found.columns[0], times, None))
        };
        let mut named = COUNTERS.into_iter().filter_map(|name| counter(Column::Name(name.into())));
        // Whatever its heading, a first column that rises evenly shows where rows are missing.
        let first = || counter(Column::Number(1)).filter(Self::is_regular);
        let found = named.find(|clock| clock.share(|step| step.abs() == 1.0) > 0.5).or_else(first);
        match (found, options.time_unit) {
            (_, Some(_)) => Err(Error::new("no time column was found for --time-unit; name one with --time")),
            (found, None) => Ok(found),
        }
    }

    /// Jitter of under half a step is let pass.
    fn is_one_step(&self, step: f64) -> bool {
        (step / self.usual - 1.0).abs() < 0.5
    }

    /// Whether `times` are in seconds.
    pub(super) fn tells_time(&self) -> bool {
        self.scale.is_some_and(|scale| scale != TimeScale::Unknown)
    }

    pub(super) fn lacks_unit(&self) -> bool {
        self.scale == Some(TimeScale::Unknown)
    }

    /// Why `row` is not one step after the row before.
    pub(super) fn fault(&self, row: usize) -> Option<String> {
        let step = self.times[row] - self.times[row - 1];
        let what = match step {
            ..0.0 => "goes back".into(),
            0.0 if self.coarse => return None,
            0.0 => "repeats".into(),
            _ if self.is_one_step(step) => return None,
            _ => format!("jumps by {:.2} times its usual step", step / self.usual),
        };
        Some(format!("{:?} {what}", self.name))
    }
}

impl LogTime {
    /// `step` is the sample time that was settled on, in seconds.
    pub(super) fn new(file: &str, clock: Option<&Clock>, step: Option<f64>) -> Self {
        let scale = clock.and_then(|clock| clock.scale);
        let unit = match scale {
            Some(TimeScale::Stated(unit) | TimeScale::Epoch(unit)) => Some(unit.to_string()),
            Some(TimeScale::Stamps | TimeScale::AssumedSeconds) => Some("s".into()),
            Some(TimeScale::SerialDates) => Some("d".into()),
            _ => None,
        };
        let mut description = match clock.map(|clock| &clock.name) {
            None => {
                "no time column was found or used, so each row is taken as one step (--time names one)".into()
            }
            Some(name) => match scale {
                None => format!(
                    "no time column was found, and {name:?} is taken to count the steps (--time names one)"
                ),
                Some(TimeScale::Stamps) => format!("time is {name:?}, read as timestamps"),
                Some(TimeScale::SerialDates) => {
                    format!("time is {name:?}, read as a spreadsheet's serial dates")
                }
                Some(TimeScale::Stated(unit)) => format!("time is {name:?}, in {unit}"),
                Some(TimeScale::Epoch(unit)) => {
                    format!("time is {name:?}, taken by its size as {unit} since 1970")
                }
                Some(TimeScale::AssumedSeconds) => format!(
                    "time is {name:?}, which has no unit and is taken as seconds (--time-unit gives another)"
                ),
                Some(_) => format!("time is {name:?}, in an unknown unit (--time-unit gives it)"),
            },
        };
        description.extend(clock.map(|clock| clock.others.as_str()));
        let source = if unit.is_some() { "" } else { ", as the file states" };
        description.extend(step.map(|step| format!("; dt = {step} s{source}")));
        Self {
            file: file.into(),
            column: clock.filter(|_| scale.is_some()).map(|clock| clock.name.clone()),
            unit,
            description,
        }
    }
}
