//! The network's mean cost, which is the gradient of the SDP's objective.

use dolqr_core::scratch::Scratch;
use dolqr_core::{Cost, Neighborhood};

/// The weight of the `t`-th cost grows as `t^(RECENCY - 1)`, so that the mean is mostly of the latest quarter.
const RECENCY: f64 = 4.0;

/// A running mean of the agent's own `Q` and `R`, averaged with its neighbours' at every step.
///
/// Costs mean the same on every plant and in every model, as gains do not. Targets are not shared.
#[derive(Debug, Clone)]
pub(crate) struct MeanCost {
    /// The weight of the costs in it, which is 1 once every agent has had one, and then `Q` and `R` by lower columns.
    pub(crate) shared: Vec<f64>,
    /// How many costs of its own the agent has had.
    pub(crate) count: f64,
    /// `shared`, unpacked and divided by its weight.
    pub(crate) mean: Cost,
}

impl MeanCost {
    pub(crate) fn new(d: usize, k: usize) -> Self {
        Self { shared: vec![0.0; 1 + (d * (d + 1) + k * (k + 1)) / 2], count: 0.0, mean: Cost::zero(d, k) }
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
        neighborhood.mix(mixed.as_mut_slice(), &self.shared, heard);
        self.shared.copy_from_slice(mixed.as_slice());
        if let Some(own) = own {
            self.count += 1.0;
            let entries = [own.state(), own.input()].into_iter().flat_map(|weights| {
                let columns = weights.as_slice().chunks_exact(weights.nrows());
                columns.enumerate().flat_map(|(j, column)| &column[j..])
            });
            let rate = RECENCY / (self.count + RECENCY - 1.0);
            let mut shared = self.shared.iter_mut();
            [&1.0].into_iter().chain(entries).for_each(|own| {
                shared.next().into_iter().for_each(|shared| *shared += rate * (own - *shared));
            });
        }
        self.unpack();
    }

    pub(crate) fn unpack(&mut self) {
        let scale = if self.is_known() { self.shared[0].recip() } else { 0.0 };
        let sizes = [self.mean.state().nrows(), self.mean.input().nrows()];
        let mut at = 1;
        for (weights, size) in self.mean.weights_mut().into_iter().zip(sizes) {
            for j in 0..size {
                for i in j..size {
                    weights[i + j * size] = scale * self.shared[at];
                    weights[j + i * size] = weights[i + j * size];
                    at += 1;
                }
            }
        }
    }
}
