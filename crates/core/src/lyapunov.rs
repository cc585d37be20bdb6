use crate::dense::{add_product, gemm, inner, product, symmetrize, view, view_mut};
use crate::scratch::Scratch;
use crate::{Error, Matrix, Result, matrix};

/// `2^48` terms of the series resolve any spectral radius up to `1 - 1e-13`.
const MOST_DOUBLINGS: usize = 48;

/// Solves `X = F X F' + W` for a stable `F` and a symmetric `W` of the same size.
///
/// With `F = A + B K` this is the steady-state covariance. With `F'` in place of `F` and
/// `Q + K'RK` in place of `W` it is the value matrix. Fails if `F` is not stable.
pub fn lyapunov(closed_loop: &Matrix, forcing: &Matrix) -> Result<Matrix> {
    let size = closed_loop.nrows();
    matrix::check("F", closed_loop, size, size)?;
    let mut solution = matrix::symmetric("W", forcing, size)?;
    if size == 0 || Lyapunov::new(size).solve(closed_loop, &mut solution) {
        Ok(solution)
    } else {
        Err(Error::Unstable { radius: matrix::spectral_radius(closed_loop) })
    }
}

/// The workspace behind [`lyapunov`], which sums the series by Smith's doubling without allocating.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct Lyapunov {
    power: Scratch,
    scratch: Scratch,
}

impl Lyapunov {
    pub fn new(size: usize) -> Self {
        Self { power: Scratch::zeros(size, size), scratch: Scratch::zeros(size, size) }
    }

    /// Overwrites `W` with the solution of `X = F X F' + W`. False if `F` is not stable.
    #[must_use]
    pub fn solve(&mut self, closed_loop: &Matrix, forcing: &mut Matrix) -> bool {
        self.power.copy_from(closed_loop);
        self.sum(forcing)
    }

    /// Overwrites `Q` with the solution of `P = F' P F + Q`. False if `F` is not stable.
    #[must_use]
    pub fn solve_transposed(&mut self, closed_loop: &Matrix, forcing: &mut Matrix) -> bool {
        closed_loop.transpose_to(&mut *self.power);
        self.sum(forcing)
    }

    /// An upper bound on the spectral radius of `F`, less 1, from the norms of its powers (Gelfand's formula).
    ///
    /// It is `least` as soon as that is shown to be one. Else it is within a few percent, and infinite if `F` is not finite.
    pub fn growth(&mut self, closed_loop: &Matrix, least: f64) -> f64 {
        /// Once the logarithm of a power's norm is this large, that of any transient is lost in it.
        const DOMINANT: f64 = 1000.0;
        let Self { power, scratch } = self;
        power.copy_from(closed_loop);
        let (mut logarithm, mut steps) = (0.0, 1.0);
        for _ in 0..MOST_DOUBLINGS {
            let norm = inner(power, power).sqrt();
            logarithm += norm.ln();
            if logarithm < steps * least.ln_1p() {
                return least;
            }
            if !(..DOMINANT).contains(&logarithm) {
                break;
            }
            gemm(view_mut(scratch), false, view(power), view(power), norm.powi(-2));
            std::mem::swap(power, scratch);
            (logarithm, steps) = (2.0 * logarithm, 2.0 * steps);
        }
        if logarithm.is_nan() { f64::INFINITY } else { (logarithm / steps).exp_m1() }
    }

    fn sum(&mut self, total: &mut Matrix) -> bool {
        let Self { power, scratch } = self;
        for _ in 0..MOST_DOUBLINGS {
            product(scratch, view(power), view(total));
            add_product(total, view(scratch), view(power).transpose());
            // The remainder is quadratic in the next power. The spare digits cover badly scaled states.
            let size = inner(power, power);
            if size * size < 1e-28 {
                symmetrize(total);
                return total.iter().all(|v| v.is_finite());
            }
            // The trace is the sum of the eigenvalues, so it shows an unstable one long before the powers overflow.
            if !size.is_finite() || power.trace().abs() > 2.0 * power.nrows() as f64 {
                break;
            }
            product(scratch, view(power), view(power));
            std::mem::swap(power, scratch);
        }
        false
    }
}
