//! The one measure behind every decision about the data.

/// The evidence that it takes where a mistake costs little: odds of 150 to 1.
pub(super) const STRONG: f64 = 5.0;
/// The same for a question that is asked at every step or of every lag, and would be a nuisance if answered wrongly.
pub const DECISIVE: f64 = 12.0;
/// A real effect has at least this many times the variance of its estimate. So many coefficients that are all
/// slightly off, as those of a slow plant are on a short record, add up to no evidence.
const LEAST_EFFECT: f64 = 3.0;

/// The logarithm of the ratio of marginal likelihoods, of "these coefficients are not zero" to "they are".
///
/// `size` is their chi-square statistic and `freedom` their number. Under the first hypothesis their covariance is
/// `g` times that of their estimate (Zellner's prior), with the likeliest `g`. So units do not matter.
pub fn evidence(size: f64, freedom: f64) -> f64 {
    let widening = (size / freedom).max(1.0 + LEAST_EFFECT);
    0.5 * (size * (1.0 - widening.recip()) - freedom * widening.ln())
}

/// The chi-square that is as rare as a statistic of this `size`, whose noise was measured with this much `freedom`.
pub(super) fn studentized(size: f64, freedom: f64) -> f64 {
    freedom * (size / freedom).ln_1p()
}
