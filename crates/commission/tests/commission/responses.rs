use crate::{assert_near, model};
use dolqr_core::Matrix;

#[test]
fn a_lag_gives_back_its_gain_dead_time_and_time_constant() {
    let pole = (-1.0f64 / 12.0).exp();
    let response = &model(&[pole], &[-2.5 * (1.0 - pole)], 7).step_responses(None).unwrap()[0];
    assert_near(response.gain.unwrap(), -2.5, 1e-12);
    assert_near(response.dead_time, 7.0, 1e-9);
    assert_near(response.time_constant.unwrap(), 12.0, 1e-9);
    for (step, value) in response.values.iter().enumerate() {
        assert_near(*value, -2.5 * (1.0 - pole.powi(step.saturating_sub(7) as i32)), 1e-12);
    }
    assert!(response.low == response.values && *response.values.last().unwrap() < -2.45);
}

#[test]
fn an_integrator_has_no_gain_and_an_unstable_model_stays_finite() {
    let response = &model(&[1.0], &[0.5], 3).step_responses(Some(13)).unwrap()[0];
    assert_eq!((response.gain, response.time_constant, response.dead_time), (None, None, 3.0));
    assert_eq!(response.values[13], 5.0);
    let runaway = &model(&[3.0], &[1.0], 0).step_responses(Some(5000)).unwrap()[0];
    assert!(runaway.values.iter().all(|value| value.is_finite()));
    assert!(model(&[0.5], &[1.0], 0).step_responses(Some(0)).is_err());
}

#[test]
fn the_band_follows_the_error_of_the_model() {
    let mut plant = model(&[0.9], &[0.1], 0);
    plant.noise[0] = 1.0;
    plant.covariance = Some(Matrix::from_row_slice(2, 2, &[0.0, 0.0, 0.0, 1e-4]));
    let response = &plant.step_responses(None).unwrap()[0];
    let [low, high] = response.gain_range.unwrap();
    assert_near(high - low, 2.0 * 0.1645, 0.3);
    assert_near(response.high[10], high * response.values[10], 1e-9);
}

#[test]
fn the_state_space_form_keeps_every_lag_and_signal() {
    let block = |rows, columns, seed: f64| {
        Matrix::from_fn(rows, columns, |i, j| 0.3 * (seed + (3 * i + j) as f64).sin())
    };
    let mut plant = dolqr_commission::Model::new(
        vec![block(2, 2, 0.0), block(2, 2, 1.0)],
        vec![block(2, 1, 2.0), block(2, 1, 3.0)],
        2,
    )
    .unwrap();
    plant.signals = vec![block(2, 1, 4.0), block(2, 1, 5.0)];
    let system = plant.state_space().unwrap();
    for response in plant.step_responses(Some(20)).unwrap() {
        let mut state = Matrix::zeros(system.a.nrows(), 1);
        for value in response.values {
            assert!(((&system.c * &state)[response.output] - value).abs() < 1e-12);
            state = &system.a * state + system.b.columns(response.input, 1);
        }
    }
}
