use super::*;
use dolqr_core::{Purpose, Seed};

/// `[c A B]`.
fn truth() -> Matrix {
    Matrix::from_row_slice(2, 4, &[3.0, 0.9, 0.2, 0.0, -1.0, -0.1, 0.7, 0.5])
}

fn simulate(steps: usize, noise: f64, seed: u64) -> Log {
    let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
    let inputs = Matrix::from_fn(steps, 1, |_, _| stream.normal());
    let mut states = Matrix::zeros(steps, 2);
    for t in 1..steps {
        let z = [1.0, states[(t - 1, 0)], states[(t - 1, 1)], inputs[t - 1]];
        let next = truth() * Matrix::from_column_slice(4, 1, &z);
        (0..2).for_each(|i| states[(t, i)] = next[i] + noise * stream.normal());
    }
    Log::new(states, inputs)
}

#[test]
fn exact_logs_give_the_plant_and_no_transition_joins_two() {
    let found = identify(&[simulate(30, 0.0, 1), simulate(1, 0.0, 2), simulate(21, 0.0, 3)], true).unwrap();
    assert_eq!(found.transitions, 49);
    assert!((&found.a - truth().columns(1, 2)).amax() < 1e-12);
    assert!((&found.b - truth().columns(3, 1)).amax() < 1e-12);
    assert!((found.intercept[0] - 3.0).abs() < 1e-12 && found.noise.amax() < 1e-24);
    let held_out = found.held_out.unwrap();
    assert!(held_out.transitions == 9 && held_out.rms_error[1] < 1e-12);
    assert!(held_out.no_change_rms_error[1] > 0.1);
    assert!(matrix::spectral_radius(&(found.a + found.b * found.initial_gain.unwrap())) < 1.0);
}

#[test]
fn estimates_and_errors_are_those_of_the_normal_equations() {
    let (steps, log) = (3000, simulate(3001, 0.3, 4));
    let z = Matrix::from_fn(steps, 4, |t, j| [1.0, log.states[(t, 0)], log.states[(t, 1)], log.inputs[t]][j]);
    let (inverse, next) = (z.tr_mul(&z).try_inverse().unwrap(), log.states.rows(1, steps));
    let model = &inverse * z.tr_mul(&next);
    let residual = next - z * &model;
    let noise = residual.tr_mul(&residual) / (steps - 4) as f64;
    let found = identify(&[log], true).unwrap();
    assert!((found.a.transpose() - model.rows(1, 2)).amax() < 1e-9);
    assert!((&found.noise - &noise).amax() < 1e-12);
    let errors = found.standard_errors;
    assert!((errors.a[(1, 0)] / (noise[(1, 1)] * inverse[(1, 1)]).sqrt() - 1.0).abs() < 1e-8);
    assert!((errors.intercept.unwrap()[0] / (noise[(0, 0)] * inverse[(0, 0)]).sqrt() - 1.0).abs() < 1e-8);
}

#[test]
fn units_and_offsets_do_not_matter() {
    let log = simulate(200, 0.3, 5);
    let moved = Log::new(log.states.add_scalar(1e8), &log.inputs * 1e-12);
    let (plain, moved) = (identify(&[log], true).unwrap(), identify(&[moved], true).unwrap());
    assert!((plain.a - moved.a).amax() < 1e-6 && (plain.b - moved.b * 1e-12).amax() < 1e-6);
}

#[test]
fn unusable_columns_are_named() {
    let Log { states, inputs, .. } = simulate(50, 0.3, 6);
    let refusal = |inputs: Matrix| {
        let log = Log::new(states.clone(), inputs).with_names(["p", "v", "u"].map(String::from).into());
        identify(&[log], true).unwrap_err().to_string()
    };
    assert!(refusal(Matrix::from_element(50, 1, 23.0)).starts_with("`u` is constant"));
    assert!(refusal(states.columns(1, 1) * -2.0).starts_with("`v`, `u` are collinear"));
    assert!(refusal(states.columns(0, 1).add_scalar(1.0)).starts_with("the intercept, `p`, `u` are"));
    assert!(refusal(inputs.rows(0, 40).into_owned()).contains("must be 50 x 1"));
    assert!(refusal(inputs * f64::NAN).contains("not finite"));
    assert!(identify(&[simulate(5, 0.3, 7)], true).unwrap_err().to_string().contains("at least 5"));
}

/// `x' = 0.9 x + 0.5 u + w`, with `u` acting `delay` steps late and chosen by `law` from `x` and a normal draw.
fn scalar(steps: usize, delay: usize, noise: f64, seed: u64, law: impl Fn(f64, f64) -> f64) -> Log {
    let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
    let (mut states, mut inputs) = (Matrix::from_element(steps, 1, 1.0), Matrix::zeros(steps, 1));
    for t in 0..steps {
        inputs[t] = law(states[t], stream.normal());
        if t + 1 < steps {
            states[t + 1] = 0.9 * states[t]
                + t.checked_sub(delay).map_or(0.0, |then| 0.5 * inputs[then])
                + noise * stream.normal();
        }
    }
    Log::new(states, inputs)
}

