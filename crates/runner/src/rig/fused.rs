//! The paper's plant, `x' = A x + B u + w`, fused with its twins for speed.

use super::{LARGEST_COST, is_workable};
use dolqr_core::dense::{add_applied, apply, copy};
use dolqr_core::{Cost, Disturbances, Dynamics, Matrix, Plant, Seed};
use std::sync::Arc;

/// What the fused plants of a trial share.
pub(crate) struct FusedModel {
    plant: Plant,
    benchmark: Loop,
    held: Loop,
}

/// A gain, and `A + B K`.
struct Loop {
    gain: Matrix,
    closed: Matrix,
}

impl Loop {
    /// Charges a twin and moves it on. `next` and `action` are room to work in.
    #[inline(always)]
    fn step(&self, cost: &Cost, disturbance: &[f64], [twin, next, action]: [&mut [f64]; 3]) -> f64 {
        apply(action, &self.gain, twin);
        let charged = cost.charge_about(None, twin, action);
        copy(next, disturbance);
        add_applied(next, &self.closed, twin);
        copy(twin, next);
        charged
    }
}

impl FusedModel {
    pub(crate) fn new(
        plant: Plant,
        benchmark_gain: &Matrix,
        initial_gain: &Matrix,
    ) -> dolqr_core::Result<Self> {
        let close = |gain: &Matrix| {
            plant.dynamics().closed_loop(gain).map(|closed| Loop { gain: gain.clone(), closed })
        };
        Ok(Self { benchmark: close(benchmark_gain)?, held: close(initial_gain)?, plant })
    }

    /// The step's cost on each twin. `memory` is that of a [`Fused`], after the plant's own state.
    #[inline(always)]
    fn step_twins(&self, cost: &Cost, disturbance: &[f64], memory: &mut [f64]) -> [f64; 2] {
        let (twin, rest) = memory.split_at_mut(disturbance.len());
        let (next, rest) = rest.split_at_mut(disturbance.len());
        let (action, held) = rest.split_at_mut(self.held.gain.nrows());
        [
            self.benchmark.step(cost, disturbance, [twin, next, action]),
            self.held.step(cost, disturbance, [held, next, action]),
        ]
    }
}

/// A plant and two twins under fixed gains, which draw each disturbance once for all. There are no targets.
pub(crate) struct Fused {
    model: Arc<FusedModel>,
    /// The state, that of the benchmark's twin, room for a state and an action, and the state of `K0`'s twin.
    pub(super) memory: Vec<f64>,
    states: usize,
    pub(super) disturbances: Disturbances,
}

impl Fused {
    pub(crate) fn new(model: Arc<FusedModel>, seed: Seed) -> Self {
        let (k, d) = model.held.gain.shape();
        Self { memory: vec![0.0; 4 * d + k], states: d, disturbances: model.plant.disturbances(seed), model }
    }

    pub(super) fn dynamics(&self) -> &Dynamics {
        self.model.plant.dynamics()
    }

    pub(super) fn benchmark_gain(&self) -> &Matrix {
        &self.model.benchmark.gain
    }

    #[inline]
    pub(super) fn state(&self) -> &[f64] {
        &self.memory[..self.states]
    }

    /// The step's cost on the plant and on each twin; `None` if the plant diverges, and then it does not move.
    #[inline(always)]
    pub(super) fn step(&mut self, cost: &Cost, action: &[f64], ceiling: f64) -> Option<[f64; 3]> {
        let (state, rest) = self.memory.split_at_mut(self.states);
        let disturbance = self.disturbances.draw();
        let [benchmark, held] = self.model.step_twins(cost, disturbance, rest);
        let (own, next) = (cost.charge_about(None, state, action), &mut rest[self.states..][..self.states]);
        self.model.plant.step(state, action, disturbance, next);
        if !(own.abs() <= ceiling && benchmark.abs() <= LARGEST_COST && is_workable(next)) {
            return None;
        }
        copy(state, next);
        Some([own, benchmark, held])
    }

    /// Makes a step of the twins alone.
    pub(super) fn replay(&mut self, cost: &Cost) -> [f64; 2] {
        self.model.step_twins(cost, self.disturbances.draw(), &mut self.memory[self.states..])
    }

    /// What a node stores, which release 0.1.0 has fixed. It starts with the state.
    pub(super) fn save(&self) -> Vec<f64> {
        self.memory[..self.memory.len() - self.states].to_vec()
    }

    pub(super) fn restore(&mut self, saved: &[f64]) {
        self.memory[..saved.len()].copy_from_slice(saved);
    }
}
