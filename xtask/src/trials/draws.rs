//! The random draws that generators are made of.

use dolqr_core::Stream;

/// Log-uniform over so many decades about 1.
pub(super) fn decades(stream: &mut Stream, span: f64) -> f64 {
    10f64.powf(span * (stream.uniform() - 0.5))
}

pub(super) fn between(stream: &mut Stream, least: f64, most: f64) -> f64 {
    least + (most - least) * stream.uniform()
}

pub(super) fn pick<T: Copy, const N: usize>(stream: &mut Stream, choices: [T; N]) -> T {
    choices[(stream.bits() % N as u64) as usize]
}
