//! Numbers that hold one value for each problem of a batch.
//!
//! No arithmetic mixes lanes, so a problem's answer does not depend on its companions.

use crate::scale::Number;
use std::ops::{Add, Div, Mul, Sub};

pub(super) const MAX_WIDTH: usize = 8;

pub(super) trait Lanes:
    Copy + Send + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const WIDTH: usize;
    /// A problem that is alone fills a vector with four rows of a product instead. Otherwise this is `Self`.
    type Quad: Rows<Self>;

    /// `value` in every lane. `self` vouches for the instruction set.
    fn splat(self, value: f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// `if self < bound { yes } else { no }` in each lane; NaN gives `no`.
    fn if_below(self, bound: Self, yes: Self, no: Self) -> Self;
    /// Runs `work`, which must be inlined, with the instruction set switched on.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;

    /// The numbers as plain ones, if faer may multiply them.
    fn as_plain(_: &[Self]) -> Option<&[f64]> {
        None
    }

    fn as_plain_mut(_: &mut [Self]) -> Option<&mut [f64]> {
        None
    }

    #[inline(always)]
    fn tabulate(mut self, mut value: impl FnMut(usize) -> f64) -> Self {
        for (lane, out) in self.lanes_mut().iter_mut().enumerate() {
            *out = value(lane);
        }
        self
    }

    /// The larger in each lane; `other` if either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        other.if_below(self, self, other)
    }

    /// The smaller, likewise.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self.lanes().iter().fold(false, |any, v| any | (*v > 0.0))
    }

    /// Transposes the square that the first `WIDTH` rows make. It serves to move problems into lanes and out.
    #[inline(always)]
    fn transpose(rows: &mut [Self; MAX_WIDTH]) {
        let before = *rows;
        for (at, row) in rows[..Self::WIDTH].iter_mut().enumerate() {
            *row = row.tabulate(|lane| before[lane].lanes()[at]);
        }
    }
}

impl<T: Lanes> Number for T {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        self.splat(value)
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }
}

/// Consecutive entries of a column, which one instruction works on.
pub(super) trait Rows<T>: Copy {
    const COUNT: usize;

    fn stack(entry: impl Fn(usize) -> T) -> Self;
    /// Writes them to the start of `out`.
    fn unstack(self, out: &mut [T]);
    /// `self * factor + addend`.
    fn scale_add(self, factor: T, addend: Self) -> Self;
}

impl<T: Lanes> Rows<T> for T {
    const COUNT: usize = 1;

    #[inline(always)]
    fn stack(entry: impl Fn(usize) -> T) -> Self {
        entry(0)
    }
    #[inline(always)]
    fn unstack(self, out: &mut [T]) {
        out[0] = self;
    }
    #[inline(always)]
    fn scale_add(self, factor: T, addend: Self) -> Self {
        self.mul_add(factor, addend)
    }
}

/// Implements the four operators, given how one is applied.
macro_rules! operators {
    ([$($generics:tt)*] $type:ty, $apply:ident) => {
        operators!(@one [$($generics)*] $type, $apply, Add add add_f64s);
        operators!(@one [$($generics)*] $type, $apply, Sub sub sub_f64s);
        operators!(@one [$($generics)*] $type, $apply, Mul mul mul_f64s);
        operators!(@one [$($generics)*] $type, $apply, Div div div_f64s);
    };
    (@one [$($generics:tt)*] $type:ty, $apply:ident, $trait:ident $method:ident $simd:ident) => {
        impl<$($generics)*> $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                $apply!(self, other, $method, $simd)
            }
        }
    };
}

/// The portable path, and the plain twin that the SIMD paths are tested against.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Plain<const N: usize>(pub(super) [f64; N]);

macro_rules! each_lane {
    ($a:ident, $b:ident, $method:ident, $simd:ident) => {
        Plain(std::array::from_fn(|lane| $a.0[lane].$method($b.0[lane])))
    };
}
operators!([const N: usize] Plain<N>, each_lane);

impl<const N: usize> Lanes for Plain<N> {
    const WIDTH: usize = N;
    type Quad = Self;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([value; N])
    }
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        // Elsewhere the fused operation may be a slow library call.
        if cfg!(target_arch = "aarch64") {
            Self(std::array::from_fn(|lane| self.0[lane].mul_add(factor.0[lane], addend.0[lane])))
        } else {
            self * factor + addend
        }
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f64::sqrt))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.map(f64::abs))
    }
    #[inline(always)]
    fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
        Self(std::array::from_fn(|lane| if self.0[lane] < bound.0[lane] { yes.0[lane] } else { no.0[lane] }))
    }
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    fn as_plain(numbers: &[Self]) -> Option<&[f64]> {
        (N == 1).then(|| bytemuck::cast_slice(numbers))
    }
    fn as_plain_mut(numbers: &mut [Self]) -> Option<&mut [f64]> {
        (N == 1).then(|| bytemuck::cast_slice_mut(numbers))
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Fused, Vector};

#[cfg(target_arch = "x86_64")]
mod x86;
