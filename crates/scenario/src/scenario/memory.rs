//! How much memory one trial takes. A test of the runner holds these sums to what is really allocated.

use super::Design;
use crate::draft::section::Section;
use crate::{Algorithm, Benchmark, Outlook, Result, Truth};
use dolqr_core::Part;
use dolqr_sysid::online::{History, Layout, Mark, Moments};

const MAX_TRIAL_BYTES: f64 = 8e9;
/// As many as the planner's solver keeps.
const MOST_GRAM_ENTRIES: f64 = (1 << 23) as f64;

/// The bytes that grow with the fleet.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Memory {
    /// While the agents' samples are at their shortest.
    pub usual: f64,
    /// Once they are at their longest. One agent's sign of a long dead time lengthens those of all.
    pub most: f64,
}

/// Who has a planner, and for how many steps.
#[derive(Clone, Copy)]
pub(super) struct Plans {
    steps: usize,
    by_agents: bool,
    by_benchmark: bool,
}

impl Plans {
    pub(super) fn of(design: &Design, outlook: &Outlook, benchmark: Option<Benchmark>) -> Self {
        let foreseen = [Part::Target, Part::Price, Part::OutputMin, Part::OutputMax, Part::Signals];
        let is_asked =
            design.plan_steps().is_some() || foreseen.iter().any(|part| outlook.peak(*part).is_some());
        let can_plan = !matches!(design.algorithm(), Algorithm::Paper | Algorithm::Fixed | Algorithm::Custom);
        Self {
            steps: outlook.plan_steps(),
            by_agents: is_asked && can_plan,
            by_benchmark: benchmark == Some(Benchmark::Planner),
        }
    }

    /// One planner's bytes, for a model of `states` states with `d` outputs and `k` inputs.
    fn bytes(self, states: usize, (d, k): (usize, usize)) -> f64 {
        let steps = self.steps as f64;
        let (rows, active) = (steps * (2 * k + d) as f64 + 36.0, steps * (k + d) as f64 + 40.0);
        // The solver keeps columns of the rows' Gram matrix, and a triangular factor for the limits that bind.
        let solver = (rows * rows).min(MOST_GRAM_ENTRIES) + 0.5 * active * active + 30.0 * rows;
        let side = (states + 2 * k + 8) as f64;
        8.0 * (solver + 10.0 * side * side + 3.0 * steps * side * k as f64)
    }
}

impl Memory {
    pub(super) fn of(design: &Design, truth: Option<&Truth>, plans: Option<Plans>) -> Self {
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
        let planner = |states| plans.map_or(0.0, |plans| plans.bytes(states, (d, k)));
        let (by_agents, by_benchmark) =
            plans.map_or((false, false), |plans| (plans.by_agents, plans.by_benchmark));
        let own =
            if by_agents && design.algorithm() != Algorithm::Centralized { planner(d + k) } else { 0.0 };
        let states = truth.map_or(d, |truth| truth.variant(0).outputs().ncols());
        let shared = shared + agents as f64 * (own + if by_benchmark { planner(states) } else { 0.0 });
        Self { usual: shared + agents as f64 * usual, most: shared + agents as f64 * most }
    }

    /// In GB: the usual, the most and the limit. With them comes what to say of the most.
    fn in_words(self) -> ([f64; 3], String) {
        let sizes @ [_, most, _] = [self.usual, self.most, MAX_TRIAL_BYTES].map(|bytes| bytes / 1e9);
        (sizes, format!("up to {most:.0} GB if any agent finds a long dead time, or seems to"))
    }

    /// Refuses a trial that needs too much.
    pub(super) fn check_limit(self, top: &Section<'_>) -> Result<()> {
        let ([usual, most, limit], more) = self.in_words();
        if usual <= limit {
            return Ok(());
        }
        let more = if most > 1.1 * usual { format!(", and {more}") } else { String::new() };
        let cause = format!(
            "would need about {usual:.0} GB for each trial of this plant{more}; the limit is {limit} GB"
        );
        Err(top.error("network.agents", cause))
    }

    /// Also warns of a trial that may need too much.
    pub(super) fn check(self, top: &Section<'_>) -> Result<Self> {
        self.check_limit(top)?;
        let ([usual, most, limit], more) = self.in_words();
        if most > limit {
            top.warn(format!(
                "each trial needs about {usual:.1} GB of memory, and {more}; each thread runs a trial"
            ));
        }
        Ok(self)
    }
}
