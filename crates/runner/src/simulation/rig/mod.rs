//! One agent's plant, the twins that the benchmark and `K0` drive through the same disturbances, and their costs.

mod course;
mod fused;
mod pair;
mod plants;
mod snapshot;

pub(crate) use course::Course;
pub(crate) use fused::{Fused, FusedModel};
pub(crate) use pair::{Pair, Twin};
pub(crate) use plants::Plants;

use crate::record::{Member, Reading, Recorder, Snapshot, Tally};
use crate::simulation::world::World;
use crate::{Result, Trace};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Compensator, Limits, StabilityTracker};
use dolqr_scenario::{Gains, Outline};

/// A trial has diverged once a step costs this much, which keeps the squares in standard errors finite...
pub(crate) const LARGEST_COST: f64 = 1e140;
/// ...or once a state, which the cost may not see, is this large.
const LARGEST_STATE: f64 = 1e70;

#[inline]
pub(crate) fn is_workable(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() <= LARGEST_STATE)
}

pub(crate) struct Rig {
    pub(crate) plants: Plants,
    /// The cost of a step at which the plant has diverged.
    pub(super) ceiling: f64,
    /// So far: on the plant, under the benchmark, and under `K0`. A twin's is infinite once it has diverged.
    pub(crate) costs: [f64; 3],
    pub(crate) trace: Trace,
    tracker: Option<Box<StabilityTracker>>,
    /// Present if its trace has trends or a tally, with the number of its agent.
    pub(crate) snapshot: Option<Box<(Snapshot, usize)>>,
}

impl Rig {
    /// A gain has `entries` entries. Only a plant with an `(A, B)` can be certified.
    pub(crate) fn new(plants: Plants, ceiling: f64, points: usize, entries: usize, certify: bool) -> Self {
        let tracker =
            plants.truth().filter(|_| certify).map(|truth| Box::new(StabilityTracker::new(truth.clone())));
        Self { plants, ceiling, costs: [0.0; 3], trace: Trace::new(points, entries), tracker, snapshot: None }
    }

    /// Starts the records that the scenario asks of this agent in this trial.
    pub(crate) fn recording(mut self, outline: &Outline, trial: usize, agent: usize) -> Result<Self> {
        let has_trends = trial == 0 && agent < outline.trends;
        self.trace.trends = has_trends.then(|| Recorder::new(outline.design.shape()).into());
        self.trace.tally = outline.outlook.as_ref().map(|_| Tally::new().into());
        if has_trends || self.trace.tally.is_some() {
            self.snapshot = Some((Snapshot::new(&self.plants, &outline.design)?, agent).into());
        }
        Ok(self)
    }

    #[inline]
    fn course(&self) -> Option<&Course> {
        if let Plants::Pair(pair) = &self.plants { Some(&pair.own) } else { None }
    }

    pub(crate) fn limits(&self) -> Option<&Limits> {
        self.plants.limits()
    }

    /// The action that the agent's own plant last got, if moves can be charged on it or are recorded.
    pub(crate) fn last_action(&self) -> &[f64] {
        let recorded = || Some(&self.readings()[0]?.action[..]);
        self.course().map(|course| &course.applied[..]).or_else(recorded).unwrap_or_default()
    }

    /// The last step of the plant and its twins, if that is recorded.
    pub(crate) fn readings(&self) -> [Option<&Reading>; 3] {
        self.snapshot.as_ref().map_or([None; 3], |kept| kept.0.each())
    }

    /// Adds to the costs of a step that has been watched already.
    pub(crate) fn surcharge(&mut self, world: &World, costs: [f64; 3]) {
        self.charge(world, costs);
        self.trace.tally.iter_mut().filter(|_| world.is_late()).for_each(|tally| tally.surcharge(costs));
        if world.is_sampled() {
            self.trace.amend(self.costs[0], self.costs[1]);
        }
    }

    /// What the controller is shown.
    #[inline]
    pub(crate) fn measurement(&self) -> &[f64] {
        match &self.plants {
            Plants::Fused(fused) => &fused.state,
            Plants::Pair(pair) => &pair.own.measurement,
        }
    }

    /// Charges the network's cost and moves the plant and its twins on. False if it has diverged.
    #[inline(always)]
    pub(crate) fn apply(&mut self, world: &World, action: &[f64]) -> Result<bool> {
        if self.snapshot.is_some() {
            return self.apply_and_record(world, action);
        }
        Ok(self.advance(world, action)?.is_some())
    }

