//! Plans with no active limit.

use crate::cases::{Case, Draws, column};
use dolqr_core::{Cost, Dynamics, Error, Matrix, Objective, Part, lqr};
use dolqr_plan::{Planner, Setup};

#[test]
fn the_action_is_that_of_lqr() {
    let mut draws = Draws::new(0);
    for (states, inputs, input_weight) in [(1, 1, 1.0), (9, 2, 0.0), (20, 11, 0.5)] {
        let dynamics =
            Dynamics::new(draws.matrix(states, states) * 0.6, draws.matrix(states, inputs)).unwrap();
        let cost =
            Cost::new(Matrix::identity(states, states), Matrix::identity(inputs, inputs) * input_weight)
                .unwrap();
        let state = draws.matrix(states, 1);
        let wanted = lqr(&dynamics, &cost).unwrap().gain * &state;
        for steps in [1, 7] {
            let mut planner = Planner::new(Setup::new(dynamics.clone(), cost.clone(), steps)).unwrap();
            assert!((column(planner.act(state.as_slice()).unwrap()) - &wanted).amax() < 1e-9);
        }
    }
}

#[test]
fn every_part_of_the_cost_agrees_with_value_iteration() {
    for seed in 0..60 {
        let case = Case::free(&mut Draws::new(seed));
        let mut planner = Planner::new(case.setup.clone()).unwrap();
        planner.plan(&case.state, &case.objective, &case.actuators).unwrap();
        let error = (column(planner.inputs()) - column(&case.dense().solve(1.0, 1.0))).amax();
        assert!(error < 1e-7, "seed {seed}: {error:e}");
        let ((outputs, inputs, _), mut state) = (case.setup.shape(), column(&case.state));
        for (step, (input, output)) in
            planner.inputs().chunks(inputs).zip(planner.outputs().chunks(outputs)).enumerate()
        {
            state = case.next(&state, &column(input), step);
            assert!((case.read(&state) - column(output)).amax() < 1e-9, "seed {seed}");
        }
    }
}

#[test]
fn setters_equal_a_new_planner() {
    let mut draws = Draws::new(3);
    let mut case =
        std::iter::repeat_with(|| Case::limited(&mut draws)).find(|case| case.setup.extra.is_some()).unwrap();
    let ((outputs, inputs, _), states) = (case.setup.shape(), case.state.len());
    case.objective.set(Part::OutputMax, &vec![0.1; outputs]).unwrap();
    let mut changed = Planner::new(case.setup.clone()).unwrap();
    changed.set_offset(&draws.list(states, -0.1, 0.1)).unwrap();
    changed.set_centre(&draws.list(states + inputs, -1.0, 1.0)).unwrap();
    changed.set_price_offset(&draws.list(inputs, -1.0, 1.0)).unwrap();
    changed.set_margins(&draws.list(2 * outputs, 0.0, 0.2)).unwrap();
    changed.set_violation_weights(&vec![3.0; outputs]).unwrap();
    let plans = [Planner::new(changed.setup().clone()).unwrap(), changed, Planner::new(case.setup).unwrap()]
        .map(|mut planner| {
            planner.plan(&case.state, &case.objective, &case.actuators).unwrap();
            planner.inputs().to_vec()
        });
    assert!(plans[0] == plans[1] && plans[0] != plans[2]);
}

#[test]
fn an_integrator_that_the_cost_ignores_keeps_its_limits() {
    let dynamics = Dynamics::new(column(&[1.0]), column(&[1.0])).unwrap();
    let cost = Cost::new(column(&[0.0]), column(&[1.0])).unwrap();
    let mut planner = Planner::new(Setup::new(dynamics, cost, 4)).unwrap();
    let floor = column(&[-9.0, -9.0, -9.0, -9.0, 2.0]);
    planner.expect(&Objective::new(1, 1, 0).with(Part::OutputMin, &floor).unwrap()).unwrap();
    planner.act(&[0.0]).unwrap();
    assert!(planner.inputs().iter().all(|input| (input - 0.5).abs() < 1e-6), "{:?}", planner.inputs());
}

#[test]
fn twin_inputs_that_cost_nothing_share_the_work() {
    let dynamics = Dynamics::new(column(&[0.5]), Matrix::from_element(1, 2, 1.0)).unwrap();
    let cost = Cost::new(column(&[1.0]), Matrix::zeros(2, 2)).unwrap();
    let mut planner = Planner::new(Setup::new(dynamics, cost, 4)).unwrap();
    let action = planner.act(&[4.0]).unwrap();
    assert!(action.iter().all(|input| (input + 1.0).abs() < 1e-5), "{action:?}");
}

#[test]
fn a_discount_admits_a_model_that_is_barely_out_of_reach() {
    let dynamics =
        Dynamics::new(Matrix::from_row_slice(2, 2, &[1.002, 0.0, 1.0, 0.5]), column(&[0.0, 1.0])).unwrap();
    let mut setup = Setup::new(dynamics, Cost::new(Matrix::identity(2, 2), column(&[1.0])).unwrap(), 5);
    assert_eq!(Planner::new(setup.clone()).unwrap_err(), Error::NotStabilizable);
    setup.discount = 0.99;
    assert!(Planner::new(setup).unwrap().act(&[1.0, 0.0]).unwrap()[0] < 0.0);
}
