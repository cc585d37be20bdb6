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
/// The loosest bound that is usual, for the model that the law was not designed on.
const REFERENCE_SENSITIVITY: f64 = 2.0;
/// A gain margin there that is this share of the model's, or more, is not worth a warning.
const AGREED: f64 = 0.75;

/// The share of the models that the data allow on which the law may be unstable.
const CHANCE: f64 = 0.05;

pub(crate) struct Design {
    pub(crate) law: FrozenLaw,
    pub(crate) margins: Margins,
    pub(crate) move_weight: f64,
    /// Whether the law meets every bound, and whether the reference has ruled out one that does on the model.
    pub(crate) is_safe: bool,
    pub(crate) is_disputed: bool,
    /// Its [`errors`] and its gain margin on the reference.
    pub(crate) errors: f64,
    second_margin: f64,
}

impl Design {
    pub(crate) fn warnings(&self, brief: &Brief) -> impl Iterator<Item = String> + use<> {
        let unsafe_law = (!self.is_safe).then(|| {
            format!(
                "no law has a gain margin of {} and a peak sensitivity of {PEAK_SENSITIVITY} without chasing noise, as on some unstable plants. \
                 This one has the widest disk margin: look at its margins before you use it",
                brief.gain_margin
            )
        });
        let is_overstated = self.second_margin < AGREED * self.margins.gain_up
            && self.margins.ranges.iter().any(|ranges| self.second_margin < ranges.gain_up[0]);
        let overstated = is_overstated.then(|| {
            format!(
                "on a second model, with a shorter step, the gain margin is only {:.2}. Under feedback, that one is the less biased",
                self.second_margin
            )
        });
        unsafe_law.into_iter().chain(overstated)
    }
}

/// Of the laws that keep their margins and do not chase noise, the one that answers targets and loads best.
/// Failing that, the one with the widest disk margin. Margins count on the [`reference`](crate::reference) too.
pub(crate) fn robust(
    (model, reference): (&Model, Option<&Model>),
    data: &Data,
    actuators: &Actuators,
    brief: &Brief,
) -> Result<Design> {
    let (gain_margin, mut exact) = (brief.gain_margin, model.clone());
    exact.covariance = None;
    exact.signals.fill(Matrix::zeros(data.shape.0, 0));
    let (scaled, mut poles, mut is_disputed) = (in_shares(&exact, data), POLES.to_vec(), false);
    // Each has the figure that it was chosen by.
    let (mut best, mut widest) = (None::<(f64, FrozenLaw, f64)>, None::<(f64, FrozenLaw, f64)>);
    for move_weight in WEIGHTS.map(|power| 2f64.powi(power)) {
        let Some(Ok(gains)) = (!poles.is_empty()).then(|| Gains::new(&scaled, data.held(), move_weight))
        else {
            continue;
        };
        // Each pole gets the least weight that will do.
        for pole in std::mem::take(&mut poles) {
            let law = gains.law(&scaled, pole, data, actuators)?;
            let nominal = law.margins(&exact)?;
            let second = reference.map_or_else(|| Ok(nominal.clone()), |reference| law.margins(reference))?;
            let is_safe = nominal.gain_up >= gain_margin
                && nominal.peak_sensitivity <= PEAK_SENSITIVITY
                && nominal.disk >= DISK;
            let is_confirmed =
                second.gain_up >= gain_margin && second.peak_sensitivity <= REFERENCE_SENSITIVITY;
            if is_safe && jitter(&exact, &law, data)? <= brief.jitter {
                let errors = errors(&exact, &law, data)?;
                if best.as_ref().is_some_and(|(least, ..)| errors >= *least) {
                    continue;
                }
                is_disputed |= !is_confirmed;
                let is_sure = |margins: Margins| {
                    margins.chance_unstable <= CHANCE
                        && margins.ranges.iter().all(|ranges| ranges.gain_up[0] >= gain_margin)
                };
                if is_confirmed && is_sure(law.margins(model)?) {
                    best = Some((errors, law, move_weight));
                    continue;
                }
            }
            poles.push(pole);
            let disk = nominal.disk.min(second.disk);
            if disk > 1.02 * widest.as_ref().map_or(0.0, |(widest, ..)| *widest) {
                widest = Some((disk, law, move_weight));
            }
        }
    }
    let cause =
        "on the model that they give, no law can hold each of the first outputs at a target of its own";
    let (is_safe, (_, law, move_weight)) =
        (best.is_some(), best.or(widest).ok_or_else(|| undetermined(cause))?);
    let (margins, reference) = (law.margins(model)?, reference.unwrap_or(&exact));
    if margins.chance_unstable > CHANCE {
        let share = 100.0 * margins.chance_unstable;
        return Err(undetermined(format!(
            "the safest law is unstable on {share:.0}% of the models that they allow"
        )));
    }
    let (errors, second_margin) = (errors(reference, &law, data)?, law.margins(reference)?.gain_up);
    Ok(Design { law, margins, move_weight, is_safe, is_disputed, errors, second_margin })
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
