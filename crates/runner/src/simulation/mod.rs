//! One trial, a step at a time.

mod ceiling;
mod chunks;
mod fleet;
mod forecasts;
mod informed;
mod losses;
mod meter;
mod real;
mod rig;
mod scout;
mod solo;
mod stage;
mod world;

pub use solo::{SavedWorld, SoloWorld};

use crate::{Error, Parts, Result, Trace, Trial};
use dolqr_agent::{Agent, Record};
use dolqr_core::Compensator;
use dolqr_scenario::{Algorithm, Outline, Scenario};
use fleet::{Agents, Controllers, Fleet};
use losses::Losses;
use meter::Meter;
use rig::Rig;
use stage::Stage;
use std::ops::Range;
use world::World;

/// With this many failed projections, and more failures than successes, a trial of `paper` is
/// given up. It has no fallback, and would go on to reach the iteration limit at every step.
const HOPELESS: u64 = 50;

/// One trial, a step at a time. It only carries states, costs and messages to and from the agents.
pub struct Simulation<'a> {
    outline: &'a Outline,
    trial: usize,
    fleet: AnyFleet,
    field: Field,
}

#[allow(clippy::large_enum_variant, reason = "a trial has one")]
enum AnyFleet {
    Agents(Agents),
    Controllers(Controllers),
}

/// What a fleet is run on.
struct Field {
    world: World,
    rigs: Vec<Rig>,
    losses: Losses,
    /// One, or all of them if the algorithm is centralised.
    plants_each: usize,
    shows_network_cost: bool,
    counts_bytes: bool,
    meter: Option<Meter>,
    /// Whether a plant has diverged, or a step has failed half-way.
    halted: bool,
}

impl Field {
    /// The four calls: send, act, observe, update. Each agent writes its next message at once, while
    /// it is still in cache.
    #[inline(never)]
    fn step(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        self.world.advance()?;
        if self.world.step == 1 {
            self.aim(fleet)?;
        }
        fleet.turn_over(&self.world)?;
        fleet.send();
        let arrives = self.losses.arrivals(self.world.step);
        for chunk in chunks::of(fleet.members().len()) {
            for agent in chunk.clone() {
                chunks::prefetch_before_acting(fleet, agent);
                if let Some(news) = self.world.news(agent) {
                    fleet.expect(agent, news)?;
                }
                for (plant, rig) in self.rigs[plants_of(agent, self.plants_each)].iter_mut().enumerate() {
                    let action = fleet.act(agent, plant, rig.measurement())?;
                    self.world.focus(agent * self.plants_each + plant);
                    self.halted |= !rig.apply(&self.world, action)?;
                    if let Some(action) = rig.applied_instead() {
                        fleet.applied(agent, plant, action)?;
                    }
                }
                let cost = if self.shows_network_cost {
                    self.world.focus(agent);
                    self.world.network_cost()
                } else {
                    self.world.own_cost(agent)
                };
                fleet.observe(agent, cost)?;
            }
            fleet.update(chunk.clone(), arrives)?;
            for agent in chunk {
                chunks::prefetch_after_updating(fleet, &self.rigs, &self.world, agent);
                for rig in &mut self.rigs[plants_of(agent, self.plants_each)] {
                    rig.watch(&self.world, &fleet.members()[agent])?;
                    if rig.was_reset() {
                        fleet.interrupt(agent)?;
                    }
                }
                fleet.message(agent)?;
                if self.counts_bytes {
                    self.rigs[agent].trace.count_message(fleet.message_bytes(agent));
                }
            }
        }
        if let Some(meter) = self.meter.as_mut().filter(|_| !self.halted) {
            meter.read(&self.world, &mut self.rigs, |plant| fleet.is_present(plant));
        }
        Ok(())
    }

    /// A cost is revealed after the action, but nobody starts a plant without knowing its set-point.
    #[cold]
    fn aim(&self, fleet: &mut impl Fleet) -> Result<()> {
        let mut aimed = (0..fleet.members().len())
            .filter_map(|agent| Some((agent, self.world.own_cost(agent).target()?)));
        aimed.try_for_each(|(agent, target)| fleet.aim(agent, target))
    }

    fn close(self, fleet: &impl Fleet, fallback: &Compensator) -> Result<Vec<Trace>> {
        let (members, each) = (fleet.members(), self.plants_each);
        let close = |(plant, rig): (usize, Rig)| rig.close(&members[plant / each], fallback);
        let mut traces = self.rigs.into_iter().enumerate().map(close).collect::<Result<Vec<_>>>()?;
        // A centralised learner's projections and fallbacks count once.
        traces[members.len()..].iter_mut().for_each(|trace| trace.record = Record::default());
        Ok(traces)
    }
}

