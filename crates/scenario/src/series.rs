//! Values that change from step to step, from a table: the weights of costs, disturbances, and the objective.

use crate::Result;
use crate::draft::section::{Section, whole};
use dolqr_core::Matrix;
use dolqr_formats::{
    Column, Decimal, Error, Readings, Table, TableOptions, TimeColumn, TimeScale, read_bytes, read_variables,
    split_part,
};
use serde_json::Value;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;

/// A table's chosen columns, and the row that each step takes.
struct Series<'a, 's> {
    section: &'a Section<'s>,
    /// The key that names the file.
    key: &'a str,
    path: PathBuf,
    table: Table,
    readings: Readings,
    fill: Option<&'static str>,
    /// `None` for a step that the table skips.
    rows: Vec<Option<usize>>,
}

/// The file under `key` with a row for each step, if it is a table rather than a bare matrix: if it has a
/// column of time or of steps, or the section says how to read it.
pub(crate) fn timed(section: &Section<'_>, key: &str) -> Result<Option<Matrix>> {
    let Some(path) = section.path(key).ok().flatten().filter(|path| split_part(path).0.is_file()) else {
        return Ok(None);
    };
    let is_asked = ["columns", "fill", "delimiter", "decimal"].iter().any(|key| section.has(key));
    let is_named = || read_variables(&path).is_ok_and(|all| all.holds_numbers(key) && all.names().len() > 1);
    let has_time = |table: Table| {
        let time = table.time(None, None, &[], usize::MAX);
        time.is_err() || table.data_columns(time.ok().flatten().as_ref()).len() < table.names().len()
    };
    if !is_asked
        && (is_named() || !Table::read_with_gaps(&path, &TableOptions::default()).is_ok_and(has_time))
    {
        return Ok(None);
    }
    let series = Series::read(section, key, usize::MAX, |table, data| {
        if data.is_empty() { Err(choose_columns(section, table)) } else { Ok(data) }
    })?;
    let (steps, width) = (series.rows.len(), series.readings.columns.len());
    let columns = (0..width).map(|column| series.filled(column, 0..steps)).collect::<Result<Vec<_>>>()?;
    Ok(Some(Matrix::from_vec(steps, width, columns.concat())))
}

/// The weights at each step, for as many columns as there are agents to take them.
pub(crate) fn weights(section: &Section<'_>, agents: usize, horizon: u64) -> Result<Vec<Vec<f64>>> {
    let steps = usize::try_from(horizon).unwrap_or(usize::MAX);
    let series = Series::read(section, "file", steps, |table, data| match data.len() {
        _ if table.names().len() == 1 => Ok(vec![Column::Number(1)]),
        1 => Ok(data),
        _ => Err(choose_columns(section, table)),
    })?;
    series.identify()?;
    let (scale, floor) = (section.or("scale", section.number("scale")?, 1.0), section.number("floor")?);
    if !(0.0..=1e30).contains(&scale) {
        return Err(section.error("scale", format!("must not be negative, nor above 1e30, but is {scale:?}")));
    }
    let count = series.readings.columns.len();
    if count > agents {
        section.warn(format!(
            "costs.columns names {count} columns, but the {agents} agents use only the first {agents}"
        ));
    }
    let length = series.rows.len();
    if length < steps {
        let cause = format!(
            "the series ends here, after {length} rows, which is shorter than the horizon of {horizon}"
        );
        return Err(series.error(cause, length - 1, 0));
    }
    let column = |column| {
        let weight = |(step, value): (usize, f64)| match floor.map_or(value, |floor| value.max(floor)) {
            ..0.0 => {
                let cause = format!(
                    "the weight {value} is negative; set costs.floor to 0 or more to raise such values"
                );
                Err(series.error(cause, step, column))
            }
            floored => Ok(scale * floored),
        };
        series.filled(column, 0..steps)?.into_iter().enumerate().map(weight).collect()
    };
    (0..count.min(agents)).map(column).collect()
}

/// The table under `file`, of which each agent is to get `width` columns.
pub(crate) struct Columns<'a, 's> {
    section: &'a Section<'s>,
    file: (PathBuf, Table),
    width: usize,
}

impl<'a, 's> Columns<'a, 's> {
    pub(crate) fn open(section: &'a Section<'s>, width: usize) -> Result<Self> {
        Ok(Self { section, file: open(section, "file")?, width })
    }

    /// The usual time between rows, if they have dates.
    pub(crate) fn seconds_apart(&self) -> Option<f64> {
        let time = self.file.1.time(None, None, &[], usize::MAX).ok()??;
        let has_dates =
            matches!(time.scale, TimeScale::Stamps | TimeScale::Epoch(_) | TimeScale::SerialDates);
        has_dates.then(|| crate::logs::usual_step(&time.seconds)).filter(|step| *step > 0.0)
    }

