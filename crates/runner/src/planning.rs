//! How well the bands and the limits were kept, and what the inputs were billed.

use crate::rig::Snapshot;
use dolqr_core::{Objective, Part};
use serde::{Deserialize, Serialize};

/// A limit that is passed by less than this share is kept, up to rounding.
pub(crate) const ROUNDING: f64 = 1e-9;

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

/// The sums from which [`Outcome`]s are made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    sums: Sides<Outcome>,
    /// The steps in the sums: all, and those of the second half.
    steps: [u64; 2],
}

impl Tally {
    pub(crate) fn new() -> Self {
        Self { sums: Sides::all(Outcome::default), steps: [0; 2] }
    }

    pub(crate) fn add(&mut self, snapshot: &Snapshot, objective: &Objective, is_late: bool) {
        self.steps = [self.steps[0] + 1, self.steps[1] + u64::from(is_late)];
        self.sums.update(snapshot.each(), |sums, reading| {
            let outputs = reading.outputs.iter().enumerate();
            let excess = outputs.map(|(output, value)| objective.excess(output, *value)).fold(0.0, f64::max);
            let breaks = |input: &usize| {
                let (value, [min, max]) = (reading.action[*input], snapshot.range(objective, *input));
                let rate = snapshot.rates[*input].min(objective.value(Part::InputRate, 0, *input));
                let moved = reading.last.get(*input).map_or(0.0, |last| (value - last).abs());
                (min - value).max(value - max).max(moved - rate) > ROUNDING * (value.abs() + moved)
            };
            sums.broken_limits += (0..reading.action.len()).filter(breaks).count() as u64;
            sums.bill += objective.charge(&reading.action);
            (sums.mean_excess, sums.worst_excess) =
                (sums.mean_excess + excess, sums.worst_excess.max(excess));
            if is_late {
                sums.second_half_cost += reading.cost;
                sums.second_half_excess += excess;
            }
        });
    }

    /// Adds to the costs of a step in the second half.
    pub(crate) fn surcharge(&mut self, costs: [f64; 3]) {
        self.sums.update(costs.map(Some), |sums, cost| sums.second_half_cost += cost);
    }

    pub(crate) fn join(mut self, other: &Self) -> Self {
        self.steps = [0, 1].map(|half| self.steps[half].saturating_add(other.steps[half]));
        self.sums.update(other.sums.each(), |sums, other| {
            sums.second_half_cost += other.second_half_cost;
            sums.bill += other.bill;
            sums.mean_excess += other.mean_excess;
            sums.second_half_excess += other.second_half_excess;
            sums.worst_excess = sums.worst_excess.max(other.worst_excess);
            sums.broken_limits = sums.broken_limits.saturating_add(other.broken_limits);
        });
        self
    }

    pub(crate) fn outcomes(&self) -> Sides<Outcome> {
        let [all, late] = self.steps.map(|steps| steps.max(1) as f64);
        self.sums.map(|sums| Outcome {
            second_half_cost: sums.second_half_cost / late,
            bill: sums.bill / all,
            mean_excess: sums.mean_excess / all,
            second_half_excess: sums.second_half_excess / late,
            ..*sums
        })
    }
}