fn rounded(log: Log, decimals: usize) -> Log {
    let round = |value: f64| format!("{value:.decimals$}").parse::<f64>().unwrap();
    Log::new(log.states.map(round), log.inputs.map(round))
}

#[test]
fn feedback_without_excitation_never_gives_a_gain() {
    for seed in 0..20 {
        for (steps, decimals) in [(30, 3), (400, 2), (3000, 1), (100, 6)] {
            let log = rounded(scalar(steps, 0, 1.0, seed, |x, _| -0.61 * x), decimals);
            let refusal = identify(&[log], seed % 2 == 0).unwrap_err().to_string();
            assert!(refusal.contains("state 1, input 1 are collinear up to rounding"), "{refusal}");
        }
        let found = identify(&[scalar(200, 0, 1.0, seed, |x, draw| -0.61 * x + 1e-3 * draw)], false).unwrap();
        assert!(found.initial_gain.is_none() && found.warnings[0].contains("not determined"), "{found:?}");
    }
}

#[test]
fn sound_logs_get_a_gain_and_no_warning() {
    let laws: [fn(f64, f64) -> f64; 3] =
        [|_, draw| draw, |_, draw| draw.signum(), |x, draw| 0.5 * draw - 0.61 * x];
    for (seed, law) in (0..30).zip(laws.into_iter().cycle()) {
        for (steps, noise) in [(300, 0.3), (60, 0.0)] {
            let found =
                identify_with_lags(&[rounded(scalar(steps, 0, noise, seed, law), 3)], false, Lags::Auto)
                    .unwrap();
            assert!(
                found.lags == 0 && found.warnings.is_empty() && found.initial_gain.is_some(),
                "{found:?}"
            );
        }
    }
}

#[test]
fn a_delay_is_noticed_and_fitted() {
    for (delay, noise) in [(1, 0.1), (3, 0.1), (7, 0.1), (3, 0.0)] {
        let logs = [scalar(1500, delay, noise, 8, |_, draw| draw)];
        assert!(identify(&logs, false).unwrap().warnings[0].ends_with(&format!("--lags {delay}")));
        let found = identify_with_lags(&logs, false, Lags::Auto).unwrap();
        assert!(
            found.lags == delay && found.warnings.is_empty() && found.transitions == 1499 - delay,
            "{found:?}"
        );
        let mut state = found.b.clone();
        for step in 0..20_usize {
            let expected = step.checked_sub(delay).map_or(0.0, |since| 0.5 * 0.9f64.powi(since as i32));
            assert!((state[0] - expected).abs() < 1e-9 + 0.3 * noise, "delay {delay}, step {step}");
            state = &found.a * state;
        }
        // The true plant differs from the model only in its first row.
        let (mut a, mut b) = (found.a, found.b);
        a.row_mut(0).fill(0.0);
        (a[(0, 0)], a[(0, 2 * delay)], b[0]) = (0.9, 0.5, 0.0);
        assert!(matrix::spectral_radius(&(a + b * found.initial_gain.unwrap())) < 0.9);
    }
}

#[test]
fn a_hidden_state_is_fitted_by_one_lag_and_spare_lags_do_no_harm() {
    let log = simulate(200, 0.0, 9);
    let logs = [Log::new(log.states.columns(0, 1).into(), log.inputs)];
    for lags in [Lags::Auto, Lags::Fixed(3)] {
        // The characteristic polynomial of A, and the input's way through the second state.
        let found = identify_with_lags(&logs, true, lags).unwrap();
        assert!(
            (found.a.view((0, 0), (1, 3)) - Matrix::from_row_slice(1, 3, &[1.6, -0.65, 0.1])).amax() < 1e-8,
            "{found:?}"
        );
        assert_eq!(found.state_names(&["p".into()], &["u".into()])[..3], ["p", "p[-1]", "u[-1]"]);
    }
    assert!(identify_with_lags(&logs, true, Lags::Fixed(usize::MAX)).is_err());
}

#[test]
fn a_wild_reading_gives_the_fit_of_the_logs_without_it() {
    for (seed, size) in (0..40).zip([3.0, -20.0, 1e4, -1e30].into_iter().cycle()) {
        let (mut log, row) = (scalar(80, 0, 0.05, seed, |_, draw| draw), 5 + seed as usize);
        let expected = identify(&[log.part(0..row), log.part(row + 1..80)], false).unwrap();
        log.states[row] += size;
        let found = identify(&[log], false).unwrap();
        assert!(found.a == expected.a && found.b == expected.b, "{seed}: {found:?}");
        assert!(found.warnings[0].starts_with(&format!("log 1, row {}: state 1", row + 1)), "{found:?}");
    }
}

