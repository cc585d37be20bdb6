//! Semismooth Newton on the dual, for answers of any rank.
//!
//! From a good start it takes a few steps. From a poor one on an ill-conditioned plant its line
//! search can crawl, so it then follows the log-determinant barrier down to zero, where the dual is
//! smooth, and finishes from there.

use crate::constraints::{Constraints, pack, triangle, triangle_size, unpack};
use crate::dual::{Dual, clip};
use crate::policy::Extractor;
use crate::{Backend, Problem, Report};
use dolqr_core::Matrix;
use dolqr_core::dense::{add_scaled, cholesky, dot, gemm, product, solve_factored, view, view_mut};
use faer::MatRef;

/// From this many dual unknowns, conjugate gradients get a chance before the Jacobian is formed.
const ITERATIVE_FROM: usize = 60;

pub(super) struct General {
    constraints: Box<Constraints>,
    dual: Dual,
    jacobian: Jacobian,
    extractor: Extractor,
    base: Vec<f64>,
    direction: Vec<f64>,
    iterations: u32,
}

impl General {
    pub(super) fn new(shape: (usize, usize)) -> Self {
        let count = triangle_size(shape.0);
        Self {
            constraints: Box::new(Constraints::new(shape)),
            dual: Dual::new(shape),
            jacobian: Jacobian::new(shape.0 + shape.1, count),
            extractor: Extractor::new(shape),
            base: vec![0.0; count],
            direction: vec![0.0; count],
            iterations: 0,
        }
    }

    pub(super) fn solve(&mut self, problem: &mut Problem, tolerance: f64, spent: u32, limit: u32) {
        // Large constraints cost more to build than a projection does, so each problem keeps its own.
        if self.base.len() >= ITERATIVE_FROM {
            problem.prepared.refresh(&problem.set);
            if let Some(own) = problem.prepared.constraints.take() {
                let shared = std::mem::replace(&mut self.constraints, own);
                self.search(problem, tolerance, spent, limit);
                problem.prepared.constraints = Some(std::mem::replace(&mut self.constraints, shared));
            }
        } else {
            self.constraints.refresh(&problem.set);
            self.search(problem, tolerance, spent, limit);
        }
    }

    fn search(&mut self, problem: &mut Problem, tolerance: f64, spent: u32, limit: u32) {
        self.iterations = spent;
        self.jacobian.iterative = self.base.len() >= ITERATIVE_FROM;
        if !problem.warm.off_face {
            problem.warm.dual.fill(0.0);
        }
        if self.jacobian.iterative {
            self.approach(problem, limit);
        }
        // The residual understates the error by the conditioning, and digits are cheap at the end.
        let goal = (1e-3 * tolerance).max(1e-15);
        self.descend(problem, 0.0, goal, limit.min(self.iterations + 15));
        if self.dual.residual > goal && self.iterations < limit {
            self.follow_barrier(problem, goal, limit);
        }
        let (iterations, residual) = (self.iterations, self.dual.residual);
        // A nearly empty set has huge multipliers, whose rounding no iteration can remove.
        let largest = self.dual.eigen.values.iter().fold(0.0, |most, v| v.abs().max(most));
        if residual <= (4.0 * f64::EPSILON * largest / self.dual.scale).clamp(tolerance, 10.0 * tolerance) {
            problem.warm.trace_multiplier = self.dual.shift;
            self.extractor.record(problem, &self.dual.solution, Report { iterations, residual }, 1e-13);
        } else {
            problem.warm.off_face = false;
            problem.fail(Backend::Newton, iterations, residual);
        }
    }

    /// Gradient steps, while they pay. Far from the answer the Jacobian is often singular, which
    /// defeats conjugate gradients.
    fn approach(&mut self, problem: &mut Problem, limit: u32) {
        self.evaluate(problem, 0.0);
        let mut previous = f64::INFINITY;
        while (1e-3..0.9 * previous).contains(&self.dual.residual) && self.iterations < limit {
            (previous, self.iterations) = (self.dual.residual, self.iterations + 1);
            add_scaled(&mut problem.warm.dual, -1.0, &self.dual.gradient);
            self.evaluate(problem, 0.0);
        }
    }

