//! How a shared limit and a shared cost bind one agent.

use super::{Incident, Membership, invalid};
use crate::adaptive::Learner;
use crate::{Agent, EventKind, Message, Result};
use dolqr_consensus::escrow::{Demand, News, Statement};
use dolqr_consensus::wire::{Label, Reader};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Limits, Objective, Part};

/// An input that is at its cap, and may not say what it wants or has planned within that, is taken to want this many times as much.
const HUNGER: f64 = 1.5;

impl Membership {
    pub(super) fn read_caps(&mut self, plants: usize) {
        let Some((escrow, limits)) = self.escrow.as_ref().zip(self.settings.shared_max.as_ref()) else {
            return;
        };
        self.caps.clear();
        self.caps.resize(limits.len(), f64::INFINITY);
        escrow.caps(plants).for_each(|(input, cap)| self.caps[input] = cap);
    }

    /// Works out the objective that binds this step on each of so many `plants`: the agent's `own`, with what the fleet adds.
    ///
    /// The plan takes the present share to last, as that moves slowly.
    #[inline]
    pub(crate) fn bind(&mut self, own: &Objective, plants: usize) {
        if !self.is_coupled() {
            return;
        }
        self.unspoiled = None;
        self.read_caps(plants);
        let (outputs, k, signals) = own.shape();
        let bound = self.bound.get_or_insert_with(|| Objective::new(outputs, k, signals).into());
        if bound.shape() != own.shape() {
            **bound = Objective::new(outputs, k, signals);
        }
        let priced = self.load.as_ref().zip(self.settings.shared_cost.as_ref());
        for part in Part::ALL.iter().copied() {
            let rows = own.rows(part).len() / k;
            let changed = |rows: usize, change: &dyn Fn(f64, usize, usize) -> f64| {
                Some(Scratch::from_fn(k, rows, |input, step| {
                    change(own.value(part, step, input), step, input)
                }))
            };
            let changed = match (part, priced) {
                (Part::InputMin, _) if !self.caps.is_empty() => {
                    changed(rows, &|least, _, input| least.min(self.caps[input]))
                }
                (Part::InputMax, _) if !self.caps.is_empty() => {
                    changed(rows.max(1), &|most, _, input| most.min(self.caps[input]))
                }
                (Part::Price, Some((load, weights))) => {
                    changed(rows.max(super::load::ROWS), &|price, step, input| {
                        let others = load.others[step.min(super::load::ROWS - 1) * k + input];
                        (price + 2.0 * weights[input] * others).clamp(-1e100, 1e100)
                    })
                }
                _ => None,
            };
            match changed.as_ref().map_or(own.rows(part), |rows| rows.as_slice()) {
                [] => bound.clear(part),
                rows => bound.set(part, rows).expect("they lie between numbers that were checked"),
            }
        }
    }

    /// What [`bind`](Self::bind) has made of the agent's `own` objective.
    #[inline]
    pub(crate) fn bound<'a>(&'a self, own: Option<&'a Objective>) -> Option<&'a Objective> {
        self.bound.as_deref().or(own)
    }

    /// Whether the fleet has a shared limit or cost.
    #[inline]
    pub(super) fn is_coupled(&self) -> bool {
        self.escrow.is_some() || self.load.is_some()
    }

    /// Takes the action that the algorithm would play.
    #[inline]
    pub(crate) fn note_wish(&mut self, action: &[f64]) {
        if self.escrow.is_some() {
            self.wish.clear();
            self.wish.extend(action.iter().map(|value| if value.is_finite() { *value } else { 0.0 }));
        }
    }
}

impl Agent {
    /// The most that each input may be in the next action, if there is a shared limit. The fleet's allowances never sum to more.
    pub fn allowance(&self) -> Option<&[f64]> {
        self.membership.escrow.as_ref().map(|_| &self.membership.caps[..])
    }

    /// Fails unless the agent's part of a shared limit covers the least of these `limits`.
    pub(crate) fn reserve_share(&mut self, limits: &Limits) -> Result<()> {
        let Some(escrow) = &mut self.membership.escrow else { return Ok(()) };
        let least = Vec::from_iter(limits.min().iter().map(|least| least * self.stations.len() as f64));
        escrow.reserve(&least).map_err(|(input, sure)| too_high(input, least[input], sure))?;
        self.membership.read_caps(self.stations.len());
        Ok(())
    }

    /// An agent that was read may have lent its share since it was saved.
    pub(crate) fn after_restart(mut self) -> Self {
        self.membership.unspoiled = self.membership.escrow.clone();
        self.membership.escrow.iter_mut().for_each(|escrow| escrow.restart());
        self.membership.read_caps(self.stations.len());
        self
    }

