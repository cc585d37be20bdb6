//! Ordinary least squares on recorded logs.

mod diagnosis;
mod fit;
mod log;
mod model;
mod order;
mod outliers;
mod robust;
mod timing;

pub use log::{Log, Source};
pub use timing::rows_per_reading;

use dolqr_core::{Dynamics, Error, Matrix, Result, matrix};
use fit::Signal;
use model::Model;
use outliers::Screened;
use serde::{Serialize, Serializer};

/// How many past steps of the states and inputs a model also depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lags {
    /// This many.
    Fixed(usize),
    /// As many as the data call for, by the Bayesian information criterion, and at most 20.
    Auto,
}

impl Lags {
    /// What users give as `auto` or as a whole number.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Option<Self> {
        if text == "auto" { Some(Self::Auto) } else { text.parse().ok().map(Self::Fixed) }
    }
}

/// The model `x' = A x + B u + E s + c + w` that fits some logs best. It serialises as a plant file.
///
/// With lags, its `x` is the logged states, then the states and inputs one step ago, then those two
/// steps ago, and so on. Measured signals `s` follow the inputs wherever those are listed.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Identified {
    /// `A`.
    #[serde(rename = "A", serialize_with = "by_rows")]
    pub a: Matrix,
    /// `B`.
    #[serde(rename = "B", serialize_with = "by_rows")]
    pub b: Matrix,
    /// `E`, which has a column for each measured signal.
    #[serde(rename = "E", serialize_with = "by_rows", skip_serializing_if = "Matrix::is_empty")]
    pub e: Matrix,
    /// `W`: the residuals' sum of squares over the number of transitions less that of regressors.
    #[serde(rename = "W", serialize_with = "by_rows")]
    pub noise: Matrix,
    /// `c`, which is zero unless it was fitted.
    pub intercept: Vec<f64>,
    /// A gain that stabilises the model with `u = +K0 x`, if the data vouch for one. It is the LQR gain
    /// for `state_cost` and `input_cost`.
    #[serde(rename = "K0", serialize_with = "optionally_by_rows")]
    pub initial_gain: Option<Matrix>,
    /// The `Q` that `K0` is meant for. It weighs each logged state by the inverse square of its range.
    #[serde(rename = "Q", serialize_with = "by_rows")]
    pub state_cost: Matrix,
    /// The `R` that `K0` is meant for. It weighs each input in the same way.
    #[serde(rename = "R", serialize_with = "by_rows")]
    pub input_cost: Matrix,
    /// The mean of `[x; u] [x; u]'` over the transitions, about its mean if `c` was fitted. It tells a
    /// prior in which directions the model is well known.
    #[serde(serialize_with = "by_rows")]
    pub second_moment: Matrix,
    /// They hold if the disturbances are independent from step to step.
    pub standard_errors: StandardErrors,
    /// How many pairs of consecutive steps the logs have.
    pub transitions: usize,
    /// `None` if the first 80% of the transitions do not determine a model.
    pub held_out: Option<HeldOut>,
    /// How many past steps the model's state holds.
    pub lags: usize,
    /// What the data leave in doubt, and why there is no `K0` if there is none.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Identified {
    /// The name of each entry of the model's state, such as `x` and `u[-1]`, from those of the logs' columns.
    pub fn state_names(&self, states: &[String], inputs: &[String]) -> Vec<String> {
        let past = (1..=self.lags)
            .flat_map(|lag| states.iter().chain(inputs).map(move |name| format!("{name}[-{lag}]")));
        states.iter().cloned().chain(past).collect()
    }
}

/// The standard error of each estimate.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StandardErrors {
    /// Of `A`.
    #[serde(rename = "A", serialize_with = "by_rows")]
    pub a: Matrix,
    /// Of `B`.
    #[serde(rename = "B", serialize_with = "by_rows")]
    pub b: Matrix,
    /// Of `E`.
    #[serde(rename = "E", serialize_with = "by_rows", skip_serializing_if = "Matrix::is_empty")]
    pub e: Matrix,
    /// Of `c`, if it was fitted.
    pub intercept: Option<Vec<f64>>,
}

