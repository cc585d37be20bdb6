//! Quantiles of durations, in memory that does not grow with the run.

use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Buckets to a doubling, so that each is 2.2% wider than the last.
const RESOLUTION: f64 = 32.0;

/// Times in microseconds. The quantiles are rounded up, by at most 2.2%.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub median_us: f64,
    /// The 99th percentile.
    pub p99_us: f64,
    /// The longest.
    pub max_us: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Histogram {
    buckets: Vec<u64>,
    longest: Duration,
}

impl Histogram {
    pub(crate) fn add(&mut self, time: Duration) {
        let bucket = ((time.as_nanos() as f64).log2() * RESOLUTION).ceil() as usize;
        self.buckets.resize(self.buckets.len().max(bucket + 1), 0);
        self.buckets[bucket] += 1;
        self.longest = self.longest.max(time);
    }

    pub(crate) fn count(&self) -> u64 {
        self.buckets.iter().sum()
    }

    pub(crate) fn summary(&self) -> Option<Latency> {
        let max_us = self.longest.as_nanos() as f64 / 1e3;
        let percentile = |percent: u64| {
            let (rank, mut so_far) = ((self.count() * percent).div_ceil(100), 0);
            let bucket = self.buckets.iter().position(|count| {
                so_far += count;
                so_far >= rank
            })?;
            Some(((bucket as f64 / RESOLUTION).exp2().ceil() / 1e3).min(max_us))
        };
        Some(Latency { median_us: percentile(50)?, p99_us: percentile(99)?, max_us })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_rounded_up_by_little() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.summary(), None);
        (0..1000).for_each(|micros| histogram.add(Duration::from_micros(micros)));
        let Latency { median_us, p99_us, max_us } = histogram.summary().unwrap();
        assert!((499.0..=499.0 * 1.022).contains(&median_us), "{median_us}");
        assert!((989.0..=999.0).contains(&p99_us), "{p99_us}");
        assert_eq!((max_us, histogram.count()), (999.0, 1000));
    }
}
