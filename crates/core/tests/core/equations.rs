use dolqr_core::*;

fn random(rows: usize, columns: usize, stream: &mut Stream) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| stream.normal())
}

fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

fn stream() -> Stream {
    Seed::new(1, 0, 0).stream(Purpose::Internal)
}

#[test]
fn lyapunov_equals_the_kronecker_solution() {
    let mut stream = stream();
    for size in 1..7 {
        let mut flow = random(size, size, &mut stream);
        flow *= 0.99 / matrix::spectral_radius(&flow);
        let root = random(size, size, &mut stream);
        let forcing = &root * root.transpose();
        let operator = Matrix::identity(size * size, size * size) - flow.kronecker(&flow);
        let expected =
            operator.lu().solve(&Matrix::from_column_slice(size * size, 1, forcing.as_slice())).unwrap();
        let found = lyapunov(&flow, &forcing).unwrap();
        assert!(
            (Matrix::from_column_slice(size * size, 1, found.as_slice()) - &expected).norm()
                < 1e-10 * expected.norm()
        );
    }
    assert!(matches!(lyapunov(&scalar(1.0), &scalar(1.0)), Err(Error::Unstable { .. })));
}

#[test]
fn no_nearby_gain_beats_the_riccati_gain() {
    let mut stream = stream();
    for (d, k) in [(1, 1), (3, 1), (2, 4), (6, 3)] {
        let dynamics = Dynamics::new(random(d, d, &mut stream) * 0.6, random(d, k, &mut stream)).unwrap();
        let cost = Cost::new(Matrix::identity(d, d), Matrix::identity(k, k) * 3.0).unwrap();
        let best = lqr(&dynamics, &cost).unwrap();
        let plant = Plant::new(dynamics, &Matrix::identity(d, d), Noise::Gaussian).unwrap();
        let least = plant.average_cost(&best.gain, &cost).unwrap();
        assert!((least / best.value.trace() - 1.0).abs() < 1e-10);
        for _ in 0..20 {
            assert!(
                plant.average_cost(&(&best.gain + random(k, d, &mut stream) * 1e-4), &cost).unwrap() > least
            );
        }
    }
}

#[test]
fn riccati_handles_singular_weights() {
    let unstable = Dynamics::new(scalar(2.0), scalar(1.0)).unwrap();
    let free_input = lqr(&unstable, &Cost::new(scalar(1.0), scalar(0.0)).unwrap()).unwrap();
    assert!((free_input.gain[0] + 2.0).abs() < 1e-12 && (free_input.value[0] - 1.0).abs() < 1e-12);
    // The cheapest way to stabilise mirrors the pole in the unit circle.
    let free_state = lqr(&unstable, &Cost::new(scalar(0.0), scalar(1.0)).unwrap()).unwrap();
    assert!((free_state.gain[0] + 1.5).abs() < 1e-12 && (free_state.value[0] - 3.0).abs() < 1e-12);
    assert!((2.0 + lqr(&unstable, &Cost::zero(1, 1)).unwrap().gain[0]).abs() < 1.0);
}

#[test]
fn riccati_refuses_what_has_no_solution() {
    let cost = Cost::new(scalar(1.0), scalar(1.0)).unwrap();
    assert_eq!(lqr(&Dynamics::new(scalar(1.0), scalar(0.0)).unwrap(), &cost), Err(Error::NotStabilizable));
    let blind = Cost::new(scalar(0.0), scalar(1.0)).unwrap();
    assert_eq!(
        lqr(&Dynamics::new(scalar(1.0), scalar(1.0)).unwrap(), &blind),
        Err(Error::NoStabilizingSolution)
    );
}

#[test]
fn zero_order_hold_of_a_double_integrator() {
    let continuous = Dynamics::new(
        Matrix::from_row_slice(2, 2, &[0., 1., 0., 0.]),
        Matrix::from_row_slice(2, 1, &[0., 1e4]),
    );
    let sampled = continuous.unwrap().discretize(0.1).unwrap().stacked();
    assert!((sampled - Matrix::from_row_slice(2, 3, &[1., 0.1, 50., 0., 1., 1e3])).amax() < 1e-11);
    assert!(Dynamics::new(scalar(1.0), scalar(1.0)).unwrap().discretize(1e4).is_err());
}

