//! The few numbers that give the cost its scale, and on which the agents must agree.
//!
//! They are `H = R + B'PB`, `J = tr(P W)` and a sensitivity, where `P` is the value matrix of the
//! gain in use. Each agent computes its own from its mean cost. The first two are linear in the
//! cost, so averaging them gives the network's, and no agent sends a `Q` or an `R`.

use super::{Belief, Workspace};
use dolqr_core::dense::{add_product, add_scaled, cholesky, product, solve_factored, symmetrize, view};
use dolqr_core::{Cost, Matrix};
use serde::{Deserialize, Serialize};

/// The shared vector starts with its total weight, `J` and `J` times the sensitivity. `H` follows,
/// and then the part of its diagonal that is due to the error in `B`.
const HEADER: usize = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Scales {
    shared: Vec<f64>,
    informed: bool,
    /// Whether the error in `B` is still a noticeable part of the shared `H`.
    pub(super) noisy: bool,
    /// `H`.
    pub(super) curvature: Matrix,
    /// `J`.
    pub(super) average_cost: f64,
    /// `tr(P F X F' P W) / J^2`, which says how much an error in `B` costs.
    pub(super) sensitivity: f64,
}

impl Scales {
    pub(super) fn new(inputs: usize) -> Self {
        let curvature = Matrix::zeros(inputs, inputs);
        Self {
            shared: vec![0.0; HEADER + curvature.len() + inputs],
            informed: false,
            noisy: false,
            curvature,
            average_cost: 0.0,
            sensitivity: 0.0,
        }
    }

    pub(super) fn shared(&self) -> &[f64] {
        &self.shared
    }

    pub(super) fn shared_mut(&mut self) -> &mut [f64] {
        &mut self.shared
    }

    /// Whether `H` has come to reflect the plant more than the error in `B`.
    pub(super) fn are_informed(&self) -> bool {
        self.informed
    }

    /// Whether the shared average has enough weight to go by.
    pub(super) fn are_established(&self) -> bool {
        self.shared[0] > 0.5
    }

    /// Updates the scales, from the steady state of `gain` in the workspace. False if there are none yet.
    ///
    /// The agent's own enter the shared average with the weight `rate`. Until they are informed it
    /// uses them but keeps them to itself, as they may be too large by orders of magnitude.
    pub(super) fn measure(
        &mut self,
        belief: &Belief,
        gain: &Matrix,
        cost: &Cost,
        rate: f64,
        workspace: &mut Workspace,
    ) -> bool {
        let Workspace {
            lyapunov,
            closed_loop,
            input_matrix,
            covariance,
            square: [value, left, right],
            wide,
            small: [factor, doubt, relative],
            ..
        } = workspace;
        let (k, d) = gain.shape();
        value.copy_from(cost.state());
        product(wide, view(cost.input()), view(gain));
        add_product(value, view(gain).transpose(), view(wide));
        if !lyapunov.solve_transposed(closed_loop, value) {
            return false;
        }
        self.average_cost = value.dot(&belief.noise).max(0.0);
        self.curvature.copy_from(cost.input());
        product(wide, view(input_matrix).transpose(), view(value));
        add_product(&mut self.curvature, view(wide), view(input_matrix));
        // `F X F' = X - W`.
        product(left, view(value), view(&belief.noise));
        product(right, view(value), view(covariance));
        *right -= &*left;
        self.sensitivity = if self.average_cost > 0.0 {
            left.tr_dot(right).max(0.0) / self.average_cost.powi(2)
        } else {
            0.0
        };

        // On average the error in `B` adds `J G_uu` to `H`. A trace of it keeps `H` definite.
        doubt.zip_apply(&belief.uncertainty.view((d, d), (k, k)), |out, g| *out = g * self.average_cost);
        add_scaled(self.curvature.as_mut_slice(), 1e-3, doubt.as_slice());
        (0..k).for_each(|i| self.curvature[(i, i)] *= 1.0 + 1e-10);
        symmetrize(&mut self.curvature);
        if !self.informed {
            factor.copy_from(&self.curvature);
            relative.copy_from(doubt);
            let factored = cholesky(factor);
            if factored {
                solve_factored(factor, relative.as_mut_slice());
            }
            // An agent whose own cost is degenerate cannot tell, and follows its neighbours.
            self.informed = (factored && relative.trace() < 0.25 * k as f64) || self.are_established();
        }
        if self.informed {
            self.share(doubt, rate);
        }
        self.average_cost > 0.0
    }

    fn share(&mut self, doubt: &Matrix, rate: f64) {
        // The average is read before the agent's own scales enter it, if it has some weight by then.
        // Otherwise an agent with large costs would see a large scale, and its steps would count less.
        let established = self.are_established();
        let exchange = |shared: &mut f64, own: f64| {
            let before = *shared;
            *shared += rate * (own - before);
            if established { before } else { *shared }
        };
        let weight = exchange(&mut self.shared[0], 1.0);
        let cost = exchange(&mut self.shared[1], self.average_cost);
        let sensitivity = exchange(&mut self.shared[2], self.average_cost * self.sensitivity);
        self.average_cost = cost / weight;
        self.sensitivity = if cost > 0.0 { sensitivity / cost } else { 0.0 };
        let (curvature, doubts) = self.shared[HEADER..].split_at_mut(self.curvature.len());
        for (own, shared) in self.curvature.iter_mut().zip(curvature) {
            *own = exchange(shared, *own) / weight;
        }
        self.noisy = false;
        for (i, shared) in doubts.iter_mut().enumerate() {
            self.noisy |= exchange(shared, doubt[(i, i)]) / weight > 0.05 * self.curvature[(i, i)];
        }
    }
}
