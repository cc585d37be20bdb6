use crate::*;
use dolqr_core::lyapunov;

/// The steady state of `u ~ N(K x, V)`, computed without the projection.
fn steady_state(set: &FeasibleSet, gain: &Matrix, covariance: &Matrix) -> Option<Matrix> {
    let (model, d, k) = (set.dynamics(), gain.ncols(), gain.nrows());
    let forcing = set.noise() + model.b() * covariance * model.b().transpose();
    let state = lyapunov(&model.closed_loop(gain).unwrap(), &forcing).ok()?;
    let lift = Matrix::from_fn(d + k, d, |i, j| if i < d { f64::from(i == j) } else { gain[(i - d, j)] });
    let mut sigma = &lift * state * lift.transpose();
    sigma.view_mut((d, d), (k, k)).zip_apply(covariance, |out, v| *out += v);
    Some(sigma)
}

#[test]
fn projections_have_the_defining_properties() {
    for path in Path::all() {
        let mut stream = stream(1);
        let (mut compared, mut random_policies, mut on_the_bound) = (0, 0, 0);
        for (d, k) in [(1, 1), (2, 1), (1, 3), (3, 3), (4, 1), (4, 2), (5, 2)] {
            for room in [1.3, 50.0] {
                let set = random_set(d, k, 0.6, room, &mut stream);
                let (mut projector, mut problem) = (path.projector(&set), Problem::new(set.clone()));
                let mut last = (
                    Matrix::zeros(d + k, d + k),
                    project(&mut *projector, &mut problem, &Matrix::zeros(d + k, d + k)),
                );
                for round in 0..6 {
                    let point = if round % 2 == 0 {
                        gradient_step(&last.1, 1.0, &mut stream)
                    } else {
                        &last.1 + random_symmetric(d + k, &mut stream) * 2.0
                    };
                    let sigma = project(&mut *projector, &mut problem, &point);
                    let (slack, case) = (
                        path.accuracy() * sigma.norm(),
                        format!("{path:?}, {d} x {k}, room {room}, round {round}"),
                    );

                    let stacked = set.dynamics().stacked();
                    assert!(
                        (sigma.view((0, 0), (d, d)) - &stacked * &sigma * stacked.transpose() - set.noise())
                            .norm()
                            < slack,
                        "{case}"
                    );
                    assert!(
                        sigma.symmetric_eigenvalues().min() > -slack
                            && sigma.trace() < set.trace_bound() + slack,
                        "{case}"
                    );
                    assert!(
                        (&sigma - &last.1).norm() <= (&point - &last.0).norm() + slack,
                        "expands: {case}"
                    );

                    let (gain, covariance) = (problem.policy().gain().clone(), problem.policy().covariance());
                    assert!(
                        (steady_state(&set, &gain, &covariance).unwrap() - &sigma).norm() < 10.0 * slack,
                        "policy: {case}"
                    );
                    random_policies += usize::from(covariance.trace() > 1e-3);
                    on_the_bound += usize::from(sigma.trace() > set.trace_bound() - slack);

                    for _ in 0..20 {
                        let root = matrix::square_root(&covariance) + random(k, k, &mut stream) * 0.03;
                        let other = steady_state(
                            &set,
                            &(&gain + random(k, d, &mut stream) * 0.03),
                            &(&root * root.transpose()),
                        );
                        if let Some(other) = other.filter(|other| other.trace() <= set.trace_bound()) {
                            assert!(
                                (&point - &sigma).dot(&(other - &sigma)) <= slack * (&point - &sigma).norm(),
                                "not nearest: {case}"
                            );
                            compared += 1;
                        }
                    }
                    let again = project(&mut *projector, &mut Problem::new(set.clone()), &sigma);
                    assert!((again - &sigma).norm() < slack, "not idempotent: {case}");
                    last = (point, sigma);
                }
            }
        }
        assert!(
            compared > 800 && random_policies > 5 && on_the_bound > 5,
            "{compared} {random_policies} {on_the_bound}"
        );
    }
}

