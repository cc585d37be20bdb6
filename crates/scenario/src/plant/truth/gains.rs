//! The stability of a plant under a linear law.

use dolqr_core::{Compensator, Dynamics, Matrix, matrix};

/// The gains of a [`Law`](dolqr_agent::Law).
#[derive(Debug, Clone, Copy)]
pub struct Gains<'a> {
    /// On the newest measurement first. It must not be empty.
    pub measurements: &'a [Matrix],
    /// On the previous action first.
    pub actions: &'a [Matrix],
    /// A fallback that runs on the measurements, and the gain on its state.
    pub fallback: Option<(&'a Compensator, &'a Matrix)>,
}

impl<'a> Gains<'a> {
    /// Those of the fallback itself.
    pub fn of(fallback: &'a Compensator) -> Self {
        let measurements = std::slice::from_ref(fallback.d());
        Self {
            measurements,
            actions: &[],
            fallback: (fallback.order() > 0).then_some((fallback, fallback.c())),
        }
    }

    /// The spectral radius of the loop, without limits. With no `sensor`, the state is measured.
    pub fn radius(self, dynamics: &Dynamics, sensor: Option<&Matrix>, delay: usize) -> f64 {
        let on_states = |gain: &Matrix| sensor.map_or_else(|| gain.clone(), |sensor| gain * sensor);
        // The fallback's state counts as more of the plant's.
        let ((n, k), order) =
            (dynamics.b().shape(), self.fallback.map_or(0, |(fallback, _)| fallback.order()));
        let mut a = dynamics.a().clone().resize(n + order, n + order, 0.0);
        let mut states: Vec<_> =
            self.measurements.iter().map(|gain| on_states(gain).resize(k, n + order, 0.0)).collect();
        if let Some((fallback, gain)) = self.fallback {
            a.view_mut((n, 0), (order, n)).copy_from(&on_states(fallback.b()));
            a.view_mut((n, n), (order, order)).copy_from(fallback.a());
            states[0].columns_mut(n, order).copy_from(gain);
        }
        loop_radius(&a, &dynamics.b().clone().resize(n + order, k, 0.0), delay, &states, self.actions)
    }
}

/// The spectral radius of `x[t + 1] = A x[t] + B u[t - delay]` under the law
/// `u[t] = sum_i states[i] x[t - i] + sum_j actions[j] u[t - 1 - j]`. `states` must not be empty.
fn loop_radius(a: &Matrix, b: &Matrix, delay: usize, states: &[Matrix], actions: &[Matrix]) -> f64 {
    let (n, k) = b.shape();
    // The loop's state is the states that the law sees, and then the actions that it or the plant does.
    let (first_action, kept) = (n * states.len(), delay.max(actions.len()));
    let size = first_action + k * kept;
    let mut law = Matrix::zeros(k, size);
    states.iter().enumerate().for_each(|(lag, gain)| law.columns_mut(n * lag, n).copy_from(gain));
    for (lag, gain) in actions.iter().enumerate() {
        law.columns_mut(first_action + k * lag, k).copy_from(gain);
    }
    let mut closed = Matrix::zeros(size, size);
    match delay.checked_sub(1) {
        None => closed.rows_mut(0, n).copy_from(&(b * &law)),
        Some(lag) => closed.view_mut((0, first_action + k * lag), (n, k)).copy_from(b),
    }
    closed.view_mut((0, 0), (n, n)).zip_apply(a, |entry, own| *entry += own);
    (n..first_action).for_each(|row| closed[(row, row - n)] = 1.0);
    if kept > 0 {
        closed.rows_mut(first_action, k).copy_from(&law);
    }
    (first_action + k..size).for_each(|row| closed[(row, row - k)] = 1.0);
    matrix::spectral_radius(&closed)
}

/// An integrator that the loop does not close leaves a radius of 1, give or take rounding.
const ROUNDING: f64 = 1e-12;

/// Whether a loop of this spectral radius is stable.
pub(crate) fn holds(radius: f64) -> bool {
    radius < 1.0 - ROUNDING
}
