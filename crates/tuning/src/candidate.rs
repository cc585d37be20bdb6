//! A model at each sample time, and which of them to design on.

use crate::data::{Data, Stretch};
use crate::undetermined;
use dolqr_commission::Model;
use dolqr_core::{Matrix, Result, matrix};
use dolqr_sysid::{Identified, Lags, identify_with_lags};

/// The rows in a step that are tried, times each power of ten.
const ROWS: [usize; 4] = [1, 2, 3, 5];
/// A log must have this many steps.
const FEWEST_STEPS: usize = 50;
/// A plant is sampled faster than it needs if it takes more steps than this to respond.
const SLOWEST_RESPONSE: usize = 30;
/// Models whose held-out errors are within this factor of the best are as good.
const AS_GOOD: f64 = 1.5;
/// Two models agree if their step responses are within this share of their size, beyond the error band.
const AGREED: f64 = 0.25;
/// Moves of an input are looked for in a model's errors this many steps beyond its lags, and show at this many standard errors.
const LATE_EFFECT: (usize, f64) = (200, 6.0);
/// The most predictions that judge a model.
const MOST_PREDICTIONS: usize = 500;

pub(crate) struct Candidate {
    pub(crate) rows: usize,
    pub(crate) fit: Identified,
    pub(crate) model: Model,
    /// The steps in which the slowest held output goes 63% of its way.
    response: usize,
    /// A fit to the steps before `split`.
    early: Model,
    split: usize,
    stretches: Vec<Stretch>,
    pub(crate) validation: Validation,
}

/// How a fit to the first three quarters of the steps predicts the rest, from the logged inputs.
#[derive(Debug, Clone, Default)]
pub(crate) struct Validation {
    /// How many steps ahead.
    pub(crate) horizon: usize,
    /// For each output, the root mean square error, and that of predicting no change.
    pub(crate) errors: Vec<(f64, f64)>,
    /// The step of each prediction, what was measured then, and what was predicted.
    pub(crate) points: Vec<(usize, Vec<f64>, Vec<f64>)>,
}

impl Validation {
    /// The error over that of predicting no change.
    fn score(&self) -> f64 {
        let sum: f64 = self.errors.iter().map(|(own, plain)| (own / plain).powi(2)).sum();
        if sum.is_finite() && !self.errors.is_empty() {
            (sum / self.errors.len() as f64).sqrt()
        } else {
            f64::MAX
        }
    }

    pub(crate) fn warnings(&self, data: &Data) -> Vec<String> {
        let poor = self.errors.iter().zip(&data.names.outputs).filter(|((own, plain), _)| *own > 0.7 * plain);
        let why = "the plant was at rest there, or loads that were not logged move it, or the model is wrong";
        poor.map(|(_, name)| {
            format!("on the held-out data, `{name}` is predicted little better than by no change: {why}")
        })
        .collect()
    }
}

/// The fit in the order of [`Model`], with its covariance.
fn model_of(fit: &Identified, (d, k, m): (usize, usize, usize)) -> Model {
    let (size, first_of) = (fit.a.nrows(), |lag: usize| d + (lag - 1) * (d + k + m));
    let measurements =
        (0..=fit.lags).map(|lag| if lag == 0 { 0 } else { first_of(lag) }).flat_map(|at| at..at + d);
    let inputs = (0..=fit.lags)
        .map(|lag| if lag == 0 { size } else { first_of(lag) + d })
        .flat_map(|at| at..at + k + m);
    let places: Vec<usize> = measurements.chain(inputs).collect();
    let entries = fit.a.iter().chain(&fit.b).chain(&fit.e).copied();
    let coefficients = Matrix::from_iterator(size, size + k + m, entries).rows(0, d).select_columns(&places);
    let mut model = Model::of_regressors(&coefficients, (fit.lags + 1, 0), (k, m));
    (model.constant, model.noise) = (fit.intercept[..d].to_vec(), fit.noise.view((0, 0), (d, d)).into());
    // A past step that the fit left out has no spread, and no error.
    let scatter = fit.second_moment.select_rows(&places).select_columns(&places) * fit.transitions as f64;
    let scale = scatter.diagonal().map(|sum| if sum > 0.0 { sum.sqrt().recip() } else { 0.0 });
    let (values, vectors) = matrix::eigen(&scatter.map_with_location(|i, j, sum| sum * scale[i] * scale[j]));
    let root = vectors.map_with_location(|i, j, entry| entry * scale[i] / values[j].max(1e-15).sqrt());
    model.covariance = Some(&root * root.transpose());
    model
}

