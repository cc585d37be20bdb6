//! The size that errors are relative to.

use std::ops::Mul;

/// A point far larger than the answer brings its own rounding, so a squared scale is at least this share of its square.
const ROUNDING: f64 = 1e-9;
const TINY: f64 = 1e-280;

/// A number, or one for each problem of a batch.
pub(crate) trait Number: Copy + Mul<Output = Self> {
    fn constant(self, value: f64) -> Self;
    fn larger(self, other: Self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }
}

/// The square of that size, from the squared norms of the answer and the point.
#[inline(always)]
pub(crate) fn squared_scale<N: Number>(solution: N, point: N) -> N {
    solution.larger(point * point.constant(ROUNDING)).larger(point.constant(TINY))
}
