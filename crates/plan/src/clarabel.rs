//! The program by the interior-point solver Clarabel, as a reference.

use crate::{Outcome, Qp, Solver};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use dolqr_core::Matrix;
use dolqr_core::dense::add_applied;

/// An interior point is only as accurate as the root of the duality gap. The residuals keep their default tolerance,
/// since Clarabel gives up when one jumps to a hundred times that.
const TIGHT: f64 = 1e-13;
/// A limit that cannot be met is widened by its least violation and this share of it, so that an interior is left.
const ROOM: f64 = 1e-7;

/// The reference solver. It takes no warm start, and allocates at every step.
pub struct Clarabel {
    matrix: Matrix,
}

/// `side * value <= bound`, or a soft row's distance beyond that.
struct Limit {
    row: usize,
    side: f64,
    bound: f64,
    softness: f64,
}

/// A solve's point, and each limit's multiplier.
struct Answer {
    point: Vec<f64>,

    multipliers: Vec<f64>,
}

impl Clarabel {
    /// Minimises `weight |w - centre|^2 / 2` and the soft rows' costs. The point counts from `centre`, where the rows
    /// have the `values`.
    fn minimise(
        &self,
        limits: &[Limit],
        weight: f64,
        centre: &[f64],
        values: &[f64],
        outcome: &mut Outcome,
        most: u32,
    ) -> Answer {
        let (size, count) = (self.matrix.ncols(), limits.len());
        // The unit of `w` is one that moves no row far, and each row is scaled to a unit norm.
        let norms: Vec<_> = limits.iter().map(|limit| self.matrix.row(limit.row).norm()).collect();
        let unit = norms.iter().fold(f64::INFINITY, |unit, norm| norm.recip().min(unit)).min(1e100);
        let soft: Vec<_> = (0..count).filter(|at| limits[*at].softness > 0.0).collect();
        let mut rows = vec![vec![0.0; size + soft.len()]; count];
        for ((row, limit), norm) in rows.iter_mut().zip(limits).zip(&norms) {
            (0..size).for_each(|at| row[at] = limit.side * self.matrix[(limit.row, at)] / norm);
        }
        let mut diagonal = vec![weight; size];
        for at in &soft {
            rows[*at][diagonal.len()] = -1.0;
            diagonal.push(norms[*at].powi(2) / limits[*at].softness);
        }
        let mut linear = vec![0.0; diagonal.len()];
        linear.iter_mut().zip(centre).for_each(|(linear, centre)| *linear = weight * centre / unit);
        let scale =
            linear.iter().chain(&diagonal).fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
        linear.iter_mut().chain(&mut diagonal).for_each(|entry| *entry /= scale);
        let bounds = limits
            .iter()
            .zip(&norms)
            .map(|(limit, norm)| (limit.bound - limit.side * values[limit.row]) / (norm * unit));
        let mut hessian = CscMatrix::identity(diagonal.len());
        hessian.nzval = diagonal;
        let settings = DefaultSettings {
            verbose: false,
            max_iter: most.saturating_sub(outcome.iterations),
            tol_gap_abs: TIGHT,
            tol_gap_rel: TIGHT,
            ..DefaultSettings::default()
        };
        let cones = [SupportedConeT::NonnegativeConeT(count)];
        let mut answer = Answer { point: vec![0.0; size], multipliers: vec![0.0; count] };
        let made = DefaultSolver::new(
            &hessian,
            &linear,
            &CscMatrix::from(&rows),
            &bounds.collect::<Vec<_>>(),
            &cones,
            settings,
        );
        let Ok(mut solver) = made else {
            outcome.converged = false;
            return answer;
        };
        solver.solve();
        let found = &solver.solution;
        outcome.iterations += found.iterations;
        outcome.converged &= matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        answer.point.iter_mut().zip(&found.x).for_each(|(point, found)| *point = found * unit);
        (0..count).for_each(|at| answer.multipliers[at] = found.z[at] * scale * unit / norms[at]);
        answer
    }
}

impl Solver for Clarabel {
    fn new(qp: &Qp) -> Self {
        Self { matrix: qp.matrix() }
    }

    /// If the limits cannot be met, it finds the least violation, and then the least cost within that.
    fn solve(
        &mut self,
        qp: &Qp,
        iteration_limit: u32,
        multipliers: &mut [f64],
        values: &mut [f64],
    ) -> Outcome {
        let mut outcome = Outcome { iterations: 0, converged: true };
        let mut limits = Vec::new();
        for row in (0..values.len()).filter(|row| self.matrix.row(*row).amax() > 0.0) {
            let softness =
                qp.soft(row).map_or(0.0, |(softness, give)| if softness > 0.0 { softness } else { give });
            let ends = [(1.0, qp.upper()[row]), (-1.0, -qp.lower()[row])]
                .into_iter()
                .filter(|end| end.1.is_finite());
            limits.extend(ends.map(|(side, bound)| Limit { row, side, bound, softness }));
        }
        multipliers.fill(0.0);
        values.copy_from_slice(qp.free());
        if limits.is_empty() {
            return outcome;
        }
        // A nearly linear program's free plan is far away, so the solves count from the inputs at zero.
        let size = self.matrix.ncols();
        let mut centre = Matrix::from_fn(size, 1, |row, _| -values[row]);
        let mut factor = self.matrix.rows(0, size).into_owned();
        factor.fill_upper_triangle(0.0, 1);
        factor.solve_lower_triangular_mut(&mut centre);
        add_applied(values, &self.matrix, centre.as_slice());

        let is_exact = |limit: &Limit| qp.soft(limit.row).is_some_and(|soft| soft.0 == 0.0);
        let hardened =
            |limit: &Limit| Limit { softness: if is_exact(limit) { 0.0 } else { limit.softness }, ..*limit };
        let hard: Vec<_> = limits.iter().map(hardened).collect();
        let mut best = self.minimise(&hard, 1.0, centre.as_slice(), values, &mut outcome, iteration_limit);
        if !outcome.converged && limits.iter().any(is_exact) {
            outcome.converged = true;
            let least = self.minimise(&limits, 0.0, &[], values, &mut outcome, iteration_limit);
            add_applied(values, &self.matrix, &least.point);
            centre.iter_mut().zip(&least.point).for_each(|(centre, step)| *centre += step);
            for limit in limits.iter_mut().filter(|limit| is_exact(limit)) {
                let excess = (limit.side * values[limit.row] - limit.bound).max(0.0);
                (limit.bound, limit.softness) = (limit.bound + (1.0 + ROOM) * excess, 0.0);
            }
            best = self.minimise(&limits, 1.0, centre.as_slice(), values, &mut outcome, iteration_limit);
        }
        add_applied(values, &self.matrix, &best.point);
        limits
            .iter()
            .zip(&best.multipliers)
            .for_each(|(limit, found)| multipliers[limit.row] += limit.side * found);
        outcome
    }
}
