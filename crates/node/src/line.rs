//! What one line from a plant means.

use dolqr_agent::{Agent, Mode};
use dolqr_core::{Cost, Matrix, Objective, Part, matrix};
use dolqr_formats::Array;
use serde_json::Value;

/// The keys of a step.
pub(crate) const OF_STEPS: &[&str] =
    &["state", "x", "Q", "R", "move", "cost", "applied", "reset", "learn_from"];
/// The keys that hold from the next action on.
pub(crate) const OF_ADVICE: &[&str] = &["target", "expect", "mode"];

pub(crate) fn json(text: &[u8]) -> Result<Value, String> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    serde_json::from_slice(text).map_err(|error| {
        let special = text.windows(3).any(|word| matches!(word, b"NaN" | b"nan" | b"Inf" | b"inf"));
        let hint = if special { "; a number is not finite" } else { "" };
        format!("the line is not JSON ({error}){hint}")
    })
}

pub(crate) fn has_any(line: &Value, keys: &[&str]) -> bool {
    keys.iter().any(|key| line.get(key).is_some())
}

/// Whether the line has nothing to do with a step.
pub(crate) fn is_advice(line: &Value) -> bool {
    has_any(line, OF_ADVICE) && !has_any(line, OF_STEPS)
}

/// A line that makes sense. Whether its state is plausible is for the agent to say.
#[derive(Debug, Default)]
pub(crate) struct Line {
    /// The inner `None` is a step with no measurement.
    pub(crate) state: Option<Option<Vec<f64>>>,
    pub(crate) cost: Option<Cost>,
    pub(crate) target: Option<Vec<f64>>,
    pub(crate) expect: Option<Objective>,
    pub(crate) mode: Option<Mode>,
    /// What the plant got in place of the last action that it was given.
    pub(crate) applied: Option<Vec<f64>>,
    pub(crate) reset: bool,
    /// Logged states and inputs, with a row for each step.
    pub(crate) log: Option<[Matrix; 2]>,
}

impl Line {
    /// `last` is the cost in force, which supplies whichever of `Q`, `R` and `move` the line leaves out.
    pub(crate) fn parse(value: &Value, agent: &Agent, last: Option<&Cost>) -> Result<Self, String> {
        let shape = agent.shape();
        if value.is_array() {
            return Ok(Self { state: Some(Some(vector("the state", value)?)), ..Self::default() });
        }
        let costs = value.get("cost").filter(|cost| cost.is_object()).unwrap_or(value);
        let target = given(costs, "target").or(given(value, "target"));
        let line = Self {
            state: value
                .get("state")
                .or(value.get("x"))
                .map(|state| (!state.is_null()).then(|| vector("the state", state)).transpose())
                .transpose()?,
            cost: cost(costs, shape, last)?,
            target: target.map(|target| sized("target", target, shape.0)).transpose()?,
            expect: given(value, "expect")
                .map(|table| forecasts(table, agent.blank_objective()))
                .transpose()?,
            mode: match given(value, "mode").map(mode) {
                // A plant may say a mode of its own, such as "heating", beside its state.
                Some(Err(_)) if has_any(value, OF_STEPS) => None,
                mode => mode.transpose()?,
            },
            applied: given(value, "applied").map(|action| sized("applied", action, shape.1)).transpose()?,
            reset: value
                .get("reset")
                .map_or(Some(false), Value::as_bool)
                .ok_or("reset must be true or false")?,
            log: given(value, "learn_from").map(log).transpose()?,
        };
        let is_bare =
            matches!(line, Self { state: None, cost: None, target: None, applied: None, reset: false, .. })
                && line.expect.is_none()
                && line.mode.is_none();
        match (is_bare, &line.log) {
            (true, None) => Err(
                r#"the line has none of "state", "Q", "R", "move", "target", "expect", "mode", "applied", "reset", "learn_from", "ask", "export", "join" and "leave""#
                    .into(),
            ),
            (false, Some(_)) => Err("learn_from must have a line of its own".into()),
            _ => Ok(line),
        }
    }
}

pub(crate) fn mode(name: &Value) -> Result<Mode, String> {
    let name = name.as_str().map_or_else(|| name.to_string(), String::from);
    name.parse().map_err(|error: dolqr_core::Error| error.to_string())
}

fn forecasts(table: &Value, mut blank: Objective) -> Result<Objective, String> {
    let known = || Vec::from_iter(Part::ALL.iter().map(|part| part.name())).join(", ");
    let table =
        table.as_object().ok_or_else(|| format!("expect must be an object with any of {}", known()))?;
    for (name, value) in table.iter().filter(|(_, value)| !value.is_null()) {
        let part = Part::ALL.iter().find(|part| part.name() == name);
        let part = *part.ok_or_else(|| format!("expect has {name:?}, which is none of {}", known()))?;
        let array = Array::from_value(&without_nulls(value, part));
        let (shape, mut values) = match array.map_err(|error| format!("{name} is unusable: {error}"))? {
            Array::Scalar(number) => (Vec::new(), vec![number]),
            Array::Vector(list) => (vec![list.len()], list),
            Array::Matrix(rows) => (vec![rows.nrows(), rows.ncols()], rows.transpose().data.into()),
        };
        values
            .iter_mut()
            .filter(|value| Some(**value) == no_limit(part))
            .for_each(|value| *value = part.neutral());
        blank.set_array(part, &shape, &values).map_err(|error| error.to_string())?;
    }
    Ok(blank)
}

/// What stands for an infinite limit while it is read, as arrays are finite.
fn no_limit(part: Part) -> Option<f64> {
    part.neutral().is_infinite().then(|| f64::MAX.copysign(part.neutral()))
}

/// JSON has no infinity, so in a list of limits `null` is none.
fn without_nulls(value: &Value, part: Part) -> Value {
    match value {
        Value::Null => no_limit(part).into(),
        Value::Array(items) => items.iter().map(|item| without_nulls(item, part)).collect(),
        other => other.clone(),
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

pub(crate) fn sized(name: &str, value: &Value, length: usize) -> Result<Vec<f64>, String> {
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
