//! Lanes in AVX2 and AVX-512.

use super::{Add, Div, Lanes, MAX_WIDTH, Mul, Rows, Sub};
use dolqr_core::dense::Work;
use pulp::x86::{V3, V4};
use pulp::{Simd, cast};
use std::arch::x86_64::{__m256d, __m512d};

/// An instruction set, and what pulp has no common name for.
pub(in crate::newton) trait Cpu: Simd {
    /// Its vector, with a vector's alignment.
    type Aligned: bytemuck::Pod + Send;

    fn any(self, mask: Self::m64s) -> bool;
    fn transpose(self, rows: &mut [Self::Aligned; MAX_WIDTH]);
}

impl Cpu for V3 {
    type Aligned = __m256d;

    #[inline(always)]
    fn any(self, mask: Self::m64s) -> bool {
        self.avx._mm256_movemask_pd(cast(mask)) != 0
    }

    #[inline(always)]
    fn transpose(self, rows: &mut [__m256d; MAX_WIDTH]) {
        let (avx, [a, b, c, d, ..]) = (self.avx, *rows);
        let even = [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d)];
        let odd = [avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d)];
        for (at, [upper, lower]) in [(0, even), (1, odd)] {
            rows[at] = avx._mm256_permute2f128_pd::<0x20>(upper, lower);
            rows[at + 2] = avx._mm256_permute2f128_pd::<0x31>(upper, lower);
        }
    }
}

impl Cpu for V4 {
    type Aligned = __m512d;

    #[inline(always)]
    fn any(self, mask: Self::m64s) -> bool {
        mask.0 != 0
    }

    #[inline(always)]
    fn transpose(self, rows: &mut [__m512d; MAX_WIDTH]) {
        // Each round deals out two vectors' even and odd parts: first single numbers, and then pairs.
        let (avx, mut dealt) = (self.avx512f, *rows);
        for at in 0..4 {
            dealt[at] = avx._mm512_unpacklo_pd(rows[2 * at], rows[2 * at + 1]);
            dealt[at + 4] = avx._mm512_unpackhi_pd(rows[2 * at], rows[2 * at + 1]);
        }
        for _ in 0..2 {
            for at in 0..4 {
                rows[at] = avx._mm512_shuffle_f64x2::<0x88>(dealt[2 * at], dealt[2 * at + 1]);
                rows[at + 4] = avx._mm512_shuffle_f64x2::<0xdd>(dealt[2 * at], dealt[2 * at + 1]);
            }
            dealt = *rows;
        }
    }
}

/// A full vector. pulp's own are not aligned, and the compiler copies them as bytes, which it then cannot see through.
#[derive(Clone, Copy)]
pub(in crate::newton) struct Vector<S: Cpu>(S, S::Aligned);

macro_rules! whole_vector {
    ($a:ident, $b:ident, $method:ident, $simd:ident) => {
        $a.with($a.0.$simd($a.get(), $b.get()))
    };
}
operators!([S: Cpu] Vector<S>, whole_vector);

impl<S: Cpu> Vector<S> {
    #[inline(always)]
    pub(in crate::newton) fn zero(cpu: S) -> Self {
        Self(cpu, bytemuck::Zeroable::zeroed())
    }

    #[inline(always)]
    fn get(self) -> S::f64s {
        cast(self.1)
    }

    #[inline(always)]
    fn with(self, values: S::f64s) -> Self {
        Self(self.0, cast(values))
    }
}

impl<S: Cpu> Lanes for Vector<S> {
    const WIDTH: usize = S::F64_LANES;
    type Quad = Self;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.with(self.0.splat_f64s(value))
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
        self.with(self.0.mul_add_f64s(self.get(), factor.get(), addend.get()))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.with(self.0.sqrt_f64s(self.get()))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        // pulp's own is not inlined.
        self.with(self.0.and_f64s(self.get(), self.0.splat_f64s(f64::from_bits(u64::MAX >> 1))))
    }
    #[inline(always)]
    fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
        self.with(self.0.select_f64s(self.0.less_than_f64s(self.get(), bound.get()), yes.get(), no.get()))
    }
    #[inline(always)]
    fn any_positive(self) -> bool {
        self.0.any(self.0.less_than_f64s(self.0.splat_f64s(0.0), self.get()))
    }
    #[inline(always)]
    fn transpose(rows: &mut [Self; MAX_WIDTH]) {
        let mut square: [S::Aligned; MAX_WIDTH] = std::array::from_fn(|at| rows[at].1);
        rows[0].0.transpose(&mut square);
        for (row, transposed) in rows.iter_mut().zip(square) {
            row.1 = transposed;
        }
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
    type Quad = Quad;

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
        self.splat(self.1.mul_add(factor.1, addend.1))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.splat(self.1.sqrt())
    }
    #[inline(always)]
    fn abs(self) -> Self {
        self.splat(self.1.abs())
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

/// Four entries of a lone problem's column.
#[derive(Clone, Copy)]
pub(in crate::newton) struct Quad(pulp::f64x4);

impl Rows<Fused> for Quad {
    const COUNT: usize = 4;

    #[inline(always)]
    fn stack(entry: impl Fn(usize) -> Fused) -> Self {
        Self(cast([entry(0).1, entry(1).1, entry(2).1, entry(3).1]))
    }
    #[inline(always)]
    fn unstack(self, out: &mut [Fused]) {
        for (out, value) in out[..4].iter_mut().zip(cast::<_, [f64; 4]>(self.0)) {
            out.1 = value;
        }
    }
    #[inline(always)]
    fn scale_add(self, factor: Fused, addend: Self) -> Self {
        let cpu = factor.0;
        Self(cpu.mul_add_f64s(self.0, cpu.splat_f64s(factor.1), addend.0))
    }
}
