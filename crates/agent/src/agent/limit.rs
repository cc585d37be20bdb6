//! How an agent trades its part of a shared limit, and follows a shared cost.

use super::invalid;
use crate::adaptive::Learner;
use crate::fleet::Membership;
use crate::{Agent, EventKind, Incident, Message, Result};
use dolqr_consensus::escrow::{Demand, News, Statement};
use dolqr_consensus::wire::{Label, Reader};
use dolqr_core::Limits;

/// An input that is at its cap, and may not say what it wants or has planned within that, is taken to want this many times as much.
const HUNGER: f64 = 1.5;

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
