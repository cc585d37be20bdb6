//! The choice among laws with integral action.

use crate::data::Data;
use crate::gains::{Gains, in_shares};
use crate::prediction::simulate;
use crate::{Brief, undetermined};
use dolqr_commission::{FrozenLaw, Margins, Model};
use dolqr_core::{Actuators, Matrix, Purpose, Result, Seed, matrix};

/// The move weights that are tried are 2 to these powers.
const WEIGHTS: std::ops::RangeInclusive<i32> = -12..=30;
/// The poles of the load's lag that are tried.
const POLES: [f64; 7] = [0.0, 0.5, 0.75, 0.88, 0.94, 0.97, 0.99];
/// The steps over which laws are compared.
const TRIAL: usize = 1000;
/// The usual bound of process control on the peak sensitivity, and a disk margin that loops which interact must keep too.
const PEAK_SENSITIVITY: f64 = 1.5;
const DISK: f64 = 0.7;

/// The share of the models that the data allow on which the law may be unstable.
const CHANCE: f64 = 0.05;

pub(crate) struct Design {
    pub(crate) law: FrozenLaw,
    pub(crate) margins: Margins,
    pub(crate) move_weight: f64,
    pub(crate) warning: Option<String>,
}

/// Of the laws that keep their margins and do not chase noise, the one that answers targets and loads best.
/// Failing that, the one with the widest disk margin.
pub(crate) fn robust(model: &Model, data: &Data, actuators: &Actuators, brief: &Brief) -> Result<Design> {
    let (gain_margin, mut exact) = (brief.gain_margin, model.clone());
    exact.covariance = None;
    exact.signals.fill(Matrix::zeros(data.shape.0, 0));
    let (scaled, mut poles) = (in_shares(&exact, data), POLES.to_vec());
    let (mut best, mut widest) = (None::<(f64, Design)>, None::<(f64, FrozenLaw, f64)>);
    for move_weight in WEIGHTS.map(|power| 2f64.powi(power)) {
        let Some(Ok(gains)) = (!poles.is_empty()).then(|| Gains::new(&scaled, data.held(), move_weight))
        else {
            continue;
        };
        // Each pole gets the least weight that will do.
        for pole in std::mem::take(&mut poles) {
            let law = gains.law(&scaled, pole, data, actuators)?;
            let nominal = law.margins(&exact)?;
            let is_safe = nominal.gain_up >= gain_margin
                && nominal.peak_sensitivity <= PEAK_SENSITIVITY
                && nominal.disk >= DISK;
            if is_safe && jitter(&exact, &law, data)? <= brief.jitter {
                let errors = errors(&exact, &law, data)?;
                if best.as_ref().is_some_and(|(least, _)| errors >= *least) {
                    continue;
                }
                let margins = law.margins(model)?;
                if margins.chance_unstable <= CHANCE
                    && margins.ranges.iter().all(|ranges| ranges.gain_up[0] >= gain_margin)
                {
                    best = Some((errors, Design { law, margins, move_weight, warning: None }));
                    continue;
                }
            }
            poles.push(pole);
            if nominal.stable && widest.as_ref().is_none_or(|(disk, ..)| nominal.disk > 1.02 * disk) {
                widest = Some((nominal.disk, law, move_weight));
            }
        }
    }
    if let Some((_, design)) = best {
        return Ok(design);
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

/// The product of the sums of the absolute errors after steps in the targets and after loads on the inputs.
fn errors(model: &Model, law: &FrozenLaw, data: &Data) -> Result<f64> {
    let ((d, k, _), mut sums) = (data.shape, [0.0; 2]);
    for stepped in (0..data.held()).chain(d..d + k) {
        let steps: Vec<f64> = (0..d + k).map(|at| if at == stepped { data.range(at) } else { 0.0 }).collect();
        for outputs in simulate(model, law, steps.split_at(d), TRIAL, |_| {})?.outputs {
            let each = (0..data.held()).map(|at| (outputs[at] - steps[at]).abs() / data.range(at));
            sums[usize::from(stepped >= d)] += each.sum::<f64>();
        }
    }
    Ok(sums[0] * sums[1])
}

/// The most that the model's noise moves an input in a step of the linear loop, as a share of its range.
fn jitter(model: &Model, law: &FrozenLaw, data: &Data) -> Result<f64> {
    const STEPS: usize = 400;
    let ((d, k, _), root) = (data.shape, matrix::square_root(&model.noise));
    let mut stream = Seed::new(0, 0, 0).stream(Purpose::Disturbance);
    let noise = |next: &mut [f64]| {
        let normal: Vec<f64> = (0..d).map(|_| stream.normal()).collect();
        dolqr_core::dense::add_applied(next, &root, &normal);
    };
    let path = simulate(model, law, (&vec![0.0; d], &vec![0.0; k]), STEPS, noise)?;

    let share = |input: usize| {
        let (low, high, _) = law.limits(input);
        let span = if (high - low).is_finite() { high - low } else { data.range(d + input) };
        let moves: f64 = path.actions.windows(2).map(|pair| (pair[1][input] - pair[0][input]).powi(2)).sum();
        (moves / STEPS as f64).sqrt() / span
    };
    Ok((0..k).map(share).fold(0.0, f64::max))
}
