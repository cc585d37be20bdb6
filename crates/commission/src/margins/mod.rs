//! How far the plant may be from the model before the loop is unstable.

mod loci;
mod sweep;

use crate::model::range;
use crate::{FrozenLaw, Model};
use dolqr_core::{Error, Result};
use serde::Serialize;

/// How closely the loop's curves are followed, on the model and on each of its draws.
const TOLERANCES: [f64; 2] = [1e-3, 5e-2];

/// The margins of a linear law on a model, with the loop opened at the plant's inputs.
///
/// With several inputs, those of gain, phase and delay are the worst of each input alone and of all together.
/// One that no change uses up is infinite, which JSON writes as null. An unstable loop has none: its gains are 1, and the rest 0.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Margins {
    /// False while some input has shown no effect in the data. Each margin is then the cautious end of its range,
    /// and if no input has, none is vouched for: the gains are 1, and the rest 0.
    pub determined: bool,
    /// Whether the loop is stable on the model.
    pub stable: bool,
    /// The loop is stable until the plant's gain is multiplied by this, which is 1 or more.
    pub gain_up: f64,
    /// The same for a factor of 1 or less. It is 0 if the gain may fall to nothing.
    pub gain_down: f64,
    /// In degrees.
    pub phase: f64,
    /// The dead time that may be added, in steps.
    pub delay: f64,
    /// The largest factor by which the loop magnifies a disturbance of one input, at that input.
    pub peak_sensitivity: f64,
    /// The symmetric disk margin `1 / max mu(S - I / 2)`, for changes of gain and phase in all inputs at once, each in its own way.
    pub disk: f64,
    /// The factor by which the disk lets each gain rise or fall.
    pub disk_gain: f64,
    /// The degrees by which it lets each phase move.
    pub disk_phase: f64,
    /// The share of the models that the data allow on which the loop is unstable.
    pub chance_unstable: f64,
    /// `None` if the model is taken as exact.
    pub ranges: Option<MarginRanges>,
}

/// Each of the [`Margins`], from 5% to 95% of the models that the data allow.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct MarginRanges {
    pub gain_up: [f64; 2],
    pub gain_down: [f64; 2],
    pub phase: [f64; 2],
    pub delay: [f64; 2],
    pub peak_sensitivity: [f64; 2],
    pub disk: [f64; 2],
}

impl Margins {
    const NONE: Self = Self {
        determined: true,
        stable: false,
        gain_up: 1.0,
        gain_down: 1.0,
        phase: 0.0,
        delay: 0.0,
        peak_sensitivity: f64::INFINITY,
        disk: 0.0,
        disk_gain: 1.0,
        disk_phase: 0.0,
        chance_unstable: 1.0,
        ranges: None,
    };

    fn of(model: &Model, law: &FrozenLaw, tolerance: f64) -> Self {
        let Some(points) = sweep::sweep(model, law, tolerance) else { return Self::NONE };
        let loci = loci::all(&points);
        let sensitivities = loci[..law.shape().1].iter().flatten().map(|(_, m)| (m + 1.0).norm_sqr());
        let disk = points.iter().map(loci::disk_peak).fold(0.5, f64::max).recip();
        let mut margins = Self {
            determined: true,
            stable: true,
            gain_up: f64::INFINITY,
            gain_down: 0.0,
            phase: f64::INFINITY,
            delay: f64::INFINITY,
            peak_sensitivity: sensitivities.fold(0.0, f64::max).sqrt(),
            chance_unstable: 0.0,
            ..Self::NONE.with_disk(disk)
        };
        loci.iter().for_each(|locus| loci::narrow(&mut margins, locus));
        margins
    }

    fn with_disk(self, disk: f64) -> Self {
        Self {
            disk,
            disk_gain: (2.0 + disk) / (2.0 - disk),
            disk_phase: 2.0 * (0.5 * disk).atan().to_degrees(),
            ..self
        }
    }

    /// With each at the cautious end of its range.
    fn cautious(self, ranges: &MarginRanges) -> Self {
        Self {
            determined: false,
            gain_up: ranges.gain_up[0],
            gain_down: ranges.gain_down[1],
            phase: ranges.phase[0],
            delay: ranges.delay[0],
            peak_sensitivity: ranges.peak_sensitivity[1],
            ..self.with_disk(ranges.disk[0])
        }
    }

    /// The name, estimate and range of each, for a table.
    pub fn rows(&self) -> [(&'static str, f64, Option<[f64; 2]>); 8] {
        let range = |of: fn(&MarginRanges) -> [f64; 2]| self.ranges.as_ref().map(of);
        [
            ("gain, up (factor)", self.gain_up, range(|all| all.gain_up)),
            ("gain, down (factor)", self.gain_down, range(|all| all.gain_down)),
            ("phase (degrees)", self.phase, range(|all| all.phase)),
            ("delay (steps)", self.delay, range(|all| all.delay)),
            ("peak sensitivity", self.peak_sensitivity, range(|all| all.peak_sensitivity)),
            ("disk margin", self.disk, range(|all| all.disk)),
            ("disk: gain (factor)", self.disk_gain, None),
            ("disk: phase (degrees)", self.disk_phase, None),
        ]
    }
}

impl FrozenLaw {
    /// Its margins on a model, while no limit binds. Fails if their shapes differ.
    pub fn margins(&self, model: &Model) -> Result<Margins> {
        self.check()?;
        model.check()?;
        let ((d, k), (outputs, inputs, _)) = (self.shape(), model.shape());
        if (d, k) != (outputs, inputs) {
            let cause = format!("has {outputs} outputs and {inputs} inputs, but the law has {d} and {k}");
            return Err(Error::invalid("the model", cause));
        }
        let own = Margins::of(model, self, TOLERANCES[0]);
        let is_unknown = model.unseen_inputs >= k;
        let drawn: Vec<_> =
            model.draws().iter().map(|model| Margins::of(model, self, TOLERANCES[1])).collect();
        if drawn.is_empty() {
            return Ok(own);
        }
        let over = |of: fn(&Margins) -> f64| {
            let [low, high] = range(of(&own), drawn.iter().map(of));
            // An effect that has not shown may be of any size, behind a dead time that the model lacks.
            if is_unknown { [low.min(of(&Margins::NONE)), high.max(of(&Margins::NONE))] } else { [low, high] }
        };
        let ranges = MarginRanges {
            gain_up: over(|margins| margins.gain_up),
            gain_down: over(|margins| margins.gain_down),
            phase: over(|margins| margins.phase),
            delay: over(|margins| margins.delay),
            peak_sensitivity: over(|margins| margins.peak_sensitivity),
            disk: over(|margins| margins.disk),
        };
        let own = if model.unseen_inputs > 0 { own.cautious(&ranges) } else { own };
        let unstable = drawn.iter().filter(|margins| !margins.stable).count();
        Ok(Margins { chance_unstable: unstable as f64 / drawn.len() as f64, ranges: Some(ranges), ..own })
    }
}
