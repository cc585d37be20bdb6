//! Controllers with state and the cost of moves, against their textbook formulas.

use dolqr_core::{Compensator, Cost, CostModel, Matrix, Pid, Purpose, Seed, matrix};

fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

#[test]
fn a_pid_follows_its_formula_with_the_fewest_states() {
    let kp = Matrix::from_row_slice(2, 3, &[2.0, 0.0, 1.0, -1.0, 0.5, 0.0]);
    let ki = Matrix::from_row_slice(2, 3, &[0.1, 0.2, 0.3, 0.3, 0.6, 0.9]);
    let kd = Matrix::from_row_slice(2, 3, &[1.0, 0.0, 0.0, 0.4, 3.0, 0.0]);
    let (filter, dt) = (0.7, 0.2);
    let pid = Pid::matrices(kp.clone(), ki.clone(), kd.clone()).filter(filter).dt(dt).build().unwrap();
    assert_eq!(pid.order(), 3);
    let (mut state, mut action, mut noise) = ([0.0; 3], [0.0; 2], Seed::new(1, 0, 0).stream(Purpose::Action));
    let (mut sum, mut filtered) = (Matrix::zeros(3, 1), Matrix::zeros(3, 1));
    for step in 0..50 {
        let error = Matrix::from_fn(3, 1, |_, _| noise.normal());
        let shortfall = -&error;
        if step == 0 {
            pid.start(&mut state, error.as_slice());
            filtered.copy_from(&shortfall);
        }
        let next = (&filtered * filter + &shortfall * dt) / (filter + dt);
        sum += &shortfall * dt;
        let expected = &kp * &shortfall + &ki * &sum + &kd * (&next - &filtered) / dt;
        filtered = next;
        pid.output(&state, error.as_slice(), &mut action);
        pid.advance(&mut state, error.as_slice(), &[0.0; 2]);
        assert!((Matrix::from_column_slice(2, 1, &action) - expected).amax() < 1e-12, "step {step}");
    }
    assert_eq!(Pid::new(2.0, 0.0, 0.0).build().unwrap(), Compensator::gain(&scalar(-2.0)));
    assert_eq!(Pid::diagonal(&[1.0, 1.0], &[0.0, 1e-20], &[0.0, 0.0]).build().unwrap().order(), 1);
}

#[test]
fn an_integrator_does_not_wind_up() {
    let late = Compensator::new(scalar(1.0), scalar(-0.1), scalar(1.0), scalar(0.0)).unwrap();
    let pids = [(2.0, 0.1, 0.0), (0.0, 0.1, 0.0), (2.0, 0.1, 5.0)]
        .map(|(p, i, d)| Pid::new(p, i, d).build().unwrap());
    for controller in pids.iter().chain([&late]) {
        assert!(matrix::spectral_radius(&(controller.a() - controller.anti_windup() * controller.c())) < 1.0);
        let (mut state, mut action) = (vec![0.0; controller.order()], [0.0]);
        for _ in 0..5000 {
            controller.output(&state, &[-1.0], &mut action);
            controller.advance(&mut state, &[-1.0], &[action[0].min(1.0) - action[0]]);
        }
        let leaves = (0..5).any(|_| {
            controller.output(&state, &[1.0], &mut action);
            controller.advance(&mut state, &[1.0], &[action[0].min(1.0) - action[0]]);
            action[0] < 1.0
        });
        assert!(leaves, "{controller:?}");
    }
}

#[test]
fn a_continuous_lag_is_sampled_exactly() {
    let lag = Compensator::sampled(scalar(-2.0), scalar(2.0), scalar(3.0), scalar(0.0), 0.1).unwrap();
    assert!((lag.a()[0] - (-0.2f64).exp()).abs() < 1e-15 && (lag.a()[0] + lag.b()[0] - 1.0).abs() < 1e-15);
}

#[test]
fn unusable_controllers_are_refused() {
    let cause = |pid: Pid| pid.build().unwrap_err().to_string();
    assert!(cause(Pid::new(1.0, f64::NAN, 0.0)).starts_with("ki is not finite"));
    assert!(cause(Pid::new(1.0, 1.0, 0.0).dt(0.0)).starts_with("dt must be positive"));
    assert!(cause(Pid::new(1.0, 1.0, 1.0).filter(-1.0)).starts_with("filter must be"));
    assert!(cause(Pid::diagonal(&[1.0, 1.0], &[1.0], &[0.0, 0.0])).starts_with("ki must be 2 x 2"));
    assert!(Pid::diagonal(&[], &[], &[]).build().is_err());
    assert!(Compensator::new(scalar(1.5), scalar(1.0), scalar(0.0), scalar(1.0)).is_err());
}

#[test]
fn the_weight_of_moves_is_carried_along() {
    let plain = Cost::new(scalar(1.0), scalar(2.0)).unwrap();
    let moving = plain.clone().with_move(scalar(3.0)).unwrap();
    assert_eq!((moving.charge_move(&[1.0], &[3.0]), plain.charge_move(&[1.0], &[3.0])), (12.0, 0.0));
    let mut mean = plain.clone();
    mean.blend(0.5, 0.5, &moving);
    mean.blend(0.5, 0.5, &plain);
    assert_eq!(mean.move_weight(), Some(&scalar(0.75)));
    mean.assign(&plain);
    assert_eq!(mean, plain);
    assert_eq!(CostModel::constant(moving).expected_total(4, 10).move_weight(), Some(&scalar(12.0)));
    assert!(plain.clone().with_move(scalar(-1.0)).is_err() && plain.with_move(Matrix::zeros(2, 2)).is_err());
}
