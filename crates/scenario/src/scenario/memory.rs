//! How much memory one trial takes. A test of the runner holds these sums to what is really allocated.

use super::Design;
use crate::draft::section::Section;
use crate::{Algorithm, Result, Truth};
use dolqr_sysid::online::{History, Layout, Mark, Moments};

const MAX_TRIAL_BYTES: f64 = 8e9;

/// The bytes that grow with the fleet.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Memory {
    /// While the agents' samples are at their shortest.
    pub usual: f64,
    /// Once they are at their longest. One agent's sign of a long dead time lengthens those of all.
    pub most: f64,
}

impl Memory {
    pub(super) fn of(design: &Design, truth: Option<&Truth>) -> Self {
        let ((d, k), agents) = (design.shape(), design.network.agents());
        let links = (0..agents).map(|agent| design.network.links(agent).len()).sum::<usize>() as f64;
        let square = |side: usize| 8.0 * (side as f64).powi(2);
        // A real plant comes with its twins, and the benchmark's filter and regulator.
        let real = |truth: &Truth, agent: usize| {
            let states = truth.variant(agent).outputs().ncols();
            7000.0
                + 16.0 * square(states + k)
                + 64.0 * (truth.longest_delay(agent) * k) as f64 * (k + 1) as f64
        };
        let plants: f64 = truth
            .filter(|truth| !truth.departures().is_empty())
            .map_or(0.0, |truth| (0..agents).map(|own| real(truth, own)).sum());
        let accounts = if design.fleet().shared_max.is_some() { 350.0 * k as f64 * links } else { 0.0 };
        let shared = plants + accounts + agents as f64 * (4000.0 + 1.25 * square(2 * d + k)) + 24.0 * links;

        let ring = (History::CAPACITY * (8 * (d + k) + size_of::<Mark>())) as f64 + 12_000.0;
        let pool = |reach| 8.0 * Moments::length(Layout::of_reach(d, k, reach)) as f64;
        let heard = links / agents as f64 * (80 + 8 * (2 + d * (d + 1) / 2 + k * (k + 1))) as f64;
        // A learner's pool is also in what it tells its neighbours, and in two messages.
        let learner = |reach| ring + 8000.0 + heard + 4.0 * square(2 * d + k) + 4.0 * pool(reach);
        let (usual, most) = match design.algorithm() {
            Algorithm::Fixed => (0.0, 0.0),
            Algorithm::Centralized => {
                (ring, ring + 8.0 * Layout::of_reach(d, k, Layout::LONGEST_REACH).length() as f64)
            }
            Algorithm::Known => (learner(0), learner(0)),
            Algorithm::Paper | Algorithm::Custom => {
                let heard = links / agents as f64 * (300.0 + 24.0 * (d * (d + k)) as f64);
                let each = 500.0 + 7.0 * square(2 * d + k) + square((k * d).min(96)) + heard;
                (each, each)
            }
            _ => (learner(0), learner(Layout::LONGEST_REACH)),
        };
        Self { usual: shared + agents as f64 * usual, most: shared + agents as f64 * most }
    }

    /// Refuses a trial that needs too much, and warns of one that may.
    pub(super) fn check(self, top: &Section<'_>) -> Result<Self> {
        let [usual, most, limit] = [self.usual, self.most, MAX_TRIAL_BYTES].map(|bytes| bytes / 1e9);
        let more = format!("up to {most:.0} GB if any agent finds a long dead time, or seems to");
        if usual > limit {
            let more = if most > 1.1 * usual { format!(", and {more}") } else { String::new() };
            let cause = format!(
                "would need about {usual:.0} GB for each trial of this plant{more}; the limit is {limit} GB"
            );
            return Err(top.error("network.agents", cause));
        } else if most > limit {
            top.warn(format!(
                "each trial needs about {usual:.1} GB of memory, and {more}; each thread runs a trial"
            ));
        }
        Ok(self)
    }
}
