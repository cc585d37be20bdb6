//! The cost of a step at which the scenario's plant has diverged.

use super::rig::LARGEST_COST;
use dolqr_core::{Cost, Matrix, Part, Plant, Result, lyapunov, stabilizing_gain};
use dolqr_scenario::{Outline, Situation};

/// A trial has diverged once a step costs this many times the usual.
const DIVERGENCE: f64 = 1e8;

/// The usual cost is that of `K0` with the algorithm's exploration, on the dearest plant of the run,
/// or that of `benchmark_gain` if it is more. `cost` is the network's mean, if it is known.
pub(crate) fn ceiling(outline: &Outline, cost: Option<&Cost>, benchmark_gain: Option<&Matrix>) -> f64 {
    let Some((plant, cost)) = outline.plant.as_ref().zip(cost) else { return LARGEST_COST };
    // The order of magnitude is all that counts, so a move is charged as an action is.
    let mut cost = cost.clone();
    if let Some(moves) = cost.move_weight().cloned() {
        cost.weights_mut()[1].iter_mut().zip(&moves).for_each(|(input, moves)| *input += moves);
    }
    // So is a price, which also counts for itself.
    let (agents, inputs) = (outline.design.network().agents() as f64, cost.input().nrows());
    let prices = peak(outline, Part::Price).map_or(0.0, |prices| agents * prices.sum());
    cost.weights_mut()[1].iter_mut().step_by(inputs + 1).for_each(|weight| *weight += prices);
    let cost = &cost;
    let nominal = outline.sensor.is_none().then(|| nominal_cost(outline, plant, cost, benchmark_gain));
    let real = outline.situations.iter().map(|situation| real_cost(outline, situation, cost));
    let usual = real.chain(nominal).flatten().fold(prices, f64::max);
    if usual > 0.0 { (DIVERGENCE * usual).min(LARGEST_COST) } else { LARGEST_COST }
}

fn peak(outline: &Outline, part: Part) -> Option<Matrix> {
    outline.outlook.as_ref()?.peak(part)
}

fn exploration(outline: &Outline) -> f64 {
    let pushes = outline.design.input_scale().into_iter().flatten().map(|scale| scale * scale);
    pushes.fold(outline.design.paper().map_or(0.0, |(_, schedule)| schedule.explore_variance), f64::max)
}

/// Where there is no `K0`, a gain that stabilises stands in for it.
fn nominal_cost(
    outline: &Outline,
    plant: &Plant,
    cost: &Cost,
    benchmark_gain: Option<&Matrix>,
) -> Result<f64> {
    let gain = &match outline.design.has_initial_gain() {
        true => outline.design.initial_gain().clone(),
        false => stabilizing_gain(plant.dynamics())?,
    };
    let (input, variance) = (plant.dynamics().b(), exploration(outline));
    let steady = lyapunov(
        &plant.dynamics().closed_loop(gain)?,
        &(plant.covariance() + input * input.transpose() * variance),
    )?;
    let exploring =
        steady.dot(&(cost.state() + gain.tr_mul(cost.input()) * gain)) + variance * cost.input().trace();
    Ok(exploring.max(plant.average_cost(benchmark_gain.unwrap_or(gain), cost)?))
}

/// Only the order of magnitude counts, so the delay is left out, and the first state and the
/// disturbance are taken as noise. Where `K0` does not stabilise, a gain that does stands in for it.
fn real_cost(outline: &Outline, situation: &Situation, cost: &Cost) -> Result<f64> {
    let Some(variant) = outline.truth.as_ref().map(|truth| truth.variant(situation.agent)) else {
        return Ok(0.0);
    };
    let (plant, initial_gain) = (&situation.condition, outline.design.initial_gain());
    let (dynamics, n, k) = (&plant.dynamics, plant.dynamics.states(), plant.dynamics.inputs());
    let gain = match situation.held_by_initial_gain {
        true => initial_gain * &plant.sensor,
        false => stabilizing_gain(dynamics)?,
    };
    let (closed, input) = (dynamics.closed_loop(&gain)?, dynamics.b());
    let square = |column: &Matrix| column * column.transpose();

    let rest = outline.design.fallback().rest();
    let mut least_action = rest.map_or(Matrix::zeros(k, 1), |rest| Matrix::from_column_slice(k, 1, rest));
    outline.design.limits().inspect(|limits| _ = limits.clip(least_action.as_mut_slice()));
    let jitter = initial_gain * &plant.sensor_noise * initial_gain.transpose()
        + Matrix::identity(k, k) * exploration(outline);
    let mut forcing = &plant.covariance * (2.0 / (1.0 - plant.correlation.abs()) - 1.0)
        + input * &jitter * input.transpose()
        + square(&Matrix::from_column_slice(n, 1, &variant.initial_state));
    plant.disturbance.iter().for_each(|signal| forcing += square(&signal.peak()));
    let signals = peak(outline, Part::Signals).filter(|_| !plant.signal_gain.is_empty());
    signals.iter().for_each(|signals| forcing += square(&(plant.signal_gain.abs() * signals)));
    let mean = (Matrix::identity(n, n) - &closed).lu().solve(&(&plant.offset + input * &least_action));
    let moments = mean.iter().fold(lyapunov(&closed, &forcing)?, |sum, mean| sum + square(mean));

    let outputs = variant.outputs();
    let weight = outputs.tr_mul(cost.state()) * outputs + gain.tr_mul(cost.input()) * &gain;
    let on_errors = cost.state() + initial_gain.tr_mul(cost.input()) * initial_gain;
    let bands = [Part::Target, Part::OutputMin, Part::OutputMax].map(|part| peak(outline, part));
    let aims =
        outline.targets.iter().chain(bands.iter().flatten()).map(|target| on_errors.dot(&square(target)));
    let aiming = aims.filter(|cost| cost.is_finite()).fold(0.0, f64::max);
    let unseen = cost.state().dot(&plant.sensor_noise);
    Ok(moments.dot(&weight) + unseen + cost.input().dot(&(jitter + square(&least_action))) + aiming)
}