/// How a model fitted to the first 80% of the transitions predicts the rest, one step ahead.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// How many were held out.
    pub transitions: usize,
    /// Each state's root mean square error.
    pub rms_error: Vec<f64>,
    /// The same for the prediction `x' = x`, which a useful model beats.
    pub no_change_rms_error: Vec<f64>,
}

fn by_rows<S: Serializer>(matrix: &Matrix, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    matrix::to_rows(matrix).serialize(serializer)
}

fn optionally_by_rows<S: Serializer>(
    matrix: &Option<Matrix>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    matrix.as_ref().map(matrix::to_rows).serialize(serializer)
}

/// Fits `x' = A x + B u + c + w` to every transition within a log, with `c = 0` unless `intercept`.
/// Wild readings that would sway the fit are left out, with a warning.
///
/// Fails if the logs differ in shape, are not finite or are too short, or if columns are constant or
/// collinear, which it names.
pub fn identify(logs: &[Log], intercept: bool) -> Result<Identified> {
    identify_with_lags(logs, intercept, Lags::Fixed(0))
}

/// As [`identify`], where the next states also depend on past states and inputs. That covers a delay,
/// states that are not logged, and noisy sensors.
pub fn identify_with_lags(logs: &[Log], intercept: bool, lags: Lags) -> Result<Identified> {
    let (d, k) = check(logs)?;
    let least = if let Lags::Fixed(lags) = lags { lags } else { 0 };
    let most = (Dynamics::MAX_DIMENSION - d) / (d + k);
    if least > most {
        let cause =
            format!("must be at most {most}, as a model has at most {} states", Dynamics::MAX_DIMENSION);
        return Err(Error::invalid("lags", cause));
    }
    let survey = |logs| (0..d + k).map(|signal| Signal::survey(logs, signal)).collect::<Vec<_>>();
    // With the wrong timing, sound readings can look wild. And wild ones can hide the wrong timing.
    let signals = survey(logs);
    let mistimed = timing::fault(logs, &signals);
    let Screened { sound, calm, mut warnings } =
        if mistimed.is_none() { outliers::screen(logs, &signals) } else { Screened::default() };
    let (logs, signals) = sound.as_deref().map_or((logs, signals), |sound| (sound, survey(sound)));
    let mistimed = mistimed.or_else(|| timing::fault(sound.as_deref()?, &signals));
    let constant: Vec<_> =
        (0..d + k).filter(|at| signals[*at].range == 0.0).map(|at| logs[0].name(at)).collect();
    if !constant.is_empty() && fit::transitions(logs, 0).count() > d + k {
        let verb = if constant.len() == 1 { "is" } else { "are" };
        let cause = format!("{verb} constant, and a column that never changes shows no effect: leave it out");
        return Err(Error::invalid(constant.join(", "), cause));
    }
    let mut model = Model::new(logs, &signals, intercept, least)?;
    let mut better = None;
    warnings.extend(mistimed.as_ref().map(|fault| format!("{fault}. Until then there is no K0")));
    if let Some(order) = mistimed.is_none().then(|| order::above(least, logs, d, &signals)).flatten() {
        let finding = format!(
            "the residuals show a delay, hidden states or noisy sensors: past steps cut the one-step error by {:.0}%",
            100.0 * order.gain
        );
        match Model::new(logs, &signals, intercept, order.lags) {
            Ok(longer) if lags == Lags::Auto => model = longer,
            Ok(longer) => {
                warnings.push(format!("{finding}; fit them with --lags {}", order.lags));
                better = Some(longer);
            }
            Err(error) => warnings.push(format!("{finding}, but with --lags {}, {error}", order.lags)),
        }
    }
    let dynamics = model.dynamics(&model.solution.model)?;
    let calm = calm.as_deref().and_then(|calm| Model::new(calm, &signals, intercept, model.lags).ok());
    let initial_gain = (mistimed.is_none() && model.determines_inputs(&mut warnings)).then(|| {
        vouched_gain(&model, &dynamics, better.as_ref(), calm.as_ref())
            .map_err(|why| warnings.push(format!("{why}, so there is no K0")))
            .ok()
    });
    let (root, errors) = (
        model.fit.noise_root().resize_vertically(model.size(), 0.0),
        model.spread_out(&model.standard_errors()),
    );
    let (state_cost, input_cost) = model.weights();
    let of_signals = |inputs: &Matrix| inputs.columns_range(model.inputs()..).into_owned();
    let (_, effects, intercept) = model.spread_out(&model.solution.model);
    let mut e = of_signals(&effects);
    // With lags, the state remembers the signals too.
    if model.lags > 0 {
        e.view_mut((2 * d + model.inputs(), 0), (e.ncols(), e.ncols())).fill_with_identity();
    }
    Ok(Identified {
        a: dynamics.a().clone(),
        b: dynamics.b().clone(),
        e,
        noise: &root * root.transpose(),
        intercept: intercept.unwrap_or_else(|| vec![0.0; model.size()]),
        initial_gain: initial_gain.flatten(),
        state_cost,
        input_cost,
        second_moment: model.second_moment(),
        standard_errors: StandardErrors {
            a: errors.0,
            b: errors.1.columns(0, model.inputs()).into(),
            e: of_signals(&errors.1),
            intercept: errors.2,
        },
        transitions: model.fit.count,
        lags: model.lags,
        held_out: model.held_out,
        warnings,
    })
}

