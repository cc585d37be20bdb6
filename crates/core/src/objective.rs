//! What is known of the coming steps before an action is chosen.

use crate::{Cost, Error, Matrix, Result};
use serde::{Deserialize, Serialize};

/// Squares of these stay finite.
const LARGEST: f64 = 1e100;

/// One part of an [`Objective`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// The outputs to hold.
    Target,
    /// Adds `price' u` to the cost.
    Price,
    /// A hard limit on each input.
    InputMin,
    /// See [`InputMin`](Self::InputMin).
    InputMax,
    /// A hard limit on how far each input moves in a step.
    InputRate,
    /// A soft limit on each output.
    OutputMin,
    /// See [`OutputMin`](Self::OutputMin).
    OutputMax,
    /// Measured disturbances, such as the weather. The present row is their measurement.
    Signals,
}

impl Part {
    /// Every part.
    pub const ALL: &[Self] = &[
        Self::Target,
        Self::Price,
        Self::InputMin,
        Self::InputMax,
        Self::InputRate,
        Self::OutputMin,
        Self::OutputMax,
        Self::Signals,
    ];

    /// Its name in scenarios, in Python and in errors.
    pub fn name(self) -> &'static str {
        ["target", "price", "input_min", "input_max", "input_rate", "output_min", "output_max", "signals"]
            [self as usize]
    }

    /// The value that stands for none of it.
    pub fn neutral(self) -> f64 {
        match self {
            Self::InputMin | Self::OutputMin => f64::NEG_INFINITY,
            Self::InputMax | Self::OutputMax | Self::InputRate => f64::INFINITY,
            Self::Target | Self::Price | Self::Signals => 0.0,
        }
    }
}

/// Rows of one part, of which those before `first` have passed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Forecast {
    #[serde(with = "crate::unbounded::list")]
    values: Vec<f64>,
    first: usize,
}

/// Targets, prices, limits and measured signals, each with a forecast, and the weights of the cost. Any may be left out.
///
/// Row `j` of a part is for `j` steps from now, and its last row holds from there on.
///
/// ```
/// use dolqr_core::{Objective, Part};
///
/// let mut objective = Objective::new(1, 1, 0);
/// objective.set(Part::Price, &[0.1, 0.4])?;
/// assert_eq!(objective.row(Part::Price, 9), Some(&[0.4][..]));
/// assert_eq!(objective.row(Part::Target, 0), None);
/// # Ok::<(), dolqr_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Objective {
    outputs: usize,
    inputs: usize,
    signals: usize,
    forecasts: [Forecast; 8],
    weights: Option<Cost>,
}

impl Objective {
    /// One that says nothing yet, for a plant with this many outputs, inputs and measured signals.
    pub fn new(outputs: usize, inputs: usize, signals: usize) -> Self {
        Self { outputs, inputs, signals, forecasts: Default::default(), weights: None }
    }

    /// The numbers of outputs, inputs and signals.
    pub fn shape(&self) -> (usize, usize, usize) {
        (self.outputs, self.inputs, self.signals)
    }

    /// How many entries a row of this part has.
    #[inline]
    pub fn width(&self, part: Part) -> usize {
        self.columns(part).0
    }

    #[inline]
    fn columns(&self, part: Part) -> (usize, &'static str) {
        match part {
            Part::Target | Part::OutputMin | Part::OutputMax => (self.outputs, "output"),
            Part::Signals => (self.signals, "signal"),
            _ => (self.inputs, "input"),
        }
    }

    /// Gives a part as a matrix with a row for each step. See [`set`](Self::set).
    pub fn with(mut self, part: Part, rows: &Matrix) -> Result<Self> {
        let (width, noun) = self.columns(part);
        if width > 0 && rows.ncols() != width {
            let cause = format!(
                "must have a row for each step and {width} columns, one for each {noun}, but is {} x {}",
                rows.nrows(),
                rows.ncols()
            );
            return Err(Error::invalid(part.name(), cause));
        }
        self.set(part, rows.transpose().as_slice()).map(|()| self)
    }

    /// Gives `Q`, `R` and the move cost.
    pub fn with_weights(mut self, weights: Cost) -> Result<Self> {
        weights.check_shape(self.outputs, self.inputs)?;
        self.weights = Some(weights);
        Ok(self)
    }

    /// Replaces a part by these rows, one after another. Only a limit may be infinite, and then it is none.
    ///
    /// Nothing changes if it fails. It allocates only for more rows than the part has had.
    pub fn set(&mut self, part: Part, rows: &[f64]) -> Result<()> {
        self.check_rows(part, rows)?;
        self.write(part, rows);
        Ok(())
    }

    /// As [`set`](Self::set), from an array of this shape whose last axis runs fastest.
    ///
    /// A number stands for every entry, but for several signals. A flat list is a forecast if a row has one entry, and otherwise one row.
    #[doc(hidden)]
    pub fn set_array(&mut self, part: Part, shape: &[usize], values: &[f64]) -> Result<()> {
        let (width, noun) = self.columns(part);
        match *shape {
            _ if width == 0 => self.set(part, values),
            [] if width == 1 || part != Part::Signals => self.set(part, &values.repeat(width)),
            [length] if width == 1 || length == width => self.set(part, values),
            [_, columns] if columns == width => self.set(part, values),
            _ => {
                let hint = if matches!(*shape, [rows, _] if rows == width) { ": transpose it" } else { "" };
                let cause = format!(
                    "must have a row for each step and {width} column(s), one for each {noun}, but has the shape {shape:?}{hint}"
                );
                Err(Error::invalid(part.name(), cause))
            }
        }
    }

