//! A model and a law in the form that other tools take.

use crate::model::side_by_side;
use crate::{FrozenLaw, Model};
use dolqr_core::{Matrix, Result};

/// `x' = A x + B input`, and `output = C x + D input`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StateSpace {
    /// `A`.
    pub a: Matrix,
    /// `B`.
    pub b: Matrix,
    /// `C`.
    pub c: Matrix,
    /// `D`.
    pub d: Matrix,
}

impl StateSpace {
    /// Splits `[A B]` and `[C D]`.
    fn of(next: &Matrix, output: &Matrix) -> Self {
        let n = next.nrows();
        let [(a, b), (c, d)] =
            [next, output].map(|rows| (rows.columns(0, n).into(), rows.columns_range(n..).into()));
        Self { a, b, c, d }
    }
}

/// Makes the states from `first` on hold this many past `steps` of a signal, whose present value these `rows` give.
fn remember(next: &mut Matrix, first: usize, steps: usize, rows: &Matrix) {
    let width = rows.nrows();
    if steps > 0 {
        next.rows_mut(first, width).copy_from(rows);
    }
    (first + width..first + width * steps).for_each(|at| next[(at, at - width)] = 1.0);
}

/// The rows that pick `count` entries from `first` on, of `length`.
fn pick(first: usize, count: usize, length: usize) -> Matrix {
    Matrix::from_fn(count, length, |i, j| f64::from(j == first + i))
}

impl Model {
    /// From the actions and then the signals to the outputs, without the constant.
    ///
    /// Its state is the measurements from the newest back, and then the past actions and signals, so every lag is kept.
    pub fn state_space(&self) -> Result<StateSpace> {
        self.check()?;
        let (d, k, m) = self.shape();
        let (first, width, past) = (d * self.measurements.len(), k + m, self.delay + self.actions.len() - 1);
        let n = first + width * past;
        let mut newest = side_by_side(d, &self.measurements).resize_horizontally(n + width, 0.0);
        for (lag, (actions, signals)) in (self.delay..).zip(self.actions.iter().zip(&self.signals)) {
            let place = if lag == 0 { n } else { first + width * (lag - 1) };
            newest.columns_mut(place, width).copy_from(&side_by_side(d, [actions, signals]));
        }
        let mut next = Matrix::zeros(n, n + width);
        remember(&mut next, 0, self.measurements.len(), &newest);
        remember(&mut next, first, past, &pick(n, width, n + width));
        Ok(StateSpace::of(&next, &pick(0, d, n + width)))
    }
}

impl FrozenLaw {
    /// From the measurements and then the targets to the actions, without the bias, the limits and the cap. It is for `u = +K y`.
    ///
    /// Its state is the past measurements, the past actions, and then the past target and the fallback's state if the law uses those.
    pub fn state_space(&self) -> Result<StateSpace> {
        self.check()?;
        let ((d, k), order, past) = (self.shape(), self.order_in_use(), self.measurements.len() - 1);
        let (first_target, aimed) = (d * past + k * self.actions.len(), usize::from(self.uses_past_target()));
        let (first_fallback, on_target) =
            (first_target + d * aimed, self.past_target_gain.columns(0, d * aimed).into_owned());
        let (n, on_state) = (first_fallback + order, self.fallback_state.columns(0, order).into_owned());
        let present = [&on_target, &on_state, &self.measurements[0], &self.target_gain];
        let output = side_by_side(k, self.measurements[1..].iter().chain(&self.actions).chain(present));
        let mut next = Matrix::zeros(n, n + 2 * d);
        remember(&mut next, 0, past, &pick(n, d, n + 2 * d));
        remember(&mut next, d * past, self.actions.len(), &output);
        remember(&mut next, first_target, aimed, &pick(n + d, d, n + 2 * d));
        if order > 0 {
            let rows = side_by_side(order, [self.fallback.a(), self.fallback.b(), &-self.fallback.b()]);
            next.view_mut((first_fallback, first_fallback), rows.shape()).copy_from(&rows);
        }
        Ok(StateSpace::of(&next, &output))
    }
}