    /// Straight after [`from_bytes`](Self::from_bytes), gives the user's word that the agent sent no message after it was saved.
    ///
    /// It then keeps its part of a shared limit, and goes on identically. Otherwise it holds none until its neighbours have answered.
    pub fn resume_exactly(&mut self) {
        if let Some(escrow) = self.membership.unspoiled.take() {
            self.membership.escrow = Some(escrow);
            self.membership.read_caps(self.stations.len());
        }
    }

    /// Tells this start of the agent from its others, by a number such as the time of day. Without that, only what it measures and hears does.
    #[doc(hidden)]
    pub fn mark_start(&mut self, incarnation: u64) {
        self.membership.escrow.iter_mut().for_each(|escrow| escrow.stir(incarnation));
    }

    /// Ends the step of the shared limit and cost.
    pub(super) fn trade<'a>(&mut self, heard: &impl Fn(usize) -> Option<&'a Message>) {
        let Self { algorithm, neighborhood, stations, membership, journal, record, .. } = self;
        let Membership { settings, escrow, load, wish, caps, unspoiled, .. } = membership;
        let Some((objective, actuators)) = self.objective.as_deref().zip(stations[0].actuators.as_ref())
        else {
            return;
        };
        let section = |neighbor: usize, label: Label| Reader(&heard(neighbor)?.fleet).find(label);
        let (k, plants) = (actuators.inputs(), stations.len() as f64);
        let action =
            |input: usize| stations.iter().map(|station| station.current().1[input]).fold(f64::MIN, f64::max);
        let plan = algorithm
            .downcast()
            .and_then(Learner::plan)
            .map(|plan| (plan.inputs(), plan.upper_multipliers()));
        let plan = plan.filter(|(inputs, _)| settings.share.costs && stations[0].acted && inputs.len() >= k);
        *unspoiled = None;

        if let Some(load) = load {
            let planned = |step: usize, input: usize| {
                plan.map_or(action(input), |(inputs, _)| inputs[step.min(inputs.len() / k - 1) * k + input])
            };
            let heard = |slot: usize| section(neighborhood.links[slot].agent, Label::Load);
            load.advance((neighborhood, settings.cost_spread), heard, planned);
        }

        let Some(escrow) = escrow else { return };
        let demand = |input: usize| {
            let (action, (least, most), run) =
                (action(input), actuators.range(objective, 1, input), actuators.least_run(input));
            let total = |rows: &[f64]| rows.iter().skip(input).step_by(k).sum::<f64>();
            let wish = match (plan, wish.get(input).filter(|_| settings.share.costs)) {
                (Some((inputs, worth)), _) => {
                    let steps = inputs.iter().zip(worth).skip(input).step_by(k);
                    let wishes =
                        steps.map(|(planned, worth)| planned * if *worth > 0.0 { HUNGER } else { 1.0 });
                    wishes.sum::<f64>() * k as f64 / inputs.len() as f64
                }
                (None, Some(wish)) => *wish,
                (None, None) if run > 0 && caps[input] < most => most,
                (None, None) => action * if action >= caps[input] { HUNGER } else { 1.0 },
            };
            let (last, held) = actuators.last(input);
            let is_running = run > 0 && (last != action || held < run);
            let least =
                least.max(if is_running { action } else { action - actuators.rate(objective, 1, input) });
            let [action, least, most, wish] = [action, least, most, wish].map(|value| plants * value);
            Demand {
                action,
                least,
                most,
                wish,
                worth: plan.map(|(_, worth)| total(worth)),
                is_lumpy: run > 0,
            }
        };
        let mut note = |incident: Incident| journal.note(record.steps, EventKind::Fleet(incident));
        let statement = |neighbor: usize| Statement::read(section(neighbor, Label::Statement)?);
        for link in neighborhood.links.iter().filter(|link| heard(link.agent).is_some()) {
            match section(link.agent, Label::Statement).map(Statement::read) {
                None => note(Incident::LimitDiffers(link.agent)),
                Some(None) => note(Incident::MessageRefused(link.agent)),
                Some(Some(_)) => {}
            }
        }
        stations[0].current().0.iter().for_each(|measured| escrow.stir(measured.to_bits()));
        escrow.update(statement, demand, |neighbor, news| {
            note(match news {
                News::Differs => Incident::LimitDiffers(neighbor),
                News::Awaited => Incident::ShareUnconfirmed(neighbor),
                News::Retired => Incident::Left(neighbor),
                News::Inherited => Incident::ShareInherited(neighbor),
            });
        });
        membership.read_caps(stations.len());
    }
}

pub(super) fn too_high(input: usize, least: f64, sure: f64) -> crate::Error {
    let cause =
        format!("is {least} for input {}, but the agent can be sure of only {sure} of shared_max", input + 1);
    invalid("input_min", cause)
}