#[test]
fn the_certificate_meets_the_definition() {
    let mut stream = stream();
    let dynamics = Dynamics::new(random(4, 4, &mut stream), random(4, 2, &mut stream)).unwrap();
    let gain = stabilizing_gain(&dynamics).unwrap();
    let found = strong_stability(&dynamics, &gain).unwrap();
    let inverse = found.similarity.clone().try_inverse().unwrap();
    let norm = |m: &Matrix| m.singular_values().max();
    assert!(
        norm(&(&inverse * dynamics.closed_loop(&gain).unwrap() * &found.similarity))
            <= 1.0 - found.gamma + 1e-10
    );
    assert!(norm(&gain).max(norm(&inverse) * norm(&found.similarity)) <= found.kappa * (1.0 + 1e-10));
}

#[test]
fn only_slowly_moving_gains_are_sequentially_stable() {
    let certify = |gains: &[f64]| {
        let mut tracker = StabilityTracker::new(Dynamics::new(scalar(0.0), scalar(1.0)).unwrap());
        gains.iter().for_each(|gain| tracker.push(&scalar(*gain)));
        tracker.certificate()
    };
    let slow = certify(&[0.6, 0.55, 0.5]);
    assert!(slow.certified && (slow.gamma - 0.4).abs() < 1e-12);
    let jump = certify(&[0.6, 0.0]);
    assert!(!jump.certified && (jump.drift - 1.25).abs() < 1e-12);
    assert_eq!(certify(&[0.5, 1.5]).unstable_gains, 1);
}

#[test]
fn robust_stability_turns_at_the_peak_of_the_frequency_response() {
    use nalgebra::Complex;
    let mut stream = stream();
    for size in 1..6 {
        let mut flow = random(size, size, &mut stream);
        flow *= 0.9 / matrix::spectral_radius(&flow);
        let (left, right) = (random(size, size, &mut stream), random(size, size, &mut stream));
        let complex = |m: &Matrix| m.map(Complex::from);
        let gain_at = |step: usize| {
            let z = Complex::from_polar(1.0, step as f64 * std::f64::consts::PI / 500.0);
            let resolvent =
                (complex(&Matrix::identity(size, size)) * z - complex(&flow)).try_inverse().unwrap();
            (complex(&right) * resolvent * complex(&left)).singular_values().max()
        };
        let peak = (0..=500).map(gain_at).fold(0.0, f64::max);
        let holds = |radius: f64| {
            let uncertainty = right.tr_mul(&right) * (radius / peak).powi(2);
            RobustStability::new(size).holds(&flow, &(&left * left.transpose()), &uncertainty)
        };
        assert!(holds(0.01) && holds(0.98) && !holds(1.02) && !holds(30.0), "size {size}");
    }
    assert!(!RobustStability::new(1).holds(&scalar(1.01), &scalar(1.0), &scalar(0.0)));
}

#[test]
fn rounding_is_accepted_and_real_faults_are_named() {
    let check = |entries: [f64; 4]| matrix::semidefinite("Q", &Matrix::from_row_slice(2, 2, &entries), 2);
    assert!(check([1.0, 1.0 + 1e-15, 1.0, 1.0 - 1e-15]).is_ok());
    assert!(check([1.0, 0.0, 0.0, -2e-16]).is_ok());
    assert!(check([1.0, 0.3333333, 0.33333334, 0.1111111]).is_ok());
    for (entries, fault) in [
        ([1.0, 0.5, 0.0, 1.0], "Q is not symmetric"),
        ([1e6, 0.0, 0.0, -1e-4], "Q is not positive semidefinite"),
        ([1.0, 2.0, 2.0, 1.0], "Q is not positive semidefinite"),
        ([1.0, f64::NAN, 0.0, 1.0], "Q is not finite: row 1, column 2"),
    ] {
        assert!(check(entries).unwrap_err().to_string().starts_with(fault));
    }
}
