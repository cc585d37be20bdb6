use dolqr_core::*;

#[test]
fn sampled_costs_average_to_the_expected_total() {
    let cost = |q: f64, r: f64| Cost::new(Matrix::identity(2, 2) * q, Matrix::identity(1, 1) * r).unwrap();
    let series = vec![(0..5000).map(f64::from).collect(), vec![2.0; 5000]];
    for (model, tolerance) in [
        (CostModel::uniform_diagonal(2, 1, 300.0).unwrap(), 0.02),
        (CostModel::scaled(cost(2.0, 3.0), [0.0, 2.0], [1.0, 5.0]).unwrap(), 0.02),
        (CostModel::constant(cost(2.0, 3.0)), 1e-12),
        (
            CostModel::switching(vec![cost(1.0, 9.0), cost(5.0, 2.0)], 700, vec![vec![0, 1, 1], vec![1]])
                .unwrap(),
            1e-12,
        ),
        (CostModel::series(cost(2.0, 3.0), series, Weighted::Input).unwrap(), 1e-12),
    ] {
        let mut total = Cost::zero(2, 1);
        for agent in 0..3 {
            let mut stream = model.stream(agent, Seed::new(1, 0, agent));
            (0..4500).for_each(|_| total.blend(1.0, 1.0 / 4500.0, stream.draw()));
        }
        let expected = model.expected_total(3, 4500);
        assert!((total.state() - expected.state()).norm() < tolerance * expected.state().norm());
        assert!((total.input() - expected.input()).norm() < tolerance * expected.input().norm());
    }
}

#[test]
fn every_noise_has_the_stated_covariance_and_its_own_tails() {
    let dynamics = Dynamics::new(Matrix::zeros(2, 2), Matrix::zeros(2, 1)).unwrap();
    for covariance in [[1.0, 0.5, 0.5, 2.0], [1.0, 2.0, 2.0, 4.0]].map(|w| Matrix::from_row_slice(2, 2, &w)) {
        for (noise, peak) in
            [(Noise::Uniform, 1.7..1.74), (Noise::Gaussian, 3.5..6.0), (Noise::StudentT(5.0), 7.0..1e3)]
        {
            let mut source =
                Plant::new(dynamics.clone(), &covariance, noise).unwrap().disturbances(Seed::new(1, 0, 0));
            let draws = Matrix::from_iterator(2, 100_000, (0..100_000).flat_map(|_| source.draw().to_vec()));
            assert!((&draws * draws.transpose() / 1e5 - &covariance).norm() < 0.04 * covariance.norm());
            assert!(peak.contains(&draws.row(0).amax()), "{noise:?}");
        }
    }
}

#[test]
fn a_target_moves_the_cost_and_follows_its_regime() {
    let plain =
        Cost::new(Matrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 3.0]), Matrix::identity(1, 1)).unwrap();
    let aimed = plain.clone().with_target(&[21.0, -1.0]).unwrap();
    assert_eq!(aimed.charge(&[22.0, 1.0], &[0.5]), 2.0 + 4.0 + 12.0 + 0.25);
    assert!(
        plain.clone().with_target(&[1.0]).is_err() && plain.clone().with_target(&[1.0, f64::NAN]).is_err()
    );
    let model = CostModel::switching(vec![aimed, plain], 1, Vec::new()).unwrap();
    let mut stream = model.with_target(&[5.0, 0.0]).unwrap().stream(0, Seed::new(1, 0, 0));
    assert_eq!([0; 3].map(|_| stream.draw().target().unwrap()[0]), [21.0, 5.0, 21.0]);
}

#[test]
fn limits_clip_each_input_and_must_leave_it_room() {
    let limits = Limits::new(vec![0.0, f64::NEG_INFINITY], vec![1.0, 2.0]).unwrap();
    let mut action = [-3.0, -1e9];
    assert!(limits.clip(&mut action) && action == [0.0, -1e9] && !limits.clip(&mut action));
    assert!([1.0, 2.0, f64::NAN].iter().all(|min| Limits::new(vec![*min], vec![1.0]).is_err()));
}
