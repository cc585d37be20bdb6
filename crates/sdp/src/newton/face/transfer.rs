//! From problems into lanes, and back.

use super::state::State;
use crate::Problem;
use crate::constraints::triangle;
use crate::newton::lanes::{Lanes, MAX_WIDTH};
use crate::newton::shape::Shape;
use dolqr_core::dense::mirror_lower;
use std::f64::consts::SQRT_2;

/// The problem of each lane. Idle lanes repeat the first, which keeps their arithmetic finite and short.
pub(super) type Seats<'a> = [&'a Problem; MAX_WIDTH];

#[inline(always)]
pub(super) fn seat<'a>(batch: &'a [Option<&mut Problem>]) -> Option<Seats<'a>> {
    let first = batch.first()?.as_deref()?;
    Some(std::array::from_fn(|lane| batch.get(lane).and_then(Option::as_deref).unwrap_or(first)))
}

/// How many of these entries move in squares of whole vectors, which may overlap. The rest go one by one.
#[inline(always)]
fn in_squares<T: Lanes>(length: usize) -> usize {
    match length % T::WIDTH {
        _ if T::WIDTH == 1 || length < T::WIDTH => 0,
        rest @ (1 | 2) => length - rest,
        _ => length,
    }
}

/// Fills each lane of `out` from the start of its `source`.
#[inline(always)]
pub(super) fn gather<'a, T: Lanes>(out: &mut [T], source: impl Fn(usize) -> &'a [f64]) {
    let (mut sources, squared) = ([&[][..]; MAX_WIDTH], in_squares::<T>(out.len()));
    for (lane, entries) in sources[..T::WIDTH].iter_mut().enumerate() {
        *entries = &source(lane)[..out.len()];
    }
    for square in 0..squared.div_ceil(T::WIDTH) {
        let (start, mut rows) = ((square * T::WIDTH).min(squared - T::WIDTH), [out[0]; MAX_WIDTH]);
        for (row, entries) in rows[..T::WIDTH].iter_mut().zip(&sources) {
            row.lanes_mut().copy_from_slice(&entries[start..start + T::WIDTH]);
        }
        T::transpose(&mut rows);
        for (out, row) in out[start..start + T::WIDTH].iter_mut().zip(rows) {
            *out = row;
        }
    }
    for (at, out) in out.iter_mut().enumerate().skip(squared) {
        *out = out.tabulate(|lane| sources[lane][at]);
    }
}

/// Copies each lane of `values` to the start of its target, if it has one.
#[inline(always)]
fn scatter<T: Lanes>(values: &[T], targets: &mut [Option<&mut [f64]>; MAX_WIDTH]) {
    let squared = in_squares::<T>(values.len());
    for square in 0..squared.div_ceil(T::WIDTH) {
        let (start, mut rows) = ((square * T::WIDTH).min(squared - T::WIDTH), [values[0]; MAX_WIDTH]);
        for (row, value) in rows.iter_mut().zip(&values[start..start + T::WIDTH]) {
            *row = *value;
        }
        T::transpose(&mut rows);
        for (row, target) in rows[..T::WIDTH].iter().zip(&mut *targets) {
            if let Some(target) = target {
                target[start..start + T::WIDTH].copy_from_slice(row.lanes());
            }
        }
    }
    for (lane, target) in targets[..T::WIDTH].iter_mut().enumerate() {
        if let Some(target) = target {
            take(&mut target[squared..values.len()], lane, &values[squared..]);
        }
    }
}

impl<T: Lanes, S: Shape> State<T, S> {
    #[inline(always)]
    pub(super) fn load(&mut self, seats: &Seats<'_>) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        gather(&mut self.a[..d * d], |lane| seats[lane].set.dynamics.a().as_slice());
        gather(&mut self.b[..d * k], |lane| seats[lane].set.dynamics.b().as_slice());
        gather(&mut self.noise[..d * d], |lane| seats[lane].set.noise.as_slice());
        gather(&mut self.gain[..k * d], |lane| {
            let Problem { warm, policy, set, .. } = seats[lane];
            if warm.has_gain { policy.gain.as_slice() } else { set.anchor.as_slice() }
        });
        let whole = &mut self.whole[..size * size];
        gather(whole, |lane| seats[lane].point.as_slice());
        let (xx, ux, uu) =
            (&mut self.point.xx[..d * d], &mut self.point.ux[..k * d], &mut self.point.uu[..k * k]);
        for j in 0..d {
            move_entries(&mut xx[j * d..][..d], &whole[j * size..]);
            move_entries(&mut ux[j * k..][..k], &whole[j * size + d..]);
        }
        for j in 0..k {
            move_entries(&mut uu[j * k..][..k], &whole[(d + j) * size + d..]);
        }
        mirror_lower(xx, d);
        mirror_lower(uu, k);
        self.trace_bound = self.trace_bound.tabulate(|lane| seats[lane].set.trace_bound);
        self.point_squared = self.point.squared_norm(self.kernels);
    }

    /// Writes the answers of the lanes in the mask.
    #[inline(always)]
    pub(super) fn store(&mut self, solved: T, batch: &mut [Option<&mut Problem>]) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        let whole = &mut self.whole[..size * size];
        let (xx, ux, uu) = (&self.sigma.xx[..d * d], &self.sigma.ux[..k * d], &self.sigma.uu[..k * k]);
        for j in 0..d {
            move_entries(&mut whole[j * size..][..d], &xx[j * d..]);
            for i in 0..k {
                (whole[d + i + j * size], whole[j + (d + i) * size]) = (ux[i + j * k], ux[i + j * k]);
            }
        }
        for j in 0..k {
            move_entries(&mut whole[(d + j) * size + d..][..k], &uu[j * k..]);
        }
        let [mut gains, mut solutions]: [[Option<&mut [f64]>; MAX_WIDTH]; 2] = Default::default();
        for (lane, problem) in batch.iter_mut().take(T::WIDTH).enumerate() {
            if let Some(Problem { policy, solution, .. }) = problem.as_deref_mut()
                && solved.lanes()[lane] > 0.0
            {
                policy.rank = 0;
                gains[lane] = Some(&mut policy.gain.as_mut_slice()[..k * d]);
                solutions[lane] = Some(&mut solution.as_mut_slice()[..size * size]);
            }
        }
        scatter(&self.gain[..k * d], &mut gains);
        scatter(whole, &mut solutions);
    }

    /// Hands `svec(L)` from the last evaluation on to the dual method.
    #[cold]
    pub(super) fn store_multiplier(&self, lane: usize, problem: &mut Problem) {
        let d = self.kernels.shape.get().0;
        for ((i, j), out) in triangle(d).zip(&mut problem.warm.dual) {
            *out = self.weight.xx[i + j * d].lanes()[lane] * if i == j { 1.0 } else { SQRT_2 };
        }
    }
}

/// Fills `out` from the start of `values`.
#[inline(always)]
fn move_entries<T: Copy>(out: &mut [T], values: &[T]) {
    let values = &values[..out.len()];
    for (out, value) in out.iter_mut().zip(values) {
        *out = *value;
    }
}

/// Fills `out` from one lane.
#[inline(always)]
pub(super) fn take<T: Lanes>(out: &mut [f64], lane: usize, values: &[T]) {
    let values = &values[..out.len()];
    for (out, value) in out.iter_mut().zip(values) {
        *out = value.lanes()[lane];
    }
}
