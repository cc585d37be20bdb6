//! A plant's trends, while a trial runs.

use super::Snapshot;
use crate::results::{Channel, Envelope, Sides, Tracking, Trend};
use dolqr_core::{Cost, Objective, Part};
use serde::{Deserialize, Serialize};

/// Of a larger plant, only the first outputs and inputs are recorded.
const MOST_CHANNELS: usize = 6;

/// A [`Channel`] while it is recorded. The lines are in the order of its fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Pen<Sums> {
    lines: [Envelope; 6],
    sums: Sides<Sums>,
}

impl<Sums: Default> Pen<Sums> {
    fn new() -> Self {
        Self { lines: Default::default(), sums: Sides::all(Sums::default) }
    }

    #[inline]
    fn draw(&mut self, step: u64, values: [Option<f64>; 6]) {
        for (line, value) in self.lines.iter_mut().zip(values) {
            value.into_iter().for_each(|value| line.push(step, value));
        }
    }

    fn channel<Figure>(&self, figure: impl Fn(&Sums) -> Figure) -> Channel<Figure> {
        let [run, fallback, target, price, min, max] = self.lines.each_ref().map(Envelope::line);
        Channel {
            run: run.unwrap_or_default(),
            fallback,
            target,
            price,
            min,
            max,
            figures: self.sums.map(figure),
        }
    }
}

/// A [`Trend`] while it is recorded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recorder {
    /// With whether a cost has weighed the output's distance from its target.
    outputs: Vec<(Pen<Tracking>, bool)>,
    inputs: Vec<Pen<f64>>,
    steps: u64,
}

impl Recorder {
    pub(crate) fn new((d, k): (usize, usize)) -> Self {
        let [d, k] = [d, k].map(|count| count.min(MOST_CHANNELS));
        Self { outputs: vec![(Pen::new(), false); d], inputs: vec![Pen::new(); k], steps: 0 }
    }

    /// Whether it is for `d` outputs and `k` inputs, as one that was read may not be.
    pub(crate) fn fits(&self, d: usize, k: usize) -> bool {
        let lines =
            self.outputs.iter().map(|(pen, _)| &pen.lines).chain(self.inputs.iter().map(|pen| &pen.lines));
        [self.outputs.len(), self.inputs.len()] == [d, k].map(|count| count.min(MOST_CHANNELS))
            && lines.flatten().all(Envelope::is_sound)
    }

    pub(crate) fn add(&mut self, step: u64, snapshot: &Snapshot, cost: &Cost, objective: &Objective) {
        let (sides @ [run, _, fallback], targets) =
            (snapshot.each(), objective.row(Part::Target, 0).or(cost.target()));
        let given = |part, at: usize| Some(objective.row(part, 0)?[at]);
        self.steps = step;
        for (at, (pen, is_held)) in self.outputs.iter_mut().enumerate() {
            let [run, fallback] = [run, fallback].map(|side| Some(side?.measurement[at]));
            let target = targets.map(|targets| targets[at]);
            pen.draw(
                step,
                [run, fallback, target, None, given(Part::OutputMin, at), given(Part::OutputMax, at)],
            );
            pen.sums.update(sides, |tracking, side| tracking.push(side.outputs[at], target.unwrap_or(0.0)));
            *is_held |= cost.state()[(at, at)] > 0.0;
        }
        for (at, pen) in self.inputs.iter_mut().enumerate() {
            let [run, fallback] = [run, fallback].map(|side| Some(side?.action[at]));
            let [min, max] = snapshot.range(objective, at).map(Some);
            pen.draw(step, [run, fallback, None, given(Part::Price, at), min, max]);
            pen.sums.update(sides, |travel, side| {
                *travel += side.last.get(at).map_or(0.0, |last| (side.action[at] - last).abs());
            });
        }
    }

    pub(crate) fn trend(&self, agent: usize) -> Trend {
        let moves = self.steps.saturating_sub(1).max(1) as f64;
        let output =
            |(pen, is_held): &(Pen<Tracking>, bool)| pen.channel(|sums| is_held.then(|| sums.response()));
        Trend {
            agent,
            outputs: self.outputs.iter().map(output).collect(),
            inputs: self.inputs.iter().map(|pen| pen.channel(|travel| travel / moves)).collect(),
        }
    }
}
