//! The constant in the law, which holds a target and cancels a load.

use super::feedback::Feedback;
use super::system::{System, departure, lifted, place, under};
use dolqr_core::scratch::{Scratch, block, congruent, times, transposed};
use dolqr_core::{Compensator, Cost, Matrix};
use dolqr_sysid::online::{Level, Model, RIDGE};

/// Where the plant has been since its load last shifted.
pub(super) struct OperatingPoint<'a> {
    pub(super) level: &'a Level,
    pub(super) constant: &'a Matrix,
    pub(super) fallback_state: &'a [f64],
}

/// The `k x (1 + d)` matrix that takes `(1, target)` to the bias with the cheapest steady state under `gain`.
///
/// It works about the operating point, where the model is surest. What the model adds to the plain bias is charged for
/// the error that the model may have, so it grows as the data follow. With a move cost, holding an input is free.
pub(super) fn cheapest(
    system: &System,
    (model, fallback, cost): (&Model, &Compensator, &Cost),
    point: &OperatingPoint<'_>,
    gain: &Matrix,
    discount: f64,
) -> Option<Scratch> {
    let ((n, k), stack, d) = (system.shape(), system.stack, system.stack.states);
    let mean = mean_of_z(system, model, point);
    // What moves the stack from there in one step: the constant and the target, a bias, and an error of the model.
    let mut pushes = Scratch::zeros(n, 1 + d + k + d);
    pushes.column_mut(0).copy_from(&*times(&system.dynamics, &mean).plus(-1.0, block(&mean, 0..n, 0..1)));
    (0..d).for_each(|i| {
        (pushes[(i, 0)], pushes[(i, 1 + d + k + i)]) = (pushes[(i, 0)] + point.constant[i], 1.0)
    });
    pushes
        .view_mut((stack.first_fallback(), 1), (stack.order, d))
        .copy_from(&*Scratch::of(fallback.b()).scaled(-1.0));
    pushes.columns_mut(1 + d, k).copy_from(&*system.input_matrix());
    let settled = steady_response(system.closed_loop(gain).scaled((1.0 + discount).recip()), pushes)?;
    let mut moved = lifted(gain, &settled);
    (0..k).for_each(|j| moved[(n + j, 1 + d + j)] += 1.0);
    let (drift, reach) = (block(&moved, 0..n + k, 0..1 + d), block(&moved, 0..n + k, 1 + d..1 + d + k));

    let mut weights = system.weights.clone();
    if cost.move_weight().is_some() {
        weights.view_mut((n, n), (k, k)).zip_apply(cost.input(), |weight, holding| *weight -= holding);
    }
    let lasting_error =
        congruent(block(&settled, 0..n, 1 + d + k..1 + d + k + d).transpose(), under(gain, &weights))
            .dot(&system.noise);
    let cautious = weights.clone().plus(lasting_error, &system.covariance);
    // Where the model is unsure, the bias is the plain one, with which the gain acts on the distance from the target.
    let mut plain = Feedback::about_target(stack, Scratch::of(gain)).bias;
    let at_mean = times(block(&plain, 0..k, 1..1 + d), block(&mean, 0..d, 0..1)).scaled(-1.0);
    plain.column_mut(0).copy_from(&*at_mean);
    let mut pull = times(&weights, drift).scaled(-1.0).plus_product(
        lasting_error,
        &system.covariance,
        times(reach, plain),
    );
    pull.column_mut(0).axpy(-1.0, &times(&weights, &mean).column(0), 1.0);
    pull.view_mut((0, 1), (d, d)).zip_apply(cost.state(), |pull, weight| *pull += weight);
    // The fallback acts on the error, so the departure from it depends on the target too.
    let tethered = times(transposed(&departure(&system.fallback)), times(&system.tether, fallback.d()));
    pull.columns_mut(1, d).zip_apply(&*tethered, |pull, tethered| *pull -= tethered);
    let normal = congruent(reach.transpose(), &cautious).factor(RIDGE)?;
    let mut bias = times(reach.transpose(), pull).solved(&normal);

    let through_mean = times(departure(gain), &mean);
    (0..k).for_each(|j| bias[j] += through_mean[j]);
    bias.iter().all(|value| value.is_finite()).then_some(bias)
}

/// `(I - F)^-1 pushes = (I + F) (I + F^2) (I + F^4) ... pushes`, unless `F`, the first `power`, is unstable.
fn steady_response(mut power: Scratch, mut pushes: Scratch) -> Option<Scratch> {
    for _ in 0..f64::MANTISSA_DIGITS {
        pushes = pushes.clone().plus_product(1.0, &power, &pushes);
        match dolqr_core::dense::inner(&power, &power) {
            size if size < f64::EPSILON => return Some(pushes),
            size if !size.is_finite() => break,
            _ => power = times(&power, &power),
        }
    }
    None
}

/// The mean of each regressor, in its place in `z`. Actions within the dead time take that of the newest regressor.
fn mean_of_z(system: &System, model: &Model, point: &OperatingPoint<'_>) -> Scratch {
    let ((n, k), stack, regressors) = (system.shape(), system.stack, point.level.mean_for(model.layout));
    let mut mean = Scratch::zeros(n + k, 1);
    for (at, to) in (stack.first_action()..stack.first_fallback()).chain(n..n + k).enumerate() {
        mean[to] = regressors[model.layout.first_action() + at % k];
    }
    (0..model.layout.regressors()).for_each(|at| mean[place(model, stack, at)] = regressors[at]);
    mean.as_mut_slice()[stack.first_fallback()..n].copy_from_slice(point.fallback_state);
    mean
}
