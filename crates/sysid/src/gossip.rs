use crate::Estimate;
use crate::moments::{add_outer, packed_length};
use dolqr_core::{Neighborhood, Stream};
use serde::{Deserialize, Serialize};

/// Running sums of random signs, whose variance measures the weights that gossip has given.
const PROBES: usize = 32;
/// After a lost or late message, momentum stays off for this many rounds. Each switch distorts
/// the weights of the samples on their way, so under steady loss it should stay off.
const CALM_ROUNDS: u32 = 1000;

/// Tracks the network's average of the [`Moments`](crate::Moments) while new data keep arriving.
///
/// Averaging is linear, so its rate does not depend on the conditioning of the data. Whatever is
/// lost or late, an agent holds a weighted sum of true samples, so its estimate stays consistent.
/// Only its precision varies, and that is measured: each sample comes with random signs that go
/// through the same averaging, and their mean square is the sum of the squared weights.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gossip {
    /// The sum of the weights, the probes, and the packed moments.
    current: Vec<f64>,
    previous: Vec<f64>,
    momentum: f64,
    agents: usize,
    disturbed_for: u32,
    signs: Stream,
}

impl Gossip {
    /// No data yet. `signs` must be independent between agents.
    pub fn new(states: usize, inputs: usize, neighborhood: &Neighborhood, signs: Stream) -> Self {
        let length = 1 + PROBES + packed_length(2 * states + inputs);
        // The heavy ball's optimum, capped where an agent's own samples would get a negative weight.
        let root = (1.0 - neighborhood.beta.powi(2)).sqrt();
        let own = neighborhood.least_self_weight.min(0.375);
        let momentum = ((1.0 - root) / (1.0 + root)).min(own / (1.0 - own));
        Self {
            current: vec![0.0; length],
            previous: vec![0.0; length],
            momentum,
            agents: neighborhood.agents,
            disturbed_for: 0,
            signs,
        }
    }

    /// What the neighbours get.
    pub fn message(&self) -> &[f64] {
        &self.current
    }

    /// Adds one transition: the state, the action and the next state, end to end.
    pub fn record(&mut self, transition: &[f64]) {
        let bits = self.signs.bits();
        for sums in [&mut self.current, &mut self.previous] {
            sums[0] += 1.0;
            for (index, probe) in sums[1..=PROBES].iter_mut().enumerate() {
                *probe += ((bits >> index & 1) * 2) as f64 - 1.0;
            }
            add_outer(&mut sums[1 + PROBES..], transition);
        }
    }

    /// One round. `punctual` says that every neighbour's message is of this very round.
    pub fn mix<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        punctual: bool,
        scratch: &mut Vec<f64>,
    ) {
        scratch.resize(scratch.len().max(self.current.len()), 0.0);
        let scratch = &mut scratch[..self.current.len()];
        let complete = neighborhood.mix(scratch, &self.current, heard) == neighborhood.links.len();
        self.disturbed_for =
            if complete && punctual { self.disturbed_for.saturating_sub(1) } else { CALM_ROUNDS };
        let momentum = if self.disturbed_for == 0 { self.momentum } else { 0.0 };
        for (previous, mixed) in self.previous.iter_mut().zip(&*scratch) {
            *previous = mixed + momentum * (mixed - *previous);
        }
        std::mem::swap(&mut self.current, &mut self.previous);
    }

    /// Fits the data heard of so far. False if they do not yet suffice.
    pub fn fit(&self, estimate: &mut Estimate) -> bool {
        let (weight, probes) = (self.current[0], &self.current[1..=PROBES]);
        let measured = dolqr_core::dense::dot(probes, probes) / PROBES as f64;
        estimate.fit(
            &self.current[1 + PROBES..],
            weight,
            measured.max(weight / self.agents as f64).min(weight),
        )
    }
}