impl Candidate {
    pub(crate) fn new(data: &Data, rows: usize) -> Result<Self> {
        let stretches = data.thinned(rows);
        let steps: usize = stretches.iter().map(|own| own.inputs.nrows()).sum();
        if steps < FEWEST_STEPS {
            let step = format!("{} {}", data.step(rows), data.unit());
            return Err(undetermined(format!(
                "they have {steps} steps of {step}, and at least {FEWEST_STEPS} are needed"
            )));
        }
        let (split, fit) =
            (steps - steps / 4, identify_with_lags(&data.logs(&stretches, steps), true, Lags::Auto)?);
        let early = identify_with_lags(&data.logs(&stretches, split), true, Lags::Fixed(fit.lags))
            .map_err(|error| undetermined(format!("in their first three quarters, {error}")))?;
        let (model, early) = (model_of(&fit, data.shape), model_of(&early, data.shape));
        let response = response_steps(&model, data)?;
        let mut own =
            Self { rows, fit, model, response, early, split, stretches, validation: Validation::default() };
        own.validate(response.min(SLOWEST_RESPONSE));
        Ok(own)
    }

    fn validate(&mut self, horizon: usize) {
        let (d, reach, mut first) = (self.model.shape().0, self.early.measurements.len(), 0);
        let longest = self.stretches.iter().map(|own| own.inputs.nrows()).max().unwrap_or(0);
        let horizon = horizon.min(self.split / 6).min(longest / 2).max(1);
        let (mut sums, mut points) = (vec![(0.0, 0.0); d], Vec::new());
        let row = |rows: &Matrix, at: usize| rows.row(at).iter().copied().collect::<Vec<_>>();
        for Stretch { outputs, inputs, .. } in &self.stretches {
            // A prediction may start before the split, as no step that it predicts for was fitted.
            let ends = (self.split + 1).saturating_sub(first).max(reach - 1 + horizon)..outputs.nrows();
            for end in ends.step_by(self.split / 3 / MOST_PREDICTIONS + 1) {
                let start = end - horizon;
                let mut path: Vec<_> = (start + 1 - reach..=start).map(|at| row(outputs, at)).collect();
                let pushes: Vec<_> = (start + 1 - reach..end).map(|at| row(inputs, at)).collect();
                (0..horizon).for_each(|step| path.push(self.early.predict(&path, &pushes[..reach + step])));
                let predicted = path.pop().unwrap_or_default();
                for (at, (own, plain)) in sums.iter_mut().enumerate() {
                    *own += (outputs[(end, at)] - predicted[at]).powi(2);
                    *plain += (outputs[(end, at)] - outputs[(start, at)]).powi(2);
                }
                points.push((first + end, row(outputs, end), predicted));
            }
            first += inputs.nrows();
        }
        let mean = |sum: f64| (sum / points.len() as f64).sqrt();
        let errors = sums
            .into_iter()
            .filter(|_| !points.is_empty())
            .map(|(own, plain)| (mean(own), mean(plain)))
            .collect();
        self.validation = Validation { horizon, errors, points };
    }

