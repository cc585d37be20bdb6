use dolqr_core::dense::add_block;
use dolqr_core::{Cost, Matrix, Neighborhood};
use dolqr_sdp::{FeasibleSet, Policy, Problem};
use serde::{Deserialize, Serialize};

/// One agent's iterate of `Sigma_i <- project(sum_j P_ji Sigma_j - eta diag(Q_i, R_i))`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Descent {
    problem: Problem,
    step_size: f64,
    started: bool,
}

impl Descent {
    /// Stages the projection of `[I; K0] W [I; K0]'`, a first point that all agents have in common.
    ///
    /// Fails unless `initial_gain` is `k x d`.
    pub fn new(set: FeasibleSet, initial_gain: &Matrix, step_size: f64) -> dolqr_sdp::Result<Self> {
        let (d, k) = (set.dynamics().states(), set.dynamics().inputs());
        dolqr_core::matrix::check("K0", initial_gain, k, d)?;
        let mut lift = Matrix::identity(d + k, d);
        lift.rows_mut(d, k).copy_from(initial_gain);
        let first = &lift * set.noise() * lift.transpose();
        let mut problem = Problem::new(set);
        problem.set_point(&first)?;
        Ok(Self { problem, step_size, started: false })
    }

    /// Stages the next projection. `heard(slot)` is the iterate of the neighbour `links[slot]`.
    ///
    /// `cost` must have the model's shape. Until the first point has been projected, it stays staged.
    #[inline]
    pub fn stage<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        cost: &Cost,
    ) {
        if !self.started {
            return;
        }
        let (d, k) = (cost.state().nrows(), cost.input().nrows());
        let (point, own) = self.problem.stage();
        let (point, own) = (point.as_mut_slice(), own.as_slice());
        neighborhood.mix(point, own, heard);
        add_block(point, d + k, -self.step_size, cost.state());
        add_block(&mut point[d * (d + k + 1)..], d + k, -self.step_size, cost.input());
    }

    /// The staged projection.
    #[inline]
    pub fn problem_mut(&mut self) -> &mut Problem {
        &mut self.problem
    }

    /// The last projection.
    #[inline]
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Takes in the projection. If it failed, the iterate stays where it was.
    #[inline]
    pub fn finish(&mut self) -> dolqr_sdp::Result<dolqr_sdp::Report> {
        self.problem.outcome().inspect(|_| self.started = true)
    }

    /// `Sigma_i` and its policy, once a projection has succeeded.
    #[inline]
    pub fn iterate(&self) -> Option<(&Matrix, &Policy)> {
        self.started.then(|| (self.problem.solution(), self.problem.policy()))
    }
}
