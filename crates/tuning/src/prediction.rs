//! What the law and the present controller would do on the model, while no limit binds.

use crate::data::Data;
use crate::feedback::Present;
use dolqr_commission::{FrozenLaw, Margins, Model};
use dolqr_core::{Actuators, Compensator, Matrix, Result};
use serde::Serialize;

/// A response has settled once it stays within this share of the step.
const SETTLED: f64 = 0.05;
const MOST_STEPS: usize = 4000;

/// The outputs and the actions at each step, as departures from rest.
#[derive(Debug, Clone)]
pub(crate) struct Path {
    pub(crate) outputs: Vec<Vec<f64>>,
    pub(crate) actions: Vec<Vec<f64>>,
}

/// One controller on the model.
#[derive(Debug, Clone)]
pub(crate) struct Contender {
    pub(crate) name: &'static str,
    /// `kp`, `ki` and `kd`, and the margins, of a present controller.
    pub(crate) pid: Option<([Vec<f64>; 3], Margins)>,
    /// After a unit step in the target of each held output, and after a unit load on each input.
    pub(crate) steps: Vec<Path>,
    pub(crate) loads: Vec<Path>,
}

/// Of the response to a step in one target.
#[derive(Serialize)]
pub(crate) struct Figures {
    /// As a share of the step.
    pub(crate) overshoot: f64,
    /// `None` if it has not settled by the end.
    pub(crate) settling_time: Option<f64>,
    /// The integral of the absolute error.
    pub(crate) error_integral: f64,
}

impl Path {
    /// The first step from which the output stays near to 1.
    fn settling(&self, output: usize) -> Option<usize> {
        let last = self.outputs.iter().rposition(|step| (step[output] - 1.0).abs() > SETTLED)?;
        (5 * last < 4 * self.outputs.len()).then_some(last + 1)
    }

    pub(crate) fn figures(&self, output: usize, dt: f64) -> Figures {
        let errors = || self.outputs.iter().map(|step| step[output] - 1.0);
        Figures {
            overshoot: errors().fold(0.0, f64::max),
            settling_time: self.settling(output).map(|steps| steps as f64 * dt),
            error_integral: errors().map(f64::abs).sum::<f64>() * dt,
        }
    }
}

/// The linear loop from rest, with this target, this load on the inputs, and what `disturb` adds to each measurement.
pub(crate) fn simulate(
    model: &Model,
    law: &FrozenLaw,
    (target, load): (&[f64], &[f64]),
    steps: usize,
    mut disturb: impl FnMut(&mut [f64]),
) -> Result<Path> {
    let (mut model, mut law, rest) = (model.clone(), law.clone(), vec![0.0; load.len()]);
    model.constant.fill(0.0);
    (law.bias, law.actuators) = (rest.clone(), Actuators::at(&rest));
    law.restart(&rest)?;
    let (mut path, mut inputs) =
        (Path { outputs: vec![vec![0.0; target.len()]], actions: Vec::new() }, vec![rest]);
    for step in 0..steps {
        let action = law.step(&path.outputs[step], target)?.to_vec();
        inputs.push(action.iter().zip(load).map(|(action, load)| action + load).collect());
        let mut next = model.predict(&path.outputs, &inputs);
        disturb(&mut next);
        let has_run_away = next.iter().chain(&action).any(|value| value.abs() > 1e30);
        path.actions.push(action);
        path.outputs.push(next);
        if has_run_away {
            break;
        }
    }
    Ok(path)
}

/// The law, and the `present` controller. Without one, an operator who knows the model steps the inputs to where they will end.
pub(crate) fn contenders(
    model: &Model,
    law: &FrozenLaw,
    present: Option<Present>,
    data: &Data,
) -> Result<Vec<Contender>> {
    let ((d, k, _), held) = (data.shape, data.held());
    let unit = |at: usize, length: usize| (0..length).map(|entry| f64::from(entry == at)).collect::<Vec<_>>();
    let run = |name, law: &FrozenLaw, steps: usize| -> Result<Contender> {
        let path = |output, input| simulate(model, law, (&unit(output, d), &unit(input, k)), steps, |_| {});
        let steps = (0..held).map(|output| path(output, k)).collect::<Result<_>>()?;
        Ok(Contender {
            name,
            pid: None,
            steps,
            loads: (0..k).map(|input| path(d, input)).collect::<Result<_>>()?,
        })
    };
    let long = run("new law", law, MOST_STEPS)?;
    let surely_settles =
        model.step_responses(Some(1))?[0].gain_range.is_some_and(|[low, high]| (high - low).is_finite());
    let other = match &present {
        Some(present) => Some(("present controller", FrozenLaw::of(&present.compensator))),
        None if surely_settles => {
            let mut manual = FrozenLaw::of(&Compensator::gain(&Matrix::zeros(k, d)));
            for (output, path) in long.steps.iter().enumerate() {
                path.actions
                    .last()
                    .inspect(|steady| manual.target_gain.column_mut(output).copy_from_slice(steady));
            }
            Some(("manual step", manual))
        }
        None => None,
    };
    let slowest = |own: &Contender| {
        own.steps
            .iter()
            .enumerate()
            .map(|(at, path)| path.settling(at).unwrap_or(MOST_STEPS))
            .max()
            .unwrap_or(1)
    };
    let theirs =
        other.as_ref().map(|(name, law)| run(name, law, MOST_STEPS)).transpose()?.as_ref().map_or(0, slowest);
    let steps = (3 * slowest(&long)).max((3 * theirs / 2).min(10 * slowest(&long))).min(MOST_STEPS);
    let mut all = vec![run(long.name, law, steps)?];
    if let Some((name, law)) = other {
        let pid =
            present.map(|present| law.margins(model).map(|margins| (present.gains, margins))).transpose()?;
        all.push(Contender { pid, ..run(name, &law, steps)? });
    }
    Ok(all)
}
