//! One agent's plant, a twin that the comparator drives through the same disturbances, and their costs.

mod linear;
mod pair;

pub(crate) use linear::{Fused, FusedModel, Linear};
pub(crate) use pair::{Course, Pair};

use crate::fleet::Member;
use crate::world::World;
use crate::{Result, Trace};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Dynamics, Limits, Matrix, StabilityTracker};

/// A trial has diverged once a step costs this much, which keeps the squares in standard errors finite...
pub(crate) const LARGEST_COST: f64 = 1e140;
/// ...or once a state, which the cost may not see, is this large.
const LARGEST_STATE: f64 = 1e70;

#[inline]
fn is_workable(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() <= LARGEST_STATE)
}

pub(crate) enum Plants {
    /// The scenario's plant against a fixed gain.
    Fused(Fused),
    /// Any plant against any law, or against none.
    Pair(Box<Pair>),
}

impl Plants {
    fn truth(&self) -> Option<&Dynamics> {
        match self {
            Self::Fused(fused) => Some(fused.dynamics()),
            Self::Pair(pair) => pair.own.dynamics(),
        }
    }

    fn has_benchmark(&self) -> bool {
        !matches!(self, Self::Pair(pair) if pair.law().is_none())
    }

    fn benchmark_gain(&self) -> Option<&Matrix> {
        match self {
            Self::Fused(fused) => Some(fused.benchmark_gain()),
            Self::Pair(pair) => pair.law()?.gain(),
        }
    }
}

pub(crate) struct Rig {
    pub(crate) plants: Plants,
    /// The cost of a step at which the plant has diverged.
    ceiling: f64,
    /// So far, on the plant and on its twin.
    pub(crate) costs: [f64; 2],
    pub(crate) trace: Trace,
    tracker: Option<Box<StabilityTracker>>,
}

impl Rig {
    /// A gain has `entries` entries. Only a plant with an `(A, B)` can be certified.
    pub(crate) fn new(plants: Plants, ceiling: f64, points: usize, entries: usize, certify: bool) -> Self {
        let tracker =
            plants.truth().filter(|_| certify).map(|truth| Box::new(StabilityTracker::new(truth.clone())));
        Self { plants, ceiling, costs: [0.0; 2], trace: Trace::new(points, entries), tracker }
    }

    #[inline]
    fn course(&self) -> Option<&Course> {
        if let Plants::Pair(pair) = &self.plants { Some(&pair.own) } else { None }
    }

    pub(crate) fn limits(&self) -> Option<&Limits> {
        self.course()?.limits.as_ref()
    }

    /// What the controller is shown.
    #[inline]
    pub(crate) fn measurement(&self) -> &[f64] {
        match &self.plants {
            Plants::Fused(fused) => fused.state(),
            Plants::Pair(pair) => &pair.own.measurement,
        }
    }

    /// Charges the network's cost and moves both plants on. False if this one has diverged.
    #[inline(always)]
    pub(crate) fn apply(&mut self, world: &World, action: &[f64]) -> Result<bool> {
        let charged = match &mut self.plants {
            Plants::Fused(fused) => fused.step(world.network_cost(), action, self.ceiling),
            Plants::Pair(pair) => pair.step(world, action, self.ceiling)?,
        };
        let Some([cost, twin_cost]) = charged else {
            self.trace.diverged_at.get_or_insert(world.step);
            return Ok(false);
        };
        self.costs = [self.costs[0] + cost, self.costs[1] + twin_cost];
        self.trace.peak_cost = self.trace.peak_cost.max(cost);
        Ok(true)
    }

    /// The action that the plant last got, if it was not the chosen one.
    #[inline]
    pub(crate) fn applied_instead(&self) -> Option<&[f64]> {
        self.course()?.applied_instead()
    }

    /// Whether the last step ended an episode.
    #[inline]
    pub(crate) fn was_reset(&self) -> bool {
        self.course().is_some_and(|course| course.was_reset)
    }

    /// Looks at the controller once its update is over.
    #[inline]
    pub(crate) fn watch(&mut self, world: &World, member: &impl Member) -> Result<()> {
        if world.is_sampled() {
            let benchmark = self.plants.has_benchmark().then_some(self.costs[1]);
            self.trace.sample(self.costs[0], benchmark, member, self.plants.truth())?;
        }
        // The paper claims the certificate for learned gains, not for the jump to them from `K0`.
        if let Some(tracker) = self.tracker.as_mut().filter(|_| member.is_learning()) {
            member.gain()?.inspect(|gain| tracker.push(gain));
        }
        Ok(())
    }

    pub(crate) fn close(mut self, member: &impl Member) -> Result<Trace> {
        let gain = member.gain()?;
        self.trace.close(member, gain.as_deref(), self.plants.truth(), self.plants.benchmark_gain());
        self.trace.stability = self.tracker.zip(gain).map(|(mut tracker, gain)| {
            tracker.push(&gain);
            tracker.certificate()
        });
        Ok(self.trace)
    }
}

impl Prefetch for Rig {
    #[inline]
    fn prefetch(&self) {
        if let Plants::Fused(fused) = &self.plants {
            fused.memory.prefetch();
            fused.disturbances.prefetch();
        }
    }
}
