//! The network's mean cost.

use dolqr_core::Cost;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::{DECISIVE, evidence};

/// The weight of the `t`-th value in a running mean grows as `t^(RECENCY - 1)`, so that it is mostly of the latest quarter.
const RECENCY: f64 = 4.0;
/// Weights that differ by less than this share call for nearly the same gain.
const SLIGHT: f64 = 0.15;
/// A difference of this share between two means is news.
const NEWS: f64 = 0.01;
/// The difference of two running sums may miss being semidefinite by this share of its diagonal.
const ROUNDING: f64 = 1e-6;
/// The quick mean of a weight spans about this many steps.
const QUICK: f64 = 16.0;

/// The share in a running mean of the newest of `count` values.
pub(super) fn rate(count: f64) -> f64 {
    RECENCY / (count + RECENCY - 1.0)
}

/// What is kept of one diagonal entry of the agent's own weights.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Trend {
    /// Its running mean, and the quick mean and the variance of its relative distance from that.
    pub(crate) mean: f64,
    pub(crate) drift: f64,
    pub(crate) variance: f64,
    /// The network's value at the last design.
    pub(crate) designed: f64,
}

/// A running mean of the agent's own weights, averaged with its neighbours'.
///
/// Costs mean the same on every plant and in every model, as gains do not. Targets are not shared.
/// When an agent's costs move, its mean starts again. So do all the others', or its own costs would outweigh theirs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct MeanCost {
    /// How often the network's means have started again, the weight of the costs in this one, and then `Q`, `R` and `S` by lower columns.
    pub(crate) shared: Vec<f64>,
    /// How many costs of its own the agent has had since the mean started, and in all.
    pub(crate) count: f64,
    pub(crate) seen: f64,
    pub(crate) trends: Vec<Trend>,
    pub(crate) states: usize,
    pub(crate) inputs: usize,
}

impl MeanCost {
    pub(crate) fn new(states: usize, inputs: usize) -> Self {
        let shared = vec![0.0; 2 + states * (states + 1) / 2 + inputs * (inputs + 1)];
        Self {
            shared,
            count: 0.0,
            seen: 0.0,
            trends: vec![Trend::default(); states + 2 * inputs],
            states,
            inputs,
        }
    }

    /// The place in `shared` of each diagonal entry.
    fn diagonal(&self) -> impl Iterator<Item = usize> + use<> {
        let (d, k, mut next) = (self.states, self.inputs, 2);
        (0..d + 2 * k).map(move |i| {
            let (at, end) = (next, d + k * (usize::from(i >= d) + usize::from(i >= d + k)));
            next += end - i;
            at
        })
    }

    /// Takes the agent's `own` cost of this step. `listen` gives the highest count of restarts among the neighbours, and the mass
    /// that they have sent since that one: a weight, and costs times that weight.
    pub(crate) fn advance(
        &mut self,
        own: Option<&Cost>,
        listen: impl FnOnce(&Self) -> Option<(f64, Scratch)>,
    ) {
        let own = own.map(|own| self.pack(own));
        if own.as_ref().is_some_and(|own| self.has_moved(own.as_slice())) {
            (self.shared[0], self.count) = ((self.shared[0] + 1.0).min(u32::MAX.into()), 0.0);
        }
        let heard = listen(self);
        if let Some((restarts, _)) = heard.as_ref().filter(|(restarts, _)| *restarts > self.shared[0]) {
            (self.shared[0], self.count) = (*restarts, 0.0);
        }
        let rate = own.as_ref().map_or(0.0, |_| rate(self.count + 1.0));
        if let Some(own) = own {
            self.count += 1.0;
            self.shared[1..]
                .iter_mut()
                .zip(&own.as_slice()[1..])
                .for_each(|(shared, own)| *shared = (1.0 - rate) * *shared + rate * own);
        }
        if let Some((_, mass)) = heard {
            add_scaled(&mut self.shared[1..], if rate < 1.0 { 1.0 - rate } else { 1.0 }, mass.as_slice());
        }
    }

    /// Each entry's place in a mass, with the numbers of its row and its column among all the diagonal entries.
    fn entries(&self) -> impl Iterator<Item = (usize, (usize, usize))> + use<> {
        let (d, k) = (self.states, self.inputs);
        let lower = |block: std::ops::Range<usize>| {
            block.clone().flat_map(move |j| (j..block.end).map(move |i| (i, j)))
        };
        (1..).zip([0..d, d..d + k, d + k..d + 2 * k].into_iter().flat_map(lower))
    }

    /// Brings a neighbour's `mass` within the factor `spread` of the agent's own mean weights, on every diagonal entry.
    ///
    /// Gives the factor by which it was beyond that, at least 1, and lightens the mass by its square. So costs that are
    /// wildly off count for nothing. `None` if they are not semidefinite.
    pub(super) fn temper(&self, mass: &mut [f64], spread: f64) -> Option<f64> {
        let (weight, size) = (mass[0], self.trends.len());
        let positive = self.diagonal().filter(|at| mass[at - 1] > 0.0).count();
        if mass[1..].iter().filter(|entry| **entry != 0.0).count() > positive {
            let mut whole = Scratch::zeros(size, size);
            self.entries().for_each(|(at, place)| whole[place] = mass[at]);
            whole.factor(ROUNDING)?;
        }
        let largest = self.trends.iter().fold(0.0, |largest, trend| trend.mean.max(largest));
        let (mut excess, mut scales) = (1.0f64, Scratch::from_fn(size, 1, |_, _| 1.0));
        for (i, (at, trend)) in self.diagonal().zip(&self.trends).enumerate().filter(|_| largest > 0.0) {
            // A weight of zero is no measure of another. It says only that one does not care.
            let (theirs, least) = (mass[at - 1], weight * trend.mean / spread);
            let most = weight * spread * if trend.mean > 0.0 { trend.mean } else { largest };
            scales[i] = (most / theirs).min(1.0).sqrt();
            excess = excess.max(theirs / most).max(if theirs > 0.0 { least / theirs } else { 1.0 });
            mass[at - 1] = theirs.max(least);
        }
        if excess > 1.0 {
            self.entries().for_each(|(at, (i, j))| mass[at] *= scales[i] * scales[j]);
            mass.iter_mut().for_each(|part| *part /= excess * excess);
        }
        Some(excess)
    }

