//! The network's mean cost, which is the gradient of the SDP's objective.

use super::watch::{Move, Watch};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Cost, Neighborhood};

/// The weight of the `t`-th cost grows as `t^(RECENCY - 1)`, so that the mean is mostly of the latest quarter.
const RECENCY: f64 = 4.0;
/// A mean that starts again spans this many times the rounds that averaging takes, so that it stays the network's.
const MIXING_TIMES: f64 = 8.0;

/// A running mean of the agent's own `Q` and `R`, averaged with its neighbours' at every step.
///
/// Costs mean the same on every plant and in every model, as gains do not. Targets are not shared.
/// When an agent's costs move, its mean starts again. So do all the others', or its own costs would outweigh theirs.
#[derive(Debug, Clone)]
pub(crate) struct MeanCost {
    /// The weight of the costs in it, which is 1 once every agent has had one, and then `Q` and `R` by lower columns.
    pub(crate) shared: Vec<f64>,
    /// How many costs of its own the agent has had since the mean started.
    pub(crate) count: f64,
    /// How often the network's means have started again, as far as the agent has heard.
    pub(crate) restarts: f64,
    pub(crate) watch: Watch,
    /// `shared`, unpacked and divided by its weight.
    pub(crate) mean: Cost,
}

impl MeanCost {
    pub(crate) fn new(d: usize, k: usize) -> Self {
        let shared = vec![0.0; 1 + (d * (d + 1) + k * (k + 1)) / 2];
        Self { shared, count: 0.0, restarts: 0.0, watch: Watch::default(), mean: Cost::zero(d, k) }
    }

    pub(super) fn write_message(&self, values: &mut Vec<f64>) {
        values.push(self.restarts);
        values.extend_from_slice(&self.shared);
    }

    pub(super) fn message_length(&self) -> usize {
        1 + self.shared.len()
    }

    /// Whether the costs have moved, and the mean has followed them far enough since the last update to matter.
    pub(super) fn has_moved(&self) -> bool {
        self.restarts > 0.0 && self.watch.is_outdated(diagonal(&self.mean))
    }

    pub(super) fn note_update(&mut self) {
        self.watch.note_update(diagonal(&self.mean));
    }

    pub(super) fn mean(&self) -> &Cost {
        &self.mean
    }

    pub(super) fn is_known(&self) -> bool {
        self.shared[0] > 0.0
    }

    /// One round of averaging, after which the agent's `own` cost of this step enters.
    pub(crate) fn advance<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        own: Option<&Cost>,
    ) {
        let mut mixed = Scratch::zeros(self.shared.len(), 1);
        neighborhood.mix(mixed.as_mut_slice(), &self.shared, |slot| heard(slot)?.get(1..));
        self.shared.copy_from_slice(mixed.as_slice());
        let told = (0..neighborhood.links.len()).filter_map(|slot| heard(slot)?.first().copied());
        self.restart_if_moved(neighborhood, told.fold(0.0, f64::max), own);
        if let Some(own) = own {
            self.count += 1.0;
            let (rate, mut at) = (rate(self.count), 1);
            self.shared[0] += rate * (1.0 - self.shared[0]);
            for weights in [own.state(), own.input()] {
                for (j, column) in weights.as_slice().chunks_exact(weights.nrows()).enumerate() {
                    let entries = self.shared[at..].iter_mut().zip(&column[j..]);
                    entries.for_each(|(shared, own)| *shared += rate * (own - *shared));
                    at += column.len() - j;
                }
            }
        }
        self.unpack();
    }

    /// `told` is the most restarts that a neighbour knows of.
    fn restart_if_moved(&mut self, neighborhood: &Neighborhood, told: f64, own: Option<&Cost>) {
        let see = |own| self.watch.see(diagonal(own), diagonal(&self.mean), rate(self.count + 1.0));
        let found = own.map_or(Move::None, see);
        let least = if found == Move::Jump { 0.0 } else { MIXING_TIMES / (1.0 - neighborhood.beta) };
        let moved = found != Move::None && self.count > least;
        if moved || told > self.restarts {
            self.watch.restart(found);
            self.restarts = told.max(self.restarts + f64::from(moved));
            self.count = self.count.min(least);
        }
    }

    pub(crate) fn unpack(&mut self) {
        let scale = if self.is_known() { self.shared[0].recip() } else { 0.0 };
        let sizes = [self.mean.state().nrows(), self.mean.input().nrows()];
        let mut at = 1;
        for (weights, size) in self.mean.weights_mut().into_iter().zip(sizes) {
            for (j, column) in weights.chunks_exact_mut(size).enumerate() {
                column[j..]
                    .iter_mut()
                    .zip(&self.shared[at..])
                    .for_each(|(out, shared)| *out = scale * shared);
                at += size - j;
            }
            dolqr_core::dense::mirror_lower(weights, size);
        }
    }
}

/// The weight in the mean of the newest of `count` costs.
fn rate(count: f64) -> f64 {
    RECENCY / (count + RECENCY - 1.0)
}

fn diagonal(cost: &Cost) -> impl Iterator<Item = f64> {
    let [state, input] =
        [cost.state(), cost.input()].map(|weights| weights.as_slice().iter().step_by(weights.nrows() + 1));
    state.chain(input).copied()
}