#[test]
fn upsets_delays_feedback_and_coarse_sensors_lose_no_reading() {
    let every = |period: u32, law: fn(u32, f64) -> f64| {
        let count = std::cell::Cell::new(0);
        move |_: f64, draw: f64| law(count.replace(count.get() + 1) / period, draw)
    };
    for seed in 0..40 {
        let mut coarse = scalar(300, 0, 0.01, seed, every(50, |phase, _| f64::from(phase % 2)));
        coarse.states.apply(|value| *value = (*value / 0.32).round() * 0.32);
        let mut upset = scalar(200, 0, 0.05, seed, |_, draw| draw);
        (100..200).for_each(|step| upset.states[step] += 30.0 * 0.9f64.powi(step as i32 - 100));
        for (case, log) in [
            scalar(20, 0, 0.3, seed, |_, draw| draw),
            scalar(200, 3, 1e-3, seed, every(40, |phase, _| f64::from(phase % 2))),
            scalar(200, 1, 1e-3, seed, every(1, |step, draw| if step == 50 { 100.0 } else { 0.1 * draw })),
            scalar(200, 0, 0.1, seed, every(1, |step, draw| if step == 50 { 100.0 } else { 0.1 * draw })),
            scalar(300, 1, 0.0, seed, |_, draw| 5.0 * f64::from(draw > 1.7)),
            scalar(500, 0, 0.3, seed, |x, draw| 0.05 * draw - 0.61 * x),
            scalar(500, 2, 0.3, seed, |x, draw| 0.05 * draw - 0.2 * x),
            scalar(500, 0, 0.3, seed, |x, _| -x.signum()),
            coarse,
            upset,
        ]
        .into_iter()
        .enumerate()
        {
            let (steps, found) = (log.states.nrows(), identify(&[log], true).unwrap());
            let is_blamed = found.warnings.iter().any(|warning| warning.contains("Until then"));
            assert!(
                found.transitions == steps - 1 && !is_blamed,
                "case {case}, seed {seed}: {:?}",
                found.warnings
            );
        }
    }
}

#[test]
fn an_input_logged_a_row_late_is_noticed_with_noise_and_under_feedback() {
    let laws: [fn(f64, f64) -> f64; 2] = [|_, draw| draw, |x, draw| draw - 0.61 * x];
    for (seed, law) in (0..20).zip(laws.into_iter().cycle()) {
        let log = scalar(300, 0, 0.3, seed, law);
        let found =
            identify(&[Log::new(log.states.rows(1, 299).into(), log.inputs.rows(0, 299).into())], false)
                .unwrap();
        assert!(found.initial_gain.is_none() && found.warnings[0].contains("the row before"), "{found:?}");
    }
}

#[test]
fn a_quiet_plant_with_a_hidden_state_loses_only_its_wild_reading() {
    let simulate = |seed: u64, [a, coupling, b, pole, push]: [f64; 5], seldom: f64| {
        let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
        let (mut log, mut hidden) = (Log::new(Matrix::zeros(200, 1), Matrix::zeros(200, 1)), 0.0);
        for t in 1..200 {
            let (x, u) = (log.states[t - 1], log.inputs[t - 1]);
            log.inputs[t] = if stream.normal() > seldom { 1.0 - u } else { u };
            log.states[t] = a * x + coupling * hidden + b * u + 1e-3 * stream.normal();
            hidden = pole * hidden + push * u;
        }
        log
    };
    for seed in 0..40 {
        let found = identify(&[simulate(seed, [0.4, -0.2, 0.5, 0.995, -1.2], 1.3)], true).unwrap();
        assert_eq!(found.transitions, 199, "seed {seed}: {:?}", found.warnings);
        // The wild reading may lie in a run of sound ones that the model without lags disputes.
        let mut log = simulate(seed, [0.95, 0.3, 0.2, 0.6, -1.0], 1.9);
        log.states[100] += 500.0;
        let warnings = identify(&[log], true).unwrap().warnings;
        assert!(
            warnings.iter().any(|own| own.contains("101") && own.contains("wild")),
            "seed {seed}: {warnings:?}"
        );
    }
}

#[test]
fn a_glitch_that_recurs_is_not_taken_for_a_hidden_state() {
    let mut log = scalar(240, 0, 0.02, 1, |_, draw| draw);
    (5..240).step_by(8).for_each(|row| log.states[row] += 1.0);
    assert_eq!(identify(&[log], true).unwrap().transitions, 239 - 2 * 30);
}
