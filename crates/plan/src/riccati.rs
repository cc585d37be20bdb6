//! The Riccati value that ends a plan, and the recursion from there to its start.
//!
//! Here a step costs `w' W w / 2` with `w = [z; u]`, and `z' = F w`. The state `z` is `x`, and then the last input if
//! moves are charged.

use crate::Setup;
use crate::lanes::{Aligned, Panels};
use dolqr_core::dense::{symmetrize, widest};
use dolqr_core::{Cost, Dynamics, Error, Matrix, Result, lqr};

/// The weight of inputs when nothing at all has one. It only breaks ties, since the price is scaled to it.
const TOKEN_WEIGHT: f64 = 1e-12;
/// What an input gets, of the others' curvature, if it has none or only repeats what they do.
const RIDGE: f64 = 1e-6;
/// Stands in for no discount where the cost ignores a mode on the unit circle, and so has no stabilising value.
const SLIGHTEST_DISCOUNT: f64 = 1.0 - 1e-6;

/// One step of the recursion.
#[derive(Debug)]
pub(crate) struct Stage {
    /// `P` of the next step.
    pub(crate) next_value: Matrix,
    /// `K`.
    pub(crate) gain: Matrix,
    /// The inverse of `H = W_uu + B'PB`.
    pub(crate) inverse: Matrix,
}

#[derive(Debug)]
pub(crate) struct Riccati {
    /// `F = [A B]`.
    pub(crate) flow: Matrix,
    /// `C`, on the whole of `z`.
    pub(crate) read: Matrix,
    /// One for each step, or a single one for all of them.
    pub(crate) stages: Vec<Stage>,
    /// `(I - discount (A + B K)')^-1 [I K']`, which sums a gradient that holds for ever.
    pub(crate) tail: Matrix,
    /// Whether some input had to be given a weight.
    pub(crate) regularised: bool,
}

impl Riccati {
    pub(crate) fn new(setup: &Setup) -> Result<Self> {
        let (flow, read, mut weight) = extend(setup);
        let (states, inputs) = (flow.nrows(), setup.dynamics.inputs());
        let mut regularised = weight.amax() == 0.0;
        if regularised {
            (states..states + inputs).for_each(|i| weight[(i, i)] = TOKEN_WEIGHT);
        }
        let recursion = Recursion::new(&flow);
        let (mut value, mut discount) = terminal_value(&flow, &weight, setup.discount)?;
        let whole = recursion.hessian(&weight, &(&value * discount));
        if let Some(ridge) = ridge(&whole.view_range(states.., states..).into(), weight.amax()) {
            ridge.iter().enumerate().for_each(|(i, ridge)| weight[(states + i, states + i)] += ridge);
            (value, discount) = terminal_value(&flow, &weight, setup.discount)?;
            regularised = true;
        }
        let gain = recursion.step(&weight, &value * discount)?.0.gain;
        let closed = flow.columns(0, states).into_owned() + flow.columns(states, inputs).into_owned() * &gain;
        let mut gather = Matrix::identity(states, states + inputs);
        gather.columns_mut(states, inputs).copy_from(&gain.transpose());
        let tail = (Matrix::identity(states, states) - closed.transpose() * discount).lu().solve(&gather);

        let mut stages = Vec::new();
        for _ in 0..if setup.discount == 1.0 { 1 } else { setup.steps } {
            let stage;
            (stage, value) = recursion.step(&weight, value)?;
            stages.push(stage);
        }
        stages.reverse();
        Ok(Self { flow, read, stages, tail: tail.ok_or(Error::NoStabilizingSolution)?, regularised })
    }
}

/// `F`, `C` and `W`.
fn extend(setup: &Setup) -> (Matrix, Matrix, Matrix) {
    let (plain, inputs) = (setup.dynamics.states(), setup.dynamics.inputs());
    let moves = setup.cost.move_weight().filter(|weight| weight.amax() > 0.0);
    let states = plain + moves.map_or(0, |_| inputs);
    let size = states + inputs;
    let place = |i: usize| if i < plain { i } else { i - plain + states };

    let mut flow = Matrix::zeros(states, size);
    for (j, column) in setup.dynamics.stacked().column_iter().enumerate() {
        flow.view_mut((0, place(j)), (plain, 1)).copy_from(&column);
    }
    (plain..states).for_each(|i| flow[(i, i + inputs)] = 1.0);
    let read = setup.outputs.clone().unwrap_or_else(|| Matrix::identity(plain, plain));
    let read = read.resize_horizontally(states, 0.0);

    let mut weight = (read.transpose() * setup.cost.state() * &read).resize(size, size, 0.0);
    let mut add =
        |block: &Matrix, sign: f64, row: &dyn Fn(usize) -> usize, column: &dyn Fn(usize) -> usize| {
            for (at, entry) in block.iter().enumerate() {
                weight[(row(at % block.nrows()), column(at / block.nrows()))] += sign * entry;
            }
        };
    let (now, last) = (|i| states + i, |i| plain + i);
    add(setup.cost.input(), 1.0, &now, &now);
    if let Some(moves) = moves {
        add(moves, 1.0, &now, &now);
        add(moves, 1.0, &last, &last);
        add(moves, -1.0, &now, &last);
        add(moves, -1.0, &last, &now);
    }
    if let Some(extra) = &setup.extra {
        add(extra, 1.0, &place, &place);
    }
    symmetrize(&mut weight);
    (flow, read, weight * 2.0)
}

