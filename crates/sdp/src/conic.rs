//! The feasible set as a conic program, in a Clarabel solver that is set up once per model.

use crate::constraints::{Constraints, triangle, triangle_size};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, SupportedConeT};
use std::panic::{RefUnwindSafe, UnwindSafe};

/// A solver, and what it was set up for.
pub(crate) struct Prepared {
    pub(crate) solver: DefaultSolver<f64>,
    pub(crate) tuning: Tuning,
    /// The solver works on `Sigma / unit`, because its tolerances are partly absolute.
    pub(crate) unit: f64,
}

// The solver's boxed parts would take these traits from `Problem`, and a feature must take nothing
// away. The solver is taken out of its problem while it works, so a panic drops it.
impl UnwindSafe for Prepared {}
impl RefUnwindSafe for Prepared {}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Tuning {
    pub(crate) tolerance: f64,
    pub(crate) iteration_limit: u32,
    pub(crate) trace_bound: Option<f64>,
}

pub(crate) fn set_up(constraints: &Constraints, size: usize, tuning: Tuning) -> Option<Prepared> {
    let unknowns = triangle_size(size);
    let least_norm = constraints.equations().map(|(_, target)| target * target).sum::<f64>().sqrt();
    let unit = if least_norm > 0.0 { least_norm } else { 1.0 };
    let (mut rows, mut columns, mut values, mut targets) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut add_row = |entries: &mut dyn Iterator<Item = (usize, f64)>, target: f64| {
        for (column, value) in entries.filter(|(_, value)| *value != 0.0) {
            rows.push(targets.len());
            columns.push(column);
            values.push(value);
        }
        targets.push(target / unit);
    };
    let mut cones = vec![SupportedConeT::ZeroConeT(constraints.equations().count())];
    for (column, target) in constraints.equations() {
        add_row(&mut column.iter().copied().enumerate(), target);
    }
    if let Some(trace_bound) = tuning.trace_bound {
        add_row(&mut triangle(size).map(|(i, j)| f64::from(i == j)).enumerate(), trace_bound);
        cones.push(SupportedConeT::NonnegativeConeT(1));
    }
    (0..unknowns).for_each(|column| add_row(&mut std::iter::once((column, -1.0)), 0.0));
    cones.push(SupportedConeT::PSDTriangleConeT(size));
    let matrix = CscMatrix::new_from_triplets(targets.len(), unknowns, rows, columns, values);

    let Tuning { tolerance, iteration_limit, .. } = tuning;
    // Rounding often stops the last digits. Up to this much then still counts as converged.
    let acceptable = tolerance.max(1e-9);
    let mut settings = DefaultSettings {
        verbose: false,
        max_threads: 1,
        max_iter: iteration_limit,
        presolve_enable: false,
        chordal_decomposition_enable: false,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        tol_feas: tolerance,
        reduced_tol_gap_abs: acceptable,
        reduced_tol_gap_rel: acceptable,
        reduced_tol_feas: acceptable,
        ..DefaultSettings::default()
    };
    if tolerance < 1e-8 {
        // Short steps stay near the central path, where the error is of the order of the gap itself.
        settings.max_step_fraction = 0.7;
        settings.static_regularization_constant = 1e-12;
        (settings.iterative_refinement_reltol, settings.iterative_refinement_abstol) = (1e-16, 1e-16);
    }
    let solver = DefaultSolver::new(
        &CscMatrix::identity(unknowns),
        &vec![0.0; unknowns],
        &matrix,
        &targets,
        &cones,
        settings,
    );
    Some(Prepared { solver: solver.ok()?, tuning, unit })
}
