//! `plant.disturbance`.

use crate::Result;
use crate::draft::section::Section;
use dolqr_core::Matrix;
use dolqr_core::dense::add_scaled;
use dolqr_formats::Array;

const KINDS: [&str; 3] = ["sine", "square", "series"];

/// A disturbance that is not random. It is the same for every agent that has it.
#[derive(Debug, Clone, PartialEq)]
pub struct Signal {
    amplitude: Matrix,
    shape: Shape,
}

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    /// With their periods.
    Sine(f64),
    Square(f64),
    /// A column for each step, with one entry for all states or one for each.
    Series(Matrix),
}

impl Signal {
    pub(super) fn read(section: &Section<'_>, states: usize) -> Result<Self> {
        let missing = || section.error("kind", format!("is missing: it is one of {}", KINDS.join(", ")));
        let kind = section.choice("kind", &KINDS)?.ok_or_else(missing)?;
        let period = || match section.require("period", section.number("period")?)? {
            period if period >= 2.0 => Ok(period),
            period => Err(section.error("period", format!("must be at least 2 steps, but is {period}"))),
        };
        let shape = match kind {
            "sine" => Shape::Sine(period()?),
            "square" => Shape::Square(period()?),
            _ => Shape::Series(values(section, states)?),
        };
        let is_whole = matches!(&shape, Shape::Series(values) if values.nrows() == states);
        let amplitude = section.vector("amplitude", states)?;
        let amplitude = amplitude.or_else(|| is_whole.then(|| Matrix::repeat(states, 1, 1.0)));
        if amplitude.is_none() && matches!(shape, Shape::Series(_)) {
            let cause = format!(
                "is missing: the series has one column of data, so say how much of it enters each of the \
                 {states} states. A column of time is not data, though release 0.2.0 took it so"
            );
            return Err(section.error("amplitude", cause));
        }
        section.warn_of_unused(&format!("kind = \"{kind}\""));
        Ok(Self { amplitude: section.require("amplitude", amplitude)?, shape })
    }

    /// Adds its value in `step`, which counts from 1, to each state's entry.
    pub fn add_to(&self, out: &mut [f64], step: u64) {
        let phase = |period: &f64| ((step - 1) as f64 % period) / period;
        let level = match &self.shape {
            Shape::Sine(period) => (std::f64::consts::TAU * phase(period)).sin(),
            Shape::Square(period) if phase(period) < 0.5 => 1.0,
            Shape::Square(_) => -1.0,
            Shape::Series(values) => {
                let column = values.column(((step - 1) % values.ncols() as u64) as usize);
                let terms = self.amplitude.iter().zip(column.iter().cycle());
                return out.iter_mut().zip(terms).for_each(|(out, (size, value))| *out += size * value);
            }
        };
        add_scaled(out, level, self.amplitude.as_slice());
    }

    /// `n x 1`: the amplitude, times the largest value of a series.
    pub fn peak(&self) -> Matrix {
        let Shape::Series(values) = &self.shape else { return self.amplitude.clone() };
        self.amplitude.map_with_location(|state, _, size| size * values.row(state % values.nrows()).amax())
    }
}

fn values(section: &Section<'_>, states: usize) -> Result<Matrix> {
    let array = match crate::series::timed(section, "values")? {
        Some(rows) => Array::Matrix(rows),
        None => section.require("values", section.array("values")?)?,
    };
    let (steps, width) = match &array {
        Array::Matrix(rows) => rows.shape(),
        other => (crate::files::rows_of(other).unwrap_or(1), 1),
    };
    if steps == 0 || ![1, states].contains(&width) {
        let cause =
            format!("must have a row for each step, of 1 or {states} numbers, but is {steps} x {width}");
        return Err(section.error("values", cause));
    }
    if let Array::Matrix(rows) = &array
        && width > 1
        && steps > 4
        && rows[1] > rows[0]
        && (2..steps).all(|step| ((rows[step] - rows[step - 1]) / (rows[1] - rows[0]) - 1.0).abs() < 0.01)
    {
        section.warn(format!(
            "the first column of {} rises evenly, as time does, but disturbs the first state; if it is time, \
             head it `time`",
            section.name("values")
        ));
    }
    Ok(section.matrix("values", array, steps, width)?.transpose())
}
