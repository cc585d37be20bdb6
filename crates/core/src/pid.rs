//! PID controllers, as compensators of the least order.

use crate::{Compensator, Error, Matrix, Result, matrix};

/// What elimination leaves of an entry is rounding if it is below this share of what was subtracted from it.
const ROUNDING: f64 = 1e-12;

/// A PID controller with the textbook's sign, so positive gains suit a plant of positive gain. With `r = target - y`:
///
/// ```text
/// u[t] = kp r[t] + ki dt (r[0] + ... + r[t]) + kd (f[t] - f[t - 1]) / dt
/// f[t] = (filter f[t - 1] + dt r[t]) / (filter + dt),    f[-1] = r[0]
/// ```
///
/// `dt` is 1 unless it is given, so that the gains are per step. Its integral does not wind up.
///
/// ```
/// let controller = dolqr_core::Pid::new(2.0, 0.1, 0.0).build()?;
/// assert_eq!((controller.order(), controller.d()[0]), (1, -2.1));
/// # Ok::<(), dolqr_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Pid {
    gains: [Matrix; 3],
    filter: f64,
    dt: f64,
}

impl Pid {
    /// For one measurement and one input.
    pub fn new(kp: f64, ki: f64, kd: f64) -> Self {
        Self::diagonal(&[kp], &[ki], &[kd])
    }

    /// For separate loops, each from a measurement to the input of the same number.
    pub fn diagonal(kp: &[f64], ki: &[f64], kd: &[f64]) -> Self {
        let [kp, ki, kd] = [kp, ki, kd].map(|gains| Matrix::from_diagonal(&gains.to_vec().into()));
        Self::matrices(kp, ki, kd)
    }

    /// With `k x d` gains.
    pub fn matrices(kp: Matrix, ki: Matrix, kd: Matrix) -> Self {
        Self { gains: [kp, ki, kd], filter: 0.0, dt: 1.0 }
    }

    /// Filters the derivative with this time constant, in the unit of `dt`.
    #[must_use]
    pub fn filter(self, filter: f64) -> Self {
        Self { filter, ..self }
    }

    /// Gives the length of a step, in the unit of time that `ki` and `kd` are for.
    #[must_use]
    pub fn dt(self, dt: f64) -> Self {
        Self { dt, ..self }
    }

    /// The controller, with `rank(ki) + rank(kd)` states. Fails if the gains differ in shape, or a number is out of range.
    pub fn build(&self) -> Result<Compensator> {
        let Self { gains: [kp, ki, kd], filter, dt } = self;
        for (name, gain) in [("kp", kp), ("ki", ki), ("kd", kd)] {
            matrix::check(name, gain, kp.nrows(), kp.ncols())?;
        }
        if !(1e-30..=1e30).contains(dt) {
            return Err(Error::invalid("dt", format!("must be positive, from 1e-30 to 1e30, but is {dt:?}")));
        }
        if !(0.0..=1e9 * dt).contains(filter) {
            return Err(Error::invalid("filter", format!("must be from 0 to 1e9 steps, but is {filter:?}")));
        }
        let integral = ki * -*dt;
        let (outputs, inputs) = rank_factors(&integral);
        let sums = Matrix::identity(inputs.nrows(), inputs.nrows());
        let without_derivative = Compensator::new(sums, inputs, outputs, integral - kp)?;
        let (outputs, inputs) = rank_factors(&(kd / -(filter + dt)));
        without_derivative.with_washout(filter / (filter + dt), &outputs, &inputs)
    }
}

/// `U` and `V` of full rank with `U V = matrix`, by elimination with complete pivoting.
fn rank_factors(matrix: &Matrix) -> (Matrix, Matrix) {
    let (mut rest, mut columns, mut rows) = (matrix.clone(), Vec::new(), Vec::new());
    while rest.iter().any(|entry| *entry != 0.0) {
        let (i, j) = rest.iamax_full();
        let (column, row) = (rest.column(j) / rest[(i, j)], rest.row(i).into_owned());
        rest.zip_apply(&(&column * &row), |entry, part| {
            *entry = if (*entry - part).abs() <= ROUNDING * part.abs() { 0.0 } else { *entry - part };
        });
        rest.column_mut(j).fill(0.0);
        columns.push(column);
        rows.push(row);
    }
    let (k, d) = matrix.shape();
    (Matrix::from_fn(k, rows.len(), |i, j| columns[j][i]), Matrix::from_fn(rows.len(), d, |i, j| rows[i][j]))
}
