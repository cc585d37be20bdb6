//! The settings of the fleet, and its sections of a message.

use super::limit;
use crate::adaptive::Learner;
use crate::fleet::{Load, Membership};
use crate::{Agent, Error, FleetSettings, Incident, Message, Result};
use dolqr_consensus::escrow::Escrow;
use dolqr_consensus::wire::{Label, Writer};
use dolqr_core::Part;

impl Agent {
    /// Takes the user's settings for the fleet, before the first step and before any [`join`](Self::join).
    ///
    /// ```
    /// use dolqr_agent::{Agent, FleetSettings, Method};
    /// use dolqr_core::{Matrix, Neighborhood, Seed};
    ///
    /// let gain = Matrix::from_element(1, 1, -3.0);
    /// let mut agent = Agent::new(&Method::Adaptive, &gain, Neighborhood::alone(0), Seed::new(1, 0, 0))?;
    /// let mut settings = FleetSettings::default();
    /// settings.shared_max = Some(vec![16.0]);
    /// agent.set_fleet(&settings)?;
    /// assert_eq!(agent.act(&[-10.0])?, [16.0]);
    /// # Ok::<(), dolqr_agent::Error>(())
    /// ```
    pub fn set_fleet(&mut self, settings: &FleetSettings) -> Result<()> {
        let (k, place) = (self.shape().1, &self.neighborhood);
        settings.check(k)?;
        if settings.finite() == self.membership.settings {
            return Ok(());
        }
        let has_joined = self
            .events()
            .iter()
            .any(|event| matches!(event.kind, crate::EventKind::Fleet(Incident::Joined(_))));
        if self.record.steps > 0 || self.stations[0].acted || has_joined {
            return Err(Error::OutOfTurn(
                "the fleet's settings must be given before the first step, and before joining",
            ));
        }
        let heard = |listener: &usize| place.links.binary_search_by_key(listener, |link| link.agent).is_ok();
        let partners = Vec::from_iter(place.listeners().filter(heard));
        let mut escrow = settings
            .shared_max
            .as_ref()
            .map(|limits| Box::new(Escrow::new(place.agent, place.agents, &partners, limits)));
        if let Some((escrow, limits)) = escrow.as_mut().zip(self.setup.limits.as_ref()) {
            escrow
                .reserve(limits.min())
                .map_err(|(input, sure)| limit::too_high(input, limits.min()[input], sure))?;
        }
        let load = settings.shared_cost.as_ref().map(|_| Load::new(k).into());
        self.membership = Membership { settings: settings.finite(), escrow, load, ..Membership::default() };
        self.membership.read_caps(self.stations.len());
        self.algorithm
            .downcast_mut()
            .into_iter()
            .for_each(|learner: &mut Learner| learner.set_fleet(settings));
        if self.membership.is_coupled()
            && !self.keep_terms().has(Part::Price)
            && settings.shared_cost.is_some()
        {
            // A price calls for a plan.
            let mut free = self.blank_objective();
            free.set(Part::Price, &vec![0.0; k])?;
            self.expect(&free)?;
        }
        Ok(())
    }

    /// Its settings for the fleet, in which the largest finite number stands for infinity.
    pub fn fleet(&self) -> &FleetSettings {
        &self.membership.settings
    }

    /// Adds to a message that the algorithm has written.
    #[inline]
    pub(crate) fn tell_fleet(&self, message: &mut Message) {
        message.fleet.clear();
        let mut out = Writer(&mut message.fleet);
        if let Some(escrow) = &self.membership.escrow {
            out.section(Label::Statement, |out| escrow.write(out));
        }
        if let Some(load) = &self.membership.load {
            out.section(Label::Load, |out| load.write(out));
        }
    }

    /// Reads the neighbours' messages, before the algorithm does. `heard(neighbor)` is that neighbour's.
    #[inline]
    pub(crate) fn hear_fleet<'a>(&mut self, heard: &impl Fn(usize) -> Option<&'a Message>) {
        if self.membership.is_coupled() {
            self.trade(heard);
        }
    }

    /// Whether what was read from a saved agent is sound.
    pub(crate) fn is_membership_sound(&self) -> bool {
        let (Membership { settings, escrow, load, .. }, k) = (&self.membership, self.shape().1);
        settings.check(k).is_ok()
            && (escrow.is_some(), load.is_some())
                == (settings.shared_max.is_some(), settings.shared_cost.is_some())
            && escrow.iter().all(|escrow| escrow.fits(self.neighborhood.agent, k))
            && load.iter().all(|load| load.fits(k))
            && (self.objective.is_some() || !self.membership.is_coupled())
    }
}