    #[inline(never)]
    fn apply_and_record(&mut self, world: &World, action: &[f64]) -> Result<bool> {
        self.snapshot.iter_mut().for_each(|held| held.0.open(&self.plants, action));
        let costs = self.advance(world, action)?;
        let Some((costs, (snapshot, agent))) = costs.zip(self.snapshot.as_deref_mut()) else {
            return Ok(false);
        };
        snapshot.close(&self.plants, costs);
        let objective = world.objective(*agent).unwrap_or(&snapshot.blank);
        self.trace.tally.iter_mut().for_each(|tally| tally.add(snapshot, objective, world.is_late()));
        self.trace
            .trends
            .iter_mut()
            .for_each(|trends| trends.add(world.step, snapshot, world.network_cost(), objective));
        Ok(true)
    }

    /// The step's cost on the plant and on each twin; `None` if the plant has diverged.
    #[inline(always)]
    fn advance(&mut self, world: &World, action: &[f64]) -> Result<Option<[f64; 3]>> {
        let charged = match &mut self.plants {
            Plants::Fused(fused) => fused.step(world.network_cost(), action, self.ceiling),
            Plants::Pair(pair) => pair.step(world, action, self.ceiling)?,
        };
        let Some([cost, benchmark, held]) = charged else {
            self.trace.diverged_at.get_or_insert(world.step);
            return Ok(None);
        };
        self.charge(world, [cost, benchmark, held]);
        self.trace.peak_cost = self.trace.peak_cost.max(cost);
        Ok(charged)
    }

    /// Makes a step of all that does not depend on the agent: the twins, and the plant's random numbers.
    pub(crate) fn replay(&mut self, world: &World) -> Result<()> {
        if let Some((snapshot, _)) = self.snapshot.as_deref_mut() {
            snapshot.open(&self.plants, &vec![0.0; world.network_cost().input().nrows()]);
        }
        let [benchmark, held] = match &mut self.plants {
            Plants::Fused(fused) => fused.replay(world.network_cost()),
            Plants::Pair(pair) => pair.replay(world, self.ceiling)?,
        };
        self.charge(world, [0.0, benchmark, held]);
        self.snapshot.iter_mut().for_each(|kept| kept.0.close(&self.plants, [0.0, benchmark, held]));
        Ok(())
    }

    #[inline(always)]
    fn charge(&mut self, world: &World, costs: [f64; 3]) {
        self.costs = std::array::from_fn(|at| self.costs[at] + costs[at]);
        if costs[1] == f64::INFINITY {
            self.trace.benchmark_diverged_at.get_or_insert(world.step);
        }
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
            let benchmark =
                Some(self.costs[1]).filter(|cost| self.plants.has_benchmark() && cost.is_finite());
            self.trace.sample(self.costs[0], benchmark, member, self.plants.truth())?;
        }
        // The paper claims the certificate for learned gains, not for the jump to them from `K0`.
        if let Some(tracker) = self.tracker.as_mut().filter(|_| member.is_learning()) {
            member.gain()?.inspect(|gain| tracker.push(gain));
        }
        Ok(())
    }

    pub(crate) fn close(mut self, member: &impl Member, fallback: &Compensator) -> Result<Trace> {
        let gain = member.gain()?;
        let radius = match member.law()? {
            Some(law) => {
                let gains =
                    |fallback| Gains { measurements: &law.measurements, actions: &law.actions, fallback };
                match &law.fallback_state {
                    None => self.plants.radius(gains(None)),
                    Some(gain) if gain.shape() == fallback.c().shape() => {
                        self.plants.radius(gains(Some((fallback, gain))))
                    }
                    // It is on the state of some other fallback than the scenario's.
                    Some(_) => None,
                }
            }
            None => gain.as_deref().and_then(|gain| self.plants.radius(Gains::of(&Compensator::gain(gain)))),
        };
        self.trace.close(member, gain.as_deref(), self.plants.benchmark_gain());
        self.trace.unstable = radius.is_some_and(|radius| radius >= 1.0);
        self.trace.initial_gain_cost = Some(self.costs[2]).filter(|cost| cost.is_finite());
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
            fused.state.prefetch();
            fused.memory[..fused.state.len()].prefetch();
            fused.disturbances.prefetch();
        }
    }
}
