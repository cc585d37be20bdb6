//! How much noise to add to the actions.

use super::design::Design;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::{Scratch, transposed};
use dolqr_core::{Cost, Stream};
use dolqr_sysid::online::DECISIVE;

/// At step `t` it may cost `1 / sqrt(t)` of a step, which the guard's ledger pays for, and this share of what the gain saves.
const REINVESTED: f64 = 0.3;
/// A probe starts with this share of the mean square of its input...
const FIRST_PROBE: f64 = 0.05;
/// ...and grows with the square of the time in units of this many steps. That is slow enough to be felt through a dead time.
const PROBING_TIME: f64 = 15.0;
/// Where the fallback leaves an input alone, nothing tells its strength. Its probe rises from almost nothing,
/// with this power of the time, for four of those units.
const BLIND_POWER: i32 = 10;

/// Gaussian noise on the actions.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Excitation {
    /// A factor of its covariance.
    pub(crate) factor: Scratch,
    /// For each input, the user's harmless size or zero, and the user's largest standard deviation.
    pub(crate) scale: Vec<f64>,
    pub(crate) limit: Vec<f64>,
    /// Running means of the square of each input without its excitation, and of the cost of a step.
    pub(crate) effort: Vec<f64>,
    pub(crate) cost: f64,
}

impl Excitation {
    pub(crate) fn new(inputs: usize) -> Self {
        let zeros = vec![0.0; inputs];
        Self {
            factor: Scratch::zeros(inputs, inputs),
            scale: zeros.clone(),
            limit: vec![f64::MAX; inputs],
            effort: zeros,
            cost: 0.0,
        }
    }

    /// Takes the user's settings. A new scale counts from the next action.
    pub(super) fn configure(&mut self, scale: Option<&[f64]>, limit: Option<&[f64]>) {
        if let Some(scale) = scale.filter(|scale| *scale != self.scale) {
            self.scale.copy_from_slice(scale);
            self.factor =
                Scratch::from_fn(scale.len(), scale.len(), |i, j| if i == j { scale[i] } else { 0.0 });
        }
        limit.into_iter().for_each(|limit| self.limit.copy_from_slice(limit));
        self.keep_within_limits();
    }

    /// `rate` is this step's share in the running means.
    pub(super) fn add_to(&mut self, action: &mut [f64], stream: &mut Stream, rate: f64) {
        self.effort
            .iter_mut()
            .zip(&*action)
            .for_each(|(effort, action)| follow(effort, action * action, rate));
        for column in self.factor.as_slice().chunks_exact(action.len()) {
            add_scaled(action, stream.normal(), column);
        }
    }

    /// Makes it cost as much as the model's error does, which minimises their sum over time, within the allowance.
    pub(super) fn balance(&mut self, design: &Design, age: u64) {
        let (k, cost) = (self.effort.len(), design.cost.min(self.cost));
        let allowed = (cost / (age as f64).sqrt() + REINVESTED * design.saving).min(cost);
        let each = design.loss.min(allowed / k as f64);
        self.factor = Scratch::of(transposed(&Scratch::identity(k).whitened(&design.curvature_factor)))
            .scaled(each.sqrt());
    }

    /// Probes an input whose effect does not show yet, ever harder, as far as its weight in the cost allows.
    /// A fallback that `is_idle` gives it no scale.
    pub(super) fn probe(&mut self, input: usize, cost: &Cost, age: u64, is_idle: bool) {
        let (time, price) = (
            age as f64 / PROBING_TIME,
            cost.input()[(input, input)] + cost.move_weight().map_or(0.0, |s| s[(input, input)]),
        );
        let allowed = self.cost / (self.effort.len() as f64 * (age as f64).sqrt());
        let affordable = allowed / if price > 0.0 { price } else { cost.state().amax() };
        let spent =
            self.effort.iter().enumerate().map(|(j, effort)| effort * cost.input()[(j, j)]).sum::<f64>();
        let share = if price > 0.0 { spent / (self.effort.len() as f64 * price) } else { 0.0 };
        let variance = match (self.scale[input], if is_idle { 0.0 } else { self.effort[input].max(share) }) {
            (scale, _) if scale > 0.0 => scale * scale,
            // Once a gain has been played, the input's scale is about known.
            (_, 0.0) if self.effort[input] > 0.0 => {
                affordable.min(4.0 * self.factor.row(input).norm_squared().max(self.effort[input]))
            }
            (_, 0.0) => affordable * (0.25 * time).min(1.0).powi(BLIND_POWER),
            (_, effort) => (FIRST_PROBE * effort * (1.0 + time).powi(2)).min(allowed / price),
        };
        self.factor.row_mut(input).fill(0.0);
        self.factor[(input, input)] = if variance.is_finite() { variance.sqrt() } else { 0.0 };
    }

    pub(super) fn keep_within_limits(&mut self) {
        for (mut row, limit) in self.factor.row_iter_mut().zip(&self.limit) {
            let size = row.norm();
            if size > *limit {
                row *= limit / size;
            }
        }
    }
}

/// Moves a running mean towards a `value`, of which a wild one counts only as a merely rare one would.
pub(super) fn follow(mean: &mut f64, value: f64, rate: f64) {
    let value = if *mean > 0.0 { value.min(*mean * (2.0 * DECISIVE).powi(2)) } else { value };
    *mean += rate * (value - *mean);
}
