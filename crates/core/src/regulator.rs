//! The regulator with a cross term, in discrete or continuous time, reduced to that of [`crate::lqr`].

use crate::balance::{balance, eigenvalues};
use crate::dense::symmetrize;
use crate::matrix::{self, blocks, solve_semidefinite};
use crate::riccati::solve;
use crate::{Cost, Dynamics, Error, Lqr, Matrix, Result};
use nalgebra::Complex;

/// Which equation `A` and `B` belong to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Time {
    /// `x' = A x + B u`.
    Discrete,
    /// `dx/dt = A x + B u`.
    Continuous,
}

impl Time {
    /// A mode of this eigenvalue decays if the result is negative.
    fn growth(self, eigenvalue: Complex<f64>) -> f64 {
        match self {
            Self::Discrete => eigenvalue.norm() - 1.0,
            Self::Continuous => eigenvalue.re,
        }
    }
}

/// The best gain for `u = +K x` under the cost `x'Qx + u'Ru + 2 x'Nu`, where `cross` is the `d x k` `N`.
///
/// `[Q N; N' R]` must be positive semidefinite, and in continuous time `R` must be definite. Fails
/// where [`crate::lqr`] does, but with an [`Error::Invalid`] that names a mode that is not stabilisable.
pub fn regulator(dynamics: &Dynamics, cost: &Cost, cross: &Matrix, time: Time) -> Result<Lqr> {
    let (d, k) = (dynamics.states(), dynamics.inputs());
    cost.check_shape(d, k)?;
    matrix::check("N", cross, d, k)?;
    let (q, r) = (cost.state(), cost.input());
    if cross.amax() > 0.0
        && matrix::semidefinite("", &blocks(q, cross, &cross.transpose(), r), d + k).is_err()
    {
        return Err(Error::invalid(
            "N",
            "is too large for Q and R: [Q N; N' R] is not positive semidefinite",
        ));
    }
    let found = match time {
        Time::Discrete => discrete(dynamics, q, r, cross),
        Time::Continuous => continuous(dynamics, q, r, cross),
    };
    found.map_err(|error| match error {
        Error::NotStabilizable => fixed_mode(dynamics, time).unwrap_or(error),
        Error::NoStabilizingSolution if time == Time::Continuous => Error::invalid(
            "the Riccati equation",
            "has no stabilising solution: the cost ignores a mode on the imaginary axis, or the data are too \
             ill-conditioned",
        ),
        other => other,
    })
}

/// `u = v - R^-1 N' x` leaves a problem in `v` with no cross term.
fn discrete(dynamics: &Dynamics, q: &Matrix, r: &Matrix, cross: &Matrix) -> Result<Lqr> {
    let shift = -solve_semidefinite(r, &cross.transpose());
    let mut q = q + cross * &shift;
    symmetrize(&mut q);
    let found = solve(&Dynamics::new(dynamics.closed_loop(&shift)?, dynamics.b().clone())?, &q, r)?;
    Ok(Lqr { gain: found.gain + shift, value: found.value })
}

/// With `z, z' = (g x -+ dx/dt) / sqrt(2 g)`, the change of `z'Pz` in a step is the rate of `x'Px`.
/// So the discrete problem in `z` has the same `P` (the Cayley transform).
fn continuous(dynamics: &Dynamics, q: &Matrix, r: &Matrix, cross: &Matrix) -> Result<Lqr> {
    let singular = || Error::invalid("R", "must be positive definite in continuous time");
    let input_cost = r.clone().cholesky().ok_or_else(singular)?;
    let (a, b, d) = (dynamics.a(), dynamics.b(), dynamics.states());
    let shift = input_cost.solve(&cross.transpose());
    let drift = a - b * &shift;
    let reach = b * input_cost.solve(&b.transpose());
    let rate = cayley_rate(a, &blocks(&drift, &reach, &(q - cross * &shift), &-drift.transpose()));
    let (rate, identity) = (rate.ok_or(Error::NoStabilizingSolution)?, Matrix::identity(d, d));
    let (balanced, units) = balance(a);
    let inverse = (&identity * rate - balanced).lu().try_inverse().ok_or(Error::NoStabilizingSolution)?;
    let inverse = inverse.map_with_location(|i, j, v| v * units[i] / units[j]);
    // x = from_state z + from_input u.
    let (from_state, from_input) = (&inverse * (2.0 * rate).sqrt(), &inverse * b);
    let sampled = Dynamics::new(inverse * (2.0 * rate) - identity, &from_input * (2.0 * rate).sqrt())?;
    let pulled = q * &from_input + cross;
    let mut new_r = r + from_input.tr_mul(&pulled) + cross.tr_mul(&from_input);
    symmetrize(&mut new_r);
    let new_q = from_state.tr_mul(q) * &from_state;
    let value = discrete(&sampled, &new_q, &new_r, &from_state.tr_mul(&pulled))?.value;
    Ok(Lqr { gain: -input_cost.solve(&b.tr_mul(&value)) - shift, value })
}

