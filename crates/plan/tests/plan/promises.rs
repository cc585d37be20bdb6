//! What holds at every step, whatever the plan.

use crate::cases::{Case, Draws, column};
use dolqr_core::{Actuators, Cost, Dynamics, Limits, Objective, Part};
use dolqr_plan::{Planner, Report, Setup, Status};

fn plan(planner: &mut Planner, case: &Case) -> Report {
    planner.plan(&case.state, &case.objective, &case.actuators).unwrap()
}

fn assert_admitted(planner: &Planner, case: &Case) {
    let mut action = planner.action().to_vec();
    assert!(!case.actuators.clone().admit(&case.objective, &mut action), "{:?}", planner.action());
}

#[test]
fn a_restored_planner_goes_on_bit_for_bit_and_a_step_allocates_nothing() {
    for seed in 0..20 {
        let mut draws = Draws::new(seed);
        let mut case = if seed < 2 { Case::house(1e-4) } else { Case::limited(&mut draws) };
        case.actuators.switch(&vec![3 * (seed as u32 % 2); case.actuators.inputs()]).unwrap();
        let mut planner = Planner::new(case.setup.clone()).unwrap();
        for _ in 0..8 {
            let mut restored: Planner =
                serde_json::from_str(&serde_json::to_string(&planner).unwrap()).unwrap();
            let counted = allocation_counter::measure(|| _ = plan(&mut planner, &case));
            assert_eq!(counted.count_total, 0);
            assert_eq!(plan(&mut restored, &case), planner.report());
            assert_eq!((restored.inputs(), restored.warm_start()), (planner.inputs(), planner.warm_start()));
            assert_admitted(&planner, &case);
            case.advance(planner.action(), 0.05, &mut draws);
        }
    }
}

#[test]
fn a_capped_plan_is_within_the_hard_limits() {
    let mut capped = 0;
    for seed in 0..100 {
        let mut case = Case::limited(&mut Draws::new(seed));
        let cap = 1 + seed as u32 % 4;
        case.setup.iteration_limit = Some(cap);
        let mut planner = Planner::new(case.setup.clone()).unwrap();
        let report = plan(&mut planner, &case);
        capped += usize::from(report.status == Status::Capped);
        assert!(report.iterations <= cap && report.status != Status::Stalled, "seed {seed}: {report:?}");
        assert_admitted(&planner, &case);
        let next = case.read(&case.next(&column(&case.state), &column(planner.action()), 0));
        assert!(
            next.iter().zip(planner.outputs()).all(|(real, planned)| (real - planned).abs() < 1e-6),
            "seed {seed}"
        );
    }
    assert!(capped > 40, "{capped}");
}

#[test]
fn long_loops_converge_at_every_step_and_warm_starts_pay() {
    let (mut warm, mut cold) = (0, 0);
    for seed in 0..300 {
        let mut draws = Draws::new(seed);
        let mut case =
            if seed < 4 { Case::house([1e-4, 0.0][seed as usize % 2]) } else { Case::limited(&mut draws) };
        case.setup.steps = 36;
        let mut planner = Planner::new(case.setup.clone()).unwrap();
        let fresh = planner.clone();
        for step in 0..if seed < 4 { 400 } else { 20 } {
            let report = plan(&mut planner, &case);
            assert!(
                matches!(report.status, Status::Optimal | Status::Violated),
                "seed {seed}, step {step}: {report:?}"
            );
            if step % 10 == 9 {
                (warm, cold) = (warm + report.iterations, cold + plan(&mut fresh.clone(), &case).iterations);
            }
            case.advance(planner.action(), if seed < 2 { 0.0 } else { 0.05 }, &mut draws);
        }
    }
    assert!(2 * warm < cold, "{warm} and {cold}");
}

#[test]
fn margins_stop_at_the_middle_of_the_band() {
    let mut case = Case::house(1e-4);
    case.objective.set(Part::OutputMin, &[19.0]).unwrap();
    case.objective.set(Part::OutputMax, &[21.0]).unwrap();
    for (margin, floor) in [(0.25, 19.25), (7.0, 20.0)] {
        case.setup.margins = vec![0.0, 0.0, 0.0, margin];
        let mut planner = Planner::new(case.setup.clone()).unwrap();
        assert_eq!(plan(&mut planner, &case).status, Status::Optimal);
        let least = planner.outputs()[3..].iter().fold(f64::INFINITY, |least, value| least.min(*value));
        assert!((least - floor).abs() < 1e-7, "{least}");
    }
}

#[test]
fn a_range_comes_before_a_rate() {
    let mut case = Case::house(1e-4);
    case.actuators.limit_rates(&[0.5]).unwrap();
    case.objective.set(Part::InputMin, &[0.0, 0.0, 0.0, 6.0]).unwrap();
    let mut planner = Planner::new(case.setup.clone()).unwrap();
    assert!(matches!(plan(&mut planner, &case).status, Status::Optimal | Status::Violated));
    assert!(
        (column(&planner.inputs()[..4]) - column(&[0.5, 1.0, 1.5, 6.0])).amax() < 1e-5,
        "{:?}",
        planner.inputs()
    );
}

