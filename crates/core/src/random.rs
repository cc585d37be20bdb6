use rand::{Rng, RngCore, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

/// What a random stream is for.
///
/// Each purpose has its own stream, so two algorithms, or two networks, run with one seed meet
/// the same disturbances and costs however many other numbers they draw.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// The plant's noise.
    Disturbance = 1,
    /// The noise that an agent adds to its actions.
    Action = 2,
    /// The costs that an agent is shown.
    Cost = 3,
    /// Which incoming messages are lost.
    Link = 4,
    /// Anything else that an agent draws.
    Internal = 5,
    /// The edges of a random graph.
    Graph = 6,
}

/// Names the random streams of one agent in one trial.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seed([u64; 3]);

impl Seed {
    /// The streams of `agent` in `trial` of the run seeded with `seed`. Both count from 0.
    pub fn new(seed: u64, trial: usize, agent: usize) -> Self {
        Self([seed, trial as u64, agent as u64])
    }

    /// The stream for one purpose.
    pub fn stream(self, purpose: Purpose) -> Stream {
        let mix = |key: u64, part: u64| SplitMix64::seed_from_u64(key ^ part).next_u64();
        let key = self.0.into_iter().fold(mix(0, purpose as u64), mix);
        Stream(Xoshiro256PlusPlus::seed_from_u64(key))
    }
}

/// A seeded stream of random numbers that can be saved and restored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// A standard Gaussian.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.sample(&StandardNormal)
    }

    /// A uniform draw from `[0, 1)`.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    #[inline]
    pub(crate) fn sample(&mut self, distribution: &impl Distribution<f64>) -> f64 {
        distribution.sample(&mut self.0)
    }
}