/// A rate midway between the slowest and the fastest optimal pole, and away from the poles of `A`.
fn cayley_rate(a: &Matrix, hamiltonian: &Matrix) -> Option<f64> {
    let speeds: Vec<f64> = eigenvalues(hamiltonian)?.iter().map(|pole| pole.norm()).collect();
    let fastest = speeds.iter().copied().fold(0.0, f64::max);
    let slowest = speeds.into_iter().filter(|speed| *speed > f64::EPSILON * fastest).fold(fastest, f64::min);
    let middle = if fastest > 0.0 { slowest.sqrt() * fastest.sqrt() } else { 1.0 };
    let poles = eigenvalues(a)?;
    let clearance = |rate: f64| poles.iter().map(|pole| (pole / rate - 1.0).norm()).fold(0.5, f64::min);
    let rates = (0..8).rev().map(|step| middle * 1.37f64.powi(step));
    rates.max_by(|one, other| clearance(*one).total_cmp(&clearance(*other)))
}

/// The refusal that names the lasting mode that feedback moves least, and the states that make it up.
fn fixed_mode(dynamics: &Dynamics, time: Time) -> Option<Error> {
    let (a, units) = balance(dynamics.a());
    let (d, size) = (a.nrows(), if a.amax() > 0.0 { a.amax() } else { 1.0 });
    let mut b = dynamics.b().map_with_location(|i, _, v| v / units[i]);
    b.column_iter_mut().for_each(|mut column| column *= size / column.amax().max(1e-200));
    // Any gain with no pattern moves every mode that can be moved.
    let moved =
        eigenvalues(&(&a + &b * Matrix::from_fn(b.ncols(), d, |i, j| ((1 + i * d + j) as f64).sin())))?;
    let motion = |mode: &Complex<f64>| moved.iter().map(|to| (to - mode).norm()).fold(f64::MAX, f64::min);
    let lasting = eigenvalues(&a)?.into_iter().filter(|mode| time.growth(*mode) > -1e-9 * size);
    let mode = lasting.min_by(|one, other| motion(one).total_cmp(&motion(other)))?;

    // The left null vector of [A - mode I, B], with real and imaginary parts stacked.
    let (real, imaginary) = (&a - Matrix::identity(d, d) * mode.re, Matrix::identity(d, d) * mode.im);
    let (pencil, reach) = (blocks(&real, &imaginary, &-&imaginary, &real), &b * b.transpose());
    let gram =
        &pencil * pencil.transpose() + blocks(&reach, &Matrix::zeros(d, d), &Matrix::zeros(d, d), &reach);
    let vectors = matrix::eigen(&gram).1;
    let share = |i: usize| vectors[(i, 0)].hypot(vectors[(d + i, 0)]);
    let largest = (0..d).map(share).fold(0.0, f64::max);
    let states: Vec<String> =
        (0..d).filter(|i| share(*i) > 0.1 * largest).take(8).map(|i| (i + 1).to_string()).collect();

    let short = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
    let pair = if mode.im == 0.0 { String::new() } else { format!(" ± {}i", short(mode.im.abs())) };
    let cause = format!(
        "is not stabilisable: B cannot move the mode of A with the eigenvalue {}{pair}, which does not decay \
         and lies mostly in state{} {}",
        short(mode.re),
        if states.len() == 1 { "" } else { "s" },
        states.join(", ")
    );
    Some(Error::invalid("(A, B)", cause))
}
