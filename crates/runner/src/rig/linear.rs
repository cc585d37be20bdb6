//! The scenario's plant, `x' = A x + B u + w`: as a [`System`], and fused with its twin for speed.

use super::{LARGEST_COST, is_workable};
use crate::{Episode, Fallible, System};
use dolqr_core::dense::{add_applied, apply, copy};
use dolqr_core::{Cost, Disturbances, Dynamics, Matrix, Plant, Seed};
use std::sync::Arc;

pub(crate) struct Linear {
    plant: Plant,
    disturbances: Disturbances,
    next: Vec<f64>,
}

impl Linear {
    pub(crate) fn new(plant: Plant, seed: Seed) -> Self {
        Self { disturbances: plant.disturbances(seed), next: vec![0.0; plant.dynamics().states()], plant }
    }
}

impl System for Linear {
    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        self.plant.step(state, action, self.disturbances.draw(), &mut self.next);
        copy(state, &self.next);
        Ok(Episode::Continues)
    }

    fn dynamics(&self) -> Option<&Dynamics> {
        Some(self.plant.dynamics())
    }
}

/// What the fused plants of a trial share.
pub(crate) struct FusedModel {
    plant: Plant,
    benchmark_gain: Matrix,
    benchmark_loop: Matrix,
}

impl FusedModel {
    pub(crate) fn new(plant: Plant, benchmark_gain: Matrix) -> dolqr_core::Result<Self> {
        Ok(Self { benchmark_loop: plant.dynamics().closed_loop(&benchmark_gain)?, plant, benchmark_gain })
    }
}

/// Two [`Linear`] plants, the second under a fixed gain, that draw each disturbance once for both.
pub(crate) struct Fused {
    model: Arc<FusedModel>,
    /// The state, the twin's state, room for a next state, and the twin's action. Nodes store it.
    pub(crate) memory: Vec<f64>,
    states: usize,
    pub(crate) disturbances: Disturbances,
}

impl Fused {
    pub(crate) fn new(model: Arc<FusedModel>, seed: Seed) -> Self {
        let (k, d) = model.benchmark_gain.shape();
        Self { memory: vec![0.0; 3 * d + k], states: d, disturbances: model.plant.disturbances(seed), model }
    }

    pub(super) fn dynamics(&self) -> &Dynamics {
        self.model.plant.dynamics()
    }

    pub(super) fn benchmark_gain(&self) -> &Matrix {
        &self.model.benchmark_gain
    }

    #[inline]
    pub(super) fn state(&self) -> &[f64] {
        &self.memory[..self.states]
    }

    /// The step's cost on the plant and on the twin; `None` if the plant diverges, and then neither moves.
    #[inline(always)]
    pub(super) fn step(&mut self, cost: &Cost, action: &[f64], ceiling: f64) -> Option<[f64; 2]> {
        let FusedModel { plant, benchmark_gain, benchmark_loop } = &*self.model;
        let (state, rest) = self.memory.split_at_mut(self.states);
        let (twin, rest) = rest.split_at_mut(self.states);
        let (next, twin_action) = rest.split_at_mut(self.states);
        apply(twin_action, benchmark_gain, twin);
        let costs = [cost.charge(state, action), cost.charge(twin, twin_action)];
        let disturbance = self.disturbances.draw();
        plant.step(state, action, disturbance, next);
        if !(costs[0].abs() <= ceiling && costs[1].abs() <= LARGEST_COST && is_workable(next)) {
            return None;
        }
        copy(state, next);
        copy(next, disturbance);
        add_applied(next, benchmark_loop, twin);
        copy(twin, next);
        Some(costs)
    }
}
