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
fn the_rate_of_growth_is_that_of_the_eigenvalues() {
    let mut stream = stream();
    for (size, rate) in [(1, 0.5), (3, 1e-4), (8, 0.02), (20, 3.0)] {
        let mut flow = random(size, size, &mut stream);
        flow *= (1.0 + rate) / matrix::spectral_radius(&flow);
        let found = Lyapunov::new(size).growth(&flow, rate / 2.0);
        assert!((0.999..1.02).contains(&(found / rate)), "{rate}: {found}");
        assert_eq!(Lyapunov::new(size).growth(&flow, 2.0 * rate), 2.0 * rate);
    }
    assert_eq!(Lyapunov::new(1).growth(&scalar(f64::NAN), 0.1), f64::INFINITY);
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

/// Units from `1e-9` to `1e9`.
fn units(size: usize, stream: &mut Stream) -> Vec<f64> {
    (0..size).map(|_| 10f64.powf(18.0 * stream.uniform() - 9.0)).collect()
}

#[test]
fn eigenvalues_samples_and_gains_do_not_depend_on_units() {
    let mut stream = stream();
    for case in 0..120 {
        let (d, k) = (2 + case % 5, 1 + case % 2);
        let (mut a, b) = (random(d, d, &mut stream) * 0.6, random(d, k, &mut stream));
        if case % 3 == 0 {
            a.view_mut((d / 2, 0), (d - d / 2, d / 2)).fill(0.0);
        }
        let (x, u) = (units(d, &mut stream), units(k, &mut stream));
        let plain = Dynamics::new(a.clone(), b.clone()).unwrap();
        let mixed = Dynamics::new(
            a.map_with_location(|i, j, v| v * x[i] / x[j]),
            b.map_with_location(|i, j, v| v * x[i] / u[j]),
        )
        .unwrap();
        assert!((matrix::spectral_radius(mixed.a()) / matrix::spectral_radius(&a) - 1.0).abs() < 1e-10);
        let sampled = mixed.discretize(0.7).unwrap();
        assert!((sampled.a().map_with_location(|i, j, v| v / x[i] * x[j]) - (a * 0.7).exp()).amax() < 1e-12);
        assert!(
            matrix::spectral_radius(&mixed.closed_loop(&stabilizing_gain(&mixed).unwrap()).unwrap()) < 1.0
        );

        let weights = |units: &[f64]| {
            Matrix::from_fn(units.len(), units.len(), |i, j| f64::from(i == j) / units[i].powi(2))
        };
        let identity = Cost::new(Matrix::identity(d, d), Matrix::identity(k, k)).unwrap();
        let (cost, none) = (Cost::new(weights(&x), weights(&u)).unwrap(), Matrix::zeros(d, k));
        for time in [Time::Discrete, Time::Continuous] {
            let expected = regulator(&plain, &identity, &none, time).unwrap().gain;
            let found = regulator(&mixed, &cost, &none, time).unwrap().gain;
            let error = (found.map_with_location(|i, j, v| v / u[i] * x[j]) - &expected).amax();
            assert!(error < 1e-7 * expected.amax(), "case {case}, {time:?}: {error:e}");
        }
    }
}

#[test]
fn a_singular_covariance_keeps_its_small_entries() {
    let mut stream = stream();
    let (scale, root) = ([1e-9, 1e8, 1.0, 1e-4], random(4, 2, &mut stream));
    let plain = &root * root.transpose();
    let factor = matrix::square_root(&plain.map_with_location(|i, j, v| v * scale[i] * scale[j]));
    let factor = factor.map_with_location(|i, _, v| v / scale[i]);
    assert!((&factor * factor.transpose() - plain).amax() < 1e-7);
}

#[test]
fn stiff_plants_are_sampled_and_hopeless_ones_refused() {
    // A fast actuator that drives a slow lag.
    let a = Matrix::from_row_slice(2, 2, &[-1.0, 1.0, 0.0, -1e14]);
    let sampled =
        Dynamics::new(a, Matrix::from_row_slice(2, 1, &[0.0, 1e14])).unwrap().discretize(1.0).unwrap();
    let slow = (-1f64).exp();
    assert!(
        (sampled.stacked() - Matrix::from_row_slice(2, 3, &[slow, 0., 1. - slow, 0., 0., 1.])).amax() < 1e-13
    );
    let spin = Matrix::from_row_slice(2, 2, &[0.0, 1e15, -1e15, 0.0]);
    assert!(Dynamics::new(spin, Matrix::zeros(2, 1)).unwrap().discretize(1.0).is_err());
    // Its square is zero, by cancellation alone.
    let a = Matrix::from_fn(24, 24, |_, j| if j % 2 == 0 { 7e9 } else { -7e9 });
    if let Ok(sampled) = Dynamics::new(a.clone(), Matrix::zeros(24, 1)).unwrap().discretize(1.0) {
        assert!((sampled.a() - a).amax() < 7e9 * 1e-4);
    }
    assert!(Dynamics::new(scalar(-1e50), scalar(1.0)).unwrap().discretize(1e300).is_err());
}

#[test]
fn a_cross_term_meets_the_riccati_equation_of_either_time() {
    let mut stream = stream();
    for (d, k) in [(1, 1), (3, 1), (2, 4), (6, 3)] {
        let (a, b, root) =
            (random(d, d, &mut stream), random(d, k, &mut stream), random(d + k, d + k, &mut stream));
        let joint = &root * root.transpose();
        let part = |start, shape| joint.view(start, shape).into_owned();
        let (q, r, n) = (part((0, 0), (d, d)), part((d, d), (k, k)), part((0, d), (d, k)));
        let (dynamics, cost) =
            (Dynamics::new(a.clone(), b.clone()).unwrap(), Cost::new(q.clone(), r.clone()).unwrap());

        let Lqr { gain, value: p, .. } = regulator(&dynamics, &cost, &n, Time::Discrete).unwrap();
        let pull = a.tr_mul(&p) * &b + &n;
        assert!((a.tr_mul(&p) * &a - &p + &q + &pull * &gain).amax() < 1e-9 * p.amax());
        assert!(((&r + b.tr_mul(&p) * &b) * &gain + pull.transpose()).amax() < 1e-9 * p.amax());
        assert!(matrix::spectral_radius(&(&a + &b * gain)) < 1.0);

        let Lqr { gain, value: p, .. } = regulator(&dynamics, &cost, &n, Time::Continuous).unwrap();
        let pull = &p * &b + &n;
        assert!((a.tr_mul(&p) + &p * &a + &q + &pull * &gain).amax() < 1e-9 * p.amax());
        assert!((&r * &gain + pull.transpose()).amax() < 1e-9 * p.amax());
        assert!(matrix::spectral_abscissa(&(&a + &b * gain)) < 0.0);
        assert!(regulator(&dynamics, &cost, &(n * 1e3), Time::Discrete).is_err());
    }
}

#[test]
fn the_mode_that_cannot_be_moved_is_named() {
    let refusal = |a: [f64; 9], time| {
        let dynamics = Dynamics::new(Matrix::from_row_slice(3, 3, &a), Matrix::identity(3, 1)).unwrap();
        let cost = Cost::new(Matrix::identity(3, 3), scalar(1.0)).unwrap();
        regulator(&dynamics, &cost, &Matrix::zeros(3, 1), time).unwrap_err().to_string()
    };
    let real = refusal([3.0, 1.0, 1.0, 0.0, 0.5, 0.0, 0.0, 0.0, 1.25], Time::Discrete);
    assert!(real.contains("eigenvalue 1.25,") && real.ends_with("state 3"), "{real}");
    let pair = refusal([3.0, 1.0, 1.0, 0.0, 0.1, 2.0, 0.0, -2.0, 0.1], Time::Continuous);
    assert!(pair.contains("eigenvalue 0.1 ± 2i,") && pair.ends_with("states 2, 3"), "{pair}");
}
