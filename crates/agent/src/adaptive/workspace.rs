use super::Belief;
use super::certificate::Certifier;
use crate::Result;
use dolqr_core::{Cost, Lyapunov, Matrix};
use dolqr_sysid::Estimate;

/// Memory that an update uses and that nothing outlives, shared by the agents of one engine.
pub(crate) struct Workspace {
    pub(crate) no_cost: Cost,
    pub(super) mixed: Vec<f64>,
    pub(super) estimate: Estimate,
    pub(super) lyapunov: Lyapunov,
    pub(super) certifier: Certifier,
    /// `F`, `B` and `X` as [`settle`](Self::settle) leaves them.
    pub(super) closed_loop: Matrix,
    pub(super) input_matrix: Matrix,
    pub(super) covariance: Matrix,
    /// `d x d`, `k x d` twice, and `k x k`.
    pub(super) square: [Matrix; 3],
    pub(super) wide: Matrix,
    pub(super) candidate: Matrix,
    pub(super) small: [Matrix; 3],
}

impl Workspace {
    pub(crate) fn new(d: usize, k: usize) -> Result<Self> {
        Ok(Self {
            no_cost: Cost::zero(d, k),
            mixed: Vec::new(),
            estimate: Estimate::new(d, k)?,
            lyapunov: Lyapunov::new(d),
            certifier: Certifier::new(d, k),
            closed_loop: Matrix::zeros(d, d),
            input_matrix: Matrix::zeros(d, k),
            covariance: Matrix::zeros(d, d),
            square: std::array::from_fn(|_| Matrix::zeros(d, d)),
            wide: Matrix::zeros(k, d),
            candidate: Matrix::zeros(k, d),
            small: std::array::from_fn(|_| Matrix::zeros(k, k)),
        })
    }

    /// Finds the steady state of `gain` on the model, discounted so as to look a few times `step` ahead.
    ///
    /// An early model often puts a slow mode just outside the unit circle. The discount then grows
    /// until there is a steady state. Returns it, or `None` if it would exceed `most`.
    pub(super) fn settle(&mut self, belief: &Belief, gain: &Matrix, step: u64, most: f64) -> Option<f64> {
        let mut discount = 0.25 / step as f64;
        while discount <= most {
            belief.dynamics.close_loop_into(&mut self.closed_loop, gain);
            self.closed_loop *= 1.0 - discount;
            self.covariance.copy_from(&belief.noise);
            if self.lyapunov.solve(&self.closed_loop, &mut self.covariance) {
                self.input_matrix.zip_apply(belief.dynamics.b(), |out, b| *out = b * (1.0 - discount));
                return Some(discount);
            }
            discount *= 4.0;
        }
        None
    }
}
