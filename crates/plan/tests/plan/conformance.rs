//! What every solver must do, against the dense reference.

use crate::cases::{Case, Draws, column};
use dolqr_core::Part;
use dolqr_plan::{Planner, Solver, Status};

fn distance(left: &[f64], right: &[f64]) -> f64 {
    (column(left) - column(right)).amax()
}

/// Runs a closed loop, so that all but the first plan are warm, and hands `check` each plan.
fn follow<S: Solver + 'static>(
    mut case: Case,
    steps: usize,
    draws: &mut Draws,
    mut check: impl FnMut(&Case, &Planner),
) {
    let mut planner = Planner::with_solver::<S>(case.setup.clone()).unwrap();
    for _ in 0..steps {
        planner.plan(&case.state, &case.objective, &case.actuators).unwrap();
        check(&case, &planner);
        case.advance(planner.action(), 0.05, draws);
    }
}

fn weighted_violations<S: Solver + 'static>() {
    for seed in 0..60 {
        let mut draws = Draws::new(seed);
        let mut case = Case::limited(&mut draws);
        case.setup.violation_weights = vec![20.0; case.setup.shape().0];
        follow::<S>(case, 3, &mut draws, |case, planner| {
            let dense = case.dense();
            let error = distance(planner.inputs(), &dense.solve(1.0, 20.0));
            assert!(error < 1e-5, "seed {seed}: {error:e}, {:?}", planner.report());
            assert!(dense.hard_excess(planner.inputs()) < 1e-12, "seed {seed}");
            let excess = dense.soft_excesses(planner.inputs()).amax();
            assert!((planner.report().violation - excess).abs() < 1e-6, "seed {seed}");
        });
    }
}

fn limits_before_cost<S: Solver + 'static>() {
    let (mut met, mut missed) = (0, 0);
    for seed in 100..260 {
        let mut draws = Draws::new(seed);
        let case = Case::limited(&mut draws);
        if !case.objective.has(Part::OutputMin) {
            continue;
        }
        follow::<S>(case, 3, &mut draws, |case, planner| {
            let (dense, report) = (case.dense(), planner.report());
            let least = dense.soft_excesses(&dense.solve(0.0, 1.0)).norm();
            if least < 1e-9 {
                let error = distance(planner.inputs(), &dense.solve(1.0, f64::INFINITY));
                assert!(
                    error < 1e-5 && report.status == Status::Optimal,
                    "seed {seed}: {error:e}, {report:?}"
                );
                met += 1;
            } else if least > 1e-3 {
                assert_eq!(report.status, Status::Violated, "seed {seed}");
                // Several outputs are weighed by their reach, which the reference does not know.
                let own = dense.soft_excesses(planner.inputs()).norm();
                assert!(case.setup.shape().0 > 1 || own < least + 1e-5, "seed {seed}: {own} and {least}");
                missed += 1;
            }
        });
    }
    assert!(met > 30 && missed > 30, "{met} and {missed}");
}

fn nearly_linear<S: Solver + 'static>() {
    for weight in [1e-4, 1e-7, 1e-14, 0.0] {
        follow::<S>(Case::house(weight), 6, &mut Draws::new(1), |case, planner| {
            let dense = case.dense();
            let gap = dense.cost(planner.inputs()) - dense.cost(&dense.solve(1.0, f64::INFINITY));
            assert_eq!(planner.report().status, Status::Optimal, "R = {weight}");
            assert!(gap.abs() < 1e-5, "R = {weight}: {gap:e}");
            assert!(dense.soft_excesses(planner.inputs()).amax() < 1e-5, "R = {weight}");
        });
    }
}

fn impossible_band<S: Solver + 'static>() {
    for weight in [1e-4, 0.0] {
        let mut case = Case::house(weight);
        case.state = vec![10.0; 3];
        follow::<S>(case, 4, &mut Draws::new(1), |case, planner| {
            let dense = case.dense();
            let least = dense.soft_excesses(&dense.solve(0.0, 1.0)).norm();
            assert_eq!(planner.report().status, Status::Violated);
            assert!((planner.action()[0] - 8.0).abs() < 1e-4, "R = {weight}: {:?}", planner.action());
            assert!(dense.soft_excesses(planner.inputs()).norm() < least + 1e-4, "R = {weight}");
        });
    }
}

/// Against the change in the least cost when a limit moves.
fn multipliers_are_prices<S: Solver + 'static>() {
    let mut case = Case::house(1e-3);
    case.objective.set(Part::InputMax, &[4.5; 36]).unwrap();
    follow::<S>(case, 1, &mut Draws::new(1), |case, planner| {
        let least = |step: usize, change: f64| {
            let (mut case, mut limits) = (case.clone(), [4.5; 36]);
            limits[step] += change;
            case.objective.set(Part::InputMax, &limits).unwrap();
            let dense = case.dense();
            dense.cost(&dense.solve(1.0, f64::INFINITY))
        };
        let found = planner.upper_multipliers();
        assert!(found.iter().step_by(4).any(|multiplier| *multiplier > 1e-2));
        for step in (0..36).step_by(4) {
            let slope = (least(step, -1e-3) - least(step, 1e-3)) / 2e-3;
            assert!((found[step] - slope).abs() < 1e-5, "step {step}: {} and {slope}", found[step]);
        }
    });
}

macro_rules! suite {
    ($module:ident, $solver:ty) => {
        suite!($module, $solver, weighted_violations limits_before_cost nearly_linear impossible_band multipliers_are_prices);
    };
    ($module:ident, $solver:ty, $($test:ident)*) => {
        mod $module {
            $(#[test]
            fn $test() {
                super::$test::<$solver>();
            })*
        }
    };
}

suite!(active_set, dolqr_plan::ActiveSet);
#[cfg(feature = "clarabel")]
suite!(clarabel, dolqr_plan::Clarabel);
