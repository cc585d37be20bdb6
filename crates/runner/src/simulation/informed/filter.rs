//! The Kalman filter of `(x, w)`.

use super::solve;
use dolqr_core::Matrix;
use dolqr_core::dense::{add_applied, apply};
use dolqr_scenario::Condition;

/// Each state is taken to have this share of noise at the least. A filter that was sure of a state
/// would never correct it, and on an unstable plant its rounding errors would grow.
const DOUBT: f64 = 1e-10;
/// The gain is kept once the covariance moves by less than this share, or after this many steps.
const SETTLED: f64 = 1e-9;
const MOST_STEPS: u32 = 20_000;

/// Its covariance follows the Riccati recursion a step at a time, so it is exact from the first step.
pub(super) struct Filter {
    /// `x`, then `w`.
    estimate: Vec<f64>,
    surprise: Vec<f64>,
    /// Of the estimate's error before the measurement, and after it.
    prior: Matrix,
    posterior: Matrix,
    gain: Matrix,
    /// For how many more steps the gain may move.
    unsettled: u32,
}

impl Filter {
    pub(super) fn new(plant: &Condition, initial_state: &[f64]) -> Self {
        let (d, n) = plant.sensor.shape();
        let mut prior = Matrix::zeros(2 * n, 2 * n);
        prior.view_mut((n, n), (n, n)).copy_from(&plant.covariance);
        Self {
            estimate: [initial_state, &vec![0.0; n]].concat(),
            surprise: vec![0.0; d],
            posterior: prior.clone(),
            prior,
            gain: Matrix::zeros(2 * n, d),
            unsettled: MOST_STEPS,
        }
    }

    /// Of `x` and of `w`.
    pub(super) fn estimate(&self) -> (&[f64], &[f64]) {
        self.estimate.split_at(self.estimate.len() / 2)
    }

    /// Whether its gain has stopped moving.
    pub(super) fn is_settled(&self) -> bool {
        self.unsettled == 0
    }

    /// A column with the standard deviation of each of `outputs x`, about what is predicted for it `steps` from now.
    pub(super) fn spread(&self, plant: &Condition, outputs: &Matrix, steps: usize) -> Matrix {
        let ((flow, fresh), (d, n)) = (augmented(plant), outputs.shape());
        let ahead =
            (0..steps).fold(self.posterior.clone(), |errors, _| &flow * errors * flow.transpose() + &fresh);
        let seen = outputs * ahead.view((0, 0), (n, n)) * outputs.transpose();
        Matrix::from_fn(d, 1, |output, _| seen[(output, output)].max(0.0).sqrt())
    }

    /// Says that the plant has changed.
    pub(super) fn unsettle(&mut self) {
        self.unsettled = MOST_STEPS;
    }

    /// Moves to a new step, whose state is expected to be `next`.
    pub(super) fn predict(&mut self, next: &[f64], plant: &Condition) {
        let (state, noise) = self.estimate.split_at_mut(next.len());
        state.copy_from_slice(next);
        noise.iter_mut().for_each(|value| *value *= plant.correlation);
        if self.unsettled == 0 {
            return;
        }
        let (flow, fresh) = augmented(plant);
        let prior = &flow * &self.posterior * flow.transpose() + fresh;
        let scale = |i: usize, j: usize| prior[(i, i)].abs().sqrt() * prior[(j, j)].abs().sqrt();
        let excess =
            prior.map_with_location(|i, j, new| (new - self.prior[(i, j)]).abs() - SETTLED * scale(i, j));
        // The step of a change always gets a new gain, as the sensor may be all that has changed.
        let is_settled = self.unsettled < MOST_STEPS && excess.max() <= 0.0;
        self.unsettled = if is_settled { 0 } else { self.unsettled - 1 };
        self.prior = prior;
    }

    /// Takes in the step's measurement.
    pub(super) fn correct(&mut self, measurement: &[f64], plant: &Condition) {
        let n = plant.sensor.ncols();
        if self.unsettled > 0 {
            let sensor = plant.sensor.clone().resize_horizontally(2 * n, 0.0);
            let (seen, noise) = (&sensor * &self.prior, plant.measurement_noise());
            // It fails once the doubt of an unstable state that no sensor shows has overflowed.
            if let Some(transposed) = solve(&(&seen * sensor.transpose() + &noise), &seen) {
                self.gain = transposed.transpose();
                // Joseph's form, which stays positive semidefinite.
                let rest = Matrix::identity(2 * n, 2 * n) - &self.gain * sensor;
                self.posterior = &rest * &self.prior * rest.transpose() + &self.gain * noise * transposed;
                dolqr_core::dense::symmetrize(&mut self.posterior);
            }
        }
        apply(&mut self.surprise, &plant.sensor, &self.estimate[..n]);
        self.surprise.iter_mut().zip(measurement).for_each(|(expected, found)| *expected = found - *expected);
        add_applied(&mut self.estimate, &self.gain, &self.surprise);
    }
}

/// The matrix that moves `(x, w)` on, and the covariance of what is fresh in it.
fn augmented(plant: &Condition) -> (Matrix, Matrix) {
    let (n, correlation) = (plant.covariance.nrows(), plant.correlation);
    let (mut flow, mut fresh) = (Matrix::zeros(2 * n, 2 * n), Matrix::zeros(2 * n, 2 * n));
    flow.view_mut((0, 0), (n, n)).copy_from(plant.dynamics.a());
    fresh.view_mut((n, n), (n, n)).copy_from(&(&plant.covariance * (1.0 - correlation * correlation)));
    let variances = [plant.covariance.diagonal(), plant.measurement_noise().diagonal()];
    let least = variances.iter().flatten().copied().filter(|variance| *variance > 0.0).reduce(f64::min);
    for state in 0..n {
        (flow[(state, n + state)], flow[(n + state, n + state)]) = (1.0, correlation);
        fresh[(state, state)] = DOUBT * variances[0][state].max(least.unwrap_or(1.0));
    }
    (flow, fresh)
}
