//! What the rest of the fleet will draw, for a cost on the sum of the inputs.

use dolqr_consensus::gossip::average;
use dolqr_consensus::wire::{Reader, Writer};
use dolqr_core::Neighborhood;
use dolqr_core::scratch::Scratch;
use serde::{Deserialize, Serialize};

/// At most this many steps of it are kept and sent. The last holds from there on.
pub(super) const ROWS: usize = 48;
/// A new plan has at least this share in the means.
const LEAST_RATE: f64 = 1.0 / 16.0;

/// Running means of planned inputs, with a row for each step from now.
///
/// Were each agent to answer the others' last plans in full, all would flee the same peak to the same trough.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Load {
    /// That of the agent's own plans, and of those of the agents around it, the nearest most.
    own: Vec<f64>,
    fleet: Vec<f64>,
    /// The sum of the others' inputs that these imply.
    pub(super) others: Vec<f64>,
    /// The largest that each input has been, in a plan or in fact.
    peaks: Vec<f64>,
}

impl Load {
    pub(crate) fn new(inputs: usize) -> Self {
        let rows = vec![0.0; ROWS * inputs];
        Self { own: rows.clone(), fleet: rows.clone(), others: rows, peaks: vec![0.0; inputs] }
    }

    pub(crate) fn fits(&self, inputs: usize) -> bool {
        [&self.own, &self.fleet, &self.others].iter().all(|rows| rows.len() == ROWS * inputs)
            && self.peaks.len() == inputs
    }

    /// The rows up to the last that differs from the one before, each input apart, as it has its own unit.
    pub(crate) fn write(&self, out: &mut Writer<'_>) {
        let (k, row) =
            (self.peaks.len(), |step: usize| &self.fleet[step * self.peaks.len()..][..self.peaks.len()]);
        let rows = 1 + (1..ROWS).rfind(|step| row(*step) != row(step - 1)).unwrap_or(0);
        out.count(rows as u64);
        (0..k)
            .for_each(|input| out.rounded(Scratch::from_fn(rows, 1, |step, _| row(step)[input]).as_slice()));
    }

    /// Ends a step. `planned(step, input)` is the agent's own plan. No neighbour counts for more than `spread` times its peak.
    pub(crate) fn advance<'a>(
        &mut self,
        (neighborhood, spread): (&Neighborhood, f64),
        heard: impl Fn(usize) -> Option<Reader<'a>>,
        planned: impl Fn(usize, usize) -> f64,
    ) {
        let (k, agents) = (self.peaks.len(), neighborhood.agents as f64);
        let read = |slot: usize, out: &mut [f64]| {
            let mut bytes = heard(slot)?;
            let mut column = Scratch::zeros(bytes.size().filter(|rows| (1..=ROWS).contains(rows))?, 1);
            for (input, peak) in self.peaks.iter().enumerate() {
                bytes.rounded(column.as_mut_slice())?;
                let most = (spread * peak).min(1e50);
                (0..ROWS).for_each(|step| {
                    out[step * k + input] = column[step.min(column.len() - 1)].max(-most).min(most)
                });
            }
            Some(())
        };
        average(neighborhood, &mut self.fleet, |slot, out| read(slot, out).is_some());
        let rate = (2.0 / (2.0 + agents)).max(LEAST_RATE);
        for at in 0..ROWS * k {
            let (step, input) = ((at / k + 1).min(ROWS - 1), at % k);
            let (own, fleet, plan) =
                (self.own[step * k + input], self.fleet[step * k + input], planned(step, input));
            self.others[at] = if neighborhood.links.is_empty() { 0.0 } else { agents * fleet - own };
            (self.own[at], self.fleet[at]) = (own + rate * (plan - own), fleet + rate * (plan - fleet));
            self.peaks[input] = self.peaks[input].max(plan.abs());
        }
    }
}
