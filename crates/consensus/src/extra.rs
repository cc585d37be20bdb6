//! The least sum of the agents' quadratics.

use dolqr_core::dense::{add_product, view};
use dolqr_core::{Matrix, Neighborhood, matrix};
use serde::{Deserialize, Serialize};

/// When EXTRA ends.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stop {
    /// Once every agent is within this Frobenius distance of the pooled solution.
    Within(f64),
    /// After this many rounds.
    After(u64),
}

/// A message starts with the largest and least curvature, the streak and the countdown.
const HEADER: usize = 4;
/// The countdown before anybody has started it.
const UNDECIDED: f64 = 1e18;

/// One agent's part in EXTRA (Shi, Ling, Wu and Yin, 2015), which minimises the sum over agents of
/// `f_i(D) = trace(D gram_i D' - 2 D cross_i')`.
///
/// **The step.** For as many rounds as the network's diameter, agents only spread the largest
/// curvature `L` and the least, `mu`. All then take the same step, below the bound `(1 + lambda_min(P)) / L`.
///
/// **The recursion** is `D <- P D - alpha grad f(D) - sum of flows`, where each edge's flow adds up
/// `P_ij (D_i - D_j) / 2`. That is EXTRA, summed over time. The two ends of an edge exchange their
/// flows and take the mean, so the limit is the same whatever messages are lost.
///
/// **The end.** Let `s` be the longest step of any agent in a round and `g` the widest gap along any
/// edge. Every agent is then within `(s / alpha + L g diameter) / mu` of the solution. Each checks its
/// own `s` and `g`, and keeps a streak one longer than its neighbours' shortest. A streak longer than
/// the diameter proves that all passed in one round, and starts a countdown that ends everywhere at once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Extra {
    /// The gradient is `D hessian + offset`.
    hessian: Matrix,
    offset: Matrix,
    estimate: Matrix,
    next: Matrix,
    gradient: Matrix,
    /// By link.
    flows: Vec<f64>,
    streaks: Vec<f64>,
    largest: f64,
    least: f64,
    streak: f64,
    countdown: f64,
    rounds: u64,
    stop: Stop,
}

impl Extra {
    /// Starts from the minimiser of the agent's own objective. No eigenvalue of `gram` is below `ridge`, which is positive.
    pub fn new((gram, cross): (Matrix, Matrix), ridge: f64, neighborhood: &Neighborhood, stop: Stop) -> Self {
        let values = matrix::eigen(&gram).0;
        let estimate = gram
            .clone()
            .cholesky()
            .map_or(&cross * 0.0, |factor| factor.solve(&cross.transpose()).transpose());
        let links = neighborhood.links.len();
        Self {
            flows: vec![0.0; links * estimate.len()],
            streaks: vec![0.0; links],
            largest: 2.0 * values[values.len() - 1].max(ridge),
            least: 2.0 * values[0].max(ridge),
            hessian: gram * 2.0,
            offset: cross * -2.0,
            next: estimate.clone(),
            gradient: estimate.clone(),
            estimate,
            streak: 0.0,
            countdown: if links == 0 && matches!(stop, Stop::Within(_)) { 0.0 } else { UNDECIDED },
            rounds: 0,
            stop,
        }
    }

    /// Appends what the neighbours get.
    pub fn write_message(&self, neighborhood: &Neighborhood, out: &mut Vec<f64>) {
        out.extend([self.largest, self.least, self.streak, self.countdown]);
        out.extend_from_slice(self.estimate.as_slice());
        for (link, flow) in neighborhood.links.iter().zip(self.flows.chunks_exact(self.estimate.len())) {
            out.push(link.agent as f64);
            out.extend_from_slice(flow);
        }
    }

    /// Whether `message` is one that a neighbour of `agent` could send, for a `D` with this many entries.
    pub fn is_message(message: &[f64], length: usize, agent: usize) -> bool {
        parse(message, length, agent).is_some()
    }

    /// Whether every part is for this shape of `D` and this many links, as that of one that was read may not be.
    pub fn fits(&self, (rows, columns): (usize, usize), links: usize) -> bool {
        let points = [&self.offset, &self.estimate, &self.next, &self.gradient];
        points.iter().all(|point| point.shape() == (rows, columns))
            && self.hessian.shape() == (columns, columns)
            && (self.flows.len(), self.streaks.len()) == (links * rows * columns, links)
    }

