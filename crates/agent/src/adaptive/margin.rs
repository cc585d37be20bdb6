//! The least gain margin. Where the Riccati gain lacks it, the strength of the inputs is taken for noisy.

use super::comparison::Assessment;
use super::evaluation::{Evaluation, SLOW, newton};
use super::system::System;
use dolqr_core::Matrix;
use dolqr_core::scratch::{Scratch, block, congruent, transposed};

/// The usual least margin.
const GAIN_MARGIN: f64 = 1.9;
/// The relative variances of the strength that are tried go from the first to the second.
const VARIANCES: [f64; 2] = [1.0 / 64.0, 65536.0];

/// The margin to keep unless the user gives one. A plant that runs away by itself gets none, as there a weaker gain is no safer.
pub(super) fn usual(system: &System) -> f64 {
    if system.own_growth(SLOW) > SLOW { 1.0 } else { GAIN_MARGIN }
}

/// Whether the loop under `gain` still decays as it does now, or at the `least` rate, once the inputs are `margin` times as strong.
fn is_kept(system: &System, gain: &Matrix, margin: f64, least: f64) -> bool {
    // A slow mode that no gain moves keeps about the rate that it has.
    let now = system.growth(gain, least);
    let tolerated = if now > least { 2.0 * now } else { least };
    system.strengthened(margin).growth(gain, tolerated) <= tolerated
}

/// A gain near the `optimum` that keeps the margin, with the factor of its `H`. `None` if the optimum does, or no such gain is found.
///
/// Noise of variance `v` on the strength costs `v (B u)' P (B u)`, so the gain is the Riccati gain with that charge, for the least `v` that will do.
pub(super) fn detuned(
    system: &System,
    optimum: &Evaluation,
    margin: f64,
    least: f64,
) -> Option<(Assessment, Scratch)> {
    if margin <= 1.0 || is_kept(system, &optimum.gain, margin, least) {
        return None;
    }
    let d = system.stack.states;
    let charge =
        congruent(transposed(&system.effects()), block(&*optimum.value(&system.weights)?, 0..d, 0..d));
    let attempt = |variance: f64, from: &Matrix| {
        let noisy = System { weights: system.weights.clone().plus(variance, &charge), ..system.clone() };
        let (found, factor) =
            newton(&noisy, Evaluation::new(&noisy, from, optimum.discount)?, optimum.discount)?;
        Some((is_kept(system, &found.gain, margin, least), found.gain, factor))
    };
    let (mut variance, mut best) = (VARIANCES[0], attempt(VARIANCES[0], &optimum.gain)?);
    while !best.0 {
        variance = Some(4.0 * variance).filter(|variance| *variance <= VARIANCES[1])?;
        best = attempt(variance, &best.1)?;
    }
    for ratio in [2.0, std::f64::consts::SQRT_2] {
        if let Some(nearer) = attempt(variance / ratio, &best.1).filter(|nearer| nearer.0) {
            (variance, best) = (variance / ratio, nearer);
        }
    }
    Some((Assessment::new(system, &best.1, optimum.discount)?, best.2))
}