    /// The rows after the first `skip`: at least as many as `wanted` starts with, and at most as many as it ends with.
    pub(crate) fn read(self, skip: usize, wanted: RangeInclusive<usize>) -> Result<Matrix> {
        let (Self { section, file, width }, end) = (self, skip.saturating_add(*wanted.end()));
        let series = Series::of(section, "file", file, end, |table, data| match data.len() {
            _ if table.names().len() == 1 => Ok(vec![Column::Number(1)]),
            count if count == 1 || count == width => Ok(data),
            _ => Err(choose_columns(section, table)),
        })?;
        series.identify()?;
        let (length, needed) = (series.rows.len(), skip.saturating_add(*wanted.start()));
        if length < needed {
            let cause = format!(
                "the series ends here, after {length} rows, but the horizon needs {needed}; shorten that, or set {} = true",
                section.name("repeat")
            );
            return Err(series.error(cause, length - 1, 0));
        }
        let (rows, count) = (skip..end.min(length), series.readings.columns.len());
        let columns =
            (0..count).map(|column| series.filled(column, rows.clone())).collect::<Result<Vec<_>>>()?;
        Ok(Matrix::from_vec(rows.len(), count, columns.concat()))
    }
}

impl<'a, 's> Series<'a, 's> {
    /// Reads as far as `steps` need. Unless the section names columns, `choose` picks among those of data.
    fn read(
        section: &'a Section<'s>,
        key: &'a str,
        steps: usize,
        choose: impl FnOnce(&Table, Vec<Column>) -> Result<Vec<Column>>,
    ) -> Result<Self> {
        Self::of(section, key, open(section, key)?, steps, choose)
    }

    fn of(
        section: &'a Section<'s>,
        key: &'a str,
        (path, table): (PathBuf, Table),
        steps: usize,
        choose: impl FnOnce(&Table, Vec<Column>) -> Result<Vec<Column>>,
    ) -> Result<Self> {
        let unreadable = |error: Error| section.unreadable(key, error.in_file(path.display()));
        let columns = match columns(section)? {
            Some(columns) => table.expand(&columns),
            None => choose(
                &table,
                table.data_columns(table.time(None, None, &[], steps).map_err(unreadable)?.as_ref()),
            )?,
        };
        let readings = table.readings(&columns, steps).map_err(unreadable)?;
        table.notes().iter().for_each(|note| section.warn(format!("{}: {note}", path.display())));
        let fill = section.choice("fill", &["previous", "linear"])?;
        let mut series = Self { section, key, path, table, readings, fill, rows: Vec::new() };
        series.lay_out(steps, fill.is_some());
        Ok(series)
    }

    /// Lets the contents of the file, and not its name, into the run's identity.
    fn identify(&self) -> Result<()> {
        let (section, (whole_file, part)) = (self.section, split_part(&self.path));
        let bytes = read_bytes(whole_file).map_err(|error| section.unreadable(self.key, error))?;
        let digest = crate::draft::digest(&bytes);
        section.identify(self.key, part.map_or(digest.clone(), |part| format!("{digest}:{part}")));
        section.show(self.key, section.get(self.key).cloned());
        section.note("columns", self.readings.columns.clone());
        Ok(())
    }

    fn error(&self, cause: String, step: usize, column: usize) -> crate::Error {
        let row = self.rows[..=step].iter().rev().find_map(|row| *row).unwrap_or(0);
        let error =
            Error::new(cause).at_line(self.readings.lines[row]).at_column(self.readings.columns[column]);
        self.section.unreadable(self.key, error.in_file(self.path.display()))
    }

    fn warn(&self, row: usize, warning: &str) {
        self.section.warn(format!("{}, line {}: {warning}", self.path.display(), self.readings.lines[row]));
    }

