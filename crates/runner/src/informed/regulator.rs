//! The optimal law for one plant and one cost, were the state known and the action at once in effect.

use super::solve;
use dolqr_core::dense::add_applied;
use dolqr_core::{Cost, Matrix, lqr};
use dolqr_scenario::Condition;

/// `plant.disturbance` is looked at until its weight has fallen to this share, or for this many steps.
const FADED: f64 = 1e-4;
const LONGEST_PREVIEW: usize = 2000;

/// With `F = A + B K` and `H = R + B'PB`, a push `e[j]` on the state that comes in `j` steps is best met
/// by the action `-H^-1 B' F'^j P e[j]`. Each gain here is a sum of such terms.
pub(super) struct Regulator {
    /// `K`.
    pub(super) on_state: Matrix,
    /// For a push that fades by the noise's correlation.
    on_noise: Matrix,
    /// For one that stays.
    on_offset: Matrix,
    on_target: Matrix,
    /// The terms themselves; empty if the plant has no `disturbance`.
    preview: Vec<Matrix>,
}

impl Regulator {
    /// `cost` is on `outputs x`. `None` if no gain that stabilises is optimal.
    pub(super) fn new(plant: &Condition, outputs: &Matrix, cost: &Cost) -> Option<Self> {
        let (dynamics, pull) = (&plant.dynamics, outputs.tr_mul(cost.state()));
        let optimum = lqr(dynamics, &Cost::new(&pull * outputs, cost.input().clone()).ok()?).ok()?;
        let (input, value, n) = (dynamics.b(), &optimum.value, dynamics.states());
        let response = -solve(&(cost.input() + input.tr_mul(value) * input), &input.transpose())?;
        let adjoint = dynamics.closed_loop(&optimum.gain).ok()?.transpose();
        let summed = |fading: f64, right: &Matrix| {
            Some(&response * (Matrix::identity(n, n) - &adjoint * fading).lu().solve(right)?)
        };
        let powers = std::iter::successors(Some(response.clone()), |power| Some(power * &adjoint));
        let terms = powers.take_while(|power| power.amax() > FADED * response.amax());
        let steps = if plant.disturbance.is_some() { LONGEST_PREVIEW } else { 0 };
        Some(Self {
            on_noise: summed(plant.correlation, value)?,
            on_offset: summed(1.0, value)?,
            on_target: -summed(1.0, &pull)?,
            preview: terms.take(steps).map(|power| power * value).collect(),
            on_state: optimum.gain,
        })
    }

    /// Adds the action for this `x`, `w`, offset and target.
    pub(super) fn act(
        &self,
        [state, noise, offset]: [&[f64]; 3],
        target: Option<&[f64]>,
        action: &mut [f64],
    ) {
        add_applied(action, &self.on_state, state);
        add_applied(action, &self.on_noise, noise);
        add_applied(action, &self.on_offset, offset);
        target.into_iter().for_each(|target| add_applied(action, &self.on_target, target));
    }

    /// Adds the action for the plant's `disturbance` from `step` on. `room` holds a state.
    pub(super) fn meet_disturbance(
        &self,
        plant: &Condition,
        step: u64,
        room: &mut [f64],
        action: &mut [f64],
    ) {
        let Some(signal) = &plant.disturbance else { return };
        for (step, gain) in (step..).zip(&self.preview) {
            room.fill(0.0);
            signal.add_to(room, step);
            add_applied(action, gain, room);
        }
    }
}
