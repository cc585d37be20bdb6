//! How much noise to add to the actions. It is always sized by what it costs.

use super::scales::Scales;
use super::{Belief, Workspace};
use crate::station::Station;
use dolqr_core::dense::{cholesky, invert_lower};
use dolqr_core::{Cost, Matrix};
use dolqr_sysid::Exploration;
use serde::{Deserialize, Serialize};

/// The largest share of the average cost that excitation may add.
const LARGEST_SHARE: f64 = 0.5;

/// Sets the factor of the covariance `share (J / k) H^-1`, which adds `share J` to the cost of a step.
///
/// `H` is taken at the upper end of what the data allow, so a small excitation grows only as fast
/// as its effect is measured. False if `H` is singular.
pub(super) fn resize(
    factor: &mut Matrix,
    scales: &Scales,
    belief: &Belief,
    lagging: bool,
    workspace: &mut Workspace,
) -> bool {
    let (d, k) = (belief.dynamics.states(), belief.dynamics.inputs());
    // With `N` samples at this share, the error in `B` costs `sensitivity k^2 / (N share)` of `J`.
    // The first root minimises the sum of that and the share itself over time.
    let optimal = k as f64 * (0.5 * scales.sensitivity / belief.samples).sqrt();
    // While no better gain can be certified, data are worth more than that.
    let generous = ((d * k) as f64 / belief.samples).sqrt();
    let least = if lagging || !scales.are_informed() { generous } else { 0.1 * generous };
    // The sensitivity of a nearly marginal model can be wild, hence the upper bound.
    let share = optimal.max(least).min(10.0 * generous).min(LARGEST_SHARE);

    let [upper, inverse] = &mut workspace.small;
    upper.zip_zip_apply(&scales.curvature, &belief.uncertainty.view((d, d), (k, k)), |out, h, g| {
        *out = h / scales.average_cost + g
    });
    if !cholesky(upper) {
        return false;
    }
    invert_lower(inverse, upper);
    factor.tr_copy_from(inverse);
    *factor *= (share / k as f64).sqrt();
    true
}

/// The excitation before there is a model, when the effect of an input is still unknown.
///
/// Each input gets a small fraction of the lesser of two sizes: that at which it alone would cost
/// as much as a step has so far, and that at which `K0` uses it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct FirstExcitation {
    /// Sums of the cost, and of each squared feedback term.
    cost: f64,
    feedback: Vec<f64>,
    count: f64,
    /// Steps after which every input had some excitation.
    active_steps: u32,
    over: bool,
}

impl FirstExcitation {
    pub(super) fn new(inputs: usize) -> Self {
        Self { cost: 0.0, feedback: vec![0.0; inputs], count: 0.0, active_steps: 0, over: false }
    }

    pub(super) fn is_over(&self) -> bool {
        self.over
    }

    /// Whether the data show its effect yet. A model fitted earlier knows nothing of `B`, and an
    /// excitation that grew from that would start from zero.
    pub(super) fn has_acted(&self) -> bool {
        self.active_steps >= 3
    }

    pub(super) fn end(&mut self) {
        self.over = true;
    }

    pub(super) fn adjust(&mut self, law: &mut Exploration, stations: &[Station], cost: &Cost) {
        for (state, _) in stations.iter().filter(|station| station.acted).map(Station::current) {
            self.count += 1.0;
            self.cost += dolqr_core::dense::quadratic(cost.state(), state);
            for (j, sum) in self.feedback.iter_mut().enumerate() {
                let term = law.gain.row(j).iter().zip(state).map(|(gain, x)| gain * x).sum::<f64>().powi(2);
                *sum += term;
                self.cost += cost.input()[(j, j)] * term;
            }
        }
        for (j, feedback) in self.feedback.iter().enumerate() {
            let affordable = self.cost / (self.feedback.len() as f64 * cost.input()[(j, j)]);
            let variance = match (affordable > 0.0 && affordable.is_finite(), *feedback > 0.0) {
                (true, true) => 0.05 * affordable.min(*feedback),
                (true, false) => 1e-6 * affordable,
                (false, true) => 0.05 * feedback,
                // Nothing gives this input a scale, so it starts from almost nothing.
                (false, false) => 1e-20 * self.cost,
            };
            law.factor[(j, j)] = (variance / self.count.max(1.0)).sqrt();
        }
        let active = (0..self.feedback.len()).all(|j| law.factor[(j, j)] > 0.0);
        self.active_steps = self.active_steps.saturating_add(u32::from(active));
    }
}