    fn follow_barrier(&mut self, problem: &mut Problem, goal: f64, limit: u32) {
        let least_norm = self.constraints.equations().map(|(_, target)| target * target).sum::<f64>().sqrt();
        let size = self.dual.scale.max(least_norm).min(problem.set.trace_bound);
        let mut barrier = size * size * self.dual.residual.clamp(1e-10, 0.1);
        while self.iterations < limit && barrier > (1e-13 * size).powi(2) {
            self.descend(problem, barrier, goal, limit);
            barrier *= 0.03;
            if barrier < (1e-4 * self.dual.scale).powi(2) {
                // Often the barrier is now low enough for the plain method to finish.
                self.jacobian.saved.copy_from_slice(&problem.warm.dual);
                self.descend(problem, 0.0, goal, limit.min(self.iterations + 4));
                if self.dual.residual <= 100.0 * goal {
                    return;
                }
                problem.warm.dual.copy_from_slice(&self.jacobian.saved);
            }
        }
        self.descend(problem, 0.0, goal, limit.min(self.iterations + 4));
    }

    fn evaluate(&mut self, problem: &Problem, barrier: f64) {
        self.dual.evaluate(
            &self.constraints,
            &problem.point,
            problem.set.trace_bound,
            &problem.warm.dual,
            barrier,
        );
    }

    /// Newton steps, until the goal, the limit or a stall; under a barrier, until near its centre.
    fn descend(&mut self, problem: &mut Problem, barrier: f64, goal: f64, limit: u32) {
        self.evaluate(problem, barrier);
        while self.dual.residual > goal && self.dual.residual.is_finite() && self.iterations < limit {
            self.iterations += 1;
            if !self.jacobian.solve(&self.constraints, &self.dual, barrier, &mut self.direction) {
                return;
            }
            let (value, residual) = (self.dual.value, self.dual.residual);
            let decrease = dot(&self.dual.gradient, &self.direction);
            let blur = 1e-14 * (value.abs() + self.dual.scale.powi(2));
            self.base.copy_from_slice(&problem.warm.dual);
            let mut length = 1.0;
            loop {
                add_scaled(&mut problem.warm.dual, -length, &self.direction);
                self.evaluate(problem, barrier);
                // Near the answer rounding hides the decrease, but not the fall of the residual.
                let change = self.dual.value - value;
                if change < -1e-4 * length * decrease - blur
                    || (self.dual.residual <= 0.5 * residual && change <= 1e3 * blur)
                {
                    break;
                }
                problem.warm.dual.copy_from_slice(&self.base);
                length *= if self.dual.residual > 100.0 * residual { 0.1 } else { 0.4 };
                if length < 1e-10 || (length < 0.1 && length * decrease < blur) {
                    return self.evaluate(problem, barrier);
                }
            }
            if decrease < barrier {
                return;
            }
        }
    }
}

/// The derivative of the dual's gradient: `E'` times the derivative of the clipping, times `E`.
///
/// In the eigenvectors' basis the clipping scales each entry by a weight in `[0, 1]`, and an active
/// trace bound also takes out the weighted mean of the diagonal.
struct Jacobian {
    iterative: bool,
    /// The roots of the weights, packed.
    roots: Vec<f64>,
    rotated: Matrix,
    dense: Matrix,
    factor: Matrix,
    squares: [Matrix; 2],
    packed: [Vec<f64>; 2],
    vectors: [Vec<f64>; 3],
    saved: Vec<f64>,
}

impl Jacobian {
    fn new(size: usize, count: usize) -> Self {
        let length = triangle_size(size);
        Self {
            iterative: false,
            roots: vec![0.0; length],
            rotated: Matrix::zeros(length, count),
            dense: Matrix::zeros(count, count),
            factor: Matrix::zeros(count, count),
            squares: std::array::from_fn(|_| Matrix::zeros(size, size)),
            packed: std::array::from_fn(|_| vec![0.0; length]),
            vectors: std::array::from_fn(|_| vec![0.0; count]),
            saved: vec![0.0; count],
        }
    }

