use dolqr_core::dense::{add_product, view};
use dolqr_core::scratch::{Scratch, congruent, times, transposed};
use dolqr_core::{Dynamics, Matrix};
use dolqr_sdp::{FeasibleSet, Problem};

/// How much more a change of the gain counts than the change of the state's covariance that it causes.
///
/// On a slow plant the second is far larger, and would hold the gain back if they counted alike.
const INPUT_EMPHASIS: f64 = 10.0;

/// Where a scaled step starts, and the scales there. All matrices are in the plant's own units.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    /// The gain `K`.
    pub gain: &'a Matrix,
    /// `F = A + B K`, stable.
    pub closed_loop: &'a Matrix,
    /// `B`.
    pub input_matrix: &'a Matrix,
    /// `W`.
    pub noise: &'a Matrix,
    /// `X = F X F' + W`.
    pub covariance: &'a Matrix,
    /// `H = R + B'PB`.
    pub curvature: &'a Matrix,
    /// The average cost `J = tr(P W)`.
    pub average_cost: f64,
}

/// A projected gradient step on the SDP, in coordinates where the current steady state is `diag(I, 0)`.
///
/// States are scaled by the Cholesky factor of `X`, and the departure `u - K x` by that of `J H^-1 / d`.
/// There the cost has the same curvature in every direction of the gain, so one dimensionless rate
/// suits every plant: a step of rate `r` goes about `r / (1 + r)` of the way to the optimal gain.
///
/// Each step starts cold, so its result does not depend on the steps before it.
#[derive(Debug, Clone)]
pub struct ScaledDescent {
    problem: Problem,
    /// `x~ = state_inverse x` and `u = K x + input_map' u~`.
    state_inverse: Scratch,
    input_map: Scratch,
}

impl ScaledDescent {
    /// Room for a plant of this shape. Fails if the shape is out of range.
    pub fn new(states: usize, inputs: usize) -> dolqr_sdp::Result<Self> {
        let (d, k) = (states, inputs);
        let dynamics = Dynamics::new(Matrix::zeros(d, d), Matrix::zeros(d, k))?;
        let problem = Problem::new(FeasibleSet::new(dynamics, &Matrix::identity(d, d), f64::INFINITY)?);
        Ok(Self { problem, state_inverse: Scratch::zeros(d, d), input_map: Scratch::zeros(k, k) })
    }

    /// The numbers of states and inputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.state_inverse.nrows(), self.input_map.nrows())
    }

    /// Stages a step against `gradient`, the weights on `(x, u)`. False if `X` or `H` is singular, or `J` is zero.
    pub fn stage(&mut self, frame: Frame<'_>, gradient: &Matrix, rate: f64) -> bool {
        /// What rounding may have taken from a diagonal entry of `X` or `H`, relative to it.
        const ROUNDING: f64 = 1e-11;
        let (d, k) = self.shape();
        let unit_step = INPUT_EMPHASIS.powi(2) * d as f64 / frame.average_cost;
        let factors = [Scratch::of(frame.covariance), Scratch::of(frame.curvature).scaled(unit_step)];
        let [Some(state_map), Some(input_factor)] = factors.map(|matrix| matrix.factor(ROUNDING)) else {
            return false;
        };
        self.state_inverse = Scratch::identity(d).whitened(&state_map);
        self.input_map = Scratch::identity(k).whitened(&input_factor);

        let Self { problem, state_inverse, input_map } = self;
        problem.forget();
        problem.recenter(|dynamics, noise| {
            let (a, b) = dynamics.parts_mut();
            a.copy_from(&*times(times(&*state_inverse, frame.closed_loop), &state_map));
            b.copy_from(&*times(times(&*state_inverse, frame.input_matrix), transposed(input_map)));
            noise.copy_from(&*congruent(&*state_inverse, frame.noise));
        });

        // `(x, u) = change (x~, u~)`.
        let mut change = Scratch::zeros(d + k, d + k);
        change.view_mut((0, 0), (d, d)).copy_from(&*state_map);
        change.view_mut((d, 0), (k, d)).copy_from(&*times(frame.gain, &state_map));
        change.view_mut((d, d), (k, k)).tr_copy_from(&**input_map);
        let point = problem.stage().0;
        point.copy_from(&*congruent(transposed(&change), gradient).scaled(-rate * unit_step));
        (0..d).for_each(|i| point[(i, i)] += 1.0);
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
        let departure = times(self.problem.policy().gain(), &self.state_inverse);
        add_product(gain, transposed(&self.input_map), view(&departure));
        Ok(report)
    }
}
