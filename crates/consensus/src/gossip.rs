//! Averages over a network that loses messages, and when to send them.

use dolqr_core::Neighborhood;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::Scratch;
use serde::{Deserialize, Serialize};

/// An agent with less weight than this keeps it, or its own next value would outweigh all that it has heard.
const LEAST_WEIGHT: f64 = 1.0 / 16.0;
/// One message brings at most this weight, which is several rounds' worth, however long the link was down.
const MOST_WEIGHT: f64 = 4.0;
/// A sender whose sums have been behind this often in a row has restarted. Fewer are late messages.
const MOST_BEHIND: u32 = 4;

/// Whether a round falls on this `step`, if there are to be `rounds` of them each time that the `age` doubles.
///
/// The gaps are powers of two, so an older agent's rounds are also those of a younger one.
pub fn is_round(step: u64, age: u64, rounds: u64) -> bool {
    step.is_multiple_of(1 << (age / rounds).max(1).ilog2())
}

/// One round of plain averaging. `read(slot, out)` writes the values of the neighbour `links[slot]`, or is false.
///
/// Whatever is lost and whichever way links go, the result is a weighted mean of what agents held, but the weights are not known.
pub fn average(
    neighborhood: &Neighborhood,
    values: &mut [f64],
    mut read: impl FnMut(usize, &mut [f64]) -> bool,
) {
    // Each column has whether it was heard, and then the values.
    let height = 1 + values.len();
    let mut heard = Scratch::zeros(height, neighborhood.links.len());
    for (slot, column) in heard.as_mut_slice().chunks_exact_mut(height).enumerate() {
        column[0] = f64::from(read(slot, &mut column[1..]));
    }
    let own = Scratch::vector(values);
    neighborhood
        .mix(values, own.as_slice(), |slot| heard.as_slice()[slot * height..][..height].strip_prefix(&[1.0]));
}

/// One direction of push-sum by running sums (Hadjicostis, Vaidya and Domínguez-García, arXiv:1109.6392).
///
/// An agent holds a *mass*: a weight, and values times that weight. It gives each listener a share, and sends the sum of all
/// the shares so far. So what a lost message held comes with the next, a repeat brings nothing, no mass is ever lost, and every
/// agent's ratio tends to the true mean, on one-way links too. The sums start again with each `epoch`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RunningSum {
    pub epoch: u64,
    pub sums: Vec<f64>,
    behind: u32,
}

impl RunningSum {
    pub fn new(length: usize) -> Self {
        Self { sums: vec![0.0; length], ..Self::default() }
    }

    pub fn restart(&mut self, epoch: u64) {
        self.epoch = epoch;
        self.sums.fill(0.0);
    }

    /// At the sender: parts the `mass` evenly between itself and this many `listeners`.
    pub fn push(&mut self, mass: &mut [f64], listeners: f64) {
        if mass[0] >= LEAST_WEIGHT {
            mass.iter_mut().for_each(|part| *part /= 1.0 + listeners);
            add_scaled(&mut self.sums, 1.0, mass);
        }
    }

    /// At a listener: replaces the sender's `sums` by the mass that is new in them. False if there is none.
    pub fn pull(&mut self, epoch: u64, sums: &mut [f64]) -> bool {
        if epoch > self.epoch {
            self.restart(epoch);
        }
        self.behind =
            if epoch < self.epoch || sums[0] < self.sums[0] { self.behind.saturating_add(1) } else { 0 };
        if self.behind >= MOST_BEHIND {
            (self.epoch, self.behind) = (epoch, 0);
            self.sums.copy_from_slice(sums);
        }
        let weight = sums[0] - self.sums[0];
        if self.behind > 0 || weight <= 0.0 {
            return false;
        }
        let share = (MOST_WEIGHT / weight).min(1.0);
        for (new, old) in sums.iter_mut().zip(&mut self.sums) {
            (*new, *old) = (share * (*new - *old), *new);
        }
        true
    }
}
