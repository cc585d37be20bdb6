//! The Riccati gain on the model's changes from step to step, which gives integral action.
//!
//! A law that no longer learns must hold its target on a plant that is not quite the model, and under loads that the log never saw.
//! Each step costs `|error / its range|^2 + move_weight |change of the input / its range|^2`, with the ranges of the log.

use crate::data::Data;
use crate::{Brief, undetermined};
use dolqr_commission::{FrozenLaw, Margins, Model};
use dolqr_core::{Actuators, Cost, Dynamics, Matrix, Purpose, Result, Seed, lqr, matrix};

/// The move weights that are tried are 2 to these powers.
const WEIGHTS: std::ops::RangeInclusive<i32> = -12..=30;
/// The usual bound of process control on the peak sensitivity, and a disk margin that loops which interact must keep too.
const PEAK_SENSITIVITY: f64 = 1.5;
const DISK: f64 = 0.7;

/// The share of the models that the data allow on which the law may be unstable.
const CHANCE: f64 = 0.05;
/// Inputs that are to spare return to the middle of their ranges at this rate.
const RETURN: f64 = 0.02;

pub(crate) struct Design {
    pub(crate) law: FrozenLaw,
    pub(crate) margins: Margins,
    pub(crate) move_weight: f64,
    pub(crate) warning: Option<String>,
}

/// The quickest law that keeps its margins and does not chase noise. Failing that, the one with the widest disk margin.
pub(crate) fn robust(model: &Model, data: &Data, actuators: &Actuators, brief: &Brief) -> Result<Design> {
    let gain_margin = brief.gain_margin;
    let mut exact = model.clone();
    exact.covariance = None;
    exact.signals.fill(Matrix::zeros(data.shape.0, 0));
    let (dynamics, mut widest) = (changes(&exact, data)?, None::<(f64, FrozenLaw, f64)>);
    for move_weight in WEIGHTS.map(|power| 2f64.powi(power)) {
        let Ok(mut law) = law(&exact, &dynamics, data, move_weight) else { continue };
        let (nominal, is_calm) =
            (law.margins(&exact)?, jitter(&exact, &law, data, actuators)? <= brief.jitter);
        law.actuators = actuators.clone();
        law.memory.actions = (0..data.shape.1)
            .map(|input| actuators.last(input).0)
            .collect::<Vec<_>>()
            .repeat(law.actions.len());
        if is_calm
            && nominal.gain_up >= gain_margin
            && nominal.peak_sensitivity <= PEAK_SENSITIVITY
            && nominal.disk >= DISK
        {
            let margins = law.margins(model)?;
            if margins.chance_unstable <= CHANCE
                && margins.ranges.iter().all(|ranges| ranges.gain_up[0] >= gain_margin)
            {
                return Ok(Design { law, margins, move_weight, warning: None });
            }
        }
        if nominal.stable && widest.as_ref().is_none_or(|(disk, ..)| nominal.disk > 1.02 * disk) {
            widest = Some((nominal.disk, law, move_weight));
        }
    }
    let cause =
        "on the model that they give, no law can hold each of the first outputs at a target of its own";
    let (_, law, move_weight) = widest.ok_or_else(|| undetermined(cause))?;
    let margins = law.margins(model)?;
    if margins.chance_unstable > CHANCE {
        let share = 100.0 * margins.chance_unstable;
        return Err(undetermined(format!(
            "the safest law is unstable on {share:.0}% of the models that they allow"
        )));
    }
    let warning = format!(
        "no law has a gain margin of {gain_margin} and a peak sensitivity of {PEAK_SENSITIVITY} without chasing noise, as on some unstable plants. \
         This one has the widest disk margin: look at its margins before you use it"
    );
    Ok(Design { law, margins, move_weight, warning: Some(warning) })
}

