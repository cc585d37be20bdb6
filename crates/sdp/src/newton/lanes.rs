//! Numbers that hold one value for each problem of a batch.
//!
//! No operation mixes lanes, so a problem's answer does not depend on its companions.

use std::ops::{Add, Div, Mul, Sub};

pub(super) const MAX_WIDTH: usize = 8;

pub(super) trait Lanes:
    Copy + Send + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const WIDTH: usize;

    /// `value` in every lane. `self` vouches for the instruction set.
    fn splat(self, value: f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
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
mod x86 {
    use super::{Add, Div, Lanes, Mul, Sub};
    use dolqr_core::dense::Work;
    use pulp::Simd;
    use pulp::x86::{V3, V4};

    /// An instruction set, and a type with the alignment of its vectors.
    pub(in crate::newton) trait Cpu: Simd {
        type Aligned: Copy + Send;
    }

    impl Cpu for V3 {
        type Aligned = std::arch::x86_64::__m256d;
    }

    impl Cpu for V4 {
        type Aligned = std::arch::x86_64::__m512d;
    }

    /// A full vector. pulp's own are not aligned, and would straddle cache lines.
    #[derive(Clone, Copy)]
    pub(in crate::newton) struct Vector<S: Cpu>(S, S::f64s, [S::Aligned; 0]);

    macro_rules! whole_vector {
        ($a:ident, $b:ident, $method:ident, $simd:ident) => {
            Vector($a.0, $a.0.$simd($a.1, $b.1), [])
        };
    }
    operators!([S: Cpu] Vector<S>, whole_vector);

    impl<S: Cpu> Vector<S> {
        pub(in crate::newton) fn zero(cpu: S) -> Self {
            Self(cpu, bytemuck::Zeroable::zeroed(), [])
        }
    }

    impl<S: Cpu> Lanes for Vector<S> {
        const WIDTH: usize = S::F64_LANES;

        #[inline(always)]
        fn splat(self, value: f64) -> Self {
            Self(self.0, self.0.splat_f64s(value), [])
        }
        #[inline(always)]
        fn lanes(&self) -> &[f64] {
            bytemuck::cast_slice(std::slice::from_ref(&self.1))
        }
        #[inline(always)]
        fn lanes_mut(&mut self) -> &mut [f64] {
            bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            Self(self.0, self.0.mul_add_f64s(self.1, factor.1, addend.1), [])
        }
        #[inline(always)]
        fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
            Self(self.0, self.0.select_f64s(self.0.less_than_f64s(self.1, bound.1), yes.1, no.1), [])
        }
        #[inline(always)]
        fn enable<R>(self, work: impl FnOnce() -> R) -> R {
            self.0.vectorize(Work(work))
        }
    }

    /// One lane, with the fused arithmetic of the vectors, for an agent that has no batch.
    #[derive(Clone, Copy)]
    pub(in crate::newton) struct Fused(V3, f64);

    macro_rules! one_lane {
        ($a:ident, $b:ident, $method:ident, $simd:ident) => {
            Fused($a.0, $a.1.$method($b.1))
        };
    }
    operators!([] Fused, one_lane);

    impl Fused {
        pub(in crate::newton) fn zero(cpu: V3) -> Self {
            Self(cpu, 0.0)
        }
    }

    impl Lanes for Fused {
        const WIDTH: usize = 1;

        #[inline(always)]
        fn splat(self, value: f64) -> Self {
            Self(self.0, value)
        }
        #[inline(always)]
        fn lanes(&self) -> &[f64] {
            std::slice::from_ref(&self.1)
        }
        #[inline(always)]
        fn lanes_mut(&mut self) -> &mut [f64] {
            std::slice::from_mut(&mut self.1)
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            Self(self.0, self.1.mul_add(factor.1, addend.1))
        }
        #[inline(always)]
        fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
            if self.1 < bound.1 { yes } else { no }
        }
        #[inline(always)]
        fn enable<R>(self, work: impl FnOnce() -> R) -> R {
            Simd::vectorize(self.0, Work(work))
        }
    }
}
