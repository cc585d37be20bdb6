//! The dual of the projection, which every backend uses to solve or to check.
//!
//! For a dual variable `y`, let `Sigma(y)` be the projection of `Y + smat(E y)` on
//! `{PSD, trace <= nu}`, which shifts and clips its eigenvalues. The dual function is convex with
//! gradient `E' svec(Sigma(y)) - b`, and where that vanishes `Sigma(y)` is the answer.

use crate::constraints::{Constraints, pack, triangle_size, unpack};
use crate::eigen::Eigen;
use crate::scale::squared_scale;
use dolqr_core::Matrix;
use dolqr_core::dense::{dot, product, view};

/// The dual function and its gradient at one `y`.
pub(crate) struct Dual {
    /// Of `Y + smat(E y)`.
    pub(crate) eigen: Eigen,
    /// The multiplier of the trace bound.
    pub(crate) shift: f64,
    /// The eigenvalues of `Sigma(y)`.
    pub(crate) spectrum: Vec<f64>,
    pub(crate) solution: Matrix,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    /// What residuals are relative to.
    pub(crate) scale: f64,
    /// The norm of the gradient over `scale`; infinite if the evaluation failed.
    pub(crate) residual: f64,
    packed: Vec<f64>,
    scratch: Matrix,
}

impl Dual {
    pub(crate) fn new((d, k): (usize, usize)) -> Self {
        let size = d + k;
        Self {
            eigen: Eigen::new(size),
            shift: 0.0,
            spectrum: vec![0.0; size],
            solution: Matrix::zeros(size, size),
            value: 0.0,
            gradient: vec![0.0; triangle_size(d)],
            scale: 1.0,
            residual: 0.0,
            packed: vec![0.0; triangle_size(size)],
            scratch: Matrix::zeros(size, size),
        }
    }

    /// Turns `svec(L)` into the `y` with `smat(E y) = [L 0; 0 0] - [A B]' L [A B]`.
    #[cfg(feature = "newton")]
    pub(crate) fn adopt_multiplier(&mut self, constraints: &Constraints, dual: &mut [f64]) {
        use dolqr_core::dense::{gemm, view_mut};
        let model = constraints.model();
        let d = model.nrows();
        // The leading block of a matrix is the start of its `svec`.
        self.packed.fill(0.0);
        self.packed[..dual.len()].copy_from_slice(dual);
        unpack(&self.packed, &mut self.scratch);
        let mut weighted = view_mut(&mut self.solution).subrows_mut(0, d);
        gemm(weighted.as_mut(), false, view(&self.scratch).submatrix(0, 0, d, d), model, 1.0);
        gemm(view_mut(&mut self.scratch), true, model.transpose(), weighted.as_ref(), -1.0);
        pack(&self.scratch, &mut self.packed);
        constraints.coordinates(dual, &self.packed);
    }

    /// Evaluates at `dual`. A positive `barrier` adds `-barrier log det Sigma`, which smooths the clipping.
    pub(crate) fn evaluate(
        &mut self,
        constraints: &Constraints,
        point: &Matrix,
        trace_bound: f64,
        dual: &[f64],
        barrier: f64,
    ) {
        pack(point, &mut self.packed);
        constraints.add_combination(&mut self.packed, dual);
        let offset: f64 =
            constraints.equations().zip(dual).map(|((_, target), weight)| weight * target).sum();
        unpack(&self.packed, &mut self.scratch);
        if !self.eigen.decompose(&self.scratch) {
            (self.value, self.residual) = (f64::INFINITY, f64::INFINITY);
            return;
        }
        self.shift = trace_shift(&self.eigen.values, trace_bound, barrier);
        self.value = self.shift * trace_bound - offset;
        for (j, (kept, value)) in self.spectrum.iter_mut().zip(&self.eigen.values).enumerate() {
            let shifted = value - self.shift;
            *kept = clip(shifted, barrier).0;
            self.value +=
                *kept * (shifted - 0.5 * *kept) + if barrier > 0.0 { barrier * kept.ln() } else { 0.0 };
            let root = kept.sqrt();
            self.scratch.column_mut(j).zip_apply(&self.eigen.vectors.column(j), |out, v| *out = root * v);
        }
        product(&mut self.solution, view(&self.scratch), view(&self.scratch).transpose());
        pack(&self.solution, &mut self.packed);
        constraints.coordinates(&mut self.gradient, &self.packed);
        constraints.equations().zip(&mut self.gradient).for_each(|((_, target), out)| *out -= target);
        self.scale = squared_scale(dot(&self.spectrum, &self.spectrum), point.norm_squared()).sqrt();
        self.residual = dot(&self.gradient, &self.gradient).sqrt() / self.scale;
        if !(self.residual + self.value).is_finite() {
            (self.value, self.residual) = (f64::INFINITY, f64::INFINITY);
        }
    }
}

/// The smoothed positive part `(v + r) / 2` of an eigenvalue, and `r = sqrt(v^2 + 4 barrier)`.
pub(crate) fn clip(value: f64, barrier: f64) -> (f64, f64) {
    if barrier == 0.0 {
        return (value.max(0.0), value.abs());
    }
    let radius = (value * value + 4.0 * barrier).sqrt();
    (if value > 0.0 { 0.5 * (value + radius) } else { 2.0 * barrier / (radius - value) }, radius)
}

/// The least shift that brings the clipped eigenvalues within the trace bound.
///
/// Their sum is convex and falling in the shift, so Newton's method from zero never overshoots,
/// and without smoothing it is exact after finitely many steps.
fn trace_shift(values: &[f64], trace_bound: f64, barrier: f64) -> f64 {
    let mut shift = 0.0;
    for _ in 0..values.len() + 100 {
        let (mut trace, mut slope) = (0.0, 0.0);
        for (kept, radius) in values.iter().map(|v| clip(v - shift, barrier)).filter(|(kept, _)| *kept > 0.0)
        {
            trace += kept;
            slope += kept / radius;
        }
        let next = shift + (trace - trace_bound) / slope;
        if trace <= trace_bound || next <= shift {
            break;
        }
        shift = next;
    }
    shift
}