/// The solution of the discounted Riccati equation, and the discount that it took.
fn terminal_value(flow: &Matrix, weight: &Matrix, discount: f64) -> Result<(Matrix, f64)> {
    let states = flow.nrows();
    let input: Matrix = weight.view_range(states.., states..).into();
    let cross: Matrix = weight.view_range(states.., ..states).into();
    // With `u = v - shift z` the cost has no cross term. Where `W_uu` is singular, that term is zero too.
    let lift = |i, j, entry: f64| match i == j {
        true if entry > 0.0 => entry * (1.0 + 1e-13),
        true => 1.0,
        false => entry,
    };
    let shift = input.map_with_location(lift).lu().solve(&cross).ok_or(Error::NoStabilizingSolution)?;
    let b: Matrix = flow.columns_range(states..).into();
    let a = flow.columns(0, states).into_owned() - &b * &shift;
    let mut state = weight.view_range(..states, ..states).into_owned() - cross.transpose() * &shift;
    symmetrize(&mut state);
    let mut cost = Cost::zero(states, input.nrows());
    for (own, given) in cost.weights_mut().into_iter().zip([&state, &input]) {
        own.copy_from_slice(given.as_slice());
    }
    let solve = |discount: f64| {
        let dynamics = Dynamics::new(&a * discount.sqrt(), &b * discount.sqrt())?;
        Ok((lqr(&dynamics, &cost)?.value, discount))
    };
    match solve(discount) {
        Err(Error::NoStabilizingSolution) => solve(discount * SLIGHTEST_DISCOUNT),
        found => found,
    }
}

/// What to add to the diagonal of `H`, unless it is safely positive definite.
fn ridge(curvature: &Matrix, largest_weight: f64) -> Option<Vec<f64>> {
    let largest = curvature.diagonal().max();
    let is_definite = |factor: Matrix| {
        (0..factor.nrows()).all(|i| factor[(i, i)].powi(2) > 1e-11 * curvature[(i, i)].max(1e-9 * largest))
    };
    if curvature.clone().cholesky().is_some_and(|factor| is_definite(factor.unpack())) {
        return None;
    }
    let others = if largest > 0.0 { largest } else { largest_weight };
    let of = |own: &f64| if *own > 1e-19 * others { 1e-3 * RIDGE * own } else { RIDGE * others };
    Some(curvature.diagonal().iter().map(of).collect())
}

/// `F'`, in the form that skips its zeros.
struct Recursion {
    back: Panels,
    size: usize,
}

impl Recursion {
    fn new(flow: &Matrix) -> Self {
        Self { back: Panels::new(flow.ncols(), flow.nrows(), |i, j| flow[(j, i)]), size: flow.ncols() }
    }

    /// `F' M`.
    fn pull(&self, matrix: &Matrix) -> Matrix {
        let (mut entries, mut column) =
            (Vec::with_capacity(self.size * matrix.ncols()), Aligned::zeros(self.size));
        for given in matrix.as_slice().chunks_exact(matrix.nrows()) {
            column.fill(0.0);
            widest(
                #[inline(always)]
                || self.back.add_product(&mut column, given),
            );
            entries.extend_from_slice(&column[..self.size]);
        }
        Matrix::from_vec(self.size, matrix.ncols(), entries)
    }

    /// `W + F'PF`.
    fn hessian(&self, weight: &Matrix, next_value: &Matrix) -> Matrix {
        self.pull(&self.pull(next_value).transpose()) + weight
    }

    /// The stage before a value, and its own value.
    fn step(&self, weight: &Matrix, next_value: Matrix) -> Result<(Stage, Matrix)> {
        let (whole, states) = (self.hessian(weight, &next_value), next_value.nrows());
        let cross: Matrix = whole.view_range(states.., ..states).into();
        let factor = whole.view_range(states.., states..).into_owned().cholesky();
        let factor = factor.ok_or(Error::NoStabilizingSolution)?;
        let gain = -factor.solve(&cross);
        let mut value = cross.transpose() * &gain + whole.view_range(..states, ..states);
        symmetrize(&mut value);
        if !value.iter().all(|entry| entry.is_finite()) {
            return Err(Error::NoStabilizingSolution);
        }
        Ok((Stage { next_value, gain, inverse: factor.inverse() }, value))
    }
}
