//! One step's quadratic program, and what a solver of it implements.

use crate::lanes::Aligned;
use crate::model::Model;
use crate::sweep::Sweep;
use dolqr_core::Matrix;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// Minimise `|w|^2 / 2`, with `values = free + M w` between `lower` and `upper`.
///
/// The values are the plan's inputs, its outputs and the moves of its inputs, and some spare rows that have no limits.
/// `free` is the plan that ignores the limits, and `w` is the departure from the Riccati feedback, scaled to what it
/// costs. So the Hessian is the identity, and `M` stays bounded on an unstable plant.
///
/// The hard rows can always be met together. A soft row may leave its limits by `v`, at a cost of
/// `v^2 / (2 softness)`. Where that softness is zero, the sum of `v^2 / give` is made least first.
#[derive(Debug, Clone)]
pub struct Qp {
    pub(crate) model: Arc<Model>,
    pub(crate) free: Aligned,
    pub(crate) lower: Aligned,
    pub(crate) upper: Aligned,
    /// One for each output.
    pub(crate) softness: Vec<f64>,
    /// Whether any output has a limit, and whether any move has.
    pub(crate) limits_outputs: bool,
    pub(crate) limits_moves: bool,
}

impl Qp {
    pub(crate) fn new(model: Model) -> Self {
        let rows = model.layout.rows;
        Self {
            free: Aligned::zeros(rows),
            lower: Aligned::of(&vec![f64::NEG_INFINITY; rows]),
            upper: Aligned::of(&vec![f64::INFINITY; rows]),
            softness: vec![0.0; model.layout.outputs],
            limits_outputs: false,
            limits_moves: false,
            model: Arc::new(model),
        }
    }

    /// The values when no limit binds.
    pub fn free(&self) -> &[f64] {
        &self.free
    }

    /// Each row's least value, which may be minus infinity.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// Each row's greatest value, which may be infinity.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// A soft row's softness and give, or `None` for a hard row.
    #[inline(always)]
    pub fn soft(&self, row: usize) -> Option<(f64, f64)> {
        self.model.layout.output_of(row).map(|output| (self.softness[output], self.model.give[output]))
    }

    /// `M`, which is the same at every step. It is worked out afresh at each call.
    pub fn matrix(&self) -> Matrix {
        let (layout, mut sweep) = (self.model.layout, Sweep::new(&self.model));
        let mut matrix = Matrix::zeros(layout.rows, layout.steps * layout.inputs);
        for (at, column) in matrix.as_mut_slice().chunks_exact_mut(layout.rows).enumerate() {
            sweep.impulse(&self.model, at / layout.inputs, at % layout.inputs, column);
        }
        matrix
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Outcome {
    /// How many iterations it took.
    pub iterations: u32,
    /// Whether the answer is the optimum.
    pub converged: bool,
}

/// Solves the programs of one model.
pub trait Solver: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// A solver for programs with the same [`Qp::matrix`] as this one.
    fn new(qp: &Qp) -> Self
    where
        Self: Sized;

    /// Leaves the answer in `values` and `multipliers`, within `iteration_limit` iterations.
    ///
    /// A multiplier is positive at an upper limit and negative at a lower one, and `w = -M' multipliers`. On entry they
    /// are a guess. The answer must depend on the arguments alone, so that a restored planner goes on identically.
    fn solve(
        &mut self,
        qp: &Qp,
        iteration_limit: u32,
        multipliers: &mut [f64],
        values: &mut [f64],
    ) -> Outcome;
}