#[test]
fn a_switched_heater_keeps_the_band_better_than_actuators_that_round_for_it() {
    let excess = |least_run: u32, is_told: bool| {
        let (mut case, mut draws) = (Case::house(1e-4), Draws::new(0));
        let relaxed = case.actuators.clone();
        case.actuators.switch(&[least_run]).unwrap();
        let (mut planner, mut excess) = (Planner::new(case.setup.clone()).unwrap(), 0.0);
        for _ in 0..200 {
            planner
                .plan(&case.state, &case.objective, if is_told { &case.actuators } else { &relaxed })
                .unwrap();
            let mut action = planner.action().to_vec();
            assert!(!(case.actuators.admit(&case.objective, &mut action) && is_told));
            excess += case.objective.excess(0, case.state[1]);
            case.advance(&action, 0.0, &mut draws);
        }
        excess
    };
    for least_run in [1, 2, 4] {
        assert!(excess(least_run, true) < 0.1 * excess(least_run, false), "{least_run}");
    }
}

#[test]
fn a_switched_input_comes_near_the_best_plain_cycle() {
    let cost = |state: f64| (state - 3.0f64).powi(2);
    let mean = |act: &mut dyn FnMut(usize, f64) -> f64| {
        let states = (0..1200)
            .scan(3.0, |state, step| Some(std::mem::replace(state, 0.9 * *state + act(step, *state))));
        states.skip(200).map(cost).sum::<f64>() / 1000.0
    };
    for run in [1, 2, 4, 8] {
        let cycles = (run..40).flat_map(|on| (run..40).map(move |off| (on, off)));
        let best = cycles
            .map(|(on, off)| mean(&mut |step, _| f64::from(step % (on + off) < on)))
            .fold(f64::MAX, f64::min);
        let weights = Cost::new(column(&[1.0]), column(&[0.0])).unwrap().with_target(&[3.0]).unwrap();
        let mut planner =
            Planner::new(Setup::new(Dynamics::new(column(&[0.9]), column(&[1.0])).unwrap(), weights, 30))
                .unwrap();
        planner.actuators_mut().limit(&Limits::new(vec![0.0], vec![1.0]).unwrap()).unwrap();
        planner.actuators_mut().switch(&[run as u32]).unwrap();
        let found = mean(&mut |_, state| planner.act(&[state]).unwrap()[0]);

        assert!(found < 1.2 * best, "{run}: {found} and {best}");
    }
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let case = Case::house(1e-4);
    let refusal = |change: &dyn Fn(&mut Setup)| {
        let mut setup = case.setup.clone();
        change(&mut setup);
        Planner::new(setup).unwrap_err().to_string()
    };
    assert!(refusal(&|setup| setup.steps = usize::MAX).starts_with("plan_steps must be from 1 to 4096"));
    assert!(refusal(&|setup| setup.steps = 0).starts_with("plan_steps"));
    assert!(refusal(&|setup| setup.discount = f64::NAN).starts_with("discount"));
    assert!(refusal(&|setup| setup.outputs = None).starts_with("Q must be 3 x 3"));
    assert!(refusal(&|setup| setup.offset = vec![1.0]).starts_with("offset"));
    assert!(refusal(&|setup| setup.margins = vec![-1.0]).starts_with("margins"));
    assert!(refusal(&|setup| setup.violation_weights = vec![0.0]).starts_with("violation_weights"));

    let mut planner = Planner::new(case.setup.clone()).unwrap();
    plan(&mut planner, &case);
    let mut twin = planner.clone();
    let upside_down = case.objective.clone().with(Part::OutputMax, &column(&[5.0])).unwrap();
    for (state, objective, actuators, cause) in [
        (&[0.0, f64::NAN, 0.0][..], &case.objective, &case.actuators, "state must be finite"),
        (&[0.0], &case.objective, &case.actuators, "state must have 3"),
        (&case.state, &Objective::new(2, 1, 1), &case.actuators, "the objective"),
        (&case.state, &case.objective, &Actuators::at(&[0.0; 2]), "the actuators"),
        (&case.state, &upside_down, &case.actuators, "output_min is above"),
    ] {
        assert!(
            planner.plan(state, objective, actuators).unwrap_err().to_string().starts_with(cause),
            "{cause}"
        );
    }
    assert_eq!(plan(&mut planner, &case), plan(&mut twin, &case));
    assert_eq!(planner.inputs(), twin.inputs());
}

#[test]
fn a_lost_plant_still_gets_an_action_that_pulls_back() {
    let dynamics = Dynamics::new(column(&[1.5]), column(&[1.0])).unwrap();
    let cost = Cost::new(column(&[1.0]), column(&[1.0])).unwrap();
    let mut planner = Planner::new(Setup::new(dynamics, cost, 80)).unwrap();
    planner.actuators_mut().limit(&Limits::new(vec![-1.0], vec![1.0]).unwrap()).unwrap();
    for state in [1.9, 2.1, 50.0, 1e9, 1e100, -3.0] {
        let action = planner.act(&[state]).unwrap()[0];
        assert!((action + state.signum()).abs() < 1e-6, "{state}: {action}, {:?}", planner.report());
    }
}
