//! The zero-order hold, by scaling and squaring.

use crate::balance::balance;
use crate::{Error, Matrix, Result};

/// Of the series for a step with `|A h| <= 1/2`, which leave a remainder below `1e-19`.
const TERMS: u32 = 16;
/// The largest `|A dt|`. It bounds the number of squarings.
const LONGEST: f64 = 1e60;
/// The share of the result that may change when `dt` changes in its last digits.
const DOUBT: f64 = 1e-4;

/// `exp(A dt)` and the integral of `exp(A t) B` from 0 to `dt`.
pub(crate) fn hold(a: &Matrix, b: &Matrix, dt: f64) -> Result<(Matrix, Matrix)> {
    let too_long =
        |why: &str| Error::invalid("dt", format!("is too long for this plant: exp(A dt) {why} at dt = {dt}"));
    let (a, units) = balance(a);
    let b = b.map_with_location(|i, _, v| v / units[i]);
    let (change, push) = flow(&a, &b, dt).ok_or_else(|| too_long("overflows"))?;
    let nearby = flow(&a, &b, dt * (1.0 + 3.0 * f64::EPSILON));
    if nearby.is_none_or(|(other, _)| (other - &change).amax() > DOUBT * change.amax().max(1.0)) {
        return Err(too_long("is lost in rounding"));
    }
    let a = change.map_with_location(|i, j, v| v * units[i] / units[j] + f64::from(i == j));
    let b = push.map_with_location(|i, _, v| v * units[i]);
    let fits = |m: &Matrix| crate::matrix::check("", m, m.nrows(), m.ncols()).is_ok();
    if fits(&a) && fits(&b) { Ok((a, b)) } else { Err(too_long("overflows")) }
}

/// `exp(A dt) - I` and the integral. Carried with the identity, the slow modes of a stiff plant would
/// be rounded away in the short first step.
fn flow(a: &Matrix, b: &Matrix, dt: f64) -> Option<(Matrix, Matrix)> {
    let size = a.column_iter().map(|column| column.lp_norm(1)).fold(0.0, f64::max) * dt;
    if size > LONGEST {
        return None;
    }
    let squarings = (2.0 * size).log2().ceil().max(0.0) as i32;
    let step = dt / 2f64.powi(squarings);
    let (small, identity) = (a * step, Matrix::identity(a.nrows(), a.nrows()));
    let mean = (2..=TERMS).rev().fold(identity.clone(), |sum, n| &identity + &small * sum / f64::from(n));
    let (mut change, mut push) = (&small * &mean, mean * b * step);
    for _ in 0..squarings {
        push = &change * &push + &push * 2.0;
        change = &change * &change + &change * 2.0;
    }
    change.iter().chain(&push).all(|v| v.is_finite()).then_some((change, push))
}
