//! The three ways to give a part over time: `values`, `daily` and `file`.

use crate::Result;
use crate::draft::section::Section;
use dolqr_core::Matrix;
use dolqr_formats::Array;

const DAY: f64 = 86_400.0;

/// What reading a part needs to know of the run.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The entries that one agent gets.
    pub(super) width: usize,
    pub(super) horizon: u64,
    pub(super) ahead: usize,
    pub(super) steps_per_day: Option<u64>,
}

pub(super) struct Rows {
    pub(super) values: Matrix,
    /// The steps that a row lasts.
    pub(super) hold: u64,
    pub(super) repeats: bool,
}

pub(super) fn read(section: &Section<'_>, frame: Frame) -> Result<Rows> {
    let given: Vec<_> = ["values", "daily", "file"].into_iter().filter(|key| section.has(key)).collect();
    let rows = match given[..] {
        ["values"] => inline(section, frame),
        ["daily"] => daily(section, frame),
        ["file"] => from_file(section, frame),
        [one, other, ..] => {
            Err(section.error(other, format!("and {one} both give the values: leave one out")))
        }
        _ => Err(section.error("values", "is missing: give values, daily or file")),
    }?;
    let (columns, width) = (rows.values.ncols(), frame.width);
    if columns > 1 && columns % width != 0 {
        let cause = format!(
            "gives {columns} columns, but must give 1, or {width}, or {width} for each of several agents"
        );
        return Err(section.error(given[0], cause));
    }
    Ok(rows)
}

/// A row lasts `steps` steps, or a step takes the mean of `rows` rows. One of them is 1.
#[derive(Clone, Copy)]
struct Pace {
    steps: u64,
    rows: usize,
}

impl Pace {
    /// `implied` is what the file's times come to.
    fn read(section: &Section<'_>, implied: Option<f64>) -> Result<Self> {
        let given = section.number("hold")?;
        let hold = given.or(implied).unwrap_or(1.0);
        let whole = |value: f64| {
            ((0.9..1e12).contains(&value) && (value - value.round()).abs() < 1e-3).then(|| value.round())
        };
        if let Some(implied) = implied.filter(|implied| (hold / implied - 1.0).abs() > 1e-3) {
            let key = section.name("hold");
            section
                .warn(format!("{key} is {hold}, but by its times a row of the file lasts {implied} steps"));
        }
        match (whole(hold), whole(hold.recip())) {
            (Some(steps), _) => Ok(Self { steps: steps as u64, rows: 1 }),
            (_, Some(rows)) => Ok(Self { steps: 1, rows: rows as usize }),
            _ => {
                let verb = if given.is_some() { "is" } else { "by the file's times is" };
                Err(section.error(
                    "hold",
                    format!("must be a whole number of steps, or one over that, but {verb} {hold}"),
                ))
            }
        }
    }

    fn rows_for(self, steps: u64) -> usize {
        usize::try_from(steps.div_ceil(self.steps)).unwrap_or(usize::MAX).saturating_mul(self.rows)
    }

    fn lay_out(self, values: Matrix, repeats: bool) -> Rows {
        let mean = |step: usize, column: usize| {
            let first = step * self.rows;
            values.view((first, column), (self.rows.min(values.nrows() - first), 1)).mean()
        };
        let values = Matrix::from_fn(values.nrows().div_ceil(self.rows), values.ncols(), mean);
        Rows { values, hold: self.steps, repeats }
    }
}

fn inline(section: &Section<'_>, frame: Frame) -> Result<Rows> {
    let values = match section.require("values", section.array("values")?)? {
        Array::Scalar(value) => Matrix::repeat(1, 1, value),
        Array::Vector(list) if list.len() == frame.width => Matrix::from_vec(1, list.len(), list),
        Array::Vector(list) => Matrix::from_vec(list.len(), 1, list),
        Array::Matrix(rows) => rows,
    };
    let (rows, columns) = values.shape();
    if values.is_empty() {
        return Err(section.error("values", "must have at least one row"));
    }
    let values = section.matrix("values", Array::Matrix(values), rows, columns)?;
    Ok(Pace::read(section, None)?.lay_out(values, section.flag("repeat")?.unwrap_or(true)))
}

/// `"07:30"` in seconds.
fn time_of_day(text: &str) -> Option<f64> {
    let (hours, minutes) = text.split_once(':')?;
    let (hours, minutes): (u32, u32) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours < 24 && minutes < 60).then(|| f64::from(3600 * hours + 60 * minutes))
}

fn daily(section: &Section<'_>, frame: Frame) -> Result<Rows> {
    let steps = frame.steps_per_day.ok_or_else(|| section.error("daily", "needs objective.steps_per_day"))?;
    let expected = "a table of times and values, such as { \"07:00\" = 20, \"22:00\" = 17 }";
    let table =
        section.typed("daily", expected, |value| value.as_object().filter(|table| !table.is_empty()))?;
    let mut changes = Vec::new();
    for (time, value) in table.into_iter().flatten() {
        let refuse = |cause: String| section.error("daily", format!("has {time:?}, {cause}"));
        let at =
            time_of_day(time).ok_or_else(|| refuse("which is no time from \"00:00\" to \"23:59\"".into()))?;
        changes.push(match Array::from_value(value) {
            Ok(Array::Scalar(value)) => (at, vec![value; frame.width]),
            Ok(Array::Vector(list)) if list.len() == frame.width => (at, list),
            _ => return Err(refuse(format!("whose value must be one number or a list of {}", frame.width))),
        });
    }
    section.note("daily", table.cloned());
    changes.sort_by(|left, right| left.0.total_cmp(&right.0));
    let value = |step: usize, entry: usize| {
        let begun = changes.partition_point(|(at, _)| *at <= step as f64 * DAY / steps as f64);
        changes[(begun + changes.len() - 1) % changes.len()].1[entry]
    };
    Ok(Rows { values: Matrix::from_fn(steps as usize, frame.width, value), hold: 1, repeats: true })
}

fn from_file(section: &Section<'_>, frame: Frame) -> Result<Rows> {
    let skip = section.count("skip", 0, u32::MAX.into())?.unwrap_or(0) as usize;
    let repeats = section.flag("repeat")?.unwrap_or(false);
    let file = crate::series::Columns::open(section, frame.width)?;
    let implied = file.seconds_apart().zip(frame.steps_per_day).map(|(row, steps)| row * steps as f64 / DAY);
    let pace = Pace::read(section, implied)?;
    let [least, most] = match repeats {
        true => [1, usize::MAX],
        false => [0, frame.ahead as u64].map(|ahead| pace.rows_for(frame.horizon + ahead)),
    };
    Ok(pace.lay_out(file.read(skip, least..=most)?, repeats))
}
