//! The cap on how far each input may be from a fallback's, which the guard and a frozen law both keep. Not part of the public interface.

/// Shortens the step from `fallback` to `action` until it is within the `cap`.
///
/// That cuts every input, so each one's cap then grows by the factor `growth`, up to its `ceiling`.
#[inline]
pub fn cut(cap: &mut [f64], ceiling: &[f64], growth: f64, action: &mut [f64], fallback: &[f64]) {
    let departures = action.iter().zip(fallback).map(|(action, fallback)| (action - fallback).abs());
    let share = departures.zip(&*cap).map(|(departure, cap)| cap / departure).fold(1.0, f64::min);
    if share < 1.0 {
        for (cap, ceiling) in cap.iter_mut().zip(ceiling) {
            *cap = (growth * *cap).min(ceiling.max(*cap));
        }
        for (action, fallback) in action.iter_mut().zip(fallback) {
            *action = fallback + share * (*action - fallback);
        }
    }
}

/// Widens the `cap` to the sizes that are `wanted` after a jump. Only one that `is_given` by the user may lift the `ceiling`.
pub fn widen(cap: &mut [f64], ceiling: &mut [f64], wanted: impl Iterator<Item = f64>, is_given: bool) {
    for ((cap, ceiling), wanted) in cap.iter_mut().zip(ceiling).zip(wanted) {
        *ceiling = if is_given { ceiling.max(wanted) } else { *ceiling };
        *cap = cap.max(wanted).min(*ceiling);
    }
}
