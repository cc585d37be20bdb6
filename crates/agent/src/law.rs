pub use dolqr_commission::{Export, FrozenLaw, Margins, Snapshot, write_files};
use dolqr_core::dense::add_scaled;
use dolqr_core::{Compensator, Matrix};

/// The whole control law, before excitation and limits:
///
/// ```text
/// u[t] = sum_i measurements[i] y[t - i] + sum_j actions[j] u[t - 1 - j] + fallback_state x[t] + bias
/// ```
///
/// where each `u` of the past is the action that was applied, and `x` is the state of the fallback.
/// [`Agent::snapshot`](crate::Agent::snapshot) gives it as a [`FrozenLaw`], which runs on its own.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Law {
    /// `k x d` gains, on the newest measurement first. There is always that one.
    pub measurements: Vec<Matrix>,
    /// `k x k` gains, on the previous action first.
    pub actions: Vec<Matrix>,
    /// For the present target.
    pub bias: Vec<f64>,
    /// The `k x order` gain on the state of the fallback, if that has one and the law uses it.
    pub fallback_state: Option<Matrix>,
}

impl Law {
    /// `u = gain (y - target)`.
    pub(crate) fn plain(gain: &Matrix, target: &[f64]) -> Self {
        let mut bias = vec![0.0; gain.nrows()];
        apply_about(&mut bias, gain, &vec![0.0; target.len()], target);
        Self { measurements: vec![gain.clone()], actions: Vec::new(), bias, fallback_state: None }
    }

    pub(crate) fn of_fallback(fallback: &Compensator, target: &[f64]) -> Self {
        let fallback_state = (fallback.order() > 0).then(|| fallback.c().clone());
        let mut law = Self { fallback_state, ..Self::plain(fallback.d(), target) };
        fallback.rest().inspect(|rest| add_scaled(&mut law.bias, 1.0, rest));
        law
    }
}

/// `action = gain (state - target)`.
#[inline]
pub(crate) fn apply_about(action: &mut [f64], gain: &Matrix, state: &[f64], target: &[f64]) {
    action.fill(0.0);
    for (column, (value, wanted)) in gain.as_slice().chunks_exact(action.len()).zip(state.iter().zip(target))
    {
        add_scaled(action, value - wanted, column);
    }
}