    /// Whether its errors follow moves of an input that are older than its lags, as they do if it has missed a dead time.
    pub(crate) fn misses_late_effect(&self) -> bool {
        let ((d, k, _), reach) = (self.model.shape(), self.model.actions.len());
        // For each output, input and lag: the sums of the products, of the squared errors and of the squared moves, and the count.
        let mut sums = vec![[0.0; 4]; d * k * LATE_EFFECT.0];
        for Stretch { outputs, inputs, .. } in &self.stretches {
            let [y, u] = [outputs, inputs].map(matrix::to_rows);
            for step in reach..u.len() {
                let predicted = self.model.predict(&y[..=step], &u[..=step]);
                for (pair, sums) in sums.chunks_mut(LATE_EFFECT.0).enumerate() {
                    let (error, input) = (y[step + 1][pair % d] - predicted[pair % d], pair / d);
                    for (sum, at) in sums.iter_mut().zip((1..=step - reach).rev()) {
                        let moved = u[at][input] - u[at - 1][input];
                        *sum = [
                            sum[0] + error * moved,
                            sum[1] + error * error,
                            sum[2] + moved * moved,
                            sum[3] + 1.0,
                        ];
                    }
                }
            }
        }
        sums.iter()
            .any(|[both, errors, moves, count]| count * both * both > LATE_EFFECT.1.powi(2) * errors * moves)
    }

    /// Whether its step responses are those of a model that predicts `best`, as they are not if it has missed a dead time.
    fn agrees_with(&self, best: &Self, data: &Data) -> Result<bool> {
        let ((d, k, m), steps) = (data.shape, best.validation.horizon.max(best.model.actions.len()));
        let (mut exact, theirs) = (self.model.clone(), best.model.step_responses(Some(steps))?);
        exact.covariance = None;
        let Ok(own) = exact.step_responses(Some(steps * best.rows / self.rows + 1)) else { return Ok(false) };
        let agrees = |output: usize| {
            let (mut size, mut distance) = (0.0_f64, 0.0_f64);
            for (input, step) in (0..k).flat_map(|input| (1..=steps).map(move |step| (input, step))) {
                let (own, theirs) =
                    (&own[output * (k + m) + input].values, &theirs[output * (k + m) + input]);
                // Neither knows what happens within the longer of their steps.
                let slack = best.rows.max(self.rows) / 2;
                let near = &own[(step * best.rows).saturating_sub(slack) / self.rows
                    ..own.len().min((step * best.rows + slack).div_ceil(self.rows) + 1)];
                let below = near.iter().map(|value| theirs.low[step] - value).fold(f64::MAX, f64::min);
                let above = near.iter().map(|value| value - theirs.high[step]).fold(f64::MAX, f64::min);
                size = size.max(theirs.values[step].abs() * data.range(d + input));
                distance = distance.max(below.max(above) * data.range(d + input));
            }
            distance <= AGREED * size
        };
        Ok((0..data.held()).all(agrees))
    }

    /// Fails if it was not validated, or if the data leave open which way a held output can be moved.
    pub(crate) fn check(&self, data: &Data) -> Result<()> {
        if self.validation.points.is_empty() {
            return Err(undetermined(
                "their last quarter has no stretch that is long enough to check the model on",
            ));
        }
        let steps = self.response.min(SLOWEST_RESPONSE).max(self.model.actions.len());
        let responses = self.model.step_responses(Some(steps))?;
        let shows = |output: Option<usize>, input: Option<usize>| {
            let mut own = responses.iter().filter(|own| own.input < data.shape.1);
            own.any(|own| {
                let is_asked =
                    output.is_none_or(|at| at == own.output) && input.is_none_or(|at| at == own.input);
                is_asked && own.values[steps].abs() > own.high[steps] - own.low[steps]
            })
        };
        if let Some(input) = (0..data.shape.1).find(|input| !shows(None, Some(*input))) {
            return Err(undetermined(format!(
                "no effect of `{}` stands out from the noise",
                data.names.inputs[input]
            )));
        }
        match (0..data.held()).find(|output| !shows(Some(*output), None)) {
            Some(output) => Err(undetermined(format!(
                "no input has an effect on `{}` that stands out from the noise",
                data.names.outputs[output]
            ))),
            None => Ok(()),
        }
    }
}

