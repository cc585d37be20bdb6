//! Which messages are lost. Hashing the step and the link gives every algorithm the same losses.

use dolqr_core::{Purpose, Seed};
use dolqr_scenario::Design;

#[derive(Clone, Copy)]
pub(crate) struct Losses {
    rate: f64,
    key: u64,
}

impl Losses {
    pub(crate) fn new(design: &Design, trial: usize) -> Self {
        Self {
            rate: design.drop_rate(),
            key: Seed::new(design.seed(), trial, 0).stream(Purpose::Link).bits(),
        }
    }

    /// Whether, in this step, an agent gets a neighbour's message.
    #[inline]
    pub(crate) fn arrivals(self, step: u64) -> impl Fn(usize, usize) -> bool + Copy {
        let key = self.key ^ scramble(step);
        move |agent, neighbor| {
            self.rate == 0.0
                || uniform(scramble(key ^ scramble((agent as u64) << 32 | neighbor as u64))) >= self.rate
        }
    }
}

#[inline]
fn uniform(bits: u64) -> f64 {
    (bits >> 11) as f64 / 2f64.powi(53)
}

/// SplitMix64's output function.
#[inline]
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}