/// The state is the change of the model's, and then the errors of the held outputs. All is in shares of the log's ranges.
fn changes(model: &Model, data: &Data) -> Result<Dynamics> {
    let (d, mut scaled) = (data.shape.0, model.clone());
    for (blocks, first) in [(&mut scaled.measurements, 0), (&mut scaled.actions, d)] {
        blocks.iter_mut().for_each(|block| {
            *block = block.map_with_location(|i, j, gain| gain * data.range(first + j) / data.range(i))
        });
    }
    let (system, held) = (scaled.state_space()?, data.held());
    let n = system.a.nrows();
    let a = Matrix::from_fn(
        n + held,
        n + held,
        |i, j| if j < n { system.a[(i % n, j)] } else { f64::from(i == j) },
    );
    Dynamics::new(a, Matrix::from_fn(n + held, data.shape.1, |i, j| system.b[(i % n, j)]))
}

fn law(model: &Model, dynamics: &Dynamics, data: &Data, move_weight: f64) -> Result<FrozenLaw> {
    let ((d, k, _), held, size) = (data.shape, data.held(), dynamics.states());
    let errors = Matrix::from_fn(size, size, |i, j| f64::from(i == j && i >= size - held));
    let gain = lqr(dynamics, &Cost::new(errors, Matrix::identity(k, k) * move_weight)?)?.gain;
    let on_errors = gain.columns(size - held, held).into_owned();
    // Each gain on a change is one on a step, and its opposite on the step before.
    let summed = |first: usize, width: usize, count: usize| -> Vec<Matrix> {
        let block = |lag: usize| {
            if lag < count {
                gain.columns(first + lag * width, width).into()
            } else {
                Matrix::zeros(k, width)
            }
        };
        (0..=count).map(|lag| block(lag) - block(lag.checked_sub(1).unwrap_or(count))).collect()
    };
    let mut measurements = summed(0, d, model.measurements.len());
    let mut actions = summed(d * model.measurements.len(), k, model.actions.len() - 1);
    measurements[0] += on_errors.clone().resize_horizontally(d, 0.0);
    // No error sees a drift along the inputs that are to spare.
    let spare = matrix::eigen(&(&on_errors * on_errors.transpose())).1.columns(0, k - held).into_owned();
    let leak = &spare * spare.transpose() * RETURN;
    actions[0] += Matrix::identity(k, k) - &leak;
    let in_units = |block: &Matrix, first: usize| {
        block.map_with_location(|i, j, gain| gain * data.range(d + i) / data.range(first + j))
    };
    let [measurements, actions] = [(measurements, 0), (actions, d)]
        .map(|(blocks, first)| blocks.iter().map(|block| in_units(block, first)).collect());
    let mut law = FrozenLaw::new(measurements, actions)?;
    law.target_gain = -in_units(&on_errors.resize_horizontally(d, 0.0), 0);
    let middle = Matrix::from_fn(k, 1, |input, _| 0.5 * (data.ends[d + input].0 + data.ends[d + input].1));
    law.bias = (in_units(&leak, d) * middle).as_slice().to_vec();
    Ok(law)
}

/// The most that the model's noise moves an input in a step of the linear loop, as a share of its range.
fn jitter(model: &Model, law: &FrozenLaw, data: &Data, actuators: &Actuators) -> Result<f64> {
    const STEPS: usize = 400;
    let ((d, k, _), root) = (data.shape, matrix::square_root(&model.noise));
    let mut stream = Seed::new(0, 0, 0).stream(Purpose::Disturbance);
    let noise = |next: &mut [f64]| {
        let normal: Vec<f64> = (0..d).map(|_| stream.normal()).collect();
        dolqr_core::dense::add_applied(next, &root, &normal);
    };
    let path = crate::prediction::simulate(model, law, (&vec![0.0; d], &vec![0.0; k]), STEPS, noise)?;
    let mut limited = law.clone();
    limited.actuators = actuators.clone();
    let share = |input: usize| {
        let (low, high, _) = limited.limits(input);
        let span = if (high - low).is_finite() { high - low } else { data.range(d + input) };
        let moves: f64 = path.actions.windows(2).map(|pair| (pair[1][input] - pair[0][input]).powi(2)).sum();
        (moves / STEPS as f64).sqrt() / span
    };
    Ok((0..k).map(share).fold(0.0, f64::max))
}
