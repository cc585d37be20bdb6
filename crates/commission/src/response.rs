//! The model in an engineer's terms.

use crate::Model;
use crate::model::range;
use dolqr_core::{Error, Matrix, Result};
use serde::Serialize;

/// The longest response.
const MOST_STEPS: usize = 20_000;
/// A response is long enough once it stays this near to its end, as a share of its peak.
const SETTLED: f64 = 0.02;
/// One that never settles is shown for this many steps after its last lag.
const UNSETTLED_STEPS: usize = 100;

/// What one output does after one input steps from 0 to 1 at step 0. Each range is from 5% to 95% of the models that the data allow.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StepResponse {
    /// Its number, from 0.
    pub output: usize,
    /// Its number, from 0. The measured signals come after the actions.
    pub input: usize,
    /// The output at step 0, 1 and so on.
    pub values: Vec<f64>,
    /// The lower edge of its error band.
    pub low: Vec<f64>,
    /// The upper edge.
    pub high: Vec<f64>,
    /// Where it settles. `None` if the model integrates or is unstable.
    pub gain: Option<f64>,
    /// An end is infinite if the data allow a model that does not settle.
    pub gain_range: Option<[f64; 2]>,
    /// In steps. With the time constant, it gives the lag that reaches 28% and 63% of the gain when this response does.
    /// Without a gain, it is the model's delay.
    pub dead_time: f64,
    /// In steps.
    pub time_constant: Option<f64>,
}

impl Model {
    /// The response of each output to each input and signal, by outputs. Without `steps` they are long enough to settle.
    pub fn step_responses(&self, steps: Option<usize>) -> Result<Vec<StepResponse>> {
        self.check()?;
        if let Some(steps) = steps.filter(|steps| !(1..=MOST_STEPS).contains(steps)) {
            return Err(Error::invalid("steps", format!("must be from 1 to {MOST_STEPS}, but is {steps}")));
        }
        let ((d, k, m), gains) = (self.shape(), self.steady_gain());
        let needed = self.settling_steps(gains.as_ref());
        let steps = steps.unwrap_or(needed);
        let own = self.unit_steps(needed.max(steps));
        let drawn: Vec<_> =
            self.draws().iter().map(|model| (model.steady_gain(), model.unit_steps(steps))).collect();
        let response = |(output, input): (usize, usize)| {
            let at = |step: usize| (output + d * input, step);
            let values: Vec<f64> = own.row(at(0).0).iter().copied().collect();
            let band = |step: usize| range(values[step], drawn.iter().map(|(_, path)| path[at(step)]));
            let (low, high) = (0..=steps).map(|step| <(f64, f64)>::from(band(step))).unzip();
            let gain = gains.as_ref().map(|gains| gains[(output, input)]);
            let ends = drawn.iter().map(|(gains, path)| {
                gains.as_ref().map_or(f64::INFINITY.copysign(path[at(steps)]), |gains| gains[(output, input)])
            });
            let lag = gain.and_then(|gain| first_order(&values, gain, self.delay as f64));
            StepResponse {
                output,
                input,
                values: values[..=steps].to_vec(),
                low,
                high,
                gain,
                gain_range: gain.map(|gain| range(gain, ends)),
                dead_time: lag.map_or(self.delay as f64, |(dead_time, _)| dead_time),
                time_constant: lag.map(|(_, time_constant)| time_constant),
            }
        };
        Ok((0..d).flat_map(|output| (0..k + m).map(move |input| (output, input))).map(response).collect())
    }

    /// Where the outputs settle, with a column for each action and then each signal. `None` if they do not.
    pub(crate) fn steady_gain(&self) -> Option<Matrix> {
        let (d, k, m) = self.shape();
        let mut pushes = Matrix::zeros(d, k + m);
        for (actions, signals) in self.actions.iter().zip(&self.signals) {
            pushes += crate::model::side_by_side(d, [actions, signals]);
        }
        let kept = self.measurements.iter().fold(Matrix::identity(d, d), |rest, gain| rest - gain);
        self.is_stable().then(|| kept.lu().solve(&pushes))?
    }

    /// A column for each step from 0, with the outputs under one input after another.
    fn unit_steps(&self, steps: usize) -> Matrix {
        let (d, k, m) = self.shape();
        let (mut path, mut push) = (Matrix::zeros(d * (k + m), steps + 1), Matrix::zeros(d, k + m));
        for step in 0..steps {
            if let Some(lag) = step.checked_sub(self.delay).filter(|lag| *lag < self.actions.len()) {
                push += crate::model::side_by_side(d, [&self.actions[lag], &self.signals[lag]]);
            }
            let (past, next) = path.as_mut_slice().split_at_mut((step + 1) * push.len());
            let next = &mut next[..push.len()];
            next.copy_from_slice(push.as_slice());
            for (gain, earlier) in self.measurements.iter().zip(past.rchunks(push.len())) {
                for (next, earlier) in next.chunks_mut(d).zip(earlier.chunks(d)) {
                    dolqr_core::dense::add_applied(next, gain, earlier);
                }
            }
            // An unstable model stops short of overflow.
            next.iter_mut().for_each(|value| *value = value.clamp(-1e100, 1e100));
        }
        path
    }

    fn settling_steps(&self, gains: Option<&Matrix>) -> usize {
        let least = self.delay + self.actions.len() + self.measurements.len();
        let Some(gains) = gains else { return least + UNSETTLED_STEPS };
        let mut steps = 4 * least;
        loop {
            let path = self.unit_steps(steps);
            let last_far = |(row, gain): (usize, &f64)| {
                let near = SETTLED * path.row(row).amax().max(gain.abs());
                (0..=steps).rfind(|step| (path[(row, *step)] - gain).abs() > near)
            };
            let last = gains.iter().enumerate().filter_map(last_far).max().unwrap_or(0);
            if 2 * last < steps || steps >= MOST_STEPS {
                return (last + last / 4 + 1).max(least).min(MOST_STEPS);
            }
            steps = (4 * steps).min(MOST_STEPS);
        }
    }
}

/// The dead time, of at least `delay`, and the time constant, by Smith's two points.
fn first_order(values: &[f64], gain: f64, delay: f64) -> Option<(f64, f64)> {
    // What is left to go falls exponentially in a lag, so its logarithm is interpolated.
    let left = |step: usize| 1.0 - values[step] / gain;
    let time_of = |constants: f64| {
        let after = (1..values.len()).find(|step| left(*step) <= (-constants).exp())?;
        let [from, to] = [after - 1, after].map(|step| -left(step).max(1e-3).ln());
        Some((after - 1) as f64 + (constants - from) / (to - from))
    };
    let (early, late) = (time_of(1.0 / 3.0)?, time_of(1.0)?);
    let dead_time = (late - 1.5 * (late - early)).max(delay);
    gain.is_normal().then_some((dead_time, late - dead_time))
}
