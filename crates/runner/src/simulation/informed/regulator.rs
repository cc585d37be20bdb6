//! The optimal law for one plant and one cost, were the state known and the action at once in effect.

use super::solve;
use dolqr_core::dense::add_applied;
use dolqr_core::{Cost, Dynamics, Matrix, Result, lqr};
use dolqr_scenario::Condition;

/// `plant.disturbance` is looked at until its weight has fallen to this share, or for this many steps.
const FADED: f64 = 1e-4;
const LONGEST_PREVIEW: usize = 2000;

/// With `F = A + B K` and `H = R + B'PB`, a push `e[j]` on the state that comes in `j` steps is best met
/// by the action `-H^-1 B' F'^j P e[j]`. Each gain here is a sum of such terms.
pub(super) struct Regulator {
    /// `K`.
    pub(super) on_state: Matrix,
    /// On the last action, if moves are charged.
    pub(super) on_last: Option<Matrix>,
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
        let (states, pull) = (plant.dynamics.states(), outputs.tr_mul(cost.state()));
        let (dynamics, cost) = &problem(&plant.dynamics, &pull * outputs, cost).ok()?;
        let (optimum, input, n) = (lqr(dynamics, cost).ok()?, dynamics.b(), dynamics.states());
        let response = -solve(&(cost.input() + input.tr_mul(&optimum.value) * input), &input.transpose())?;
        // Pushes and the target bear only on the plant's own states.
        let (value, pull) = (&optimum.value.columns(0, states).into_owned(), pull.resize_vertically(n, 0.0));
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
            on_state: optimum.gain.columns(0, states).into_owned(),
            on_last: (n > states)
                .then(|| optimum.gain.columns_range(states..) + Matrix::identity(n - states, n - states)),
        })
    }

    /// Adds the action for this `x`, `w`, offset, last action and target.
    pub(super) fn act(
        &self,
        [state, noise, offset, last]: [&[f64]; 4],
        target: Option<&[f64]>,
        action: &mut [f64],
    ) {
        add_applied(action, &self.on_state, state);
        self.on_last.iter().for_each(|gain| add_applied(action, gain, last));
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

/// The regulator's problem, with `on_states` in place of `Q`.
///
/// If moves are charged, its input is the move, and its state ends with the last action, on which `R` is charged.
fn problem(dynamics: &Dynamics, on_states: Matrix, cost: &Cost) -> Result<(Dynamics, Cost)> {
    let Some(moves) = cost.move_weight() else {
        return Ok((dynamics.clone(), Cost::new(on_states, cost.input().clone())?));
    };
    let (n, k) = dynamics.b().shape();
    let (mut a, mut weight) =
        (dynamics.stacked().resize_vertically(n + k, 0.0), on_states.resize(n + k, n + k, 0.0));
    a.view_mut((n, n), (k, k)).fill_with_identity();
    weight.view_mut((n, n), (k, k)).copy_from(cost.input());
    let b = a.columns(n, k).into_owned();
    Ok((Dynamics::new(a, b)?, Cost::new(weight, moves.clone())?))
}
