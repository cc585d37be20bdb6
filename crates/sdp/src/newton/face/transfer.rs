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

/// One matrix of each lane's problem.
struct Sources<'a>([&'a [f64]; MAX_WIDTH]);

impl<'a> Sources<'a> {
    #[inline(always)]
    fn new<T: Lanes>(seats: &Seats<'a>, length: usize, part: impl Fn(&'a Problem) -> &'a [f64]) -> Self {
        let mut sources = [&[][..]; MAX_WIDTH];
        for lane in 0..T::WIDTH {
            sources[lane] = &part(seats[lane])[..length];
        }
        Self(sources)
    }

    /// Fills `out` with the entries from `start` on.
    #[inline(always)]
    fn gather<T: Lanes>(&self, out: &mut [T], start: usize) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = out.tabulate(|lane| self.0[lane][start + i]);
        }
    }
}

impl<T: Lanes, S: Shape> State<T, S> {
    #[inline(always)]
    pub(super) fn load<'a>(&mut self, seats: &Seats<'a>) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        Sources::new::<T>(seats, d * d, |problem| problem.set.dynamics.a().as_slice())
            .gather(&mut self.a[..d * d], 0);
        Sources::new::<T>(seats, d * k, |problem| problem.set.dynamics.b().as_slice())
            .gather(&mut self.b[..d * k], 0);
        Sources::new::<T>(seats, d * d, |problem| problem.set.noise.as_slice())
            .gather(&mut self.noise[..d * d], 0);
        let start = |problem: &'a Problem| {
            if problem.warm.has_gain { problem.policy.gain.as_slice() } else { problem.set.anchor.as_slice() }
        };
        Sources::new::<T>(seats, k * d, start).gather(&mut self.gain[..k * d], 0);
        let points = Sources::new::<T>(seats, size * size, |problem| problem.point.as_slice());
        for j in 0..d {
            points.gather(&mut self.point.xx[j * d..][j..d], j * size + j);
            points.gather(&mut self.point.ux[j * k..][..k], j * size + d);
        }
        for j in 0..k {
            points.gather(&mut self.point.uu[j * k..][j..k], (d + j) * (size + 1));
        }
        mirror_lower(&mut self.point.xx[..d * d], d);
        mirror_lower(&mut self.point.uu[..k * k], k);
        self.trace_bound = self.trace_bound.tabulate(|lane| seats[lane].set.trace_bound);
        self.point_squared = self.point.squared_norm(self.kernels);
    }

    #[inline(always)]
    pub(super) fn store(&self, lane: usize, problem: &mut Problem) {
        let (d, k) = self.kernels.shape.get();
        let size = d + k;
        take(&mut problem.policy.gain.as_mut_slice()[..k * d], lane, &self.gain);
        problem.policy.rank = 0;
        let solution = &mut problem.solution.as_mut_slice()[..size * size];
        let (xx, ux, uu) = (&self.sigma.xx[..d * d], &self.sigma.ux[..k * d], &self.sigma.uu[..k * k]);
        for j in 0..d {
            take(&mut solution[j * size..][..d], lane, &xx[j * d..]);
            for i in 0..k {
                let value = ux[i + j * k].lanes()[lane];
                (solution[d + i + j * size], solution[j + (d + i) * size]) = (value, value);
            }
        }
        for j in 0..k {
            take(&mut solution[(d + j) * size + d..][..k], lane, &uu[j * k..]);
        }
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

/// Fills one lane of `out`.
#[inline(always)]
pub(super) fn put<T: Lanes>(out: &mut [T], lane: usize, values: &[f64]) {
    let values = &values[..out.len()];
    for (out, value) in out.iter_mut().zip(values) {
        out.lanes_mut()[lane] = *value;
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
