//! The controller that was running while the plant was logged.

use crate::data::{Data, Stretch};
use dolqr_core::{Compensator, Error, Matrix, Pid, Result, matrix};

/// A controller is looked for with this many past steps, which a PID with a filter needs.
const PAST: usize = 3;
/// An input is a function of the outputs if they leave less than this share of its surprises unexplained.
const FOLLOWS: f64 = 0.1;
/// A PID describes an input if it leaves less than this share of its moves unexplained.
const FITS: f64 = 0.3;

/// A PID from each of the first outputs to the input of the same number.
#[derive(Debug, Clone)]
pub(crate) struct Present {
    /// `kp`, `ki` and `kd`.
    pub(crate) gains: [Vec<f64>; 3],
    pub(crate) compensator: Compensator,
}

impl Present {
    pub(crate) fn new(gains: [Vec<f64>; 3], data: &Data, dt: f64) -> Result<Self> {
        let (d, k, _) = data.shape;
        let [kp, ki, kd] =
            [0, 1, 2].map(|at| Matrix::from_fn(k, d, |i, j| if i == j { gains[at][i] } else { 0.0 }));
        Ok(Self { compensator: Pid::matrices(kp, ki, kd).dt(dt).build()?, gains })
    }
}

/// Regresses the last entry of each sample on the others. Gives the coefficients, and the root of the residuals' sum of squares.
pub(crate) fn regress(samples: impl Iterator<Item = Vec<f64>>) -> Option<(Vec<f64>, f64)> {
    let mut samples = samples.peekable();
    let n = samples.peek()?.len() - 1;
    let mut scatter = Matrix::zeros(n + 1, n + 1);
    for sample in samples {
        for (column, value) in scatter.as_mut_slice().chunks_mut(n + 1).zip(&sample) {
            dolqr_core::dense::add_scaled(column, *value, &sample);
        }
    }
    let scale = scatter.diagonal().map(|sum| if sum > 0.0 { sum.sqrt().recip() } else { 0.0 });
    let (values, vectors) =
        matrix::eigen(&Matrix::from_fn(n, n, |i, j| scatter[(i, j)] * scale[i] * scale[j]));
    let root =
        vectors.map_with_location(
            |i, j, entry| if values[j] > 1e-13 { entry * scale[i] / values[j].sqrt() } else { 0.0 },
        );
    let explained = root.tr_mul(&scatter.view((0, n), (n, 1)));
    Some((
        (root * &explained).as_slice().to_vec(),
        (scatter[(n, n)] - explained.norm_squared()).max(0.0).sqrt(),
    ))
}

/// Each step with enough before it, at which this input has been free of its limits.
fn free_steps<'a>(
    data: &Data,
    stretches: &'a [Stretch],
    input: usize,
) -> impl Iterator<Item = (&'a Stretch, usize)> + use<'a> {
    let (low, high) = data.ends[data.shape.0 + input];
    let steps = stretches.iter().flat_map(|own| (PAST..own.inputs.nrows()).map(move |step| (own, step)));
    steps.filter(move |(own, step)| {
        (step - PAST..=*step).all(|at| ![low, high].contains(&own.inputs[(at, input)]))
    })
}

/// Fails if an input is only ever an answer to the outputs. A fit would then find the controller's inverse as readily as the plant.
pub(crate) fn check_excitation(data: &Data, stretches: &[Stretch]) -> Result<()> {
    let (d, k, _) = data.shape;
    let total: usize = stretches.iter().map(|own| own.inputs.nrows()).sum();
    // An input that is often at its limits is no linear function of anything.
    for input in (0..k)
        .filter(|input| free_steps(data, stretches, *input).count() > (total - total / 4).max(10 * PAST * d))
    {
        let left_by = |outputs: usize| {
            let sample = |(own, step): (&Stretch, usize)| {
                let measured = (0..outputs).flat_map(|at| {
                    (step - PAST..=step).map(move |step| own.outputs[(step, at)] - data.ends[at].0)
                });
                let own_past =
                    (step - PAST..=step).map(|step| own.inputs[(step, input)] - data.ends[d + input].0);
                [1.0].into_iter().chain(measured).chain(own_past).collect()
            };
            regress(free_steps(data, stretches, input).map(sample)).map_or(0.0, |(_, left)| left)
        };
        // A sine or a ramp follows from its own past, but for rounding.
        let surprise = left_by(0);
        if surprise > 1e-5 * data.range(d + input) * (total as f64).sqrt() && left_by(d) < FOLLOWS * surprise
        {
            let cause = format!(
                "cannot determine the model: `{}` only ever answers the outputs, as under feedback with a fixed target. \
                 Log while the target steps, or with steps added to the input",
                data.names.inputs[input]
            );
            return Err(Error::invalid("the logs", cause));
        }
    }
    Ok(())
}

/// The PID that the logged targets, outputs and inputs show, at the step `dt`.
pub(crate) fn present_pid(data: &Data, dt: f64, warnings: &mut Vec<String>) -> Option<Present> {
    data.logged.first().filter(|first| !first.targets.is_empty())?;
    let mut gains = [(); 3].map(|()| vec![0.0; data.shape.1]);
    for input in 0..data.held() {
        let moved =
            |(own, step): (&Stretch, usize)| own.inputs[(step, input)] - own.inputs[(step - 1, input)];
        let sample = |(own, step): (&Stretch, usize)| {
            let [now, last, older] =
                [0, 1, 2].map(|lag| own.targets[(step - lag, input)] - own.outputs[(step - lag, input)]);
            vec![
                now - last,
                now * data.step(1),
                (now - 2.0 * last + older) / data.step(1),
                moved((own, step)),
            ]
        };
        // Controllers differ in what they do when the target jumps, and that is no part of their loop.
        let steps = || {
            free_steps(data, &data.logged, input)
                .filter(|(own, step)| own.targets[(*step, input)] == own.targets[(step - 2, input)])
        };
        let moves = steps().map(|step| moved(step).powi(2)).sum::<f64>().sqrt();
        let Some((found, _)) = regress(steps().map(sample)).filter(|(_, left)| *left < FITS * moves) else {
            let (output, input) = (&data.names.outputs[input], &data.names.inputs[input]);
            warnings.push(format!("no PID on `{output}` explains `{input}`: give kp, ki and kd to compare with the present controller"));
            return None;
        };
        gains.iter_mut().zip(found).for_each(|(gains, found)| gains[input] = found);
    }
    Present::new(gains, data, dt).ok()
}
