//! Ordinary least squares on recorded logs.

use dolqr_core::{Cost, Dynamics, Error, Matrix, Result, lqr, matrix, stabilizing_gain};
use serde::{Serialize, Serializer};

/// A column is collinear with others if they leave less than this share of its variation unexplained.
const COLLINEAR: f64 = 1e-7;
/// Transitions folded into the factor at a time, so that memory does not grow with the logs.
const BLOCK: usize = 1024;

/// One unbroken stretch of a plant's life, with a row for each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Log {
    states: Matrix,
    inputs: Matrix,
    names: Vec<String>,
}

impl Log {
    /// Row `t` of `inputs` takes row `t` of `states` to the next, so its last row may be left out.
    pub fn new(states: Matrix, inputs: Matrix) -> Self {
        Self { states, inputs, names: Vec::new() }
    }

    /// Names the columns, the states first, for messages.
    #[must_use]
    pub fn with_names(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    fn name(&self, column: usize) -> String {
        match (self.names.get(column), column.checked_sub(self.states.ncols())) {
            (Some(name), _) => format!("`{}`", name.replace(char::is_control, " ")),
            (None, Some(input)) => format!("input {}", input + 1),
            (None, None) => format!("state {}", column + 1),
        }
    }

    /// `x`, `u` and `x'` in a row.
    fn transition(&self, step: usize) -> impl Iterator<Item = f64> {
        let row = |matrix: &'_ Matrix, step| matrix.row(step).iter().copied().collect::<Vec<_>>();
        [row(&self.states, step), row(&self.inputs, step), row(&self.states, step + 1)].into_iter().flatten()
    }
}

/// The model `x' = A x + B u + c + w` that fits some logs best. It serialises as a plant file.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Identified {
    /// `A`.
    #[serde(rename = "A", serialize_with = "by_rows")]
    pub a: Matrix,
    /// `B`.
    #[serde(rename = "B", serialize_with = "by_rows")]
    pub b: Matrix,
    /// `W`: the residuals' sum of squares over the number of transitions less that of regressors.
    #[serde(rename = "W", serialize_with = "by_rows")]
    pub noise: Matrix,
    /// `c`, which is zero unless it was fitted.
    pub intercept: Vec<f64>,
    /// A gain that stabilises the model with `u = +K0 x`, if one does. It is the LQR gain that
    /// weighs each state and input by the inverse square of its range in the logs.
    #[serde(rename = "K0", serialize_with = "optionally_by_rows")]
    pub initial_gain: Option<Matrix>,
    /// They hold if the disturbances are independent from step to step.
    pub standard_errors: StandardErrors,
    /// How many pairs of consecutive steps the logs have.
    pub transitions: usize,
    /// `None` if the first 80% of the transitions do not determine a model.
    pub held_out: Option<HeldOut>,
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
///
/// Fails if the logs differ in shape, are not finite or are too short, or if columns are constant or
/// collinear, which it names.
pub fn identify(logs: &[Log], intercept: bool) -> Result<Identified> {
    let (d, k) = check(logs)?;
    let transitions =
        || logs.iter().flat_map(|log| (1..log.states.nrows()).map(move |next| log.transition(next - 1)));
    let (first, count) = (usize::from(intercept), count_transitions(logs));
    let regressors = first + d + k;
    if count <= regressors {
        let cause = format!("have {count} transitions, but this model needs at least {}", regressors + 1);
        return Err(Error::invalid("the logs", cause));
    }

    let mut extent = vec![(f64::INFINITY, f64::NEG_INFINITY); 2 * d + k];
    for (at, value) in transitions().flat_map(Iterator::enumerate) {
        extent[at] = (extent[at].0.min(value), extent[at].1.max(value));
    }
    let ranges: Vec<f64> = extent[..d + k].iter().map(|(low, high)| high - low).collect();
    let constant: Vec<_> = (0..d + k).filter(|at| ranges[*at] == 0.0).map(|at| logs[0].name(at)).collect();
    if !constant.is_empty() {
        let verb = if constant.len() == 1 { "is" } else { "are" };
        let cause = format!("{verb} constant, and a column that never changes shows no effect: leave it out");
        return Err(Error::invalid(constant.join(", "), cause));
    }
    let largest = extent.iter().map(|(low, high)| low.abs().max(high.abs()).max(f64::MIN_POSITIVE));
    let scale: Vec<f64> = std::iter::repeat_n(1.0, first).chain(largest).collect();
    let rows = || transitions().map(|row| std::iter::repeat_n(1.0, first).chain(row).collect::<Vec<_>>());

    let mut fit = Fit { factor: Matrix::zeros(scale.len(), scale.len()), scale, first, regressors };
    let training = count - count / 5;
    fit.add(rows().take(training));
    let held_out = (fit.solve().ok().filter(|_| training < count))
        .map(|(model, _)| hold_out(&model, first, rows().skip(training)));
    fit.add(rows().skip(training));
    let (model, sensitivity) = fit.solve().map_err(|columns| {
        let name = |at: &usize| at.checked_sub(first).map_or("the intercept".into(), |at| logs[0].name(at));
        Error::invalid(
            columns.iter().map(name).collect::<Vec<_>>().join(", "),
            "are collinear, so their effects cannot be told apart: leave one out, or log with excitation added to the inputs",
        )
    })?;

    let residual = fit.factor.view((regressors, regressors), (d, d));
    let residual = residual.map_with_location(|_, j, value| value * fit.scale[regressors + j]);
    let noise = residual.tr_mul(&residual) / (count - regressors) as f64;
    let errors = Matrix::from_fn(d, regressors, |i, j| noise[(i, i)].sqrt() * sensitivity[j]);
    let parts = |all: &Matrix| {
        let offset = intercept.then(|| all.column(0).iter().copied().collect::<Vec<_>>());
        (all.columns(first, d).into_owned(), all.columns(first + d, k).into_owned(), offset)
    };
    let ((a, b, offset), errors) = (parts(&model), parts(&errors));
    Ok(Identified {
        initial_gain: initial_gain(&Dynamics::new(a.clone(), b.clone())?, &ranges),
        a,
        b,
        noise,
        intercept: offset.unwrap_or_else(|| vec![0.0; d]),
        standard_errors: StandardErrors { a: errors.0, b: errors.1, intercept: errors.2 },
        transitions: count,
        held_out,
    })
}

fn count_transitions(logs: &[Log]) -> usize {
    logs.iter().map(|log| log.states.nrows().saturating_sub(1)).sum()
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
    for (index, log) in logs.iter().enumerate() {
        let steps = log.states.nrows();
        let input_rows = if log.inputs.nrows() + 1 == steps { steps - 1 } else { steps };
        matrix::check(&format!("log {}: states", index + 1), &log.states, steps, d)?;
        matrix::check(&format!("log {}: inputs", index + 1), &log.inputs, input_rows, k)?;
    }
    Ok((d, k))
}

/// The `R` of a QR factorisation of the rows `[1 x u x']`, each column over its `scale`.
struct Fit {
    factor: Matrix,
    scale: Vec<f64>,
    /// The column of the first state: 1 with an intercept, else 0.
    first: usize,
    regressors: usize,
}

impl Fit {
    fn add(&mut self, mut rows: impl Iterator<Item = Vec<f64>>) {
        let width = self.scale.len();
        loop {
            let block: Vec<_> = rows.by_ref().take(BLOCK).collect();
            if block.is_empty() {
                return;
            }
            let entry = |i: usize, j| match i.checked_sub(width) {
                Some(row) => block[row][j] / self.scale[j],
                None => self.factor[(i, j)],
            };
            self.factor = Matrix::from_fn(width + block.len(), width, entry).qr().r();
        }
    }