/// Each held output is timed under the input that moves it most. One that does not settle never gets there.
fn response_steps(model: &Model, data: &Data) -> Result<usize> {
    let mut exact = model.clone();
    exact.covariance = None;
    let (responses, (d, k, m)) = (exact.step_responses(None)?, data.shape);
    let time = |output: usize| {
        let effect = |input: &usize| {
            responses[output * (k + m) + input].gain.unwrap_or(0.0).abs() * data.range(d + input)
        };
        let strongest =
            &responses[output * (k + m) + (0..k).max_by(|a, b| effect(a).total_cmp(&effect(b))).unwrap_or(0)];
        strongest
            .time_constant
            .map_or(usize::MAX, |constant| (strongest.dead_time + constant).ceil() as usize)
    };
    Ok((0..data.held()).map(time).max().unwrap_or(1))
}

/// The rows in a step that are tried, from the fewest.
pub(crate) fn ladder() -> impl Iterator<Item = usize> {
    (0..9).flat_map(|power| ROWS.map(|rows| rows * 10usize.pow(power)))
}

/// The candidates that predict about as well as the best, over the time that the plant takes to respond. The best is first.
fn good(data: &Data) -> Result<Vec<Candidate>> {
    let total: usize = data.stretches.iter().map(|own| own.inputs.nrows()).sum();
    let fits = ladder()
        .take_while(|rows| *rows == 1 || total / rows >= FEWEST_STEPS)
        .map(|rows| Candidate::new(data, rows));
    let (found, mut failures): (Vec<_>, Vec<_>) = fits.partition(Result::is_ok);
    let mut found: Vec<Candidate> = found.into_iter().flatten().collect();
    let by_score = |a: &Candidate, b: &Candidate| a.validation.score().total_cmp(&b.validation.score());
    let Some(pilot) = found.iter().min_by(|a, b| by_score(a, b)) else {
        return failures.swap_remove(0).map(|own| vec![own]);
    };
    let (rows, horizon) = (pilot.rows, pilot.rows * pilot.validation.horizon);
    found.retain(|own| own.rows <= rows.max(horizon / 4));
    found.iter_mut().for_each(|own| own.validate((horizon + own.rows / 2) / own.rows));
    found.sort_by(by_score);
    let least = found[0].validation.score();
    found.retain(|own| own.validation.score() <= AS_GOOD * least);
    Ok(found)
}

/// The models to design on: the one at this many `rows` a step, or else the good ones, from the quickest that is not oversampled.
///
/// A fit at too short a step follows the sensor's noise, and cannot reach across a dead time. So one is dropped if a slower
/// one predicts better and responds otherwise, and comes last if it misses a late effect or has used every lag that it may have.
pub(crate) fn ranked(data: &Data, rows: Option<usize>, warnings: &mut Vec<String>) -> Result<Vec<Candidate>> {
    let asked = rows.map(|rows| Candidate::new(data, rows)).transpose()?;
    let mut found = good(data)?;
    let contradicts = |better: &Candidate, own: &Candidate| {
        better.rows > own.rows && own.agrees_with(better, data) != Ok(true)
    };
    if let Some(asked) = asked {
        let rival = found
            .iter()
            .take_while(|better| better.rows != asked.rows)
            .find(|better| contradicts(better, &asked));
        warnings.extend(rival.map(|better| {
            let step = format!("{} {}", data.step(better.rows), data.unit());
            format!("a model with steps of {step} predicts better, and responds otherwise than this one, whose margins may thus be wrong: leave out dt")
        }));
        return Ok(vec![asked]);
    }
    for at in (1..found.len()).rev() {
        if found[..at].iter().any(|better| contradicts(better, &found[at])) {
            found.remove(at);
        }
    }
    let most = Lags::most_chosen(data.ends.len());
    found.sort_by_cached_key(|own| {
        (own.misses_late_effect(), own.fit.lags >= most, own.response > SLOWEST_RESPONSE, own.rows)
    });
    Ok(found)
}
