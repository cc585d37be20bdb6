use crate::{assert_near, law, model};
use dolqr_commission::{FrozenLaw, Model};
use dolqr_core::{Matrix, Pid, Purpose, Seed, matrix};
use std::f64::consts::PI;

#[test]
fn an_integrator_behind_a_dead_time_has_its_closed_form() {
    for delay in [0, 1, 7, 70] {
        // `L = gain / (2 i sin(w / 2)) exp(-i w (delay + 1/2))`.
        let (lag, gain) = (delay as f64 + 0.5, 0.4 / (delay as f64 + 1.0));
        let margins = law(&[-gain], &[]).margins(&model(&[1.0], &[1.0], delay)).unwrap();
        let crossover = 2.0 * (0.5 * gain).asin();
        let phase = 0.5 * PI - crossover * lag;
        assert_near(margins.gain_up, 2.0 * (0.25 * PI / lag).sin() / gain, 1e-3);
        assert_near(margins.phase, phase.to_degrees(), 1e-3);
        assert_near(margins.delay, phase / crossover, 1e-3);
        assert!(margins.stable && margins.gain_down == 0.0 && margins.ranges.is_none(), "{margins:?}");
    }
}

#[test]
fn an_unstable_plant_has_a_margin_each_way() {
    // The pole is `1.2 - 0.7 g`, and `S = (z - 1.2) / (z - 0.5)` is largest at `z = -1`.
    let margins = law(&[-0.7], &[]).margins(&model(&[1.2], &[1.0], 0)).unwrap();
    assert_near(margins.gain_down, 0.2 / 0.7, 1e-9);
    assert_near(margins.gain_up, 2.2 / 0.7, 1e-9);
    assert_near(margins.peak_sensitivity, 2.2 / 1.5, 1e-9);
    assert_near(margins.disk, 1.0 / (2.2 / 1.5 - 0.5), 1e-9);

    let lost = law(&[-0.1], &[]).margins(&model(&[1.2], &[1.0], 0)).unwrap();
    assert!(!lost.stable && lost.gain_up == 1.0 && lost.phase == 0.0 && lost.chance_unstable == 1.0);
    let open = law(&[0.0], &[]).margins(&model(&[0.5], &[1.0], 0)).unwrap();
    assert!([open.gain_up, open.phase, open.delay].iter().all(|margin| margin.is_infinite()), "{open:?}");
}

#[test]
fn a_pi_has_the_same_margins_in_either_form() {
    let plant = model(&[0.95], &[0.05], 6);
    let stateful = FrozenLaw::of(&Pid::new(1.2, 0.08, 0.0).build().unwrap()).margins(&plant).unwrap();
    let velocity = law(&[-1.28, 1.2], &[1.0]).margins(&plant).unwrap();
    for (one, other) in stateful.rows().into_iter().zip(velocity.rows()) {
        assert_near(one.1, other.1, 1e-3);
    }
    assert!(stateful.stable && stateful.gain_up < 10.0);
}

/// The spectral radius of the loop, with each of the plant's inputs times its factor.
fn radius(model: &Model, law: &FrozenLaw, factors: &[f64]) -> f64 {
    let (plant, law) = (model.state_space().unwrap(), law.state_space().unwrap());
    let (n, m, d) = (plant.a.nrows(), law.a.nrows(), plant.c.nrows());
    let push = &plant.b * Matrix::from_diagonal(&factors.to_vec().into());
    let mut closed = Matrix::zeros(n + m, n + m);
    closed.view_mut((0, 0), (n, n)).copy_from(&(&plant.a + &push * law.d.columns(0, d) * &plant.c));
    closed.view_mut((0, n), (n, m)).copy_from(&(&push * &law.c));
    closed.view_mut((n, 0), (m, n)).copy_from(&(law.b.columns(0, d) * &plant.c));
    closed.view_mut((n, n), (m, m)).copy_from(&law.a);
    matrix::spectral_radius(&closed)
}

