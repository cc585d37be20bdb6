//! The paper's plant, `x' = A x + B u + w`, fused with its twins for speed.

use super::{LARGEST_COST, is_workable};
use crate::record::Reading;
use dolqr_core::dense::apply;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Copies, Cost, Disturbances, Drive, Dynamics, Matrix, Plant, Seed, matrix};
use std::sync::Arc;

/// What the fused plants of a trial share.
pub(crate) struct FusedModel {
    plant: Plant,
    benchmark_gain: Matrix,
    initial_gain: Matrix,
    copies: Copies,
}

impl FusedModel {
    pub(crate) fn new(
        plant: Plant,
        benchmark_gain: &Matrix,
        initial_gain: &Matrix,
    ) -> dolqr_core::Result<Self> {
        let (dynamics, gains) = (plant.dynamics(), [benchmark_gain, initial_gain]);
        gains.iter().try_for_each(|gain| matrix::check("K", gain, dynamics.inputs(), dynamics.states()))?;
        let (copies, [benchmark_gain, initial_gain]) =
            (Copies::new(dynamics, &gains), gains.map(Matrix::clone));
        Ok(Self { copies, benchmark_gain, initial_gain, plant })
    }
}

/// A plant and two twins under fixed gains, which draw each disturbance once for all. There are no targets.
#[derive(Clone)]
pub(crate) struct Fused {
    model: Arc<FusedModel>,
    pub(super) state: Vec<f64>,
    /// That of the [`Copies`]: the plant's next state, and the states of the benchmark's twin and of `K0`'s.
    pub(super) memory: Vec<[f64; 4]>,
    pub(super) disturbances: Disturbances,
}

impl Fused {
    pub(crate) fn new(model: Arc<FusedModel>, seed: Seed) -> Self {
        let (state, disturbances) = (vec![0.0; model.benchmark_gain.ncols()], model.plant.disturbances(seed));
        Self { state, memory: model.copies.memory(), disturbances, model }
    }

    pub(super) fn dynamics(&self) -> &Dynamics {
        self.model.plant.dynamics()
    }

    pub(super) fn benchmark_gain(&self) -> &Matrix {
        &self.model.benchmark_gain
    }

    #[inline(always)]
    fn advance(&mut self, cost: &Cost, action: &[f64]) -> [f64; 4] {
        let drive = Drive { cost, state: &self.state, action, disturbance: self.disturbances.draw() };
        self.model.copies.step(&mut self.memory, &drive)
    }

    /// The step's cost on the plant and on each twin; `None` if the plant diverges, and then it does not move.
    #[inline(always)]
    pub(super) fn step(&mut self, cost: &Cost, action: &[f64], ceiling: f64) -> Option<[f64; 3]> {
        let [own, benchmark, held, _] = self.advance(cost, action);
        let next = &self.memory[..self.state.len()];
        let is_bounded = own.abs() <= ceiling && benchmark.abs() <= LARGEST_COST;
        if !(is_bounded && next.iter().all(|copies| is_workable(&copies[..1]))) {
            return None;
        }
        self.state.iter_mut().zip(next).for_each(|(state, copies)| *state = copies[0]);
        Some([own, benchmark, held])
    }

    /// The state of the plant, or the state and the coming action of the benchmark's twin or of `K0`'s.
    pub(super) fn read(&self, copy: usize, reading: &mut Reading) {
        reading.outputs.clone_from(&self.state);
        if let Some(gain) = [None, Some(&self.model.benchmark_gain), Some(&self.model.initial_gain)][copy] {
            reading.outputs.iter_mut().zip(&self.memory).for_each(|(state, copies)| *state = copies[copy]);
            apply(&mut reading.action, gain, &reading.outputs);
        }
        reading.measurement.clone_from(&reading.outputs);
    }

    /// Makes a step of the twins alone.
    pub(super) fn replay(&mut self, cost: &Cost) -> [f64; 2] {
        let idle = Scratch::zeros(self.model.benchmark_gain.nrows(), 1);
        let [_, benchmark, held, _] = self.advance(cost, idle.as_slice());
        [benchmark, held]
    }

    /// What a node stores, which release 0.1.0 has fixed: the state, the benchmark twin's, and `d + k` unused numbers.
    pub(super) fn save(&self) -> Vec<f64> {
        let (k, d) = self.model.benchmark_gain.shape();
        let twin = self.memory[..d].iter().map(|copies| copies[1]);
        self.state.iter().copied().chain(twin).chain(std::iter::repeat_n(0.0, d + k)).collect()
    }

    pub(super) fn restore(&mut self, saved: &[f64]) {
        let (state, rest) = saved.split_at(self.state.len());
        self.state.copy_from_slice(state);
        self.memory.iter_mut().zip(&rest[..state.len()]).for_each(|(copies, twin)| copies[1] = *twin);
    }
}
