//! The law that the learner offers.

use crate::Law;
use dolqr_core::Matrix;
use dolqr_core::dense::{add_applied, add_scaled};
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::{History, Layout, Structure};

/// `u = gain stack + bias (1, target)`.
#[derive(Debug, Clone)]
pub(crate) struct Feedback {
    pub(crate) structure: Structure,
    pub(crate) gain: Scratch,
    pub(crate) bias: Scratch,
    /// The gain's first `d` columns.
    pub(crate) newest: Scratch,
}

impl Feedback {
    /// With no `bias`, the gain on the newest measurement acts on its distance from the target.
    pub(crate) fn new(layout: &Layout, structure: Structure, gain: Scratch, bias: Option<Scratch>) -> Self {
        let (d, k) = (layout.states, layout.inputs);
        let about_target = || Scratch::from_fn(k, 1 + d, |i, j| if j == 0 { 0.0 } else { -gain[(i, j - 1)] });
        let (bias, newest) = (bias.unwrap_or_else(about_target), Scratch::from_fn(k, d, |i, j| gain[(i, j)]));
        Self { structure, gain, bias, newest }
    }

    pub(crate) fn plain(layout: &Layout, gain: &Matrix) -> Self {
        Self::new(layout, Structure::default(), Scratch::of(gain), None)
    }

    pub(super) fn newest(&self) -> &Matrix {
        &self.newest
    }

    pub(super) fn act(&self, layout: &Layout, history: &History, target: &[f64], action: &mut [f64]) {
        self.write_bias(target, action);
        let columns = self.gain.as_slice().chunks_exact(layout.inputs);
        for (column, value) in columns.zip(history.stack(layout, self.structure)) {
            add_scaled(action, value, column);
        }
    }

    fn write_bias(&self, target: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        add_applied(out, &self.bias, &[1.0]);
        for (column, value) in self.bias.as_slice().chunks_exact(out.len()).skip(1).zip(target) {
            add_scaled(out, *value, column);
        }
    }

    /// The gain on the stack of another structure: zero on steps that are new, and without those that it lacks.
    pub(super) fn gain_for(&self, layout: &Layout, structure: Structure) -> Scratch {
        let mut gain = Scratch::zeros(layout.inputs, layout.stack(structure));
        let own = || layout.places(self.structure).take(self.gain.ncols());
        for (to, place) in layout.places(structure).take(gain.ncols()).enumerate() {
            if let Some(from) = own().position(|own| own == place) {
                gain.column_mut(to).copy_from(&self.gain.column(from));
            }
        }
        gain
    }

    pub(super) fn law(&self, layout: &Layout, target: &[f64]) -> Law {
        let (d, k, Structure { past_measurements, past_actions, .. }) =
            (layout.states, layout.inputs, self.structure);
        let blocks = |first: usize, width: usize, count: usize| {
            (0..count).map(|at| self.gain.columns(first + at * width, width).into_owned()).collect()
        };
        let mut bias = vec![0.0; k];
        self.write_bias(target, &mut bias);
        Law {
            fallback_state: None,
            measurements: blocks(0, d, 1 + past_measurements),
            actions: blocks(d * (1 + past_measurements), k, past_actions),
            bias,
        }
    }
}