#[test]
fn the_eigenvalues_of_random_loops_agree_in_any_units() {
    let (mut stream, mut bounded) = (Seed::new(3, 0, 0).stream(Purpose::Internal), 0);
    for case in 0..90 {
        let (d, k, delay) = (1 + case % 2, 1 + case % 3, case % 5);
        let mut blocks = |count: usize, rows: usize, columns: usize, size: f64| -> Vec<Matrix> {
            (0..count).map(|_| Matrix::from_fn(rows, columns, |_, _| size * stream.normal())).collect()
        };
        let plant = Model::new(blocks(2, d, d, 0.35), blocks(2, d, k, 0.5), delay).unwrap();
        let law = FrozenLaw::new(blocks(2, k, d, 0.15), blocks(2, k, k, 0.15)).unwrap();
        let margins = law.margins(&plant).unwrap();
        assert_eq!(margins.stable, radius(&plant, &law, &vec![1.0; k]) < 1.0, "case {case}");
        if !margins.stable || margins.gain_up > 100.0 {
            continue;
        }
        bounded += 1;
        // Input `k` stands for all together.
        let worst = |gain: f64| {
            let factors =
                |alone| (0..k).map(|at| if alone == at || alone == k { gain } else { 1.0 }).collect();
            (0..=k).map(factors).map(|factors: Vec<f64>| radius(&plant, &law, &factors)).fold(0.0, f64::max)
        };
        assert!(worst(0.995 * margins.gain_up) < 1.0 && worst(1.005 * margins.gain_up) > 1.0, "case {case}");
        assert!(margins.disk_gain <= 1.005 * margins.gain_up && margins.disk_phase <= 1.005 * margins.phase);
        for corner in 0..1 << k {
            let factor = |at: usize| (0.99 * margins.disk_gain).powi(2 * (corner >> at & 1) - 1);
            assert!(radius(&plant, &law, &(0..k).map(factor).collect::<Vec<_>>()) < 1.0, "case {case}");
        }

        let unit =
            |power: i32| Matrix::from_fn(k, k, |i, j| f64::from(i == j) * 1e3f64.powi(power * i as i32));
        let (mut plant, mut law) = (plant.clone(), law.clone());
        plant.actions.iter_mut().for_each(|gain| *gain *= unit(-1));
        law.measurements.iter_mut().for_each(|gain| *gain = unit(1) * &*gain);
        law.actions.iter_mut().for_each(|gain| *gain = unit(1) * &*gain * unit(-1));
        let other = law.margins(&plant).unwrap();
        assert_near(other.gain_up, margins.gain_up, 1e-3);
        assert_near(other.disk, margins.disk, 1e-3);
    }
    assert!(bounded > 40, "{bounded}");
}

#[test]
fn the_ranges_follow_the_error_of_the_model() {
    // Only `b` is in doubt, by a tenth, and the margin is `1.9 / (5 b)`.
    let mut plant = model(&[0.9], &[0.1], 0);
    plant.noise[0] = 4.0;
    plant.covariance = Some(Matrix::from_row_slice(2, 2, &[0.0, 0.0, 0.0, 0.25e-4]));
    let margins = law(&[-5.0], &[]).margins(&plant).unwrap();
    let [low, high] = margins.ranges.unwrap().gain_up;
    assert_near(low, 3.8 / 1.1645, 0.07);
    assert_near(high, 3.8 / 0.8355, 0.07);
    assert_eq!(margins.chance_unstable, 0.0);
    plant.unseen_inputs = 1;
    let unknown = law(&[-5.0], &[]).margins(&plant).unwrap();
    assert!(!unknown.determined && unknown.gain_up == 1.0 && unknown.phase == 0.0, "{unknown:?}");
    plant.unseen_inputs = 0;
    let bold = law(&[-18.9], &[]).margins(&plant).unwrap();
    assert!(bold.stable && (0.25..0.75).contains(&bold.chance_unstable), "{bold:?}");
}

#[test]
fn parts_that_do_not_fit_are_refused() {
    let wide = Model::new(vec![Matrix::zeros(2, 2)], vec![Matrix::zeros(2, 1)], 0).unwrap();
    assert!(law(&[1.0], &[]).margins(&wide).unwrap_err().to_string().contains("has 2 outputs"));
    let mut broken = model(&[0.5], &[1.0], 0);
    broken.actions[0][0] = f64::NAN;
    assert!(law(&[1.0], &[]).margins(&broken).unwrap_err().to_string().contains("not finite"));
    assert!(
        Model::new(Vec::new(), Vec::new(), 0).is_err() && FrozenLaw::new(Vec::new(), Vec::new()).is_err()
    );
}