/// The logs without the wild readings that [`identify`] would leave out, and its warnings of them.
#[doc(hidden)]
pub fn without_wild_readings(logs: &[Log]) -> Result<(Vec<Log>, Vec<String>)> {
    let (d, k) = check(logs)?;
    let signals: Vec<_> = (0..d + k).map(|signal| Signal::survey(logs, signal)).collect();
    let Screened { sound, mut warnings, .. } = if timing::fault(logs, &signals).is_none() {
        outliers::screen(logs, &signals)
    } else {
        Screened::default()
    };
    warnings.retain(|warning| warning.contains("left out"));
    Ok((sound.unwrap_or_else(|| logs.to_vec()), warnings))
}

/// The model's gain, or why it is not offered. `better` is a model with more lags that fits better, and
/// `calm` one without the jumps that sway this one.
fn vouched_gain(
    model: &Model,
    dynamics: &Dynamics,
    better: Option<&Model>,
    calm: Option<&Model>,
) -> std::result::Result<Matrix, &'static str> {
    match model.initial_gain(dynamics) {
        None => Err("the fitted model is not stabilisable"),
        Some(gain) if !model.vouches_for(&gain) => Err(
            "the fit is not determined well enough: its gain fails on other models within the standard errors",
        ),
        Some(gain) if better.is_some_and(|better| !better.is_held_by(&gain, &better.solution.model)) => {
            Err("the gain of this model does not stabilise the one with more lags")
        }
        Some(gain) if calm.is_some_and(|calm| !calm.is_held_by(&gain, &calm.solution.model)) => {
            Err("the gain of this model does not stabilise the one without the jumps")
        }
        Some(gain) => Ok(gain),
    }
}

/// The numbers of states and inputs.
fn check(logs: &[Log]) -> Result<(usize, usize)> {
    let first = logs.first().ok_or_else(|| Error::invalid("the logs", "are empty"))?;
    let (d, k) = (first.states.ncols(), first.inputs.ncols());
    for (name, count) in [("states", d), ("inputs", k)] {
        if !(1..=Dynamics::MAX_DIMENSION).contains(&count) {
            let cause = format!("must have 1 to {} columns, but have {count}", Dynamics::MAX_DIMENSION);
            return Err(Error::invalid(name, cause));
        }
    }
    if first.signals >= k || logs.iter().any(|log| log.signals != first.signals) {
        return Err(Error::invalid(
            "signals",
            "must be the same columns in each log, and leave at least one input",
        ));
    }
    for (index, log) in logs.iter().enumerate() {
        let steps = log.states.nrows();
        let input_rows = if log.inputs.nrows() + 1 == steps { steps - 1 } else { steps };
        matrix::check(&format!("log {}: states", index + 1), &log.states, steps, d)?;
        matrix::check(&format!("log {}: inputs", index + 1), &log.inputs, input_rows, k)?;
    }
    Ok((d, k))
}

#[cfg(test)]
mod tests;