#[test]
fn without_dynamics_the_answer_has_a_closed_form() {
    // With A = B = 0 the set is {Sigma_xx = W, PSD}, and a block-diagonal point is clipped blockwise.
    let set = FeasibleSet::new(
        Dynamics::new(Matrix::zeros(1, 1), Matrix::zeros(1, 2)).unwrap(),
        &Matrix::identity(1, 1),
        3.0,
    )
    .unwrap();
    let diagonal = |entries: [f64; 3]| Matrix::from_fn(3, 3, |i, j| if i == j { entries[i] } else { 0.0 });
    for path in Path::all() {
        for (point, expected) in [
            ([5.0, -1.0, 0.5], [1.0, 0.0, 0.5]),
            ([-2.0, 3.0, 2.0], [1.0, 1.5, 0.5]),
            ([0.0, -1.0, -1.0], [1.0, 0.0, 0.0]),
        ] {
            let found = project(&mut *path.projector(&set), &mut Problem::new(set.clone()), &diagonal(point));
            assert!((found - diagonal(expected)).norm() < path.accuracy(), "{path:?}");
        }
    }
}

#[test]
fn sampled_actions_have_the_policy_s_mean_and_covariance() {
    let mut stream = stream(2);
    let set = random_set(2, 3, 0.5, 100.0, &mut stream);
    let mut problem = Problem::new(set.clone());
    let root = random(5, 5, &mut stream);
    project(&mut *Path::all()[0].projector(&set), &mut problem, &(&root * root.transpose()));
    let (policy, mut action, mut second) = (problem.policy(), Matrix::zeros(3, 1), Matrix::zeros(3, 3));
    for _ in 0..50_000 {
        policy.sample(&[1.0, 0.0], &mut stream, action.as_mut_slice());
        let noise = &action - policy.gain().column(0);
        second += &noise * noise.transpose() / 5e4;
    }
    assert!((second - policy.covariance()).norm() < 0.03 * policy.covariance().norm());
}

#[test]
fn failure_is_reported_and_keeps_the_last_answer() {
    let mut stream = stream(3);
    let set = random_set(3, 2, 0.9, 5.0, &mut stream);
    for path in Path::all() {
        let mut problem = Problem::new(set.clone());
        assert!(problem.outcome().is_err());
        let before = project(&mut *path.projector(&set), &mut problem, &Matrix::zeros(5, 5));
        let mut settings = Settings::default();
        settings.iteration_limit = Some(1);
        problem.set_point(&(random_symmetric(5, &mut stream) * 30.0)).unwrap();
        let outcome = path.0.projector_with(3, 2, &settings).unwrap().project(&mut problem);
        assert!(matches!(outcome, Err(Error::NotConverged { residual, .. }) if residual > 1e-9), "{path:?}");
        problem.stage().0.fill(f64::NAN);
        assert!(path.projector(&set).project(&mut problem).is_err());
        assert!(
            path.0.projector(2, 3).unwrap().project(&mut problem).unwrap_err().to_string().contains("shape")
        );
        assert_eq!(problem.solution(), &before);
    }
}

#[test]
fn empty_sets_are_refused_with_a_bound_that_works() {
    let one = Matrix::identity(1, 1);
    let golden = Dynamics::new(one.clone(), one.clone()).unwrap();
    let message = FeasibleSet::new(golden.clone(), &one, 1.6).unwrap_err().to_string();
    assert!(message.ends_with("the least that works is 1.618035"), "{message}");
    let set = FeasibleSet::new(golden, &one, 1.618035).unwrap();
    for path in Path::all().into_iter().filter(|path| path.0 == Backend::Newton) {
        let mut problem = Problem::new(set.clone());
        project(&mut *path.projector(&set), &mut problem, &Matrix::identity(2, 2));
        assert!((problem.policy().gain()[0] + 0.618).abs() < 2e-3);
    }
    assert_eq!(
        FeasibleSet::new(Dynamics::new(&one * 2.0, &one * 0.0).unwrap(), &one, 1e9),
        Err(Error::NotStabilizable)
    );
}

#[test]
fn a_missing_backend_names_its_feature() {
    for backend in [Backend::Newton, Backend::Dykstra, Backend::Clarabel] {
        match backend.projector(1, 1) {
            Ok(_) => assert!(Backend::compiled().contains(&backend)),
            Err(error) => assert!(error.to_string().contains(&format!("--features {backend}"))),
        }
    }
}