    /// Whether the mean in a `mass` differs from the agent's by enough to be worth a message.
    pub(super) fn differs_from(&self, mass: &[f64]) -> bool {
        let differs = |own: f64, theirs: f64| (own - theirs).abs() > NEWS * own;
        self.diagonal().any(|at| differs(self.shared[at] * mass[0], mass[at - 1] * self.shared[1]))
    }

    fn pack(&self, cost: &Cost) -> Scratch {
        let (mut packed, mut at) = (Scratch::zeros(self.shared.len(), 1), 2);
        packed[1] = 1.0;
        for weights in [Some(cost.state()), Some(cost.input()), cost.move_weight()].into_iter().flatten() {
            for (j, column) in weights.as_slice().chunks_exact(weights.nrows()).enumerate() {
                dolqr_core::dense::copy(&mut packed.as_mut_slice()[at..at + column.len() - j], &column[j..]);
                at += column.len() - j;
            }
        }
        packed
    }

    /// Whether there is decisive evidence that the agent's own weights have moved by more than a little.
    fn has_moved(&mut self, own: &[f64]) -> bool {
        self.seen += 1.0;
        let (mut has_moved, least) = (false, SLIGHT * SLIGHT / (2.0 * DECISIVE));
        let (slow, slowest) = (rate(self.count + 1.0), rate(self.seen));
        for (at, trend) in self.diagonal().zip(&mut self.trends).filter(|(at, trend)| own[*at] != trend.mean)
        {
            let distance = (own[at] - trend.mean) / trend.mean.max(dolqr_sysid::online::RIDGE * own[at]);
            trend.drift += (distance.min(1.0) - trend.drift) / QUICK;
            // A mean is uncertain until the latest quarter of its values are many.
            let sizes = [
                distance.powi(2) / (trend.variance + least),
                trend.drift.powi(2) / (trend.variance / QUICK + least),
            ];
            let size = sizes[0].max(sizes[1])
                * if trend.variance > least {
                    (self.count / (RECENCY * QUICK)).min(1.0).powi(2)
                } else {
                    1.0
                };
            has_moved |= self.seen > QUICK && size > 2.0 * DECISIVE && evidence(size, 1.0) > DECISIVE;
            if self.seen > 1.0 && !has_moved {
                trend.variance += slowest * (distance.powi(2).min(1.0) - trend.variance);
            }
            trend.mean += slow * (own[at] - trend.mean);
        }
        if has_moved {
            self.diagonal()
                .zip(&mut self.trends)
                .for_each(|(at, trend)| (trend.mean, trend.drift) = (own[at], 0.0));
        }
        has_moved
    }

    /// Whether the mean calls for another gain than at the last design.
    pub(super) fn is_outdated(&self) -> bool {
        let differs = |(at, trend): (usize, &Trend)| {
            (self.shared[at] - trend.designed * self.shared[1]).abs()
                > SLIGHT * trend.designed * self.shared[1]
        };
        self.diagonal().zip(&self.trends).any(differs)
    }

    /// The agent's own price of effort beside that of the error, over the network's. It is 1 if the two cannot be compared.
    pub(super) fn stake(&self) -> f64 {
        let price = |weight: &dyn Fn(usize, &Trend) -> f64| {
            let weights = || self.diagonal().zip(&self.trends).map(|(at, trend)| weight(at, trend));
            weights().skip(self.states).sum::<f64>() / weights().take(self.states).sum::<f64>()
        };
        Some(price(&|_, trend| trend.mean) / price(&|at, _| self.shared[at]))
            .filter(|stake| stake.is_finite())
            .unwrap_or(1.0)
    }

    pub(super) fn note_design(&mut self) {
        for (at, trend) in self.diagonal().zip(&mut self.trends) {
            trend.designed = self.shared[at] / self.shared[1].max(f64::MIN_POSITIVE);
        }
    }

    /// Writes the mean into a cost of its shape. False if there is none yet.
    pub(super) fn write(&self, cost: &mut Cost) -> bool {
        let (mut at, k) = (2, self.inputs);
        let mut unpack = |out: &mut [f64], size: usize| {
            for (j, column) in out.chunks_exact_mut(size).enumerate() {
                column[j..]
                    .iter_mut()
                    .zip(&self.shared[at..])
                    .for_each(|(out, shared)| *out = shared / self.shared[1]);
                at += size - j;
            }
            dolqr_core::dense::mirror_lower(out, size);
        };
        if self.shared[1] <= 0.0 {
            return false;
        }
        cost.weights_mut().into_iter().zip([self.states, k]).for_each(|(out, size)| unpack(out, size));
        let mut moves = Scratch::zeros(k, k);
        unpack(moves.as_mut_slice(), k);
        cost.set_move_weight(Some(&*moves).filter(|moves| moves.amax() > 0.0));
        true
    }
}
