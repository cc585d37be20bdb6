//! The Hessian of a well-damped plant, where `J` and `X` are nearly multiples of the identity.

use super::state::State;
use crate::newton::kernels::add_diagonal;
use crate::newton::lanes::Lanes;
use crate::newton::shape::Shape;

impl<T: Lanes, S: Shape> State<T, S> {
    /// The mean of the diagonal of `X`.
    #[inline(always)]
    pub(super) fn typical_variance(&self) -> T {
        let d = self.kernels.shape.get().0;
        self.kernels.trace(&self.sigma.xx, d) * self.kernels.zero.splat(1.0 / d as f64)
    }

    /// Makes `H` semidefinite where it is not `definite`, and sets `out` to `J + H / x` for scalars `J` and `x`.
    ///
    /// Gives the share of its trace that is due to `H`, and `J`.
    #[inline(always)]
    pub(super) fn quick_hessian(&mut self, definite: T, gain_squared: T, out: &mut [T]) -> (T, T) {
        let kernels = self.kernels;
        let (zero, (d, k)) = (kernels.zero.splat(0.0), kernels.shape.get());
        let one = zero.splat(1.0);
        if (one - definite).any_positive() {
            // Gershgorin's discs bound how negative `H` can be.
            let mut lift = zero;
            for (j, column) in self.curvature[..k * k].chunks_exact(k).enumerate() {
                let mut need = zero - column[j];
                for (i, entry) in column.iter().enumerate() {
                    if i != j {
                        need = need + entry.abs();
                    }
                }
                lift = need.max(lift);
            }
            add_diagonal(&mut self.curvature, k, zero.if_below(definite, zero, lift));
        }
        let typical_inverse = one / self.typical_variance();
        for (out, entry) in out[..k * k].iter_mut().zip(&self.curvature[..k * k]) {
            *out = *entry * typical_inverse;
        }
        let of_curvature = kernels.trace(out, k);
        let scalar = gain_squared.mul_add(zero.splat(2.0 / d as f64), one);
        add_diagonal(out, k, scalar);
        (of_curvature / scalar.mul_add(zero.splat(k as f64), of_curvature), scalar)
    }
}
