use dolqr_core::Matrix;
use dolqr_core::dense::quadratic;
use dolqr_core::scratch::Scratch;

/// A law is taken for `K0` while its actions differ from those by less than this share, in cost.
const NEAR: f64 = 0.05;

/// How far the controller's law has been from `K0` since the last stay.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Departure {
    /// The costs of the difference between the two actions, and of `K0`'s, summed.
    pub(crate) difference: f64,
    pub(crate) initial: f64,
}

impl Departure {
    pub(super) fn record(&mut self, intended: &[f64], mut initial: Scratch, weights: &Matrix) {
        self.initial += quadratic(weights, initial.as_slice());
        initial.iter_mut().zip(intended).for_each(|(initial, intended)| *initial -= intended);
        self.difference += quadratic(weights, initial.as_slice());
    }

    pub(super) fn is_slight(self) -> bool {
        self.difference <= NEAR * self.initial
    }
}