    /// `[c A B]` and the root of the diagonal of `(Z'Z)^-1`, or else columns that are collinear.
    fn solve(&self) -> std::result::Result<(Matrix, Vec<f64>), Vec<usize>> {
        let (size, factor) = (self.regressors, &self.factor);
        let solve = |size, rhs: &Matrix| factor.view((0, 0), (size, size)).solve_upper_triangular(rhs);
        // With an intercept, a column's offset says nothing about how much it varies.
        let variation = |j: usize| factor.column(j).rows_range(self.first.min(j)..).norm();
        for j in 0..size {
            let negligible = (COLLINEAR * variation(j)).max(1e-13 * factor.column(j).norm());
            if factor[(j, j)].abs() <= negligible {
                let weights = solve(j, &factor.view((0, j), (j, 1)).into_owned()).ok_or(vec![j])?;
                let matters = |i: &usize| weights[*i].abs() * variation(*i) > 1e3 * negligible;
                return Err((0..j).filter(matters).chain([j]).collect());
            }
        }
        let targets = factor.view_range(..size, size..).into_owned();
        let both = solve(size, &targets).zip(solve(size, &Matrix::identity(size, size)));
        let (scaled, inverse) = both.ok_or_else(|| (0..size).collect::<Vec<_>>())?;
        Ok((
            scaled.transpose().map_with_location(|i, j, value| value * self.scale[size + i] / self.scale[j]),
            (0..size).map(|j| inverse.row(j).norm() / self.scale[j]).collect(),
        ))
    }
}

fn hold_out(model: &Matrix, first: usize, rows: impl Iterator<Item = Vec<f64>>) -> HeldOut {
    let (states, regressors) = model.shape();
    let (mut transitions, mut fitted, mut unchanged) = (0, vec![0.0; states], vec![0.0; states]);
    for row in rows {
        transitions += 1;
        for (i, next) in row[regressors..].iter().enumerate() {
            let predicted: f64 = model.row(i).iter().zip(&row).map(|(weight, value)| weight * value).sum();
            fitted[i] += (next - predicted).powi(2);
            unchanged[i] += (next - row[first + i]).powi(2);
        }
    }
    let root_mean = |sums: Vec<f64>| sums.iter().map(|sum| (sum / transitions as f64).sqrt()).collect();
    HeldOut { transitions, rms_error: root_mean(fitted), no_change_rms_error: root_mean(unchanged) }
}

/// Bryson's rule, which does not depend on units. A zero gain would be too bold for a model that is
/// stable only by the error of its estimate.
fn initial_gain(dynamics: &Dynamics, ranges: &[f64]) -> Option<Matrix> {
    let weights = |ranges: &[f64]| {
        Matrix::from_fn(ranges.len(), ranges.len(), |i, j| if i == j { ranges[i].powi(-2) } else { 0.0 })
    };
    let (states, inputs) = ranges.split_at(dynamics.states());
    let optimal = Cost::new(weights(states), weights(inputs)).and_then(|cost| lqr(dynamics, &cost));
    optimal.map(|optimal| optimal.gain).or_else(|_| stabilizing_gain(dynamics)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use dolqr_core::{Purpose, Seed};

    /// `[c A B]`.
    fn truth() -> Matrix {
        Matrix::from_row_slice(2, 4, &[3.0, 0.9, 0.2, 0.0, -1.0, -0.1, 0.7, 0.5])
    }

    fn simulate(steps: usize, noise: f64, seed: u64) -> Log {
        let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
        let inputs = Matrix::from_fn(steps, 1, |_, _| stream.normal());
        let mut states = Matrix::zeros(steps, 2);
        for t in 1..steps {
            let z = [1.0, states[(t - 1, 0)], states[(t - 1, 1)], inputs[t - 1]];
            let next = truth() * Matrix::from_column_slice(4, 1, &z);
            (0..2).for_each(|i| states[(t, i)] = next[i] + noise * stream.normal());
        }
        Log::new(states, inputs)
    }

    #[test]
    fn exact_logs_give_the_plant_and_no_transition_joins_two() {
        let found =
            identify(&[simulate(30, 0.0, 1), simulate(1, 0.0, 2), simulate(21, 0.0, 3)], true).unwrap();
        assert_eq!(found.transitions, 49);
        assert!((&found.a - truth().columns(1, 2)).amax() < 1e-12);
        assert!((&found.b - truth().columns(3, 1)).amax() < 1e-12);
        assert!((found.intercept[0] - 3.0).abs() < 1e-12 && found.noise.amax() < 1e-24);
        let held_out = found.held_out.unwrap();
        assert!(held_out.transitions == 9 && held_out.rms_error[1] < 1e-12);
        assert!(held_out.no_change_rms_error[1] > 0.1);
        assert!(matrix::spectral_radius(&(found.a + found.b * found.initial_gain.unwrap())) < 1.0);
    }

    #[test]
    fn estimates_and_errors_are_those_of_the_normal_equations() {
        let (steps, log) = (3000, simulate(3001, 0.3, 4));
        let z =
            Matrix::from_fn(steps, 4, |t, j| [1.0, log.states[(t, 0)], log.states[(t, 1)], log.inputs[t]][j]);
        let (inverse, next) = (z.tr_mul(&z).try_inverse().unwrap(), log.states.rows(1, steps));
        let model = &inverse * z.tr_mul(&next);
        let residual = next - z * &model;
        let noise = residual.tr_mul(&residual) / (steps - 4) as f64;
        let found = identify(&[log], true).unwrap();
        assert!((found.a.transpose() - model.rows(1, 2)).amax() < 1e-9);
        assert!((&found.noise - &noise).amax() < 1e-12);
        let errors = found.standard_errors;
        assert!((errors.a[(1, 0)] / (noise[(1, 1)] * inverse[(1, 1)]).sqrt() - 1.0).abs() < 1e-8);
        assert!((errors.intercept.unwrap()[0] / (noise[(0, 0)] * inverse[(0, 0)]).sqrt() - 1.0).abs() < 1e-8);
    }

    #[test]
    fn units_and_offsets_do_not_matter() {
        let log = simulate(200, 0.3, 5);
        let moved = Log::new(log.states.add_scalar(1e8), &log.inputs * 1e-12);
        let (plain, moved) = (identify(&[log], true).unwrap(), identify(&[moved], true).unwrap());
        assert!((plain.a - moved.a).amax() < 1e-6 && (plain.b - moved.b * 1e-12).amax() < 1e-6);
    }

    #[test]
    fn unusable_columns_are_named() {
        let Log { states, inputs, .. } = simulate(50, 0.3, 6);
        let refusal = |inputs: Matrix| {
            let log = Log::new(states.clone(), inputs).with_names(["p", "v", "u"].map(String::from).into());
            identify(&[log], true).unwrap_err().to_string()
        };
        assert!(refusal(Matrix::from_element(50, 1, 23.0)).starts_with("`u` is constant"));
        assert!(refusal(states.columns(1, 1) * -2.0).starts_with("`v`, `u` are collinear"));
        assert!(refusal(states.columns(0, 1).add_scalar(1.0)).starts_with("the intercept, `p`, `u` are"));
        assert!(refusal(inputs.rows(0, 40).into_owned()).contains("must be 50 x 1"));
        assert!(refusal(inputs * f64::NAN).contains("not finite"));
        assert!(identify(&[simulate(5, 0.3, 7)], true).unwrap_err().to_string().contains("at least 5"));
    }
}
