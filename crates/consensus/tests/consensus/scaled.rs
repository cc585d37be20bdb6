//! The step of `adaptive`, in coordinates that make its rate dimensionless.

use crate::{cost, dynamics, noise, projector};
use dolqr_consensus::{Frame, ScaledDescent};
use dolqr_core::{Cost, Dynamics, Matrix, lqr, lyapunov};

/// The gain after one step from `gain`, unless the step is refused or its projection fails.
fn step(
    plant: &Dynamics,
    noise: &Matrix,
    cost: &Cost,
    gain: &Matrix,
    rate: f64,
    limit: Option<u32>,
) -> Option<Matrix> {
    let closed_loop = plant.a() + plant.b() * gain;
    let stage_cost = cost.state() + gain.transpose() * cost.input() * gain;
    let value = lyapunov(&closed_loop.transpose(), &stage_cost).unwrap();
    let frame = Frame {
        gain,
        closed_loop: &closed_loop,
        input_matrix: plant.b(),
        noise,
        covariance: &lyapunov(&closed_loop, noise).unwrap(),
        curvature: &(cost.input() + plant.b().transpose() * &value * plant.b()),
        average_cost: (&value * noise).trace(),
    };
    let (mut descent, mut next) = (ScaledDescent::new(3, 2).unwrap(), gain.clone());
    let mut gradient = Matrix::zeros(5, 5);
    gradient.view_mut((0, 0), (3, 3)).copy_from(cost.state());
    gradient.view_mut((3, 3), (2, 2)).copy_from(cost.input());
    descent.stage(frame, &gradient, rate).then_some(())?;
    projector(limit).project_all(&mut std::iter::once(descent.problem_mut()));
    let outcome = descent.finish(&mut next);
    assert!(outcome.is_ok() || next == *gain);
    outcome.ok().map(|_| next)
}

#[test]
fn steps_reach_the_riccati_gain() {
    let next = |gain: Matrix, _| step(&dynamics(), &noise(), &cost(1), &gain, 1.0, None).unwrap();
    let gain = (0..40).fold(Matrix::zeros(2, 3), next);
    assert!((gain - lqr(&dynamics(), &cost(1)).unwrap().gain).amax() < 1e-6);
}

#[test]
fn a_step_of_rate_r_goes_about_r_over_1_plus_r_of_the_way() {
    let best = lqr(&dynamics(), &cost(1)).unwrap().gain;
    let offset = Matrix::from_row_slice(2, 3, &[1.0, -2.0, 0.5, 0.0, 1.0, -1.0]) * 1e-3;
    for rate in [0.1, 1.0, 3.0] {
        let next = step(&dynamics(), &noise(), &cost(1), &(&best + &offset), rate, None).unwrap();
        let (moved, expected) = (&best + &offset - next, &offset * (rate / (1.0 + rate)));
        assert!((&moved - &expected).norm() < 0.1 * expected.norm(), "{rate}: {moved} against {expected}");
    }
}

#[test]
fn a_step_is_the_same_in_any_units() {
    // States `s x`, inputs `t u`, and a cost in thousandths.
    let diagonal =
        |values: &[f64]| Matrix::from_fn(values.len(), values.len(), |i, j| f64::from(i == j) * values[i]);
    let (s, s_inverse) = (diagonal(&[100.0, 1.0, 0.01]), diagonal(&[0.01, 1.0, 100.0]));
    let t_inverse = diagonal(&[10.0, 0.02]);
    let plant = Dynamics::new(&s * dynamics().a() * &s_inverse, &s * dynamics().b() * &t_inverse).unwrap();
    let (q, r) = (&s_inverse * cost(1).state() * &s_inverse, &t_inverse * cost(1).input() * &t_inverse);
    let (scaled_cost, zero) = (Cost::new(q * 1e3, r * 1e3).unwrap(), Matrix::zeros(2, 3));
    let scaled = step(&plant, &(&s * noise() * &s), &scaled_cost, &zero, 0.5, None).unwrap();
    let plain = step(&dynamics(), &noise(), &cost(1), &zero, 0.5, None).unwrap();
    assert!(plain.amax() > 0.05 && (t_inverse * scaled * s - plain).amax() < 1e-7);
}

#[test]
fn a_singular_frame_is_refused_and_a_failed_projection_moves_nothing() {
    let zero = Matrix::zeros(2, 3);
    assert_eq!(step(&dynamics(), &Matrix::zeros(3, 3), &cost(1), &zero, 1.0, None), None);
    assert_eq!(step(&dynamics(), &noise(), &Cost::zero(3, 2), &zero, 1.0, None), None);
    assert_eq!(step(&dynamics(), &noise(), &cost(1), &zero, 1.0, Some(1)), None);
}
