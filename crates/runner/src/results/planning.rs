//! How well the bands and the limits were kept, and what the inputs were billed.

use serde::{Deserialize, Serialize};

/// One figure for a run, and for the twins that met the same random numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sides<T> {
    /// Under the run's own controller.
    pub run: T,
    /// Under the benchmark; `None` if there is none, or it diverged.
    pub benchmark: Option<T>,
    /// Under `K0`; `None` if there is none, or it diverged.
    pub fallback: Option<T>,
}

impl<T> Sides<T> {
    /// With a value for each of the three.
    pub(crate) fn all(make: impl Fn() -> T) -> Self {
        Self { run: make(), benchmark: Some(make()), fallback: Some(make()) }
    }

    /// The run's, the benchmark's and the fallback's.
    pub fn each(&self) -> [Option<&T>; 3] {
        [Some(&self.run), self.benchmark.as_ref(), self.fallback.as_ref()]
    }

    pub(crate) fn map<U>(&self, convert: impl Fn(&T) -> U) -> Sides<U> {
        let [benchmark, fallback] = [&self.benchmark, &self.fallback].map(|side| side.as_ref().map(&convert));
        Sides { run: convert(&self.run), benchmark, fallback }
    }

    /// Updates each side with its counterpart. A side that has none is dropped for good.
    pub(crate) fn update<U>(
        &mut self,
        [run, benchmark, fallback]: [Option<U>; 3],
        update: impl Fn(&mut T, U),
    ) {
        run.into_iter().for_each(|run| update(&mut self.run, run));
        for (side, other) in [(&mut self.benchmark, benchmark), (&mut self.fallback, fallback)] {
            match side.as_mut().zip(other) {
                Some((side, other)) => update(side, other),
                None => *side = None,
            }
        }
    }
}

/// What came of an objective under one controller. Means are per step, over agents and trials.
///
/// A step's excess is the furthest that any output, without the sensor's error, is outside its band.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The network's cost in the second half of the horizon.
    pub second_half_cost: f64,
    /// What the price charges one agent.
    pub bill: f64,
    /// Over the whole horizon.
    pub mean_excess: f64,
    /// Its mean in the second half.
    pub second_half_excess: f64,
    /// In any one step.
    pub worst_excess: f64,
    /// How often, in all, an input was outside its range or moved faster than its rate.
    pub broken_limits: u64,
}

impl Sides<Outcome> {
    /// The share of the benchmark's saving on `K0` that the run made in the second half, if the benchmark saved.
    pub fn share_of_saving(&self) -> Option<f64> {
        let [run, benchmark, fallback] = self.each().map(|side| Some(side?.second_half_cost));
        (benchmark? < fallback?).then_some((fallback? - run?) / (fallback? - benchmark?))
    }
}
