//! How much noise to add to the actions.

use super::design::Design;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::{Scratch, transposed};
use dolqr_core::{Cost, Matrix, Objective, Part, Stream};
use dolqr_sysid::online::DECISIVE;

/// At step `t` it may cost this many times `1 / sqrt(t)` of a step, which the guard's ledger allows.
const ALLOWANCE: f64 = 2.0;
/// White noise shows slow modes only slowly, so on a model that has them it may also spend this share of what the gain saves.
const REINVESTED: f64 = 0.25;
/// A probe starts with this share of the mean square of its input...
const FIRST_PROBE: f64 = 0.2;
/// ...and grows with the square of the time in units of this many steps. That is slow enough to be felt through a dead time.
const PROBING_TIME: f64 = 8.0;
/// That time falls by this factor on each step of a dwell, as the probe may be what tripped the guard.
const FADING: f64 = 0.99;
/// The very first probes have this share of that variance, as some plants magnify them enormously.
const TIMID: f64 = 1e-6;

/// Gaussian noise on the actions.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Excitation {
    /// A factor of its covariance.
    pub(crate) factor: Scratch,
    /// For each input, the user's harmless size or zero, and the user's largest standard deviation.
    pub(crate) scale: Vec<f64>,
    pub(crate) limit: Vec<f64>,
    /// Running means of the square of each input without its excitation, and of the cost of a step.
    pub(crate) effort: Vec<f64>,
    pub(crate) cost: f64,
    /// The share of its usual variance that a probe has.
    pub(crate) boldness: f64,
    /// The steps in which the plant could get a probe, less what has faded in dwells.
    pub(crate) played: f64,
}

impl Excitation {
    pub(crate) fn new(inputs: usize) -> Self {
        let zeros = vec![0.0; inputs];
        Self {
            factor: Scratch::zeros(inputs, inputs),
            scale: zeros.clone(),
            limit: vec![f64::MAX; inputs],
            effort: zeros,
            cost: 0.0,
            boldness: TIMID,
            played: 0.0,
        }
    }

    /// Takes the user's settings. A new scale counts from the next action.
    pub(super) fn configure(&mut self, scale: Option<&[f64]>, limit: Option<&[f64]>) {
        if let Some(scale) = scale.filter(|scale| *scale != self.scale) {
            self.scale.copy_from_slice(scale);
            self.factor =
                Scratch::from_fn(scale.len(), scale.len(), |i, j| if i == j { scale[i] } else { 0.0 });
        }
        limit.into_iter().for_each(|limit| self.limit.copy_from_slice(limit));
        self.keep_within_limits();
    }

    /// `rate` is this step's share in the running means. It is scaled down until each input has no more than its `room`, or than the user's scale.
    pub(super) fn add_to(
        &mut self,
        action: &mut [f64],
        stream: &mut Stream,
        rate: f64,
        room: Option<&Matrix>,
    ) {
        let fit = |(input, room): (usize, &f64)| room.max(self.scale[input]) / self.factor.row(input).norm();
        let share = room.map_or(1.0, |room| room.iter().enumerate().map(fit).fold(1.0, f64::min));
        self.effort
            .iter_mut()
            .zip(&*action)
            .for_each(|(effort, action)| follow(effort, action * action, rate));
        for column in self.factor.as_slice().chunks_exact(action.len()) {
            add_scaled(action, share * stream.normal(), column);
        }
    }

    /// Triples the boldness, for a step in which the plant may get a probe. A rescue has no time for that.
    pub(super) fn embolden(&mut self, is_urgent: bool) {
        self.played += 1.0;
        self.boldness = if is_urgent { 1.0 } else { (3.0 * self.boldness).min(1.0) };
    }

    /// A step in which the guard keeps probes from the plant.
    pub(super) fn rest(&mut self) {
        self.played *= FADING;
    }

    /// Makes it cost as much as the model's error does, which minimises their sum over time, within the allowance.
    pub(super) fn balance(&mut self, design: &Design, age: u64, has_slow_modes: bool) {
        let k = self.effort.len();
        let share =
            ALLOWANCE / (age as f64).sqrt() + if has_slow_modes { REINVESTED * design.saving } else { 0.0 };
        let each = design.loss.min(share * design.cost.min(self.cost) / k as f64);
        self.factor = Scratch::of(transposed(&Scratch::identity(k).whitened(&design.curvature_factor)))
            .scaled(each.sqrt());
    }

    /// Probes an input whose effect does not show yet, ever harder, until its weight in the cost uses up the allowance.
    /// A fallback that `is_idle` gives it no scale.
    pub(super) fn probe(&mut self, input: usize, cost: &Cost, age: u64, is_idle: bool) {
        let (k, weight) = (self.effort.len() as f64, |j: usize| cost.input()[(j, j)]);
        let price = weight(input) + cost.move_weight().map_or(0.0, |moves| moves[(input, input)]);
        // An input that is free and unused is priced as the errors are.
        let price = if price > 0.0 || !is_idle { price } else { cost.state().amax() };
        let affordable = ALLOWANCE * self.cost / (k * price * (age as f64).sqrt());
        let spent = self.effort.iter().enumerate().map(|(j, effort)| effort * weight(j)).sum::<f64>();
        let usual = if is_idle { affordable } else { self.effort[input].max(spent / (k * price)) };
        // The head start covers the first dwell.
        let time = (self.played + 2.0 * PROBING_TIME).min(age as f64);
        let growth = FIRST_PROBE * (1.0 + time / PROBING_TIME).powi(2);
        let variance = match self.scale[input] {
            0.0 => self.boldness * (growth * usual).min(affordable),
            scale => scale * scale,
        };
        self.factor.row_mut(input).fill(0.0);
        self.factor[(input, input)] = if variance.is_finite() { variance.sqrt() } else { 0.0 };
    }

    pub(super) fn keep_within_limits(&mut self) {
        for (mut row, limit) in self.factor.row_iter_mut().zip(&self.limit) {
            let size = row.norm();
            if size > *limit {
                row *= limit / size;
            }
        }
    }
}

/// The standard deviation of each input's excitation that keeps the outputs within their limits, if they have any.
///
/// Under a sound fallback of this `gain`, an action moves the outputs about as far as the error that the fallback would answer with it.
/// The slack is the mean of the target's and the measurement's, and it must hold two standard deviations.
pub(super) fn room(objective: &Objective, gain: &Matrix, [target, measured]: [&[f64]; 2]) -> Option<Scratch> {
    let slack = |output: usize| {
        let [low, high] = [Part::OutputMin, Part::OutputMax].map(|part| objective.value(part, 0, output));
        let [aimed, now] =
            [target[output], measured[output]].map(|value| (value - low).min(high - value).max(0.0));
        f64::midpoint(aimed, now)
    };
    let room = |input: usize| {
        let answered = (0..gain.ncols()).filter(|output| gain[(input, *output)] != 0.0);
        let answer = answered.map(|output| gain[(input, output)].abs() * slack(output)).sum::<f64>();
        // Limits that the fallback neither keeps nor aims for are kept only by learning.
        if answer > 0.0 { answer / 2.0 } else { f64::INFINITY }
    };
    (objective.has(Part::OutputMin) || objective.has(Part::OutputMax))
        .then(|| Scratch::from_fn(gain.nrows(), 1, |input, _| room(input)))
}

/// Moves a running mean towards a `value`, of which a wild one counts only as a merely rare one would.
pub(super) fn follow(mean: &mut f64, value: f64, rate: f64) {
    let value = if *mean > 0.0 { value.min(*mean * (2.0 * DECISIVE).powi(2)) } else { value };
    *mean += rate * (value - *mean);
}