    /// Solves `J direction = gradient`, with a ridge that vanishes with the residual.
    fn solve(&mut self, constraints: &Constraints, dual: &Dual, barrier: f64, direction: &mut [f64]) -> bool {
        let part = |i: usize| clip(dual.eigen.values[i] - dual.shift, barrier);
        for ((i, j), root) in triangle(dual.spectrum.len()).zip(&mut self.roots) {
            let (first, second) = (part(i), part(j));
            *root = if first.0 + second.0 > 0.0 {
                ((first.0 + second.0) / (first.1 + second.1)).sqrt()
            } else {
                0.0
            };
        }
        let mut ridge = if barrier > 0.0 { 0.0 } else { 1e-6 * dual.residual.min(1.0) };
        self.iterative = self.iterative && self.conjugate_gradients(constraints, dual, ridge, direction);
        if self.iterative {
            return true;
        }
        let length = self.roots.len();
        for ((column, _), out) in
            constraints.equations().zip(self.rotated.as_mut_slice().chunks_exact_mut(length))
        {
            rotate(view(&dual.eigen.vectors), column, out, &mut self.squares);
            weigh(out, &self.roots, dual, true);
        }
        product(&mut self.dense, view(&self.rotated).transpose(), view(&self.rotated));
        for _ in 0..8 {
            self.factor.copy_from(&self.dense);
            (0..direction.len()).for_each(|i| self.factor[(i, i)] += ridge);
            if cholesky(&mut self.factor) {
                direction.copy_from_slice(&dual.gradient);
                solve_factored(&self.factor, direction);
                return true;
            }
            ridge = (100.0 * ridge).max(1e-16);
        }
        false
    }

    /// False if they would take longer than forming the Jacobian.
    fn conjugate_gradients(
        &mut self,
        constraints: &Constraints,
        dual: &Dual,
        ridge: f64,
        solution: &mut [f64],
    ) -> bool {
        let Self { vectors: [residual, direction, image], packed: [outer, inner], roots, squares, .. } = self;
        let vectors = view(&dual.eigen.vectors);
        solution.fill(0.0);
        residual.copy_from_slice(&dual.gradient);
        direction.copy_from_slice(&dual.gradient);
        let mut size = dot(residual, residual);
        let goal = size * dual.residual.powi(2).clamp(1e-8, 1e-3);
        for _ in 0..solution.len() / 3 {
            outer.fill(0.0);
            constraints.add_combination(outer, direction);
            rotate(vectors, outer, inner, squares);
            weigh(inner, roots, dual, true);
            weigh(inner, roots, dual, false);
            rotate(vectors.transpose(), inner, outer, squares);
            constraints.coordinates(image, outer);
            add_scaled(image, ridge, direction);
            let length = size / dot(direction, image);
            add_scaled(solution, length, direction);
            add_scaled(residual, -length, image);
            let previous = std::mem::replace(&mut size, dot(residual, residual));
            if size <= goal {
                return true;
            }
            direction.iter_mut().zip(&*residual).for_each(|(out, r)| *out = r + size / previous * *out);
        }
        false
    }
}

/// `svec(U' smat(packed) U)`.
fn rotate(basis: MatRef<'_, f64>, packed: &[f64], out: &mut [f64], [first, second]: &mut [Matrix; 2]) {
    unpack(packed, first);
    product(second, view(first), basis);
    gemm(view_mut(first), false, basis.transpose(), view(second), 1.0);
    pack(first, out);
}

/// Scales by the roots of the weights, after centring the diagonal if asked and the trace bound is active.
fn weigh(packed: &mut [f64], roots: &[f64], dual: &Dual, center: bool) {
    if center && dual.shift > 0.0 {
        let diagonal = || (1..=dual.spectrum.len()).map(|i| triangle_size(i) - 1);
        let total: f64 = diagonal().map(|i| roots[i].powi(2)).sum();
        let mean =
            diagonal().map(|i| roots[i].powi(2) * packed[i]).sum::<f64>() / total.max(f64::MIN_POSITIVE);
        diagonal().for_each(|i| packed[i] -= mean);
    }
    packed.iter_mut().zip(roots).for_each(|(value, root)| *value *= root);
}
