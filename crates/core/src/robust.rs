use crate::Matrix;
use crate::dense::{add_product, cholesky, gemm, product, solve_lower, view, view_mut};
use crate::scratch::Scratch;

/// Decides whether `F + W^(1/2) Z G^(1/2)` is stable for every `Z` of spectral norm at most one.
///
/// By the bounded-real lemma that is so when `X = F (X^-1 - G)^-1 F' + W` has a stabilising
/// solution, and `X` is then a Lyapunov certificate common to all those matrices. Doubling finds
/// it, or meets an indefinite matrix on the way.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct RobustStability {
    units: Scratch,
    flow: Scratch,
    doubt: Scratch,
    spread: Scratch,
    scratch: [Scratch; 5],
}

impl RobustStability {
    pub fn new(size: usize) -> Self {
        let zeros = || Scratch::zeros(size, size);
        let scratch = std::array::from_fn(|_| zeros());
        Self { units: Scratch::zeros(size, 1), flow: zeros(), doubt: zeros(), spread: zeros(), scratch }
    }

    /// Takes `F`, a positive definite `W` and a positive semidefinite `G`.
    pub fn holds(&mut self, closed_loop: &Matrix, noise: &Matrix, uncertainty: &Matrix) -> bool {
        let Self { units, flow, doubt, spread, scratch: [root, margin, work, forward, backward] } = self;
        let size = units.len();
        for (i, unit) in units.iter_mut().enumerate() {
            *unit = noise[(i, i)].sqrt();
        }
        for j in 0..size {
            for i in 0..size {
                flow[(i, j)] = closed_loop[(i, j)] * units[j] / units[i];
                spread[(i, j)] = noise[(i, j)] / (units[i] * units[j]);
                doubt[(i, j)] = uncertainty[(i, j)] * units[i] * units[j];
            }
        }
        for _ in 0..32 {
            // The small-gain theorem on crude norms settles most cases after a few doublings.
            let contraction = flow.norm();
            if contraction + (doubt.trace() * spread.trace()).sqrt() < 1.0 {
                return true;
            }
            root.copy_from(&**spread);
            if !cholesky(root) {
                return false;
            }
            product(work, view(doubt), view(root));
            margin.fill_with_identity();
            gemm(view_mut(margin), true, view(root).transpose(), view(work), -1.0);
            if !cholesky(margin) {
                return false;
            }
            if contraction < 1e-9 {
                return true;
            }
            // Now `work' work = (X^-1 - G)^-1`.
            root.transpose_to(&mut **work);
            solve_lower(margin, work.as_mut_slice());
            product(forward, view(flow), view(work).transpose());
            product(root, view(doubt), view(flow));
            product(backward, view(work), view(root));
            add_product(spread, view(forward), view(forward).transpose());
            add_product(doubt, view(flow).transpose(), view(root));
            add_product(doubt, view(backward).transpose(), view(backward));
            product(work, view(flow), view(flow));
            add_product(work, view(forward), view(backward));
            std::mem::swap(flow, work);
        }
        false
    }
}