    /// Gives each row a step, with room for skipped times if they are to be filled, and warns of the
    /// first place within the horizon where rows are not one step apart.
    fn lay_out(&mut self, steps: usize, fills: bool) {
        let length = self.readings.lines.len();
        if let Some(row) = (1..steps.min(length)).find(|row| self.readings.after_gap[*row]).filter(|_| !fills)
        {
            self.warn(row, "the series goes on after a gap, which takes up no steps");
        }
        let Ok(Some(time)) = self.table.time(None, None, &self.readings.columns, steps) else {
            self.rows = (0..length).map(Some).collect();
            return;
        };
        let change = |row: usize| time.seconds[row] - time.seconds[row - 1];
        let usual = crate::logs::usual_step(&time.seconds);
        let is_odd = |row: &usize| !time.clocks_change_at(*row, usual);
        let skipped = |row: usize| {
            if is_odd(&row) && usual > 0.0 {
                ((change(row) / usual).round() - 1.0).max(0.0) as usize
            } else {
                0
            }
        };
        let (TimeColumn { name, .. }, used) = (&time, 1..steps.min(length));
        if 2 * (1..length).filter(|row| change(*row) < 0.0).count() > length {
            self.section.warn(format!(
                "{}: {name:?} runs backwards, but rows are used from the top",
                self.path.display()
            ));
        } else if let Some(row) = used.clone().filter(is_odd).find(|row| change(*row) <= 0.0) {
            self.warn(row, &format!("the times in {name:?} repeat, yet each row is a step; if rows are of several areas or agents, give each a column"));
        }
        if let Some(row) = used.clone().find(|row| skipped(*row) > 0) {
            let outcome = if fills {
                "the missing steps are filled".into()
            } else {
                format!("rows are used in order; set {} to fill the gap", self.section.name("fill"))
            };
            self.warn(row, &format!("{name:?} skips {} steps, and {outcome}", skipped(row)));
        }
        let room = |row: usize| if fills && row > 0 { skipped(row) } else { 0 };
        let rows = (0..length).flat_map(|row| std::iter::repeat_n(None, room(row)).chain([Some(row)]));
        self.rows = rows.take(dolqr_formats::limits::MAX_TABLE_ROWS).collect();
    }

    /// A column's values at each step. Before its first reading and after its last, the nearest fills.
    fn filled(&self, column: usize, steps: Range<usize>) -> Result<Vec<f64>> {
        let fill = self.fill;
        let value = |step: usize| self.readings.values[column][self.rows[step]?];
        let mut known = (0..self.rows.len()).filter_map(|step| Some((step, value(step)?))).peekable();
        let (mut before, mut values) = (None, Vec::new());
        for step in 0..steps.end {
            before = known.next_if(|(at, _)| *at == step).or(before);
            if step < steps.start {
                continue;
            }
            values.push(match (before, known.peek().copied(), fill) {
                (Some((at, value)), ..) if at == step => value,
                (Some((from, low)), Some((to, high)), Some("linear")) => {
                    low + (high - low) * (step - from) as f64 / (to - from) as f64
                }
                (Some((_, value)), _, Some(_)) | (None, Some((_, value)), Some(_)) => value,
                _ => {
                    let row = self.rows[step].unwrap_or(0);
                    let empty = self.table.why_missing(row, self.readings.columns[column]);
                    let why =
                        self.readings.causes.get(&(column, row)).map_or(empty.message(), String::as_str);
                    let fix = match fill {
                        Some(_) => "the column has no reading to fill from".into(),
                        None => {
                            let key = self.section.name("fill");
                            format!("mend it, or fill such gaps with {key} = \"previous\" or \"linear\"")
                        }
                    };
                    return Err(self.error(format!("{why}; {fix}"), step, column));
                }
            });
        }
        Ok(values)
    }
}

fn open(section: &Section<'_>, key: &str) -> Result<(PathBuf, Table)> {
    let path = section.require(key, section.path(key)?)?;
    let table = Table::read_with_gaps(&path, &table_options(section)?);
    table.map_err(|error| section.unreadable(key, error.in_file(path.display()))).map(|table| (path, table))
}

fn table_options(section: &Section<'_>) -> Result<TableOptions> {
    let mut options = TableOptions::default();
    let character = |value: &Value| TableOptions::parse_delimiter(value.as_str()?);
    options.delimiter = section.typed("delimiter", "one character, \"tab\" or \"space\"", character)?;
    options.delimiter.inspect(|delimiter| section.note("delimiter", delimiter.to_string()));
    options.decimal = section.choice("decimal", &[".", ",", "point", "comma"])?.and_then(Decimal::parse);
    Ok(options)
}

fn columns(section: &Section<'_>) -> Result<Option<Vec<Column>>> {
    let column = |value: &Value| match value {
        Value::String(name) => Some(Column::Name(name.clone())),
        number => usize::try_from(whole(number)?).ok().map(Column::Number),
    };
    let list = |value: &Value| match value {
        Value::String(text) => Column::parse_list(text).ok(),
        Value::Array(items) => {
            items.iter().map(column).collect::<Option<Vec<_>>>().filter(|list| !list.is_empty())
        }
        number => column(number).map(|column| vec![column]),
    };
    section.typed("columns", "a list of column names, or of column numbers counted from 1", list)
}

fn choose_columns(section: &Section<'_>, table: &Table) -> crate::Error {
    let names: Vec<String> = table.names().iter().take(20).map(|name| format!("{name:?}")).collect();
    section.error("columns", format!("is missing: choose among {}", names.join(", ")))
}
