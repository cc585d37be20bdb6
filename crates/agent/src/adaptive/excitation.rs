//! How much noise to add to the actions. It is always sized by what it costs.

use super::scales::Scales;
use super::{Belief, Workspace};
use crate::station::Station;
use dolqr_core::dense::{cholesky, invert_lower};
use dolqr_core::{Cost, Matrix};
use dolqr_sysid::{Estimate, Exploration};
use serde::{Deserialize, Serialize};

/// The largest share of the average cost that excitation may add.
const LARGEST_SHARE: f64 = 0.5;

/// How much data are worth at present.
#[derive(Clone, Copy)]
pub(super) enum Need {
    /// They only refine the gain.
    Refining,
    /// No better gain can be certified without more.
    Certifying,
    /// An excitation that started from almost nothing does not yet show what the inputs do.
    Growing,
}

/// Sets the factor of the covariance `share (J / k) H^-1`, which adds `share J` to the cost of a step.
///
/// `H` is taken at the upper end of what the data allow, so a small excitation grows only as fast
/// as its effect is measured. False if `H` is singular.
pub(super) fn resize(
    factor: &mut Matrix,
    first: &FirstExcitation,
    scales: &Scales,
    belief: &Belief,
    need: Need,
    workspace: &mut Workspace,
) -> bool {
    let (d, k) = (belief.dynamics.states(), belief.dynamics.inputs());
    // With `N` samples at this share, the error in `B` costs `sensitivity k^2 / (N share)` of `J`.
    // The first root minimises the sum of that and the share itself over time.
    let optimal = k as f64 * (0.5 * scales.sensitivity / belief.samples).sqrt();
    let generous = ((d * k) as f64 / belief.samples).sqrt();
    let least = match need {
        Need::Refining => 0.1 * generous,
        Need::Certifying => generous,
        // `H` is then mostly doubt, so the share is far above the true cost, and sets the rate of growth.
        Need::Growing => LARGEST_SHARE,
    };
    // The sensitivity of a nearly marginal model can be wild, hence the upper bound.
    let share = optimal.max(least).min(10.0 * generous).min(LARGEST_SHARE);

    let [upper, inverse, _] = &mut workspace.small;
    upper.zip_zip_apply(&scales.curvature, &belief.uncertainty.view((d, d), (k, k)), |out, h, g| {
        *out = h / scales.average_cost + g
    });
    // An input that costs nothing and does nothing would be excited ever harder, until it overflowed.
    for (j, variance) in first.variances.iter().enumerate().filter(|(_, variance)| **variance > 0.0) {
        upper[(j, j)] += 1e-24 / variance;
    }
    if !cholesky(upper) {
        return false;
    }
    invert_lower(inverse, upper);
    factor.tr_copy_from(inverse);
    *factor *= (share / k as f64).sqrt();
    true
}

/// By how much the estimate's uncertainty is too small, because the excitation is growing fast.
///
/// What is known of `B` then comes from the last few steps, whose samples have crossed only a few
/// links, and not from as many agents as the data as a whole.
pub(super) fn freshness_penalty(factor: &Matrix, estimate: &Estimate) -> f64 {
    let (d, k) = (estimate.dynamics.states(), estimate.dynamics.inputs());
    let agents = estimate.samples / estimate.weight;
    let doubt = estimate.uncertainty.view((d, d), (k, k));
    // For each column of the factor, the part by which one more step adds to what is known.
    let growth = |column: &[f64]| {
        (0..k * k).map(|at| column[at / k] * doubt[(at / k, at % k)] * column[at % k]).sum::<f64>() * agents
    };
    let fastest = factor.as_slice().chunks_exact(k).map(growth).fold(0.0, f64::max);
    (agents / (1.0 + fastest.recip())).max(1.0)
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
    /// Those last used.
    variances: Vec<f64>,
    /// Steps after which every input had some excitation.
    active_steps: u32,
    over: bool,
}

impl FirstExcitation {
    pub(super) fn new(inputs: usize) -> Self {
        Self {
            cost: 0.0,
            feedback: vec![0.0; inputs],
            count: 0.0,
            variances: vec![0.0; inputs],
            active_steps: 0,
            over: false,
        }
    }

    pub(super) fn is_over(&self) -> bool {
        self.over
    }

    /// Whether the data show its effect yet. A model fitted earlier knows nothing of `B`, and an
    /// excitation that grew from that would start from zero.
    pub(super) fn has_acted(&self) -> bool {
        self.active_steps >= 3
    }

    /// Whether `K0` leaves an input unused, so that its excitation had to start from almost nothing.
    pub(super) fn was_blind(&self) -> bool {
        self.feedback.contains(&0.0)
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
                (true, true) => 0.05 * feedback.clamp(1e-12 * affordable, affordable),
                (true, false) => 1e-8 * affordable,
                (false, true) => 0.05 * feedback,
                // Nothing gives this input a scale, so it starts from almost nothing.
                (false, false) => 1e-12 * self.cost,
            };
            self.variances[j] = variance / self.count.max(1.0);
            law.factor[(j, j)] = self.variances[j].sqrt();
        }
        let active = self.variances.iter().all(|variance| *variance > 0.0);
        self.active_steps = self.active_steps.saturating_add(u32::from(active));
    }
}