    fn write(&mut self, part: Part, rows: &[f64]) {
        let forecast = &mut self.forecasts[part as usize];
        rows.clone_into(&mut forecast.values);
        forecast.first = 0;
    }

    fn check_rows(&self, part: Part, rows: &[f64]) -> Result<()> {
        let ((width, noun), count) = (self.columns(part), rows.len());
        let is_sound = |value: &f64| {
            (value.abs() <= LARGEST || *value == part.neutral()) && (part != Part::InputRate || *value > 0.0)
        };
        let cause = if width == 0 {
            "were given, but the controller was made with none: set `signals` to their number".into()
        } else if count == 0 || count % width != 0 {
            format!(
                "must have one or more rows of {width} entries, one for each {noun}, but has {count} entries"
            )
        } else if let Some(at) = rows.iter().position(|value| !is_sound(value)) {
            let wanted = match part {
                Part::InputRate => "above zero".into(),
                _ if part.neutral() == 0.0 => format!("finite and within {LARGEST:e}"),
                _ => format!("within {LARGEST:e}, or {}", part.neutral()),
            };
            let (value, step, column) = (rows[at], at / width, at % width + 1);
            format!("must be {wanted}, but is {value:?} for {noun} {column}, {step} steps from now")
        } else {
            return Ok(());
        };
        Err(Error::invalid(part.name(), cause))
    }

    /// Leaves a part out.
    pub fn clear(&mut self, part: Part) {
        self.write(part, &[]);
    }

    /// The rows of a part from now on, one after another. There are none if it is left out.
    #[inline]
    pub fn rows(&self, part: Part) -> &[f64] {
        let forecast = &self.forecasts[part as usize];
        &forecast.values[forecast.first..]
    }

    /// Whether a part is given.
    #[inline]
    pub fn has(&self, part: Part) -> bool {
        !self.forecasts[part as usize].values.is_empty()
    }

    /// The row for `step` steps from now, unless the part is left out.
    #[inline]
    pub fn row(&self, part: Part, step: usize) -> Option<&[f64]> {
        let (rows, width) = (self.rows(part), self.width(part));
        self.has(part).then(|| &rows[step.saturating_mul(width).min(rows.len() - width)..][..width])
    }

    /// One entry of [`row`](Self::row), or [`Part::neutral`] if the part is left out.
    #[inline]
    pub fn value(&self, part: Part, step: usize, entry: usize) -> f64 {
        self.row(part, step).map_or(part.neutral(), |row| row[entry])
    }

    /// `Q`, `R` and the move cost, if they are given.
    pub fn weights(&self) -> Option<&Cost> {
        self.weights.as_ref()
    }

    /// Lets one step pass.
    #[inline]
    pub fn advance(&mut self) {
        for part in Part::ALL {
            let width = self.width(*part);
            if self.rows(*part).len() > width {
                self.forecasts[*part as usize].first += width;
            }
        }
    }

    /// What the present step's price adds to the cost of an action.
    #[inline]
    pub fn charge(&self, action: &[f64]) -> f64 {
        self.row(Part::Price, 0).map_or(0.0, |price| crate::dense::dot(price, action))
    }

    /// How far an output is outside its present limits.
    pub fn excess(&self, output: usize, value: f64) -> f64 {
        (self.value(Part::OutputMin, 0, output) - value)
            .max(value - self.value(Part::OutputMax, 0, output))
            .max(0.0)
    }

    /// Fails if a minimum is above its maximum at some step, or if it was read from a damaged file.
    pub fn check(&self) -> Result<()> {
        for part in
            Part::ALL.iter().filter(|part| self.has(**part) || self.forecasts[**part as usize].first > 0)
        {
            let forecast = &self.forecasts[*part as usize];
            self.check_rows(*part, forecast.values.get(forecast.first..).unwrap_or_default())?;
        }
        self.weights.iter().try_for_each(|weights| weights.check_shape(self.outputs, self.inputs))?;
        self.check_order(self)
    }

    /// Whether the limits are in order, once the `news` have replaced those that they give.
    fn check_order(&self, news: &Self) -> Result<()> {
        for (min, max) in [(Part::InputMin, Part::InputMax), (Part::OutputMin, Part::OutputMax)] {
            let [low, high] = [min, max].map(|part| if news.has(part) { news } else { self });
            let (width, noun) = self.columns(min);
            for at in 0..low.rows(min).len().max(high.rows(max).len()) {
                let (step, entry) = (at / width, at % width);
                let (least, most) = (low.value(min, step, entry), high.value(max, step, entry));
                if least > most {
                    let (name, entry) = (max.name(), entry + 1);
                    let cause = format!(
                        "is above {name} for {noun} {entry}, {step} steps from now: {least} and {most}"
                    );
                    return Err(Error::invalid(min.name(), cause));
                }
            }
        }
        Ok(())
    }

    /// Takes the forecasts that `news` give, and keeps the others. Nothing changes if that fails.
    pub fn update(&mut self, news: &Self) -> Result<()> {
        let given = || Part::ALL.iter().copied().filter(|part| news.has(*part));
        if let Some(part) = given().find(|part| news.width(*part) != self.width(*part)) {
            let ((width, noun), found) = (self.columns(part), news.width(part));
            let cause = format!("must have {width} columns, one for each {noun}, but has {found}");
            return Err(Error::invalid(part.name(), cause));
        }
        self.check_order(news)?;
        given().for_each(|part| self.write(part, news.rows(part)));
        Ok(())
    }
}
