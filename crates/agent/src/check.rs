//! Checks of the numbers that callers hand in at every step.

use crate::{Error, Result};
use dolqr_core::{Dynamics, Matrix, matrix};

/// Squares of values beyond this, summed over any horizon, would overflow.
const LARGEST: f64 = 1e75;

/// The squares of a scale, and their ratios to those of other scales, must stay finite.
pub(crate) const SCALES: std::ops::RangeInclusive<f64> = 1e-50..=1e50;

pub(crate) fn scale(scale: &[f64], inputs: usize) -> Result<()> {
    length("input_scale", scale, inputs)?;
    let Some(bad) = scale.iter().find(|size| !SCALES.contains(size)) else { return Ok(()) };
    let cause = format!("must be positive, from 1e-50 to 1e50, but has {bad:?}");
    Err(dolqr_core::Error::invalid("input_scale", cause).into())
}

pub(crate) fn shape(states: usize, inputs: usize) -> Result<()> {
    let most = Dynamics::MAX_DIMENSION;
    if (1..=most).contains(&states) && (1..=most).contains(&inputs) {
        return Ok(());
    }
    let cause = format!("must have from 1 to {most} rows and columns, but is {inputs} x {states}");
    Err(dolqr_core::Error::invalid("K0", cause).into())
}

/// The shape of a usable `K0`.
pub(crate) fn gain(gain: &Matrix) -> Result<(usize, usize)> {
    let (k, d) = gain.shape();
    shape(d, k)?;
    matrix::check("K0", gain, k, d)?;
    Ok((k, d))
}

#[inline]
pub(crate) fn state(state: &[f64], states: usize) -> Result<()> {
    fault(state, states).map_or(Ok(()), |cause| Err(Error::Measurement(cause)))
}

#[inline]
pub(crate) fn action(action: &[f64], inputs: usize) -> Result<()> {
    values("the applied action", action, inputs)
}

#[inline]
pub(crate) fn values(name: &str, values: &[f64], count: usize) -> Result<()> {
    fault(values, count).map_or(Ok(()), |cause| Err(dolqr_core::Error::invalid(name, cause).into()))
}

pub(crate) fn length(name: &str, values: &[f64], count: usize) -> Result<()> {
    if values.len() == count {
        return Ok(());
    }
    Err(dolqr_core::Error::invalid(name, wrong_length(values, count)).into())
}

fn wrong_length(values: &[f64], count: usize) -> String {
    format!("must have {count} entries, but has {}", values.len())
}

#[inline]
fn fault(values: &[f64], count: usize) -> Option<String> {
    #[cold]
    fn describe(values: &[f64], count: usize) -> String {
        match values.iter().position(|value| value.is_nan() || value.abs() > LARGEST) {
            Some(at) => format!("is not finite, or too large: entry {} is {:e}", at + 1, values[at]),
            None => wrong_length(values, count),
        }
    }
    let usable = values.len() == count && values.iter().all(|value| value.abs() <= LARGEST);
    (!usable).then(|| describe(values, count))
}
