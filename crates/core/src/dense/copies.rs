//! A plant and up to three twins under fixed gains, each in a lane of a [quad](super::quads).

use super::quads::{Simd, in_quads, load, mul_add, numbers, store};
use crate::{Cost, Dynamics, Matrix};

type Quad = [f64; 4];

/// The shape of the paper's plant, for which the loops are unrolled.
const UNROLLED: (usize, usize) = (3, 3);

/// What copies of one plant share. Lane 0 takes the caller's state and action, and the others follow their gains.
pub struct Copies {
    shape: (usize, usize),
    /// `[A B]` and the gains, by rows.
    model: Vec<f64>,
    gains: Vec<Quad>,
}

/// What one step is given.
pub struct Drive<'a> {
    pub cost: &'a Cost,
    pub state: &'a [f64],
    pub action: &'a [f64],
    pub disturbance: &'a [f64],
}

impl Copies {
    /// The gains are `k x d`.
    pub fn new(dynamics: &Dynamics, gains: &[&Matrix]) -> Self {
        let (d, k) = (dynamics.states(), dynamics.inputs());
        let entry = |at: usize, lane: usize| Some(gains.get(lane.checked_sub(1)?)?[(at / d, at % d)]);
        Self {
            shape: (d, k),
            model: dynamics.stacked().transpose().as_slice().to_vec(),
            gains: (0..k * d).map(|at| std::array::from_fn(|lane| entry(at, lane).unwrap_or(0.0))).collect(),
        }
    }

    /// The states of copies at rest, and after them room to work in.
    pub fn memory(&self) -> Vec<Quad> {
        vec![[0.0; 4]; 2 * self.shape.0 + self.shape.1]
    }

    /// Moves every copy on, and gives what the step cost each. The cost's target is ignored.
    pub fn step(&self, memory: &mut [Quad], drive: &Drive<'_>) -> Quad {
        #[inline(always)]
        fn kernel<S: Simd>(cpu: S, copies: &Copies, memory: &mut [Quad], drive: &Drive<'_>) -> Quad {
            if copies.shape == UNROLLED {
                let mut room = [[0.0; 4]; UNROLLED.0 + UNROLLED.1];
                copies.advance(cpu, UNROLLED, memory, &mut room, drive)
            } else {
                let (states, room) = memory.split_at_mut(copies.shape.0);
                copies.advance(cpu, copies.shape, states, room, drive)
            }
        }
        in_quads!(kernel(self, memory, drive))
    }

    #[inline(always)]
    fn advance<S: Simd>(
        &self,
        cpu: S,
        (d, k): (usize, usize),
        states: &mut [Quad],
        room: &mut [Quad],
        drive: &Drive<'_>,
    ) -> Quad {
        let (states, both, zero) = (&mut states[..d], &mut room[..d + k], cpu.splat_f64s(0.0));
        let is_own = cpu.less_than_f64s(zero, load(cpu, &[1.0, 0.0, 0.0, 0.0], 0));
        let (now, actions) = both.split_at_mut(d);
        for ((out, twins), own) in now.iter_mut().zip(&*states).zip(&drive.state[..d]) {
            store(cpu, out, 0, cpu.select_f64s(is_own, cpu.splat_f64s(*own), load(cpu, twins, 0)));
        }
        for ((out, row), own) in
            actions.iter_mut().zip(self.gains[..k * d].chunks_exact(d)).zip(&drive.action[..k])
        {
            let mut sum = zero;
            for (gain, state) in row.iter().zip(&*now) {
                sum = mul_add(cpu, load(cpu, gain, 0), load(cpu, state, 0), sum);
            }
            store(cpu, out, 0, cpu.select_f64s(is_own, cpu.splat_f64s(*own), sum));
        }
        let charged = cpu
            .add_f64s(quadratic(cpu, drive.cost.state(), now), quadratic(cpu, drive.cost.input(), actions));
        let rows = self.model[..d * (d + k)].chunks_exact(d + k);
        for ((out, row), disturbance) in states.iter_mut().zip(rows).zip(&drive.disturbance[..d]) {
            store(cpu, out, 0, combine(cpu, cpu.splat_f64s(*disturbance), row, both));
        }
        numbers(cpu, charged)
    }
}

#[inline(always)]
fn combine<S: Simd>(cpu: S, mut sum: S::f64s, weights: &[f64], quads: &[Quad]) -> S::f64s {
    for (weight, quad) in weights.iter().zip(quads) {
        sum = mul_add(cpu, cpu.splat_f64s(*weight), load(cpu, quad, 0), sum);
    }
    sum
}

#[inline(always)]
fn quadratic<S: Simd>(cpu: S, matrix: &Matrix, vector: &[Quad]) -> S::f64s {
    let (size, mut sum) = (vector.len(), cpu.splat_f64s(0.0));
    for (column, value) in matrix.as_slice()[..size * size].chunks_exact(size).zip(vector) {
        sum = mul_add(cpu, load(cpu, value, 0), combine(cpu, cpu.splat_f64s(0.0), column, vector), sum);
    }
    sum
}
