//! What one line from a plant means.

use dolqr_core::{Cost, Matrix, matrix};
use dolqr_formats::Array;
use serde_json::Value;

/// A line that makes sense. Whether its state is plausible is for the agent to say.
#[derive(Debug, Default)]
pub(crate) struct Line {
    /// The inner `None` is a step with no measurement.
    pub(crate) state: Option<Option<Vec<f64>>>,
    pub(crate) cost: Option<Cost>,
    pub(crate) target: Option<Vec<f64>>,
    /// What the plant got in place of the last action that it was given.
    pub(crate) applied: Option<Vec<f64>>,
    pub(crate) reset: bool,
    /// Logged states and inputs, with a row for each step.
    pub(crate) log: Option<[Matrix; 2]>,
}

impl Line {
    /// `last` is the cost in force, which supplies whichever of `Q`, `R` and `move` the line leaves out.
    pub(crate) fn parse(text: &[u8], shape: (usize, usize), last: Option<&Cost>) -> Result<Self, String> {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        let value: Value = serde_json::from_slice(text).map_err(|error| {
            let special = text.windows(3).any(|word| matches!(word, b"NaN" | b"nan" | b"Inf" | b"inf"));
            let hint = if special { "; a number is not finite" } else { "" };
            format!("the line is not JSON ({error}){hint}")
        })?;
        if value.is_array() {
            return Ok(Self { state: Some(Some(vector("the state", &value)?)), ..Self::default() });
        }
        let costs = value.get("cost").filter(|cost| cost.is_object()).unwrap_or(&value);
        let target = given(costs, "target").or(given(&value, "target"));
        let line = Self {
            state: value
                .get("state")
                .or(value.get("x"))
                .map(|state| (!state.is_null()).then(|| vector("the state", state)).transpose())
                .transpose()?,
            cost: cost(costs, shape, last)?,
            target: target.map(|target| sized("target", target, shape.0)).transpose()?,
            applied: given(&value, "applied").map(|action| sized("applied", action, shape.1)).transpose()?,
            reset: value
                .get("reset")
                .map_or(Some(false), Value::as_bool)
                .ok_or("reset must be true or false")?,
            log: given(&value, "learn_from").map(log).transpose()?,
        };
        let is_bare =
            matches!(line, Self { state: None, cost: None, target: None, applied: None, reset: false, .. });
        match (is_bare, &line.log) {
            (true, None) => Err(
                r#"the line has none of "state", "Q", "R", "move", "target", "applied", "reset" and "learn_from""#
                    .into(),
            ),
            (false, Some(_)) => Err("learn_from must have a line of its own".into()),
            _ => Ok(line),
        }
    }
}

fn log(table: &Value) -> Result<[Matrix; 2], String> {
    let rows = |name: &str| {
        let value = given(table, name).ok_or(format!("learn_from.{name} is missing"))?;
        match Array::from_value(value).map_err(|error| format!("learn_from.{name} is unusable: {error}"))? {
            Array::Matrix(rows) => Ok(rows),
            Array::Vector(list) => Ok(Matrix::from_column_slice(list.len(), 1, &list)),
            Array::Scalar(_) => Err(format!("learn_from.{name} must have a row for each step")),
        }
    };
    Ok([rows("states")?, rows("inputs")?])
}

fn given<'a>(table: &'a Value, name: &str) -> Option<&'a Value> {
    table.get(name).filter(|value| !value.is_null())
}

fn vector(name: &str, value: &Value) -> Result<Vec<f64>, String> {
    match Array::from_value(value).map_err(|error| format!("{name} is unusable: {error}"))? {
        Array::Scalar(number) => Ok(vec![number]),
        Array::Vector(list) => Ok(list),
        Array::Matrix(line) if line.nrows().min(line.ncols()) == 1 => Ok(line.as_slice().to_vec()),
        Array::Matrix(_) => Err(format!("{name} must be a list of numbers, but is a matrix")),
    }
}

fn sized(name: &str, value: &Value, length: usize) -> Result<Vec<f64>, String> {
    let list = vector(name, value)?;
    if list.len() != length {
        return Err(format!("{name} must have {length} entries, but has {}", list.len()));
    }
    let column = Matrix::from_column_slice(length, 1, &list);
    matrix::check(name, &column, length, 1).map(|()| list).map_err(|error| error.to_string())
}

fn cost(
    table: &Value,
    (states, inputs): (usize, usize),
    last: Option<&Cost>,
) -> Result<Option<Cost>, String> {
    if given(table, "Q").or(given(table, "R")).or(given(table, "move")).is_none() {
        return Ok(None);
    }
    let weight = |name: &str, size: usize, last: Option<&Matrix>| {
        let Some(value) = given(table, name) else {
            return last.cloned().ok_or(format!("{name} is missing, and the first cost needs both Q and R"));
        };
        let array = Array::from_value(value).map_err(|error| format!("{name} is unusable: {error}"))?;
        dolqr_scenario::shaped(name, array, size, size).map_err(|error| error.to_string())
    };
    let cost =
        Cost::new(weight("Q", states, last.map(Cost::state))?, weight("R", inputs, last.map(Cost::input))?);
    let last_move = last.and_then(Cost::move_weight);
    let has_move = given(table, "move").is_some() || last_move.is_some();
    let moves = has_move.then(|| weight("move", inputs, last_move)).transpose()?;
    moves
        .into_iter()
        .fold(cost, |cost, moves| cost?.with_move(moves))
        .map(Some)
        .map_err(|error| error.to_string())
}
