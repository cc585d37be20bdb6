use crate::balance::{balance, power_of_two};
use crate::dense::symmetrize;
use crate::matrix::{blocks, solve_semidefinite};
use crate::{Cost, Dynamics, Error, Lyapunov, Matrix, Result};

/// The optimal infinite-horizon controller.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Lqr {
    /// `K = -(R + B'PB)^-1 B'PA`, for the law `u = +K x`.
    pub gain: Matrix,
    /// `P`. The least average cost under noise of covariance `W` is `tr(P W)`.
    pub value: Matrix,
}

/// The stabilising solution of `P = A'PA - A'PB (R + B'PB)^-1 B'PA + Q`, and its gain.
///
/// `Q` and `R` may be singular. Doubling finds a stabilising gain, and Newton's method, which
/// never inverts `R`, takes it to the optimum. Fails if the shapes disagree, if `(A, B)` is not
/// stabilisable, or if no stabilising gain attains the least cost.
pub fn lqr(dynamics: &Dynamics, cost: &Cost) -> Result<Lqr> {
    cost.check_shape(dynamics.states(), dynamics.inputs())?;
    solve(dynamics, cost.state(), cost.input())
}

/// [`lqr`] for weights of the right shapes. It works in balanced units, so the user's do not matter.
pub(crate) fn solve(dynamics: &Dynamics, state_cost: &Matrix, input_cost: &Matrix) -> Result<Lqr> {
    let units = balanced_units(dynamics, state_cost, input_cost);
    let (scaled, q) =
        (dynamics.in_units(&units), state_cost.map_with_location(|i, j, v| v * units[i] * units[j]));
    let found = match doubling(&scaled, &q, input_cost).and_then(|gain| newton(&scaled, &q, input_cost, gain))
    {
        Some(found) => found,
        None => {
            let start = any_gain(&scaled).map_or_else(
                || Ok(stabilizing_gain(dynamics)?.map_with_location(|_, j, v| v * units[j])),
                Ok::<_, Error>,
            )?;
            newton(&scaled, &q, input_cost, start).ok_or(Error::NoStabilizingSolution)?
        }
    };
    Ok(Lqr {
        gain: found.gain.map_with_location(|_, j, v| v / units[j]),
        value: found.value.map_with_location(|i, j, v| v / units[i] / units[j]),
    })
}

/// Units for the states that balance `[A G; Q A']`, where `G` is about `B R^-1 B'` (Benner, 2001).
fn balanced_units(dynamics: &Dynamics, state_cost: &Matrix, input_cost: &Matrix) -> Vec<f64> {
    let (a, d) = (dynamics.a(), dynamics.states());
    let weight = |j: usize| if input_cost[(j, j)] > 0.0 { input_cost[(j, j)].sqrt() } else { 1.0 };
    let push = dynamics.b().map_with_location(|_, j, v| v / weight(j));
    let reach = &push * push.transpose();
    if !reach.iter().all(|v| v.is_finite()) {
        return vec![1.0; d];
    }
    let units = balance(&blocks(a, &reach, state_cost, &a.transpose())).1;
    (0..d).map(|i| power_of_two((units[i] / units[d + i]).sqrt())).collect()
}

/// Some gain that makes `A + B K` stable, or [`Error::NotStabilizable`].
pub fn stabilizing_gain(dynamics: &Dynamics) -> Result<Matrix> {
    let in_balanced_units = || {
        let units = balance(dynamics.a()).1;
        Some(any_gain(&dynamics.in_units(&units))?.map_with_location(|_, j, v| v / units[j]))
    };
    any_gain(dynamics).or_else(in_balanced_units).ok_or(Error::NotStabilizable)
}

fn any_gain(dynamics: &Dynamics) -> Option<Matrix> {
    let (d, k) = (dynamics.states(), dynamics.inputs());
    if is_stable(dynamics.a()) {
        return Some(Matrix::zeros(k, d));
    }
    // Any definite weights do in exact arithmetic. In floating point the units matter.
    let reach = dynamics.b().column_iter().map(|c| if c.amax() > 0.0 { c.norm_squared() } else { 1.0 });
    let input = Matrix::from_diagonal(&nalgebra::DVector::from_iterator(k, reach));
    [1.0, 1e-6, 1e6, 1e-12]
        .into_iter()
        .find_map(|weight| doubling(dynamics, &(Matrix::identity(d, d) * weight), &input))
}

fn is_stable(closed_loop: &Matrix) -> bool {
    let size = closed_loop.nrows();
    Lyapunov::new(size).solve(closed_loop, &mut Matrix::zeros(size, size))
}

fn greedy_gain(dynamics: &Dynamics, input_cost: &Matrix, value: &Matrix) -> Matrix {
    let pulled = dynamics.b().tr_mul(value);
    -solve_semidefinite(&(input_cost + &pulled * dynamics.b()), &(pulled * dynamics.a()))
}

/// The structure-preserving doubling algorithm (Chu, Fan, Lin and Wang, 2004), if its gain stabilises.
fn doubling(dynamics: &Dynamics, state_cost: &Matrix, input_cost: &Matrix) -> Option<Matrix> {
    let size = dynamics.states();
    let mut flow = dynamics.a().clone();
    let mut reach = dynamics.b() * input_cost.clone().cholesky()?.solve(&dynamics.b().transpose());
    let mut value = state_cost.clone();
    for _ in 0..50 {
        let coupling = (Matrix::identity(size, size) + &reach * &value).lu();
        let (damped_flow, damped_reach) = (coupling.solve(&flow)?, coupling.solve(&reach)?);
        value += flow.tr_mul(&value) * &damped_flow;
        reach += &flow * damped_reach * flow.transpose();
        flow *= damped_flow;
        symmetrize(&mut value);
        symmetrize(&mut reach);
        if !(flow.norm_squared() + value.norm_squared() + reach.norm_squared()).is_finite() {
            return None;
        }
        if flow.amax() < 1e-14 {
            break;
        }
    }
    let gain = greedy_gain(dynamics, input_cost, &value);
    is_stable(&dynamics.closed_loop(&gain).ok()?).then_some(gain)
}

/// Hewer's iteration. Solving for the correction, not for `P`, also refines each Lyapunov solve.
fn newton(dynamics: &Dynamics, state_cost: &Matrix, input_cost: &Matrix, mut gain: Matrix) -> Option<Lqr> {
    let size = dynamics.states();
    let mut solver = Lyapunov::new(size);
    let mut value = Matrix::zeros(size, size);
    let mut previous = f64::INFINITY;
    let mut first_size = None;
    for _ in 0..200 {
        let closed = dynamics.closed_loop(&gain).ok()?;
        let mut correction =
            closed.tr_mul(&value) * &closed - &value + state_cost + gain.tr_mul(input_cost) * &gain;
        if !solver.solve_transposed(&closed, &mut correction) {
            return None;
        }
        value += &correction;
        let floor = *first_size.get_or_insert(value.amax()) * 1e-30 + f64::MIN_POSITIVE;
        let change = correction.amax() / value.amax().max(floor);
        let improved = greedy_gain(dynamics, input_cost, &value);
        if change < 1e-15 || (change < 1e-6 && change >= previous) {
            // Where R + B'PB is singular many gains are optimal, and the greedy one may not stabilise.
            let stable = is_stable(&dynamics.closed_loop(&improved).ok()?);
            return Some(Lqr { gain: if stable { improved } else { gain }, value });
        }
        if value.amax() > 0.0 {
            gain = improved;
        }
        previous = change;
    }
    None
}