    /// The step `alpha`, from what this agent has heard so far.
    pub fn step_size(&self, neighborhood: &Neighborhood) -> f64 {
        // Longer steps speed up the mean and slow down agreement. The root balances the two.
        let balanced = ((1.0 - neighborhood.beta).max(1e-12) / (self.least * self.largest)).sqrt();
        balanced.min(0.9 * (1.0 + neighborhood.least_eigenvalue) / self.largest)
    }

    /// One round. `heard(slot)` is the message of the neighbour `links[slot]`, if it came.
    pub fn round<'a>(&mut self, neighborhood: &Neighborhood, heard: impl Fn(usize) -> Option<&'a [f64]>) {
        let length = self.estimate.len();
        let heard = |slot: usize| parse(heard(slot)?, length, neighborhood.agent);
        for (slot, streak) in self.streaks.iter_mut().enumerate() {
            if let Some(([largest, least, theirs, countdown], ..)) = heard(slot) {
                (self.largest, self.least) = (self.largest.max(largest), self.least.min(least));
                (*streak, self.countdown) = (theirs, self.countdown.min(countdown));
            }
        }
        self.countdown -= 1.0;
        self.rounds += 1;
        let diameter = neighborhood.diameter as f64;
        let survey = match self.stop {
            Stop::After(rounds) => (rounds / 2).min(neighborhood.diameter as u64),
            Stop::Within(_) => neighborhood.diameter as u64,
        };
        if self.rounds <= survey {
            return;
        }

        let step_size = self.step_size(neighborhood);
        let (own, next) = (self.estimate.as_slice(), self.next.as_mut_slice());
        neighborhood.mix(next, own, |slot| heard(slot).map(|(_, theirs, _)| theirs));
        let mut gap: f64 = 0.0;
        for (slot, flow) in self.flows.chunks_exact_mut(length).enumerate() {
            let Some((_, theirs, their_flow)) = heard(slot) else {
                dolqr_core::dense::add_scaled(next, -1.0, flow);
                continue;
            };
            for i in 0..length {
                let agreed = 0.5 * (flow[i] - their_flow[i]);
                next[i] -= agreed;
                flow[i] = agreed + 0.5 * neighborhood.links[slot].weight * (own[i] - theirs[i]);
            }
            gap = gap.max(distance(own, theirs));
        }
        self.gradient.copy_from(&self.offset);
        add_product(&mut self.gradient, view(&self.estimate), view(&self.hessian));
        dolqr_core::dense::add_scaled(next, -step_size, self.gradient.as_slice());
        let step = distance(own, next);
        std::mem::swap(&mut self.estimate, &mut self.next);

        if let Stop::Within(accuracy) = self.stop {
            let passed = (step / step_size).max(self.largest * gap * diameter) <= 0.5 * accuracy * self.least;
            self.streak =
                if passed { 1.0 + self.streaks.iter().copied().fold(self.streak, f64::min) } else { 0.0 };
            if self.streak > diameter {
                self.countdown = self.countdown.min(diameter);
            }
        }
    }

    /// Whether the last round has been made.
    pub fn is_done(&self) -> bool {
        self.countdown <= 0.0 || matches!(self.stop, Stop::After(rounds) if self.rounds >= rounds)
    }

    /// The rounds made so far.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// The current `D`.
    pub fn estimate(&self) -> &Matrix {
        &self.estimate
    }
}

/// A message's header, its estimate, and its flow towards `agent`.
fn parse(message: &[f64], length: usize, agent: usize) -> Option<([f64; HEADER], &[f64], &[f64])> {
    let (header, rest) = message.split_first_chunk::<HEADER>()?;
    let (estimate, flows) = rest.split_at_checked(length)?;
    let entry = flows.chunks_exact(length + 1).find(|entry| entry[0] == agent as f64)?;
    (header[1] > 0.0 && header[0] >= header[1]).then_some((*header, estimate, &entry[1..]))
}

fn distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}
