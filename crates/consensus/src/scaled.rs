use dolqr_core::dense::{add_product, cholesky, gemm, invert_lower, product, symmetrize, view, view_mut};
use dolqr_core::{Cost, Dynamics, Matrix};
use dolqr_sdp::{FeasibleSet, Problem};
use serde::{Deserialize, Serialize};

/// How much more a change of the gain counts than the change of the state's covariance that it causes.
///
/// On a slow plant the second is far larger, and would hold the gain back if they counted alike.
const INPUT_EMPHASIS: f64 = 10.0;

/// Where a scaled step starts, and the scales there. All matrices are in the plant's own units.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    /// The gain `K`, after averaging with the neighbours.
    pub gain: &'a Matrix,
    /// `F = A + B K`, stable.
    pub closed_loop: &'a Matrix,
    /// `B`.
    pub input_matrix: &'a Matrix,
    /// `W`.
    pub noise: &'a Matrix,
    /// `X = F X F' + W`.
    pub covariance: &'a Matrix,
    /// `H = R + B'PB`, on which the agents must nearly agree.
    pub curvature: &'a Matrix,
    /// The average cost `J = tr(P W)`, on which they must too.
    pub average_cost: f64,
}

/// A projected gradient step on the SDP, in coordinates where the current steady state is `diag(I, 0)`.
///
/// States are scaled by the Cholesky factor of `X`, and the departure `u - K x` by that of `J H^-1 / d`.
/// There the cost has the same curvature in every direction of the gain, so one dimensionless rate
/// suits every plant: a step of rate `r` goes about `r / (1 + r)` of the way to the optimal gain.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ScaledDescent {
    problem: Problem,
    /// `x = state_map x~` and `u = K x + input_map' u~`.
    state_map: Matrix,
    state_inverse: Matrix,
    input_map: Matrix,
    square: Matrix,
    wide: [Matrix; 2],
    small: Matrix,
}

impl ScaledDescent {
    /// Room for a plant of this shape. Fails if the shape is out of range.
    pub fn new(states: usize, inputs: usize) -> dolqr_sdp::Result<Self> {
        let (d, k) = (states, inputs);
        let square = || Matrix::zeros(d, d);
        let set = FeasibleSet::new(
            Dynamics::new(square(), Matrix::zeros(d, k))?,
            &Matrix::identity(d, d),
            f64::INFINITY,
        )?;
        Ok(Self {
            problem: Problem::new(set),
            state_map: square(),
            state_inverse: square(),
            input_map: Matrix::zeros(k, k),
            square: square(),
            wide: [Matrix::zeros(k, d), Matrix::zeros(k, d)],
            small: Matrix::zeros(k, k),
        })
    }

    /// Stages a step against `cost`. False if `X` or `H` is singular, or `J` is zero.
    pub fn stage(&mut self, frame: Frame<'_>, cost: &Cost, rate: f64) -> bool {
        let Self { problem, state_map, state_inverse, input_map, square, wide: [feedback, weighted], small } =
            self;
        let d = frame.gain.ncols();
        let step_size = rate * INPUT_EMPHASIS.powi(2) * d as f64 / frame.average_cost;
        state_map.copy_from(frame.covariance);
        small.zip_apply(frame.curvature, |out, h| *out = h * step_size / rate);
        if !(cholesky(state_map) && cholesky(small)) {
            return false;
        }
        invert_lower(state_inverse, state_map);
        invert_lower(input_map, small);
        problem.recenter(|dynamics, noise| {
            let (a, b) = dynamics.parts_mut();
            product(square, view(state_inverse), view(frame.closed_loop));
            product(a, view(square), view(state_map));
            product(weighted, view(input_map), view(frame.input_matrix).transpose());
            product(b, view(state_inverse), view(weighted).transpose());
            product(square, view(state_inverse), view(frame.noise));
            product(noise, view(square), view(state_inverse).transpose());
            symmetrize(noise);
        });

        product(feedback, view(frame.gain), view(state_map));
        product(weighted, view(cost.input()), view(feedback));
        product(square, view(cost.state()), view(state_map));
        product(small, view(input_map), view(cost.input()));
        let point = problem.stage().0;
        let (mut xx, mut xu, mut ux, uu) = view_mut(point).split_at_mut(d, d);
        gemm(xx.as_mut(), false, view(state_map).transpose(), view(square), -step_size);
        gemm(xx, true, view(feedback).transpose(), view(weighted), -step_size);
        gemm(ux.as_mut(), false, view(input_map), view(weighted), -step_size);
        xu.copy_from(ux.transpose());
        gemm(uu, false, view(small), view(input_map).transpose(), -step_size);
        (0..d).for_each(|i| point[(i, i)] += 1.0);
        symmetrize(point);
        true
    }

    /// The staged projection.
    pub fn problem_mut(&mut self) -> &mut Problem {
        &mut self.problem
    }

    /// The last projection.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Moves `gain`, which the step started from, to the gain of the projection.
    pub fn finish(&mut self, gain: &mut Matrix) -> dolqr_sdp::Result<dolqr_sdp::Report> {
        let report = self.problem.outcome()?;
        product(&mut self.wide[0], view(self.problem.policy().gain()), view(&self.state_inverse));
        add_product(gain, view(&self.input_map).transpose(), view(&self.wide[0]));
        Ok(report)
    }
}
