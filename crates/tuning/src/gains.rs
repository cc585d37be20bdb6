//! The Riccati gain on the model's changes from step to step, which gives integral action.
//!
//! A law that no longer learns must hold its target on a plant that is not quite the model, and under loads that the log never saw.
//! Each step costs `|error / its range|^2 + move_weight |change of the input / its range|^2`, with the ranges of the log.
//! The load is taken from the model's errors through a lag, whose pole is the second thing to choose. It does not slow the answer to a target.

use crate::data::Data;
use dolqr_commission::{FrozenLaw, Model};
use dolqr_core::{Actuators, Cost, Dynamics, Error, Matrix, Result, lqr, matrix};

/// Inputs that are to spare return to the middle of their ranges at this rate.
const RETURN: f64 = 0.02;

/// The model with each output and input as a share of its range in the log.
pub(crate) fn in_shares(model: &Model, data: &Data) -> Model {
    let mut scaled = model.clone();
    for (blocks, first) in [(&mut scaled.measurements, 0), (&mut scaled.actions, data.shape.0)] {
        for block in blocks {
            *block = block.map_with_location(|i, j, gain| gain * data.range(first + j) / data.range(i));
        }
    }
    scaled
}

/// The best change of the inputs, in shares of their ranges.
pub(crate) struct Gains {
    /// On the change of the model's state, and on the errors, of which only those of the held outputs count.
    on_changes: Matrix,
    on_errors: Matrix,
    /// On a push that the next measurement is expected to get.
    on_push: Matrix,
}

/// A polynomial in the delay, times `1 - pole delay`.
fn differenced(blocks: &[Matrix], pole: f64) -> Vec<Matrix> {
    let mut product = [blocks, &[&blocks[0] * 0.0]].concat();
    product[1..].iter_mut().zip(blocks).for_each(|(later, block)| *later -= block * pole);
    product
}

/// The sum of two polynomials in the delay.
fn sum(mut longer: Vec<Matrix>, mut shorter: Vec<Matrix>) -> Vec<Matrix> {
    if longer.len() < shorter.len() {
        std::mem::swap(&mut longer, &mut shorter);
    }
    longer.iter_mut().zip(shorter).for_each(|(block, other)| *block += other);
    longer
}

impl Gains {
    pub(crate) fn new(model: &Model, held: usize, move_weight: f64) -> Result<Self> {
        let (system, (d, k, _)) = (model.state_space()?, model.shape());
        let (n, size) = (system.a.nrows(), system.a.nrows() + held);
        let a =
            Matrix::from_fn(size, size, |i, j| if j < n { system.a[(i % n, j)] } else { f64::from(i == j) });
        let b = Matrix::from_fn(size, k, |i, j| system.b[(i % n, j)]);
        let errors = Matrix::from_fn(size, size, |i, j| f64::from(i == j && i >= n));
        let moves = Matrix::identity(k, k) * move_weight;
        let best = lqr(&Dynamics::new(a, b.clone())?, &Cost::new(errors, moves.clone())?)?;
        let (pulled, push) = (b.tr_mul(&best.value), Matrix::from_fn(size, d, |i, j| f64::from(i % n == j)));
        let curvature = (moves + &pulled * b).cholesky().ok_or(Error::NoStabilizingSolution)?;
        Ok(Self {
            on_changes: best.gain.columns(0, n).into(),
            on_errors: best.gain.columns(n, held).into_owned().resize_horizontally(d, 0.0),
            on_push: -curvature.solve(&(pulled * push)),
        })
    }

    /// The law, written as `on_y y + on_u u + on_target target + bias = 0` in polynomials of the delay.
    ///
    /// Changes alone take the model's latest error for the load. With a lag on that, the next measurement gets the push
    /// `v`, where `(1 - pole delay) v = -pole (the change of the model's error)`.
    pub(crate) fn law(
        &self,
        model: &Model,
        pole: f64,
        data: &Data,
        actuators: &Actuators,
    ) -> Result<FrozenLaw> {
        let ((d, k, _), lags) = (data.shape, model.measurements.len());
        let blocks = |first: usize, width: usize, count: usize| {
            (0..count).map(move |lag| self.on_changes.columns(first + lag * width, width).into_owned())
        };
        // No error sees a drift along the inputs that are to spare.
        let spare = matrix::eigen(&(&self.on_errors * self.on_errors.transpose())).1;
        let leak = spare.columns(0, k - data.held()) * spare.columns(0, k - data.held()).transpose() * RETURN;
        let on_y =
            sum(differenced(&blocks(0, d, lags).collect::<Vec<_>>(), 1.0), vec![self.on_errors.clone()]);
        let on_u: Vec<_> = [-Matrix::identity(k, k)]
            .into_iter()
            .chain(blocks(d * lags, k, model.actions.len() - 1))
            .collect();
        let on_u = sum(differenced(&on_u, 1.0), vec![Matrix::zeros(k, k), -&leak]);
        let pushed = |newest: Matrix, past: &[Matrix]| {
            let all: Vec<_> =
                [&-newest].into_iter().chain(past).map(|block| &self.on_push * block * pole).collect();
            differenced(&all, 1.0)
        };
        let on_y = sum(differenced(&on_y, pole), pushed(Matrix::identity(d, d), &model.measurements));
        let on_u = sum(differenced(&on_u, pole), pushed(Matrix::zeros(d, k), &model.actions));

        let in_units = |block: &Matrix, first: usize| {
            block.map_with_location(|i, j, gain| gain * data.range(d + i) / data.range(first + j))
        };
        let [measurements, actions] = [(&on_y[..], 0), (&on_u[1..], d)]
            .map(|(blocks, first)| blocks.iter().map(|block| in_units(block, first)).collect());
        let mut law = FrozenLaw::new(measurements, actions)?;
        (law.target_gain, law.past_target_gain) =
            (-in_units(&self.on_errors, 0), in_units(&self.on_errors, 0) * pole);
        let middle =
            Matrix::from_fn(k, 1, |input, _| 0.5 * (data.ends[d + input].0 + data.ends[d + input].1));
        law.bias = (in_units(&leak, d) * middle * (1.0 - pole)).as_slice().to_vec();
        law.actuators = actuators.clone();
        law.memory.actions =
            (0..k).map(|input| actuators.last(input).0).collect::<Vec<_>>().repeat(law.actions.len());
        Ok(law)
    }
}