#[inline]
fn plants_of(agent: usize, each: usize) -> Range<usize> {
    agent * each..(agent + 1) * each
}

impl<'a> Simulation<'a> {
    /// Sets up trial number `trial`, counted from 0.
    pub fn new(scenario: &'a Scenario, trial: usize) -> Result<Self> {
        Self::assemble(scenario.outline(), &Parts::default(), trial, &|| true)
    }

    /// Gives up with [`Error::Interrupted`] once `proceed` says no.
    pub(crate) fn assemble(
        outline: &'a Outline,
        parts: &Parts,
        trial: usize,
        proceed: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let design = &outline.design;
        let build = || {
            let stage = Stage::new(outline, parts.environment.as_deref(), trial, proceed);
            let (world, plants) = (stage.world()?, design.network().agents());
            let rigs = (0..plants).map(|agent| stage.rig(&world, agent)).collect::<Result<Vec<_>>>()?;
            let fleet = match parts.controller.as_deref().or(design.factory()) {
                // Only whole agents join, leave and trade parts of a limit.
                Some(factory) if !design.is_coupled() && design.roster().is_none() => {
                    AnyFleet::Controllers(Controllers::new(design, factory, trial, &rigs)?)
                }
                factory => {
                    AnyFleet::Agents(Agents::new(design, (factory, parts.backend.clone()), trial, &rigs)?)
                }
            };
            let field = Field {
                world,
                rigs,
                losses: Losses::new(design, trial),
                plants_each: if design.algorithm() == Algorithm::Centralized { plants } else { 1 },
                shows_network_cost: design.algorithm().sees_network_cost(),
                counts_bytes: crate::record::counts_bytes(design),
                meter: Meter::new(design),
                halted: false,
            };
            Ok(Self { outline, trial, fleet, field })
        };
        build().map_err(|error: Error| error.locate(&outline.labels, trial, 0))
    }

    /// dolqr's own agents, for inspection; none if the controller is a user's, unless the fleet changes or shares a limit or cost.
    pub fn agents(&self) -> &[Agent] {
        match &self.fleet {
            AnyFleet::Agents(fleet) => fleet.members(),
            AnyFleet::Controllers(_) => &[],
        }
    }

    /// How many steps have been made.
    pub fn steps(&self) -> u64 {
        self.field.world.step
    }

    /// Makes one step, unless the horizon is reached or the trial has diverged. True if it made one.
    pub fn step(&mut self) -> Result<bool> {
        if self.field.halted || self.steps() >= self.outline.design.horizon() {
            return Ok(false);
        }
        let stepped = match &mut self.fleet {
            AnyFleet::Agents(fleet) => self.field.step(fleet),
            AnyFleet::Controllers(fleet) => self.field.step(fleet),
        };
        if let Err(error) = stepped {
            self.field.halted = true;
            return Err(error.locate(&self.outline.labels, self.trial, self.steps()));
        }
        self.check_convergence().map(|()| true)
    }

    fn check_convergence(&self) -> Result<()> {
        let (AnyFleet::Agents(fleet), design) = (&self.fleet, &self.outline.design) else { return Ok(()) };
        let failed = fleet.failed_projections;
        if failed >= HOPELESS && design.algorithm() == Algorithm::Paper {
            let tried = fleet.members().iter().map(|agent| agent.record().projections).sum();
            if 2 * failed > tried {
                let label = self.outline.labels.backend.as_ref();
                return Err(Error::NotConverging {
                    backend: design.backend(),
                    name: label.map_or(design.backend().name(), |label| &label.name).into(),
                    trial: self.trial,
                    failed,
                    tried,
                });
            }
        }
        Ok(())
    }

    /// Makes the remaining steps, and gives the trial's record.
    pub fn finish(mut self) -> Result<Trial> {
        while self.step()? {}
        let (steps, Self { outline, trial, mut fleet, mut field }) = (self.steps(), self);
        let meter = field.meter.take();
        let traces = match &mut fleet {
            AnyFleet::Agents(fleet) => {
                fleet.recall();
                field.close(fleet, outline.design.fallback())
            }
            AnyFleet::Controllers(fleet) => field.close(fleet, outline.design.fallback()),
        };
        let mut joined = Trial::join(
            outline,
            trial,
            &traces.map_err(|error| error.locate(&outline.labels, trial, steps))?,
        )?;
        if let Some(meter) = meter {
            (joined.shared, joined.shared_trends) =
                (meter.uses(), if trial == 0 { meter.trends() } else { Vec::new() });
        }
        Ok(joined)
    }
}
